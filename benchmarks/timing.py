"""Clocks for the benchmarks."""

from __future__ import annotations

import gc
import statistics
import time
from collections.abc import Callable, Mapping


def median_seconds(
    contestants: Mapping[str, Callable[[], object]],
    repeats: int,
    clock: Callable[[], float] = time.perf_counter,
) -> dict[str, float]:
    """The contestants take turns, so that a busy spell of the machine slows them all."""
    times: dict[str, list[float]] = {name: [] for name in contestants}
    gc.collect()
    gc.freeze()  # nobody should pay for collections that walk the others' dictionaries
    try:
        for _ in range(repeats):
            for name, work in contestants.items():
                began = clock()
                work()
                times[name].append(clock() - began)
    finally:
        gc.unfreeze()
    return {name: statistics.median(each) for name, each in times.items()}
