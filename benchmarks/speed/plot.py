"""One picture of the suite: a row of bar charts for each section."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from benchmarks.speed.bench import Report, require

_OURS, _OTHERS = "#1f6fb2", "#a5adb5"


def draw(reports: Sequence[Report], path: Path) -> None:
    require("matplotlib")
    from matplotlib.figure import Figure

    heights = [0.9 + 0.25 * len(report.rows) for report in reports]
    figure = Figure(figsize=(14, sum(heights)), layout="constrained")
    strips = figure.subfigures(len(reports), 1, height_ratios=heights, squeeze=False)[:, 0]
    for report, strip in zip(reports, strips, strict=True):
        strip.suptitle(report.title, x=0.005, ha="left", fontweight="bold")
        panels = strip.subplots(1, len(report.columns), sharey=True, squeeze=False)[0]
        for column, panel in zip(report.columns, panels, strict=True):
            values = [row.get(column, 0.0) for row in report.rows.values()]
            colours = [_OURS if name.startswith("annoadapt") else _OTHERS for name in report.rows]
            labels = [
                f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value else "" for value in values
            ]
            panel.bar_label(panel.barh(list(report.rows), values, color=colours), labels, padding=3)
            panel.set(xticks=[], xlim=(0, 1.3 * max(values) or 1))
            panel.set_title(column, fontsize=10, loc="left")
            panel.spines[["top", "right", "bottom"]].set_visible(False)
        panels[0].invert_yaxis()
    figure.savefig(path, dpi=100)
