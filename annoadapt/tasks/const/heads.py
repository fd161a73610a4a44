"""Head finding, learned from the treebank.

A head is a child that its parent usually has exactly one of, and that is seldom found under any other
parent. Children are ranked by P(one such child | parent) * P(parent | child) ** 3.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from annoadapt.corpus.sentence import Sentence
from annoadapt.storage.state import State
from annoadapt.tasks.const.encoding import tag_parts
from annoadapt.tasks.const.trees import Node, is_punctuation, tree_of
from annoadapt.tasks.pos.tagger import tags_of


def _kind(child: Node, tags: Sequence[str]) -> str:
    return f"({child.labels[0]}" if child.labels else f" {tag_parts(tags[child.start])[0]}"


@dataclass(frozen=True)
class Heads:
    ranks: Mapping[tuple[str, str], float]  # by the parent's label and the child's kind

    @classmethod
    def learn(cls, sentences: Iterable[Sentence]) -> Heads:
        parents: Counter[str] = Counter()
        children: Counter[str] = Counter()
        together: Counter[tuple[str, str]] = Counter()
        alone: Counter[tuple[str, str]] = Counter()
        for sentence in sentences:
            tags = tags_of(sentence)
            for node in tree_of(sentence):
                kinds = [
                    _kind(child, tags)
                    for child in node.children or [Node([], node.start, node.end, 0)]
                    if child.labels or not is_punctuation(sentence.words[child.start])
                ]
                for label in reversed(node.labels):
                    parents[label] += 1
                    for kind in dict.fromkeys(kinds):
                        count = kinds.count(kind)
                        children[kind] += count
                        together[label, kind] += count
                        alone[label, kind] += count == 1
                    kinds = [f"({label}"]
        ranks = {}
        for (label, kind), count in together.items():
            loyalty = count / children[kind]
            ranks[label, kind] = (alone[label, kind] + 0.5) / parents[label] * loyalty * loyalty * loyalty
        return cls(ranks)

    def find(self, node: Node, tags: Sequence[str]) -> int:
        """The head's place among the node's children; the first of equals."""
        ranks = [self.ranks.get((node.labels[-1], _kind(child, tags)), 0.0) for child in node.children]
        return ranks.index(max(ranks))

    def state(self) -> State:
        fields = {"parents": [pair[0] for pair in self.ranks], "children": [pair[1] for pair in self.ranks]}
        return State("heads", fields, {"ranks": np.array(list(self.ranks.values()), np.float64)})

    @classmethod
    def restore(cls, state: State) -> Heads:
        parents, children = state.strings("parents"), state.strings("children")
        if len(parents) != len(children):
            raise state.damaged("lists of different lengths")
        ranks = state.array("ranks", np.float64, len(parents)).tolist()
        return cls(dict(zip(zip(parents, children, strict=True), ranks, strict=True)))
