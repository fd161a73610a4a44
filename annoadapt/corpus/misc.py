"""Annotation in the MISC column that spans several words: named entity tags, and coreference mentions.

Tags look like `NER=B-PER`. Mentions are the brackets, as in `Entity=(e1-person-2` ... `Entity=e1)`: see
Nedoluzhko et al. (2022), "CorefUD 1.0: Coreference Meets Universal Dependencies".
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from annoadapt.corpus.entities import ENTITY_TAG, OUTSIDE, guess_scheme, read_tags, spell
from annoadapt.corpus.sentence import Bracket
from annoadapt.corpus.table import HEAD, ID, MISC, ConllTable, Row, misc_items, set_misc

MENTIONS = "Entity"
MENTION_LINKS = ("Bridge", "SplitAnte")  # they stand on the first word of a mention

# Only these names count, since chunks (`Chunk=B-NP`) and glosses (`Gloss=I-NOM`) look just the same.
_TAG_ATTRIBUTE = re.compile(
    r"(?:^|\|)((?i:(?:ner?|name|named_?entity|ent|entity|bio|iob)_?(?:tags?|type|label)?))"
    r"=(?:O(?![^|])|[BIESLUM][-_])"
)
_ANY_TAG = re.compile(r"=(?:O\b|[BIESLUM][-_])")  # far quicker to rule out
_BRACKET = re.compile(r"(\(?)([^()]+)(\)?)")
_HEAD_FIELD = 2  # of `eid-etype-head-other`


def attribute(cell: str, name: str) -> str | None:
    """The value of one attribute in a MISC cell."""
    return next((item[len(name) + 1 :] for item in cell.split("|") if item.startswith(f"{name}=")), None)


def set_attribute(row: Row, name: str, value: str | None) -> None:
    """An attribute keeps its place, and a new one goes in alphabetical order. None removes it."""
    items = misc_items(row)
    place = next((n for n, item in enumerate(items) if item.startswith(f"{name}=")), None)
    if place is None:
        place = next((n for n, item in enumerate(items) if item.lower() > name.lower()), len(items))
    else:
        del items[place]
    set_misc(row, items if value is None else [*items[:place], f"{name}={value}", *items[place:]])


def entity_attribute(cells: Sequence[str]) -> str | None:
    """The name of the attribute that holds entity tags in these MISC cells, if any does."""
    text = "|".join(cells)
    found = _TAG_ATTRIBUTE.search(text) if _ANY_TAG.search(text) else None
    return found[1] if found else None


def entities_in(cells: Sequence[str], name: str) -> list[Bracket] | None:
    """None if a value is no tag. A word without the attribute is outside any entity."""
    tags = _tags(cells, name)
    return read_tags(tags, "iob2") if all(map(ENTITY_TAG.fullmatch, tags)) else None


def _tags(cells: Sequence[str], name: str) -> list[str]:
    return [attribute(cell, name) or OUTSIDE for cell in cells]


class MiscEntityLayout(NamedTuple):
    """How a corpus spells its entities in MISC."""

    name: str  # of the attribute
    scheme: str
    marks_outside: bool  # words outside entities have the tag O, rather than no attribute

    @classmethod
    def of(cls, sentences: Iterable[Sequence[str] | None]) -> MiscEntityLayout | None:
        """From the MISC cells of some sentences. None if they have no entity tags."""
        named = [(name, cells) for cells in sentences if cells and (name := entity_attribute(cells))]
        if not named:
            return None
        name = Counter(name for name, _ in named).most_common(1)[0][0]
        own = [cells for other, cells in named if other == name and entities_in(cells, name) is not None]
        outside = any(attribute(cell, name) == OUTSIDE for cells in own for cell in cells)
        return cls(name, guess_scheme([_tags(cells, name) for cells in own]), outside)

    def write(self, table: ConllTable, entities: Sequence[Bracket]) -> None:
        """Tags that already spell the entities stay as they are."""
        cells = [row[MISC] for row in table.words if len(row) > MISC]
        old = entity_attribute(cells)
        complete = not self.marks_outside or all(attribute(cell, self.name) for cell in cells)
        if old == self.name and complete and entities_in(cells, old) == list(entities):
            return
        for row, tag in zip(table.words, spell(entities, len(table.words), self.scheme), strict=True):
            if old not in (None, self.name):
                set_attribute(row, str(old), None)
            set_attribute(row, self.name, tag if self.marks_outside or tag != OUTSIDE else None)


@dataclass
class _Mention:
    """Its ends count words and empty nodes from 0. One that lies in another sentence is None."""

    fields: list[str]  # the entity's id first
    first: int | None
    last: int | None


def carry_mentions(old: ConllTable, new: ConllTable, sources: Sequence[tuple[int, ...]]) -> None:
    """Put the `Entity` brackets of `old` around the same text in `new`, whose words have these sources."""
    before, after = _nodes(old), _nodes(new)
    cells = [row[MISC] if len(row) > MISC else "" for row in before]
    values = [attribute(cell, MENTIONS) or "" for cell in cells]
    if not any("(" in value or ")" in value for value in values):
        return
    places = _places(before, after, sources)
    mentions = [moved for each in _mentions(values) if (moved := _moved(each, places, after))]
    for index, row in enumerate(after):
        set_attribute(row, MENTIONS, _brackets(mentions, index, len(after)) or None)
        for name in MENTION_LINKS:
            links = (
                attribute(cell, name) for cell, own in zip(cells, places, strict=True) if own[:1] == [index]
            )
            set_attribute(row, name, ",".join(filter(None, links)) or None)


def _nodes(table: ConllTable) -> list[Row]:
    rows = list(table.nodes.get(0, ()))
    for number, row in enumerate(table.words, 1):
        rows += row, *table.nodes.get(number, ())
    return rows


def _places(before: list[Row], after: list[Row], sources: Sequence[tuple[int, ...]]) -> list[list[int]]:
    """For each old word or empty node, where its parts are among the new ones."""
    empty = (index for index, row in enumerate(after) if "." in row[ID])
    parts = defaultdict(list)
    for index, row in enumerate(after):
        for source in () if "." in row[ID] else sources[int(row[ID]) - 1]:
            parts[str(source + 1)].append(index)
    return [[next(empty)] if "." in row[ID] else parts[row[ID]] for row in before]


def _mentions(values: Sequence[str]) -> list[_Mention]:
    mentions: list[_Mention] = []
    for index, value in enumerate(values):
        for opens, text, closes in _BRACKET.findall(value):
            fields = text.split("-")
            unclosed = (each for each in reversed(mentions) if each.last is None)
            if opens:
                mentions.append(_Mention(fields, index, index if closes else None))
            elif own := next((each for each in unclosed if each.fields[: len(fields)] == fields), None):
                own.last = index
            else:
                mentions.insert(0, _Mention(fields, None, index))
    return mentions


def _moved(mention: _Mention, places: list[list[int]], rows: list[Row]) -> _Mention | None:
    """None if all its words are gone. One that goes on in another sentence always stays."""
    first, last, fields = mention.first, mention.last, list(mention.fields)
    covered = [index for own in places[first : None if last is None else last + 1] for index in own]
    if not covered and first is not None and last is not None:
        return None
    covered = covered or [0 if first is None else len(rows) - 1]
    head = fields[_HEAD_FIELD] if len(fields) > _HEAD_FIELD else ""
    # The head of a discontinuous mention, whose id ends as in [1/2], counts through all its parts.
    if first is not None and head.isdecimal() and len(head) < 10 and not fields[0].endswith("]"):
        parts = next(filter(None, places[first + int(head) - 1 :][:1]), covered)
        ids = {rows[index][ID] for index in parts}
        highest = next((index for index in parts if rows[index][HEAD] not in ids), parts[0])
        fields[_HEAD_FIELD] = str(highest - min(covered) + 1)
    return _Mention(fields, None if first is None else min(covered), None if last is None else max(covered))


def _brackets(mentions: Sequence[_Mention], index: int, count: int) -> str:
    """Well nested: the longest mention opens first and closes last."""
    opening = [each for each in mentions if each.first == index != each.last]
    opening.sort(key=lambda each: -(count if each.last is None else each.last))
    opens = "".join("(" + "-".join(each.fields) for each in opening)
    whole = "".join(f"({'-'.join(each.fields)})" for each in mentions if each.first == index == each.last)
    closes = "".join(f"{each.fields[0]})" for each in reversed(mentions) if each.last == index != each.first)
    return closes + opens + whole if opens else whole + closes
