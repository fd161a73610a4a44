"""The other values that the models weighed for each word of one sentence."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from annoadapt.conversion.pipeline import Pipeline
from annoadapt.conversion.step import Draft, Scores, ScoreTerm
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import EMPTY
from annoadapt.review_page.cells import COLUMN_OF, ENTITY, HEAD, cell, renumbering

_LEAST = 0.002  # the probability below which a value is not worth showing
_MOST = 6  # for one word, and half as many for one attribute


class RunnerUp(NamedTuple):
    """A value that a word might have instead."""

    word: int
    attribute: str
    value: str
    probability: float


class _Recorder(ScoreTerm):
    """Adds nothing to the scores, and notes the candidates."""

    def __init__(self) -> None:
        self.found: list[RunnerUp] = []

    def scores(self, drafts: Sequence[Draft], given: Scores) -> float:
        layer, part = given.decision
        if (name := COLUMN_OF.get(layer, ENTITY)) == ENTITY:
            return 0.0
        attribute = f"{name}.{part}" if name in ("feats", "misc") else name
        words, values, scores = (
            each.ravel() for each in np.broadcast_arrays(given.word, given.value, given.scores)
        )
        weights = np.exp(scores - scores.max(initial=0))
        shares = weights / np.maximum(np.bincount(words, weights), 1e-300)[words]
        for at in np.flatnonzero(shares >= _LEAST).tolist():
            value = str(values[at]) if name == HEAD else given.values[values[at]]
            value = value.partition("=")[2] if attribute != name else value
            self.found.append(RunnerUp(int(words[at]) + 1, attribute, value or EMPTY, float(shares[at])))
        return 0.0


def runners_up(pipeline: Pipeline, old: Sentence, shown: Sentence) -> list[RunnerUp]:
    """For the words of `shown`, the likeliest first, without the values that they have."""
    (draft,) = pipeline.apply([old], [recorder := _Recorder()])
    numbers = renumbering(draft.sentence, shown)
    by_word: dict[int, dict[tuple[str, str], RunnerUp]] = defaultdict(dict)
    for word, attribute, value, probability in sorted(recorder.found, key=lambda each: -each.probability):
        if word not in numbers or (attribute == HEAD and int(value) not in numbers):
            continue
        word, value = numbers[word], str(numbers[int(value)]) if attribute == HEAD else value
        alike = sum(name == attribute for name, _ in by_word[word])
        if cell(shown, word, attribute) != value and len(by_word[word]) < _MOST and alike < _MOST // 2:
            by_word[word].setdefault((attribute, value), RunnerUp(word, attribute, value, probability))
    return [each for own in by_word.values() for each in own.values()]
