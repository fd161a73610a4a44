"""The unlabelled parser: its two weight tables, and the kernel's calls cut to a size that Ctrl-C can stop."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.dep import search
from annoadapt._core.dep.features import KINDS, Features
from annoadapt._core.dep.table import FrozenTable, table_memory
from annoadapt.storage.state import State
from annoadapt.tasks.dep.encoding import Batch, word_values
from annoadapt.tasks.dep.features import FEATURE_SETS, part_features
from annoadapt.tasks.dep.templates import PartTemplates, part_templates

_PAIRS_PER_CALL = 200_000  # of words; about a tenth of a second


@dataclass(frozen=True, eq=False)
class TreeModel:
    """Scores a tree by its arcs, siblings and grandparents, among the heads that a pruner keeps."""

    templates: PartTemplates
    single_root: bool
    pruner: FrozenTable
    gap: float  # how far below a word's best head, in the pruner's score, another may be and stay
    weights: FrozenTable

    def parse(self, batch: Batch, margins: NDArray[np.float32] | None = None) -> NDArray[np.int32]:
        """Each word's head. `margins` receives its lead over the best tree that gives the word another."""
        pieces = batch.pieces()
        kernel = self._kernel(pieces)
        heads = np.zeros(len(batch.attributes), np.int32)
        first = pairs = 0
        for last, (start, end) in enumerate(pairwise(pieces.starts.tolist()), 1):
            pairs += (end - start) ** 2
            if pairs >= _PAIRS_PER_CALL or last == len(pieces.starts) - 1:
                kernel.parse(first, last, heads, margins)
                first, pairs = last, 0
        if margins is not None:
            margins *= self.weights.scale
        return heads if pieces is batch else self._join(heads, pieces, batch, margins)

    def ranked(self, batch: Batch, count: int) -> list[list[tuple[list[int], float]]]:
        """Up to `count` trees of each sentence with their scores; one of a sentence parsed in pieces."""
        pieces = batch.pieces()
        if pieces is batch:
            kernel, scale = self._kernel(batch), self.weights.scale
            found = (kernel.ranked(index, count) for index in range(len(batch.starts) - 1))
            return [[(heads, score * scale) for heads, score in trees] for trees in found]
        if len(batch.starts) == 2:
            heads = self.parse(batch)
            return [[(heads.tolist(), self.score(batch._replace(heads=heads))[0])]]
        return [self.ranked(batch.sentence(index), count)[0] for index in range(len(batch.starts) - 1)]

    def score(self, batch: Batch) -> list[float]:
        pieces = batch.pieces()
        kernel = self._kernel(pieces)
        totals = np.cumsum([0, *map(kernel.score, range(len(pieces.starts) - 1))])
        scores: list[float] = (
            np.diff(totals[pieces.starts.searchsorted(batch.starts)]) * self.weights.scale
        ).tolist()
        return scores

    def _kernel(self, batch: Batch) -> search.Search:
        return search.Search(self.templates, batch, self.pruner, self.gap, self.weights, self.single_root)

    def _join(
        self, heads: NDArray[np.int32], pieces: Batch, batch: Batch, margins: NDArray[np.float32] | None
    ) -> NDArray[np.int32]:
        """Number the heads by sentence again; with a single root, later pieces hang from the first one's."""
        origins = word_values(batch.starts, batch.starts)
        shift = word_values(pieces.starts, pieces.starts) - origins
        joined = np.where(heads > 0, heads + shift, 0).astype(np.int32)
        roots = np.flatnonzero(heads == 0)
        later = roots[shift[roots] > 0]
        if self.single_root:
            joined[later] = roots[roots.searchsorted(origins[later])] - origins[later] + 1
        if margins is not None:
            margins[later] = 0
        return joined

    def state(self) -> State:
        fields = {
            **{kind: list(texts) for kind, texts in self.templates.features},
            "tags_between": self.templates.tags_between,
            "guided": self.templates.guided,
            "single_root": self.single_root,
            "gap": self.gap,
        }
        return State(
            "trees",
            fields,
            parts={"pruner": _table_state(self.pruner), "weights": _table_state(self.weights)},
        )

    @classmethod
    def restore(cls, state: State) -> TreeModel:
        gap, guided = state.value("gap", float), state.value("guided", bool)
        if not 0 <= gap < 1e6:
            raise state.damaged("no valid pruning")
        try:
            if "features" in state.fields:
                templates = named_templates(state.value("features", str), guided)
            else:
                features = tuple((kind, tuple(state.strings(kind))) for kind in KINDS)
                templates = part_templates(features, state.value("tags_between", bool), guided)
            Features(templates, 0)  # the kernel has limits of its own
        except ValueError as error:
            raise state.damaged(str(error)) from None
        pruner, weights = _restore_table(state.part("pruner")), _restore_table(state.part("weights"))
        return cls(templates, state.value("single_root", bool), pruner, gap, weights)


def named_templates(feature_set: str, guided: bool) -> PartTemplates:
    if feature_set not in FEATURE_SETS:
        raise ValueError("unknown features")
    features = part_features(feature_set, guided)
    return part_templates(
        tuple((kind, features.get(kind, ())) for kind in KINDS), feature_set == "rich", guided
    )


def _table_state(table: FrozenTable) -> State:
    used = table.values != 0
    return State(
        "hashed-weights", {"scale": table.scale}, {"used": np.packbits(used), "values": table.values[used]}
    )


def _restore_table(state: State) -> FrozenTable:
    used = np.unpackbits(state.array("used", np.uint8)).view(np.bool_)
    values = table_memory(len(used))
    values[used] = state.array("values", np.int8, int(np.count_nonzero(used)))
    scale = state.value("scale", float)
    try:
        return FrozenTable(values, scale)
    except ValueError as error:
        raise state.damaged(str(error)) from None
