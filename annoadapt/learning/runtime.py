"""Threads, shared results, progress and interruption: how work runs, never what it gives."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

from annoadapt.learning.cores import usable_jobs as usable_jobs

T = TypeVar("T")
R = TypeVar("R")

# Opens a bar with a title and a total; what it yields advances the bar.
Progress = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]

_BATCH_SENTENCES = 128


class Cancelled(BaseException):
    """Unwinds a thread whose run has been interrupted or has failed elsewhere."""


@contextmanager
def _no_progress(title: str, total: int) -> Iterator[Callable[[int], None]]:
    yield lambda done: None


@dataclass(frozen=True)
class Runtime:
    """The thread count, progress bars and cancellation of one run."""

    jobs: int = 1
    progress: Progress = _no_progress
    title: str = "training"
    _cancelled: threading.Event = field(default_factory=threading.Event)

    def titled(self, title: str) -> Runtime:
        return replace(self, title=title)

    def check(self) -> None:
        """Call between short pieces of work: only the main thread sees Ctrl-C by itself."""
        if self._cancelled.is_set():
            raise Cancelled

    def map(self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """`work` on each item, side by side, with the results in order."""
        items = list(items)

        def checked(item: T) -> R:
            self.check()
            return work(item)

        if self.jobs == 1 or len(items) < 2:
            return [checked(item) for item in items]
        from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

        with ThreadPoolExecutor(min(self.jobs, len(items))) as pool:
            try:
                futures = [pool.submit(checked, item) for item in items]
                wait(futures, return_when=FIRST_EXCEPTION)
            except BaseException:
                self._cancelled.set()
                raise
            if any(future.done() and future.exception() for future in futures):
                self._cancelled.set()
        for future in futures:
            error = future.exception()
            if error is not None and not isinstance(error, Cancelled):
                raise error
        return [future.result() for future in futures]

    def batches(
        self,
        work: Callable[[Sequence[T], Sequence[T] | None], Sequence[R]],
        sentences: Sequence[T],
        guides: Sequence[T] | None = None,
    ) -> list[R]:
        """`work(sentences, guides)` in batches of a fixed size, so that `jobs` cannot change the result."""

        def batch(start: int) -> Sequence[R]:
            span = slice(start, start + _BATCH_SENTENCES)
            return work(sentences[span], None if guides is None else guides[span])

        results = self.map(batch, range(0, len(sentences), _BATCH_SENTENCES))
        return [each for result in results for each in result]


class Memo:
    """Memoised results, the `size` last used if given. A thread waits only for another with the same key."""

    def __init__(self, size: int | None = None) -> None:
        self._size, self._lock = size, threading.Lock()
        self._entries: dict[Hashable, tuple[threading.Lock, list[Any]]] = {}

    def get(self, key: Hashable, work: Callable[[], T]) -> T:
        with self._lock:
            lock, result = self._entries[key] = self._entries.pop(key, (threading.Lock(), []))
            if self._size is not None and len(self._entries) > self._size:
                del self._entries[next(iter(self._entries))]
        with lock:
            if not result:
                result.append(work())
        return cast(T, result[0])
