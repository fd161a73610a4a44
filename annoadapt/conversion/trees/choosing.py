"""Choices among candidates: how they are described, learned and made."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.dep.ranking import MAX_TERMS, Candidates
from annoadapt._core.weights.table import FrozenWeights, TrainingWeights
from annoadapt.conversion.trees.forest import Ints, Mask, Values
from annoadapt.learning.runtime import Runtime
from annoadapt.learning.templates import TemplateSyntax
from annoadapt.storage.state import State
from annoadapt.storage.weights import restore_weights, weights_state

Scores = NDArray[np.floating[Any]]

_ITEMS_PER_CALL = 4096  # about a tenth of a second
_FEWEST_VISITS = 10_000  # a handful of examples needs more epochs to be fitted
_MOST_EPOCHS = 20
_HOPELESS = 1e6
_SMALLEST_WEIGHT = 0.002


class Description(NamedTuple):
    """What templates read: `h.tag` is columns["tag"][places["h"][row]], and `side` own["side"][row]."""

    columns: Mapping[str, Values]
    places: Mapping[str, Ints]
    own: Mapping[str, Values]

    def candidates(self, templates: Sequence[str]) -> Candidates:
        """Raises ValueError for an unknown template."""
        known = {f"{place}.{column}" for place in self.places for column in self.columns} | {*self.own}
        parsed = TemplateSyntax(known, MAX_TERMS, stars=True).parse(templates)
        terms = sorted({term for template in parsed for term in template.terms})
        places, columns, own = list(self.places), list(self.columns), list(self.own)
        atoms = [
            (places.index(term.place), columns.index(term.column))
            if term.place
            else (-1, own.index(term.column))
            for term in terms
        ]
        joined = np.zeros((len(parsed), MAX_TERMS), np.int32)
        for row, template in zip(joined, parsed, strict=True):
            row[: len(template.terms)] = [1 + terms.index(term) for term in template.terms]
        tables = _table(self.columns, np.uint32), _table(self.places, np.int32), _table(self.own, np.uint32)
        return Candidates(np.array(atoms, np.int32).reshape(-1, 2), joined, *tables)


class ChoiceConfig(NamedTuple):
    """A starred template states a general rule. It learns faster, so a few examples carry it everywhere."""

    templates: tuple[str, ...]
    epochs: int
    rate: float
    starred_rate: float
    dropout: float

    @property
    def rates(self) -> Scores:
        return np.array(
            [self.starred_rate if each[0] == "*" else self.rate for each in self.templates], np.float32
        )

    def fit(
        self,
        width: int,
        learn: Callable[[TrainingWeights, Ints], None],
        items: Ints,
        seed: int,
        runtime: Runtime,
    ) -> ChoiceModel:
        weights, random = TrainingWeights(width), np.random.RandomState(seed % 2**32)
        for _ in range(max(self.epochs, min(_MOST_EPOCHS, _FEWEST_VISITS // max(len(items), 1)))):
            order = random.permutation(items)
            for start in range(0, len(order), _ITEMS_PER_CALL):
                runtime.check()
                learn(weights, order[start : start + _ITEMS_PER_CALL])
        return ChoiceModel(self.templates, weights.freeze(_SMALLEST_WEIGHT))


class ChoiceModel(NamedTuple):
    templates: tuple[str, ...]
    weights: FrozenWeights

    def state(self) -> State:
        return State(
            "chooser", {"templates": list(self.templates)}, parts={"weights": weights_state(self.weights)}
        )

    @classmethod
    def restore(cls, state: State, width: int = 1) -> ChoiceModel:
        return cls(tuple(state.strings("templates")), restore_weights(state.part("weights"), width))


@dataclass(frozen=True, eq=False)
class Choices:
    """Some words, each with options, which are nodes. A row is one option of one word."""

    word: Ints  # ascending
    option: Ints
    prior: Scores  # adds to a row's score, so that the old annotation wins where nothing was learned
    description: Description

    @cached_property
    def starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.word, prepend=-1))

    @cached_property
    def owner(self) -> Ints:
        """For each row, the number of its choice."""
        return np.cumsum(np.diff(self.word, prepend=-1) > 0) - 1

    def learn(
        self, recipe: ChoiceConfig, right: Ints, among: Mask, seed: int, runtime: Runtime
    ) -> ChoiceModel:
        """Towards the option right[word], for the words `among` that have it."""
        kernel, rates = self.description.candidates(recipe.templates), recipe.rates
        rows = np.flatnonzero((self.option == right[self.word]) & among[self.word])
        edges = np.append(self.starts, len(self.word))
        table = np.stack([edges[self.owner[rows]], edges[self.owner[rows] + 1], rows], axis=1)

        def learn(weights: TrainingWeights, order: Ints) -> None:
            kernel.learn(weights, table[order], self.prior, rates, recipe.dropout)

        return recipe.fit(1, learn, np.arange(len(table)), seed, runtime)

    def scores(self, model: ChoiceModel, among: Mask | None = None) -> Scores:
        """Each row's log-probability. Words that are not `among` have only their prior."""
        rows = np.arange(len(self.word)) if among is None else np.flatnonzero(among[self.word])
        scores = self.prior.copy()
        scores[rows] += self.description.candidates(model.templates).score(model.weights, rows)
        scores -= np.maximum.reduceat(scores, self.starts)[self.owner]
        scores -= np.log(np.add.reduceat(np.exp(scores), self.starts))[self.owner]
        return scores

    def best(self, scores: Scores) -> Ints:
        """Each choice's best row."""
        return np.lexsort((-scores, self.word))[self.starts]

    def leads(self, scores: Scores, taken: Ints) -> Scores:
        """For each choice, by how much the option taken[word] beats the best other."""
        own = self.option == taken[self.word]
        ours, theirs = (
            np.maximum.reduceat(np.where(rows, scores, -_HOPELESS), self.starts) for rows in (own, ~own)
        )
        found: Scores = ours - theirs
        return found


def _table(columns: Mapping[str, Values], dtype: type[np.integer]) -> Values:
    return np.stack([column.astype(dtype) for column in columns.values()], axis=1)
