"""One sentence, with whichever layers of annotation it has."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from operator import attrgetter
from typing import Any, NamedTuple

from annoadapt.errors import DataError


class Bracket(NamedTuple):
    """A constituent or an entity over `words[start:end]`."""

    label: str
    start: int
    end: int


class Multiword(NamedTuple):
    """A token that is written as one and annotated as several words, like `du` for `de le`."""

    end: int  # the index after its last word
    form: str


class Record(NamedTuple):
    """An `Origin.record`: the sentence as its file had it. Writers parse it again to see what changed."""

    text: str
    swapped: bool = False  # `tags` came from the second tag column
    before: str = ""  # lines without words, such as markup, that came before it
    after: str = ""  # the same after a file's last sentence
    layout: str = ""  # what its file's first lines said of all, such as the names of the columns
    first: bool = False  # the first sentence with that layout


class AsRead(list[Any]):
    """A layer that came with the file and may go unnoticed. Until edited, it holds only for `words`."""

    __slots__ = ("words",)

    def __init__(self, items: Iterable[Any] = (), words: list[str] | None = None) -> None:
        super().__init__(items)
        self.words = words

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, value)
        self.words = None


def is_stale(layer: object, words: list[str]) -> bool:
    return type(layer) is AsRead and layer.words not in (None, words) and layer.words != list(words)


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
    right, without the root wrapper and without the tags' own nodes. `lemmas` and `feats` are spelled as in
    CoNLL-U. `entities` go from left to right and never overlap. These three take no part in `==`, and those
    from a file lapse when the words change.

    Sentences share their lists: derive a changed one with `dataclasses.replace`.

    Examples
    --------
    >>> Sentence(["Dogs", "bark"], tags=["NOUN", "VERB"], heads=[2, 0]).characters
    'Dogsbark'
    """

    words: list[str]
    tags: list[str] | None = None
    heads: list[int] | None = None
    labels: list[str] | None = None
    brackets: list[Bracket] | None = None
    other_tags: list[str] | None = None
    origin: Origin | None = field(default=None, compare=False, repr=False)
    lemmas: list[str] | None = field(default=None, compare=False, repr=False)
    feats: list[str] | None = field(default=None, compare=False, repr=False)
    entities: list[Bracket] | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.lemmas is not None and is_stale(self.lemmas, self.words):
            self.lemmas = None
        if self.feats is not None and is_stale(self.feats, self.words):
            self.feats = None
        if self.entities is not None and is_stale(self.entities, self.words):
            self.entities = None

    def __setstate__(self, state: tuple[dict[str, Any] | None, dict[str, Any]]) -> None:
        """An older pickle lacks the newer layers."""
        for name, value in {**_UNSET, **(state[0] or {}), **state[1]}.items():
            setattr(self, name, value)

    @property
    def characters(self) -> str:
        """The text without any white space: what two segmentations of a sentence have in common."""
        return "".join("".join(self.words).split())

    def error(self, cause: str) -> DataError:
        """An error that names this sentence's file and line, where they are known."""
        if self.origin is None:
            return DataError(f"{cause} (in the sentence {' '.join(self.words)[:40]!r})")
        return DataError(cause, self.origin.path, self.origin.line)


_UNSET = dict.fromkeys(each.name for each in fields(Sentence))
_VALUES = attrgetter(*_UNSET)


def copy_of(sentence: Sentence) -> Sentence:
    """For a fast model to set its layers on: `replace` would take about as long as predicting them."""
    return Sentence(*_VALUES(sentence)) if type(sentence) is Sentence else replace(sentence)
