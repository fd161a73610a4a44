"""Sentences with offsets for a model of entities, which has no tokenizer of its own."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from annoadapt.corpus.punctuation import sentence_ranges
from annoadapt.corpus.sentence import Sentence

_LINE = re.compile(r"\S[^\n]*")
_PARAGRAPH = re.compile(r"\S[^\n]*(?:\n[^\S\n]*\S[^\n]*)*")


def cut_sentences(text: str, cut: Callable[[str], list[tuple[int, int]]], lines: bool) -> Iterator[Sentence]:
    """`cut` gives the places of a paragraph's words. Sentences end at stops or, with `lines`, line ends."""
    for found in (_LINE if lines else _PARAGRAPH).finditer(text):
        piece, shift = found[0], found.start()
        spans = cut(piece)
        for first, end in [(0, len(spans))] if lines else sentence_ranges(piece, spans):
            offsets = [(start + shift, stop + shift) for start, stop in spans[first:end]]
            yield Sentence([" ".join(text[start:stop].split()) for start, stop in offsets], offsets=offsets)
