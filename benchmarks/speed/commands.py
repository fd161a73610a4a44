"""Sections that time whole processes against their peers, start-up included."""

from __future__ import annotations

import math
from collections.abc import Mapping

from benchmarks import experiments as on
from benchmarks.speed.bench import ANNOADAPT, Bench, Command, Report, Usage, launch_in_turns, require
from benchmarks.speed.contest import Entrant, enter
from benchmarks.speed.library import SEGMENT
from benchmarks.speed.tools.segmenters import Crfsuite, Jieba, Litsea, Ltp, Rjieba, Vaporetto

_LARGE_BYTES = 50_000_000


def usage_rows(used: Mapping[str, Usage]) -> dict[str, dict[str, float]]:
    return {
        name: {"seconds": each.seconds, "CPU s": each.cpu_seconds, "peak MB": each.megabytes}
        for name, each in used.items()
    }


def files(bench: Bench) -> Report:
    copies = math.ceil(_LARGE_BYTES / bench.text(on.PD.target).stat().st_size)
    text, output = bench.text(on.PD.target, copies=copies), bench.space.file("texts", "output")
    report = Report(f"annoadapt segment, file to file, {text.stat().st_size / 1e6:.0f} MB")
    commands: dict[str, Command] = {
        f"annoadapt --jobs {jobs}": [*ANNOADAPT, "segment", text, "-o", output, "--jobs", str(jobs)]
        for jobs in (1, 2)
    }
    for peer in enter(bench, SEGMENT, (Vaporetto, Rjieba), report.notes):
        commands[f"{peer.name} loop"] = peer.command("loop", text, output)
    bench.ready()
    report.rows = usage_rows(launch_in_turns(commands, bench.repeats))
    report.expect("annoadapt --jobs 1", "rjieba loop", 6)
    report.expect("annoadapt --jobs 2", "rjieba loop", 10)
    report.expect_fastest("annoadapt --jobs 1")
    return report


def start_up(bench: Bench) -> Report:
    report, line = Report("a new process, until its first line of words"), "他来到北京大学\n"
    commands: dict[str, Command] = {"annoadapt": [*ANNOADAPT, "segment"]}
    for peer in enter(bench, SEGMENT, (Vaporetto, Rjieba, Litsea, Jieba), report.notes):
        commands[peer.name] = peer.command("loop")
    bench.ready()
    launch_in_turns(commands, 1, first_line_of=line)  # jieba builds a cache on its first run
    report.rows = usage_rows(launch_in_turns(commands, 2 * bench.repeats, first_line_of=line))
    report.expect("annoadapt", Jieba.name, 2)
    report.expect_fastest("annoadapt")
    return report


def training(bench: Bench) -> Report:
    """The two peers that train fastest on zh-gsd, in `segment`."""
    words, output = bench.text(on.PD.target, " "), bench.space.file("texts", "output.bin")
    commands: dict[str, Command] = {
        "annoadapt": [*ANNOADAPT, "train", "seg", words, "-o", output, "--epochs", "10", "--jobs", "1"]
    }
    for peer in Ltp, Crfsuite:
        require(peer.package)
        commands[peer.name] = Entrant(peer, model=output).command("train", words, words, "full")
    bench.ready()
    report = Report("training on zh-pd, 10 epochs", usage_rows(launch_in_turns(commands, bench.long_repeats)))
    report.expect("annoadapt", Ltp.name, 5)
    report.expect_fastest("annoadapt")
    return report
