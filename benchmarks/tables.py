"""Figures beside their targets, and Markdown tables."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_RELATIONS = {"≥": operator.ge, ">": operator.gt, "≤": operator.le, "<": operator.lt}


class Figure(NamedTuple):
    what: str
    value: float
    relation: str = ""  # to `target`; empty for a figure that is only reported
    target: float = 0.0

    @property
    def missed(self) -> bool:
        return bool(self.relation) and not _RELATIONS[self.relation](self.value, self.target)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "".join(f"| {' | '.join(map(str.ljust, row, widths))} |\n" for row in cells)


def figure_table(figures: Iterable[Figure]) -> str:
    rows = (
        (each.what, each.value, f"{each.relation} {each.target:g}", "MISSED" if each.missed else "met")
        if each.relation
        else (each.what, each.value, "", "")
        for each in figures
    )
    return table(("figure", "measured", "target", "verdict"), rows)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.2f}"
    return "" if value is None else str(value)
