"""Word alignment: which old words became which new ones, in a sentence that exists in two tokenisations.

`align` matches words that spell the same text by their character offsets. `link_words` also copes with
words that were respelled, swapped, added or dropped, by a weighted edit distance over words.
"""

from __future__ import annotations

import heapq
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from annoadapt.corpus.sentence import Multiword, Sentence

_GLUE = re.compile(r"[\s_]")  # guidelines put these between the parts of a word, or take them out
_MOST_PARTS = 4  # of a word that is not spelled by them
_LONGEST_RUN = 64  # words on one side of a link
_MOST_STATES = 200  # searched for each word, before the rest of a sentence is linked in proportion


class Match(NamedTuple):
    """How a new word lies among the old words, which count from 0."""

    first: int  # the old word that holds its first character
    last: int
    main: int  # the one that it overlaps most; the earliest on a tie
    same_start: bool
    same_end: bool

    @property
    def unchanged(self) -> bool:
        return self.first == self.last and self.same_start and self.same_end


def align(old: list[str], new: list[str]) -> list[Match] | None:
    """A match for each new word, or None if the texts differ in more than white space."""
    matches = _matches(old, new)
    return None if matches is None else list(map(Match._make, matches))


def inherited_tags(old: Sentence | None, new: Sentence) -> list[str] | None:
    """The new words' own tags, or else for each the tag of the old word that it overlaps most."""
    if new.tags is not None or old is None or old.tags is None:
        return new.tags
    matches = _matches(old.words, new.words)
    return None if matches is None else [old.tags[main] for _, _, main, _, _ in matches]


def _matches(old: list[str], new: list[str]) -> list[tuple[int, int, int, bool, bool]] | None:
    old, new = _unspaced(old), _unspaced(new)
    if "".join(old) != "".join(new):
        return None
    cuts = [0, *accumulate(map(len, old))]
    matches = []
    start = first = 0
    for end in accumulate(map(len, new)):
        last = main = first
        most = cuts[first + 1] - start
        while cuts[last + 1] < end:
            last += 1
            if (overlap := min(end, cuts[last + 1]) - cuts[last]) > most:
                main, most = last, overlap
        same_end = cuts[last + 1] == end
        matches.append((first, last, main, cuts[first] == start, same_end))
        start, first = end, last + same_end
    return matches


def has_space(items: list[str]) -> bool:
    text = "".join(items)
    return bool(text) and text.split(None, 1) != [text]


def _unspaced(words: list[str]) -> list[str]:
    return ["".join(word.split()) for word in words] if has_space(words) else words


class Link(NamedTuple):
    """Old words and the new ones in their place."""

    old: range
    new: range
    swapped: bool = False  # two words changed places


def letters(word: str) -> str:
    return _GLUE.sub("", word).lower() or word


def link_words(
    old: Sequence[str],
    new: Sequence[str],
    old_tokens: Mapping[int, Multiword],
    new_tokens: Mapping[int, Multiword],
) -> list[Link]:
    """The cheapest links that cover both sentences in order, by Dijkstra's search."""
    if list(old) == list(new):
        return [Link(range(n, n + 1), range(n, n + 1)) for n in range(len(old))]
    a, b = list(map(letters, old)), list(map(letters, new))
    reached: dict[tuple[int, int], tuple[int, int, bool]] = {}
    queue = [(0.0, 0, 0, (0, 0, False))]  # positions are negated: of equals, the furthest goes first
    while (len(a), len(b)) not in reached:
        cost, i, j, last = heapq.heappop(queue)
        i, j = -i, -j
        if (i, j) in reached:
            continue
        reached[i, j] = last
        if len(reached) > _MOST_STATES * (len(a) + len(b)):
            reached.setdefault((len(a), len(b)), (i, j, False))
        for price, m, n, swapped in _moves(a, b, i, j, old_tokens, new_tokens):
            heapq.heappush(queue, (cost + price, -i - m, -j - n, (i, j, swapped)))
    links, end = [], (len(a), len(b))
    while end != (0, 0):
        i, j, swapped = reached[end]
        links.append(Link(range(i, end[0]), range(j, end[1]), swapped))
        end = i, j
    return links[::-1]


def _moves(
    a: list[str],
    b: list[str],
    i: int,
    j: int,
    old_tokens: Mapping[int, Multiword],
    new_tokens: Mapping[int, Multiword],
) -> Iterator[tuple[float, int, int, bool]]:
    """Each possible next link: its cost, its numbers of old and new words, and `swapped`."""
    from difflib import SequenceMatcher  # not at the top, since `segment` must start quickly

    if i < len(a):
        yield 1.0, 1, 0, False
    if j < len(b):
        yield 1.0, 0, 1, False
    if i == len(a) or j == len(b):
        return
    if run := _same_letters(a, b, i, j):
        yield 0.0, *run, False
    if j in new_tokens and letters(new_tokens[j].form) == a[i]:
        yield 0.01, 1, new_tokens[j].end - j, False
    if i in old_tokens and letters(old_tokens[i].form) == b[j]:
        yield 0.01, old_tokens[i].end - i, 1, False
    if a[i] == b[j]:
        return
    if a[i : i + 2] == b[j : j + 2][::-1]:
        yield 0.3, 2, 2, True
    for size in range(1, _MOST_PARTS + 1):
        for m, n in {(1, size), (size, 1)}:
            if i + m <= len(a) and j + n <= len(b):
                x, y = "".join(a[i : i + m])[:100], "".join(b[j : j + n])[:100]
                yield 0.4 * size + 0.1 + 0.9 * (1 - SequenceMatcher(None, x, y).ratio()), m, n, False


def _same_letters(a: list[str], b: list[str], i: int, j: int) -> tuple[int, int] | None:
    """The fewest words from here on that spell the same on both sides."""
    x, y, m, n = a[i], b[j], 1, 1
    while x != y:
        if max(m, n) == _LONGEST_RUN:
            return None
        if y.startswith(x) and i + m < len(a):
            x, m = x + a[i + m], m + 1
        elif x.startswith(y) and j + n < len(b):
            y, n = y + b[j + n], n + 1
        else:
            return None
    return m, n


def sources_of(links: Sequence[Link], old: Sequence[str], new: Sequence[str]) -> list[tuple[int, ...]]:
    """For each new word, the old words that it comes from. A word from nowhere takes its neighbour's."""
    sources: list[tuple[int, ...]] = []
    for link in links:
        if link.swapped:
            sources += [(index,) for index in reversed(link.old)]
        elif not link.old:
            sources += [(max(link.old.start - 1, 0),)] * len(link.new)
        elif len(link.old) == 1 or len(link.new) == 1:
            sources += [tuple(link.old)] * len(link.new)
        elif matches := align([letters(old[n]) for n in link.old], [letters(new[n]) for n in link.new]):
            sources += [tuple(link.old[match.first : match.last + 1]) for match in matches]
        else:
            sources += [(link.old[n * len(link.old) // len(link.new)],) for n in range(len(link.new))]
    return sources
