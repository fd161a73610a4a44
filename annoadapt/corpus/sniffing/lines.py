"""Evidence of how the words of a line are tagged or set off."""

from __future__ import annotations

import re
from collections import Counter

from annoadapt.corpus.formats.lines.kytea import fields_of
from annoadapt.corpus.formats.lines.tagged import LINE_NUMBER, SINICA_TOKEN, is_rule
from annoadapt.corpus.formats.lines.words import separator_in, split_separated, unwrap
from annoadapt.corpus.formats.rows.bmes import BOUNDARY_TAG
from annoadapt.corpus.formats.tag_sets import is_telling, looks_like_tag
from annoadapt.corpus.sniffing.votes import NEARLY_ALL, nearly_all
from annoadapt.errors import DataError

_MARKS = {"word/tag": "/", "word_tag": "_", "word#tag": "#", "word|tag": "|", "word(tag)": "("}
_ESCAPE = re.compile(r"\\[/& ]\S*/")
_MORPHEME = re.compile(r"[A-Z]+\+[^\x00-\x7f]+")
_FEWEST_SUSPECT = 6  # tokens
_SYMBOL = re.compile(r"[!-/:-@\[-`{-~／｜＿＃（＼·、，]")


def formats(sample: list[str]) -> list[str]:
    content = _content(sample)
    if _has_three_fields(content):
        return ["kytea"]
    sure, doubtful = tagged(sample)
    # KyTea with one tag shows only in its escapes. The Penn Treebank escapes slashes too, but keeps to ASCII.
    if sure == ["word/tag"] and any(_ESCAPE.search(line) and not line.isascii() for line in content):
        return ["kytea"]
    if sure:
        return sure
    if _is_separated(content):
        return ["word/word"]
    if not doubtful and (mark := _common_mark(content)):
        raise DataError(
            f"nearly every word has {mark!r} in it, so this is annotation of a kind that is not read; "
            "rewrite it as word/tag, or give --format words if these are words"
        )
    return [*doubtful, "words"]


def _content(sample: list[str]) -> list[str]:
    return [inside for line in sample if (inside := unwrap(line)[1].strip()) and not is_rule(inside)]


def tagged(sample: list[str]) -> tuple[list[str], list[str]]:
    """The formats that fit best, and those that fit in part."""
    # An address has slashes and underscores of its own, so it says nothing.
    lines = [[token for token in line.split() if "://" not in token] for line in _content(sample)]
    sure, doubtful = {}, []
    for name, mark in _MARKS.items():
        if 2 * sum(line.count(mark) for line in sample) < len(lines):
            continue
        own = (
            [line[bool(line and LINE_NUMBER.fullmatch(line[0])) :] for line in lines]
            if mark == "("
            else lines
        )
        count = sum(map(len, own))
        halves = [[_halves(token, mark) for token in tokens] for tokens in own]
        pairs = [pair for line in halves for pair in line if pair]
        tags = [tag for _, tag in pairs]
        if not tags or 2 * sum(map(str.isdigit, tags)) > len(tags):  # dates and fractions
            continue
        tag_like = nearly_all(map(looks_like_tag, tags)) or len(set(tags)) <= len(tags) / 4
        if count <= len(lines) and 2 * sum(is_telling(*pair) for pair in pairs) <= count:
            # Raw text is one token a line, and may well have a slash in it.
            if tag_like and len(tags) > count / 2 and "".join(sample).isascii() and mark in "/_":
                doubtful.append(name)
        elif len(tags) >= min(NEARLY_ALL * count, max(count - 1, 3) if tag_like else count):
            if mark in "/_":
                sure["char/tag" if _are_characters(pairs) else name] = len(tags)
            elif (tag_like or (mark == "(" and count >= _FEWEST_SUSPECT)) and not nearly_all(
                mark in word[1:] for word, _ in pairs
            ):
                sure[name] = len(tags)
        elif (tag_like and len(tags) > count / 2) or (
            mark in "/_" and sum(len(line) > 2 and all(line) for line in halves) > len(halves) / 5
        ):
            doubtful.append(name)
    return [name for name in sure if sure[name] == max(sure.values())], doubtful


def _halves(token: str, mark: str) -> tuple[str, str] | None:
    if mark == "(":
        found = SINICA_TOKEN.fullmatch(token) if "(" in token else None
        return found and (found[1], found[2])
    cut = token.rfind(mark, 0, -1)
    return (token[:cut], token[cut + 1 :]) if cut > 0 else None


def _are_characters(pairs: list[tuple[str, str]]) -> bool:
    """b, m, e and s are also Peking University's tags, but hardly all of a text's."""
    places = {tag[0].upper() for _, tag in pairs}
    boundaries = nearly_all(len(word) == 1 and BOUNDARY_TAG.fullmatch(tag) for word, tag in pairs)
    return boundaries and "B" in places and bool(places & {"E", "I"}) and "O" not in places


def _has_three_fields(content: list[str]) -> bool:
    rows = [row for line in content if "/" in line for row in fields_of(line)]
    widths = Counter(map(len, rows))
    if len(rows) <= len(content) or not nearly_all("/" in line for line in content):
        return False
    width = max(widths, key=widths.__getitem__)
    even = [row for row in rows if len(row) == width]
    if (
        width < 3
        or len(even) < min(0.8 * len(rows), len(rows) - 1)
        or not nearly_all(len(x) > 2 for x in rows)
    ):
        return False
    columns = [[row[at] for row in even] for at in (1, 2)]
    if nearly_all(_MORPHEME.fullmatch(cell) for cell in columns[0]):  # Korean: 나/NP+는/JX
        return False
    return any(
        not nearly_all(map(str.isdigit, tags))
        and all(tags)
        and (2 * sum(map(looks_like_tag, tags)) > len(tags) or len(set(tags)) <= len(tags) / 4)
        for tags in columns
    )


def _is_separated(content: list[str]) -> bool:
    separator = next(filter(None, map(separator_in, content)), None)
    if separator is None:
        return False
    mark = separator.strip()
    lines = [split_separated(line, separator) for line in content]
    gaps, words = sum(len(line) - 1 for line in lines), [word for line in lines for word in line]
    if mark != separator:
        marks = sum(token.endswith(mark) for line in content for token in line.split())
        return gaps >= max(2, len(lines)) and marks >= NEARLY_ALL * gaps
    # Without spaces, only short words of a script that has no spaces are evidence. Paths and dates are not.
    unspaced = sum(len(line.split()) - 1 for line in content) <= gaps / 10
    native = sum(not word[0].isascii() for word in words) > 0.7 * len(words)
    short = len("".join(words)) < (3 if mark == "/" else 6) * len(words)  # Thai corpora have bars
    return gaps >= max(3, 2 * len(lines)) and unspaced and native and short


def _common_mark(content: list[str]) -> str | None:
    tokens = [token for line in content for token in line.split() if "://" not in token]
    if len(tokens) < max(_FEWEST_SUSPECT, 2 * len(content)):
        return None
    fewest = NEARLY_ALL * (len(tokens) - len(content))
    if max(Counter(_SYMBOL.findall("".join(content))).values(), default=0) < fewest:
        return None
    lettered = (token for token in tokens if any(map(str.isalpha, token)) or len(set(token)) > 1)
    marks = Counter(mark for token in lettered for mark in set(_SYMBOL.findall(token)))
    numbers = 2 * sum(not any(map(str.isalpha, token)) for token in tokens) > len(tokens)
    common = [mark for mark in sorted(marks) if marks[mark] >= fewest]
    return None if numbers or not common else max(common, key=marks.__getitem__)
