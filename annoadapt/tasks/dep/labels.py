"""Labels for the arcs of finished trees."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.dep.labels import Labeller
from annoadapt._core.weights.perfect_index import indexed
from annoadapt._core.weights.table import FrozenWeights, TrainingWeights, Weights
from annoadapt.limits import MAX_LABELS
from annoadapt.storage.state import State
from annoadapt.storage.weights import restore_weights, weights_state
from annoadapt.tasks.dep.encoding import Batch
from annoadapt.tasks.dep.features import label_features
from annoadapt.tasks.dep.templates import label_templates
from annoadapt.tasks.dep.views import Views
from annoadapt.tasks.protocol import Sentences, Settings, TrainingData

_MARGIN = 20
_DROPOUT = 0.15
_PRUNING = 1.5  # averaged weights up to this size are dropped
_PRUNING_WORDS = 50_000  # a smaller treebank is pruned less, since one update may be all that a label gets


@dataclass(frozen=True, eq=False)
class Labels:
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
    def restore(cls, state: State, trees: State) -> Labels:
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


class LabelLearner:
    """Learns from the gold trees."""

    def __init__(self, data: TrainingData, names: list[str], views: Views, settings: Settings) -> None:
        numbers = {name: number for number, name in enumerate(names)}
        labels = chain.from_iterable(each.labels or repeat("", len(each.words)) for each in data.sentences)
        gold = np.fromiter(map(numbers.get, labels, repeat(-1)), np.int32)
        self._names, self._gold, self._draw = names, np.tile(gold, views.count), views.drawer(settings.seed)
        first_words = sum(len(each.words) for each in data.parts[0].sentences)
        self._allowed = _allowed(gold, views.heads[: len(gold)] == 0, first_words, len(names))
        self._pruning = _PRUNING * min(1, len(gold) / _PRUNING_WORDS)
        self._weights = TrainingWeights(len(names))
        self._features = label_features(settings.features, data.guided)
        templates, seed = label_templates(self._features), settings.seed % 2**64
        self._kernel = Labeller(templates, views.batch, views.heads, self._weights, self._allowed, seed)

    def learn(self, order: NDArray[np.int64], /) -> None:
        self._kernel.learn(self._draw(order), self._gold, _MARGIN, _DROPOUT)

    def snapshot(self) -> Labels:
        return Labels(self._features, self._names, self._allowed, self._weights.freeze(self._pruning))


def _allowed(
    gold: NDArray[np.int32], at_root: NDArray[np.bool_], first_words: int, width: int
) -> NDArray[np.uint8]:
    """A root's arc may have the labels that it has in the first corpus; other arcs, those seen on others.

    Later corpora add labels, but not one that the first keeps for its roots.
    """
    first, anywhere = np.zeros((2, 2, width + 1), np.bool_)  # the last column takes the unlabelled
    first[at_root[:first_words].astype(np.intp), gold[:first_words]] = True
    anywhere[at_root.astype(np.intp), gold] = True
    first, anywhere = first[:, :-1], anywhere[:, :-1]
    allowed = np.stack([first[0] | (anywhere[0] & ~first[1]), first[1] if first[1].any() else anywhere[1]])
    allowed[~allowed.any(axis=1)] = True
    return allowed.astype(np.uint8)
