"""CoNLL-U, and CoNLL-X, which has the same first eight columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

from annoadapt.corpus.alignment import has_space
from annoadapt.corpus.editing import resegmented, respell_entities, set_text
from annoadapt.corpus.formats.base import Format, split_paragraphs
from annoadapt.corpus.formats.spreadsheets import check_unquoted
from annoadapt.corpus.layers import LAYERS
from annoadapt.corpus.layouts import declared
from annoadapt.corpus.misc import entities_in, entity_attribute
from annoadapt.corpus.notices import quote
from annoadapt.corpus.sentence import AsRead, Sentence
from annoadapt.corpus.table import (
    COLUMNS,
    DEPREL,
    DEPS,
    EMPTY,
    FORM,
    HEAD,
    MISC,
    TEXT,
    WIDTH,
    ConllTable,
    Grid,
    blank_row,
    is_projective,
    parse_table,
    plain_grid,
)
from annoadapt.corpus.validation import head_problem
from annoadapt.errors import DataError

_STRINGS = {each: COLUMNS.index(each.column) for each in LAYERS if each.column and each.kind == "strings"}
_HAS_DEPS = re.compile(r":(?<=[0-9.]:)")  # it starts with a fixed character, which is quick to find


class ConllU(Format):
    """The format of Universal Dependencies. Cells that no layer changes are written back as they were."""

    name = "conllu"
    layers: ClassVar[tuple[str, ...]] = tuple(each.name for each in LAYERS if each.column)
    two_tag_columns = True

    def __init__(self) -> None:
        super().__init__()
        self._wrote_deps = False
        self.keeps_table = False
        self.table: ConllTable | None = None  # with `keeps_table`, of the sentence that was parsed last

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        return split_paragraphs(lines, comments=True)

    def parse(self, text: str) -> Sentence:
        check_unquoted(text)
        columns: Sequence[Sequence[str]]
        lines: Sequence[int]
        if not self.keeps_table and (grid := self._grid(text)):
            columns = [grid.column(index) for index in range(DEPS)]
            misc: Sequence[str] = grid.column(MISC)
            lines = range(len(grid.comments), len(grid.comments) + len(columns[FORM]))
        else:
            table = self._table(text)
            columns, lines = list(zip(*table.words, strict=False)), table.lines
            misc = [row[MISC] if len(row) > MISC else EMPTY for row in table.words]
            self.table = table.interned() if self.keeps_table else None
        if not columns:
            return Sentence([])
        sentence = Sentence(self.pool.share(columns[FORM]))
        try:
            sentence.heads = _heads(columns[HEAD], lines)
        except DataError:
            if not self.loose_heads:
                raise
        words = sentence.words.copy()
        for layer, index in _STRINGS.items():
            if columns[index].count(EMPTY) < len(words):
                values = self.pool.share(columns[index])
                setattr(sentence, layer.name, AsRead(values, words) if layer.incidental else values)
        if name := entity_attribute(misc):
            entities = entities_in(misc, name)
            if entities is None:
                self.notice(f"{self.path}: some values of {name} in MISC are no tags like O or B-PER")
            else:
                sentence.entities = AsRead(entities, words)
        return sentence

    def _grid(self, text: str) -> Grid | None:
        return plain_grid(text) if self.name == ConllU.name and "global.columns" not in text else None

    def _table(self, text: str) -> ConllTable:
        if "global.columns" in text and any(map(declared, text.split("\n"))):
            raise DataError("other columns are declared here than the usual ten; give --format conllup")
        return parse_table(text)

    def _text(self, table: ConllTable, sentence: Sentence, source: str) -> str:
        return table.render()

    def _rows(self, sentence: Sentence, source: str) -> ConllTable:
        """A copy of the sentence's rows. They are parsed here unless the sentence holds them."""
        origin = sentence.origin
        if source and not (origin and origin.parsed):
            return self._table(source)
        if origin is None or origin.table is None:
            return ConllTable()
        table = origin.table.copy()
        if origin.format == self.name:
            return table
        for row in table.rows():
            del row[WIDTH:]
        table.tails = {}
        return self._adopt(table)

    def _adopt(self, table: ConllTable) -> ConllTable:
        """What this format keeps of rows from another CoNLL format."""
        for row in table.words:
            _clear_projective_tree(row)
        self._describe(table)
        return table

    def hold_back(self, sentence: Sentence, source: str | None) -> bool:
        """A valid file has DEPS in every sentence or in none, so one stale graph clears them all."""
        origin = sentence.origin
        if self._wrote_deps or self.new_trees or origin is None:
            return False
        if source and not origin.parsed and not _HAS_DEPS.search(source):
            return False
        if origin.parsed and not (origin.parsed.nodes or origin.parsed.deps):
            return False
        table = self._rows(sentence, source or "")
        if table.nodes or table.deps:
            self.new_trees = _tree_changed(table, sentence)
            return not self.new_trees
        return False

    def render(self, sentence: Sentence, source: str | None) -> str:
        text = (
            self._as_held(sentence)
            or self._in_grid(sentence, source or "")
            or self._in_table(sentence, source or "")
        )
        try:
            check_unquoted(text)
        except DataError:
            raise self.refuse(sentence, "a word in quotes, which looks like a spreadsheet's cell") from None
        return text

    def _as_held(self, sentence: Sentence) -> str | None:
        """None unless the rows that the sentence holds already say just what its layers do."""
        origin = sentence.origin
        if not (origin and (table := origin.parsed) and origin.format == self.name == ConllU.name):
            return None
        if self.new_trees or sentence.entities is not None or set(map(len, table.rows())) != {WIDTH}:
            return None
        columns = list(zip(*table.words, strict=True))
        layers = [
            (FORM, sentence.words),
            *((n, getattr(sentence, each.name)) for each, n in _STRINGS.items()),
        ]
        for column, values in layers:
            if values is not None and (tuple(values) != columns[column] or has_space(values)):
                return None
        if sentence.heads is not None and tuple(map(str, sentence.heads)) != columns[HEAD]:
            return None
        self._wrote_deps = self._wrote_deps or table.deps is not None
        return table.render()

    def _in_grid(self, sentence: Sentence, source: str) -> str | None:
        """None unless whole columns can simply be replaced."""
        grid = None if sentence.origin and sentence.origin.parsed else self._grid(source)
        if not grid or grid.column(FORM) != sentence.words or set(grid.column(DEPS)) != {EMPTY}:
            return None
        if sentence.entities is not None:
            return None
        if sentence.heads is not None:
            if sentence.labels is None:
                return None
            grid.set_column(HEAD, list(map(str, sentence.heads)))
        for layer, column in _STRINGS.items():
            values = getattr(sentence, layer.name)
            if values is not None and values != grid.column(column):
                self.check_cells(sentence, values, "label")
                grid.set_column(column, values)
        return grid.render()

    def _in_table(self, sentence: Sentence, source: str) -> str:
        self.check_cells(sentence, sentence.words, "word")
        table = self._rows(sentence, source)
        self._fit(table)
        misc = None if sentence.entities is None else table.misc
        if self.new_trees or _tree_changed(table, sentence):
            self._clear_deps(table)
        elif not self._wrote_deps:
            self._wrote_deps = table.deps is not None
        if [row[FORM] for row in table.words] != sentence.words:
            table = self._with_words(table, sentence)
        for row, head in zip(table.words, map(str, sentence.heads or ()), strict=False):
            if row[HEAD] != head:
                row[HEAD], row[DEPREL] = head, EMPTY
        for layer, column in _STRINGS.items():
            values = getattr(sentence, layer.name) or []
            self.check_cells(sentence, values, "label")
            for row, value in zip(table.words, values, strict=False):
                row[column] = value
        respell_entities(table, sentence, misc)
        return self._text(table, sentence, source)

    def _fit(self, table: ConllTable) -> None:
        table.tails = {}
        for row in table.rows():
            row += [EMPTY] * (WIDTH - len(row))

    def _with_words(self, table: ConllTable, sentence: Sentence) -> ConllTable:
        new = resegmented(table, sentence.words, self.notice, sentence.heads is None)
        if new is None:
            width = len(table.words[0]) if table.words else WIDTH
            comments = [line for line in table.comments if not TEXT.match(line)]
            new = ConllTable(
                comments, [blank_row(n, word, width) for n, word in enumerate(sentence.words, 1)]
            )
            self._describe(new)
        return new

    def _describe(self, table: ConllTable) -> None:
        """Add the two comments that Universal Dependencies requires."""
        if not any(line[1:].partition("=")[0].strip() == "sent_id" for line in table.comments):
            table.comments.append(f"# sent_id = {self.number}")
        if not any(map(TEXT.match, table.comments)):
            set_text(table)

    def _clear_deps(self, table: ConllTable) -> None:
        for row in table.rows():
            if len(row) > DEPS and row[DEPS] != EMPTY:
                if _clear_projective_tree(row):
                    self.notice("the trees changed, so PHEAD and PDEPREL were stale and have been cleared")
                else:
                    row[DEPS] = EMPTY
                    self.notice("the trees changed, so the DEPS column was stale and has been cleared")
        if table.nodes:
            self.notice("empty nodes are kept, but need new DEPS before the file is valid UD at level 2")


class ConllX(ConllU):
    """The format of the CoNLL 2006 and 2007 shared tasks: eight to ten columns, and no comments."""

    name = "conllx"

    def _adopt(self, table: ConllTable) -> ConllTable:
        return ConllTable(words=[[*row[:DEPS], EMPTY, EMPTY] for row in table.words])

    def _fit(self, table: ConllTable) -> None:
        """Each row keeps its own number of columns."""

    def _describe(self, table: ConllTable) -> None:
        """CoNLL-X has no comments."""


def _clear_projective_tree(row: list[str]) -> bool:
    """Clear CoNLL-X's last two columns, if the row has them filled in."""
    filled = is_projective(row)
    if filled:
        row[DEPS : MISC + 1] = [EMPTY] * len(row[DEPS : MISC + 1])
    return filled


def _tree_changed(table: ConllTable, sentence: Sentence) -> bool:
    heads = None if sentence.heads is None else list(map(str, sentence.heads))
    return any(
        layer is not None and layer != [row[column] for row in table.words]
        for column, layer in ((FORM, sentence.words), (HEAD, heads), (DEPREL, sentence.labels))
    )


def _heads(column: Sequence[str], lines: Sequence[int]) -> list[int] | None:
    if column.count(EMPTY) == len(column):
        return None
    digits = "".join(column)
    if not (digits.isascii() and digits.isdigit() and len(digits) < 2000):
        for line, head in zip(lines, column, strict=True):
            if not (head.isascii() and head.removeprefix("-").isdigit() and len(head) < 10):
                cause = f"the head {quote(head)} is not a word's number; give every word a head"
                raise DataError(cause, line=line)
    heads = list(map(int, column))
    if problem := head_problem(heads):
        raise DataError(problem[1], line=lines[problem[0]])
    return heads
