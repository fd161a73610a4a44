"""Which predicted word stands for each gold word, by the rules of the CoNLL 2018 shared task."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from difflib import SequenceMatcher
from itertools import accumulate, chain, count, pairwise, repeat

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
    tokens = passage.tokens()
    regions = _multiword_regions(*tokens)
    gold_groups, predicted_groups = (_group_words(side, regions) for side in tokens)
    links = [UNLINKED] * len(gold)
    for span, ours in gold_groups.items():
        theirs = predicted_groups.get(span, [])
        if len(ours) * len(theirs) > _MAX_CELLS:
            raise passage.gold[0].error("a multiword token spans thousands of words; correct its range")
        spellings = [gold[index].lower() for index in ours], [predicted[index].lower() for index in theirs]
        for first, second in _common_subsequence(*spellings):
            links[ours[first]] = theirs[second]
    return links


def _spans(tokens: list[TextToken]) -> list[tuple[Span, TextToken]]:
    return list(zip(pairwise(cuts([token.text for token in tokens])), tokens, strict=True))


def _multiword_regions(gold: list[TextToken], predicted: list[TextToken]) -> list[Span]:
    """The multiword tokens of both sides, with those that overlap merged."""
    regions: list[Span] = []
    for start, end in sorted(span for span, token in _spans(gold) + _spans(predicted) if token.multiword):
        if regions and start < regions[-1][1]:
            regions[-1] = regions[-1][0], max(end, regions[-1][1])
        else:
            regions.append((start, end))
    return regions


def _group_words(tokens: list[TextToken], regions: list[Span]) -> dict[Span, list[int]]:
    """Words by the region that holds them, or else by their own span."""
    groups: defaultdict[Span, list[int]] = defaultdict(list)
    word = 0
    for (start, end), token in _spans(tokens):
        index = bisect_right(regions, start, key=lambda region: region[0]) - 1
        inside = index >= 0 and end <= regions[index][1]
        groups[regions[index] if inside else (start, end)] += range(word, word + token.size)
        word += token.size
    return groups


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
