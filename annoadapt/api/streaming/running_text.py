"""Running text in pieces of whole sentences, for a pipeline model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from annoadapt.api.streaming.pieces import Lines, Piece, RunningText
from annoadapt.corpus.io.sources import display_name

if TYPE_CHECKING:
    from annoadapt.tasks.pipeline.tokenizer import Section, TextTokenizer


def in_sections(pieces: Iterable[Piece], tokenizer: TextTokenizer, lines: bool) -> Iterator[Piece]:
    """The pieces, with those of raw lines cut anew. A paragraph ends with its file."""
    file: _HeldText | None = None
    for piece in pieces:
        if file is not None and not (isinstance(piece, Lines) and piece.line > 1):
            yield from file.cut(complete=True)
            file = None
        if isinstance(piece, Lines):
            file = file or _HeldText(piece, tokenizer, lines)
            yield from file.add(piece.block.decode())
        else:
            yield piece
    if file is not None:
        yield from file.cut(complete=True)


class _HeldText:
    """Holds back the end of what has been read, until it is known to end a sentence."""

    def __init__(self, first: Lines, tokenizer: TextTokenizer, lines: bool) -> None:
        self._path, self._line = first.path, first.number
        self._tokenizer, self._lines = tokenizer, lines
        self._held: list[str] = []
        self._last: Section | None = None

    def add(self, text: str) -> Iterator[RunningText]:
        self._held.append(text)
        # The sender on standard input may be waiting for what it has finished.
        if self._path == display_name("-") and self._is_finished():
            yield from self.cut(complete=True)
        elif not text.isspace():
            yield from self.cut(complete=False)

    def cut(self, complete: bool) -> Iterator[RunningText]:
        from annoadapt.tasks.pipeline.tokenizer import Section

        text, done = "".join(self._held), 0
        for piece in self._tokenizer.sections(text, self._lines, complete=complete):
            self._last = self._last.following(piece) if self._last else Section(piece, line=self._line)
            done += len(piece)
            yield RunningText(*self._last, self._path)
        self._held = [text[done:]]

    def _is_finished(self) -> bool:
        end = "".join(self._held[-2:])
        return not end.isspace() and (self._lines or end[len(end.rstrip()) :].count("\n") > 1)
