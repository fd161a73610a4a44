"""Where a sentence's words stand in its text, and in its file."""

from __future__ import annotations

import re
from typing import NamedTuple

from annoadapt.corpus.formats.base import Record
from annoadapt.corpus.formats.conll.layouts import CONLL_FORMATS, table_of
from annoadapt.corpus.formats.conll.table import FORM, Table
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
    return _RANGE_ROW.search(source_text(sentence, *CONLL_FORMATS) or "") is not None


def tokens_of(sentence: Sentence, surface: bool) -> list[TextToken]:
    """With `surface`, CoNLL-U's multiword tokens ("del") stand in place of their words ("de", "el")."""
    words = squeezed(sentence.words)
    table = _table(sentence) if surface and has_multiword_tokens(sentence) else None
    tokens = []
    index = 0
    while index < len(words):
        if table and index in table.tokens:
            text = "".join(table.tokens[index][FORM].split())
            tokens.append(TextToken(text, table.token_end(index) - index, True))
        else:
            tokens.append(TextToken(words[index]))
        index += tokens[-1].size
    return tokens


def text_of(sentence: Sentence, surface: bool) -> str:
    if surface and has_multiword_tokens(sentence):
        return "".join(token.text for token in tokens_of(sentence, surface))
    return sentence.characters


def line_of(sentence: Sentence, word: int) -> int | None:
    """The line of a word's row in a CoNLL file; in other formats, the first line of its sentence."""
    if sentence.origin is None:
        return None
    table = _table(sentence)
    return sentence.origin.line + (table.lines[word] if table else 0)


def _table(sentence: Sentence) -> Table | None:
    table = table_of(sentence)
    # A segmenter's output keeps its input's origin, whose rows then describe other words.
    return table if table and [row[FORM] for row in table.words] == sentence.words else None
