"""What makes a sentence well formed, whether it comes from a file or from memory."""

from __future__ import annotations

from itertools import repeat
from numbers import Integral
from typing import Any

from annoadapt._core.text.utf8 import are_texts
from annoadapt.corpus.layers import LAYERS, Layer, layers_of
from annoadapt.corpus.notices import quote
from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.errors import DataError
from annoadapt.limits import MAX_SENTENCE_WORDS, MAX_TREE_DEPTH

_WORDS = Layer("words", "strings")


def check_sentence(sentence: Sentence) -> None:
    """Raise DataError unless a reader could have given this sentence."""
    if not isinstance(sentence, Sentence):
        raise DataError(f"expected a Sentence, not {type(sentence).__name__}; build one with Sentence(words)")
    words = sentence.words
    if not isinstance(words, list | tuple) or not all(map(isinstance, words, repeat(str))):
        raise DataError(f"a sentence's words must be a list of strings, not {quote(str(words))}")
    problem = find_problem(sentence)
    if problem:
        raise sentence.error(problem)


def are_words(words: list[str]) -> bool:
    return 0 < len(words) <= MAX_SENTENCE_WORDS and are_texts(words)


def find_problem(sentence: Sentence) -> str | None:
    count = len(sentence.words)
    if not count:
        return "the sentence has no words; leave it out"
    if count > MAX_SENTENCE_WORDS:
        return too_long(count)
    values = {"words": sentence.words, **layers_of(sentence)}
    for layer in _WORDS, *LAYERS:
        if layer.name in values and (problem := layer_problem(layer, values[layer.name], count)):
            return problem
    return None


def layer_problem(layer: Layer, value: Any, count: int) -> str | None:
    if layer.kind == "spans":
        return _span_problem(layer, value, count)
    if not isinstance(value, list | tuple) or len(value) != count:
        return f"{layer.name} must be a list with one item for each of the {count} words"
    if layer.kind == "heads":
        if set(map(type, value)) != {int} and not all(map(_is_integer, value)):
            return "heads must be whole numbers: a word's position from 1, or 0 for a root"
        return found[1] if (found := head_problem(list(value))) else None
    if are_texts(value):
        return None
    bad = next(item for item in value if not are_texts([item]))
    return f"{layer.name} must be strings of valid Unicode that are not blank, but one is {bad!r:.40}"


def too_long(count: int) -> str:
    return f"the sentence has {count:,} words, past the limit of {MAX_SENTENCE_WORDS:,}; split it"


def too_deep() -> str:
    return f"the tree is deeper than the limit of {MAX_TREE_DEPTH:,} brackets; check its closing brackets"


def head_problem(heads: list[int]) -> tuple[int, str] | None:
    """The index of a word whose head is out of range or on a cycle, and the message for it."""
    count = len(heads)
    if heads and not 0 <= min(heads) <= max(heads) <= count:
        index, head = next(each for each in enumerate(heads) if not 0 <= each[1] <= count)
        return index, f"head {head} is out of range in a sentence of {count} words; correct the head"
    # Each walk marks the words that it passes. Meeting its own mark is a cycle; an older one leads to a root.
    marks = [-1] + [0] * count
    for start in range(1, count + 1):
        word = start
        while not marks[word]:
            marks[word] = start
            word = heads[word - 1]
        if marks[word] == start:
            return word - 1, f"the heads form a cycle through word {word}; correct one of them"
    return None


def _is_integer(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _span_problem(layer: Layer, brackets: list[Bracket], count: int) -> str | None:
    name = layer.name
    if not isinstance(brackets, list | tuple):
        return f"{name} must be a list of Bracket(label, start, end)"
    ends = [count]
    previous = 0
    for bracket in brackets:
        if not isinstance(bracket, Bracket) or not are_texts([bracket.label]):
            return f"{name} must be Bracket(label, start, end), but one is {bracket!r:.60}"
        _, start, end = bracket
        if not (_is_integer(start) and _is_integer(end) and 0 <= start < end <= count):
            return f"{bracket!r:.60} is empty or out of range in a sentence of {count} words"
        while ends[-1] <= start:
            ends.pop()
        if not layer.nests and (start < previous or len(ends) > 1):
            return f"{bracket!r:.60} overlaps another or is out of order; list {name} from left to right"
        if start < previous or end > ends[-1]:
            return f"{bracket!r:.60} crosses another or is out of order; list parents first, left to right"
        previous = start
        ends.append(end)
        if len(ends) > MAX_TREE_DEPTH + 1:
            return too_deep()
    return None
