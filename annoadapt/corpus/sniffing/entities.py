"""Evidence of entities in tables and in the exports of annotation tools, and of a review table."""

from __future__ import annotations

import re
from contextlib import suppress
from itertools import islice
from typing import Any

from annoadapt.corpus.entities import IO, OUTSIDE
from annoadapt.corpus.formats.base import split_paragraphs
from annoadapt.corpus.formats.entities.doccano import SPAN_KEYS
from annoadapt.corpus.formats.entities.hugging_face import entity_key, word_key
from annoadapt.corpus.formats.entities.label_studio import ANNOTATIONS, is_minimal
from annoadapt.corpus.formats.entities.table_layout import DOCUMENT_START, cells_of, find_layout
from annoadapt.corpus.formats.entities.webanno import SIGNATURE
from annoadapt.corpus.formats.json_records import Fields, load_record, split_records
from annoadapt.corpus.notices import quote
from annoadapt.corpus.sniffing.votes import nearly_all
from annoadapt.errors import DataError

_CONLL_COLUMNS = 7  # numbered rows this wide are a treebank's
_RECORDS = 20
_FEWEST_BARE = 5  # rows, to tell IO tags from words
_KEY = r'\{\s*"(?:[^"\\]|\\.)*"\s*:\s*[\[{"\dtfn-]'
_JSON = re.compile(rf'\s*(?:(?:\[\s*)?{_KEY}|\[\s*\[\s*")')
_JSON_OPENING = re.compile(r"\s*(\[\s*)?\{?\s*")
_REVIEW_TABLE = re.compile(r"\W*confidence\W+sentence\W+file\W+line\W+words\W+round_trip\W")


def is_json(content: list[str]) -> bool:
    return _JSON.match("\n".join(content[:4])) is not None


def may_open_json(content: list[str]) -> bool:
    return len(content) < 3 and _JSON_OPENING.fullmatch("".join(content)) is not None


def json_format(lines: list[str], complete: bool) -> str | None:
    """For JSON Lines and JSON arrays. None asks for more lines."""
    records: list[Any] = []
    with suppress(DataError):
        for _, text in islice(split_records(lines), _RECORDS):
            with suppress(DataError):
                records.append(load_record(text))
    objects: list[Fields] = [each for each in records if isinstance(each, dict)]
    if not objects and not complete and len(lines) > 0 and lines[0].strip()[-1:] in ("[", "{"):
        return None
    # Of an object that is damaged, or longer than the sample, only the keys can be told.
    keys = {key for each in objects for key in each} or set(
        re.findall(r'"(\w+)"\s*:', "".join(lines)[: 2**16])
    )
    if "entities" not in keys and _has_tag_lists(objects):
        return "huggingface"
    if "words" in keys:
        return "jsonl"
    tasks = any(isinstance(each.get("data"), dict) for each in objects) or (
        not objects and keys & set(ANNOTATIONS)
    )
    if tasks or any(is_minimal(value) for each in objects for value in each.values()):
        return "labelstudio"
    if keys & {"text", "data"} and keys & {"spans", "_input_hash"}:
        return "prodigy"
    if keys & {"text", "data"} and keys & set(SPAN_KEYS):
        return "doccano"
    return "huggingface" if any(map(word_key, objects)) else "jsonl"


def _has_tag_lists(objects: list[Fields]) -> bool:
    key = entity_key(objects) or ""
    pairs = ((each.get(word_key(each) or ""), each.get(key)) for each in objects)
    return any(
        words and isinstance(tags, list) and len(tags) == len(words) and not isinstance(tags[0], list | dict)
        for words, tags in pairs
    )


def check_opening(sample: list[str]) -> None:
    """Raise DataError for a review table, and for an export under lines that would make it pass for words."""
    lines = [line for line in sample[:_RECORDS] if line.strip()]
    if any(is_json(lines[at:]) or lines[at].startswith(SIGNATURE) for at in range(1, min(len(lines), 4))):
        raise DataError(
            f"there are lines above its data, from {quote(lines[0])} on; remove them, or give --format"
        )
    if lines and _REVIEW_TABLE.match(lines[0]):
        raise DataError(
            "this is the review table, which is for reading and cannot be given back. For sentences to "
            "correct, give --review a name that does not end in .tsv, such as review.txt; correct that file "
            "and give it with --revised"
        )


def table(sample: list[str]) -> list[str]:
    layout = find_layout(sample)
    numbered = layout is not None and layout.columns[0] == "number" and not layout.is_spreadsheet
    if layout is None or (numbered and _is_treebank(sample, len(layout.columns))):
        return []
    at = layout.columns.index("entity")
    rows = [row for row in map(layout.values, sample) if any(row)]
    tags = [tag for row in rows for tag in row[at : at + 1]]
    zeros = "0" in tags and any(tag[:2] in ("B-", "I-") for tag in tags)  # for O, which the reader reports
    if not (OUTSIDE in tags or layout.heading or zeros):
        return []
    if layout.separator == "spaces":  # a few lines of words may have an O in the same place
        even = nearly_all(len(row) == len(layout.columns) for row in rows if not layout.is_comment(row[0]))
        if len(tags) < 2 or (
            layout.scheme == IO and not (len(tags) >= _FEWEST_BARE and (even or "" in sample))
        ):
            return []
    if layout.is_spreadsheet:
        return ["iob" if layout.separator == "spaces" else "csv"]
    headed = any(
        layout.is_comment(text.partition("\n")[0]) and ("\n" in text or not text.startswith(DOCUMENT_START))
        for _, text in split_paragraphs(sample)
    )
    return ["iob" if headed or layout.columns != ("word", "entity") else "columns"]


def _is_treebank(sample: list[str], width: int) -> bool:
    """Rows of a parser's output may have entities, but they also have a head and its label."""
    rows = [cells_of(line) for line in sample if line[:1].isdigit()]
    heads = (all(row[at].isdigit() for row in rows if at < len(row)) for at in range(3, width - 1))
    return width >= _CONLL_COLUMNS or any(heads)
