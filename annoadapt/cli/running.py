"""Running the commands that stream, without Typer, whose import would double the start-up of `segment`."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from annoadapt.corpus.per_file import PerFile, setting_for
from annoadapt.errors import DataError, UsageError

if TYPE_CHECKING:
    from annoadapt.api.model import Model
    from annoadapt.api.plain_segmenting import PlainJob
    from annoadapt.api.streaming import Job

_VALUED = {
    "-m": "model",
    "--model": "model",
    "-o": "output",
    "--output": "output",
    "-j": "jobs",
    "--jobs": "jobs",
}


def run_job(
    make_job: Callable[[], Job],
    files: Sequence[str] | None,
    output: str | None,
    also_read: Sequence[str | None],
    jobs: int | None,
    scheduler: str | None,
) -> None:
    if scheduler is None:
        _run_here(make_job, files, output, also_read, jobs)
        return
    if not files or "-" in files or output in (None, "-"):
        raise UsageError("--scheduler needs input files, and an output folder with -o")
    from annoadapt.integrations.dask import run_on_cluster

    run_on_cluster(make_job(), files, output or "", scheduler)


def _run_here(
    make_job: Callable[[], Job | PlainJob],
    files: Sequence[str] | None,
    output: str | None,
    also_read: Sequence[str | None],
    jobs: int | None,
) -> None:
    from annoadapt.corpus.io.output import atomic_output, check_outputs
    from annoadapt.learning.cores import usable_jobs

    files = files or ["-"]
    check_outputs([output], [*files, *also_read])
    job = make_job()
    with quiet_broken_pipe(), atomic_output(output) as stream:
        job.run(files, stream, usable_jobs(jobs))


@contextmanager
def quiet_broken_pipe() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        # The reader has all that it wants. Python would complain again when it flushes at exit.
        discard_output()


def discard_output() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def read_words(path: str | None, encoding: PerFile) -> dict[str, str | None] | None:
    """--encoding names that of the text or corpus; a dictionary beside it may well be UTF-8."""
    if path is None:
        return None
    from annoadapt.corpus.dictionary import read_dictionary

    named = setting_for(path, encoding)
    if named is not None and os.path.isfile(path):
        with suppress(DataError):
            return read_dictionary(path, "utf-8")
    return read_dictionary(path, named)


def for_raw_text(model: Model, user_dict: str | None, no_rules: bool, encoding: PerFile) -> Model:
    return model.with_options(user_dict=read_words(user_dict, encoding), rules=not no_rules)


def run_segment(
    files: Sequence[str] | None,
    model: str | None = None,
    output: str | None = None,
    pos: bool = False,
    user_dict: str | None = None,
    to: str = "text",
    no_rules: bool = False,
    encoding: PerFile = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> None:
    def job() -> Job:
        from annoadapt.api.loading import load
        from annoadapt.api.streaming import SegmentJob

        return SegmentJob(
            for_raw_text(load(model), user_dict, no_rules, encoding), pos, to, encoding=encoding
        )

    if pos or to != "text" or user_dict is not None or scheduler is not None:
        run_job(job, files, output, [model, user_dict], jobs, scheduler)
        return
    from annoadapt.api.plain_segmenting import plain_job

    _run_here(lambda: plain_job(model, encoding, rules=not no_rules) or job(), files, output, [model], jobs)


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
