"""Sections that time whole processes, start-up included."""

from __future__ import annotations

import math
import sys

from benchmarks import experiments as on
from benchmarks.speed.bench import ANNOADAPT, TOOLS, Bench, Command, Report, Usage, launch_in_turns, require
from benchmarks.tables import Figure

_LARGE_BYTES = 50_000_000
_RJIEBA_LOOP = """
import sys, rjieba
with open(sys.argv[1], encoding="utf-8") as lines, open(sys.argv[2], "w", encoding="utf-8") as output:
    for line in lines:
        output.write(" ".join(rjieba.cut(line.rstrip("\\n"))) + "\\n")
"""


def _report(title: str, used: dict[str, Usage], ratios: bool = True) -> Report:
    columns = "seconds", "CPU s", "peak MB"
    return Report(
        title, {name: dict(zip(columns, each, strict=True)) for name, each in used.items()}, ratios=ratios
    )


def _long_repeats(bench: Bench) -> int:
    """For commands that take a minute, whose times vary little."""
    return max(1, bench.repeats // 3)


def files(bench: Bench) -> Report:
    require("rjieba")
    copies = math.ceil(_LARGE_BYTES / bench.text(on.PD.target).stat().st_size)
    text, output = bench.text(on.PD.target, copies=copies), bench.space.file("texts", "output")
    bench.ready()
    commands: dict[str, Command] = {
        f"annoadapt --jobs {jobs}": [*ANNOADAPT, "segment", text, "-o", output, "--jobs", str(jobs)]
        for jobs in (1, 2)
    }
    commands["rjieba loop"] = [sys.executable, "-c", _RJIEBA_LOOP, text, output]
    used = launch_in_turns(commands, bench.repeats)
    report = _report(f"segment, file to file, {text.stat().st_size / 1e6:.0f} MB", used)
    for jobs, least in (1, 5), (2, 8):
        ratio = used["rjieba loop"].seconds / used[f"annoadapt --jobs {jobs}"].seconds
        report.figures.append(Figure(f"segment --jobs {jobs}, × rjieba loop", ratio, "≥", least))
    return report


def start_up(bench: Bench) -> Report:
    require("jieba")
    bench.ready()
    commands: dict[str, Command] = {
        "annoadapt": [*ANNOADAPT, "segment"],
        "jieba": [sys.executable, "-m", "jieba"],
    }
    launch_in_turns(commands, 1, first_line_of="他来到北京大学\n")  # jieba builds a cache on its first run
    used = launch_in_turns(commands, 3 * bench.repeats, first_line_of="他来到北京大学\n")
    report = _report("time to the first line", used)
    share = used["annoadapt"].seconds / used["jieba"].seconds
    report.figures.append(Figure("first line, share of jieba's time", share, "≤", 0.5))
    return report


def training(bench: Bench) -> Report:
    require("ltp_extension")
    words, output = bench.text(on.PD.target, " "), bench.space.file("texts", "output")
    bench.ready()
    commands: dict[str, Command] = {
        "annoadapt": [*ANNOADAPT, "train", "seg", words, "-o", output, "--epochs", "10", "--jobs", "1"],
        "ltp-extension": [*TOOLS, "train", "Ltp", words, words, f"{output}.bin"],
    }
    used = launch_in_turns(commands, _long_repeats(bench))
    report = _report("training on zh-pd, 10 epochs, one thread", used)
    ratio = used["ltp-extension"].seconds / used["annoadapt"].seconds
    report.figures.append(Figure("training, × ltp-extension", ratio, "≥", 5))
    return report


def scaling(bench: Bench) -> Report:
    output, dev = bench.space.file("texts", "output"), bench.space.locate(on.PD.test)
    commands: dict[str, Command] = {}
    for copies in 1, 10:
        words, text = bench.text(on.PD.target, " ", copies), bench.text(on.PD.target, "", copies)
        commands[f"train ×{copies}"] = [*ANNOADAPT, "train", "seg", words, "--dev", dev, "-o", output]
        commands[f"segment ×{copies}"] = [*ANNOADAPT, "segment", text, "-o", output]
    bench.ready()
    used = launch_in_turns(commands, _long_repeats(bench))
    report = _report("zh-pd once and ten times over", used, ratios=False)
    for name, megabytes in ("train", 4000), ("segment", 300):
        small, large = used[f"{name} ×1"], used[f"{name} ×10"]
        report.figures.append(
            Figure(f"{name}, time at ×10 / time at ×1", large.seconds / small.seconds, "≤", 12)
        )
        report.figures.append(Figure(f"{name}, peak MB at ×10", large.megabytes, "<", megabytes))
    return report
