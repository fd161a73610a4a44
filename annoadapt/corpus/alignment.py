"""Two segmentations of the same characters, side by side."""

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

from annoadapt.corpus.sentence import Sentence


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
    if old == new:
        return [Match(index, index, index, True, True) for index in range(len(old))]
    old, new = (["".join(word.split()) for word in words] for words in (old, new))
    if "".join(old) != "".join(new):
        return None
    cuts = [0, *accumulate(map(len, old))]
    matches = []
    start = first = 0
    for end in accumulate(map(len, new)):
        while cuts[first + 1] <= start:
            first += 1
        last = first
        while cuts[last + 1] < end:
            last += 1
        overlaps = [min(end, cuts[each + 1]) - max(start, cuts[each]) for each in range(first, last + 1)]
        main = first + overlaps.index(max(overlaps))
        matches.append(Match(first, last, main, cuts[first] == start, cuts[last + 1] == end))
        start = end
    return matches


def inherited_tags(old: Sentence | None, new: Sentence) -> list[str] | None:
    """The new words' own tags, or else for each the tag of the old word that it overlaps most."""
    if new.tags is not None or old is None or old.tags is None:
        return new.tags
    matches = align(old.words, new.words)
    return None if matches is None else [old.tags[match.main] for match in matches]
