"""Bytes from files, folders and standard input, decompressed."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator

from annoadapt.errors import DataError

PathLike = str | os.PathLike[str]
CHUNK_BYTES = 2**17


def display_name(path: str) -> str:
    return "<stdin>" if path == "-" else path


def list_files(path: PathLike) -> list[str]:
    name = os.fspath(path)
    if name == "-" or not os.path.isdir(name):
        return [name]
    return sorted(os.path.join(folder, file) for folder, _, files in os.walk(name) for file in files)


def read_chunks(path: str) -> Iterator[bytes]:
    try:
        stream = sys.stdin.buffer if path == "-" else open(path, "rb")
        while chunk := stream.read1(CHUNK_BYTES):
            yield chunk
    except OSError as error:
        raise DataError(f"cannot read: {error.strerror}; check the path", display_name(path)) from None
