"""The process in which a project is fitted, so that no training holds up the server."""

from __future__ import annotations

import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from annoadapt.errors import AnnoadaptError, DataError
from annoadapt.review_page.fitting import ProjectFitter
from annoadapt.review_page.old_corpus import CorpusUnderReview, ReadingOptions
from annoadapt.review_page.project import Project

OLD_CHANGED = "has changed on disk since the review began. Your work is saved; start the command again"


class FitResult(NamedTuple):
    """A snapshot or an error, and the warnings that came before it."""

    snapshot: bytes | None
    error: str | None
    notices: list[str]


class FitWorker:
    """Starts its process when it is first needed, and again if that has died."""

    def __init__(self, project: Project, jobs: int | None) -> None:
        old = project.old
        self._arguments = project.folder, old.path, old.options, old.digest, jobs
        self._process: Any = None
        self._closed, self._lock = False, threading.Lock()

    def run(self, export: str | None = None) -> FitResult:
        """Wait for a refit or, given a path, an export."""
        with self._lock:
            if not self._closed and (self._process is None or not self._process.is_alive()):
                context = multiprocessing.get_context("spawn")
                self._pipe, theirs = context.Pipe()
                self._process = context.Process(target=_serve, args=(theirs, *self._arguments), daemon=True)
                self._process.start()
                theirs.close()
        try:
            self._pipe.send(export)
            result: FitResult = self._pipe.recv()
        except (EOFError, OSError, AttributeError):
            return FitResult(None, "the process that learns has stopped, perhaps for lack of memory", [])
        return result

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._process is not None:
                self._process.terminate()
                self._process.join()


class _NoticeList(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if "review" not in message.split() and "review," not in message:  # those are about review files
            self.messages[message] = None


def _serve(
    pipe: Connection, folder: Path, path: str, options: ReadingOptions, digest: str, jobs: int | None
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server hears it too, and ends this process
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # unwinding removes an unfinished export
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.set_threshold(50_000)
    if hasattr(os, "nice"):
        os.nice(5)
    logger, fitter = logging.getLogger("annoadapt"), None
    while True:
        try:
            export = pipe.recv()
        except EOFError:
            return
        notices = _NoticeList()
        logger.handlers, logger.propagate = [notices], False
        snapshot, error = None, None
        try:
            if fitter is None:
                if (old := CorpusUnderReview(path, options)).digest != digest:
                    raise DataError(f"{path} {OLD_CHANGED}")
                fitter = ProjectFitter(Project(folder, old), jobs)
            snapshot = fitter.update() if export is None else fitter.export(export)
        except (AnnoadaptError, OSError) as cause:
            error = str(cause)
        except Exception as cause:  # the page goes on with the last fit
            traceback.print_exc()
            error = f"an internal error, of which the terminal has more: {cause!r}"
        pipe.send(FitResult(snapshot, error, list(notices.messages)))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
