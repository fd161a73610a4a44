"""A sentence a line, as word/TAG or word_TAG. The tag follows the last mark in a token.

People's Daily is word/TAG with an id first on each line and compounds such as `[中央/n 电视台/n]nt`.
"""

from __future__ import annotations

import re
from operator import itemgetter
from typing import ClassVar, NamedTuple

from annoadapt.corpus.alignment import align, inherited_tags
from annoadapt.corpus.format import POOL_SIZE, Pool, quote
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.words import Words
from annoadapt.errors import DataError

_ID = re.compile(r"\d{8}-\d\d-\d{3}-\d{3}(/m)?")
_COMPOUND_END = re.compile(r"(.+/[^/\]]+)(\]/?[A-Za-z]\w*)")
_WORD, _TAG = itemgetter(0), itemgetter(1)


class _Compound(NamedTuple):
    first: int
    last: int
    closing: str


class _Tokens(dict[str, tuple[str, str]]):
    """Splits each distinct token once."""

    def __init__(self, mark: str, pool: Pool) -> None:
        self.mark = mark
        self.pool = pool

    def __missing__(self, token: str) -> tuple[str, str]:
        # A mark at the very end is the tag: some tag sets give punctuation itself as its tag.
        cut = token.rfind(self.mark, 0, -1)
        if cut < 1:
            raise DataError(
                f"{quote(token)} is not word{self.mark}TAG; correct it, or name another format with --format"
            )
        if len(self) >= POOL_SIZE:
            self.clear()
        pair = self[token] = self.pool[token[:cut]], self.pool[token[cut + 1 :]]
        return pair


class Tagged(Words):
    layers = ("tags",)
    mark: ClassVar[str]

    def __init__(self) -> None:
        super().__init__()
        self._tokens = _Tokens(self.mark, self.pool)

    def parse(self, text: str) -> Sentence:
        pairs = list(map(self._tokens.__getitem__, self._undress(text)[1]))
        return Sentence(list(map(_WORD, pairs)), list(map(_TAG, pairs)))

    def render(self, sentence: Sentence, source: str | None) -> str:
        old = None if source is None else self.parse(source)
        words = sentence.words
        tags = self.required_tags(sentence, inherited_tags(old, sentence))
        self.check_unspaced(sentence, words, "word")
        self.check_unspaced(sentence, tags, "tag")
        tokens = [f"{word}{self.mark}{tag}" for word, tag in zip(words, tags, strict=True)]
        if source is not None and old is not None:
            tokens = self._dress(tokens, words, source, old.words)
        line = self.join(tokens, source)
        if self.parse(line) != Sentence(words, tags):
            bad = next((tag for tag in tags if self.mark in tag), None)
            raise self.refuse(sentence, f"the tag {quote(bad)}" if bad else "words that look like its markup")
        return line

    def _undress(self, text: str) -> tuple[list[str], list[str], list[_Compound]]:
        """The line's id if it has one, its plain tokens, and its compounds."""
        tokens = text.split()
        if self.mark != "/":
            return [], tokens, []
        identifier = [tokens.pop(0)] if tokens and _ID.fullmatch(tokens[0]) else []
        compounds = []
        if "]" in text:
            opened: list[int] = []
            for index, token in enumerate(tokens):
                if token[0] == "[" and token.rfind("/") > 1:
                    opened.append(index)
                if opened and "]" in token and (end := _COMPOUND_END.fullmatch(token)):
                    first = opened.pop()
                    compounds.append(_Compound(first, index, end[2]))
                    tokens[index] = end[1]
                    tokens[first] = tokens[first][1:]
        return identifier, tokens, compounds

    def _dress(self, tokens: list[str], words: list[str], source: str, old_words: list[str]) -> list[str]:
        identifier, _, compounds = self._undress(source)
        matches = (align(old_words, words) or []) if compounds else []
        starts = {match.first: index for index, match in enumerate(matches) if match.same_start}
        ends = {match.last: index for index, match in enumerate(matches) if match.same_end}
        for first, last, closing in compounds:
            if first in starts and last in ends and (starts[first] < ends[last] or first == last):
                tokens[starts[first]] = "[" + tokens[starts[first]]
                tokens[ends[last]] += closing
            else:
                self.notice("compounds that no longer span whole, separate words lost their brackets")
        return identifier + tokens


class SlashTagged(Tagged):
    name = "word/tag"
    mark = "/"


class UnderscoreTagged(Tagged):
    name = "word_tag"
    mark = "_"
