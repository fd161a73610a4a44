"""doccano's exports: a text with spans as [start, end, label], or as objects between which relations run."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import Any, ClassVar

from annoadapt.corpus.formats.entities.spans import (
    LOST_RELATIONS,
    Item,
    SpanChange,
    SpanRecords,
    label_of,
    layout_with,
    objects_in,
    span_of,
)
from annoadapt.corpus.formats.json_records import Fields
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError

SPAN_KEYS = ("spans", "entities", "label", "labels")
_ENDS = ("head", "child")  # of a relation in Prodigy's form


class Doccano(SpanRecords):
    """Its web page counts offsets in UTF-16 units."""

    name = "doccano"
    tool = "doccano"
    layout = layout_with("label", utf16=True)
    units: ClassVar[tuple[bool, ...]] = (True, False)
    other_unit = "give --format doccano/chars"

    def _text_place(self, fields: Any) -> tuple[Fields, str]:
        key = "data" if isinstance(fields, dict) and "text" not in fields else "text"
        if not isinstance(fields, dict) or not isinstance(fields.get(key), str):
            raise DataError('the line has no text; write it as {"text": "...", "label": [[0, 4, "PER"]]}')
        return fields, key

    def _blank(self) -> Fields:
        return {"text": ""}

    def _passed_over(self, fields: Fields) -> str | None:
        return None if fields.get("answer", "accept") == "accept" else "lines whose answer is not accept"

    def _items(self, fields: Fields) -> list[Item]:
        """doccano exports the other keys of an import too, so several of the keys may be there."""
        present = [key for key in SPAN_KEYS if isinstance(fields.get(key), list)]
        filled = _filled(fields)
        if len(filled) > 1 and self.path:
            self.notice(f"{self.path}: both {filled[0]} and {filled[1]} have spans; only the first is read")
        usual = self.describe().key if self.describe().key in SPAN_KEYS else "label"
        empty = [key for key in present if not fields[key]]
        key = (filled or [usual] * (usual in empty) or empty or present or [usual])[0]
        self.describe(key=key)
        return list(fields[key]) if key in present else []

    def _placed(self, fields: Fields) -> list[Item]:
        ends = [each.get(f"{end}_span") for each in objects_in(fields.get("relations")) for end in _ENDS]
        return [*self._items(fields), *objects_in(ends)]

    def _new_items(self, fields: Fields) -> Iterator[Item]:
        """In the shape of the line's other spans, or else the usual one for the key."""
        items, key = self._items(fields), self.describe().key
        objects = isinstance(items[0], dict) if items else key in ("spans", "entities")
        plain = objects and ("start" in items[0] if items else key == "spans")
        ids = [item["id"] for item in objects_in(items) if type(item.get("id")) is int]
        for number in count(max(ids, default=0) + 1):
            if plain:
                tokens = {"token_start": 0, "token_end": 0} if objects_in(fields.get("tokens")) else {}
                yield {"start": 0, "end": 0, **tokens}
            else:
                yield (
                    {"id": number, "label": "", "start_offset": 0, "end_offset": 0} if objects else [0, 0, ""]
                )

    def _store(self, fields: Fields, items: list[Item], changes: list[SpanChange]) -> None:
        fields[self.describe().key] = items
        for key in () if items else _filled(fields):
            self.notice(
                f"where no entity is left, the spans under {key} go too, or they would be read instead"
            )
            fields[key] = []
        if isinstance(relations := fields.get("relations"), list):
            relations = self.follow_ids(relations, changes)
            heirs = {change.span: change.heir for change in changes}
            fields["relations"] = [
                each for each in relations if not isinstance(each, dict) or _follows(each, heirs)
            ]
            if len(fields["relations"]) < len(relations):
                self.notice(LOST_RELATIONS)

    def _dump(self, fields: Fields, sentence: Sentence, source: str | None) -> str:
        for relation in objects_in(fields.get("relations")):
            for end in _ENDS:
                _point_at_span(relation, end)
        return super()._dump(fields, sentence, source)


class DoccanoInCharacters(Doccano):
    """For a file whose offsets are known to count characters, as Python does."""

    name = "doccano/chars"
    layout = "label"
    units = (False,)


def _filled(fields: Fields) -> list[str]:
    return [
        key for key in SPAN_KEYS if isinstance(fields.get(key), list) and any(map(span_of, fields[key][:1]))
    ]


def _follows(relation: Fields, heirs: dict[tuple[int, int], Item | None]) -> bool:
    """Update a relation that has copies of its spans, as Prodigy's have. False if it has lost an end."""
    ends = [relation.get(f"{end}_span") for end in _ENDS]
    apart = span_of(ends[0]) != span_of(ends[1])
    for copy in objects_in(ends):
        if (span := span_of(copy)) is None or span not in heirs:  # a word, or a span within another
            continue
        if (heir := heirs[span]) is None or (span := span_of(heir)) is None:
            return False
        copy.update(start=span[0], end=span[1], label=label_of(heir))
    return not apart or span_of(ends[0]) != span_of(ends[1])


def _point_at_span(relation: Fields, end: str) -> None:
    """`head` and `child` are a token of their span. Prodigy takes the last."""
    span, token = relation.get(f"{end}_span"), relation.get(end)
    if isinstance(span, dict) and type(token) is int and type(last := span.get("token_end")) is int:
        relation[end] = last
