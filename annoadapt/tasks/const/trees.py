"""Walks over a sentence's brackets, none of them recursive."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.learning.batching import cut

ROOT = ""  # the label of the node that holds a root's several children; it is never written
MAX_PIECE_WORDS = 250


@dataclass(slots=True, eq=False, repr=False)
class Node:
    """A span with all its brackets, outermost first. A word has no children, and may have no labels."""

    labels: list[str]
    start: int
    end: int
    depth: int
    children: list[Node] = field(default_factory=list)


def brackets_of(sentence: Sentence) -> list[Bracket]:
    if sentence.brackets is None:
        raise sentence.error("constituency parsing needs a tree for every sentence; give bracketed trees")
    return sentence.brackets


def nodes_of(brackets: Iterable[Bracket], length: int) -> list[Node]:
    """The tree's nodes, parent first and left to right. Raises ValueError unless the brackets nest."""
    nodes = [Node([], 0, length, 1)]
    path = nodes[:]
    position = 0  # the first word that has no node yet

    def read_words(until: int) -> None:
        for at in range(position, until):
            while path[-1].end <= at:
                path.pop()
            parent = path[-1]
            if parent.end - parent.start > 1:
                nodes.append(Node([], at, at + 1, parent.depth + 1))
                parent.children.append(nodes[-1])

    for label, start, end in brackets:
        if not position <= start < end <= length:
            raise ValueError("brackets out of order or out of range")
        if position < start:
            read_words(start)
            position = start
        while path[-1].end <= start:
            path.pop()
        parent = path[-1]
        if end > parent.end:
            raise ValueError("brackets that cross")
        if start == parent.start and end == parent.end:
            parent.labels.append(label)
        else:
            path.append(Node([label], start, end, parent.depth + 1))
            nodes.append(path[-1])
            parent.children.append(path[-1])
    read_words(length)
    if length > 1 and not nodes[0].labels:
        nodes[0].labels.append(ROOT)
    return nodes


def tree_of(sentence: Sentence) -> list[Node]:
    try:
        return nodes_of(brackets_of(sentence), len(sentence.words))
    except ValueError as error:
        if sentence.brackets is None:
            raise
        raise sentence.error(f"the tree has {error}; list them parent first, left to right") from None


def pieces(words: Sequence[str]) -> Iterator[tuple[int, int]]:
    """The spans that are parsed one by one, which bounds a tree's depth and a kernel call's time."""
    return cut(0, len(words), MAX_PIECE_WORDS, lambda at: is_punctuation(words[at]))


def piece_trees(sentence: Sentence) -> Iterator[tuple[int, int, list[Node]]]:
    """Each piece, with the tree of the brackets that lie inside it."""
    whole = tree_of(sentence)
    brackets, at = brackets_of(sentence), 0
    for start, end in pieces(sentence.words):
        if end - start == len(sentence.words):
            yield start, end, whole
            return
        inside = []
        while at < len(brackets) and brackets[at].start < end:
            label, first, last = brackets[at]
            if last <= end:
                inside.append(Bracket(label, first - start, last - start))
            at += 1
        yield start, end, nodes_of(inside, end - start)


def is_punctuation(word: str) -> bool:
    return not any(map(str.isalnum, word))
