"""Old words as the token models see them, and the pieces that they fall into."""

from __future__ import annotations

import unicodedata
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from annoadapt.conversion.tokens.classifier import SURE
from annoadapt.corpus.sentence import Sentence


class Word(NamedTuple):
    form: str
    lower: str
    tag: str
    xpos: str
    lemma: str
    label: str
    feats: str
    head: int  # from 0; -1 for none


class Piece(NamedTuple):
    form: str
    sources: tuple[int, ...]  # the old words that it comes from
    fused: bool = False  # it shares a multiword token with the piece before it
    margin: float = SURE


EDGE = Word("", "", "", "", "", "", "", -1)


def words_of(sentence: Sentence) -> list[Word]:
    blank = ["_"] * len(sentence.words)
    layers = (sentence.tags, sentence.other_tags, sentence.lemmas, sentence.labels, sentence.feats)
    heads = [head - 1 for head in sentence.heads or [0] * len(blank)]
    lowered = map(str.lower, sentence.words)
    rows = zip(sentence.words, lowered, *(layer or blank for layer in layers), heads, strict=True)
    return list(map(Word._make, rows))


@lru_cache(maxsize=2**16)
def shape(text: str) -> str:
    """The kinds of character in a text, with runs cut to one."""
    return "".join(kind for kind, _ in groupby(map(_kind, text)))[:6]


def _kind(character: str) -> str:
    category = unicodedata.category(character)
    if category == "Lo":  # letters without case differ by script, which begins their names
        return unicodedata.name(character, "?")[:2]
    return {"Lu": "A", "Ll": "a", "Nd": "0"}.get(category, character)
