"""Cuts upstream's files into sentences.

This works on text, and not through annoadapt's readers, so that malformed sentences stay in, and the corpora
stay the same whatever those readers come to do.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple
from xml.etree import ElementTree


class Sentence(NamedTuple):
    name: str  # its sent_id, if it has one
    words: list[str]
    text: str  # as it will be written, less the blank line


Reader = Callable[[str, str], Iterator[Sentence]]  # takes a file's name and its text


def _blocks(text: str) -> Iterator[tuple[dict[str, str], list[list[str]]]]:
    """Each sentence's comment lines by their keys, and its rows."""
    for block in re.split(r"\n\s*\n", text.replace("\r\n", "\n")):
        lines = [line for line in block.split("\n") if line]
        is_comment = re.compile("#(?!\t)").match
        comments = {line[1:].partition("=")[0].strip(): line for line in lines if is_comment(line)}
        if rows := [line.split("\t") for line in lines if not is_comment(line)]:
            yield comments, rows


def _sentence(comments: dict[str, str], rows: list[list[str]], words: list[str]) -> Sentence:
    name = comments.get("sent_id", "").partition("=")[2].strip()
    return Sentence(name, words, "\n".join([*comments.values(), *map("\t".join, rows)]))


def columns(*, only_comments: tuple[str, ...] | None = None, bare: bool = False) -> Reader:
    """For numbered rows. `bare` drops the enhanced graph, and all of MISC but spacing."""

    def read(file: str, text: str) -> Iterator[Sentence]:
        for comments, rows in _blocks(text):
            if only_comments is not None:
                comments = {key: line for key, line in comments.items() if key in only_comments}
            if bare:
                rows = [[*row[:8], "_", _spacing(row[9])] for row in rows if "." not in row[0]]
            yield _sentence(comments, rows, [row[1] for row in rows if row[0].isdigit()])

    return read


def _spacing(misc: str) -> str:
    return "SpaceAfter=No" if "SpaceAfter=No" in misc.split("|") else "_"


def outer_entities(file: str, text: str) -> Iterator[Sentence]:
    for _, rows in _blocks(text):
        yield _sentence({}, [row[:2] for row in rows], [row[0] for row in rows])


def brackets(file: str, text: str) -> Iterator[Sentence]:
    for tree in filter(str.strip, re.split(r"\n\s*\n", text)):
        line = " ".join(tree.split())
        leaves = re.findall(r"\([^\s()]+ ([^\s()]+)\)", line)
        yield Sentence("", [{"-LRB-": "(", "-RRB-": ")"}.get(leaf, leaf) for leaf in leaves], line)


def perseus_xml(file: str, text: str) -> Iterator[Sentence]:
    """The sent_id is the one that UD's conversion of the treebank gives.

    Gaps in the numbering are closed, and a word whose head is not there becomes a root.
    """
    for sentence in ElementTree.fromstring(text).iter("sentence"):
        words, rows = sentence.findall("word"), []
        numbers = {word.get("id"): str(number) for number, word in enumerate(words, 1)}
        for number, word in enumerate(words, 1):
            form, lemma, tag, label = (
                word.get(key) or "_" for key in ("form", "lemma", "postag", "relation")
            )
            head = numbers.get(word.get("head"), "0")
            rows.append([str(number), form, lemma, tag[0], tag, "_", head, label, "_", "_"])
        comments = {"sent_id": f"# sent_id = {file}@{sentence.get('id')}"}
        yield _sentence(comments, rows, [row[1] for row in rows])
