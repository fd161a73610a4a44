"""JSON with a text and spans of its characters (standoff annotation): what the tools' exports share.

A span whose label or edges change stays the same object, with its id and other keys, so relations follow it.
"""

from __future__ import annotations

import json
import re
from abc import abstractmethod
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any, ClassVar, NamedTuple

from annoadapt._core.text.utf8 import are_texts
from annoadapt.corpus.entities import inherited_entities, outermost, successors
from annoadapt.corpus.formats.entities.offsets import (
    Span,
    Utf16,
    cut_text,
    given_places,
    join_words,
    locate,
    token_objects,
    trimmed,
)
from annoadapt.corpus.formats.json_records import Fields, JsonLayout, JsonRecords, load_record, split_records
from annoadapt.corpus.notices import quote
from annoadapt.corpus.sentence import AsRead, Bracket, Sentence
from annoadapt.corpus.validation import find_problem
from annoadapt.errors import DataError

WIDE_IN_JSON = re.compile(r"[\U00010000-\U0010ffff]|\\u[dD][89abAB]")
_MOST_AHEAD = 2000  # records that are searched for the unit of the offsets

# An item is a span as the file has it: [start, end, label], or an object with such keys.
Item = Any


class SpanChange(NamedTuple):
    """What became of the item of an old entity."""

    item: Item
    span: Span  # where it was
    heir: Item | None  # the item itself, one that took it in, or None if its entity is gone


class Document(NamedTuple):
    """A record whose offsets count characters."""

    fields: Fields
    text: str
    sentence: Sentence
    places: list[Span]  # of the words
    items: list[list[Item]]  # for each entity; several if it was marked more than once
    inner: list[Item]  # the spans that overlap a longer one


class SpanRecords(JsonRecords):
    """Every key that is not read is kept."""

    layers = ("entities",)
    tool: ClassVar[str]  # formats of one tool take each other's records
    units: ClassVar[tuple[bool, ...]] = (False, True)  # whether in UTF-16; the tool's usual way first
    other_unit: ClassVar[str] = "give each span its text"  # how to settle a doubt
    _sure: bool | None = None  # the unit that this file has shown

    @abstractmethod
    def _text_place(self, fields: Any) -> tuple[Fields, str]:
        """The object that has the text, and its key."""

    @abstractmethod
    def _items(self, fields: Fields) -> list[Item]:
        """The labelled spans."""

    @abstractmethod
    def _blank(self) -> Fields:
        """A record without text or spans."""

    @abstractmethod
    def _new_items(self, fields: Fields) -> Iterator[Item]:
        """Empty spans in the shape that the record wants, each with an id of its own if it takes one."""

    @abstractmethod
    def _store(self, fields: Fields, items: list[Item], changes: list[SpanChange]) -> None:
        """Make `items` the record's spans, and have its relations follow the changes."""

    def _placed(self, fields: Fields) -> list[Item]:
        """Everything that has offsets, but the tokens."""
        return self._items(fields)

    def _passed_over(self, fields: Fields) -> str | None:
        """The name for records like this one, if it is no annotation."""
        return None

    def _load(self, text: str) -> Any:
        return load_record(text)

    def _dump(self, fields: Fields, sentence: Sentence, source: str | None) -> str:
        return self.dump(fields, sentence, source)

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        records, searched = self._records(lines), len(self.units) == 1
        self._sure = None
        while record := next(records, None):
            if not searched and WIDE_IN_JSON.search(record[1]):
                records, searched = chain(self._find_unit(record[1], records), records), True
            self.describe(array=record[1].startswith(","))
            yield record

    def _records(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        return split_records(lines)

    def _find_unit(self, first: str, records: Iterator[tuple[int, str]]) -> list[tuple[int, str]]:
        """Read on until a record fits only one unit. Returns the records that were taken."""
        ahead: list[tuple[int, str]] = []
        self._sure = self._only_unit(first)
        while self._sure is None and len(ahead) < _MOST_AHEAD and (record := next(records, None)):
            ahead.append(record)
            self._sure = self._only_unit(record[1])
        return ahead

    def _only_unit(self, text: str) -> bool | None:
        with suppress(DataError):
            if WIDE_IN_JSON.search(text) and len(readings := self._readings(text)) == 1:
                return next(iter(readings))
        return None

    def _readings(self, text: str) -> dict[bool, Document]:
        """By whether offsets are UTF-16, the likelier first. If neither fits, that one's error is raised."""
        found, errors = {}, []
        units = self.units if self._sure is None else (self._sure, not self._sure)
        for utf16 in units if WIDE_IN_JSON.search(text) else units[:1]:
            try:
                found[utf16] = self._read(self._load(text), utf16)
            except DataError as error:
                errors.append(error)
        if not found:
            raise errors[0]
        return found

    def parse(self, text: str) -> Sentence:
        readings = self._readings(text)
        (utf16, document), *others = readings.items()
        self.describe(utf16=utf16)
        if kind := self._passed_over(document.fields):
            self.notice(f"{self.path}: {kind} are passed over")
            return Sentence(words=[])
        unit = "UTF-16 units, in which an emoji counts twice" if utf16 else "characters, and not UTF-16 units"
        if others and self._sure is None and others[0][1].sentence.entities != document.sentence.entities:
            self.notice(
                f"{self.path}: its offsets fit two ways of counting, and are read as {unit}, as is usual for "
                f"{self.tool}; if that shifts the entities, {self.other_unit}"
            )
        elif not others and len(self.units) > 1 and (utf16 or self._sure) and WIDE_IN_JSON.search(text):
            self.notice(f"{self.path}: offsets are read as {unit}, where only that fits")
        if document.inner:
            self.notice(f"{self.path}: of spans that overlap, the longest is read; the others are only kept")
        return document.sentence

    def _read(self, fields: Any, utf16: bool) -> Document:
        holder, key = self._text_place(fields)
        text = holder[key]
        if self._passed_over(fields):
            return Document(fields, text, Sentence(words=[]), [], [], [])
        if utf16:
            self._recount(fields, to_units=False)
        places = given_places(fields.get("tokens"), text) or cut_text(text, self.describe().spaced)
        words = self.pool.share(text[start:end] for start, end in places)
        marked: dict[Bracket, list[Item]] = defaultdict(list)
        for item in self._items(fields):
            marked[_entity(item, text, places)].append(item)
        spans = list(marked)
        entities = [spans[number] for number in outermost(spans)]
        sentence = Sentence(words=words, entities=AsRead(entities, words))
        if words and (problem := find_problem(sentence)):
            raise DataError(problem)
        items = [marked.pop(entity) for entity in entities]
        return Document(fields, text, sentence, places, items, list(chain.from_iterable(marked.values())))

    def _recount(self, fields: Fields, *, to_units: bool) -> None:
        """Turn every offset from UTF-16 units into characters, or back."""
        holder, key = self._text_place(fields)
        counter = Utf16(holder[key])
        convert = counter.units if to_units else counter.characters
        for item in (*self._placed(fields), *self._tokens(fields)) if counter.wide else ():
            if span := span_of(item):
                _set_span(item, (convert(span[0]), convert(span[1])))

    def _tokens(self, fields: Fields) -> list[Fields]:
        return objects_in(fields.get("tokens"))

    def render(self, sentence: Sentence, source: str | None) -> str:
        words, entities, utf16 = sentence.words, sentence.entities, self.describe().utf16
        old = self._read(self._load(source) if source else self._blank(), utf16)
        if source and words == old.sentence.words and entities in (None, old.sentence.entities):
            return self.as_read(source)
        if entities is None:
            entities = inherited_entities(old.sentence, words)
        fields, text = old.fields, old.text
        if (places := locate(words, text)) is None:
            old, text = self._with_text(old, join_words(words)), join_words(words)
            places = locate(words, text)
        if places is None or any(word != word.strip() for word in words):
            raise self.refuse(sentence, "the white space in these words")
        if words != old.sentence.words and ("tokens" in fields or self.describe().key == "spans"):
            fields["tokens"] = token_objects(text, places)
        items, changes = self._follow(old, text, _in_characters(entities, places))
        self._store(fields, items + old.inner, changes)
        if tokens := objects_in(fields.get("tokens")):
            for item in self._placed(fields):
                _count_tokens(item, text, tokens)
        if utf16:
            self._recount(fields, to_units=True)
        return self._dump(fields, sentence, source)

    def _with_text(self, old: Document, text: str) -> Document:
        """No old span holds for another text."""
        self._store(
            old.fields,
            [],
            [SpanChange(each, span_of(each) or (0, 0), None) for each in self._items(old.fields)],
        )
        holder, key = self._text_place(old.fields)
        holder[key] = text
        return Document(old.fields, text, Sentence(words=[]), [], [], [])

    def _follow(self, old: Document, text: str, new: list[Bracket]) -> tuple[list[Item], list[SpanChange]]:
        """The items for the `new` entities. Each is that of the first old entity which it succeeds."""
        before = _in_characters(old.sentence.entities or [], old.places)
        own: dict[int, list[Item]] = {}
        changes, fresh = [], self._new_items(old.fields)
        for entity, items, heir in zip(before, old.items, successors(before, new), strict=True):
            keeps = heir is not None and own.setdefault(heir, items) is items
            for item in items:
                successor = None if heir is None else item if keeps else own[heir][0]
                changes.append(SpanChange(item, span_of(item) or entity[1:], successor))
                if heir is not None and keeps:
                    _place(item, new[heir], text, moved=new[heir][1:] != entity[1:])
        for number, entity in enumerate(new):
            if number not in own:
                own[number] = [next(fresh)]
                _place(own[number][0], entity, text, moved=True)
        return [item for number in sorted(own) for item in own[number]], changes

    def follow_ids(self, relations: list[Any], changes: list[SpanChange]) -> list[Any]:
        """Relations with a `from_id` and a `to_id`, without those that have lost an end."""
        heirs = {
            repr(item["id"]): heir
            for item, _, heir in changes
            if isinstance(item, dict) and "id" in item and heir is not item
        }

        def follows(relation: Any) -> bool:
            ends = [end for end in ("from_id", "to_id") if end in relation and repr(relation[end]) in heirs]
            for end in ends:
                if not isinstance(heir := heirs[repr(relation[end])], dict) or "id" not in heir:
                    return False
                relation[end] = heir["id"]
            return not ends or relation.get("from_id") != relation.get("to_id")

        kept = [each for each in relations if not isinstance(each, dict) or follows(each)]
        if len(kept) < len(relations):
            self.notice(LOST_RELATIONS)
        return kept

    def text_of(self, record: str) -> str:
        holder, key = self._text_place(self._load(record))
        return str(holder[key])

    def words_of(self, record: str) -> list[str]:
        return self._read(self._load(record), self.describe().utf16).sentence.words

    def in_units(self, sentence: Sentence, record: str, utf16: bool) -> str:
        """The record with its offsets counted the other way, if `utf16` is not how it counts them."""
        if utf16 == self.describe().utf16 or not WIDE_IN_JSON.search(record):
            return record
        fields = self._load(record)
        self._recount(fields, to_units=utf16)
        return self._dump(fields, sentence, record).rstrip("\n")

    def record_for(self, sentence: Sentence, text: str) -> str:
        """A record that has only this text."""
        fields = self._blank()
        holder, key = self._text_place(fields)
        holder[key] = text
        return self.dump(fields, sentence, None).rstrip("\n")


LOST_RELATIONS = "relations went with entities that were removed, or that were joined into one"


def layout_with(key: str, *, utf16: bool = False) -> str:
    return str(JsonLayout(key, utf16=utf16))


def objects_in(value: Any) -> list[Fields]:
    return [each for each in value if isinstance(each, dict)] if isinstance(value, list) else []


def _body(item: Item) -> Any:
    """Label Studio keeps a span's offsets and labels under `value`."""
    return (
        item["value"]
        if isinstance(item, dict) and isinstance(item.get("value"), dict) and "start" not in item
        else item
    )


def _edge_keys(body: Any) -> tuple[Any, Any]:
    if isinstance(body, dict):
        return ("start", "end") if "start" in body else ("start_offset", "end_offset")
    return 0, 1


def span_of(item: Item) -> Span | None:
    body = _body(item)
    if not isinstance(body, dict) and not (isinstance(body, list) and len(body) > 1):
        return None
    start, end = (body.get(key) if isinstance(body, dict) else body[key] for key in _edge_keys(body))
    return (start, end) if type(start) is int and type(end) is int else None


def label_of(item: Item) -> Any:
    body = _body(item)
    if isinstance(body, dict):
        labels = body.get("labels")
        return labels[0] if isinstance(labels, list) and labels else body.get("label")
    return body[2] if isinstance(body, list) and len(body) > 2 else None


def _set_span(item: Item, span: Span) -> None:
    body = _body(item)
    for key, at in zip(_edge_keys(body), span, strict=True):
        body[key] = at


def move(item: Item, span: Span, text: str) -> None:
    _set_span(item, span)
    if isinstance(body := _body(item), dict) and isinstance(body.get("text"), str):
        body["text"] = text[slice(*span)]


def _place(item: Item, entity: Bracket, text: str, *, moved: bool) -> None:
    if moved:
        move(item, entity[1:], text)
    if isinstance(body := _body(item), dict) and isinstance(body.get("labels"), list) and body["labels"]:
        body["labels"][0] = entity.label
    else:
        body["label" if isinstance(body, dict) else 2] = entity.label


def _count_tokens(item: Item, text: str, tokens: list[Fields]) -> None:
    """Prodigy also gives a span's first and last token."""
    if isinstance(item, dict) and "token_start" in item and (span := span_of(item)):
        start, end = trimmed(text, *span)
        for key, at in ("token_start", start), ("token_end", end - 1):
            item[key] = bisect_right(tokens, at, key=lambda token: (span_of(token) or (0,))[0]) - 1


def _in_characters(entities: list[Bracket], places: list[Span]) -> list[Bracket]:
    return [Bracket(label, places[start][0], places[end - 1][1]) for label, start, end in entities]


def _entity(item: Item, text: str, places: list[Span]) -> Bracket:
    span, label, body = span_of(item), label_of(item), _body(item)
    if span is None or not (isinstance(label, str) and are_texts([label])):
        shown = quote(json.dumps(body, ensure_ascii=False))
        raise DataError(f"the span {shown} needs a start, an end and the name of a label; correct it")
    start, end = span
    if not (0 <= start < end <= len(text) and text[start:end].strip()):
        raise DataError(
            f"the span {start}-{end} is empty or beyond the text's {len(text)} characters; correct it"
        )
    stated = body.get("text") if isinstance(body, dict) else None
    if isinstance(stated, str) and _unspaced(stated) != _unspaced(text[start:end]):
        raise DataError(
            f"the {label} span {start}-{end} is said to be {quote(stated)}, but the text has "
            f"{quote(text[start:end])} there; correct its offsets"
        )
    left, right = trimmed(text, start, end)
    first, last = (bisect_right(places, at, key=lambda place: place[0]) - 1 for at in (left, right - 1))
    if (places[first][0], places[last][1]) != (left, right):
        edge, word = ("starts", places[first]) if places[first][0] != left else ("ends", places[last])
        raise DataError(
            f"the {label} span {start}-{end}, {quote(text[start:end])}, {edge} inside the token "
            f"{quote(text[slice(*word)])}; move it to the token's edge, or give the line a list of tokens "
            "that is cut there"
        )
    return Bracket(label, first, last + 1)


def _unspaced(text: str) -> str:
    """Label Studio spells a line end within a span as a backslash and an n."""
    return "".join(text.replace("\\n", "").split())
