"""The transition system: head finding, trees to shift-reduce actions and back, and the set of actions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.limits import MAX_TREE_DEPTH
from annoadapt.storage.state import State
from annoadapt.tasks.const.encoding import symbol, tag_parts
from annoadapt.tasks.const.trees import ROOT, Node, is_punctuation, tree_of
from annoadapt.tasks.pos.tagger import tags_of

SHIFT, HEAD_LEFT, HEAD_RIGHT = range(3)
_bracket = partial(tuple.__new__, Bracket)  # twice as quick as calling the class
KINDS = 4  # the first columns: a shift, and reductions to a partial node, a whole one, and one with a chain
_ZERO = KINDS  # the column that stays zero
_MAX_ACTIONS = 32_767


def _kind(child: Node, tags: Sequence[str]) -> str:
    return f"({child.labels[0]}" if child.labels else f" {tag_parts(tags[child.start])[0]}"


@dataclass(frozen=True)
class HeadRules:
    """Head finding, learned from the treebank.

    A head is a child that its parent usually has exactly one of, and that is seldom found under any other
    parent. Children are ranked by P(one such child | parent) * P(parent | child) ** 3.
    """

    ranks: Mapping[tuple[str, str], float]  # by the parent's label and the child's kind

    @classmethod
    def learn(cls, sentences: Iterable[Sentence]) -> HeadRules:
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
            precision = count / children[kind]
            ranks[label, kind] = (
                (alone[label, kind] + 0.5) / parents[label] * precision * precision * precision
            )
        return cls(ranks)

    def find(self, node: Node, tags: Sequence[str]) -> int:
        """The head's place among the node's children; the first of equals."""
        ranks = [self.ranks.get((node.labels[-1], _kind(child, tags)), 0.0) for child in node.children]
        return ranks.index(max(ranks))

    def state(self) -> State:
        fields = {"parents": [pair[0] for pair in self.ranks], "children": [pair[1] for pair in self.ranks]}
        return State("heads", fields, {"ranks": np.array(list(self.ranks.values()), np.float64)})

    @classmethod
    def restore(cls, state: State) -> HeadRules:
        pairs = state.pairs("parents", "children")
        return cls(dict(zip(pairs, state.array("ranks", np.float64, len(pairs)).tolist(), strict=True)))


class Action(NamedTuple):
    """A transition: a shift, or a binary reduction with its head on one side."""

    kind: int
    label: str = ROOT  # of the node that a reduction makes
    partial: bool = False
    chain: tuple[str, ...] = ()  # the unary nodes put on top, outermost first


def derive(tree: Sequence[Node], tags: Sequence[str], heads: HeadRules) -> list[Action]:
    """The oracle: the actions that build a tree.

    A node with more than two children is binarised outwards from its head, left side first, through partial
    nodes that `unfold` drops again.
    """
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


def _aspects(action: Action) -> tuple[Hashable, Hashable, Hashable]:
    """An action's score is the sum of a column for each aspect, so that rare actions borrow from others."""
    shifts = action.kind == SHIFT
    kind = 0 if shifts else 1 if action.partial else 3 if action.chain else 2
    return kind, None if shifts else action[:3], (shifts, action.chain) if action.chain else None


class Grammar:
    """The actions that a parser may take, and the weight columns that score them."""

    def __init__(self, seen: Iterable[Action]) -> None:
        """The actions seen, and those that are needed to finish any tree that they begin."""
        actions = {Action(SHIFT), *seen}
        labels = {ROOT} | {action.label for action in actions if action.partial}
        actions.update(Action(kind, label) for label in labels for kind in (HEAD_LEFT, HEAD_RIGHT))
        self.actions = sorted(actions)
        self._columns: dict[Hashable, int] = {0: 0, 1: 1, 2: 2, 3: 3, None: _ZERO}
        for place in (1, 2):  # labels, then chains: the kernel bounds those of reductions in one sweep
            for action in self.actions:
                self._columns.setdefault(_aspects(action)[place], len(self._columns))
        self.width = -(-len(self._columns) // 8) * 8  # whole vectors
        self.table = self.rows(self.actions)
        self._numbers = {action: number for number, action in enumerate(self.actions)}

    def knows(self, derivation: Sequence[Action]) -> bool:
        return all(action in self._numbers for action in derivation)

    def numbers(self, derivation: Sequence[Action]) -> NDArray[np.int32]:
        return np.array([self._numbers[action] for action in derivation], np.int32)

    def rows(self, actions: Sequence[Action]) -> NDArray[np.int32]:
        """Any actions as the kernels read them. Aspects that training never saw score zero."""
        labels = {ROOT: 0}
        rows = []
        for action in actions:
            made = [*action.chain]
            if action.kind != SHIFT:
                made.append(f"{action.label})" if action.partial else action.label)
            symbols = [symbol("(" + made[0]), symbol("(" + "(".join(made))] if made else [0, 0]
            columns = [self._columns.get(aspect, _ZERO) for aspect in _aspects(action)]
            label = labels.setdefault(action.label, len(labels))
            rows.append([action.kind, action.partial, label, *symbols, *columns])
        return np.array(rows, np.uint32).view(np.int32)

    def state(self) -> State:
        actions = [[kind, label, partial, list(chain)] for kind, label, partial, chain in self.actions]
        return State("grammar", {"actions": actions})

    @classmethod
    def restore(cls, state: State) -> Grammar:
        actions = []
        for entry in state.value("actions", list):
            if type(entry) is not list or list(map(type, entry)) != [int, str, bool, list]:
                raise state.damaged("no valid actions")
            action = Action(entry[0], entry[1], entry[2], tuple(entry[3]))
            if not _well_formed(action):
                raise state.damaged("no valid actions")
            actions.append(action)
        if len(actions) > _MAX_ACTIONS or (grammar := cls(actions)).actions != actions:
            raise state.damaged("no valid actions")
        return grammar


def _well_formed(action: Action) -> bool:
    if len(action.chain) > MAX_TREE_DEPTH or not all(type(label) is str and label for label in action.chain):
        return False
    if action.kind == SHIFT:
        return action.label == ROOT and not action.partial
    return action.kind in (HEAD_LEFT, HEAD_RIGHT) and not (action.partial and action.chain)
