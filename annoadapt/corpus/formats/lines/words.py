"""A sentence a line, with white space between words, as in the SIGHAN bakeoffs, or with slashes.

The SGML around the sentences of the Chinese Treebank and similar releases is kept as it is.
"""

from __future__ import annotations

import re
from functools import cached_property

from annoadapt._core.text.token_pool import TokenPool
from annoadapt.corpus.formats.base import Format
from annoadapt.corpus.sentence import Sentence

_ATTRIBUTES = r"""(?:\s+[\w:.-]+\s*=\s*(?:"[^"<>]*"|'[^'<>]*'|[^\s<>"']+))+\s*/?"""
_STRUCTURE = "doc|document|text|body|header|headline|dateline|title|p|s|seg|su|turn|post|msg|corpus|chapter"
# A bare tag of another name may be a word, as <unk> and <URL> are.
_TAG = rf"<(?:/[A-Za-z][\w:.-]*|[A-Za-z][\w:.-]*{_ATTRIBUTES}|(?i:{_STRUCTURE})|[?!][^<>]*)>"
_FIELD = r"<(?P<name>(?!HEADLINE|TITLE|TEXT|SEG)[A-Z][A-Z_]{2,}|(?i:doc(?:id|no|type)|date))\b[^<>]*>[^<>]*"
_LINE = re.compile(rf"\s*(?:(?:{_FIELD}</(?P=name)>|{_TAG})\s*)+")
_AROUND = re.compile(rf"(\s*<(?:(?i:s|seg|su){_ATTRIBUTES}|S|HEADLINE|TITLE|SEG)>)(.*)(</\w+>\s*)")
_LONGEST = 1000  # characters of a line of markup
_GAP = re.compile(r"\S(\s+)\S")


def is_markup(line: str) -> bool:
    return "<" in line and len(line) < _LONGEST and _LINE.fullmatch(line) is not None


def unwrap(line: str) -> tuple[str, str, str]:
    """The line's words, between any markup on their left and right."""
    if "<" not in line:
        return "", line, ""
    if is_markup(line):
        return line, "", ""
    found = _AROUND.fullmatch(line)
    return (found[1], found[2], found[3]) if found else ("", line, "")


class Words(Format):
    """Subclasses read and write what is left of a line without its markup."""

    name = "words"
    by_line = True

    def __init__(self) -> None:
        super().__init__()
        self._separator = " "

    @cached_property
    def _tokens(self) -> TokenPool:
        return TokenPool()

    def parse(self, text: str) -> Sentence:
        return self._parse(unwrap(text)[1] if "<" in text else text)

    def render(self, sentence: Sentence, source: str | None) -> str:
        before, inside, after = unwrap(source or "")
        line = self._render(sentence, inside or None)
        if unwrap(before + line + after)[1] != line:
            raise self.refuse(sentence, "words that look like SGML")
        return f"{before}{line}{after}\n"

    def _parse(self, text: str) -> Sentence:
        return Sentence(self._tokens.split(text))

    def _render(self, sentence: Sentence, source: str | None) -> str:
        self.check_unspaced(sentence, sentence.words, "word")
        return self.join(sentence.words, source)

    def join(self, tokens: list[str], source: str | None) -> str:
        """A line spaced as `source` is. A source of one word follows the lines before it."""
        if source is None:
            return " ".join(tokens)
        if gap := _GAP.search(source):
            self._separator = gap[1]
        if source.split() == tokens:
            return source
        before, after = source[: len(source) - len(source.lstrip())], source[len(source.rstrip()) :]
        return f"{before}{self._separator.join(tokens)}{after}"


class Separated(Words):
    """`a / b`, `a/ b` or `a/b`, with slashes or bars. The layout is the separator in the file."""

    name = "word/word"
    layout = " / "

    def start_file(self) -> None:
        self.layout = " "  # until a line shows the separator

    def _split(self, line: str) -> list[str]:
        return split_separated(line, self.layout if self.layout != " " else separator_in(line) or " ")

    def _parse(self, text: str) -> Sentence:
        words = self._split(text)
        if self.layout == " " and len(words) > 1:  # after one word, `a/` does not show the spacing
            self.layout = separator_in(text) or " "
        return Sentence(words=self.pool.share(words))

    def _render(self, sentence: Sentence, source: str | None) -> str:
        if source is not None and self._split(source) == sentence.words:
            return source
        self.check_unspaced(sentence, sentence.words, "word")
        line = self.layout.join(sentence.words)
        line += self.layout.rstrip() * (separator_in(line) != self.layout or line[-1] == self.layout.strip())
        # Until a line has shown the separator, each is read by the one that it seems to have.
        seeming = split_separated(line, separator_in(line) or " ")
        if self._split(line) != sentence.words or seeming != sentence.words:
            raise self.refuse(sentence, "a word with the separator in it")
        return line


def separator_in(line: str) -> str | None:
    """The slash or bar between the words of a line, with its spaces."""
    line = line.strip()
    for before, after in (" ", " "), ("", " "), ("", ""):
        options = [before + mark + after for mark in "/|"]
        best = max(options, key=(line + before).count)
        if best in line + before:
            return best
    return None


def split_separated(line: str, separator: str) -> list[str]:
    mark = separator.strip()
    if not mark:
        return line.split()
    if mark == separator:  # between two separators, a third is a word
        pattern = re.compile(rf"(?:^|(?<=[{mark}]))\s*([{mark}](?=[{mark}]|$)|[^{mark}]+)(?:[{mark}]|$)")
        return [word for piece in pattern.findall(line.strip()) for word in piece.split()]
    words: list[str] = []
    expected = False  # a separator, after a word that did not end in one
    tokens = line.split()
    for index, token in enumerate(tokens):
        if token == mark and expected:
            expected = False
        else:
            following = tokens[index + 1 : index + 2]
            apart = following == [mark] and separator[0] == " "
            expected = apart or token == mark or not token.endswith(mark)
            words.append(token if expected else token[:-1])
    return words
