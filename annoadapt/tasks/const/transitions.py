"""Trees to shift-reduce actions and back.

A node with more than two children is built outwards from its head, left side first, through partial
nodes that are dropped again on the way back.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from operator import itemgetter
from typing import NamedTuple

from annoadapt.corpus.sentence import Bracket
from annoadapt.tasks.const.heads import Heads
from annoadapt.tasks.const.trees import ROOT, Node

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
