"""The scores of an output against gold, as percentages."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

from annoadapt.corpus.sentence import Sentence


def evaluate(task: str, gold: Sequence[Sentence], predicted: Sequence[Sentence]) -> dict[str, float]:
    if task in ("seg", "const"):
        return _score(_spans if task == "seg" else _brackets, gold, predicted)
    if task == "segpos":
        words = {f"words_{key}": value for key, value in _score(_spans, gold, predicted).items()}
        return _score(_tagged, gold, predicted) | words
    if task == "pos":
        return {"accuracy": _score(lambda s: enumerate(s.tags), gold, predicted)["f1"]}
    return {
        "uas": _score(lambda s: enumerate(s.heads), gold, predicted)["f1"],
        "las": _score(_labelled, gold, predicted)["f1"],
    }


def _spans(sentence: Sentence) -> Any:
    return pairwise(accumulate((len("".join(word.split())) for word in sentence.words), initial=0))


def _tagged(sentence: Sentence) -> Any:
    return zip(_spans(sentence), sentence.tags or (), strict=True)


def _brackets(sentence: Sentence) -> Any:
    return sentence.brackets


def _labelled(sentence: Sentence) -> Any:
    labels = [label.partition(":")[0] for label in sentence.labels or ["_"] * len(sentence.words)]
    return enumerate(zip(sentence.heads or (), labels, strict=True))


def _score(items: Any, gold: Sequence[Sentence], predicted: Sequence[Sentence]) -> dict[str, float]:
    right = wanted = found = 0
    for expected, actual in zip(gold, predicted, strict=True):
        first, second = Counter(items(expected)), Counter(items(actual))
        right += (first & second).total()
        wanted += first.total()
        found += second.total()
    return {
        "precision": 100 * right / max(found, 1),
        "recall": 100 * right / max(wanted, 1),
        "f1": 200 * right / max(wanted + found, 1),
    }
