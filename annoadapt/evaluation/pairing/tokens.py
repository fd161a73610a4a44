"""Where a sentence's words stand in its text, and in its file."""

from __future__ import annotations

import re
from typing import NamedTuple

from annoadapt.corpus import table
from annoadapt.corpus.formats.base import Record
from annoadapt.corpus.layouts import CONLL_FORMATS
from annoadapt.corpus.sentence import Sentence

_RANGE_ROW = re.compile(r"^[0-9]+-[0-9]+\s", re.MULTILINE)


class TextToken(NamedTuple):
    """A stretch of text, without white space, that spells `size` words."""

    text: str
    size: int = 1
    multiword: bool = False


def squeezed(words: list[str]) -> list[str]:
    """The words without any white space inside them."""
    text = "".join(words)
    return words if text.split() == [text] else ["".join(word.split()) for word in words]


def source_text(sentence: Sentence, *formats: str) -> str | None:
    """The sentence as its file had it, if that was in one of the formats."""
    origin = sentence.origin
    if origin is None or origin.format not in formats or not isinstance(origin.record, Record):
        return None
    return origin.record.text


def has_multiword_tokens(sentence: Sentence) -> bool:
    """Without decoding the many sentences that have none."""
    parsed = sentence.origin and sentence.origin.parsed
    return bool(
        (parsed or _RANGE_ROW.search(source_text(sentence, *CONLL_FORMATS) or "")) and sentence.multiwords
    )


def tokens_of(sentence: Sentence, surface: bool) -> list[TextToken]:
    """With `surface`, CoNLL-U's multiword tokens ("del") stand in place of their words ("de", "el")."""
    words = squeezed(sentence.words)
    multiwords = sentence.multiwords if surface and has_multiword_tokens(sentence) else {}
    return [
        TextToken("".join(form.split()), end - first, True) if first in multiwords else TextToken(form)
        for first, end, form in table.tokens_of(words, multiwords)
    ]


def text_of(sentence: Sentence, surface: bool) -> str:
    if surface and has_multiword_tokens(sentence):
        return "".join(token.text for token in tokens_of(sentence, surface))
    return sentence.characters


def line_of(sentence: Sentence, word: int) -> int | None:
    """The line of a word's row in a CoNLL file; in other formats, the first line of its sentence."""
    if sentence.origin is None:
        return None
    rows = sentence.origin.table
    # A segmenter's output keeps its input's origin, whose rows then describe other words.
    return sentence.origin.line + (
        rows.lines[word] if rows and rows.lines and rows.forms == sentence.words else 0
    )
