"""Output that is made on threads and written in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING, BinaryIO, TypeVar

from annoadapt.errors import DataError

if TYPE_CHECKING:
    from concurrent.futures import Future

T = TypeVar("T")


def write_in_order(pieces: Iterator[T], process: Callable[[T], bytes], stream: BinaryIO, jobs: int) -> None:
    """Each piece is written as soon as it is ready, so a program that waits for an answer gets one."""

    def write(data: bytes) -> None:
        stream.write(data)
        stream.flush()

    # A short input is done before threads would have started.
    for piece in islice(pieces, None if jobs == 1 else 1):
        write(process(piece))
    if (second := next(pieces, None)) is None:
        return
    from concurrent.futures import ThreadPoolExecutor

    # This thread may be waiting for input, so another one writes.
    workers, writer = ThreadPoolExecutor(jobs), ThreadPoolExecutor(1)
    pending: deque[Future[None]] = deque()

    def write_after(earlier: Future[None] | None, work: Future[bytes]) -> None:
        if earlier is not None:
            earlier.result()  # nothing is written past a failure
        write(work.result())

    try:
        for piece in chain([second], pieces):
            work = workers.submit(process, piece)
            pending.append(writer.submit(write_after, pending[-1] if pending else None, work))
            while pending and (len(pending) > 2 * jobs or pending[0].done()):
                pending.popleft().result()
    except DataError:
        while pending:  # what came before the bad input is written, as it is on one thread
            pending.popleft().result()
        raise
    else:
        while pending:
            pending.popleft().result()
    finally:
        workers.shutdown(wait=False, cancel_futures=True)
        writer.shutdown(cancel_futures=True)
