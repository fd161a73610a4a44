"""Files of a git repository at one commit."""

from __future__ import annotations

import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple


class CorpusError(Exception):
    """A corpus could not be had, or is not what its recipe expects."""


class Files(NamedTuple):
    repository: str  # owner/name
    commit: str
    patterns: tuple[str, ...]  # from the repository's top; `*` stays within a folder


def download(files: Files, upstream: str) -> dict[str, str]:
    """Each file's text by its name, in the order of the patterns and then of the names."""
    origin = f"{upstream.rstrip('/')}/{files.repository}"
    with TemporaryDirectory() as folder:
        steps = (
            ["init"],
            ["remote", "add", "origin", origin],
            ["sparse-checkout", "set", "--no-cone", *(f"/{pattern}" for pattern in files.patterns)],
            # Some of the repositories are large, so only the files that are wanted travel.
            ["fetch", "--depth=1", "--filter=blob:none", "origin", files.commit],
            ["-c", "core.autocrlf=false", "checkout", "--detach", files.commit],
        )
        for step in steps:
            _git(folder, step, f"could not get {origin} at {files.commit}")
        texts: dict[str, str] = {}
        for pattern in files.patterns:
            if not (paths := sorted(Path(folder).glob(pattern))):
                raise CorpusError(f"{origin} has no {pattern} at {files.commit}")
            texts |= {path.name: path.read_bytes().decode() for path in paths}
    return texts


def _git(folder: str, arguments: list[str], failure: str) -> None:
    ignored = "GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"  # they would point git at the caller's repository
    kept = {key: value for key, value in os.environ.items() if key not in ignored}
    try:
        done = subprocess.run(
            ["git", *arguments],
            cwd=folder,
            env=kept | {"GIT_TERMINAL_PROMPT": "0"},  # a repository that is gone asks for a password
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
    except FileNotFoundError:
        raise CorpusError("git is not installed") from None
    if done.returncode:
        raise CorpusError(f"{failure}:\n{done.stderr.strip()}")
