"""The actions that a parser may take, and the weight columns that score them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from annoadapt.limits import MAX_TREE_DEPTH
from annoadapt.storage.state import State
from annoadapt.tasks.const.encoding import symbol
from annoadapt.tasks.const.transitions import HEAD_LEFT, HEAD_RIGHT, SHIFT, Action
from annoadapt.tasks.const.trees import ROOT

KINDS = 4  # the first columns: a shift, and reductions to a partial node, a whole one, and one with a chain
_ZERO = KINDS  # the column that stays zero
_MAX_ACTIONS = 32_767


def _aspects(action: Action) -> tuple[Hashable, Hashable, Hashable]:
    """An action's score is the sum of a column for each aspect, so that rare actions borrow from others."""
    shifts = action.kind == SHIFT
    kind = 0 if shifts else 1 if action.partial else 3 if action.chain else 2
    return kind, None if shifts else action[:3], (shifts, action.chain) if action.chain else None


class Grammar:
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
