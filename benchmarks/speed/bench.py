"""What the sections of the speed suite share: input files, measured processes, and the shape of a result."""

from __future__ import annotations

import importlib.util
import json
import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from benchmarks.tables import Figure
from benchmarks.workspace import ROOT, Data, Skipped, Workspace, write_text

Command = Sequence[str | Path]
ANNOADAPT = (sys.executable, "-m", "annoadapt")


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    last_line: str = ""  # of what it printed


@dataclass
class Report:
    """Each row maps column titles to figures. The first column's ratios are taken to the first row."""

    title: str
    rows: dict[str, dict[str, float]] = field(default_factory=dict)
    figures: list[Figure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    ratios: bool = True

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for row in self.rows.values() for column in row))

    def lead(self, ours: str, theirs: str) -> float:
        """How many times as fast one row is as another."""
        main = self.columns[0]
        ratio = self.rows[ours][main] / self.rows[theirs][main]
        return 1 / ratio if main == "seconds" else ratio

    def expect(self, ours: str, theirs: str, least: float) -> None:
        if ours in self.rows and theirs in self.rows:
            self.figures.append(Figure(f"{ours}, × {theirs}", self.lead(ours, theirs), "≥", least))

    def expect_fastest(self, ours: str) -> None:
        peers = [name for name in self.rows if not name.startswith("annoadapt")]
        if ours in self.rows and peers:
            lead, fastest = min((self.lead(ours, name), name) for name in peers)
            self.figures.append(Figure(f"{ours}, × the fastest peer ({fastest})", lead, "≥", 1))


@dataclass(frozen=True)
class Bench:
    space: Workspace
    repeats: int
    prepare_only: bool = False
    against: Path | None = None  # another checkout of annoadapt
    full: bool = False
    quick: bool = False
    cpu_time: bool = False

    @property
    def long_repeats(self) -> int:
        """For commands that take a minute, whose times vary little."""
        return max(1, self.repeats // 3)

    def text(self, data: Data, separator: str = "", copies: int = 1, *, tagged: bool = False) -> Path:
        """A corpus as raw text or, with a space as `separator`, as words."""
        kind = "tagged" if tagged else "words" if separator else "raw"
        path = self.space.file("texts", f"{data.path.replace('/', '-')}-{data.stop or 'all'}-{kind}-{copies}")
        if not path.exists():
            lines = (
                map("{}/{}".format, each.words, each.tags or []) if tagged else each.words
                for each in self.space.read(data)
            )
            write_text(path, "".join(separator.join(line) + "\n" for line in lines) * copies)
        return path

    def corpus(self, data: Data, step: int = 1) -> Path:
        """Every `step`th sentence of a corpus, as a file in the work folder."""
        path = self.space.file("texts", f"{data.stop or 'all'}-{step}-{data.path.replace('/', '-')}")
        if not path.exists():
            self.space.read(data)[::step].write(path)
        return path

    def model(self, name: str, make: Callable[[Path], object]) -> Path:
        """A model that is trained once, by `make(path)`, and then kept."""
        path = self.space.file("models", name)
        if not path.exists():
            make(path)
        return path

    def ready(self) -> None:
        """Call between a section's training and its timing."""
        if self.prepare_only:
            raise Skipped("prepared")


def require(*packages: str) -> None:
    for package in packages:
        if importlib.util.find_spec(package.partition(".")[0]) is None:
            raise Skipped(f"{package} is not installed")


def launch(command: Command, *, first_line_of: str | None = None) -> Usage:
    """With `first_line_of`, that text is the input and the clock stops at the first line of output."""
    until = "first-line" if first_line_of else "whole"
    done = subprocess.run(
        [sys.executable, "-S", "-I", Path(__file__).with_name("launcher.py"), until, *command],
        input=first_line_of or "",
        cwd=ROOT,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        env=os.environ | {"RAYON_NUM_THREADS": "1", "PYTHONIOENCODING": "utf-8"},
    )
    if done.returncode:
        raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{done.stderr[-2000:]}")
    return Usage(*json.loads(done.stdout))


def launch_in_turns(
    commands: Mapping[str, Command], repeats: int, *, first_line_of: str | None = None
) -> dict[str, Usage]:
    """Each command's medians."""
    turns = [
        {name: launch(each, first_line_of=first_line_of) for name, each in commands.items()}
        for _ in range(repeats)
    ]
    return {
        name: Usage(
            statistics.median(turn[name].seconds for turn in turns),
            statistics.median(turn[name].cpu_seconds for turn in turns),
            statistics.median(turn[name].megabytes for turn in turns),
        )
        for name in commands
    }
