"""Which predicted word stands for each gold word, by the rules of the CoNLL 2018 shared task."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import accumulate, chain, count, pairwise, repeat
from sys import maxsize
from typing import NamedTuple

from annoadapt.evaluation.pairing.passages import Passage
from annoadapt.evaluation.pairing.tokens import TextToken, has_multiword_tokens, squeezed

UNLINKED = -1
Span = tuple[int, int]
_MAX_CELLS = 10**6  # real multiword tokens hold a handful of words


def cuts(words: list[str]) -> list[int]:
    """The offset of each word in the text without white space, and then the text's length."""
    return list(accumulate(map(len, squeezed(words)), initial=0))


def same_text(first: list[str], second: list[str]) -> bool:
    return "".join(squeezed(first)) == "".join(squeezed(second))


def overlapping(span: Span, offsets: list[int], other_offsets: list[int]) -> Span:
    """The words of another segmentation that share a character with a span of words."""
    return bisect_right(other_offsets, offsets[span[0]]) - 1, bisect_left(other_offsets, offsets[span[1]])


def link_spans(gold: list[str], predicted: list[str]) -> Sequence[int]:
    """For each gold word, the index of the predicted word over the same characters, or UNLINKED.

    Where the two texts differ, words are linked by their forms.
    """
    if gold == predicted:
        return range(len(gold))
    if not same_text(gold, predicted):
        links = [UNLINKED] * len(gold)
        for ours, theirs, size in SequenceMatcher(None, gold, predicted, False).get_matching_blocks():
            links[ours : ours + size] = range(theirs, theirs + size)
        return links
    found = dict(zip(pairwise(cuts(predicted)), count()))
    return list(map(found.get, pairwise(cuts(gold)), repeat(UNLINKED)))


def linked(gold: list[str], predicted: list[str]) -> list[tuple[int, int]]:
    """The pairs of indices that `link_spans` finds."""
    return [(word, link) for word, link in enumerate(link_spans(gold, predicted)) if link != UNLINKED]


def link_words(passage: Passage) -> Sequence[int]:
    """`link_spans`, but inside multiword tokens, whose words have no characters of their own, by spelling."""
    gold, predicted = (list(chain.from_iterable(each.words for each in side)) for side in passage[:2])
    if gold == predicted or not (
        passage.surface and any(map(has_multiword_tokens, passage.gold + passage.predicted))
    ):
        return link_spans(gold, predicted)
    links = [UNLINKED] * len(gold)
    for ours, theirs, by_spelling in _stretches(*map(_places, passage.tokens())):
        if len(ours) * len(theirs) > _MAX_CELLS:
            raise passage.gold[0].error("a multiword token spans thousands of words; correct its range")
        spellings = [gold[index].lower() for index in ours], [predicted[index].lower() for index in theirs]
        for first, second in _common_subsequence(*spellings) if by_spelling else [(0, 0)]:
            links[ours[first]] = theirs[second]
    return links


class _WordPlace(NamedTuple):
    """The characters of a word's token."""

    start: int
    end: int
    multiword: bool


def _places(tokens: list[TextToken]) -> list[_WordPlace]:
    spans = zip(pairwise(cuts([token.text for token in tokens])), tokens, strict=True)
    return [_WordPlace(*span, token.multiword) for span, token in spans for _ in range(token.size)]


def _stretches(*sides: list[_WordPlace]) -> Iterator[tuple[range, range, bool]]:
    """Both sides' words over the same characters: one of each, or (True) those around multiword tokens.

    This sweeps as `udeval` does, which also decides where a word goes that straddles a multiword token.
    """
    at = [0, 0]

    def next_word(side: int) -> _WordPlace:
        return sides[side][at[side]] if at[side] < len(sides[side]) else _WordPlace(maxsize, maxsize, False)

    def leftmost() -> int:
        return int(next_word(1).start < next_word(0).start)

    while at[0] < len(sides[0]) and at[1] < len(sides[1]):
        words = next_word(0), next_word(1)
        if not (words[0].multiword or words[1].multiword):
            if words[0] == words[1]:
                yield range(at[0], at[0] + 1), range(at[1], at[1] + 1), False
            for side in (0, 1) if words[0] == words[1] else (leftmost(),):
                at[side] += 1
            continue
        opener = int(not words[0].multiword)
        end, other = words[opener].end, words[1 - opener]
        at[1 - opener] += not other.multiword and other.start < words[opener].start
        firsts = list(at)
        while any(each.start < end if each.multiword else each.end <= end for each in map(next_word, (0, 1))):
            side = leftmost()
            end = max(end, next_word(side).end * next_word(side).multiword)
            at[side] += 1
        yield range(firsts[0], at[0]), range(firsts[1], at[1]), True


def _common_subsequence(first: list[str], second: list[str]) -> list[tuple[int, int]]:
    """The index pairs of a longest common subsequence.

    L[i][j] = 1 + L[i+1][j+1] if first[i] = second[j], else max(L[i+1][j], L[i][j+1]).
    """
    longest = [[0] * (len(second) + 1) for _ in range(len(first) + 1)]
    for i in reversed(range(len(first))):
        for j in reversed(range(len(second))):
            equal = first[i] == second[j]
            longest[i][j] = 1 + longest[i + 1][j + 1] if equal else max(longest[i + 1][j], longest[i][j + 1])
    pairs = []
    i = j = 0
    while longest[i][j]:
        if first[i] == second[j]:
            pairs.append((i, j))
            i, j = i + 1, j + 1
        elif longest[i + 1][j] == longest[i][j]:
            i += 1
        else:
            j += 1
    return pairs
