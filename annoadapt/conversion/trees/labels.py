"""Labels for the arcs of a tree. A label's score is shared with others of its base and of its subtype."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from annoadapt._core.weights.table import TrainingWeights
from annoadapt._core.word.choices import Menus
from annoadapt.conversion.trees.choosing import ChoiceConfig, ChoiceModel, Description, Scores
from annoadapt.conversion.trees.forest import Ints, Mask, distance
from annoadapt.conversion.trees.sketch import Sketch
from annoadapt.conversion.trees.words import label_parts
from annoadapt.learning.runtime import Runtime

_COPY, _COPY_BASE = 0, 1  # the parts of a label that say that it is the old one, or has its base


@dataclass(frozen=True, eq=False)
class LabelSet:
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

    def menus(self, old_labels: Sequence[str]) -> tuple[Menus, Ints]:
        """Menus of all labels, which differ in those that copy the old one, and each word's menu."""
        bases = [label_parts(name)[0] for name in self.names]
        kinds: dict[tuple[str | None, str | None], int] = {(None, None): 0}
        numbers = {}
        for old in dict.fromkeys(old_labels):
            base = label_parts(old)[0]
            kind = old if old in self.numbers else None, base if base in bases else None
            numbers[old] = kinds.setdefault(kind, len(kinds))
        labels = list(zip(self.names, bases, self.parts, strict=True))
        menus: list[Sequence[Sequence[int]]] = [
            [own + [_COPY] * (name == old) + [_COPY_BASE] * (base == old_base) for name, base, own in labels]
            for old, old_base in kinds
        ]
        return Menus(menus), np.array([numbers[old] for old in old_labels], np.int64)


class LabelChoices:
    """The words of a sketch, each to be given a label."""

    def __init__(self, sketch: Sketch, labels: LabelSet, templates: Sequence[str]) -> None:
        self._labels, self._words = labels, sketch.words.nodes.words
        self._keys = _describe(sketch).candidates(templates).keys()
        self._menus, self._menu_of = labels.menus(sketch.words.old_labels)

    def learn(
        self, recipe: ChoiceConfig, right: Ints, among: Mask, seed: int, runtime: Runtime
    ) -> ChoiceModel:
        """Towards the label right[node], for the nodes `among`."""
        rates, answers = recipe.rates, right[self._words]

        def learn(weights: TrainingWeights, order: Ints) -> None:
            keys, steps = self._keys[order], np.tile(rates, (len(order), 1))
            self._menus.learn(weights, keys, self._menu_of[order], answers[order], steps, recipe.dropout)

        return recipe.fit(self._labels.width, learn, np.flatnonzero(among[self._words]), seed, runtime)

    def scores(self, model: ChoiceModel, among: Mask | None = None) -> Scores:
        """[word][label]: log-probabilities, for all words or those `among`."""
        rows = slice(None) if among is None else among[self._words]
        return self._menus.score(model.weights, self._keys[rows], self._menu_of[rows]).astype(np.float32)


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
        "op": old.parent[word],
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
        "opath": path.shape,
        "olabels": path.along(columns["old"]),
        "others": tree.others(sketch.roles)[word],
    }
    return Description(columns, places, own)
