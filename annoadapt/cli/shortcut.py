"""The commonest `segment` calls, run without Typer, whose import would double their start-up time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from annoadapt.cli.running import run_segment

_VALUED = {
    "-m": "model",
    "--model": "model",
    "-o": "output",
    "--output": "output",
    "-j": "jobs",
    "--jobs": "jobs",
}


def try_shortcut(arguments: Sequence[str]) -> bool:
    """Run the command if it is one of those. Any other, and any mistake, is left to Typer."""
    words = iter(arguments)
    if next(words, None) != "segment":
        return False
    files, given = [], dict[str, Any]()
    for word in words:
        if word == "--pos":
            given["pos"] = True
        elif word in _VALUED and _VALUED[word] not in given:
            given[_VALUED[word]] = next(words, None)
        elif word == "-" or not word.startswith("-"):
            files.append(word)
        else:
            return False
    jobs = given.get("jobs") or "1"
    if (
        None in given.values()
        or "" in given.values()
        or not (jobs.isascii() and jobs.isdigit() and int(jobs))
    ):
        return False
    if "jobs" in given:
        given["jobs"] = int(jobs)
    run_segment(files, **given)
    return True
