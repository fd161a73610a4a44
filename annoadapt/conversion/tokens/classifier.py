"""A linear choice among a few changes, where nearly every example is "change nothing"."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.weights.table import FrozenWeights, TrainingWeights
from annoadapt.features.templates import TemplateSyntax
from annoadapt.storage.state import State
from annoadapt.storage.weights import restore_weights, weights_state

Row = tuple[str, ...]

SURE = 10.0  # the margin of a word for which no other choice was open

_EPOCHS = 8
_CHANGE_MARGIN = 1.5  # changes are rare, so they must win by more than 1
_SETTLED = 1.0  # a lead beyond the margin that one epoch is unlikely to undo
_MIX = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Classifier:
    """Rows hold a string for each of `columns`, and a template names the columns that one feature joins."""

    columns: Sequence[str]
    templates: Sequence[str]
    weights: FrozenWeights

    @classmethod
    def learn(
        cls,
        columns: Sequence[str],
        templates: Sequence[str],
        rows: Sequence[Row],
        answers: Sequence[int],
        width: int,
        seed: int,
    ) -> Classifier:
        """Averaged passive-aggressive learning: one example can teach a change."""
        keys, weights = _keys(columns, templates, rows), TrainingWeights(width)
        wanted = np.where(answers, _CHANGE_MARGIN, 1.0)
        random = np.random.RandomState(seed % 2**32)
        for _ in range(_EPOCHS if any(answers) else 0):
            # Most rows are settled after one pass, and would only be scored again.
            table, own = weights.score(keys), (np.arange(len(rows)), np.asarray(answers))
            rights, table[own] = table[own], -np.inf
            for index in random.permutation(
                np.flatnonzero(rights - table.max(axis=1) < wanted + _SETTLED)
            ).tolist():
                scores, answer = weights.score(keys[index : index + 1])[0].tolist(), answers[index]
                right, scores[answer] = scores[answer], -np.inf
                if (loss := wanted[index] - right + max(scores)) > 0.01:
                    step = min(loss, wanted[index]) / (2 * len(templates))
                    weights.learn(keys[index], answer, step)
                    weights.learn(keys[index], scores.index(max(scores)), -step)
                weights.end_example()
        return cls(columns, templates, weights.freeze())

    def scores(self, rows: Sequence[Row]) -> NDArray[np.float32]:
        return self.weights.score(_keys(self.columns, self.templates, rows))

    def state(self) -> State:
        fields = {"templates": list(self.templates)}
        return State("classifier", fields, parts={"weights": weights_state(self.weights)})

    @classmethod
    def restore(cls, state: State, columns: Sequence[str], width: int) -> Classifier:
        templates = state.strings("templates")
        try:
            TemplateSyntax(columns, max_terms=8).parse(templates)
        except ValueError as error:
            raise state.damaged(str(error)) from None
        return cls(columns, templates, restore_weights(state.part("weights"), width))


def best(scores: NDArray[np.float32]) -> list[tuple[int, float]]:
    """Each row's choice, the first of equals, and its lead over the next."""
    ordered = np.sort(scores, axis=1)
    leads = np.minimum(ordered[:, -1] - ordered[:, -2], SURE)
    return list(zip(scores.argmax(axis=1).tolist(), leads.tolist(), strict=True))


def _keys(columns: Sequence[str], templates: Sequence[str], rows: Sequence[Row]) -> NDArray[np.uint64]:
    hashes = np.fromiter(map(crc32, map(str.encode, chain.from_iterable(rows))), np.uint64)
    hashes = hashes.reshape(len(rows), len(columns))
    keys = np.empty((len(rows), len(templates)), np.uint64)
    for number, template in enumerate(TemplateSyntax(columns, max_terms=8).parse(templates)):
        key = np.full(len(rows), number + 1, np.uint64) * _MIX
        for term in template.terms:
            key = (key ^ (key >> np.uint64(29)) ^ hashes[:, columns.index(term.atom)]) * _MIX
        keys[:, number] = key ^ (key >> np.uint64(32))
    return keys
