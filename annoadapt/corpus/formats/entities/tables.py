"""A word a row with an entity tag in one column: CoNLL-2003, Universal NER, GermEval, and spreadsheets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import dropwhile, takewhile
from typing import ClassVar

from annoadapt.corpus.alignment import align, inherited_tags
from annoadapt.corpus.entities import (
    IO,
    OUTSIDE,
    EntityTags,
    inherited_entities,
    is_tag,
    read_tags,
    spell,
)
from annoadapt.corpus.formats.base import Format
from annoadapt.corpus.formats.entities.table_layout import (
    DOCUMENT_START,
    UNQUOTED,
    Rows,
    TableLayout,
    look_ahead,
)
from annoadapt.corpus.formats.lines.words import is_markup
from annoadapt.corpus.formats.rows.columns import Columns, split_rows
from annoadapt.corpus.formats.rows.csv import Csv, is_preamble, split_table
from annoadapt.corpus.notices import notice, quote
from annoadapt.corpus.sentence import AsRead, Bracket, Sentence
from annoadapt.errors import DataError

_EMPTY = "_"


class TaggedEntities(Format):
    """A format that spells entities as a tag on each word."""

    _line = 0  # of the text that `split` last gave
    _mixed = False  # a notice has said that this file mixes schemes

    def start_file(self) -> None:
        super().start_file()
        self._mixed = False

    def read_entities(self, tags: list[str], scheme: str, first_row: int | None) -> list[Bracket]:
        """`first_row` is the line of the first tag within the sentence's text, if each has a line."""

        def line_of(at: int) -> int:
            return 0 if first_row is None else first_row + at

        for tag in dict.fromkeys(tags):
            if not is_tag(tag, scheme):
                like = "PER" if scheme == IO else spell([Bracket("PER", 0, 1)], 1, scheme)[0]
                cause = f"{quote(tag)} is no tag like O or {like}, as the others in this file are; correct it"
                raise DataError(cause, line=line_of(tags.index(tag)))
        entities = read_tags(tags, scheme)
        if entities and not self._mixed and (usual := spell(entities, len(tags), scheme)) != tags:
            at = next(at for at, tag in enumerate(tags) if tag != usual[at])
            self._mixed = True
            notice(
                f"{self.path}:{self._line + line_of(at)}: {quote(tags[at])} stands where this file's scheme, "
                f"{scheme.upper().rstrip('_')}, has {quote(usual[at])}; it is read as that, and every other "
                "tag but O as part of an entity too"
            )
        return entities

    def spell_entities(self, entities: list[Bracket], count: int, scheme: str) -> list[str]:
        tags = spell(entities, count, scheme)
        if scheme == IO and any(tags[start] != label for label, start, _ in entities):
            self.notice(
                "IO tags cannot tell two neighbours with one label apart, so the second starts with B-"
            )
        return tags


def is_untouched(entities: list[Bracket] | None, tags: list[str], scheme: str) -> bool:
    """Then the old tags stay, in whichever scheme they are."""
    return entities is None or (isinstance(entities, AsRead) and entities == read_tags(tags, scheme))


def _check_rows(layout: TableLayout, rows: Rows, first_line: int) -> None:
    word, entity, width = layout.columns.index("word"), layout.columns.index("entity"), len(layout.columns)
    for line, (row, form) in enumerate(zip(rows, layout.column(rows, "word"), strict=True), first_line):
        if layout.separator not in UNQUOTED and len(row) != width:
            cause = f"the row has {len(row)} cells where {width} are expected; quote or correct it"
            raise DataError(cause, line=line)
        if len(row) <= entity or not form:
            cause = f"the row needs a word in column {word + 1} and an entity tag in column {entity + 1}"
            raise DataError(f"{cause}; correct it", line=line)


class Iob(TaggedEntities):
    """Any table with entity tags. Comments, document starts and every other column are kept."""

    name = "iob"
    layers: ClassVar[tuple[str, ...]] = ("tags", "entities")
    _open_key: str | None = None  # the number of the last sentence written, if no empty row ended it

    def header(self) -> str:
        heading = TableLayout.parse(self.layout).heading
        return heading and heading + "\n"

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        layout, lines = look_ahead(lines, named=True)
        return self._split(lines, layout or TableLayout())

    def _split(self, lines: Iterable[str], layout: TableLayout) -> Iterator[tuple[int, str]]:
        self.layout = str(layout)
        if layout.is_spreadsheet:
            key = layout.columns.index("sentence") if "sentence" in layout.columns else None
            rows = dropwhile(lambda each: is_preamble(each[1]), enumerate(lines, 1))
            texts = split_table(rows, layout.values, layout.heading, key)
        else:
            key, texts = None, split_rows(lines)
        number = None
        for self._line, text in texts:
            if key is not None:
                last_number, number = number, layout.values(text.partition("\n")[0])[key : key + 1]
                if number == last_number:
                    self.notice(f"{self.path}: an empty row ends a sentence even where its number goes on")
            if layout.is_spreadsheet:
                head, _, last = text.rpartition("\n")
                text = text if any(layout.values(last)) else head
            wordless = text.startswith(("#", DOCUMENT_START)) and all(
                map(layout.is_comment, reversed(text.split("\n")))
            )
            yield self._line, text + "\n" if wordless else text

    def parse(self, text: str) -> Sentence:
        layout, (head, rows) = TableLayout.parse(self.layout), self._table(text)
        if not rows or is_markup(text):
            return Sentence(words=[])
        sentence = self._without_entities(rows)
        if set(map(len, rows)) != {len(layout.columns)} or not all(sentence.words):
            _check_rows(layout, rows, len(head))
        tags = self.pool.share(layout.column(rows, "entity"))
        sentence.entities = AsRead(self.read_entities(tags, layout.scheme, len(head)), sentence.words, tags)
        return sentence

    def render(self, sentence: Sentence, source: str | None) -> str:
        layout = TableLayout.parse(self.layout)
        head, old_rows = self._table(source) if source else ([], [])
        old = self._without_entities(old_rows)
        rows = self._rows_for(sentence.words, old.words, old_rows)
        entities, old_tags = sentence.entities, layout.column(old_rows, "entity")
        if entities is None and not old_rows:
            raise sentence.error("the iob format needs entities, and there are none; write words instead")
        if old.words != sentence.words or not is_untouched(entities, old_tags, layout.scheme):
            if entities is None:
                old.entities = read_tags(old_tags, layout.scheme)
                entities = inherited_entities(old, sentence.words)
            self.check_cells(sentence, [each.label for each in entities], "label")
            self._fill(rows, "entity", self.spell_entities(entities, len(rows), layout.scheme))
        self.check_cells(sentence, sentence.words, "word")
        if (tags := inherited_tags(old, sentence)) and not isinstance(tags, EntityTags):
            self._add_tags(sentence, rows, tags)
        if sentence.words[0].startswith(DOCUMENT_START):
            raise self.refuse(sentence, f"a sentence that starts with the word {DOCUMENT_START}")
        before = self._number(rows)
        text = source if source and rows == old_rows else "\n".join([*head, *layout.lines(rows)])
        return f"{before}{text}\n{layout.gap}"

    def _add_tags(self, sentence: Sentence, rows: Rows, tags: list[str]) -> None:
        layout = TableLayout.parse(self.layout)
        self.check_cells(sentence, tags, "tag")
        if "tag" in layout.columns:
            self._fill(rows, "tag", tags)
        elif not layout.heading:
            for row, tag in zip(rows, tags, strict=True):
                row.insert(layout.columns.index("word") + 1, layout.cell(tag))
        elif isinstance(sentence.entities, AsRead | None):  # a tagger took the entity tags for plain ones
            self._fill(rows, "entity", tags)
        else:
            raise self.refuse(sentence, "tags, since the table has no column for them")

    def _fill(self, rows: Rows, name: str, values: list[str]) -> None:
        layout = TableLayout.parse(self.layout)
        at = layout.columns.index(name)
        for row, old, value in zip(rows, layout.column(rows, name), values, strict=True):
            if value != (old or _EMPTY):
                row += [_EMPTY] * (at + 1 - len(row))
                row[at] = layout.cell(value)

    def _number(self, rows: Rows) -> str:
        """Give a new sentence its number. Returns a blank line if it would pass for part of the last one."""
        layout = TableLayout.parse(self.layout)
        if "sentence" not in layout.columns:
            return ""
        if not layout.column(rows[:1], "sentence")[0]:
            self._fill(rows, "sentence", [str(self.number)] * len(rows))
        last, self._open_key = self._open_key, layout.column(rows[:1], "sentence")[0]
        return "\n" * (last == self._open_key and not layout.gap)

    def _table(self, text: str) -> tuple[list[str], Rows]:
        """The lines before the first word, and the rows."""
        layout, lines = TableLayout.parse(self.layout), text.rstrip("\n").split("\n")
        head = list(takewhile(layout.is_comment, lines))
        return head, list(map(layout.cells, lines[len(head) :]))

    def _without_entities(self, rows: Rows) -> Sentence:
        layout = TableLayout.parse(self.layout)
        tags = [tag or _EMPTY for tag in layout.column(rows, "tag")] if "tag" in layout.columns else []
        return Sentence(
            words=self.pool.share(layout.column(rows, "word")),
            tags=self.pool.share(tags) if tags.count(_EMPTY) < len(tags) else None,
        )

    def _rows_for(self, words: list[str], old_words: list[str], old_rows: Rows) -> Rows:
        """A word that was there before keeps its row."""
        if words == old_words:
            return [list(row) for row in old_rows]
        layout, matches, rows = TableLayout.parse(self.layout), align(old_words, words), []
        key = "".join(layout.column(old_rows[:1], "sentence")) if "sentence" in layout.columns else ""
        for index, word in enumerate(words):
            own = {"sentence": layout.cell(key), "number": str(index + 1), "word": layout.cell(word)}
            kept = old_rows[matches[index].main] if matches and matches[index].unchanged else None
            row = list(kept or (OUTSIDE if name == "nested" else _EMPTY for name in layout.columns))
            for at, name in enumerate(layout.columns[: len(row)]):
                row[at] = own.get(name, row[at])
            rows.append(row)
        return rows


class TagColumns(Iob, Columns):
    """`columns`. Where its tags spell entities, a sentence has both, so that `pos` and `ner` can read it."""

    name = "columns"

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        layout, lines = look_ahead(lines)
        if layout and layout.columns[:2] == ("word", "entity") and not layout.is_spreadsheet:
            return self._split(lines, layout)
        return split_rows(lines)

    def parse(self, text: str) -> Sentence:
        if self.layout and text.startswith(DOCUMENT_START) and not self._table(text)[1]:
            return Sentence(words=[])
        sentence = Columns.parse(self, text)
        if self.layout and sentence.tags:
            entities = self.read_entities(sentence.tags, TableLayout.parse(self.layout).scheme, 0)
            sentence.entities = AsRead(entities, sentence.words, sentence.tags)
        return sentence

    def render(self, sentence: Sentence, source: str | None) -> str:
        entities, source, scheme = sentence.entities, source or None, TableLayout.parse(self.layout).scheme
        if entities is None:
            return Columns.render(self, sentence, source)
        if source and self.layout:
            keeps_tags = is_untouched(entities, Columns.parse(self, source).tags or [], scheme)
        else:  # entities that came unasked with another file do not displace tags
            keeps_tags = isinstance(entities, AsRead)
        if keeps_tags and sentence.tags:
            return Columns.render(self, sentence, source)
        tags = self.spell_entities(entities, len(sentence.words), scheme)
        if self.layout:
            return Columns.render(self, Sentence(sentence.words, tags, origin=sentence.origin), source)
        if source is None:
            return Iob.render(self, sentence, None)
        # The tags are no entities, so these get a column of their own.
        self.check_unspaced(sentence, [each.label for each in entities], "label")
        lines = Columns.render(self, sentence, source).split("\n")
        joint = "\t" if "\t" in lines[0] else " "
        return "".join(f"{line}{joint}{tag}\n" for line, tag in zip(lines, tags, strict=False)) + "\n"


class TagTable(Iob, Csv):
    """`csv`. A table with a column of entity tags is read as `iob` is, and any other as words and tags."""

    name = "csv"

    def header(self) -> str:
        return Iob.header(self) if TableLayout.describes(self.layout) else Csv.header(self)

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        layout, lines = look_ahead(lines)
        return (
            self._split(lines, layout) if layout and layout.separator != "spaces" else Csv.split(self, lines)
        )

    def parse(self, text: str) -> Sentence:
        if not TableLayout.describes(self.layout):
            return Csv.parse(self, text)
        layout, sentence = TableLayout.parse(self.layout), Iob.parse(self, text)
        if sentence.words and "tag" not in layout.columns:
            sentence.tags = EntityTags(self.pool.share(layout.column(self._table(text)[1], "entity")))
        return sentence

    def render(self, sentence: Sentence, source: str | None) -> str:
        if TableLayout.describes(self.layout):
            return Iob.render(self, sentence, source)
        if sentence.entities is None or (isinstance(sentence.entities, AsRead) and sentence.tags):
            return Csv.render(self, sentence, source)
        return self._with_entity_column(sentence, source)

    def _with_entity_column(self, sentence: Sentence, source: str | None) -> str:
        """A table of words and tags gains a last column, and so does its heading."""
        heading, tagged = self._heading, bool(source or sentence.tags)
        separator = {"\t": "quoted-tabs", ";": "semicolons"}.get(heading.separator, "commas")
        rows = self._rows(source) if source else []
        columns = ["other"] * (len(rows[0]) if rows else 1 + tagged)
        for at, name in (heading.sentence, "sentence"), (heading.tag, "tag"), (heading.word, "word"):
            if at is not None and at < len(columns):
                columns[at] = name
        names = (self.layout if tagged else "word") + heading.separator + "ner" if heading.width else ""
        layout = TableLayout((*columns, "entity"), "iob2", separator, names)
        self.layout = str(layout)
        return Iob.render(self, sentence, "\n".join(layout.lines([[*row, OUTSIDE] for row in rows])))
