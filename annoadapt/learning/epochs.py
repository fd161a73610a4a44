"""The one epoch loop: shuffle, learn, score on dev, keep the best."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence, Sized
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from annoadapt.learning.runtime import Runtime

M = TypeVar("M")
Order = NDArray[np.int64]  # the numbers of the examples to learn from, in turn

_SLICE_SECONDS = 0.1  # how long a kernel runs before Ctrl-C and the progress bar get a turn


@dataclass(frozen=True)
class Learner(Generic[M]):
    """An online learner, such as an averaged perceptron."""

    learn: Callable[[Order], object]  # how an epoch is cut into calls must not change the result
    snapshot: Callable[[], M]  # the averaged model as it stands


class Weighted(Protocol):
    """A part of the training data."""

    @property
    def sentences(self) -> Sized: ...

    @property
    def weight(self) -> float:
        """Visits to each sentence in an epoch."""


def run_epochs(
    learner: Learner[M],
    parts: Sequence[Weighted] | NDArray[np.float64],
    score: Callable[[M], float] | None,
    runtime: Runtime,
    *,
    epochs: int,
    seed: int,
) -> tuple[M, list[float]]:
    """The best model by `score` (the later of equals), and each epoch's score. Without it, the last.

    In place of `parts` may stand each example's weight.
    """
    # RandomState, because its stream is the same in every NumPy release.
    random = np.random.RandomState(seed % 2**32)
    if isinstance(parts, np.ndarray):
        weights = parts
    else:
        weights = np.concatenate([np.full(len(part.sentences), float(part.weight)) for part in parts])
    best: M | None = None
    best_epoch = 0
    curve: list[float] = []
    with runtime.progress(runtime.title, round(weights.sum()) * epochs) as advance:
        for epoch in range(epochs):
            visits = (weights + random.random_sample(len(weights))).astype(np.int64)
            order = random.permutation(np.repeat(np.arange(len(weights), dtype=np.int64), visits))
            _learn_in_slices(learner, order, runtime, advance)
            if score is None:
                continue
            model = learner.snapshot()
            curve.append(score(model))
            if curve[-1] >= curve[best_epoch]:
                best, best_epoch = model, epoch
    return learner.snapshot() if best is None else best, curve


def _learn_in_slices(
    learner: Learner[M], order: Order, runtime: Runtime, advance: Callable[[int], None]
) -> None:
    start, size = 0, 4
    while start < len(order):
        runtime.check()
        piece = order[start : start + size]
        began = time.perf_counter()
        learner.learn(piece)
        advance(len(piece))
        start += size
        size = size * 2 if time.perf_counter() - began < _SLICE_SECONDS else max(1, size // 2)
