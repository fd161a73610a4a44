"""Another model's opinion of one batch, such as an encoder's, to be blended with the step's own."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from annoadapt.conversion.trees.choosing import Choices, Scores
from annoadapt.conversion.trees.forest import Ints, Nodes

_FAVOURITES = 2


class Outside(NamedTuple):
    """Scores are log-probabilities."""

    arcs: Scores  # [word][head, from 0 to the longest sentence's length]
    labels: Callable[[Ints], Scores]  # from heads[word] to [word][label], in the order of the step's labels
    weight: float

    def of(self, nodes: Nodes, choices: Choices) -> Scores:
        heads = choices.option - nodes.root[choices.word]
        found: Scores = self.arcs[nodes.words.searchsorted(choices.word), heads]
        return found

    def favourites(self, nodes: Nodes) -> Ints:
        """[rank][node]: the nodes that it likes best as heads, or 0."""
        heads = np.argsort(-self.arcs, axis=1, kind="stable")[:, :_FAVOURITES].T
        found = np.stack([nodes.parents(each) for each in heads])
        return np.where(found <= nodes.last, found, 0)


def blend(own: Scores, other: Scores, weight: float) -> Scores:
    return (own + weight * other) / (1 + weight)
