"""The corpora that a benchmark reads, and the folder where it keeps what it has made."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import annoadapt
from annoadapt.corpus.io.output import atomic_output

ROOT = Path(__file__).resolve().parent.parent


class Skipped(Exception):
    """A corpus or a peer is not there. The rest of the benchmark goes on."""


@dataclass(frozen=True)
class Data:
    """Sentences [start:stop] of a file in the corpora folder."""

    path: str
    stop: int | None = None
    start: int = 0
    tag_column: str = "upos"

    def __str__(self) -> str:
        span = f"[{self.start or ''}:{self.stop or ''}]" if self.start or self.stop else ""
        return self.path + span


@dataclass(frozen=True)
class Workspace:
    corpora: Path
    folder: Path
    jobs: int | None = None

    def locate(self, data: Data) -> Path:
        if not (path := self.corpora / data.path).exists():
            raise Skipped(f"no {data.path} in the corpora folder")
        return path

    def read(self, data: Data) -> annoadapt.Corpus:
        return annoadapt.read_corpus(self.locate(data), tag_column=data.tag_column)[data.start : data.stop]

    def file(self, kind: str, name: str) -> Path:
        (self.folder / kind).mkdir(parents=True, exist_ok=True)
        return self.folder / kind / name


def write_text(path: Path, text: str) -> None:
    with atomic_output(path) as stream:
        stream.write(text.encode())


def write_json(path: Path, value: object) -> None:
    write_text(path, json.dumps(value, indent=1, ensure_ascii=False) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def command_line(description: str | None, names: Collection[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "corpora", type=Path, help="the corpora folder; docs/reference/corpora.md gives its layout"
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(names)}")
    parser.add_argument("--work", type=Path, default=Path("build/benchmarks"), help="for models and results")
    parser.add_argument("--jobs", type=int, help="threads for untimed training (default: the usable cores)")
    return parser


def parse_command(
    parser: argparse.ArgumentParser, names: Collection[str]
) -> tuple[argparse.Namespace, Workspace]:
    arguments = parser.parse_intermixed_args()
    if not arguments.corpora.is_dir():
        parser.error(f"{arguments.corpora} is no folder")
    if unknown := [name for name in arguments.names if name not in names]:
        parser.error(f"unknown name {unknown[0]}; choose from {', '.join(names)}")
    arguments.names = arguments.names or list(names)
    return arguments, Workspace(arguments.corpora.resolve(), arguments.work.resolve(), arguments.jobs)
