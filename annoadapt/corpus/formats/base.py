"""What every file format provides, and what the formats share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import ClassVar

from annoadapt.corpus.alignment import has_space
from annoadapt.corpus.notices import notice
from annoadapt.corpus.notices import quote as quote
from annoadapt.corpus.sentence import Record as Record
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError
from annoadapt.limits import MAX_SENTENCE_CHARACTERS

POOL_SIZE = 2**18  # past this a pool starts again, so that streaming takes constant memory


class Pool(dict[str, str]):
    """Gives equal strings one object, which makes a corpus several times smaller."""

    def __missing__(self, text: str) -> str:
        if len(self) >= POOL_SIZE:
            self.clear()
        self[text] = text
        return text

    def share(self, texts: Iterable[str]) -> list[str]:
        return list(map(self.__getitem__, texts))


class Format(ABC):
    """Reads or writes one file. In both directions, `tags` is the first tag column."""

    name: ClassVar[str]
    layers: ClassVar[tuple[str, ...]] = ()  # the fields of a Sentence that it holds beside the words
    two_tag_columns: ClassVar[bool] = False  # always, even when one is empty
    by_line: ClassVar[bool] = False  # no blank line is needed between sentences
    layout = ""  # `Record.layout`: learned while a file is read, and set before a sentence is written

    def __init__(self) -> None:
        self.pool = Pool()
        self.path = ""  # of the file that is being read, for notices
        self.number = 1  # of the sentence that is being written
        self.new_trees = False  # the dependency trees that are written replace those of the source
        self.loose_heads = False  # heads that are no tree are read as none
        self._noticed: set[str] = set()

    def start_file(self) -> None:
        self.layout = type(self).layout

    def header(self) -> str:
        """The lines that declare the layout of the sentence that was last rendered."""
        return ""

    def enclose(self, text: str, first: bool) -> str:
        """A rendered sentence with the lines around it, as the output's `first` one or as a later one."""
        return text

    def ending(self) -> str:
        """What closes an output after the sentence that was last enclosed, such as a JSON array's bracket."""
        return ""

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        """The text of each sentence, after the number of its first line."""
        for number, line in enumerate(lines, 1):
            if line and not line.isspace():
                yield number, line

    @abstractmethod
    def parse(self, text: str) -> Sentence:
        """A DataError's line counts from 0 within `text`. A sentence without words is no sentence."""

    @abstractmethod
    def render(self, sentence: Sentence, source: str | None) -> str:
        """The sentence with its line ends. `source` is its earlier text, if that was in this format."""

    def adopt(self, record: Record, format: str) -> str | None:
        """A sentence's text in `format` as a `source` for this format, if anything carries over."""
        return record.text if format == self.name else None

    def hold_back(self, sentence: Sentence, source: str | None) -> bool:
        """Whether the way to write this sentence depends on later ones. Called before `render`."""
        return False

    def reads_back(self, text: str, words: list[str], tags: list[str]) -> bool:
        try:
            return self.parse(text) == Sentence(words=words, tags=tags)
        except DataError:
            return False

    def notice(self, message: str) -> None:
        """Warn once for the file."""
        if message not in self._noticed:
            self._noticed.add(message)
            notice(message)

    def refuse(self, sentence: Sentence, what: str) -> DataError:
        return sentence.error(f"the {self.name} format cannot hold {what}; write jsonl instead")

    def required_tags(self, sentence: Sentence, tags: list[str] | None) -> list[str]:
        if tags is None:
            raise sentence.error(
                f"the {self.name} format needs tags, and there are none; write words instead"
            )
        return tags

    def check_cells(self, sentence: Sentence, items: list[str], kind: str) -> None:
        """For columns that are set off by tabs."""
        if has_space(items):
            for item in items:
                if item != item.strip() or any(each in item for each in "\t\n\r"):
                    raise self.refuse(sentence, f"the white space in the {kind} {quote(item)}")

    def check_unspaced(self, sentence: Sentence, items: list[str], kind: str) -> None:
        if has_space(items):
            bad = next(item for item in items if item.split() != [item])
            raise self.refuse(sentence, f"the {kind} {quote(bad)}, which has white space in it")


def split_paragraphs(
    lines: Iterable[str], comments: bool = False, start: int = 1
) -> Iterator[tuple[int, str]]:
    """Runs of lines between blank ones. With `comments`, a run of comments alone joins the next run."""
    held: list[str] = []
    first = size = 0
    has_rows = False
    for number, line in enumerate(lines, start):
        if line and not line.isspace():
            if not held:
                first = number
            has_rows = has_rows or not (comments and line.lstrip().startswith("#"))
        elif has_rows:
            yield first, "\n".join(held)
            held, size, has_rows = [], 0, False
            continue
        elif not held:
            continue
        held.append(line)
        size += len(line) + 1
        if size > MAX_SENTENCE_CHARACTERS:
            raise oversized(first, "put a blank line after each sentence")
    if held:
        yield first, "\n".join(held)


def oversized(line: int, remedy: str) -> DataError:
    cause = f"this sentence runs past the limit of {MAX_SENTENCE_CHARACTERS:,} characters; {remedy}"
    return DataError(cause, None, line)
