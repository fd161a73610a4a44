"""Converted entities in the layout of the revised file: its columns and tag scheme, or its keys."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

from annoadapt.corpus.entities import OUTSIDE, entities_of, inherited_entities, successors
from annoadapt.corpus.formats.entities import webanno
from annoadapt.corpus.formats.entities.hugging_face import HuggingFace
from annoadapt.corpus.formats.entities.offsets import is_tokenised, join_words
from annoadapt.corpus.formats.entities.prodigy import is_partly_annotated
from annoadapt.corpus.formats.entities.spans import WIDE_IN_JSON, SpanRecords
from annoadapt.corpus.formats.entities.table_layout import DOCUMENT_START, TableLayout
from annoadapt.corpus.formats.json_records import JsonLayout, records_in, reframed
from annoadapt.corpus.formats.registry import FORMATS, format_named
from annoadapt.corpus.layers import layers_of
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Origin, Record, Sentence
from annoadapt.errors import DataError
from annoadapt.storage.state import State

_TABLES = ("iob", "columns", "csv")
_WEBANNO = webanno.WebAnno.name
_OF_SPANS = tuple(name for name in FORMATS if issubclass(format_named(name), SpanRecords))
_EXPORTS = (*_OF_SPANS, HuggingFace.name, _WEBANNO)


@dataclass(frozen=True)
class EntityLayout:
    """Gives each sentence the record that the writer fills in. A tool's export keeps the old records."""

    format: str
    layout: str  # as in `Record`
    comments: bool
    _noticed: set[str] = field(default_factory=set, compare=False)

    @classmethod
    def learn(cls, format: str, sentences: Sequence[Sentence]) -> EntityLayout | None:
        """From the first sentence in this format. None if that is no format of entities."""
        records = [
            record
            for name, record in map(_source, sentences)
            if name == format and _has_entities(name, record)
        ]
        if not records:
            return None
        # Only a text with an emoji shows how offsets are counted.
        wide = (each for each in records if _span_format(format, each) and WIDE_IN_JSON.search(each.text))
        layout = next(wide, records[0]).layout
        own = [record for record in records if record.layout == layout]
        return cls(format, layout, format in ("iob", "csv") and any(map(_comments, own)))

    @property
    def layers(self) -> Sequence[str]:
        if self.format not in _TABLES:
            return format_named(self.format).layers
        return ("tags", "entities") if "tag" in TableLayout.parse(self.layout).columns else ("entities",)

    def prepare(self, old: Sentence) -> Sentence:
        """A further old sentence, cut as those of the migration were."""
        return (JsonLayout.parse(self.layout).spaced and at_spaces(old)) or old

    def apply(self, sentence: Sentence, old: Sentence) -> Sentence:
        """`old` is the sentence that it stands for, whose place in the corpus it takes."""
        old_format = _source(old)[0]
        if old_format in _EXPORTS and _tool(old_format) != _tool(self.format):
            self._notice(
                f"the format of the revised sentences has no place for the other fields of {old_format}"
            )
        if self.format in _TABLES:
            record = self._in_table(sentence, old)
        else:
            record = (self._in_webanno if self.format == _WEBANNO else self._in_json)(sentence, old)
        # A plain list is spelled anew, in this layout's scheme.
        entities = None if sentence.entities is None else list(sentence.entities)
        if (
            entities
            and is_partly_annotated(old)
            and sentence.origin == old.origin
            and self.format == old_format
        ):
            # Nobody was asked about the other words, so no answer is made up for them.
            known = successors(entities, inherited_entities(old, sentence.words))
            entities = [each for each, match in zip(entities, known, strict=True) if match is not None]
        origin = replace(
            sentence.origin or Origin("<memory>", 1, self.format), format=self.format, record=record
        )
        return replace(sentence, entities=entities, origin=origin)

    def _notice(self, message: str) -> None:
        if message not in self._noticed:
            self._noticed.add(message)
            notice(message)

    def _in_json(self, sentence: Sentence, old: Sentence) -> Record:
        """The old corpus says whether the output is an array and how it counts, if it is this tool's."""
        (format, record), (old_format, around) = _source(sentence), _source(old)
        ours, theirs = (_tool(each) == _tool(self.format) for each in (format, old_format))
        frame = JsonLayout.parse(around.layout if theirs else self.layout)._replace(partial=False)
        own = JsonLayout.parse(record.layout)
        if self.format == HuggingFace.name and (own.key, own.text_key) != (frame.key, frame.text_key):
            ours = False  # one file has one set of keys
        if not ours and theirs:
            record, own = around, JsonLayout.parse(around.layout)
        layout = own._replace(array=frame.array, utf16=frame.utf16) if ours or theirs else frame
        layout = layout._replace(scheme=JsonLayout.parse(self.layout).scheme)
        if not (ours or theirs):
            writer = _span_format(self.format, Record("", layout=str(layout)))
            text = writer.record_for(sentence, _text_of(sentence) or join_words(old.words)) if writer else ""
            return Record(text, layout=str(layout))
        reader = _span_format(format if ours else old_format, record)
        text = reader.in_units(sentence, record.text, layout.utf16) if reader else record.text
        if own.array != layout.array:
            text = ("" if layout.array else "\n").join(
                reframed(each, layout.array) for each in records_in(text)
            )
        before, after = (around.before, around.after) if theirs else ("", "")
        return Record(text, before=before, after=after, layout=str(layout))

    def _in_webanno(self, sentence: Sentence, old: Sentence) -> Record:
        (format, record), (old_format, around) = _source(sentence), _source(old)
        if old_format != _WEBANNO:
            return Record("", layout=self.layout)
        if format != _WEBANNO or record == around:
            return around
        moved = webanno.in_place_of(record, around)
        if moved is None and webanno.has_other_layers(record):
            self._notice(
                "of some revised sentences only the entities are taken; their other layers are the old ones"
            )
        return moved or around

    def _in_table(self, sentence: Sentence, old: Sentence) -> Record:
        format, record = _source(sentence)
        layout, around = TableLayout.parse(self.layout), _source(old)[1]
        lines = _comments(record) if self.comments else []
        if self._fits(format, record):
            lines = self._lines(record, old)
        elif format in _TABLES and {"nested", "other"} & set(TableLayout.parse(record.layout).columns):
            self._notice("the layout of the revised sentences has no place for the old further columns")
        before, after = around.before, around.after
        if not self._fits(*_source(old)) or TableLayout.parse(around.layout).separator != layout.separator:
            cells = [OUTSIDE if name in ("entity", "nested") else "-X-" for name in layout.columns[1:]]
            start = layout.lines([[DOCUMENT_START, *cells]])[0] + "\n\n"
            before, after = (start * each.count(DOCUMENT_START) for each in (before, after))
        return Record("\n".join(lines), before=before, after=after, layout=self.layout)

    def _fits(self, format: str, record: Record) -> bool:
        """Whether its rows have this layout's columns."""
        if format not in _TABLES or not _has_entities(format, record):
            return False
        ours, theirs = (
            ["other" if name == "nested" else name for name in TableLayout.parse(each).columns]
            for each in (self.layout, record.layout)
        )
        return ours == theirs and not (self.format == "columns" and _comments(record))

    def _lines(self, record: Record, old: Sentence) -> list[str]:
        """With this layout's separator, and with the number of the old sentence."""
        layout, own, lines = (
            TableLayout.parse(self.layout),
            TableLayout.parse(record.layout),
            record.text.split("\n"),
        )
        if not (layout.is_spreadsheet or own.is_spreadsheet):
            return lines
        head = len(list(takewhile(own.is_comment, lines)))
        rows = [list(map(layout.cell, own.values(line))) for line in lines[head:]]
        if own.separator == layout.separator and own.heading == layout.heading:
            rows = list(map(own.cells, lines[head:]))
        if "sentence" in layout.columns and record != (around := _source(old)[1]):
            at, theirs = layout.columns.index("sentence"), TableLayout.parse(around.layout)
            first = next((line for line in around.text.split("\n") if not theirs.is_comment(line)), "")
            key = theirs.column([theirs.cells(first)], "sentence")[0] if self._fits(*_source(old)) else ""
            for row in (row for row in rows if at < len(row) and row[at]):
                row[at] = layout.cell(key)
        return [*lines[:head], *layout.lines(rows)]

    def state(self) -> State:
        return State("entity-layout", {"layout": self.layout, "comments": self.comments})

    @classmethod
    def restore(cls, state: State, format: str) -> EntityLayout:
        if format not in (*_TABLES, *_EXPORTS):
            raise state.damaged("no valid format")
        return cls(format, state.value("layout", str), state.value("comments", bool))


def with_given_tokens(corpora: Sequence[list[Sentence]]) -> Sequence[list[Sentence]]:
    """Exports without tokens, cut only at white space if all their texts are tokenised and all spans fit.

    They then give the same migration as the columns that they were made from.
    """
    if not all(_source(each)[0] in _OF_SPANS for corpus in corpora for each in corpus):
        return corpora
    if not is_tokenised(_text_of(each) or "" for corpus in corpora for each in corpus):
        return corpora
    cut = [list(filter(None, map(at_spaces, corpus))) for corpus in corpora]
    return cut if list(map(len, cut)) == list(map(len, corpora)) else corpora


def at_spaces(sentence: Sentence) -> Sentence | None:
    """The sentence with its text cut only at white space. None if its entities do not fit such words."""
    format, record = _source(sentence)
    record = record._replace(layout=str(JsonLayout.parse(record.layout)._replace(spaced=True)))
    reader = _span_format(format, record)
    if reader is None or sentence.origin is None or layers_of(sentence).keys() != {"entities"}:
        return None
    try:
        words = reader.words_of(record.text)
    except DataError:  # a span has an edge within a word
        return None
    entities = inherited_entities(sentence, words)
    if len(entities) != len(entities_of(sentence)):
        return None
    return Sentence(words, origin=replace(sentence.origin, record=record), entities=entities)


def renumbered(sentences: Sequence[Sentence]) -> list[Sentence]:
    """Sentences in a new order, as a review has them. WebAnno's offsets have to rise through a file."""
    sources = list(map(_source, sentences))
    if not all(format == _WEBANNO and record.text for format, record in sources):
        return list(sentences)
    records = webanno.as_one_document(record for _, record in sources)
    pairs = zip(sentences, records, strict=True)
    return [
        replace(each, origin=replace(each.origin, record=record)) for each, record in pairs if each.origin
    ]


def _source(sentence: Sentence) -> tuple[str, Record]:
    origin = sentence.origin
    return (
        (origin.format, origin.record) if origin and isinstance(origin.record, Record) else ("", Record(""))
    )


def _has_entities(format: str, record: Record) -> bool:
    return TableLayout.describes(record.layout) if format in _TABLES else format in _EXPORTS


def _tool(format: str) -> str:
    return format.partition("/")[0]


def _span_format(format: str, record: Record) -> SpanRecords | None:
    found = format_named(format)() if format in _OF_SPANS else None
    if not isinstance(found, SpanRecords):
        return None
    found.layout = record.layout
    return found


def _comments(record: Record) -> list[str]:
    is_comment = TableLayout.parse(record.layout).is_comment
    return [line for line in record.text.split("\n") if line.startswith("# ") and is_comment(line)]


def _text_of(sentence: Sentence) -> str | None:
    """With its spacing, if its file has that."""
    format, record = _source(sentence)
    if reader := _span_format(format, record):
        return reader.text_of(record.text)
    if format == _WEBANNO:
        return webanno.text_of(record)
    stated = (line.partition("=")[2].strip() for line in _comments(record) if line.startswith("# text ="))
    return next(stated, None)
