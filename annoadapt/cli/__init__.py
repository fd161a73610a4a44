"""The `annoadapt` command: a module for each subcommand, each importing its work only when it runs."""

from __future__ import annotations

import gc
import io
import logging
import os
import signal
import sys
from types import FrameType
from typing import NoReturn

from annoadapt.cli.running import discard_output, try_shortcut
from annoadapt.errors import AnnoadaptError, UsageError


class _NoticePrinter(logging.Handler):
    """Says each warning once. Looks standard error up each time, since a progress bar may stand in for it."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message not in self._said:
            self._said.add(message)
            print(message, file=sys.stderr)


def _interrupt(number: int, frame: FrameType | None) -> NoReturn:
    raise SystemExit(128 + number)  # unwinding removes unfinished outputs


def main() -> None:
    # Nothing here multiplies matrices, and starting NumPy's thread pool takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Modules and corpora are many objects and hardly any garbage, so collecting often only costs time.
    gc.set_threshold(50_000)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    signal.signal(signal.SIGTERM, _interrupt)
    logger = logging.getLogger("annoadapt")
    logger.handlers, logger.propagate = [_NoticePrinter()], False
    logger.setLevel(logging.INFO)
    try:
        if not try_shortcut(sys.argv[1:]):
            from annoadapt.cli.commands import app

            try:
                app(prog_name="annoadapt")
            finally:
                sys.stdout.flush()  # so that a full disk is reported here
    except KeyboardInterrupt:
        sys.exit(130)
    except AnnoadaptError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except OSError as error:
        discard_output()
        sys.exit(f"error: {error}")
    except MemoryError:
        sys.exit("error: out of memory; use a smaller input or fewer --jobs")
    finally:
        gc.freeze()  # spares the interpreter a last collection of all that is about to go anyway
