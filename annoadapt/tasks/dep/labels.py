"""Labels for the arcs of finished trees."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.dep.labels import Labeller
from annoadapt._core.weights.perfect_index import indexed
from annoadapt._core.weights.table import FrozenWeights, Weights
from annoadapt.limits import MAX_LABELS
from annoadapt.storage.state import State
from annoadapt.storage.weights import restore_weights, weights_state
from annoadapt.tasks.dep.encoding import Batch
from annoadapt.tasks.dep.features import label_features
from annoadapt.tasks.dep.templates import label_templates
from annoadapt.tasks.protocol import Sentences


@dataclass(frozen=True, eq=False)
class ArcLabeller:
    """A linear classifier that gives each arc of a finished tree its dependency label."""

    features: tuple[str, ...]
    names: list[str]
    allowed: NDArray[np.uint8]  # [is the arc the root's][label]
    weights: FrozenWeights

    def predict(
        self, batch: Batch, heads: NDArray[np.int32], bonus: NDArray[np.float32] | None = None
    ) -> tuple[list[str], NDArray[np.float32]]:
        """Each word's label, and its lead over the next best. bonus[word][label] adds to the scores."""
        numbers, leads = Labeller(self._templates, batch, heads, self._indexed, self.allowed).best(bonus)
        return list(map(self.names.__getitem__, numbers.tolist())), leads

    @cached_property
    def _templates(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        return label_templates(self.features)

    @cached_property
    def _indexed(self) -> Weights:
        return indexed(self.weights)

    def state(self) -> State:
        parts = {"weights": weights_state(self.weights)}
        fields = {"names": self.names, "templates": list(self.features)}
        return State("arc-labels", fields, {"allowed": self.allowed}, parts)

    @classmethod
    def restore(cls, state: State, trees: State) -> ArcLabeller:
        if "features" in trees.fields:  # format 1 names a set of templates
            features = label_features(trees.value("features", str), trees.value("guided", bool))
        else:
            features = tuple(state.strings("templates"))
        try:
            label_templates(features)
        except ValueError as error:
            raise state.damaged(str(error)) from None
        names = state.strings("names")
        allowed = state.array("allowed", np.uint8, 2, len(names))
        if not 0 < len(names) <= MAX_LABELS or not all(names) or not allowed.any(axis=1).all():
            raise state.damaged("no valid labels")
        return cls(features, names, allowed, restore_weights(state.part("weights"), len(names)))


def label_set(sentences: Sentences) -> list[str]:
    """The most frequent first, since the first wins a tie. Empty for an unlabelled treebank."""
    counts: Counter[str] = Counter()
    for sentence in sentences:
        counts.update(sentence.labels or ())
        if len(counts) > MAX_LABELS:
            raise sentence.error(f"more than {MAX_LABELS} different dependency labels; check the columns")
    return [label for label, _ in counts.most_common() if label not in ("", "_")]
