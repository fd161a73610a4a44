"""The pieces that an input is cut into."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.sources import display_name

_PIECE_SENTENCES = 64
_PIECE_TEXT_BYTES = 2**14  # for parsing, which is slow enough to share out finely


class Lines(NamedTuple):
    """Whole lines of UTF-8."""

    block: bytes
    path: str
    line: int  # of the first, in its file
    number: int  # of the first, among all the input's lines

    def numbered(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.block.decode().split("\n")[:-1])


class Batch(NamedTuple):
    sentences: list[Sentence]
    number: int  # of the first, among all the input's sentences


Piece = Lines | Batch


def in_lines(blocks: Iterable[bytes], file: str, number: int) -> Generator[Piece, None, int]:
    line = 1
    for block in blocks:
        yield Lines(block, display_name(file), line, number + line - 1)
        line += block.count(b"\n")
    return number + line - 1


def in_batches(
    blocks: Iterable[bytes], read: Callable[[Iterator[bytes]], Iterator[Sentence]], number: int
) -> Generator[Piece, None, int]:
    """A batch also ends with the last sentence that has arrived: the sender may be waiting for it."""
    from annoadapt.corpus.format import Record

    arrived = 0

    def counted() -> Iterator[bytes]:
        nonlocal arrived
        for block in blocks:
            arrived += block.count(b"\n")
            yield block

    def is_latest(sentence: Sentence) -> bool:
        origin = sentence.origin
        assert origin is not None and isinstance(origin.record, Record)
        return origin.line + origin.record.text.count("\n") + 1 >= arrived  # + 1: the blank line after it

    batch: list[Sentence] = []
    for sentence in read(counted()):
        batch.append(sentence)
        if len(batch) == _PIECE_SENTENCES or is_latest(sentence):
            yield Batch(batch, number)
            batch, number = [], number + len(batch)
    if batch:
        yield Batch(batch, number)
    return number + len(batch)


def subdivide(block: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(block):
        stop = block.find(b"\n", start + _PIECE_TEXT_BYTES) + 1 or len(block)
        yield block[start:stop]
        start = stop


def peek(blocks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The first block that is not blank, and all the blocks."""
    blank_lines = 0
    for block in blocks:
        if block.strip():
            return block, chain([b"\n" * blank_lines + block], blocks)
        blank_lines += block.count(b"\n")
    return b"", iter([b"\n" * blank_lines] if blank_lines else [])
