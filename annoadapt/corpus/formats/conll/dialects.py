"""CoNLL-U Plus, CoNLL-2009 and the short layouts. Each is written back with its own columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

from annoadapt.corpus import layouts
from annoadapt.corpus.formats.base import split_paragraphs
from annoadapt.corpus.formats.conll.conllu import ConllU
from annoadapt.corpus.formats.tag_sets import SPAN_TAG, looks_like_tag
from annoadapt.corpus.layers import LAYERS
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import COLUMNS, EMPTY, FORM, ConllTable, Row
from annoadapt.errors import DataError

NAME_THE_COLUMNS = "name its columns in a first line such as '# global.columns = ID FORM UPOS HEAD DEPREL'"
HEAD_CELL = re.compile(r"-?[0-9]+|_")
CORENLP = "ID FORM LEMMA UPOS ? HEAD DEPREL"  # "?" is a column that is only kept
MALT = "FORM UPOS HEAD DEPREL"


class Dialect(ConllU):
    """A CoNLL format with other columns than the usual ten."""

    two_tag_columns = False
    addable: ClassVar[tuple[str, ...]] = ("HEAD", "DEPREL")  # columns that are appended when needed

    def __init__(self) -> None:
        super().__init__()
        self._added: list[str] = []

    def _names(self, text: str) -> list[str]:
        return layouts.column_names(self.name, self.layout, text)

    def _table(self, text: str) -> ConllTable:
        return layouts.read_table(text, self.name, self.layout)

    def _text(self, table: ConllTable, sentence: Sentence, source: str) -> str:
        names = self._names(source)
        wanted = {each.column for each in LAYERS if getattr(sentence, each.name) is not None}
        if "DEPREL" in wanted:
            wanted.add("HEAD")
        self._added = [name for name in self.addable if name in {*wanted, *self._added} - {*names}]
        return layouts.write_columns(table, names + self._added)

    def _adopt(self, table: ConllTable) -> ConllTable:
        return table if self.two_tag_columns else ConllTable(words=table.words)

    def _describe(self, table: ConllTable) -> None:
        """These need no comments."""


class ConllUPlus(Dialect):
    """CoNLL-U Plus, whose `# global.columns` line names its columns."""

    name = "conllup"
    two_tag_columns = True
    addable = tuple(name for name in COLUMNS if name in {each.column for each in LAYERS})
    layout = "# global.columns = " + " ".join(COLUMNS)

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        for number, text in split_paragraphs(lines, comments=True):
            rows = text.split("\n")
            for index, line in enumerate(rows if "global.columns" in text else ()):
                if layouts.HEADER.match(line):
                    self._declare(line.strip(), number + index)
                    rows[index] = ""
            text = "\n".join(rows)
            if text.strip():
                yield number + len(text) - len(text.lstrip("\n")), text.lstrip("\n")

    def _declare(self, line: str, number: int) -> None:
        self.layout = line
        names = self._names("")
        if "FORM" not in names or any(names.count(name) > 1 for name in COLUMNS):
            raise DataError("global.columns must name FORM, and no column twice; correct it", line=number)

    def header(self) -> str:
        return " ".join([self.layout, *self._added]) + "\n"


class Conll2009(Dialect):
    """A predicted column, such as PPOS, stands in where the gold one is empty."""

    name = "conll2009"
    layers = ("tags", "heads", "labels", "lemmas", "feats")

    def _with_words(self, table: ConllTable, sentence: Sentence) -> ConllTable:
        """The unused one of each pair of columns was for the old words, and must not stand in."""
        new = super()._with_words(table, sentence)
        for row in new.words:
            row[len(COLUMNS) : len(COLUMNS) + len(self.layers)] = [EMPTY] * len(self.layers)
        return new


class CoreNlp(Dialect):
    """Numbered rows of three to seven columns. The first sentence shows which they are."""

    name = "corenlp"
    layers = ("tags", "heads", "labels", "lemmas")
    layout = CORENLP

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        known = False
        for number, text in super().split(lines):
            if not known and (rows := layouts.word_rows(text)):
                layout = short_layout(rows) or short_layout(rows, insist=True)
                if layout is None:
                    raise DataError(f"what the columns are cannot be told; {NAME_THE_COLUMNS}", line=number)
                self.layout, known = layout, True
            yield number, text


class Malt(Dialect):
    """Malt-TAB: a word, its tag, its head and perhaps its label."""

    name = "malt"
    layers = ("tags", "heads", "labels")
    layout = MALT

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        for index, (number, text) in enumerate(split_paragraphs(lines)):
            if not index:
                width = len(layouts.cells_of(text.partition("\n")[0]))
                self.layout = " ".join(MALT.split()[: max(width, 2)])
            yield number, text


def short_layout(rows: Sequence[Row], insist: bool = False) -> str | None:
    """The columns of numbered rows that are too short for CoNLL-X, if their content shows them.

    To `insist` gives the commonest layout of that width where the content shows nothing.
    """
    width = len(rows[0])
    if not 3 <= width <= 7:
        return None
    columns = list(zip(*(row for row in rows if len(row) == width), strict=True))
    numbers = [all(map(str.isdigit, column)) for column in columns]
    spans = [all(map(SPAN_TAG.fullmatch, column)) for column in columns]
    tags = [
        not span and 2 * sum(map(looks_like_tag, set(column) - {EMPTY, *columns[FORM]})) > len(set(column))
        for column, span in zip(columns, spans, strict=True)
    ]
    if width == 7:
        if numbers[6] and not numbers[5]:
            return "ID FORM LEMMA UPOS ? FEATS HEAD"
        return CORENLP if insist or all(map(HEAD_CELL.fullmatch, columns[5])) else None
    if width == 6 and (numbers[4] or insist):
        return "ID FORM UPOS ? HEAD DEPREL" if tags[2] or spans[3] else "ID FORM LEMMA UPOS HEAD DEPREL"
    if width == 6:
        return "ID FORM LEMMA UPOS ? FEATS" if tags[3] and not any(spans) else None
    if width == 4 and numbers[2] and "0" in columns[2] and not numbers[3]:
        return "ID FORM HEAD DEPREL"
    if insist or (numbers[3] and not numbers[2] if width > 3 else tags[2]):
        return " ".join(["ID", "FORM", "UPOS", "HEAD", "DEPREL"][:width])
    return None
