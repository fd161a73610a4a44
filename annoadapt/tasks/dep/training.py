"""The tree model's side of the epoch loop."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.dep import search
from annoadapt._core.dep.table import FrozenTable, TrainingTable
from annoadapt.tasks.dep.parser import DependencyParser
from annoadapt.tasks.dep.tagging import Tagging
from annoadapt.tasks.dep.trees import TreeModel, named_templates
from annoadapt.tasks.dep.views import Views
from annoadapt.tasks.protocol import Settings, TrainingData


class ParserConfig(NamedTuple):
    """A head is pruned if it is less likely than the word's best by a factor of e to the power `gap`.

    Training prunes less: it always keeps the gold head, and would learn to favour any unlikely survivor.
    """

    epochs: int
    margin: float
    dropout: float
    adaptive: bool
    gap: float
    training_gap: float


_PAPER = ParserConfig(10, 0, 0, False, 7, 7)
_PLAIN = ParserConfig(10, 2500, 0.1, True, 4.5, 6)
_GUIDED = _PLAIN._replace(gap=7, training_gap=7)  # a converter can afford to prune less
_GUIDING_EPOCHS = 6
PRUNER_EPOCHS = 3
_TEMPERATURE = 192.0  # of the pruner's softmax; a higher one is a lower learning rate
_MAX_BITS = 22
_PRUNER_BITS = 18
_PIECES_PER_CALL = 8


def recipe(data: TrainingData, settings: Settings) -> ParserConfig:
    chosen = _PAPER if settings.features == "paper" else _GUIDED if data.guided else _PLAIN
    return chosen._replace(epochs=settings.epochs or (_GUIDING_EPOCHS if data.guiding else chosen.epochs))


class _Pieces:
    """What the kernel trains on: a view of each sentence, in pieces if it is too long for the chart."""

    def __init__(self, views: Views, seed: int) -> None:
        self.batch = views.batch.pieces()
        self._first = self.batch.starts.searchsorted(views.batch.starts)
        self._draw = views.drawer(seed)

    def calls(self, order: NDArray[np.int64]) -> list[NDArray[np.int64]]:
        drawn = self._draw(order)
        first, counts = self._first[drawn], self._first[drawn + 1] - self._first[drawn]
        pieces = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        return [pieces[at : at + _PIECES_PER_CALL] for at in range(0, len(pieces), _PIECES_PER_CALL)]


class PrunerLearner:
    def __init__(self, data: TrainingData, views: Views, settings: Settings) -> None:
        self._pieces = _Pieces(views, settings.seed)
        self._table = TrainingTable(min(_table_bits(views) - 3, _PRUNER_BITS), False)
        templates = named_templates(settings.features, data.guided)
        self._kernel = search.Search(
            templates, self._pieces.batch, None, 0, self._table, False, settings.seed % 2**64
        )

    def learn(self, order: NDArray[np.int64], /) -> None:
        for pieces in self._pieces.calls(order):
            self._kernel.learn_pruner(pieces, _TEMPERATURE)

    def snapshot(self) -> FrozenTable:
        return self._table.freeze()


class TreeLearner:
    """Its snapshots have no labels yet."""

    def __init__(
        self,
        data: TrainingData,
        views: Views,
        tagging: Tagging | None,
        pruner: FrozenTable,
        settings: Settings,
    ) -> None:
        self._templates, self._recipe = (
            named_templates(settings.features, data.guided),
            recipe(data, settings),
        )
        self._tagging, self._vocabulary, self._pruner = tagging, views.vocabulary, pruner
        self._single_root = all((each.heads or []).count(0) <= 1 for each in data.parts[0].sentences)
        self._pieces = _Pieces(views, settings.seed)
        self._table = TrainingTable(_table_bits(views), self._recipe.adaptive)
        self._kernel = search.Search(
            self._templates,
            self._pieces.batch,
            pruner,
            self._recipe.training_gap * _TEMPERATURE,
            self._table,
            self._single_root,
            settings.seed % 2**64,
        )

    def learn(self, order: NDArray[np.int64], /) -> None:
        for pieces in self._pieces.calls(order):
            self._kernel.learn(pieces, self._recipe.margin, self._recipe.dropout)

    def snapshot(self) -> DependencyParser:
        trees = TreeModel(
            self._templates,
            self._single_root,
            self._pruner,
            self._recipe.gap * _TEMPERATURE,
            self._table.freeze(),
        )
        return DependencyParser(self._tagging, self._vocabulary, trees, None)


def _table_bits(views: Views) -> int:
    words = len(views.heads) // views.count
    return min(max((128 * words).bit_length(), 16), _MAX_BITS)
