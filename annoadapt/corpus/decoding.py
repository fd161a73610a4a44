"""The one way in for every reader: any supported bytes to lines of text."""

from __future__ import annotations

import codecs
from collections.abc import Iterator

from annoadapt.corpus.sources import PathLike, display_name, list_files, read_chunks
from annoadapt.errors import DataError


def read_blocks(path: PathLike, encoding: str | None = None) -> Iterator[bytes]:
    for file in list_files(path):
        decoder = codecs.getincrementaldecoder(encoding or "utf-8-sig")()
        rest = b""
        for chunk in read_chunks(file):
            try:
                data = rest + decoder.decode(chunk).encode()
            except UnicodeError:
                raise DataError("not UTF-8; name its encoding with --encoding", display_name(file)) from None
            cut = data.rfind(b"\n") + 1
            rest = data[cut:]
            if cut:
                yield data[:cut].replace(b"\r\n", b"\n")
        if rest:
            yield rest + b"\n"


def read_lines(path: PathLike, encoding: str | None = None) -> Iterator[str]:
    """Each line, without its line end."""
    for block in read_blocks(path, encoding):
        yield from block[:-1].decode().split("\n")
