"""General patterns for the places where a word boundary came or went.

A place has a left and a right side, each described in several ways, from its very characters to "anything".
A pattern takes one description of each side. Patterns are picked by greedy weighted set cover: the next one
has the highest n * (n / (n + u)) ** 4, where n is its instances not yet covered and u its places that did not
change. So a general pattern wins only while it is about as reliable as the specific ones it would replace.
"""

from __future__ import annotations

import heapq
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import chain, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt.evaluation.diff.tally import Instances

Descriptions = tuple[str, ...]
Pattern = tuple[str, str]

ANYTHING = "…"
_SCRIPT_NAMES = {"CJK": "Han", "IDEOGRAPHIC": "Han", "KATAKANA-HIRAGANA": "Katakana"}
_CATEGORY_NAMES = {"N": "digit", "P": "punctuation", "S": "symbol"}
_LONG = 4
_STRICTNESS = 4
_PRICE = 0.9  # of each step from a specific description to a vaguer one
# A pattern is not systematic if it has less than one in _RARE of the instances, or seldom holds.
_RARE, _LEAST_RATE = 5000, 0.05


@lru_cache(maxsize=2**16)
def _character_class(character: str) -> str:
    category = unicodedata.category(character)
    if category[0] in "LM" or category == "Nl":
        name = unicodedata.name(unicodedata.normalize("NFKC", character)[0], "other").split()[0]
        return _SCRIPT_NAMES.get(name, name.capitalize())
    return _CATEGORY_NAMES.get(category[0], "other")


def describe(text: str, tag: str, left: bool) -> Descriptions:
    """A word or part of one, from specific to vague. A description that does not apply is empty."""
    edge = f"“{ANYTHING}{text[-1]}”" if left else f"“{text[0]}{ANYTHING}”"
    return f"“{text}”", tag, *_shapes(text), edge if len(text) > 1 else "", ANYTHING


def _shapes(text: str) -> tuple[str, str]:
    """The character class, with the length and without."""
    classes = set(map(_character_class, text)) - {"Combining"}
    if "digit" in classes and classes <= {"digit", "punctuation", "symbol"}:
        return "<number>", ""
    name = classes.pop() if len(classes) == 1 else "mixed"
    return f"<{len(text)} {name}>" if len(text) < _LONG else f"<{_LONG}+ {name}>", f"<{name}>"


class Places(NamedTuple):
    """The distinct places in a corpus. Each is a row of `table`: its left side, its right side, its count."""

    lefts: list[Descriptions]
    rights: list[Descriptions]
    table: NDArray[np.int64]


def generalise(
    places: Places, changed: Mapping[tuple[int, int], Instances]
) -> Iterator[tuple[Pattern, float, Instances]]:
    """Patterns for the places that changed, given by their two sides, with the rate of each."""
    instances = list(changed.values())
    described = [(places.lefts[left], places.rights[right]) for left, right in changed]
    sizes = [each.count for each in instances]  # by the place's number; 0 once it is covered
    members: dict[Pattern, list[int]] = defaultdict(list)
    for number, (left, right) in enumerate(described):
        for pattern in product(filter(None, left), filter(None, right)):
            members[pattern].append(number)
    del members[ANYTHING, ANYTHING]
    least = 1 + sum(sizes) // _RARE
    counts = {pattern: sum(map(sizes.__getitem__, numbers)) for pattern, numbers in members.items()}
    counts = {pattern: count for pattern, count in counts.items() if count >= least}
    totals = _count_places(places, list(counts))

    def rate(pattern: Pattern, uncovered: int) -> float:
        return uncovered / (uncovered + totals[pattern] - counts[pattern])

    def entry(pattern: Pattern, uncovered: int) -> tuple[float, int, Pattern]:
        left, right = described[members[pattern][0]]
        vagueness = left.index(pattern[0]) + right.index(pattern[1])
        return -uncovered * rate(pattern, uncovered) ** _STRICTNESS * _PRICE**vagueness, uncovered, pattern

    # Scores only fall as places get covered, so a pattern needs scoring again only when it reaches the top.
    queue = [entry(pattern, count) for pattern, count in counts.items()]
    heapq.heapify(queue)
    while queue:
        _, earlier, pattern = heapq.heappop(queue)
        numbers = list(filter(sizes.__getitem__, members[pattern]))
        uncovered = sum(map(sizes.__getitem__, numbers))
        if uncovered < least or rate(pattern, uncovered) < _LEAST_RATE:
            continue
        if uncovered == earlier:
            found = Instances()
            for number in numbers:
                found.absorb(instances[number])
                sizes[number] = 0
            yield pattern, 100 * rate(pattern, uncovered), found
        else:
            heapq.heappush(queue, entry(pattern, uncovered))


def _count_places(places: Places, patterns: list[Pattern]) -> dict[Pattern, int]:
    """How many places fit each pattern. A description's number is 0 if no pattern uses it."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys(chain(*patterns)), 1)}
    base = len(numbers) + 1
    lefts, rights = (
        np.array([[numbers.get(name, 0) for name in side] for side in sides], dtype=np.int64)[
            places.table[:, at]
        ]
        for at, sides in enumerate((places.lefts, places.rights))
    )
    wanted = [numbers[left] * base + numbers[right] for left, right in patterns]
    ordered = np.sort(np.array([*wanted, base * base], dtype=np.int64))
    totals = np.zeros(len(ordered))
    for left, right in product(lefts.T, rights.T):
        keys = left * base + right
        found = np.searchsorted(ordered, keys)
        totals += np.bincount(found, places.table[:, 2] * (ordered[found] == keys), len(ordered))
    return dict(zip(patterns, map(int, totals[np.searchsorted(ordered, wanted)]), strict=True))
