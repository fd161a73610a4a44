"""Jobs on a Dask cluster. docs/guides/scaling.md shows their use.

This process reads the inputs and writes the outputs, so the machines need no shared disk.
"""

from __future__ import annotations

import logging
import pickle
import threading
import uuid
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from annoadapt._version import VERSION
from annoadapt.api.inputs import PathLike
from annoadapt.api.streaming import Job
from annoadapt.api.streaming.pieces import Ending
from annoadapt.errors import DataError, UsageError
from annoadapt.integrations.resumable import Output, plan_outputs

try:
    from distributed import Client, Future, KilledWorker, WorkerPlugin, get_worker
except ImportError:
    raise UsageError(
        "running on a cluster needs Dask; install it with pip install 'annoadapt[dask]'"
    ) from None

__all__ = ["run_on_cluster"]

_PART_PIECES = 16  # 2 MB of text to segment, or about a thousand sentences
_PARTS_AHEAD = 3  # for each worker thread; bounds this process's memory

logger = logging.getLogger("annoadapt")


def run_on_cluster(job: Job, inputs: Sequence[PathLike], output_folder: PathLike, address: str) -> list[str]:
    """Give each input file an output of the same name in the folder, and return the outputs' paths.

    Each holds what `job.run` writes for that file. What an earlier call finished is not done again.
    """
    payload = pickle.dumps(job)
    outputs = plan_outputs(inputs, output_folder, VERSION.encode() + payload)
    if unfinished := [output for output in outputs if not output.is_finished()]:
        with _connected(address) as client, _installed(client, payload) as name:
            _JobRun(client, job, name).complete(unfinished)
    return [output.path for output in outputs]


class _JobRun:
    """Keeps the workers busy across file ends, and takes their results in order."""

    def __init__(self, client: Any, job: Job, name: str) -> None:
        self._client, self._job, self._name = client, job, name
        # A part and its future or, with None, the end of a file.
        self._pending: deque[tuple[Output, str, Any]] = deque()
        self._noticed: set[str] = set()

    def complete(self, outputs: Sequence[Output]) -> None:
        submitted = (entry for output in outputs for entry in self._submit(output))
        while True:
            try:
                self._pending.append(next(submitted))
            except (StopIteration, DataError) as stop:
                # Work before bad input is kept, and an earlier error is the one to report.
                self._collect(0)
                if isinstance(stop, DataError):
                    raise
                return
            self._collect(_PARTS_AHEAD * max(1, sum(self._client.nthreads().values())))

    def _submit(self, output: Output) -> Iterator[tuple[Output, str, Future[Any] | None]]:
        pieces = self._job.pieces([output.source])
        while part := list(islice(pieces, _PART_PIECES)):
            # The name fixes the stretch of input, should another run cut the file elsewhere.
            name = f"{part[0].number}-{sum(len(piece[0]) for piece in part)}"
            name += "-end" * isinstance(part[0], Ending)  # it has the last sentence's number too
            if not output.expect(name):
                yield output, name, self._client.submit(_process, self._name, pickle.dumps(part), pure=False)
        yield output, "", None

    def _collect(self, leave: int) -> None:
        while self._pending and (len(self._pending) > leave or _is_ready(self._pending[0][2])):
            output, name, future = self._pending.popleft()
            if future is None:
                output.assemble()
                continue
            data, notices = future.result()
            output.keep(name, data)
            for notice in notices:
                if notice not in self._noticed:
                    self._noticed.add(notice)
                    logger.warning("%s", notice)


def _is_ready(future: Any) -> bool:
    return future is None or bool(future.done())


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    remedy = "check the address and the cluster, then run the same command again: finished parts are kept"
    if not address:
        raise UsageError("the scheduler's address is empty; give one such as tcp://127.0.0.1:8786")
    try:
        client: Any = Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, RuntimeError) as error:
        raise DataError(f"cannot reach a Dask scheduler ({error}); {remedy}", address) from None
    try:
        with client:
            if not client.nthreads():
                logger.warning("%s has no workers yet; waiting for one", address)
            yield client
    except KilledWorker:
        raise DataError(f"one part brought down several workers; {remedy}", address) from None
    except (OSError, CancelledError) as error:
        raise DataError(f"lost the Dask cluster ({error}); {remedy}", address) from None


@contextmanager
def _installed(client: Any, payload: bytes) -> Iterator[str]:
    """The scheduler hands a plugin to every worker once, also to those that join later."""
    name = f"annoadapt-{uuid.uuid4().hex}"
    try:
        client.register_plugin(_JobHolder(payload), name=name)
        yield name
    finally:
        with suppress(Exception):  # the cluster may be what failed
            client.unregister_worker_plugin(name)


class _JobHolder(WorkerPlugin):
    """Holds the job on a worker, whose threads share its model."""

    def __init__(self, payload: bytes) -> None:
        self._payload, self._version = payload, VERSION

    def setup(self, worker: Any) -> None:
        self._lock = threading.Lock()
        self._job: Job | None = None

    def job(self) -> Job:
        # Not in `setup`, where loading would stall the worker's event loop and errors would get lost.
        if self._version != VERSION:
            raise UsageError(f"a worker has annoadapt {VERSION}; install {self._version} on every machine")
        with self._lock:
            if self._job is None:
                self._job, self._payload = pickle.loads(self._payload), b""
            return self._job


class _Notices(logging.Handler):
    """The warnings of one thread, to be shown where the user is."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:
            self.messages.append(record.getMessage())


def _process(name: str, part: bytes) -> tuple[bytes, list[str]]:
    holder = get_worker().plugins[name]
    assert isinstance(holder, _JobHolder)
    notices = _Notices()
    logger.addHandler(notices)
    try:
        return b"".join(map(holder.job().process, pickle.loads(part))), notices.messages
    finally:
        logger.removeHandler(notices)
