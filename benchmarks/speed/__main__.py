"""annoadapt and its peers in turn, on the same text: medians, ratios and targets."""

from __future__ import annotations

import compileall
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks import experiments as on
from benchmarks.speed import commands, library, sizes
from benchmarks.speed.bench import Bench, Report
from benchmarks.speed.kernels import kernels
from benchmarks.speed.plot import draw
from benchmarks.tables import figure_table, table
from benchmarks.workspace import ROOT, Skipped, command_line, parse_command, say, write_text

SECTIONS: dict[str, Callable[[Bench], Report]] = {
    "segment": library.segment,
    "joint": library.joint,
    "pos": library.pos,
    "dep": library.dep,
    "dep-batch": library.dep_batch,
    "const": library.const,
    "cascade-seg": partial(library.cascade, pair=on.PD_TO_GSD, timed=on.PD.target),
    "cascade-dep": partial(library.cascade, pair=on.STANFORD_TO_UD_SHORT, timed=on.STANFORD_TO_UD.test),
    "kernels": kernels,
    "files": commands.files,
    "start-up": commands.start_up,
    "training": commands.training,
    "scaling": sizes.scaling,
    "migrate": sizes.migrate,
    "adapt": sizes.adapt,
}


def describe(report: Report) -> str:
    main, *others = report.columns
    first = next(iter(report.rows))
    rows = []
    for name, row in report.rows.items():
        lead = report.lead(first, name)
        rows.append([name, row[main], *[f"{lead:.2f}×"] * report.ratios, *map(row.get, others)])
    parts = [table(["", main, *["first row's lead"] * report.ratios, *others], rows)]
    parts += ["".join(f"- {note}\n" for note in report.notes)] if report.notes else []
    parts += [figure_table(report.figures)] if report.figures else []
    return f"## {report.title}\n\n" + "\n".join(parts)


def main() -> int:
    """The exit status is 1 if a target was missed."""
    parser = command_line(__doc__, SECTIONS)
    parser.add_argument("--repeats", type=int, default=5, help="turns for each contestant")
    parser.add_argument("--prepare", action="store_true", help="train what is missing, and time nothing")
    parser.add_argument(
        "--against", type=Path, metavar="CHECKOUT", help="also time this built checkout's library"
    )
    parser.add_argument("--full", action="store_true", help="train the slowest peers in full, and score them")
    parser.add_argument("--quick", action="store_true", help="leave out the slow segmenters")
    parser.add_argument("--cpu-time", action="store_true", help="time library calls in CPU seconds")
    arguments, space = parse_command(parser, SECTIONS)
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    if arguments.against and not (arguments.against / "annoadapt" / "__init__.py").exists():
        parser.error(f"{arguments.against} is no checkout of annoadapt")
    bench = Bench(
        space,
        arguments.repeats,
        prepare_only=arguments.prepare,
        against=arguments.against and arguments.against.resolve(),
        full=arguments.full,
        quick=arguments.quick,
        cpu_time=arguments.cpu_time,
    )
    # pip has compiled the peers' Python files. A checkout's may be compiled anew in every process.
    for folder in {ROOT / "annoadapt", ROOT / "benchmarks", (bench.against or ROOT) / "annoadapt"}:
        compileall.compile_dir(folder, quiet=2)
    reports, texts = [], []
    for name in arguments.names:
        try:
            reports.append(SECTIONS[name](bench))
            texts.append(describe(reports[-1]))
        except Skipped as reason:
            texts.append(f"## {name}\n\nskipped: {reason}\n")
        print(texts[-1], flush=True)
    if reports:
        write_text(space.file("speed", "speed.md"), "\n".join(texts))
        try:
            draw(reports, space.file("speed", "speed.png"))
        except Skipped as reason:
            say(f"no plot: {reason}")
        say(f"saved in {space.folder / 'speed'}")
    return int(any(figure.missed for report in reports for figure in report.figures))


if __name__ == "__main__":
    sys.exit(main())
