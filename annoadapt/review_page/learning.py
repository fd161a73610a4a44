"""When the migration is refitted, and the latest snapshot of it."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from annoadapt.errors import DataError, UsageError
from annoadapt.review_page.project import CACHE, Project, write_file
from annoadapt.review_page.snapshot import Snapshot
from annoadapt.review_page.worker import FitWorker


class ScheduleConfig(NamedTuple):
    """A refit starts after enough further sentences, or in a pause."""

    share: float = 0.2  # of the revised sentences
    most_sentences: int = 20
    pause: float = 20.0  # seconds


CONFIG = ScheduleConfig()


class BackgroundLearning:
    """A thread that waits for the worker. `lock` guards the project, and is free while the worker runs."""

    def __init__(
        self, project: Project, lock: threading.RLock, jobs: int | None, on_snapshot: Callable[[], None]
    ) -> None:
        self._project, self._on_snapshot = project, on_snapshot
        self._changed = threading.Condition(lock)
        self._worker = FitWorker(project, jobs)
        self._cache = project.folder / CACHE / "snapshot"
        self.snapshot = self._cached()
        self.fits = 0  # snapshots so far
        self.error: str | None = None
        self.notices: list[str] = []
        self.export: dict[str, Any] | None = None  # the last one's `path`, `state`, and `error` or `notices`
        self._running, self._closed = False, False
        self._due: float | None = None if self.is_current else 0.0
        self._thread = threading.Thread(target=self._run, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._worker.close()

    @property
    def is_current(self) -> bool:
        return self.snapshot is not None and self.snapshot.summary["stamp"] == self._project.stamp()

    @property
    def is_busy(self) -> bool:
        return self._running or self._exporting or (self._due is not None and self._due <= time.monotonic())

    def schedule(self, now: bool = False) -> None:
        """To be called when the project has changed."""
        with self._changed:
            summary: dict[str, Any] = (
                self.snapshot.summary if self.snapshot else {"learned": (), "revised": 0}
            )
            further = len(self._project.checked.sentences.keys() ^ set(summary["learned"]))
            enough = min(CONFIG.most_sentences, max(1, CONFIG.share * summary["revised"]))
            asked = now or self._due == 0
            self._due = 0.0 if asked else time.monotonic() + CONFIG.pause * (further < enough)
            self._changed.notify()

    def start_export(self, path: str) -> None:
        with self._changed:
            if self._exporting:
                raise UsageError("an export is under way; wait for it to end")
            self.export = {"path": path, "state": "running"}
            self._changed.notify()

    @property
    def _exporting(self) -> bool:
        return self.export is not None and self.export["state"] == "running"

    def _cached(self) -> Snapshot | None:
        with suppress(OSError, ValueError, KeyError):
            found = Snapshot(self._cache.read_bytes())
            if found.summary["stamp"]["corpora"] == self._project.stamp()["corpora"]:
                return found
        return None

    def _run(self) -> None:
        while True:
            with self._changed:
                while not (self.is_busy or self._closed):
                    self._changed.wait(None if self._due is None else self._due - time.monotonic())
                if self._closed:
                    return
                export = self.export if self._exporting else None
                self._running, self._due = True, None
            data, error, notices = self._worker.run(export["path"] if export else None)
            snapshot = Snapshot(data) if data else None
            if data:
                with suppress(DataError):  # without it, the next start only takes longer
                    write_file(self._cache, data)
            with self._changed:
                if export:
                    export.update(state="failed" if error else "done", error=error, notices=notices)
                else:
                    self.error, self.notices = error, notices or self.notices
                if snapshot:
                    self.snapshot, self.fits, self.error = snapshot, self.fits + 1, None
                    self._on_snapshot()
                if (snapshot or export) and not self.is_current:
                    self.schedule()
                self._running = False
