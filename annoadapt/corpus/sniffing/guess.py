"""A corpus's format from its first lines, or an error that says it cannot be told."""

from __future__ import annotations

import re

from annoadapt.corpus.formats.brackets.syntax import MARKUP
from annoadapt.corpus.layouts import declared
from annoadapt.corpus.sniffing import conll, entities, lines, rows, trees, unread
from annoadapt.errors import DataError

_SAMPLE_CHARACTERS = 2**15
_WORDS_KEY = re.compile(r'"words"\s*:\s*\[')


def sniff(first_lines: list[str], path: str, complete: bool, expected: str | None = None) -> str | None:
    """The format's name, or None to ask for more lines, which `complete` says there are not.

    `expected`, the format of the files beside this one, settles a doubt.
    """
    sample, size = [], 0
    for line in first_lines:
        if size or line.strip():
            sample.append(line[:_SAMPLE_CHARACTERS])
            size += 1 if line.startswith(MARKUP) else len(line) + 1
        if size > _SAMPLE_CHARACTERS:
            complete = True
            break
    if any(declared(line) is not None for line in sample[:5]):
        return "conllup"
    content = [line for line in sample if line.strip() and not line.lstrip().startswith(MARKUP)]
    if entities.is_json(content):
        return entities.json_format(first_lines, complete)
    if sample and sample[0].startswith("#FORMAT=WebAnno"):
        return "webanno"
    entities.check_opening(sample)
    if trees.are_trees(content):
        return "brackets"
    if not complete and (
        entities.may_open_json(content) or trees.is_opening(content[0]) or rows.is_opening(sample)
    ):
        return None
    options = (
        rows.analyser(sample)
        or rows.headed_table(sample)
        or entities.table(sample)
        or conll.formats(sample, content, path)
        or ["jsonl", "words"] * any(map(_WORDS_KEY.search, content[:5]))
        or trees.near_misses(content)
    )
    if not options:
        unread.check_lines(sample, content)
        options = rows.columns(sample) or rows.bare_table(sample) or lines.formats(sample)
    if len(options) == 1:
        return options[0]
    if expected in options:
        return expected
    choices = " or ".join(f"--format {option}" for option in options)
    raise DataError(f"its format cannot be told for sure from its content; name it with {choices}")
