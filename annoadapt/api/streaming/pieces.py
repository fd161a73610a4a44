"""The pieces that an input is cut into."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from annoadapt._core.text.utf8 import count_lines
from annoadapt.corpus.io.decoding import split_block
from annoadapt.corpus.io.sources import display_name
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Record, Sentence
from annoadapt.errors import DataError

if TYPE_CHECKING:
    from annoadapt.corpus.reading import Reader

_PIECE_SENTENCES = 64
_PIECE_TEXT_BYTES = 2**14  # for parsing, which is slow enough to share out finely


class Lines(NamedTuple):
    """Whole lines of UTF-8."""

    block: bytes
    path: str
    line: int  # of the first, in its file
    number: int  # of the first, among all the input's lines
    segmented: bool = False  # words with spaces between them, not raw text

    def numbered(self) -> Iterator[tuple[int, str]]:
        return enumerate(split_block(self.block))


class SentenceBatch(NamedTuple):
    """Sentences that were read from a corpus file."""

    sentences: list[Sentence]
    number: int  # of the first, among all the input's sentences


class Rest(NamedTuple):
    """Markup and blank lines after the last sentence of a file."""

    block: bytes
    format: str
    last: list[Sentence]  # that sentence, if the file has one
    number: int


class Ending(NamedTuple):
    """The end of the input. An output that is a JSON array is closed after its `last` sentence."""

    last: list[Sentence]
    number: int  # of that sentence


class RunningText(NamedTuple):
    """Whole sentences of raw text: the fields of a pipeline's `Section`, and the file."""

    text: str
    number: int  # of the first character, in its file
    line: int  # among all the input's lines
    column: int
    new_paragraph: bool
    path: str


Piece = Lines | SentenceBatch | Rest | Ending | RunningText


def in_lines(
    blocks: Iterable[bytes], file: str, number: int, segmented: bool = False
) -> Generator[Piece, None, int]:
    line = 1
    for block in blocks:
        yield Lines(block, display_name(file), line, number + line - 1, segmented)
        line += count_lines(block)
    return number + line - 1


def in_batches(
    blocks: Iterable[bytes], file: str, reader: Reader, number: int
) -> Generator[Piece, None, int]:
    """A batch also ends with the last sentence that has arrived: the sender may be waiting for it."""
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
    last: list[Sentence] = []
    rests: list[tuple[str, str]] = []  # apart, since the last sentence may be on its way already
    for sentence in reader.read([(display_name(file), counted())], rests):
        batch.append(sentence)
        last = [sentence]
        if len(batch) == _PIECE_SENTENCES or is_latest(sentence):
            yield SentenceBatch(batch, number)
            batch, number = [], number + len(batch)
    if batch:
        yield SentenceBatch(batch, number)
    for text, format in rests:
        yield Rest(text.encode(), format, last, number + len(batch))
    return number + len(batch)


def with_ending(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """Elements of a JSON array that are no sentences wait until a sentence has opened the array."""
    ending, waiting = None, list[Rest]()
    for piece in pieces:
        if isinstance(piece, Rest) and ending is None and piece.block.lstrip().startswith(b","):
            waiting.append(piece)
            continue
        yield piece
        if isinstance(piece, SentenceBatch):
            ending = Ending(piece.sentences[-1:], piece.number + len(piece.sentences) - 1)
    if ending:
        yield from waiting
        yield ending
    elif waiting:
        elements = b"".join(each.block for each in waiting).lstrip()
        yield waiting[0]._replace(block=b"[" + elements[1:] + b"]\n")


def with_words(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """A block of blank lines joins the next, where CoNLL-U has a word to record them on."""
    held = b""
    for block in blocks:
        held += block
        if block.strip() or len(held) > _PIECE_TEXT_BYTES:
            yield held
            held = b""


def subdivide(block: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(block):
        stop = block.find(b"\n", start + _PIECE_TEXT_BYTES) + 1 or len(block)
        stop = stop if block[stop : stop + _PIECE_TEXT_BYTES].strip() else len(block)
        yield block[start:stop]
        start = stop


def peek_plain(
    blocks: Iterator[bytes], file: str, *, lenient: bool, raw: bool
) -> tuple[bool, Iterator[bytes]]:
    """Whether the input is lines without annotation, and all its blocks.

    In doubt, `lenient` says yes. `raw` also doubts annotation that a few lines of text can look like.
    """
    from annoadapt.corpus.sniffing.guess import sniff
    from annoadapt.corpus.sniffing.raw import is_annotated

    head, blank_lines, format = b"", 0, None
    while format is None:
        block = next(blocks, b"")
        if block and not head and not block.strip():
            blank_lines += block.count(b"\n")
            continue
        head += block
        lines = split_block(head)
        try:
            format = sniff(lines, file, not block or len(head) > _PIECE_TEXT_BYTES)
        except DataError:  # left for the reader to raise again, with the file's name
            tabbed = b"\t" in head and (not raw or sum(bool(line.strip()) for line in lines) > 1)
            format = "words" if lenient and not tabbed else "doubtful"
            if raw and format == "words" and sum(bool(line.strip()) for line in lines) > 2:
                notice(f"{display_name(file)}: read as raw text; if it is annotated, give --format")
    if raw and format not in ("words", "doubtful") and not is_annotated(format, lines):
        notice(f"{display_name(file)}: read as raw text; if it is annotated, give --format {format}")
        format = "words"
    return format == "words", chain(filter(None, [b"\n" * blank_lines + head]), blocks)
