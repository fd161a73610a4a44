"""Evidence of a word or a character on each line. Each function gives the formats that may be meant."""

from __future__ import annotations

import re
from itertools import dropwhile

from annoadapt.corpus.formats.lines.words import is_markup
from annoadapt.corpus.formats.rows.bmes import BOUNDARY_TAG
from annoadapt.corpus.formats.rows.columns import split_cells
from annoadapt.corpus.formats.rows.csv import HINT, SEPARATORS, read_heading, separator_of
from annoadapt.corpus.formats.rows.mecab import END, class_column
from annoadapt.corpus.formats.spreadsheets import split_quoted, unquote
from annoadapt.corpus.formats.tag_sets import looks_like_tag
from annoadapt.corpus.notices import quote
from annoadapt.corpus.sniffing import lines, unread
from annoadapt.corpus.sniffing.votes import NEARLY_ALL, nearly_all
from annoadapt.errors import DataError

_FEWEST_ROWS = 20
_CHARACTER_ROW = re.compile(r"\S\s+[BS]([-_]\S+)?\s*")
_FEATURES = re.compile(r"[^\t]+\t[^\t,]+,([^\t,]*,)*\*(,|\t|$)")
_SHORT_ROW = re.compile(r"1(\t[^\t]+){2,6}\s*|[^\t]+\t[^\t]+\t[0-9]+(\t[^\t]+)?\s*")


def is_opening(sample: list[str]) -> bool:
    """Whether these may be the first rows of a sentence, which say too little as yet."""
    if _SHORT_ROW.fullmatch(sample[0]):
        return all(map(str.strip, sample)) and len(sample) < 200
    return len(sample) == 1 and bool(columns(sample) or _CHARACTER_ROW.fullmatch(sample[0]))


def analyser(sample: list[str]) -> list[str]:
    rows = [
        line for line in sample if line.strip() not in ("", END) and not line.startswith(("* ", "+ ", "# "))
    ]
    ended = any(line.strip() == END for line in sample)
    if ended and nearly_all("\t" in line or class_column(line.split()) for line in rows):
        return ["mecab"]
    return ["mecab"] * nearly_all(map(_FEATURES.match, rows))


def headed_table(sample: list[str]) -> list[str]:
    first = [line for line in sample[:10] if line.strip(SEPARATORS + " ") and not HINT.fullmatch(line)]
    heading = next(filter(read_heading, first), None)
    if heading is not None and heading != first[0] and " " not in heading.strip():
        raise DataError(f"there are lines above the heading {quote(heading)}; remove them, or give --format")
    found = read_heading(first[0]) if first else None
    if found is None or " , " in first[0]:  # that comma is a word
        return []
    unread.check_table([first[0].split(found.separator)], headed=True)
    return ["csv"]


def bare_table(sample: list[str]) -> list[str]:
    content = [line for line in sample if line.strip(SEPARATORS + " ") and not HINT.fullmatch(line)]
    if len(content) < 2 or (separator := separator_of(content[0])) == "\t":
        return []
    rows = [list(map(unquote, split_quoted(line, separator))) for line in content]
    if not nearly_all(len(row) == len(rows[0]) > 1 and len(row[0].split()) == 1 for row in rows):
        return []
    words, tags = zip(*(row[:2] for row in rows if len(row) > 1), strict=True)
    if not (nearly_all(map(looks_like_tag, tags)) or _are_own_tags(words, tags)):
        return []
    unread.check_table(rows, headed=False)
    return ["csv"]


def _are_own_tags(words: tuple[str, ...], tags: tuple[str, ...]) -> bool:
    """Tags of an unknown set, such as `noun`, show in how often they recur."""
    named = nearly_all(len(tag.split()) == 1 and not tag.isdigit() for tag in tags)
    recur = len(set(tags)) <= min(len(tags) / 4, len(set(words)))
    return len(tags) >= _FEWEST_ROWS and named and recur and not nearly_all(map(str.isdigit, words))


def columns(sample: list[str]) -> list[str]:
    if any(map(is_markup, sample)) and any("\t" in line for line in sample):  # a vertical file
        sample = list(dropwhile(lambda line: not line.strip(), ("" if is_markup(x) else x for x in sample)))
    rows = [split_cells(line) for line in sample if line.strip()]
    if len(rows) < 2:
        tabbed = rows and len(rows[0]) == 2 and "\t" in sample[0].strip() and looks_like_tag(rows[0][1])
        return ["columns", "words"] if tabbed else []
    widths = list(map(len, rows))
    width = max(set(widths), key=widths.count)
    even = [row for row in rows if len(row) == width]
    if not 2 <= width <= 8:
        return []
    if len(even) < min(NEARLY_ALL * len(rows), max(len(rows) - 1, 3)):
        most = 2 * sum("\t" in line for line in sample) > len(rows) and len(even) > max(2, len(rows) / 2)
        return ["columns", "words"] * (most and nearly_all(looks_like_tag(row[1]) for row in even))
    if nearly_all(BOUNDARY_TAG.fullmatch(row[-1]) for row in even):
        return ["bmes"] if nearly_all(len(row[0]) == 1 for row in even) else ["bmes", "columns"]
    if lines.tagged(sample)[0]:
        return []
    second = [row[1] for row in even]
    tabbed = "\t" in sample[0].strip()
    laid_out = tabbed or not all(map(str.strip, sample))
    if nearly_all(map(looks_like_tag, second)):
        if width == 2 and laid_out:
            return ["columns"]
        if laid_out and width <= 4 and any(row[2] in ("0", "_") for row in even):
            return ["malt", "columns", "words"]
        return ["columns", "words"] if width == 2 or laid_out else []
    few_kinds = len(even) >= 50 and any(
        len(set(column)) <= len(even) / 4 for column in zip(*even, strict=True)
    )
    return ["columns", "words"] if few_kinds and (tabbed or (laid_out and width == 2)) else []
