"""Sections that time library calls: one thread, in one process, on text that is already in memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import annoadapt
from benchmarks import experiments as on
from benchmarks.running import MAIN_FIGURE, decoder, run
from benchmarks.speed import tools
from benchmarks.speed.bench import TOOLS, Bench, Report, launch, launch_in_turns, require
from benchmarks.tables import Figure
from benchmarks.timing import median_seconds
from benchmarks.workspace import Data, Skipped, read_json, say, write_json, write_text

_CHARACTERS, _WORDS = "thousand characters/s", "thousand words/s"
_BUNDLED_FILES = {tools.Bundled: "seg", tools.BundledJoint: "segpos", tools.BundledParser: "dep"}


def _trained(bench: Bench, tool: type[tools.Tool], corpus: Path, dev: Path) -> tuple[str, dict[str, float]]:
    """The tool's model, and what is known of it."""
    if tool in _BUNDLED_FILES:
        file = Path(annoadapt.__file__).parent / "bundled" / f"zh-{_BUNDLED_FILES[tool]}.model"
        return "", {"model MB": file.stat().st_size / 1e6}
    if not tool.trainable:
        return "", {}
    model = bench.space.file("models", f"{tool.name}.bin")

    def train(record: Path) -> None:
        say(f"training {tool.name}")
        write_json(record, launch([*TOOLS, "train", tool.__name__, corpus, dev, model]).cpu_seconds)

    seconds = read_json(bench.model(f"{tool.name}.json", train))
    size = sum(file.stat().st_size for file in (model.iterdir() if model.is_dir() else [model]))
    return str(model), {"model MB": size / 1e6, "training CPU s": seconds}


def _contest(
    bench: Bench, title: str, entrants: Sequence[type[tools.Tool]], timed: Data, task: str
) -> Report:
    """Segmenters train and are scored on zh-gsd, parsers on zh-ud2."""
    space, report = bench.space, Report(title)
    if task == "seg":
        corpus, dev, gold = bench.text(on.GSD.target, " "), bench.text(on.GSD.dev or timed, " "), on.GSD.test
        text, test, tiny = bench.text(timed), bench.text(gold), bench.text(replace(timed, stop=1))
        unit, amount = _CHARACTERS, sum(len(each.characters) for each in space.read(timed))
    else:
        corpus = dev = space.locate(on.UD1_TO_UD2.target)
        gold, tiny = timed, space.file("texts", "one-sentence.conllu")
        text = test = space.locate(timed)
        space.read(timed)[:1].write(tiny)
        unit, amount = _WORDS, sum(len(each.words) for each in space.read(timed))
    models = {}
    for tool in entrants:
        try:
            require(tool.package)
        except Skipped as reason:
            report.notes.append(f"{tool.name}: skipped, {reason}")
        else:
            models[tool] = _trained(bench, tool, corpus, dev)
    bench.ready()

    timings = {}
    for tool, (model, facts) in models.items():
        opened, output = tool(model), space.file("texts", "output")
        write_text(output, opened.render(opened.run(opened.read(str(test)))))  # this also warms the tool up
        figure = MAIN_FIGURE[task]
        command = [*TOOLS, "run", tool.__name__, model]
        report.rows[tool.name] = {
            unit: 0.0,
            figure: annoadapt.evaluate(task, space.read(gold), output)[figure],
            "peak MB": launch([*command, text]).megabytes,
            "start-up s": launch_in_turns({"": [*command, tiny]}, bench.repeats)[""].seconds,
            **facts,
        }
        timings[tool.name] = partial(opened.exhaust, opened.read(str(text)))
        report.notes += [f"{tool.name}: {tool.note}"] if tool.note else []
    for name, seconds in median_seconds(timings, bench.repeats).items():
        report.rows[name][unit] = amount / seconds / 1000
    return report


def _duel(
    bench: Bench, title: str, pair: Sequence[type[tools.Tool]], timed: Data, task: str, least: float
) -> Report:
    report = _contest(bench, title, pair, timed, task)
    if len(report.rows) == 2:
        ours, theirs = (row[report.columns[0]] for row in report.rows.values())
        report.figures.append(Figure(f"{title}, × {pair[1].name}", ours / theirs, "≥", least))
    return report


def segment(bench: Bench) -> Report:
    return _duel(bench, "model.segment on zh-pd", (tools.Bundled, tools.Rjieba), on.PD.target, "seg", 3)


def peers(bench: Bench) -> Report:
    entrants = (
        tools.Bundled,
        tools.Trained,
        tools.Rjieba,
        tools.Jieba,
        tools.Ltp,
        tools.Pkuseg,
        tools.Crfsuite,
    )
    return _contest(
        bench, "segmenters on 1,000 lines of zh-pd", entrants, replace(on.PD.target, stop=1000), "seg"
    )


def joint(bench: Bench) -> Report:
    pair, timed = (tools.BundledJoint, tools.Posseg), replace(on.PD.target, stop=1000)
    return _duel(bench, "words and tags on 1,000 lines of zh-pd", pair, timed, "seg", 20)


def dep(bench: Bench) -> Report:
    pair = tools.BundledParser, tools.Udpipe
    return _duel(bench, "dependencies on zh-ud2 test, tags given", pair, on.UD1_TO_UD2.test, "dep", 8)


def _alone(bench: Bench, name: str, experiment: on.Experiment) -> tuple[Report, float]:
    path = bench.model(f"{name}.model", lambda path: run(experiment, bench.space).load().save(path))
    bench.ready()
    model, gold = annoadapt.load(path), bench.space.read(experiment.test)
    words, figure = annoadapt.Corpus(annoadapt.Sentence(each.words) for each in gold), MAIN_FIGURE[model.task]
    score = annoadapt.evaluate(model.task, gold, model.annotate(words))[figure]
    speed = (
        sum(len(each.words) for each in gold) / median_seconds({"": decoder(model, words)}, bench.repeats)[""]
    )
    row = {_WORDS: speed / 1000, figure: score, "model MB": path.stat().st_size / 1e6}
    return Report(f"{model.task} on the words of {experiment.test}", {"annoadapt": row}, ratios=False), speed


def pos(bench: Bench) -> Report:
    return _alone(bench, "pos-ewt", on.EWT_TAGS)[0]


def const(bench: Bench) -> Report:
    report, speed = _alone(bench, "const-greynir", on.GREYNIR)
    report.figures.append(Figure("constituency parsing, words/s", speed, "≥", 4400))
    return report


def cascade(bench: Bench, pair: on.Experiment, timed: Data) -> Report:
    """Jiang et al. 2015, Tables 8 and 9."""
    results = {name: run(pair.paper.by(name), bench.space) for name in ("transform", "cascade")}
    results["target only"] = run(pair.paper.target_only, bench.space)
    bench.ready()
    corpus = bench.space.read(timed)
    words = sum(len(each.words) for each in corpus)
    decoders = {name: decoder(result.load(), corpus) for name, result in results.items()}
    report = Report(f"one model and the cascade: {pair.task}, paper features, source {pair.sources[0]}")
    for name, seconds in median_seconds(decoders, bench.repeats).items():
        report.rows[name] = {
            _WORDS: words / seconds / 1000,
            MAIN_FIGURE[pair.task]: results[name].score,
            "model MB": results[name].model_path.stat().st_size / 1e6,
        }
    return report
