"""What a CoNLL file says of a sentence beside its layers: its id, text, multiword tokens and spacing."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from annoadapt.corpus.formats.conll import layouts
from annoadapt.corpus.formats.conll.spacing import NO_SPACE, spacing_after
from annoadapt.corpus.formats.conll.table import FORM, Table
from annoadapt.corpus.sentence import Multiword, Sentence

CONLLU = "conllu"
ID_PREFIX = "auto-"  # with its number, the id of an old sentence that had none
SENT_ID = re.compile(r"#\s*sent_id(?:\s*[=:]\s*|\s+)(\S.*)")  # early releases of UD have no equals sign


class Surface(NamedTuple):
    tokens: dict[int, Multiword]  # by the index of their first word
    spaces: list[bool] | None  # whether white space follows each word; None if the file does not say
    sent_id: str | None = None
    text: str | None = None


def table_of(sentence: Sentence) -> Table | None:
    """A fresh copy of the rows that the sentence was read from, if they still have its words."""
    table = layouts.table_of(sentence)
    return table if table and [row[FORM] for row in table.words] == list(sentence.words) else None


def surface_of(sentence: Sentence) -> Surface:
    table = table_of(sentence)
    if table is None:
        return Surface({}, None)
    tokens = {first: Multiword(table.token_end(first), row[FORM]) for first, row in table.tokens.items()}
    sent_id = next((found[1] for found in map(SENT_ID.fullmatch, table.comments) if found), None)
    text = table.comment("text")
    spaces = spaces_in(text, sentence.words, tokens) if text else None
    if spaces is None and any(map(spacing_after, table.rows())):
        spaces = [False] * len(sentence.words)
        for first, end, _ in written(sentence.words, tokens):
            spaces[end - 1] = NO_SPACE not in spacing_after(table.tokens.get(first, table.words[first]))
    elif spaces is not None:
        spaces[-1] = True
    return Surface(tokens, spaces, sent_id, text)


def written(words: Sequence[str], tokens: Mapping[int, Multiword]) -> Iterator[tuple[int, int, str]]:
    """The tokens of the text: each one's first word, the index after its last, and its form."""
    first = 0
    while first < len(words):
        end, form = tokens.get(first) or (first + 1, words[first])
        yield first, end, form
        first = end


def spaces_in(text: str, words: Sequence[str], tokens: Mapping[int, Multiword]) -> list[bool] | None:
    """None unless the tokens spell the text."""
    spaces, place = [False] * len(words), 0
    for _, end, form in written(words, tokens):
        if not text.startswith(form, place):
            return None
        place += len(form)
        while text[place : place + 1].isspace():
            spaces[end - 1] = True
            place += 1
    return spaces if place == len(text) else None
