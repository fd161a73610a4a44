"""Prodigy's exports: texts that were annotated whole, and binary (yes/no) tasks about single spans."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from annoadapt.corpus.entities import entities_of, inherited_entities, successors
from annoadapt.corpus.formats.entities.doccano import Doccano
from annoadapt.corpus.formats.entities.offsets import Span
from annoadapt.corpus.formats.entities.spans import Item, SpanChange, label_of, objects_in, span_of
from annoadapt.corpus.formats.json_records import Fields, JsonLayout, load_record, records_in, split_records
from annoadapt.corpus.sentence import Record, Sentence
from annoadapt.errors import DataError

_BINARY_VIEWS = ("ner", "spans", "classification")  # those that show a span and take only an answer


class _Merged(Fields):
    """The accepted spans of the binary tasks on one text, as one record."""

    tasks: list[Fields]
    sources: list[str]


class Prodigy(Doccano):
    """The binary tasks with one `_input_hash` are one sentence, whose other words are not annotated."""

    name = "prodigy"
    tool = "Prodigy"
    layout = "spans"
    units = (False, True)
    other_unit = "give each line its tokens"
    by_line = False  # the lines of one sentence may lie far apart

    def _records(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        """From the first binary task on, the whole file is read before another sentence is given."""
        groups: dict[object, list[tuple[int, str]]] = {}
        for number, text in split_records(lines):
            key = _question_about(text)
            if groups or key:
                groups.setdefault((key, text.startswith(",")) if key else len(groups), []).append(
                    (number, text)
                )
            else:
                yield number, text
        for group in groups.values():
            yield group[0][0], ("" if group[0][1].startswith(",") else "\n").join(text for _, text in group)

    def _load(self, text: str) -> Any:
        sources = records_in(text) if text.count('"_input_hash"') > 1 else [text]
        tasks = list(map(load_record, sources))
        if len(tasks) == 1 and not _is_binary(tasks[0]):
            self.describe(partial=False)
            return tasks[0]
        if not all(isinstance(task, dict) for task in tasks):
            raise DataError("the line is no JSON object; put one whole object on each line")
        self.describe(partial=True)
        accepted = [task for task in tasks if _is_accepted(task)]
        merged = _Merged((accepted or tasks)[0])
        merged["spans"] = [span for task in accepted for span in _spans(task)]
        merged.tasks, merged.sources = tasks, sources
        return merged

    def parse(self, text: str) -> Sentence:
        sentence = super().parse(text)
        if sentence.words and self.describe().partial:
            self.notice(
                f"{self.path}: yes/no tasks on one text are read as one sentence, of which only the accepted "
                "spans are known"
            )
            tasks = self._load(text).tasks
            if _answered(tasks, "accept") & _answered(tasks, "reject"):
                self.notice(f"{self.path}: a span that was both accepted and rejected counts as accepted")
        return sentence

    def _placed(self, fields: Fields) -> list[Item]:
        tasks = fields.tasks if isinstance(fields, _Merged) else []
        return [
            *super()._placed(fields),
            *(span for task in tasks if not _is_accepted(task) for span in _spans(task)),
        ]

    def _store(self, fields: Fields, items: list[Item], changes: list[SpanChange]) -> None:
        """The task of a span that is gone is now answered no, and a new span gets a task of its own."""
        super()._store(fields, items, changes)
        if not isinstance(fields, _Merged):
            return
        unasked = {id(item): item for item in items}
        for task in filter(_is_accepted, fields.tasks):
            kept = [span for span in _spans(task) if unasked.pop(id(span), None) is not None]
            if _spans(task):
                task.update({"spans": kept} if kept else {"answer": "reject"})
        shared = {
            key: value
            for key, value in fields.items()
            if key in ("text", "_input_hash", "tokens", "_view_id")
        }
        fields.tasks += ({**shared, "spans": [item], "answer": "accept"} for item in unasked.values())

    def _dump(self, fields: Fields, sentence: Sentence, source: str | None) -> str:
        if not isinstance(fields, _Merged):
            return super()._dump(fields, sentence, source)
        for task in fields.tasks:
            task.update((key, fields[key]) for key in ("text", "tokens") if key in task and key in fields)
        return "".join(self.dump(task, sentence, fields.sources[0]) for task in fields.tasks)


def is_partly_annotated(sentence: Sentence) -> bool:
    """Whether nothing is known of the words outside the sentence's entities, so that they teach no O."""
    origin = sentence.origin
    if origin is None or origin.format != Prodigy.name or not isinstance(origin.record, Record):
        return False
    return JsonLayout.parse(origin.record.layout).partial


def with_unasked(answered: Sentence, whole: Sentence) -> Sentence:
    """`whole` with the accepted entities of the yes/no tasks in `answered`, and without the rejected ones."""
    assert answered.origin is not None and isinstance(answered.origin.record, Record)
    reader = Prodigy()
    reader.layout = answered.origin.record.layout
    document = reader._read(reader._load(answered.origin.record.text), reader.describe().utf16)
    assert isinstance(document.fields, _Merged)
    rejected, places = _answered(document.fields.tasks, "reject"), document.places
    known, others = entities_of(answered), inherited_entities(whole, answered.words)
    others = [
        each
        for each, match in zip(others, successors(others, known), strict=True)
        if match is None and ((places[each.start][0], places[each.end - 1][1]), each.label) not in rejected
    ]
    return Sentence(
        answered.words, origin=whole.origin, entities=sorted(known + others, key=lambda each: each.start)
    )


def _answered(tasks: list[Fields], answer: str) -> set[tuple[Span | None, str]]:
    spans = (span for task in tasks if task.get("answer") == answer for span in _spans(task))
    return {(span_of(span), str(label_of(span))) for span in spans}


def _question_about(text: str) -> tuple[str, str] | None:
    """What a task has in common with the others on its text, or None if it cannot be a binary one."""
    if '"_input_hash"' in text:
        with suppress(DataError):
            task = load_record(text)
            if (
                isinstance(task, dict)
                and "_input_hash" in task
                and (_is_binary(task) or _may_be_binary(task))
            ):
                return repr(task["_input_hash"]), repr(task.get("text"))  # two texts can have one hash
    return None


def _is_binary(task: Any) -> bool:
    if not isinstance(task, dict):
        return False
    scored = _may_be_binary(task) and any("score" in span for span in objects_in(task["spans"]))
    return scored or task.get("_view_id") in _BINARY_VIEWS


def _may_be_binary(task: Fields) -> bool:
    """Older versions do not name the view. There a model's score, or a text that recurs, shows it."""
    return "_view_id" not in task and "answer" in task and len(_spans(task)) == 1 and "relations" not in task


def _is_accepted(task: Fields) -> bool:
    return bool(task.get("answer", "accept") == "accept")


def _spans(task: Fields) -> list[Item]:
    spans = task.get("spans")
    return spans if isinstance(spans, list) else []
