"""What all jobs share: reading, and running on threads with the output in order."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import BinaryIO

from annoadapt.api.streaming.pieces import Piece, in_batches, in_lines, peek_plain, subdivide, with_words
from annoadapt.corpus.io.decoding import read_blocks
from annoadapt.corpus.io.ordered import write_in_order
from annoadapt.corpus.io.sources import list_files
from annoadapt.corpus.per_file import PerFile, setting_for


@dataclass(frozen=True, kw_only=True)
class Job(ABC):
    """A command over a stream of files: how they are read, cut into pieces and processed."""

    encoding: PerFile = None
    format: PerFile = None
    skip_invalid: bool = False
    keep_function_tags: bool = False

    @abstractmethod
    def pieces(self, paths: Sequence[str]) -> Iterator[Piece]: ...

    @abstractmethod
    def process(self, piece: Piece) -> bytes: ...

    def run(self, paths: Sequence[str], stream: BinaryIO, jobs: int = 1) -> None:
        write_in_order(self.pieces(paths), self.process, stream, jobs)

    def _files(self, paths: Sequence[str]) -> Iterator[tuple[str, Iterator[bytes]]]:
        for file in chain.from_iterable(map(list_files, paths)):
            yield file, read_blocks(file, setting_for(file, self.encoding))

    def _corpus_pieces(
        self,
        paths: Sequence[str],
        tag_column: str,
        *,
        as_lines: Sequence[str] = (),
        lenient: bool = False,
        dense: bool = False,
        loose_heads: bool = False,
    ) -> Iterator[Piece]:
        """Batches of sentences, but lines for the formats in `as_lines` and, with any, for plain input.

        `dense` is for an output that has no place for a piece of blank lines alone.
        """
        from annoadapt.corpus.reading import Reader

        lines = sentences = 1
        for file, blocks in self._files(paths):
            format = setting_for(file, self.format)
            plain = format in as_lines
            if as_lines and format is None:
                plain, blocks = peek_plain(blocks, file, lenient=lenient, raw="text" in as_lines)
            if plain:
                blocks = chain.from_iterable(map(subdivide, with_words(blocks) if dense else blocks))
                segmented = format == "words" or "text" not in as_lines
                lines = yield from in_lines(blocks, file, lines, segmented)
                continue
            options = self.skip_invalid, tag_column, self.keep_function_tags, loose_heads
            sentences = yield from in_batches(
                blocks, file, Reader(format, *options, rewriting=True), sentences
            )
