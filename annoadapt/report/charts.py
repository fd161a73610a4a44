"""The report's curves, as SVG to put inside a page."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from annoadapt.adaptation.history import History

if TYPE_CHECKING:
    from annoadapt.migration.forecast import ErrorForecast

# Okabe and Ito's colours, which stay apart for colour-blind readers. The first is the chosen model's.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_GREY = "#6b7280"
_WEAKEST = 4  # layers whose learning curves are drawn
_REVIEW_POINTS = 101
_MOST_MARKERS = 50
_STYLE = {
    "svg.fonttype": "none",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "grid.color": "#e5e7eb",
}

Points = Sequence[tuple[float, float]]


class Curve(NamedTuple):
    """A named line through points (x, y)."""

    name: str
    points: Points
    colour: str = _COLOURS[0]


class LineChart(NamedTuple):
    """A finished chart, with the curves for its legend and its table of values."""

    title: str
    svg: str  # holds numbers and our own labels, never a corpus's text
    curves: list[Curve]


def draw_charts(history: History) -> list[LineChart]:
    """Those for which the run has data."""
    score = f"dev {history.metric}"
    plans = [
        ("By epoch", "epoch", score, _epoch_curves(history)),
        ("By round", "round", score, _round_curves(history)),
        (
            "Predict-self, by λ",
            "λ, the weight of predict-self",
            score,
            [Curve("re-estimation", history.lambda_curve)],
        ),
    ]
    return [
        LineChart(title, _svg(curves, across, up), curves)
        for title, across, up, curves in plans
        if any(curve.points for curve in curves)
    ]


def draw_forecast(forecast: ErrorForecast) -> list[LineChart]:
    """The learning curve of whole sentences, that of the weakest layers, and what a review should find."""
    charts, stages = [], forecast.curve
    if len(stages) > 1:
        totals = {name: sum(stage.estimate[name] for stage in stages) for name in stages[-1].estimate}
        layers = sorted((name for name in totals if name != "whole"), key=totals.__getitem__)[:_WEAKEST]
        for title, names in ("Whole sentences", ["whole"]), ("Weakest layers", layers):
            curves = [
                Curve(name, [(stage.sentences, stage.estimate[name]) for stage in stages], colour)
                for name, colour in zip(names, _COLOURS, strict=False)
            ]
            charts.append(
                LineChart(title, _svg(curves, "revised sentences", f"{title.lower()}, % right"), curves)
            )
    if forecast.expected and forecast.words:
        checked = np.linspace(0, forecast.words, _REVIEW_POINTS)
        found = list(zip(checked.tolist(), (100 * np.interp(checked, *forecast.found)).tolist(), strict=True))
        curves = [Curve("in the review's order", found), Curve("in any order", [found[0], found[-1]], _GREY)]
        charts.append(
            LineChart("What a review should find", _svg(curves, "words checked", "% of the errors"), curves)
        )
    return charts


def _epoch_curves(history: History) -> list[Curve]:
    """The target-only model, the chosen one, and the best of each other method."""
    best = {history.chosen.method: history.chosen}
    for trial in sorted(history.trials, key=lambda trial: -trial.score):
        best.setdefault(trial.method, trial)
    best.pop(history.baseline.method)
    trials = [(history.baseline, _GREY), *zip(best.values(), _COLOURS, strict=False)]
    return [
        Curve(trial.description, list(enumerate(trial.epoch_scores, 1)), colour)
        for trial, colour in trials
        if trial.epoch_scores
    ]


def _round_curves(history: History) -> list[Curve]:
    best: dict[int, float] = {}
    for trial in history.trials:
        if trial.method in ("transform", "iterate"):
            best[trial.round] = max(trial.score, best.get(trial.round, trial.score))
    if len(best) < 2:
        return []
    level = [(number, history.baseline.score) for number in sorted(best)]
    return [Curve(history.baseline.description, level, _GREY), Curve("adapted", sorted(best.items()))]


def _svg(curves: list[Curve], across: str, up: str) -> str:
    # Under "default", a user's matplotlibrc has no say. The salt keeps ids stable, and apart between charts.
    with matplotlib.style.context(["default", _STYLE | {"svg.hashsalt": across + up}]):
        figure = Figure(figsize=(4.2, 2.7), layout="constrained")
        axes = figure.subplots()
        for _, points, colour in curves:
            xs, ys = zip(*points, strict=True)
            axes.plot(xs, ys, color=colour, marker="o" if len(xs) <= _MOST_MARKERS else "", markersize=3)
        whole = all(isinstance(x, int) for curve in curves for x, _ in curve.points)
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1))
        axes.set(xlabel=across, ylabel=up)
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()
    # HTML needs no prolog and no namespaces, and the groups' ids would repeat from chart to chart.
    return re.sub(r' xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"', "", svg[svg.index("<svg") :])
