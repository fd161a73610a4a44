"""Labels for the arcs of a tree. A label's score is shared with others of its base and of its subtype."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from annoadapt._core.weights.ranking import CandidateLists
from annoadapt.conversion.trees.sketch import Sketch
from annoadapt.features.forest import distance
from annoadapt.features.table import label_parts
from annoadapt.features.values import Ints, Mask
from annoadapt.learning.ranking import Description, Examples, Logits, Ranker, RankerConfig
from annoadapt.learning.runtime import Runtime

_COPY, _COPY_BASE = 0, 1  # the parts of a label that say that it is the old one, or has its base


@dataclass(frozen=True, eq=False)
class LabelSet:
    """The new labels, and the weights that each shares with others."""

    names: list[str]

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    @cached_property
    def parts(self) -> list[list[int]]:
        """For each label, the weights that score it: its own, and those that it shares."""
        pieces = [[(0, name), *enumerate(label_parts(name)[:2], 1)] for name in self.names]
        uses = Counter(piece for each in pieces for piece in each)
        numbers: dict[tuple[int, str], int] = {}
        return [
            [
                numbers.setdefault(piece, len(numbers) + 2)
                for piece in each
                if piece[0] == 0 or uses[piece] > 1
            ]
            for each in pieces
        ]

    @property
    def width(self) -> int:
        return 1 + max(map(max, self.parts))

    def lists(self, old_labels: Sequence[str]) -> tuple[CandidateLists, Ints]:
        """Lists of all labels, which differ in those that copy the old one, and each word's list."""
        bases = [label_parts(name)[0] for name in self.names]
        kinds: dict[tuple[str | None, str | None], int] = {(None, None): 0}
        numbers = {}
        for old in dict.fromkeys(old_labels):
            base = label_parts(old)[0]
            kind = old if old in self.numbers else None, base if base in bases else None
            numbers[old] = kinds.setdefault(kind, len(kinds))
        labels = list(zip(self.names, bases, self.parts, strict=True))
        lists: list[Sequence[Sequence[int]]] = [
            [own + [_COPY] * (name == old) + [_COPY_BASE] * (base == old_base) for name, base, own in labels]
            for old, old_base in kinds
        ]
        return CandidateLists(lists), np.array([numbers[old] for old in old_labels], np.int64)


class LabelChoices:
    """The words of a sketch, each to be given a label."""

    def __init__(self, sketch: Sketch, labels: LabelSet, templates: Sequence[str]) -> None:
        self._labels, self._words = labels, sketch.words.nodes.words
        self._features = _describe(sketch).features(templates)
        self._lists, self._list_of = labels.lists(sketch.words.old_labels)

    def learn(self, config: RankerConfig, right: Ints, among: Mask, seed: int, runtime: Runtime) -> Ranker:
        """Towards the label right[node], for the nodes `among`."""
        rows = np.flatnonzero(among[self._words])
        answers = right[self._words[rows]]
        examples = Examples.of_rows(self._features, self._lists, rows, self._list_of[rows], answers)
        return config.fit(examples, self._labels.width, seed, runtime)

    def scores(self, model: Ranker, among: Mask | None = None) -> Logits:
        """[word][label]: log-probabilities, for all words or those `among`."""
        rows = np.arange(len(self._words)) if among is None else np.flatnonzero(among[self._words])
        found = self._lists.log_probabilities(model.weights, self._features, rows, self._list_of[rows])
        return found.astype(np.float32)


def _describe(sketch: Sketch) -> Description:
    words, tree, columns = sketch.words, sketch.tree, sketch.columns
    nodes, old, word = words.nodes, words.old, words.nodes.words
    head, (left, right), (low, high) = tree.parent[word], tree.siblings, tree.edges
    first, path = tree.child()[word], old.path(word, head)
    places = {
        "m": word,
        "h": head,
        "g": tree.parent[head],
        "top": sketch.top[word],
        "old_head": old.parent[word],
        "left": left[word],
        "right": right[word],
        "first": first,
        "second": right[first],
        "last": tree.child(last=True)[word],
        "marker": sketch.marker[word],
        "previous": nodes.shifted(word, -1),
        "next": nodes.shifted(word, 1),
        "before": nodes.shifted(low[word], -1),
        "after": nodes.shifted(high[word], 1),
    }
    own = {
        "distance": distance(word, head),
        "agreement": words.agreement(word, head),
        "old_path": path.shape,
        "old_rels": path.along(columns["old_rel"]),
        "others": tree.others(sketch.roles)[word],
    }
    return Description(columns, places, own)
