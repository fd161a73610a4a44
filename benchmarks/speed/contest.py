"""Tools in turn at one job: each is trained once, scored, and timed in new processes."""

from __future__ import annotations

import hashlib
import statistics
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import annoadapt
from benchmarks.experiments import Experiment
from benchmarks.speed.bench import Bench, Command, Report, launch, require
from benchmarks.speed.tools.base import Tool
from benchmarks.workspace import Data, Skipped, read_json, say, write_json

CHARACTERS, WORDS = "thousand characters/s", "thousand words/s"
_SLOW_LINES = 1000
_WARM_UP_SENTENCES = 100


@dataclass(frozen=True)
class Job:
    title: str
    corpora: Experiment  # what tools train on and are scored on
    timed: Data
    scores: dict[str, str]  # the column for each key of `evaluate`
    raw: bool = False  # the input is text, and not a corpus


@dataclass(frozen=True)
class Entrant:
    tool: type[Tool]
    checkout: Path | None = None
    model: Path | None = None
    training_seconds: float | None = None  # None unless it was trained in full

    @property
    def name(self) -> str:
        return self.tool.name + " (other checkout)" * bool(self.checkout)

    def command(self, *arguments: str | Path) -> Command:
        tool = f"{self.tool.__module__}.{self.tool.__name__}"
        program = sys.executable, "-m", "benchmarks.speed.tools"
        return [*program, tool, self.checkout or "", self.model or "", *arguments]


def enter(bench: Bench, job: Job, tools: Iterable[type[Tool]], notes: list[str]) -> Iterator[Entrant]:
    """The tools that are installed, with their models. Ours enter again from the other checkout."""
    for tool in tools:
        try:
            require(tool.package, *tool.also_needs)
        except Skipped as reason:
            notes.append(f"{tool.name}: skipped, {reason}")
            continue
        if not (tool.slow and bench.quick):
            yield _trained(bench, job, Entrant(tool))
        if tool.package == "annoadapt" and bench.against:
            yield _trained(bench, job, Entrant(tool, bench.against))


def _trained(bench: Bench, job: Job, entrant: Entrant) -> Entrant:
    tool = entrant.tool
    if not tool.model_name:
        return entrant
    length = "brief" if tool.trains_briefly and not bench.full else "full"
    whose = f"-{hashlib.sha256(bytes(entrant.checkout)).hexdigest()[:8]}" if entrant.checkout else ""
    name = f"{tool.model_name}-{length}{whose}"
    entrant = replace(entrant, model=bench.space.file("models", f"{name}.bin"))

    def train(record: Path) -> None:
        say(f"training {name}")
        corpus, dev = (
            bench.text(data, " ", tagged=tool.trains_on_tags) if job.raw else bench.space.locate(data)
            for data in (job.corpora.target, job.corpora.dev or job.corpora.target)
        )
        write_json(record, launch(entrant.command("train", corpus, dev, length)).cpu_seconds)

    seconds = read_json(bench.model(f"{name}.json", train))
    return replace(entrant, training_seconds=seconds if length == "full" else None)


def _input(bench: Bench, job: Job, data: Data) -> tuple[Path, int]:
    """The file that a tool reads, and its characters or words."""
    if job.raw:
        text = bench.text(data)
        return text, len(text.read_text("utf-8").replace("\n", ""))
    return bench.corpus(data), sum(len(each.words) for each in bench.space.read(data))


def _quality(bench: Bench, job: Job, entrant: Entrant) -> dict[str, float]:
    """Nothing is said of a model whose training was cut short."""
    if entrant.model and entrant.training_seconds is None:
        return {}
    test = job.corpora.test
    output = bench.space.file("texts", f"output{'.txt' if job.raw else Path(test.path).suffix}")
    launch(entrant.command("label", _input(bench, job, test)[0], output))
    scores = annoadapt.evaluate(job.corpora.task, bench.space.read(test), output)
    keys = list(job.scores)[: 1 if entrant.tool.own_tag_set else None]
    row = {job.scores[key]: scores[key] for key in keys}
    if entrant.model and entrant.training_seconds is not None:
        files = entrant.model.iterdir() if entrant.model.is_dir() else [entrant.model]
        row["model MB"] = sum(file.stat().st_size for file in files) / 1e6
        row["training CPU s"] = entrant.training_seconds
    return row


def contest(bench: Bench, job: Job, tools: Sequence[type[Tool]]) -> Report:
    report = Report(job.title)
    entrants = list(enter(bench, job, tools, report.notes))
    warm_up, _ = _input(bench, job, replace(job.corpora.dev or job.corpora.target, stop=_WARM_UP_SENTENCES))
    inputs = {
        slow: _input(bench, job, replace(job.timed, stop=_SLOW_LINES) if slow else job.timed)
        for slow in {each.tool.slow for each in entrants}
    }
    bench.ready()
    clock = "process_time" if bench.cpu_time else "perf_counter"
    turns = [
        [launch(each.command("measure", warm_up, inputs[each.tool.slow][0], clock)) for each in entrants]
        for _ in range(bench.repeats)
    ]
    for entrant, runs in zip(entrants, zip(*turns, strict=True), strict=True):
        seconds = statistics.median(float(each.last_line) for each in runs)
        report.rows[entrant.name] = {
            CHARACTERS if job.raw else WORDS: inputs[entrant.tool.slow][1] / seconds / 1000,
            "peak MB": statistics.median(each.megabytes for each in runs),
            **_quality(bench, job, entrant),
        }
    report.ratios = len(entrants) > 1
    report.notes += ["timed in CPU seconds"] * bench.cpu_time
    return report
