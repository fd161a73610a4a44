"""Atomic output: files that appear whole or not at all, and checks of output paths before any work."""

from __future__ import annotations

import errno
import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from threading import Thread
from typing import BinaryIO, cast

from annoadapt.corpus.io.edits import protect, replace_keeping_edits
from annoadapt.corpus.io.sources import PathLike, walk
from annoadapt.errors import DataError, UsageError

_EAGER_BYTES = 2**23


@contextmanager
def atomic_output(path: PathLike | None, *, compress: bool = True) -> Iterator[BinaryIO]:
    """A binary stream whose content replaces `path` when the block ends without an error.

    None and "-" are standard output. Devices and pipes are written in place. A name that ends in .gz, .xz
    or .bz2 is compressed. A closed pipe stays a BrokenPipeError; other failures become a DataError.
    """
    name = "-" if path is None else os.fspath(path)
    try:
        if name == "-":
            sys.stdout.flush()
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
            return
        with (
            open(name, "ab") if _is_stream(name) else _replacement(name) as stream,
            _compressed(stream, name if compress else "") as packed,
        ):
            yield packed
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _cannot_write(error, "<stdout>" if name == "-" else name) from None


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None] = ()) -> None:
    """Raise DataError now for an output that would fail, or destroy something, after the work is done.

    From here on, a person's edits to these outputs are kept (see `edits.protect`).
    """
    sources = [os.fspath(path) for path in inputs if path is not None]
    earlier: list[str] = []
    names = [os.fspath(path) for path in outputs if path is not None]
    if sources.count("-") > 1 or names.count("-") > 1:
        raise UsageError("standard input and output can each serve one file only; name the others")
    for name in names:
        if name == "-" or _is_stream(name):
            continue
        if any(_same_file(name, other) for other in earlier):
            raise DataError("two outputs have this path; give each its own", name)
        earlier.append(name)
        for source in sources:
            _check_apart(name, source)
        try:
            stream, temporary = _create_beside(_destination(name))
            stream.close()
            os.unlink(temporary)
        except OSError as error:
            raise _cannot_write(error, name) from None
        protect(name)


def _check_apart(output: str, source: str) -> None:
    if source != "-" and os.path.isdir(source):
        folder = os.path.join(os.path.realpath(source), "")
        if os.path.realpath(output).startswith(folder) or any(
            _same_file(output, file) for file in walk(source)
        ):
            raise DataError(f"the output is inside the input folder {source}; write it elsewhere", output)
    elif _is_standard_input(output) if source == "-" else _same_file(output, source):
        raise DataError("the output is also an input, which it would overwrite; choose another path", output)


def _is_standard_input(name: str) -> bool:
    try:
        return os.path.samestat(os.stat(name), os.fstat(sys.stdin.fileno()))
    except (OSError, ValueError, AttributeError):
        return False


def _same_file(first: str, second: str) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def _is_stream(name: str) -> bool:
    """Whether a rename onto `name` would replace something that is no ordinary file."""
    if name in ("/dev/stdout", "/dev/stderr") or name.startswith("/dev/fd/"):
        return True
    try:
        mode = os.stat(name).st_mode
    except OSError:
        return False
    return not stat.S_ISREG(mode) and not stat.S_ISDIR(mode)


def _destination(name: str) -> str:
    """A link stays a link: the file that it points to is replaced."""
    target = os.path.realpath(name)
    if os.path.isdir(target) or name.endswith(("/", os.sep)):
        raise IsADirectoryError(errno.EISDIR, "it is a folder")
    with suppress(FileNotFoundError):
        os.stat(target)  # fails for a name that is too long, or a loop of links
        if not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "the file is read-only")
    return target


class _EagerFile(io.BufferedWriter):
    """Has the disk take a long output while the rest is made, so that the last fsync has little to do."""

    _synced = 0
    _syncing: Thread | None = None
    _failure: OSError | None = None

    def flush(self) -> None:
        super().flush()
        if self.tell() - self._synced >= _EAGER_BYTES and not (self._syncing and self._syncing.is_alive()):
            self._synced, self._syncing = self.tell(), Thread(target=self._sync)
            self._syncing.start()

    def settle(self) -> None:
        """Return once all is on the disk. Only one fsync is told of a failed write, so each counts."""
        super().flush()
        self._synced = self.tell()
        self._sync()
        if self._syncing:
            self._syncing.join()
        if self._failure:
            raise self._failure

    def _sync(self) -> None:
        try:
            os.fsync(self.fileno())
        except OSError as error:
            self._failure = error
        except ValueError:
            pass  # the output was given up, and is closed


def _create_beside(target: str) -> tuple[_EagerFile, str]:
    # Not mkstemp, whose files only their owner can read.
    folder, base = os.path.split(target)
    temporary = os.path.join(folder, f".{base[:40]}.{os.urandom(6).hex()}.part")
    return _EagerFile(io.FileIO(temporary, "xb")), temporary


@contextmanager
def _replacement(name: str) -> Iterator[BinaryIO]:
    target = _destination(name)
    stream, temporary = _create_beside(target)
    try:
        with stream:
            with suppress(OSError):  # there is no earlier file, or its file system has no modes
                os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
            yield stream
            stream.settle()
        replace_keeping_edits(temporary, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(temporary)
        raise
    with suppress(OSError):  # Windows and some network file systems cannot sync a folder
        descriptor = os.open(os.path.dirname(target), os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _compressed(stream: BinaryIO, name: str) -> Iterator[BinaryIO]:
    suffix = os.path.splitext(name)[1].lower()
    if suffix == ".gz":
        import gzip

        # Without a name or a time, the same content gives the same bytes.
        packed = cast(BinaryIO, gzip.GzipFile("", "wb", 6, stream, mtime=0))
    elif suffix == ".xz":
        import lzma

        packed = cast(BinaryIO, lzma.LZMAFile(stream, "wb"))  # noqa: SIM115
    elif suffix == ".bz2":
        import bz2

        packed = cast(BinaryIO, bz2.BZ2File(stream, "wb"))
    else:
        yield stream
        return
    with packed:
        yield packed


def _cannot_write(error: OSError, name: str) -> DataError:
    if error.errno == errno.ENOENT:
        return DataError("cannot write: the folder does not exist; create it or choose another path", name)
    full = error.errno in (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))
    remedy = "free some space or choose another disk" if full else "choose another path"
    return DataError(f"cannot write: {error.strerror or error}; {remedy}", name)
