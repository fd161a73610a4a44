"""Doubts that margins do not show, since they arose in a choice on which the last ones build."""

from __future__ import annotations

import numpy as np

from annoadapt.migration.trees.choosing import Choices, Scores
from annoadapt.migration.trees.forest import Ints, Mask, Nodes


class Signs:
    """A number for each word of a batch, by name. Unless they are `wanted`, there are none."""

    def __init__(self, nodes: Nodes, wanted: bool) -> None:
        self._nodes, self._wanted = nodes, wanted
        self._found: dict[str, list[list[float]]] = {}

    def of_families(self, choices: Choices, scores: Scores) -> None:
        """`family`: the probability that the word's old family has another head than the sketch gives it."""
        if self._wanted:
            best = choices.best(scores)
            self._add("family", self._sums(choices.word[best], 1 - np.exp(scores[best])))

    def of_heads(self, choices: Choices, scores: Scores, parent: Ints) -> None:
        """`rival`: how many words that hang elsewhere are expected to belong under this one."""
        if self._wanted:
            others = choices.option != parent[choices.word]
            self._add("rival", self._sums(choices.option[others], np.exp(scores[others])))

    def of_sketch(self, moved: Mask, role_scores: Scores, labels: Ints) -> None:
        """`moved`: the head is not the sketch's. `role`: the sketch's probability of another label."""
        if self._wanted:
            words = self._nodes.words
            self._add("moved", moved[words].astype(np.float64))
            self._add("role", 1 - np.exp(role_scores[np.arange(len(words)), labels[words]]))

    def of_sentence(self, number: int) -> dict[str, list[float]]:
        return {name: rows[number] for name, rows in self._found.items()}

    def _sums(self, nodes: Ints, values: Scores) -> Scores:
        return np.bincount(nodes, values, len(self._nodes.root))[self._nodes.words].astype(np.float64)

    def _add(self, name: str, values: Scores) -> None:
        self._found[name] = self._nodes.by_sentence(values.tolist())
