"""How much a head's log-probabilities count beside a linear model's scores."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from annoadapt.storage.state import State

_FACTORS = (0, 1 / 16, 1 / 4, 1 / 2, 1, 2, 4, 16)  # from the linear model alone to nearly the head alone
_HEAVIEST = 1e7


def best_weight(score: Callable[[float], float], usual: float) -> float:
    """The multiple of `usual` with the best `score`, and of equals the nearest.

    Neighbours count too, since on a small dev set one weight leads another by chance.
    """
    scores = [score(usual * factor) for factor in _FACTORS]
    around = [scores[0], *scores, scores[-1]]

    def merit(at: int) -> tuple[float, float]:
        return around[at] + 2 * scores[at] + around[at + 2], -abs(at - _FACTORS.index(1))

    best = max(range(len(scores)), key=merit)
    return usual * _FACTORS[best] if scores[best] >= scores[0] else 0.0


def pooled(
    names: Sequence[str], views: Sequence[tuple[Sequence[str], NDArray[np.float32]]]
) -> NDArray[np.float32]:
    """The mean of several heads' scores [unit, class], each with its own classes, for the classes `names`.

    A class counts only the heads that know it.
    """
    total, voters = np.zeros((len(views[0][1]), len(names)), np.float32), np.zeros(len(names), np.float32)
    for own, scores in views:
        columns = {name: at for at, name in enumerate(own)}
        shared = [at for at, name in enumerate(names) if name in columns]
        total[:, shared] += scores[:, [columns[names[at]] for at in shared]]
        voters[shared] += 1
    total /= np.maximum(voters, 1)
    return total


def restore_weight(state: State, name: str = "weight") -> float:
    return state.number(name, float, 0, _HEAVIEST)
