"""Sections that run a command at one and at ten times the size, on one thread."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from benchmarks import experiments as on
from benchmarks.speed.bench import ANNOADAPT, Bench, Command, Report, launch_in_turns
from benchmarks.speed.commands import usage_rows
from benchmarks.tables import Figure
from benchmarks.workspace import Data


def _growth(bench: Bench, title: str, jobs: Mapping[str, Mapping[int, tuple[Command, int]]]) -> Report:
    """Each job has a command's arguments, and the words of its main input, for the sizes 1 and 10."""
    bench.ready()
    runs = {f"{name} ×{size}": run for name, sizes in jobs.items() for size, run in sizes.items()}
    commands = {name: [*ANNOADAPT, *arguments, "--jobs", "1"] for name, (arguments, _) in runs.items()}
    report = Report(title, usage_rows(launch_in_turns(commands, bench.long_repeats)), ratios=False)
    for name, (_, words) in runs.items():
        report.rows[name]["thousand words"] = words / 1000
    for name in jobs:
        small, large = (report.rows[f"{name} ×{size}"]["CPU s"] for size in (1, 10))
        report.figures.append(Figure(f"{name}, CPU time at ×10 / at ×1", large / small, "≤", 12))
    return report


def _sampled(bench: Bench, main: Data, *arguments: str | Data) -> dict[int, tuple[Command, int]]:
    """Size 10 has the corpora whole and size 1 every tenth sentence, so the larger adds text, not copies."""
    output, corpus = bench.space.file("texts", "output"), bench.space.read(main)
    return {
        size: (
            [
                *(bench.corpus(each, step) if isinstance(each, Data) else each for each in arguments),
                "-o",
                output,
            ],
            sum(len(sentence.words) for sentence in corpus[::step]),
        )
        for size, step in ((1, 10), (10, 1))
    }


def migrate(bench: Bench) -> Report:
    """UD to Stanford dependencies, because en-ewt is the largest treebank at hand."""
    old, revised, parallel = (
        on.EWT.target,
        Data("en-gum-stanford/small.conll"),
        Data("en-gum-ud/small.conllu"),
    )
    runs = _sampled(bench, old, "migrate", old, "--revised", revised, "--parallel", parallel)
    return _growth(bench, "migrate, at one and ten times the size", {"migrate": runs})


def adapt(bench: Bench) -> Report:
    trees = on.STANFORD_TO_UD_SHORT
    jobs = {}
    for pair in on.PD_TO_GSD, replace(trees, target=replace(trees.target, stop=300)):
        (source,) = pair.sources
        arguments = "adapt", pair.task, "--method", "transform", "--source", source, "--target", pair.target
        jobs[f"adapt {pair.task}"] = _sampled(bench, source, *arguments)
    return _growth(bench, "adapt, at one and ten times the size", jobs)


def scaling(bench: Bench) -> Report:
    output, dev = bench.space.file("texts", "output"), bench.space.locate(on.PD.test)
    words = len(bench.text(on.PD.target, " ").read_bytes().split())
    jobs: dict[str, dict[int, tuple[Command, int]]] = {"train seg": {}, "segment": {}}
    for size in 1, 10:
        corpus, text = bench.text(on.PD.target, " ", size), bench.text(on.PD.target, "", size)
        jobs["train seg"][size] = ["train", "seg", corpus, "--dev", dev, "-o", output], words * size
        jobs["segment"][size] = ["segment", text, "-o", output], words * size
    report = _growth(bench, "zh-pd once and in ten copies", jobs)
    for name, most in ("train seg", 4000), ("segment", 300):
        report.figures.append(
            Figure(f"{name}, peak MB at ×10", report.rows[f"{name} ×10"]["peak MB"], "<", most)
        )
    return report
