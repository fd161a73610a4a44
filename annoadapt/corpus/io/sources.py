"""Bytes from files, folders and standard input, decompressed."""

from __future__ import annotations

import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from itertools import chain
from typing import NamedTuple, cast

from annoadapt.corpus.io.compression import compression_of, decompress
from annoadapt.corpus.notices import notice
from annoadapt.errors import DataError

PathLike = str | os.PathLike[str]
CHUNK_BYTES = 2**17
JOURNAL = ".annoadapt-journal"  # in a folder whose files are being replaced

_HEAD_BYTES = 10  # enough for any signature or byte-order mark
_CLUTTER = re.compile(r"\..*|.*~|__MACOSX|Thumbs\.db|desktop\.ini", re.DOTALL)
_PAPERWORK = re.compile(r"(?i)(readme|licen[cs]e|copying|contributing)(\.\w+)?|stats\.xml|eval\.log")


class Source(NamedTuple):
    """An open input as chunks of decompressed bytes."""

    head: bytes  # the first chunk, long enough to hold a byte-order mark
    chunks: Iterator[bytes]  # all of them, `head` included
    live: bool  # a pipe or a terminal, where reading ahead could wait for ever


class SourceFile(NamedTuple):
    """A file of a corpus, as it was when it was read."""

    encoding: str
    stamp: tuple[int, int]


def file_stamp(path: str) -> tuple[int, int] | None:
    """The size and time of change of an ordinary file."""
    if path == "-" or not os.path.isfile(path):
        return None
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns


def display_name(path: str) -> str:
    return "<stdin>" if path == "-" else path


def list_files(path: PathLike) -> list[str]:
    """`path` itself or, for a folder, the files at any depth in it, in order of their paths."""
    name = os.fspath(path)
    if name == "-" or not os.path.isdir(name):
        return [name]
    if os.path.exists(os.path.join(name, JOURNAL)):
        cause = (
            "`migrate --in-place` was cut off here, or is still writing; running it again puts the files back"
        )
        raise DataError(cause, name)
    files = walk(name)
    paperwork = [file for file in files if _PAPERWORK.fullmatch(os.path.basename(file))]
    if len(files) == len(paperwork):
        raise DataError("the folder is empty: it has no files to read; check the path", name)
    if paperwork:
        notice(f"{name}: left out {', '.join(sorted({os.path.basename(file) for file in paperwork}))}")
    return [file for file in files if file not in paperwork]


def walk(root: str) -> list[str]:
    """Links are followed, and no folder is visited twice. Hidden and backup files are passed over."""
    files: list[str] = []
    folders, seen = [root], set()
    while folders:
        folder = folders.pop()
        if (real := os.path.realpath(folder)) in seen:
            continue
        seen.add(real)
        try:
            names = sorted(os.listdir(folder), reverse=True)
        except OSError as error:
            raise _cannot_read(error, folder) from None
        for path in (os.path.join(folder, name) for name in names if not _CLUTTER.fullmatch(name)):
            (folders if os.path.isdir(path) else files).append(path)
    return sorted(files, key=lambda file: file.split(os.sep))


@contextmanager
def open_source(path: str, limit_ratio: bool = False) -> Iterator[Source]:
    """Each chunk is what has arrived, so a line that was typed is passed on at once."""
    with _open(path) as stream:
        head, chunks = _with_head(_read(stream, path))
        if kind := compression_of(head):
            head, chunks = _with_head(decompress(chunks, kind, CHUNK_BYTES, limit_ratio))
        if compression_of(head) or (head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:100]):
            raise DataError("this is an archive, not text; unpack it and give its folder")
        yield Source(head, chunks, _is_live(stream))


@contextmanager
def _open(path: str) -> Iterator[BufferedIOBase]:
    if path == "-":
        if not hasattr(sys.stdin, "buffer"):
            raise DataError("there is no standard input to read; name a file")
        yield cast(BufferedIOBase, sys.stdin.buffer)
        return
    try:
        stream = open(path, "rb")  # noqa: SIM115 - errors of the caller's block are not errors of opening
    except OSError as error:
        raise _cannot_read(error, path) from None
    except ValueError:
        raise DataError("no file can have this name; check the path", ascii(path)) from None
    with stream:
        yield stream


def _read(stream: BufferedIOBase, path: str) -> Iterator[bytes]:
    try:
        while chunk := stream.read1(CHUNK_BYTES):
            yield chunk
    except OSError as error:
        raise _cannot_read(error, display_name(path)) from None


def _with_head(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= _HEAD_BYTES or b"\n" in chunk or b"\r" in chunk:
            break
    return head, chain([head], chunks)


def _is_live(stream: BufferedIOBase) -> bool:
    try:
        return not stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except (OSError, ValueError):
        return True


def _cannot_read(error: OSError, name: str) -> DataError:
    cause = "no such file" if isinstance(error, FileNotFoundError) else error.strerror or error
    return DataError(f"cannot read: {cause}; check the path", name)
