"""A file of JSON objects: JSON Lines or a JSON array, read an object at a time and written back alike.

The text of an array's element starts with a comma and the white space before it, so elements can be left
out, reordered or written piece by piece. Only the output's first comma has to become a bracket.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

from annoadapt.corpus.formats.base import Format, oversized
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError
from annoadapt.limits import MAX_JSON_DEPTH, MAX_SENTENCE_CHARACTERS

Fields = dict[str, Any]

# Halves of surrogate pairs in extra keys, and what some line readers take for a line end.
_UNSAFE = re.compile(r"[\ud800-\udfff\x85\u2028\u2029]")
_SPACE = re.compile(r"[ \t\n]*")
_INDENT = re.compile(r"\{\n([ \t]*)")
_TOO_DEEP = (
    f"the JSON is nested deeper than the limit of {MAX_JSON_DEPTH} levels; check that this is a corpus"
)


class JsonLayout(NamedTuple):
    """How a file of JSON objects is laid out. Its `str` is a `Record.layout`."""

    key: str = ""  # of the entities
    array: bool = False
    utf16: bool = False  # offsets count UTF-16 code units, not characters
    partial: bool = False  # the words outside the entities were not annotated
    scheme: str = "iob2"  # of entity tags
    text_key: str = ""  # of the text or the words
    spaced: bool = False  # the text is already tokenised, so only white space parts its words
    target: str = ""  # Label Studio's `to_name`

    def __str__(self) -> str:
        plain = self == JsonLayout(self.key) and not self.key.startswith("[")
        return self.key if plain else json.dumps(self)

    @staticmethod
    @lru_cache(maxsize=64)
    def parse(text: str) -> JsonLayout:
        """The inverse of `str`."""
        try:
            values = json.loads(text) if text.startswith("[") else []
        except (ValueError, RecursionError):
            values = []
        fits = list(map(type, values)) == list(map(type, JsonLayout()))
        return JsonLayout(*values) if fits else JsonLayout(text)


class JsonRecords(Format):
    """A format with one JSON object for each sentence."""

    by_line = True
    _in_array: bool | None = None  # the output is an array, as its first sentence settled
    _ending = ""

    def describe(self, **changes: Any) -> JsonLayout:
        """The layout, after any changes to it."""
        layout = JsonLayout.parse(self.layout)
        if any(getattr(layout, name) != value for name, value in changes.items()):
            layout = layout._replace(**changes)
            self.layout = str(layout)
        return layout

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        for number, text in split_records(lines):
            self.describe(array=text.startswith(","))
            yield number, text

    def dump(self, fields: Fields, sentence: Sentence, source: str | None) -> str:
        """With the indentation of `source`."""
        found = _INDENT.match(body_of(source)) if source else None
        margin = (source or "").partition("{")[0].rpartition("\n")[2].lstrip(",") if found else ""
        try:  # heads may be NumPy's integers
            text = json.dumps(
                fields, ensure_ascii=False, default=int, indent=found and found[1][len(margin) :]
            )
        except RecursionError:
            raise sentence.error(
                "another key's value is nested too deeply to write back; remove it"
            ) from None
        text = _UNSAFE.sub(lambda found: f"\\u{ord(found[0]):04x}", text).replace("\n", "\n" + margin)
        return self.as_read(f",\n{margin}{text}" if self.describe().array else text)

    def as_read(self, text: str) -> str:
        return text if text.startswith(",") else text + "\n"

    def enclose(self, text: str, first: bool) -> str:
        array = self.describe().array
        if self._in_array is None:
            self._in_array = array
        if array != self._in_array:  # a folder may have files of both kinds
            text = "".join(self.as_read(reframed(each, self._in_array)) for each in records_in(text))
        if not self._in_array:
            return text
        text = text.strip("\n")
        self._ending = "\n]\n" if text.startswith(",\n") else "]\n"
        return "[" + text[1:] if first else text

    def ending(self) -> str:
        return self._ending


def body_of(text: str) -> str:
    """A record without the comma before it."""
    return text.lstrip(", \t\n")


def reframed(text: str, array: bool) -> str:
    """A record as an element of an array, or as a line."""
    if text.startswith(",") == array:
        return text
    return ",\n" + text if array else re.sub(r"\n[ \t]*", "", body_of(text))  # no JSON string has a line end


def records_in(text: str) -> list[str]:
    """The records in a text that `render` gave, or that a reader passed over."""
    text = text.strip("\n")
    lines = ("[" + text[1:] + "]" if text.startswith(",") else text).split("\n")
    return [each for _, each in split_records(lines)]


def load_record(text: str) -> Any:
    try:
        value = json.loads(text[text.startswith(",") :])
    except RecursionError:
        raise DataError(_TOO_DEEP) from None
    except ValueError as error:
        cause = getattr(error, "msg", "a number is too long")
        raise DataError(f"the line is not valid JSON ({cause}); put one whole object on each line") from None
    if text.count("[") + text.count("{") > MAX_JSON_DEPTH:
        _check_depth(value)
    return value


def _check_depth(value: Any) -> None:
    level = [value]
    for _ in range(MAX_JSON_DEPTH + 1):
        nested = [each for each in level if isinstance(each, list | dict)]
        if not nested:
            return
        level = [item for each in nested for item in (each.values() if isinstance(each, dict) else each)]
    raise DataError(_TOO_DEEP)


def split_records(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """The text of each record, after the number of its first line."""
    numbered = (each for each in enumerate(lines, 1))
    for number, line in numbered:
        start = line.strip()
        if start == "{" or re.match(r"\[\s*([\[\]{]|$)", start):
            yield from _Scanner(number, chain([line], (rest for _, rest in numbered))).records()
        elif start:
            yield number, line
            yield from ((number, line) for number, line in numbered if line.strip())


class _Scanner:
    """Finds the values of arrays, or objects that take several lines, and holds little more than one."""

    def __init__(self, line: int, lines: Iterator[str]) -> None:
        self._line, self._lines = line, lines  # the number of the line at `_at`
        self._text, self._at = "", 0

    def records(self) -> Iterator[tuple[int, str]]:
        while self._skip_space() is not None:
            if self._take("["):
                yield from self._elements()
            else:
                yield self._line, self._value()

    def _elements(self) -> Iterator[tuple[int, str]]:
        while (space := self._skip_space()) is not None:
            if self._take("]"):  # also after a last comma, which people leave when they cut elements
                return
            yield self._line, f",{space}{self._value()}"
            if self._skip_space() is not None and not self._take(",") and self._text[self._at] != "]":
                raise DataError("the JSON array lacks a comma here; add it", None, self._line)
        raise DataError("the JSON array is never closed; check that the file is whole", None, self._line - 1)

    def _take(self, mark: str) -> bool:
        found = self._text.startswith(mark, self._at)
        self._at += found
        return found

    def _skip_space(self) -> str | None:
        """The white space from its last line end on, or None at the end of the file."""
        skipped = ""
        while True:
            found = _SPACE.match(self._text, self._at)
            assert found is not None
            skipped += self._advance(found.end())
            skipped = skipped[max(skipped.rfind("\n"), 0) :]
            if self._at < len(self._text):
                return skipped
            if not self._read():
                return None

    def _value(self) -> str:
        while True:
            try:
                return self._advance(json.JSONDecoder().raw_decode(self._text, self._at)[1])
            except RecursionError:
                raise DataError(_TOO_DEEP, None, self._line) from None
            except ValueError as error:
                at = getattr(error, "pos", self._at)
                if at < len(self._text) or not self._read():
                    cause = getattr(error, "msg", "a number is too long")
                    line = self._line + self._text.count("\n", self._at, min(at, len(self._text) - 1))
                    raise DataError(f"this is not valid JSON ({cause}); correct it", None, line) from None

    def _advance(self, end: int) -> str:
        passed, self._at = self._text[self._at : end], end
        self._line += passed.count("\n")
        return passed

    def _read(self) -> bool:
        """Take in more lines than are waiting, so that a long value is tried only a few times."""
        waiting = len(self._text) - self._at
        if waiting > MAX_SENTENCE_CHARACTERS:
            raise oversized(self._line, "give each sentence or paragraph an object of its own")
        added, size = [], 0
        for line in self._lines:
            added.append(line + "\n")
            size += len(line) + 1
            if size > min(max(waiting, 1000 * bool(waiting)), MAX_SENTENCE_CHARACTERS - waiting):
                break
        if added:
            self._text, self._at = "".join([self._text[self._at :], *added]), 0
        return bool(added)
