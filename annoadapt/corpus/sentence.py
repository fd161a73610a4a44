"""One sentence, with whichever layers of annotation it has."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from annoadapt.errors import DataError


class Bracket(NamedTuple):
    """A constituent over `words[start:end]`."""

    label: str
    start: int
    end: int


@dataclass(slots=True)
class Origin:
    """Where a sentence was read, and what its format needs to write untouched fields back."""

    path: str
    line: int
    format: str
    record: object = None


@dataclass(slots=True)
class Sentence:
    """Words and their annotation. A missing layer is None.

    `tags` is the tag column in use (UPOS unless XPOS was asked for) and `other_tags` the other one.
    `heads` counts words from 1, with 0 for a root. `brackets` lists constituents parent first, left to
    right, without the root wrapper and without the tags' own nodes.

    Sentences share their lists: derive a changed one with `dataclasses.replace`.
    """

    words: list[str]
    tags: list[str] | None = None
    heads: list[int] | None = None
    labels: list[str] | None = None
    brackets: list[Bracket] | None = None
    other_tags: list[str] | None = None
    origin: Origin | None = field(default=None, compare=False, repr=False)

    @property
    def characters(self) -> str:
        """The text without any white space: what two segmentations of a sentence have in common."""
        return "".join("".join(self.words).split())

    def error(self, cause: str) -> DataError:
        """An error that names this sentence's file and line, where they are known."""
        if self.origin is None:
            return DataError(f"{cause} (in the sentence {' '.join(self.words)[:40]!r})")
        return DataError(cause, self.origin.path, self.origin.line)
