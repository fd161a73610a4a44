"""One sentence, with whichever layers of annotation it has."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from operator import attrgetter
from typing import Any, NamedTuple

from annoadapt.corpus.layouts import CONLL_FORMATS, read_table
from annoadapt.corpus.table import WIDTH, ConllTable
from annoadapt.corpus.table import EmptyNode as EmptyNode
from annoadapt.corpus.table import Multiword as Multiword
from annoadapt.errors import DataError, UsageError

IN_MEMORY = "<memory>"  # the `Origin.path` of a sentence that no file had


class Bracket(NamedTuple):
    """A constituent or an entity over `words[start:end]`."""

    label: str
    start: int
    end: int


class Record(NamedTuple):
    """An `Origin.record`: the sentence as its file had it. Writers keep what has not changed."""

    text: str
    swapped: bool = False  # `tags` came from the second tag column
    before: str = ""  # lines without words, such as markup, that came before it
    after: str = ""  # the same after a file's last sentence
    layout: str = ""  # what its file's first lines said of all, such as the names of the columns
    first: bool = False  # the first sentence with that layout


class AsRead(list[Any]):
    """A layer that came with the file and may go unnoticed. Until edited, it holds only for `words`."""

    __slots__ = ("tags", "words")

    def __init__(
        self, items: Iterable[Any] = (), words: list[str] | None = None, tags: list[str] | None = None
    ) -> None:
        super().__init__(items)
        self.words, self.tags = words, tags  # the tags that spelled entities, for strict scores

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
    parsed: ConllTable | None = field(
        default=None, compare=False, repr=False
    )  # `table`, once decoded or edited

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        """An older pickle has no rows."""
        for name, value in {"parsed": None, **state[1]}.items():
            setattr(self, name, value)

    @property
    def table(self) -> ConllTable | None:
        """The sentence's rows, if its format is CoNLL. They are decoded on first use."""
        if self.format not in CONLL_FORMATS:
            return None
        if self.parsed is None and isinstance(self.record, Record):
            self.parsed = read_table(self.record.text, self.format, self.record.layout).interned()
        return self.parsed


_NO_TABLE = ConllTable()


@dataclass(slots=True)
class Sentence:
    """Words and their annotation. A missing layer is None.

    `tags` is the tag column in use (UPOS unless XPOS was asked for) and `other_tags` the other one.
    `heads` counts words from 1, with 0 for a root. `brackets` lists constituents parent first, left to
    right, without the root wrapper and without the tags' own nodes. `lemmas` and `feats` are spelled as in
    CoNLL-U. `entities` go from left to right and never overlap. These three take no part in `==`, and those
    from a file lapse when the words change. `offsets`, from `Model.process`, has each word's start and end in
    the text, in characters.

    The rest of CoNLL-U is read-only, and decoded on first use: `sent_id`, `text`, `comments`, `multiwords`,
    `spaces`, `misc`, and the enhanced graph in `deps` and `empty_nodes`. It goes with the `origin`.

    Sentences share their lists: derive a changed one with `dataclasses.replace`, which sets just the layers
    that it is given, or with `annoadapt.corpus.editing`, which keeps the rest in step.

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
    offsets: list[tuple[int, int]] | None = field(default=None, compare=False, repr=False)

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

    @property
    def entity_offsets(self) -> list[Bracket] | None:
        """The `entities`, with `start` and `end` in characters of the text. None without `offsets`."""
        if self.entities is None or (offsets := self.offsets) is None:
            return None
        return [Bracket(label, offsets[start][0], offsets[end - 1][1]) for label, start, end in self.entities]

    @property
    def comments(self) -> Sequence[str]:
        """The comment lines, each with its `#`."""
        return self._table(any_words=True).comments

    @property
    def sent_id(self) -> str | None:
        return self._table(any_words=True).sent_id

    @property
    def text(self) -> str | None:
        """The `# text` comment."""
        return self._table(any_words=True).text

    @property
    def multiwords(self) -> Mapping[int, Multiword]:
        """The multiword tokens, by the index of their first word."""
        return self._table().multiwords

    @property
    def spaces(self) -> Sequence[str] | None:
        """The white space after each word, which is "" inside a token. None if the file does not say."""
        return self._table().spaces

    @property
    def misc(self) -> Sequence[str] | None:
        """Each word's MISC, such as "Gloss=dog|SpaceAfter=No" or "_". None if no word has any."""
        return self._table().misc

    @property
    def deps(self) -> Sequence[str] | None:
        """Each word's enhanced dependencies, such as "2:nsubj|4:nsubj:xsubj". None without a graph."""
        return self._table().deps

    @property
    def empty_nodes(self) -> Sequence[EmptyNode]:
        return [EmptyNode(*row[:WIDTH]) for rows in self._table().nodes.values() for row in rows]

    def _table(self, any_words: bool = False) -> ConllTable:
        """After `replace(words=...)`, the rows describe other words."""
        table = self.origin and self.origin.table
        return table if table and (any_words or table.forms == list(self.words)) else _NO_TABLE

    def error(self, cause: str) -> DataError:
        """An error that names this sentence's file and line, where they are known."""
        if self.origin is None or self.origin.path == IN_MEMORY:
            return DataError(f"{cause} (in the sentence {' '.join(self.words)[:40]!r})")
        return DataError(cause, self.origin.path, self.origin.line)


_UNSET = dict.fromkeys(each.name for each in fields(Sentence))
_VALUES = attrgetter(*_UNSET)


def copy_of(sentence: Sentence) -> Sentence:
    """For a fast model to set its layers on: `replace` would take about as long as predicting them."""
    return Sentence(*_VALUES(sentence)) if type(sentence) is Sentence else replace(sentence)


def check_tag_column(name: str) -> None:
    if name not in ("upos", "xpos"):
        raise UsageError(f"there is no tag column {name!r}; choose upos or xpos")


def is_swapped(sentence: Sentence) -> bool:
    """Whether `tags` are the XPOS column, and `other_tags` the UPOS."""
    record = sentence.origin and sentence.origin.record
    return isinstance(record, Record) and record.swapped


def swap_tags(sentence: Sentence) -> Sentence:
    """Exchange `tags` and `other_tags`. The origin remembers it, so that each goes back to its column."""
    origin = sentence.origin
    if origin is not None and isinstance(origin.record, Record):
        origin = replace(origin, record=origin.record._replace(swapped=not origin.record.swapped))
    return replace(sentence, tags=sentence.other_tags, other_tags=sentence.tags, origin=origin)
