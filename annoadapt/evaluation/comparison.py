"""Two systems compared: significance by approximate randomisation, and a bootstrap confidence interval.

Each system is a table with a row for each passage: what it adds to a figure's numerator and denominator.
Passages with equal counts are interchangeable, so each distinct row is drawn once, with its multiplicity.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from annoadapt.corpus.notices import notice
from annoadapt.errors import UsageError
from annoadapt.evaluation.breakdown import Category, break_down, error_reduction
from annoadapt.evaluation.layout import figure, table
from annoadapt.evaluation.pairing.passages import Passage, Sentences
from annoadapt.evaluation.scores.scorer import Counts, TaskScorer, figures, scale

CountTable = NDArray[np.int64]
_CELLS = 2**20  # random numbers drawn at a time
_ROUNDING = 1e-12  # a difference this near the observed one is as extreme
LEVEL = 0.05  # of significance


def randomisation_test(baseline: CountTable, system: CountTable, samples: int, seed: int) -> float:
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


def bootstrap_interval(
    baseline: CountTable, system: CountTable, samples: int, seed: int
) -> tuple[float, float]:
    """The 95% percentile interval of system minus baseline, resampling passages in pairs (Koehn 2004)."""
    rows, repeats = np.unique(np.hstack([baseline, system]), axis=0, return_counts=True)
    random = np.random.default_rng([seed, 1])
    differences = [
        _difference(random.multinomial(len(baseline), repeats / len(baseline), size) @ rows)
        for size in _batches(samples, len(rows))
    ]
    low, high = np.percentile(np.concatenate(differences), [2.5, 97.5])
    return float(low), float(high)


def _difference(totals: CountTable) -> NDArray[np.float64]:
    ratios = totals[..., 0::2] / np.maximum(totals[..., 1::2], 1)
    return np.asarray(ratios[..., 1] - ratios[..., 0])


def _batches(samples: int, width: int) -> Iterator[int]:
    step = max(1, _CELLS // width)
    return (min(step, samples - done) for done in range(0, samples, step))


@dataclass(frozen=True)
class Comparison:
    """`baseline` and `system` hold what `evaluate` gives. The test and the interval are for `metric`."""

    metric: str
    baseline: dict[str, float]
    system: dict[str, float]
    p_value: float
    interval: tuple[float, float]  # 95%, of the difference
    breakdown: tuple[Category, ...]

    @property
    def difference(self) -> float:
        return self.system[self.metric] - self.baseline[self.metric]

    @property
    def error_reduction(self) -> float | None:
        """The percentage of the baseline's errors that the system avoids; None if there are none."""
        if scale(self.metric) == 1:
            return None
        return error_reduction(self.baseline[self.metric], self.system[self.metric])

    def as_dict(self) -> dict[str, Any]:
        """The system's figures under their own keys, and then the comparison."""
        return self.system | {
            "p_value": self.p_value,
            "metric": self.metric,
            "difference": self.difference,
            "interval": list(self.interval),
            "error_reduction": self.error_reduction,
            "baseline": self.baseline,
            "system": self.system,
            "breakdown": [category._asdict() for category in self.breakdown],
        }

    def __str__(self) -> str:
        rows = [("", "baseline", "system", "change")]
        for name, old in self.baseline.items():
            if (new := self.system.get(name)) is not None:
                rows.append((name, figure(old), figure(new), f"{new - old:+.2f}"))
        parts = [self._verdict(), table(rows, "<>>>")]
        if self.breakdown:
            header = ("recall of", "share", "baseline", "system", "change", "errors", "error reduction")
            parts.append(table([header, *map(_row, self.breakdown)], "<>>>>>>"))
        return "\n\n".join(parts)

    def _verdict(self) -> str:
        if self.p_value >= LEVEL:
            finding = "The difference is not significant"
        else:
            finding = f"The system scores significantly {'higher' if self.difference > 0 else 'lower'}"
        low, high = self.interval
        return (
            f"{finding} at the {LEVEL} level.\n"
            f"{self.metric} {self.difference:+.2f}, 95% interval {low:+.2f} to {high:+.2f}, "
            f"p = {self.p_value:.2g}"
        )


def _row(category: Category) -> tuple[str, ...]:
    return (
        category.name,
        f"{category.share:.1f}%",
        f"{category.baseline:.2f}",
        f"{category.system:.2f}",
        f"{category.change:+.2f}",
        f"{category.baseline_errors} → {category.system_errors}",
        "" if category.error_reduction is None else f"{category.error_reduction:.1f}%",
    )


def compare_outputs(
    scorer: TaskScorer,
    gold: Sentences,
    outputs: tuple[Sentences, Sentences],
    *,
    metric: str,
    samples: int,
    seed: int,
    min_share: float,
    min_change: float,
) -> Comparison:
    sides = [list(scorer.passages(gold, output)) for output in outputs]
    counts = [list(map(scorer.count, side)) for side in sides]
    before, after = (figures(scorer, each) for each in counts)
    untestable = ("error_sentences", "differing_sentences", "oov_rate")
    testable = [name for name in before if name in after and name not in untestable]
    if metric not in testable:
        raise UsageError(f"there is no figure {metric!r} to test here; choose one of {', '.join(testable)}")

    # The unit that is swapped and resampled ends where gold and both outputs all end a sentence.
    starts = sorted(set(_starts(sides[0])) & set(_starts(sides[1])))
    if 2 * len(starts) < len(gold):
        notice(
            f"the outputs share only {len(starts)} of gold's {len(gold)} sentence ends, which weakens the "
            "test; run the systems on gold's sentences"
        )
    baseline, system = (
        _by_unit(side, each, metric, starts) for side, each in zip(sides, counts, strict=True)
    )
    low, high = bootstrap_interval(baseline, system, samples, seed)
    old, new = (chain.from_iterable(map(scorer.recalled, side)) for side in sides)
    return Comparison(
        metric,
        before,
        after,
        randomisation_test(baseline, system, samples, seed),
        (scale(metric) * low, scale(metric) * high),
        tuple(break_down(old, new, min_share, min_change)),
    )


def _starts(passages: list[Passage]) -> list[int]:
    """The index of each passage's first gold sentence."""
    return list(accumulate((len(passage.gold) for passage in passages[:-1]), initial=0))


def _by_unit(passages: list[Passage], counts: list[Counts], metric: str, starts: list[int]) -> CountTable:
    rows = np.array([each.get(metric, (0, 0)) for each in counts], dtype=np.int64)
    return np.add.reduceat(rows, np.searchsorted(_starts(passages), starts))
