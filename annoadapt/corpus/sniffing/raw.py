"""Raw text or annotation? To take text for annotation loses characters, so it needs more evidence."""

from __future__ import annotations

import re
from contextlib import suppress

from annoadapt.corpus.formats.registry import format_named
from annoadapt.corpus.formats.tag_sets import is_telling
from annoadapt.corpus.layouts import CONLL_FORMATS
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError

_LABELLED = re.compile(r"\(\s*(?:[A-Z][^\s()]*\s*)?\([A-Z][^\s()]*\s")
_NESTED = re.compile(r"\([^\s()]+\s*\(")
_ENOUGH = 8  # words, or phrases


def is_annotated(format: str, lines: list[str]) -> bool:
    """Whether lines that look like `format` are unlikely to be raw text that happens to."""
    content = [line for line in lines if line.strip()]
    text = "\n".join(content)
    if format == "brackets":
        whole = len(content) > 1 or text.count("(") > text.count(")") or bool(_sentences(format, lines))
        return whole and bool(_LABELLED.search(text) or len(_NESTED.findall(text)) >= _ENOUGH)
    if format == "jsonl":
        return re.search(r'"words"\s*:', text) is not None
    if format in ("huggingface", "doccano", "prodigy", "labelstudio", "webanno"):
        return True
    rows = format in (*CONLL_FORMATS, "mecab") or (format in ("bmes", "columns", "iob") and "\t" in text)
    if rows and (len(content) > 1 or text.count("\t") >= 7):
        return True
    sentences = _sentences(format, lines)
    count = sum(len(each.words) for each in sentences)
    pairs = [pair for each in sentences for pair in zip(each.words, each.tags or (), strict=False)]
    if format == "word/word":
        return len(sentences) > 1 and count >= 3 * _ENOUGH
    if not pairs:
        return count >= 3
    telling, kinds = sum(is_telling(*pair) for pair in pairs), len({tag for _, tag in pairs})
    return telling >= max(2, count / 2) or (count >= _ENOUGH and 2 < kinds <= 0.7 * count)


def _sentences(format: str, lines: list[str]) -> list[Sentence]:
    parser, found = format_named(format)(), []
    parser.start_file()
    with suppress(DataError):
        for _, text in parser.split(lines[:1000]):
            with suppress(DataError):
                found.append(parser.parse(text))
    return [each for each in found if each.words]
