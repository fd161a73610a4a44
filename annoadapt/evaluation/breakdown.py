"""Recall by category for two systems (Jiang et al. 2015, Tables 12 and 13; Jiang et al. 2009, Table 4)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple


class Category(NamedTuple):
    """Gold items of one kind. The share, the recalls and the error reduction are percentages."""

    name: str
    items: int
    share: float
    baseline: float
    system: float
    change: float
    baseline_errors: int
    system_errors: int
    error_reduction: float | None  # None where the baseline makes no error


def error_reduction(baseline: float, system: float) -> float | None:
    return 100 * (system - baseline) / (100 - baseline) if baseline < 100 else None


def break_down(
    baseline: Iterable[tuple[str, bool]],
    system: Iterable[tuple[str, bool]],
    min_share: float,
    min_change: float,
) -> list[Category]:
    """The categories that reach both thresholds, largest first."""
    before, after = Counter(baseline), Counter(system)
    total = before.total()
    categories = []
    for name in {name for name, _ in before} & {name for name, _ in after}:
        items = before[name, True] + before[name, False]
        old, new = (
            100 * each[name, True] / (each[name, True] + each[name, False]) for each in (before, after)
        )
        share = 100 * items / total
        if share >= min_share and abs(new - old) >= min_change:
            errors = before[name, False], after[name, False]
            categories.append(
                Category(name, items, share, old, new, new - old, *errors, error_reduction(old, new))
            )
    return sorted(categories, key=lambda category: (-category.items, category.name))
