"""Whole sentences right against words revised: the review loop, and revising at random."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

import annoadapt
from annoadapt.conversion.pipeline import Pipeline
from annoadapt.review.table import in_order
from benchmarks.revising import Change
from benchmarks.tables import table
from benchmarks.workspace import Workspace, say, write_json

SELECTED, MOST_WORDS = 2_000, 5_000
RANDOM_WORDS = (2_000, 5_000, 8_000)
MEASURES = ("the new corpus", "held-out sentences")

Curve = dict[int, list[float]]  # by words revised: the percentage of whole sentences right in each measure


def loop(change: Change, rounds: int) -> Iterator[tuple[int, list[float]]]:
    """`select` first. Then each round corrects the top of the review, and migrates again."""
    revised = change.selected(SELECTED)
    for words, following in pairwise(np.linspace(SELECTED, MOST_WORDS, rounds + 1, dtype=int).tolist()):
        migration = annoadapt.migrate(
            change.old, revised=[change.key[n] for n in revised], jobs=change.jobs
        )._migration
        yield words, _wholes(change, migration.conversion.pipeline, revised)
        revised += change.fitting(in_order(migration.forecast.chances), following - change.words(revised))
    yield MOST_WORDS, _wholes(change, change.learn(revised), revised)


def at_random(change: Change, draws: int) -> Iterator[tuple[int, list[float]]]:
    for words in RANDOM_WORDS:
        samples = [change.drawn(words, seed) for seed in range(draws)]
        yield words, np.mean([_wholes(change, change.learn(each), each) for each in samples], axis=0).tolist()


def loop_report(changes: Sequence[Change], rounds: int, draws: int, space: Workspace) -> str:
    curves: dict[str, dict[str, Curve]] = {}
    for change in changes:
        curves[change.name] = {"loop": dict(loop(change, rounds)), "random": dict(at_random(change, draws))}
        say(f"{change.name}: {curves[change.name]}")
    curves["mean"] = {
        way: {
            words: np.mean([each[way][words] for each in curves.values()], axis=0).tolist()
            for words in points
        }
        for way, points in curves[changes[0].name].items()
    }
    write_json(space.file("review", "loop.json"), curves)
    plot(curves, picture := space.file("review", "loop.png"))
    header = [f"{way} {words:,}" for way, curve in curves["mean"].items() for words in curve]
    tables = (
        table(
            (f"whole, {measure}", *header),
            (
                [name, *(each[at] for curve in ways.values() for each in curve.values())]
                for name, ways in curves.items()
            ),
        )
        for at, measure in enumerate(MEASURES)
    )
    return "\n".join([*tables, f"plotted in {picture}\n"])


def plot(curves: dict[str, dict[str, Curve]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(2.3 * len(curves), 4.6), layout="constrained")
    grid = figure.subplots(len(MEASURES), len(curves), sharex=True, squeeze=False)
    for at, (measure, row) in enumerate(zip(MEASURES, grid, strict=True)):
        row[0].set_ylabel(f"% whole in\n{measure}")
        for axes, (name, ways) in zip(row, curves.items(), strict=True):
            for (way, curve), colour in zip(ways.items(), ("#0072b2", "#6b7280"), strict=True):
                axes.plot(list(curve), [each[at] for each in curve.values()], "o-", color=colour, label=way)
            axes.set(title="" if at else name, xlabel="words revised" if at else "")
    grid[0][0].legend()
    figure.savefig(path, dpi=80)


def _wholes(change: Change, pipeline: Pipeline, revised: Sequence[int]) -> list[float]:
    return [change.whole_in_corpus(pipeline, revised), change.held_out_scores(pipeline)["whole"]]
