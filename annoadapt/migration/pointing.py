"""Noticing that a task's conversion leaves out layers in which the guidelines differ too."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from annoadapt.conversion.plan import title
from annoadapt.corpus.layers import LAYERS
from annoadapt.corpus.matching import SentenceIndex, key_of
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.tasks import get_spec

_IN_PAIRS = 0.005  # the share of words that must differ between two versions of the same sentences
_BY_FORM = 0.15  # and between other sentences, where an ambiguous word differs by chance


def point_to_migrate(
    task: str, source: Sequence[Sentence], target: Sequence[Sentence], parallel: Sequence[Sentence]
) -> None:
    converted = {*get_spec(task).reads, *get_spec(task).writes}
    if "words" in get_spec(task).writes:
        return  # words that change take the other layers with them, and the writer says so
    matches = SentenceIndex(parallel).find(list(map(key_of, target))) if parallel else []
    pairs = [(parallel[match.position], new) for match, new in zip(matches, target, strict=False) if match]
    differing = ["words"] if any(a.words != b.words for a, b in pairs) else []
    same = [(old, new) for old, new in pairs if old.words == new.words]
    for name in (
        layer.name
        for layer in LAYERS
        if layer.incidental and layer.kind == "strings" and layer.name not in converted
    ):
        if (
            _share_in_pairs(same, name) > _IN_PAIRS
            if same
            else _share_by_form(source, target, name) > _BY_FORM
        ):
            differing.append(name)
    if differing:
        notice(
            f"the guidelines also differ in {', '.join(map(title, differing))}, which the converted corpus "
            "has as the source did; `annoadapt migrate` converts every column"
        )


def _values(sentence: Sentence, layer: str) -> Sequence[str]:
    return getattr(sentence, layer) or ["_"] * len(sentence.words)


def _share_in_pairs(pairs: Sequence[tuple[Sentence, Sentence]], layer: str) -> float:
    if all(getattr(new, layer) is None for _, new in pairs):
        return 0.0
    differ = [
        a != b for old, new in pairs for a, b in zip(_values(old, layer), _values(new, layer), strict=True)
    ]
    return sum(differ) / len(differ)


def _share_by_form(source: Sequence[Sentence], target: Sequence[Sentence], layer: str) -> float:
    """Of the target's words that the source has too, those with a value that the source never gives them."""
    known = defaultdict(set)
    for sentence in source:
        for word, value in zip(sentence.words, _values(sentence, layer), strict=True):
            known[word].add(value)
    differ = [
        value not in known[word]
        for sentence in target
        for word, value in zip(sentence.words, getattr(sentence, layer) or (), strict=False)
        if word in known
    ]
    return sum(differ) / max(len(differ), 1)
