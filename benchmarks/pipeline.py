"""Running text to CoNLL-U: `udeval`'s scores from each corpus's test.txt, and speed beside UDPipe.

    python -m benchmarks.pipeline CORPORA [alone] [adapted] [dep] [speed] [encoder] [--encoder NAME] [--full]

UDPipe has its default networks. It trains for one epoch, which gives its speed, unless --full is given.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import textwrap
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import annoadapt
from annoadapt import Model, Sentence
from benchmarks.speed.tools.udpipe import read_sentences
from benchmarks.tables import Figure, figure_table
from benchmarks.workspace import Data, Skipped, Workspace, command_line, parse_command, say

_COLUMNS = ("Tokens", "Sentences", "Words", "UPOS", "XPOS", "UFeats", "Lemmas", "UAS", "LAS", "MLAS", "BLEX")
_SOURCE = Data("fr-sequoia/all.conllu")
_REPEATS = 3
_UDPIPE = """
import sys, ufal.udpipe as udpipe
model = udpipe.Model.load(sys.argv[1])
pipeline = udpipe.Pipeline(model, "tokenize", udpipe.Pipeline.DEFAULT, udpipe.Pipeline.DEFAULT, "conllu")
with open(sys.argv[2], encoding="utf-8") as text, open(sys.argv[3], "w", encoding="utf-8") as output:
    output.write(pipeline.process(text.read()))
"""


def module(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise Skipped(f"{name} is not installed") from None


def trained(space: Workspace, task: str, corpus: str, *, adapted: bool = False, **options: Any) -> Model:
    target, dev = (space.read(Data(f"{corpus}/{part}.conllu")) for part in ("train", "dev"))
    options |= {"dev": dev, "jobs": space.jobs, "work_dir": space.folder / "stages"}
    if adapted:
        return annoadapt.adapt(task, source=space.locate(_SOURCE), target=target, **options).model
    return annoadapt.train(task, target, **options)


def udeval(space: Workspace, corpus: str, output: annoadapt.Corpus) -> dict[str, float]:
    scorer, path = module("udtools.udeval"), space.file("pipeline", "output.conllu")
    output.write(path, "conllu")
    files = space.locate(Data(f"{corpus}/test.conllu")), path
    scores = scorer.evaluate(*(scorer.load_conllu_file(str(each)) for each in files))
    return {name: 100 * scores[name].f1 for name in _COLUMNS}


def from_text(space: Workspace, corpus: str, **options: Any) -> dict[str, float]:
    text = space.locate(Data(f"{corpus}/test.txt")).read_text("utf-8")
    return udeval(space, corpus, trained(space, "pipeline", corpus, **options).process(text))


def rows(title: str, scores: dict[str, float], **least: float) -> Iterator[Figure]:
    for name, score in scores.items():
        yield Figure(f"{title}: {name}", score, *(("≥", least[name]) if name in least else ("", 0)))


def alone(space: Workspace, _: argparse.Namespace) -> Iterator[Figure]:
    yield from rows("fr-partut", from_text(space, "fr-partut"), LAS=84.5)
    yield from rows("vi-vtb", from_text(space, "vi-vtb"), Words=86, LAS=43)


def adapted(space: Workspace, _: argparse.Namespace) -> Iterator[Figure]:
    before, after = from_text(space, "fr-partut"), from_text(space, "fr-partut", adapted=True)
    yield from rows("adapted from fr-sequoia", after, LAS=86.5)
    yield Figure(
        "  its worst change of a column", min(after[name] - before[name] for name in after), "≥", -0.2
    )


def encoder(space: Workspace, arguments: argparse.Namespace) -> Iterator[Figure]:
    if arguments.encoder is None:
        raise Skipped("no --encoder is named")
    yield from rows("with the encoder", from_text(space, "fr-partut", encoder=arguments.encoder))
    scores = from_text(space, "fr-partut", adapted=True, encoder=arguments.encoder)
    yield from rows("adapted, with the encoder", scores, LAS=89.5)


def dep(space: Workspace, _: argparse.Namespace) -> Iterator[Figure]:
    gold = space.read(Data("fr-partut/test.conllu"))
    words = [Sentence(each.words) for each in gold]
    before, after = (
        annoadapt.evaluate("dep", gold, trained(space, "dep", "fr-partut", adapted=each).annotate(words))
        for each in (False, True)
    )
    for name, least in ("upos", 0), ("las", 1.5):
        yield Figure(f"dep on bare words, target only: {name}", before[name])
        yield Figure("  gain of the adapted one", after[name] - before[name], "≥", least)


def train_udpipe(space: Workspace, full: bool) -> Path:
    path = space.file("pipeline", f"udpipe-{'full' if full else 'brief'}.model")
    if not path.exists():
        udpipe = module("ufal.udpipe")
        sentences, error = udpipe.Sentences(), udpipe.ProcessingError()
        for sentence in read_sentences(udpipe, str(space.locate(Data("fr-partut/train.conllu")))):
            sentences.append(sentence)
        options = ("", "", "") if full else ("epochs=1", "iterations=1", "iterations=1")
        data = udpipe.Trainer.train("morphodita_parsito", sentences, udpipe.Sentences(), *options, error)
        if error.occurred():
            raise RuntimeError(error.message)
        path.write_bytes(data if isinstance(data, bytes) else data.encode("utf-8", "surrogateescape"))
    return path


def cpu_seconds(*arguments: object) -> float:
    """Of a new Python process."""
    resource = module("resource")
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *map(str, arguments)], check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return float(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)


def speed(space: Workspace, arguments: argparse.Namespace) -> Iterator[Figure]:
    """File to file in a new process, on text that neither model has seen. Start-up is counted apart."""
    source = space.read(_SOURCE)
    text, short, output, theirs, ours = (
        space.file("pipeline", name)
        for name in ("text.txt", "short.txt", "ours.conllu", "udpipe.conllu", "ours.model")
    )
    text.write_text(
        textwrap.fill(" ".join(each.text or "" for each in source), 80, break_on_hyphens=False) + "\n",
        "utf-8",
    )
    short.write_text(f"{source[0].text}\n", "utf-8")
    trained(space, "pipeline", "fr-partut").save(ours)
    commands: dict[str, Callable[[Path], float]] = {
        "annoadapt": partial(cpu_seconds, "-m", "annoadapt", "parse", "-m", ours, "-o", output, "--jobs", 1),
        "UDPipe": lambda path: cpu_seconds("-c", _UDPIPE, train_udpipe(space, arguments.full), path, theirs),
    }
    # They take turns, so that a busy spell of the machine slows both.
    runs = [{name: (run(short), run(text)) for name, run in commands.items()} for _ in range(_REPEATS)]
    words, rates = sum(len(each.words) for each in source), {}
    for name in commands:
        start_up, whole = map(min, zip(*(each[name] for each in runs), strict=True))
        rates[name] = words / (whole - start_up)
        yield Figure(f"{name}: start-up, CPU seconds", start_up)
        yield Figure(f"{name}: words a CPU second", rates[name])
    yield Figure("lead", rates["annoadapt"] / rates["UDPipe"], "≥", 5)


PARTS = {each.__name__: each for each in (alone, adapted, dep, speed, encoder)}


def main() -> None:
    parser = command_line(__doc__, PARTS)
    parser.add_argument("--encoder", metavar="NAME", help="for the part `encoder`")
    parser.add_argument("--full", action="store_true", help="train UDPipe in full")
    arguments, space = parse_command(parser, PARTS)
    for name in arguments.names:
        try:
            print(figure_table(PARTS[name](space, arguments)), flush=True)
        except Skipped as reason:
            say(f"{name}: skipped, {reason}")


if __name__ == "__main__":
    main()
