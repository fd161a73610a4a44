"""Sentences moved into the layout of a revised file of entities: its columns and scheme, or its keys."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from annoadapt.corpus.entities import OUTSIDE
from annoadapt.corpus.formats.entities.layout import DOCUMENT_START, Layout
from annoadapt.corpus.formats.entities.spans import text_of
from annoadapt.corpus.formats.entities.tokens import join_words
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Origin, Record, Sentence
from annoadapt.storage.state import State

_ROWS, _LINES = ("iob", "columns"), ("doccano", "prodigy")


@dataclass(frozen=True)
class EntityLayout:
    format: str
    layout: str  # as in `Record`
    comments: bool
    _noticed: set[str] = field(default_factory=set, compare=False)

    @classmethod
    def learn(cls, format: str, sentences: Sequence[Sentence]) -> EntityLayout | None:
        """From the first sentence in this format. None if that is no format of entities."""
        records = [record for name, record in map(_source, sentences) if name == format and record.layout]
        if format not in (*_ROWS, *_LINES) or not records:
            return None
        own = [record for record in records if record.layout == records[0].layout]
        return cls(format, own[0].layout, format == "iob" and any(map(_comments, own)))

    @property
    def layers(self) -> tuple[str, ...]:
        tagged = self.format in _ROWS and "tag" in Layout.parse(self.layout).columns
        return ("tags", "entities") if tagged else ("entities",)

    def apply(self, sentence: Sentence, old: Sentence) -> Sentence:
        """`old` is the sentence that it stands for, whose place in the corpus it takes."""
        format, record = _source(sentence)
        around = _source(old)[1]
        if self.format in _LINES:
            text = text_of(record.text) if format in _LINES else _stated_text(record) or join_words(old.words)
            kept = record.text if format == self.format else json.dumps({"text": text})
            before, after = (around.before, around.after) if _source(old)[0] == self.format else ("", "")
        else:
            kept = self._rows(format, record)
            before, after = self._markup(around.before, old), self._markup(around.after, old)
        origin = sentence.origin or Origin("<memory>", 1, format)
        record = Record(kept, before=before, after=after, layout=self.layout)
        # A plain list is spelled anew, in this layout's scheme.
        entities = None if sentence.entities is None else list(sentence.entities)
        return replace(sentence, entities=entities, origin=replace(origin, format=self.format, record=record))

    def _rows(self, format: str, record: Record) -> str:
        if format in _ROWS and record.layout:
            if self._fits(record):
                return record.text
            if {"nested", "other"} & set(
                Layout.parse(record.layout).columns
            ) and record.layout not in self._noticed:
                self._noticed.add(record.layout)
                notice("the layout of the revised sentences has no place for the old further columns")
        return "\n".join(_comments(record)) if self.comments else ""

    def _fits(self, record: Record) -> bool:
        ours, theirs = (
            ["other" if name == "nested" else name for name in Layout.parse(each).columns]
            for each in (self.layout, record.layout)
        )
        return ours == theirs and not (self.format == "columns" and _comments(record))

    def _markup(self, text: str, old: Sentence) -> str:
        format, record = _source(old)
        if format in _ROWS and self._fits(record):
            return text
        layout = Layout.parse(self.layout)
        cells = [OUTSIDE if name in ("entity", "nested") else "-X-" for name in layout.columns[1:]]
        row = ("\t" if layout.tabs else " ").join([DOCUMENT_START, *cells])
        return f"{row}\n\n" * text.count(DOCUMENT_START)

    def state(self) -> State:
        return State("entity-layout", {"layout": self.layout, "comments": self.comments})

    @classmethod
    def restore(cls, state: State, format: str) -> EntityLayout:
        if format not in (*_ROWS, *_LINES):
            raise state.damaged("no valid format")
        return cls(format, state.value("layout", str), state.value("comments", bool))


def _source(sentence: Sentence) -> tuple[str, Record]:
    origin = sentence.origin
    return (
        (origin.format, origin.record) if origin and isinstance(origin.record, Record) else ("", Record(""))
    )


def _comments(record: Record) -> list[str]:
    is_comment = Layout.parse(record.layout).is_comment
    return [line for line in record.text.split("\n") if line.startswith("# ") and is_comment(line)]


def _stated_text(record: Record) -> str | None:
    return next(
        (line.partition("=")[2].strip() for line in _comments(record) if line.startswith("# text =")), None
    )
