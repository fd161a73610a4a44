"""Offsets in a text: of its words, given or found by cutting it, and in characters or UTF-16 code units."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterable
from functools import cache
from itertools import islice
from typing import TYPE_CHECKING, Any

from annoadapt.errors import DataError
from annoadapt.limits import MAX_SENTENCE_WORDS

if TYPE_CHECKING:
    import regex

Span = tuple[int, int]
_UNSPACED = r"[\p{Line_Break=ID}\p{Line_Break=CJ}\p{Line_Break=SA}]"
_MARK = re.compile(r"(\s)?(?:,(?=\s)|\.$)")
_MOSTLY_APART = 10  # times as often; an abbreviation may end a tokenised sentence
_WIDE = re.compile("[\U00010000-\U0010ffff]")


class Utf16:
    """Offsets as JavaScript and Java count: a character beyond U+FFFF, such as an emoji, is two units."""

    def __init__(self, text: str) -> None:
        self.wide = [] if text.isascii() else [found.start() for found in _WIDE.finditer(text)]
        self._starts = [at + before for before, at in enumerate(self.wide)]  # of the same, in units

    def units(self, characters: int) -> int:
        return characters + bisect_left(self.wide, characters)

    def characters(self, units: int) -> int:
        before = bisect_left(self._starts, units)
        if before and self._starts[before - 1] == units - 1:
            raise DataError(f"the UTF-16 offset {units} is in the middle of a character; correct it")
        return units - before


@cache
def _pattern(text: str) -> regex.Pattern[str]:
    import regex

    return regex.compile(text, regex.VERSION1)


def cut_text(text: str, spaced: bool = False) -> list[Span]:
    """Runs of letters and digits; any other character, and each of a script without spaces, on its own.

    The cuts never depend on the annotation, so two annotations of a text have the same words. A text
    that is already tokenised is `spaced`, and cut only at white space.
    """
    words = _pattern(
        rf"[[\p{{L}}\p{{N}}]--{_UNSPACED}][[\p{{L}}\p{{N}}\p{{M}}\u200c\u200d]--{_UNSPACED}]*|[^\s\x1c-\x1f]\p{{M}}*"
    )
    matches = (_pattern(r"[^\s\x1c-\x1f]+") if spaced else words).finditer(text)
    places = [found.span() for found in islice(matches, MAX_SENTENCE_WORDS + 1)]
    if len(places) > MAX_SENTENCE_WORDS:
        raise DataError(f"the text runs past the limit of {MAX_SENTENCE_WORDS:,} words; split it")
    return places


def is_tokenised(texts: Iterable[str]) -> bool:
    """Whether commas and final stops stand apart from words, as they do after an import of columns."""
    apart = attached = 0
    for text in texts:
        for mark in _MARK.finditer(text):
            apart, attached = apart + bool(mark[1]), attached + (not mark[1])
        if _pattern(_UNSPACED * 5).search(text):  # there spaces need not part all words
            return False
    return apart > _MOSTLY_APART * attached


def join_words(words: list[str]) -> str:
    """With a space between words, except within a script that has none."""
    return _pattern(rf"(?<={_UNSPACED}) (?={_UNSPACED})").sub("", " ".join(words))


def locate(words: list[str], text: str) -> list[Span] | None:
    """None unless the text is these words with white space between them."""
    spans, end = [], 0
    for word in words:
        start = text.find(word, end)
        if start < 0 or text[end:start].strip():
            return None
        end = start + len(word)
        spans.append((start, end))
    return None if text[end:].strip() else spans


def given_places(tokens: Any, text: str) -> list[Span]:
    """Without the tokens that are only white space."""
    if not (isinstance(tokens, list) and all(isinstance(token, dict) for token in tokens)):
        return []
    places, previous = [], 0
    for number, token in enumerate(tokens):
        start, end = token.get("start"), token.get("end")
        fits = type(start) is int and type(end) is int and previous <= start <= end <= len(text)
        if not fits or text[previous:start].strip() or token.get("text", text[start:end]) != text[start:end]:
            raise DataError(f"token {number} does not stand at its start and end in the text; correct them")
        if text[start:end].strip():
            places.append(trimmed(text, start, end))
        previous = end
    if tokens and text[previous:].strip():
        raise DataError("the text goes on after its last token; correct the tokens")
    return places


def trimmed(text: str, start: int, end: int) -> Span:
    piece = text[start:end]
    return end - len(piece.lstrip()), start + len(piece.rstrip())


def token_objects(text: str, places: list[Span]) -> list[dict[str, Any]]:
    return [
        {"text": text[start:end], "start": start, "end": end, "id": number, "ws": text[end : end + 1] == " "}
        for number, (start, end) in enumerate(places)
    ]
