"""Warnings for text that a model was not made for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from annoadapt.corpus.notices import notice

if TYPE_CHECKING:
    from annoadapt.corpus.sentence import Sentence

_BUDGET = 2000  # characters; after them, watching costs nothing
_WINDOWS = 8  # spread over a long text, whose start may be a title or a licence
_FEWEST_FOREIGN = 4  # words; a name or two says nothing
_LONGEST_WORD = 24  # characters; a longer run is a URL or code, and no sign of a language
_LONGEST_LONE_WORD = 6  # characters; a longer one in a script without spaces is probably raw text
# Thai to Myanmar, Khmer, kana and Han. Spelt out, as importing `regex` would slow the start of `segment`.
_UNSPACED = "[\u0e01-\u109f\u1780-\u17ff\u3041-\u9fff]"
_MOST_RUNS = 3  # in a line of raw text, where spaces stand around Latin words


class ChineseCheck:
    """Language check for the bundled model: looks at the first text that it is given, and warns once."""

    def __init__(self) -> None:
        self.left = _BUDGET
        self._han = self._syllables = self._words = 0

    def look(self, text: str) -> None:
        if self.left <= 0 or not isinstance(text, str):
            return
        if len(text) > _BUDGET:
            starts = range(0, len(text), len(text) // _WINDOWS)
            text = " ".join(text[start : start + _BUDGET // _WINDOWS] for start in starts)
        self.left -= len(text)
        for piece in text.split():
            han = sum("\u3400" <= c <= "\u9fff" or c >= "\U00020000" for c in piece)
            # Kana, Hangul, Thai and Lao come in long runs, so they count by the character.
            syllables = sum(
                "\u3041" <= c <= "\u30fa" or "\uac00" <= c <= "\ud7a3" or "\u0e01" <= c <= "\u0eff"
                for c in piece
            )
            self._han, self._syllables = self._han + han, self._syllables + syllables
            self._words += not (han or syllables) and len(piece) <= _LONGEST_WORD and piece[:2].isalpha()
        foreign = self._words + self._syllables
        if foreign >= _FEWEST_FOREIGN and self._words + 2 * self._syllables > self._han:
            self.left = 0
            notice("the bundled model is for Chinese, and this text mostly is not; train one for it")


def notice_unsegmented(sentences: Sequence[Sentence]) -> None:
    """Raw Chinese or Japanese reads as a long word or two a line, which every model would accept."""
    if 2 * sum(_looks_raw(each.words) for each in sentences) > len(sentences):
        notice("the input looks like raw text, not words; segment it first, or give `parse` a segmenter")


def _looks_raw(words: Sequence[str]) -> bool:
    return len(words) <= _MOST_RUNS and any(
        len(word) > _LONGEST_LONE_WORD and re.search(_UNSPACED, word) for word in words
    )
