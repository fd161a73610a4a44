"""Gets corpora from their publishers' repositories, at fixed commits, and rebuilds the benchmarks' splits.

Each comes under its publisher's terms, and some allow no commercial use: see docs/reference/corpora.md.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from .recipes import RECIPES
from .upstream import CorpusError


def save(files: dict[str, str], folder: Path) -> None:
    """The folder appears only when it is whole."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=folder.parent) as aside:
        (draft := Path(aside, folder.name)).mkdir()
        for name, text in files.items():
            (draft / name).write_bytes(text.encode())
        draft.replace(folder)


def main(command: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m scripts.corpora", description=__doc__)
    parser.add_argument("folder", type=Path, help="the corpora folder; a corpus that is there is left alone")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(RECIPES)}")
    parser.add_argument(
        "--upstream", default="https://github.com", help="an address or folder that has OWNER/REPOSITORY"
    )
    arguments = parser.parse_intermixed_args(command)
    if unknown := [name for name in arguments.names if name not in RECIPES]:
        parser.error(f"unknown name {unknown[0]}; choose from {', '.join(RECIPES)}")
    local = Path(arguments.upstream)
    upstream, failed = str(local.resolve()) if local.is_dir() else arguments.upstream, False
    for name in arguments.names or RECIPES:
        folder = arguments.folder / name
        if any(folder.glob("*")):
            print(f"{name}: already there")
            continue
        try:
            save(files := RECIPES[name].build(upstream), folder)
        except (CorpusError, OSError) as error:
            print(f"{name}: {error}", file=sys.stderr)
            failed = True
        else:
            print(f"{name}: wrote {', '.join(files)}", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
