"""Whether two systems differ by more than chance.

Each system is an array with a row for each passage: what it adds to a figure's numerator and denominator.
Passages with equal counts are interchangeable, so each distinct row is drawn once, with its multiplicity.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.int64]
_CELLS = 2**20  # random numbers drawn at a time
_ROUNDING = 1e-12


def randomisation_test(baseline: Table, system: Table, samples: int, seed: int) -> float:
    """The two-sided p-value of a paired approximate randomisation test (Noreen 1989; Yeh 2000).

    Each sample swaps the two outputs for a passage with probability 1/2. If r samples differ at least as much
    as the real outputs, p = (r + 1) / (samples + 1).
    """
    totals = np.hstack([baseline, system]).sum(axis=0)
    observed = abs(_difference(totals))
    gaps, repeats = np.unique(system - baseline, axis=0, return_counts=True)
    swaps = np.hstack([gaps, -gaps])
    random = np.random.default_rng([seed, 0])
    extreme = 0
    for size in _batches(samples, len(swaps)):
        shuffled = totals + random.binomial(repeats, 0.5, (size, len(swaps))) @ swaps
        extreme += int(np.count_nonzero(abs(_difference(shuffled)) >= observed - _ROUNDING))
    return (extreme + 1) / (samples + 1)


def bootstrap_interval(baseline: Table, system: Table, samples: int, seed: int) -> tuple[float, float]:
    """The 95% percentile interval of system minus baseline, resampling passages in pairs (Koehn 2004)."""
    rows, repeats = np.unique(np.hstack([baseline, system]), axis=0, return_counts=True)
    random = np.random.default_rng([seed, 1])
    differences = [
        _difference(random.multinomial(len(baseline), repeats / len(baseline), size) @ rows)
        for size in _batches(samples, len(rows))
    ]
    low, high = np.percentile(np.concatenate(differences), [2.5, 97.5])
    return float(low), float(high)


def _difference(totals: Table) -> NDArray[np.float64]:
    ratios = totals[..., 0::2] / np.maximum(totals[..., 1::2], 1)
    return np.asarray(ratios[..., 1] - ratios[..., 0])


def _batches(samples: int, width: int) -> Iterator[int]:
    step = max(1, _CELLS // width)
    return (min(step, samples - done) for done in range(0, samples, step))
