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
from benchmarks.workspace import Data, Skipped, Workspace, write_text

Command = Sequence[str | Path]
ANNOADAPT = (sys.executable, "-m", "annoadapt")
TOOLS = (sys.executable, str(Path(__file__).with_name("tools.py")))


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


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


@dataclass(frozen=True)
class Bench:
    space: Workspace
    repeats: int
    prepare_only: bool = False

    def text(self, data: Data, separator: str = "", copies: int = 1) -> Path:
        """A corpus as raw text or, with a space as `separator`, as words."""
        kind = "words" if separator else "raw"
        path = self.space.file("texts", f"{data.path.replace('/', '-')}-{data.stop or 'all'}-{kind}-{copies}")
        if not path.exists():
            write_text(
                path, "".join(separator.join(each.words) + "\n" for each in self.space.read(data)) * copies
            )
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


def require(package: str) -> None:
    if importlib.util.find_spec(package.partition(".")[0]) is None:
        raise Skipped(f"{package} is not installed")


def launch(command: Command, *, first_line_of: str | None = None) -> Usage:
    """With `first_line_of`, that text is the input and the clock stops at the first line of output."""
    until = "first-line" if first_line_of else "whole"
    done = subprocess.run(
        [sys.executable, "-S", "-I", Path(__file__).with_name("launcher.py"), until, *command],
        input=first_line_of or "",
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
        name: Usage(*map(statistics.median, zip(*(turn[name] for turn in turns), strict=True)))
        for name in commands
    }
