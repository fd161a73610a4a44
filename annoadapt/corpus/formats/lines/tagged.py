"""A sentence a line, as word/TAG, word_TAG and the like. The tag follows the last mark in a token.

People's Daily is word/TAG with an id first on each line and compounds such as `[中央/n 电视台/n]nt`.
"""

from __future__ import annotations

import re
from typing import ClassVar, NamedTuple

from annoadapt.corpus.alignment import align, inherited_tags
from annoadapt.corpus.formats.lines.words import Words
from annoadapt.corpus.notices import quote
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError

SINICA_TOKEN = re.compile(
    r"(.+)\(([^()]+?)(?:\[[^()]*\])?\)(?:\[[^()]*\])*"
)  # features such as [+nom] may follow

_ID = re.compile(r"\d{8}-\d\d-\d{3}-\d{3}([/_#|]m)?")
_CLOSING = re.compile(r"\][/_#|]?[A-Za-z]\w*")
_RULE = re.compile(r"\s*(-{10,}|\*{10,})\s*")
LINE_NUMBER = re.compile(r"[0-9]+\.")


class _Compound(NamedTuple):
    first: int
    last: int
    closing: str


def is_rule(line: str) -> bool:
    """Academia Sinica's tools and corpus put these between sentences."""
    return _RULE.fullmatch(line) is not None


def _has_markup(line: str) -> bool:
    return "]" in line or _ID.match(line.lstrip()) is not None


class Tagged(Words):
    """Each token is a word, `mark` and a tag."""

    layers = ("tags",)
    mark: ClassVar[str]

    def _parse(self, text: str) -> Sentence:
        plain = " ".join(self._strip_markup(text)[1]) if _has_markup(text) else text
        # A mark at the very end of a token is its tag: some tag sets tag punctuation with itself.
        found = self._tokens.split_pairs(plain, self.mark)
        if isinstance(found, str):
            raise DataError(
                f"{quote(found)} is not word{self.mark}TAG; correct it, or name another format with --format"
            )
        return Sentence(*found)

    def _render(self, sentence: Sentence, source: str | None) -> str:
        words, tags = sentence.words, sentence.tags
        if tags is None and source is not None:
            tags = inherited_tags(self._parse(source), sentence)
        tags = self.required_tags(sentence, tags)
        self.check_unspaced(sentence, words, "word")
        self.check_unspaced(sentence, tags, "tag")
        tokens = list(map(self.mark.join, zip(words, tags, strict=True)))
        if source is not None and _has_markup(source):
            tokens = self._restore_markup(tokens, words, source)
        line = self.join(tokens, source)
        if (_has_markup(line) or self.mark in "".join(tags)) and not self.reads_back(line, words, tags):
            bad = next((tag for tag in tags if self.mark in tag), None)
            raise self.refuse(sentence, f"the tag {quote(bad)}" if bad else "words that look like its markup")
        return line

    def _strip_markup(self, text: str) -> tuple[list[str], list[str], list[_Compound]]:
        """The line's id if it has one, its plain tokens, and its compounds."""
        tokens = text.split()
        mark = re.escape(self.mark)
        ending = re.compile(rf"(.+?{mark}[^{mark}\]]+)((?:{_CLOSING.pattern}){{1,9}})")
        identifier = [tokens.pop(0)] if tokens and _ID.fullmatch(tokens[0]) else []
        compounds = []
        if "]" in text:
            opened: list[int] = []
            for index, token in enumerate(tokens):
                if token[0] == "[":
                    depth = min(len(token) - len(token.lstrip("[")), token.find(self.mark) - 1)
                    opened += [index] * depth
                if opened and "]" in token and (end := ending.fullmatch(token)):
                    closings = _CLOSING.findall(end[2])
                    if len(closings) > len(opened):
                        continue
                    tokens[index] = end[1]
                    for closing in closings:
                        first = opened.pop()
                        compounds.append(_Compound(first, index, closing))
                        tokens[first] = tokens[first][1:]
        return identifier, tokens, compounds

    def _restore_markup(self, tokens: list[str], words: list[str], source: str) -> list[str]:
        identifier, _, compounds = self._strip_markup(source)
        matches = (align(self._parse(source).words, words) or []) if compounds else []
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
    """word/TAG, as in People's Daily."""

    name = "word/tag"
    mark = "/"


class UnderscoreTagged(Tagged):
    """word_TAG, as in the Chinese Treebank."""

    name = "word_tag"
    mark = "_"


class HashTagged(Tagged):
    """word#TAG."""

    name = "word#tag"
    mark = "#"


class BarTagged(Tagged):
    """word|TAG."""

    name = "word|tag"
    mark = "|"


class ParenTagged(Words):
    """Academia Sinica's word(TAG)."""

    name = "word(tag)"
    layers = ("tags",)

    def _split(self, text: str) -> tuple[list[str], list[re.Match[str]]]:
        """The line's number if it has one, and its words."""
        tokens = [] if is_rule(text) else text.split()
        number = [tokens.pop(0)] if tokens and LINE_NUMBER.fullmatch(tokens[0]) else []
        found = list(map(SINICA_TOKEN.fullmatch, tokens))
        if None in found:
            token = quote(tokens[found.index(None)])
            raise DataError(f"{token} is not word(TAG); correct it, or name another format with --format")
        return number, list(filter(None, found))

    def _parse(self, text: str) -> Sentence:
        words, tags = (self.pool.share(found[half] for found in self._split(text)[1]) for half in (1, 2))
        return Sentence(words=words, tags=tags)

    def _render(self, sentence: Sentence, source: str | None) -> str:
        words, (number, old) = sentence.words, self._split(source or "")
        tags = self.required_tags(sentence, inherited_tags(self._parse(source) if source else None, sentence))
        self.check_unspaced(sentence, [*words, *tags], "word or tag")
        tokens = [f"{word}({tag})" for word, tag in zip(words, tags, strict=True)]
        if [found[1] for found in old] == words:
            tokens = [f"{x[1]}({tag}{x[0][x.end(2) :]}" for x, tag in zip(old, tags, strict=True)]
        line = self.join(number + tokens, source)
        if not self.reads_back(line, words, tags):
            raise self.refuse(sentence, "a tag with a bracket in it")
        return line
