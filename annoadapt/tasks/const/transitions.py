"""Trees to shift-reduce actions and back, with head finding learned from the treebank."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.storage.state import State
from annoadapt.tasks.const.encoding import tag_parts
from annoadapt.tasks.const.trees import ROOT, Node, is_punctuation, tree_of
from annoadapt.tasks.pos.tagger import tags_of

# Head finding, learned from the treebank.
#
# A head is a child that its parent usually has exactly one of, and that is seldom found under any other
# parent. Children are ranked by P(one such child | parent) * P(parent | child) ** 3.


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


# Trees to shift-reduce actions and back.
#
# A node with more than two children is built outwards from its head, left side first, through partial
# nodes that are dropped again on the way back.


SHIFT, HEAD_LEFT, HEAD_RIGHT = range(3)
_bracket = partial(tuple.__new__, Bracket)  # twice as quick as calling the class


class Action(NamedTuple):
    kind: int
    label: str = ROOT  # of the node that a reduction makes
    partial: bool = False
    chain: tuple[str, ...] = ()  # the unary nodes put on top, outermost first


def derive(tree: Sequence[Node], tags: Sequence[str], heads: Heads) -> list[Action]:
    actions = []
    waiting: list[Node | Action] = [tree[0]]
    while waiting:
        item = waiting.pop()
        if isinstance(item, Action):
            actions.append(item)
        elif not item.children:
            actions.append(Action(SHIFT, chain=tuple(item.labels)))
        else:
            waiting += reversed(_steps(item, heads.find(item, tags)))
    return actions


def _steps(node: Node, head: int) -> list[Node | Action]:
    *chain, label = node.labels
    steps: list[Node | Action] = [*node.children[: head + 1]]
    steps += [Action(HEAD_RIGHT, label, True)] * head
    for child in node.children[head + 1 :]:
        steps += child, Action(HEAD_LEFT, label, True)
    steps[-1] = Action(
        HEAD_RIGHT if node.children[head] is node.children[-1] else HEAD_LEFT, label, False, tuple(chain)
    )
    return steps


def unfold(actions: Iterable[Action], offset: int = 0) -> list[Bracket]:
    """The brackets of a derivation whose first word is word `offset`, parent first."""
    found: list[tuple[str, int, int]] = []  # children first
    starts: list[int] = []
    end = offset
    for kind, label, unfinished, chain in actions:
        if kind == SHIFT:
            starts.append(end)
            end += 1
        else:
            starts.pop()
            if not unfinished and label != ROOT:
                found.append((label, starts[-1], end))
        if chain:
            for above in reversed(chain):
                found.append((above, starts[-1], end))
    found.reverse()  # the sort is stable, so a parent stays ahead of its first child
    return list(map(_bracket, sorted(found, key=itemgetter(1))))
