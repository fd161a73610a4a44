"""WebAnno TSV 3, which INCEpTION writes: a token a row, and columns for each feature of each layer.

The format is described in the appendix of INCEpTION's user guide. Offsets count UTF-16 units from the start
of the document. An annotation of several tokens, or one that shares a token, has an id such as `PER[3]`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, count
from typing import NamedTuple

from annoadapt.corpus.entities import UNLABELLED, inherited_entities, outermost, successors
from annoadapt.corpus.formats.base import Format, split_paragraphs
from annoadapt.corpus.formats.entities.offsets import Utf16, join_words, locate
from annoadapt.corpus.formats.entities.spans import LOST_RELATIONS
from annoadapt.corpus.notices import quote
from annoadapt.corpus.sentence import AsRead, Bracket, Record, Sentence
from annoadapt.corpus.validation import find_problem
from annoadapt.errors import DataError

SIGNATURE = "#FORMAT=WebAnno TSV 3"
_NAMED_ENTITY = "#T_SP=de.tudarmstadt.ukp.dkpro.core.api.ner.type.NamedEntity|value"
_TEXT = "#Text="
_PINNED = "\n#pinned "  # in a layout: the rows whose entities other sentences or slots refer to
_EMPTY, _NO_VALUE = "_", "*"
_FIRST_LAYER = 3  # the columns before are the row's name, offsets and token
# Ids hold for the whole document. A new one is this plus an offset of its sentence, which no other has.
_NEW_IDS = 1_000_000

_NUMBER = "([0-9]{1,9})"
_ROW_NAME = re.compile(rf"{_NUMBER}-{_NUMBER}(\.[0-9]+)?")
_OFFSETS = re.compile(f"{_NUMBER}-{_NUMBER}")
_REFERENCE = re.compile(rf"([0-9]+-[0-9.]+)(?:\[{_NUMBER}(?:_{_NUMBER})?\])?")
_WITH_ID = re.compile(rf"((?:\\.|[^\\])*?)\[{_NUMBER}\]")
_STACKED = re.compile(r"(?:\\.|[^|])+")
_RESERVED = re.compile(r"[\\\[\]|_;*\t\n]|->")
_ESCAPES = {"\t": "t", "\n": "n", "\r": "r", "\f": "f", "\b": "b"}
_UNESCAPES = {letter: character for character, letter in _ESCAPES.items()}
_BUILT_IN = "de.tudarmstadt.ukp.dkpro.core.api."

Row = list[str]


class Schema(NamedTuple):
    """The columns that a file's header declares."""

    width: int
    entity: range  # the columns of the layer of entities; empty if there is none
    label: int  # the place of the label's column among them
    relations: list[range]  # of each layer of relations between entities; the last column names the source
    slots: list[int]  # columns that name the targets of slots


@lru_cache(maxsize=16)
def read_schema(header: str) -> Schema:
    layers, start = [], _FIRST_LAYER
    for line in header.split("\n")[1:]:
        name, *features = line[len("#T_SP=") :].split("|")
        layers.append((line[3:5], name, features, range(start, start + max(len(features), 1))))
        start = layers[-1][3].stop
    slots = [
        at + 1
        for *_, features, own in layers
        for at, each in zip(own[:-1], features, strict=False)
        if each.startswith("ROLE_")
    ]
    spans = [layer for layer in layers if layer[0] == "SP"]
    named = [layer for layer in spans if re.search(r"(?i)entit|^ner?$", layer[1].rpartition(".")[2])]
    standard = [layer for layer in named if layer[1].startswith(_BUILT_IN)]
    found = standard or named or [layer for layer in spans if not layer[1].startswith(_BUILT_IN)]
    if len(found) > 1:
        names = " or ".join(layer[1] for layer in found[:3])
        raise DataError(
            f"the entities may be in the layer {names}; export the document with only one of them"
        )
    if not found:
        return Schema(start, range(0), 0, [], slots)
    _, name, features, columns = found[0]
    plain = [each for at, each in zip(columns, features, strict=False) if not {at, at + 1} & set(slots)]
    labels = [each for each in plain if each.lower() in ("value", "label", "type", "category")]
    labels = labels or [each for each in plain if each != "identifier"] or plain or features or [""]
    if len(labels) > 1 and labels[0].lower() not in ("value", "label", "type", "category"):
        raise DataError(f"the label may be the feature {' or '.join(labels[:3])} of {name}; name it value")
    relations = [own for kind, _, others, own in layers if kind == "RL" and others[-1:] == [f"BT_{name}"]]
    return Schema(start, columns, (features or [""]).index(labels[0]), relations, slots)


@dataclass(eq=False)
class _Annotation:
    """A span in the layer of entities."""

    values: list[str]  # of its features, as spelled but without the id
    id: int  # 0 for none
    rows: list[int]
    pinned: bool = False  # its rows and id must stay


class _Relation(NamedTuple):
    columns: range
    values: list[str]
    source: _Annotation | tuple[str, int]  # in another sentence, the name of its row and its id
    target: _Annotation


class _Block:
    """The lines of one sentence."""

    def __init__(self, text: str, layout: str) -> None:
        header, _, pinned = layout.partition(_PINNED)
        self.schema = read_schema(header)
        lines = text.split("\n")
        self.comments = lines[: next((n for n, line in enumerate(lines) if line[:1] != "#"), len(lines))]
        self.rows = [line.split("\t") for line in lines[len(self.comments) :]]
        for at, row in enumerate(self.rows):
            whole = (
                len(row) >= self.schema.width
                and all(row[: self.schema.width])
                and not any(row[self.schema.width :])
            )
            if not (whole and _ROW_NAME.fullmatch(row[0]) and _OFFSETS.fullmatch(row[1])):
                raise self._error(
                    at, f"the row needs a name such as 1-2, offsets, and {self.schema.width} cells in all"
                )
        if self.rows and not self.rows[0][0].endswith("-1"):
            raise self._error(
                0, f"a sentence starts with its token {self.rows[0][0]}, as after a stray blank line"
            )
        self.tokens = [
            at for at, row in enumerate(self.rows) if "." not in row[0]
        ]  # the others are parts of one
        self.annotations = self._annotations(set(pinned.split()))

    @property
    def text(self) -> str:
        return "\n".join(_unescaped(line[len(_TEXT) :]) for line in self.comments if line.startswith(_TEXT))

    @property
    def words(self) -> list[str]:
        """Some versions escape tokens, and some do not."""
        text, forms = self.text, [self.rows[at][2] for at in self.tokens]
        return [(form if "\\" not in form or form in text else _unescaped(form)).strip() for form in forms]

    def _error(self, row: int, cause: str) -> DataError:
        return DataError(f"{cause}; correct it", line=len(self.comments) + row)

    def _stack(self, row: int, columns: range) -> list[list[str]]:
        """The values of each annotation of one layer in a row."""
        cells = [self.rows[row][at] for at in columns]
        if cells.count(_EMPTY) == len(cells):
            return []
        stacks = list(map(_STACKED.findall, cells))
        if len(set(map(len, stacks))) > 1:
            raise self._error(row, "the features of one layer have different numbers of values")
        return list(map(list, zip(*stacks, strict=True)))

    def _annotations(self, pinned: set[str]) -> list[_Annotation]:
        found: dict[object, _Annotation] = {}
        for row in range(len(self.rows)):
            for place, values in enumerate(self._stack(row, self.schema.entity)):
                own = 0
                for at, value in enumerate(values):
                    if self.schema.entity[at] not in self.schema.slots and (
                        split := _WITH_ID.fullmatch(value)
                    ):
                        values[at], own = split[1], int(split[2])
                annotation = found.setdefault(own or (row, place), _Annotation(values, own, []))
                annotation.rows.append(row)
                annotation.pinned |= self.rows[row][0] in pinned
        return list(found.values())

    def entities(self) -> dict[_Annotation, Bracket]:
        """The annotations that cover a run of whole tokens and lie in no longer one."""
        numbers = {row: number for number, row in enumerate(self.tokens)}
        spans = {}
        for each in self.annotations:
            words = [numbers.get(row, -1) for row in each.rows]
            if -1 not in words and words == list(range(words[0], words[0] + len(words))):
                label = _unescaped(value := each.values[self.schema.label])
                label = UNLABELLED if value in (_NO_VALUE, _EMPTY) or not label.strip() else label
                spans[each] = Bracket(label, words[0], words[-1] + 1)
        pairs = list(spans.items())
        return dict(pairs[number] for number in outermost(list(spans.values())))

    def references(self) -> Iterator[tuple[str, bool]]:
        """The name of each row that a relation comes from or a slot points at, and whether it is a slot."""
        for at in *(columns[-1] for columns in self.schema.relations), *self.schema.slots:
            for row in self.rows:
                yield from ((found[1], at in self.schema.slots) for found in _REFERENCE.finditer(row[at]))

    def relations(self) -> list[_Relation]:
        named = {(self.rows[each.rows[0]][0], key): each for each in self.annotations for key in (0, each.id)}
        found = []
        for columns in self.schema.relations:
            for row in range(len(self.rows)):
                for *values, reference in self._stack(row, columns):
                    ends = _REFERENCE.fullmatch(reference)
                    target = ends and named.get((self.rows[row][0], int(ends[3] or 0)))
                    if not (ends and target):
                        raise self._error(
                            row, f"the relation from {quote(reference)} leads to no entity in this row"
                        )
                    source = ends[1], int(ends[2] or 0)
                    found.append(_Relation(columns, values, named.get(source, source), target))
        return found

    def write(self, annotations: list[_Annotation], relations: list[_Relation]) -> None:
        """Fill the columns of the entities and their relations anew."""
        stacks: list[list[_Annotation]] = [[] for _ in self.rows]
        for each in annotations:
            for at in each.rows:
                stacks[at].append(each)
        taken = {each.id for each in annotations}
        free = (number for number in count(_NEW_IDS + self.extent[0]) if number not in taken)
        for each in annotations:
            if not each.id and (len(each.rows) > 1 or len(stacks[each.rows[0]]) > 1):
                each.id = next(free)
        for row, stack in zip(self.rows, stacks, strict=True):
            for place, at in enumerate(self.schema.entity):
                values = (
                    each.values[place] + f"[{each.id}]" * bool(each.id and at not in self.schema.slots)
                    for each in stack
                )
                row[at] = "|".join(values) or _EMPTY
            for at in chain.from_iterable(self.schema.relations):
                row[at] = _EMPTY
        for columns, spelled, source, target in relations:
            name, own = (
                (self.rows[source.rows[0]][0], source.id) if isinstance(source, _Annotation) else source
            )
            row = self.rows[target.rows[0]]
            for at, value in zip(
                columns, [*spelled, name + f"[{own}_{target.id}]" * bool(own or target.id)], strict=True
            ):
                row[at] = value if row[at] == _EMPTY else f"{row[at]}|{value}"

    def other_columns(self) -> list[int]:
        return [
            at
            for at in range(_FIRST_LAYER, self.schema.width)
            if at not in self.schema.entity or at in self.schema.slots
        ]

    def has_other_layers(self) -> bool:
        return any(row[at] != _EMPTY for at in self.other_columns() for row in self.rows)

    def has_ties(self) -> bool:
        """Whether it has ids or references that hold only at its place in the document."""
        columns = set(self.other_columns()).difference(*self.schema.relations)
        return (
            any(each.pinned for each in self.annotations)
            or any(isinstance(each.source, tuple) for each in self.relations())
            or any(
                _REFERENCE.match(row[at]) or _WITH_ID.match(row[at]) for at in columns for row in self.rows
            )
        )

    def move(self, number: int, offset: int) -> None:
        shift, relations = offset - self.extent[0], self.relations()
        for row in self.rows:
            row[0] = f"{number}-{row[0].partition('-')[2]}"
            row[1] = "-".join(str(int(at) + shift) for at in row[1].split("-"))
        for each in self.annotations:
            each.id = 0
        self.write(self.annotations, relations)

    @property
    def number(self) -> int:
        return int(self.rows[0][0].partition("-")[0])

    @property
    def extent(self) -> tuple[int, int]:
        return int(self.rows[0][1].partition("-")[0]), max(int(row[1].partition("-")[2]) for row in self.rows)

    def __str__(self) -> str:
        return "\n".join([*self.comments, *map("\t".join, self.rows)])


class WebAnno(Format):
    """The layout is the header. One layer of spans is read; the relations between its spans follow them."""

    name = "webanno"
    layers = ("entities",)
    layout = f"{SIGNATURE}.3\n{_NAMED_ENTITY}"
    _next = 1, 0  # the number and the offset of a sentence that is written without a source
    _written_header = ""  # that of the sentence that was last written

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        held: list[tuple[int, str]] = []
        header = None
        for number, text in split_paragraphs(lines):
            if text.startswith("#FORMAT="):
                yield from self._pinned(header or "", held)
                own, *rest = re.split(r"\n(?!#T_(?:SP|CH|RL)=)", text, maxsplit=1)
                header, held = "\n".join(line.rstrip() for line in own.split("\n")), []
                if not header.startswith(SIGNATURE):
                    raise DataError(
                        "only version 3 of WebAnno TSV is read; export the document again", None, number
                    )
                try:
                    schema = read_schema(header)
                except DataError as error:
                    raise DataError(error.cause, None, number) from None
                number, text = number + header.count("\n") + 1, "".join(rest)
            if header is None:
                raise DataError(f"the file does not start with {SIGNATURE}; export it again", None, number)
            self.layout = header
            if text and (schema.relations or schema.slots):
                held.append((number, text))
            elif text:
                yield number, text
        yield from self._pinned(header or "", held)

    def _pinned(self, header: str, texts: list[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        """A document's sentences, each with a layout that names the rows which are referred to from afar."""
        names: dict[str, set[str]] = {}
        for _, text in texts:
            try:
                block = _Block(text, header)
            except DataError:
                continue  # `parse` reports it
            for name, slot in block.references():
                if slot or not name.startswith(f"{block.number}-"):
                    names.setdefault(name.partition("-")[0], set()).add(name)
        for number, text in texts:
            own = names.get(text.rpartition("\n")[2].partition("-")[0])
            self.layout = header + (_PINNED + " ".join(sorted(own)) if own else "")
            yield number, text

    def parse(self, text: str) -> Sentence:
        block = _Block(text, self.layout)
        block.relations()  # for its errors
        words, entities = self.pool.share(block.words), block.entities()
        sentence = Sentence(words=words, entities=AsRead(entities.values(), words))
        if problem := find_problem(sentence):
            raise DataError(problem)
        if len(entities) < len(block.annotations):
            self.notice(
                f"{self.path}: spans that overlap a longer one, or cover part of a token, are only kept"
            )
        return sentence

    def render(self, sentence: Sentence, source: str | None) -> str:
        header, pinned, rows = self.layout.partition(_PINNED)
        layout = _with_entity_layer(header) + pinned + rows
        block = _Block(source, self.layout) if source else None
        if block and not block.schema.entity:
            for row in block.rows:
                row.insert(_FIRST_LAYER, _EMPTY)
            block = _Block(str(block), layout)
        entities = sentence.entities
        if block is None or block.words != sentence.words:
            if block and entities is None:
                entities = inherited_entities(
                    Sentence(block.words, entities=[*block.entities().values()]), sentence.words
                )
            block = self._new_block(sentence, block, layout)
        if entities is not None and entities != list(block.entities().values()):
            if any(each.label != each.label.strip() or "\r" in each.label for each in entities):
                raise self.refuse(sentence, "the white space in these labels")
            self._update(block, entities)
        self._next = block.number + 1, block.extent[1] + 1
        return f"{self._opening(block, _with_entity_layer(header))}\n{block}\n"

    def _opening(self, block: _Block, header: str) -> str:
        """The header, if a document starts here."""
        last, self._written_header = self._written_header, header
        if self.number == 1:
            return header + "\n\n"
        if block.number != 1 and last in ("", header):
            return ""
        self.notice(
            "the output has several WebAnno documents, each under its header; INCEpTION takes one a file"
        )
        return f"\n{header}\n\n"

    def _new_block(self, sentence: Sentence, old: _Block | None, layout: str) -> _Block:
        """Rows without annotation, in the place of the `old` ones."""
        words, schema = sentence.words, read_schema(layout.partition(_PINNED)[0])
        self.check_cells(sentence, words, "word")
        if old and (old.has_other_layers() or old.has_ties()):
            raise self.refuse(sentence, "its other layers once the tokens change")
        number, shift = (old.number, old.extent[0]) if old else self._next
        text = old.text if old else join_words(words)
        if (places := locate(words, text)) is None:
            raise sentence.error(
                "this sentence was split, merged or respelled, which would shift the rest of its WebAnno "
                "document; make that change in the old corpus too"
            )
        units, empty = Utf16(text).units, [_EMPTY] * (schema.width - _FIRST_LAYER)
        lines = old.comments if old else [_TEXT + re.sub(r"[\\\f\b]", _escape, text)]
        for index, (word, (start, end)) in enumerate(zip(words, places, strict=True), 1):
            lines.append(
                "\t".join(
                    [f"{number}-{index}", f"{shift + units(start)}-{shift + units(end)}", word, *empty, ""]
                )
            )
        return _Block("\n".join(lines), layout)

    def _update(self, block: _Block, entities: list[Bracket]) -> None:
        old, relations = block.entities(), block.relations()
        new = self._around_pinned(old, entities)
        heirs: dict[_Annotation, _Annotation | None] = {}
        own: dict[int, _Annotation] = {}
        for each, heir in zip(old, successors(list(old.values()), new), strict=True):
            heirs[each] = None if heir is None else own.setdefault(heir, each)
        for number, (label, start, end) in enumerate(new):
            blank = [
                _EMPTY if {at, at + 1} & set(block.schema.slots) else _NO_VALUE for at in block.schema.entity
            ]
            each = own.setdefault(number, _Annotation(blank, 0, []))
            each.rows = block.tokens[start:end]
            each.values[block.schema.label] = (
                _NO_VALUE if label == UNLABELLED else _RESERVED.sub(_escape, label)
            )
        kept = []
        for relation in relations:
            source = (
                heirs.get(relation.source, relation.source)
                if isinstance(relation.source, _Annotation)
                else relation.source
            )
            target = heirs.get(relation.target, relation.target)
            if source and target and (source is not target or relation.source is relation.target):
                kept.append(relation._replace(source=source, target=target))
            else:
                self.notice(LOST_RELATIONS)
        block.write(
            [*(own[n] for n in sorted(own)), *(each for each in block.annotations if each not in old)], kept
        )

    def _around_pinned(self, old: dict[_Annotation, Bracket], new: list[Bracket]) -> list[Bracket]:
        """A pinned entity takes only the label of its successor."""
        pinned = [entity for each, entity in old.items() if each.pinned]
        heirs = successors(pinned, new)
        kept = [
            each if heir is None else each._replace(label=new[heir].label)
            for each, heir in zip(pinned, heirs, strict=True)
        ]
        free = [each for each, clash in zip(new, successors(new, pinned), strict=True) if clash is None]
        found = sorted([*kept, *free], key=lambda each: each.start)
        if found != new:
            self.notice(
                "entities that a slot or another sentence refers to keep their edges, and are never removed"
            )
        return found


def text_of(record: Record) -> str:
    return _Block(record.text, record.layout).text


def in_place_of(revised: Record, old: Record) -> Record | None:
    """The revised rows under the old sentence's number and offsets. None unless all they say holds there."""
    ours, theirs = (_Block(each.text, each.layout) for each in (revised, old))
    if revised.layout != old.layout or ours.text != theirs.text or ours.has_ties() or theirs.has_ties():
        return None
    ours.move(theirs.number, theirs.extent[0])
    return old._replace(text=str(ours))


def has_other_layers(record: Record) -> bool:
    return _Block(record.text, record.layout).has_other_layers()


def as_one_document(records: Iterable[Record]) -> Iterator[Record]:
    """Sentences in a new order, numbered anew. Those with ties to others keep only their entities."""
    offset = 0
    for number, record in enumerate(records, 1):
        block = _Block(record.text, record.layout)
        if block.has_ties():
            for row in block.rows:
                for at in block.other_columns():
                    row[at] = _EMPTY
        block.move(number, offset)
        offset = block.extent[1] + 1
        yield record._replace(text=str(block), layout=record.layout.partition(_PINNED)[0])


def _with_entity_layer(header: str) -> str:
    """INCEpTION leaves out the layers that a document does not use."""
    first, *layers = header.split("\n")
    return header if read_schema(header).entity else "\n".join([first, _NAMED_ENTITY, *layers])


def _escape(found: re.Match[str]) -> str:
    return "\\" + _ESCAPES.get(found[0], found[0])


def _unescaped(text: str) -> str:
    return re.sub(r"\\(.)", lambda found: _UNESCAPES.get(found[1], found[1]), text)
