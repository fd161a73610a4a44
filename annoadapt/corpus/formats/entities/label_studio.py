"""Label Studio's exports of labelled text: JSON, with annotations and their results, and JSON-MIN."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import Any
from zlib import crc32

from annoadapt.corpus.formats.entities.spans import Item, SpanChange, SpanRecords, move, objects_in, span_of
from annoadapt.corpus.formats.json_records import Fields, JsonLayout
from annoadapt.corpus.notices import quote
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError

ANNOTATIONS = ("annotations", "completions", "predictions")  # the second is the name before version 1
_OWN_KEYS = ("created_at", "updated_at", "annotator")  # of JSON-MIN, beside the task's data


class LabelStudio(SpanRecords):
    """The layout's `key` is the results' `from_name`. One annotation of each task is read."""

    name = "labelstudio"
    tool = "Label Studio"
    layout = str(JsonLayout("label", array=True, text_key="text", target="text"))

    def parse(self, text: str) -> Sentence:
        sentence = super().parse(text)
        if sentence.words and text.count('"result"') > 1 and len(_annotations(self._load(text))) > 1:
            self.notice(
                f"{self.path}: of a task's annotations, the ground truth or else the last is read; the "
                "others are only kept"
            )
        return sentence

    def _text_place(self, fields: Any) -> tuple[Fields, str]:
        if not isinstance(fields, dict):
            raise DataError(
                'the task is no object; write it as {"data": {"text": "..."}, "annotations": [...]}'
            )
        data = fields["data"] if _is_full(fields) else fields
        keys = [key for key, value in data.items() if isinstance(value, str) and key not in _OWN_KEYS]
        if len(keys) > 1:
            items = self._items(fields)
            stated = [
                (span, each["text"]) for each in _values(items) if (span := span_of(each)) and "text" in each
            ]
            keys = [
                key for key in keys if stated and all(data[key][slice(*span)] == own for span, own in stated)
            ] or keys
            layout = self.describe()
            keys = [key for key in (layout.text_key, layout.target, "text") if key in keys][:1] or keys
        if not keys:
            raise DataError("the task's data has no text; give it one under the key text")
        if len(keys) > 1:
            keys.sort(key=lambda key: -len(data[key]))
            self.notice(
                f"{self.path}: no span shows which key has the text, so it is the longest, {quote(keys[0])}"
            )
        self.describe(text_key=keys[0])
        return data, keys[0]

    def _blank(self) -> Fields:
        return {"data": {self.describe().text_key: ""}}

    def _passed_over(self, fields: Fields) -> str | None:
        exported = _is_full(fields) and any(key in fields for key in ANNOTATIONS[:2])
        return "tasks that were skipped or never annotated" if exported and not _annotations(fields) else None

    def _items(self, fields: Fields) -> list[Item]:
        if not _is_full(fields):
            key = next((key for key, value in fields.items() if is_minimal(value)), self.describe().key)
            items = objects_in(fields.get(key))
            self.describe(key=key)
        else:
            items = [each for each in _results(fields) if _is_span(each)]
            names = [items[0].get(key) for key in ("from_name", "to_name")] if items else []
            if names and all(isinstance(name, str) for name in names):
                self.describe(key=names[0], target=names[1])
        if self.path and any(
            isinstance(labels := each.get("labels"), list) and labels[1:] for each in _values(items)
        ):
            self.notice(f"{self.path}: of a span's labels, the first is read; the others are only kept")
        return items

    def _placed(self, fields: Fields) -> list[Item]:
        return objects_in(_results(fields)) if _is_full(fields) else self._items(fields)

    def _new_items(self, fields: Fields) -> Iterator[Item]:
        layout, (data, key) = self.describe(), self._text_place(fields)
        taken = {repr(each.get("id")) for each in self._placed(fields)}
        for number in count():
            value = {"start": 0, "end": 0, "text": "", "labels": [""]}
            name = f"{crc32(ascii(data[key]).encode()):08x}-{number}"
            if not _is_full(fields):
                yield value
            elif repr(name) not in taken:
                yield {
                    "value": value,
                    "id": name,
                    "from_name": layout.key,
                    "to_name": layout.target,
                    "type": "labels",
                }

    def _store(self, fields: Fields, items: list[Item], changes: list[SpanChange]) -> None:
        if not _is_full(fields):
            fields[self.describe().key] = items
            return
        if not _annotations(fields):
            fields["annotations"] = [{"result": []}]
        data, key = self._text_place(fields)
        # Further results of a region, such as a choice made about it, have its id.
        regions = {repr(change.item["id"]): change for change in changes if "id" in change.item}
        others = []
        for result in (each for each in _results(fields) if not _is_span(each)):
            change = (
                regions.get(repr(result.get("id"))) if span_of(result) and isinstance(result, dict) else None
            )
            if change and change.heir is not change.item:
                self.notice("what was noted about entities that were removed or joined went with them")
                continue
            if change and (span := span_of(change.item)):
                move(result, span, data[key])
            others.append(result)
        annotation = _annotations(fields)[-1]
        annotation["result"] = [*items, *self.follow_ids(others, changes)]


def is_minimal(value: Any) -> bool:
    """Whether this is the list of spans in JSON-MIN."""
    return any("labels" in each and "start" in each for each in objects_in(value))


def _values(items: list[Fields]) -> list[Fields]:
    return objects_in([each.get("value", each) for each in items])


def _is_full(task: Fields) -> bool:
    return isinstance(task.get("data"), dict)


def _is_span(result: Any) -> bool:
    return (
        isinstance(result, dict)
        and isinstance(value := result.get("value"), dict)
        and bool(value.get("labels"))
    )


def _annotations(task: Fields) -> list[Fields]:
    """Those that were not skipped, with the one to read last. Predictions count only in a file for import."""
    key = next((key for key in ANNOTATIONS if key in task), "")
    found = [
        each for each in objects_in(task.get(key)) if not (each.get("was_cancelled") or each.get("skipped"))
    ]
    return sorted(found, key=lambda each: bool(each.get("ground_truth")))


def _results(task: Fields) -> list[Any]:
    results = next((each.get("result") for each in _annotations(task)[-1:]), None)
    return results if isinstance(results, list) else []
