"""General patterns for the places where a word boundary came or went.

A place has a left and a right side, each described in several ways, from its very characters to "anything".
A pattern takes one description of each side. Patterns are picked by greedy weighted set cover: the next one
has the highest n * (n / (n + u)) ** 4, where n is its instances not yet covered and u its places that did not
change. So a general pattern wins only while it is about as reliable as the specific ones it would replace.
"""

from __future__ import annotations

import heapq
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache, lru_cache
from itertools import product
from typing import TypeVar

from annoadapt.evaluation.diff.tally import Instances

Place = TypeVar("Place")
Descriptions = tuple[str, ...]
Pattern = tuple[str, str]

ANYTHING = "…"
_SCRIPT_NAMES = {"CJK": "Han", "IDEOGRAPHIC": "Han", "KATAKANA-HIRAGANA": "Katakana"}
_CATEGORY_NAMES = {"N": "digit", "P": "punctuation", "S": "symbol"}
_LONG = 4
_STRICTNESS = 4
_PRICE = 0.8  # of each step from a specific description to a vaguer one
_RARE = 5000  # a pattern with less than one in this many instances is not systematic


@lru_cache(maxsize=2**16)
def _character_class(character: str) -> str:
    category = unicodedata.category(character)
    if category[0] in "LM" or category == "Nl":
        name = unicodedata.name(unicodedata.normalize("NFKC", character)[0], "other").split()[0]
        return _SCRIPT_NAMES.get(name, name.capitalize())
    return _CATEGORY_NAMES.get(category[0], "other")


@lru_cache(maxsize=2**17)
def describe(text: str) -> Descriptions:
    """A word or part of one: itself, its character class with its length, and its class alone."""
    classes = set(map(_character_class, text)) - {"Combining"}
    if "digit" in classes and classes <= {"digit", "punctuation", "symbol"}:
        return f"“{text}”", "<number>"
    name = classes.pop() if len(classes) == 1 else "mixed"
    return f"“{text}”", f"<{len(text)} {name}>" if len(text) < _LONG else f"<{_LONG}+ {name}>", f"<{name}>"


def generalise(
    seen: Mapping[Place, int],
    changed: Mapping[Place, Instances],
    sides: Callable[[Place], tuple[Descriptions, Descriptions]],
) -> Iterator[tuple[Pattern, float, Instances]]:
    """Patterns for the `changed` places, with their rates. Descriptions go from specific to vague."""
    sizes = {place: instances.count for place, instances in changed.items()}
    members: dict[Pattern, list[Place]] = defaultdict(list)
    for place in changed:
        left, right = sides(place)
        for pattern in product(left, right):
            members[pattern].append(place)
    del members[ANYTHING, ANYTHING]
    least = 1 + sum(sizes.values()) // _RARE
    counts = {pattern: sum(map(sizes.__getitem__, places)) for pattern, places in members.items()}
    counts = {pattern: count for pattern, count in counts.items() if count >= least}
    totals = _count_places(seen, sides, counts)

    def rate(pattern: Pattern, uncovered: int) -> float:
        return uncovered / (uncovered + totals[pattern] - counts[pattern])

    def entry(pattern: Pattern, uncovered: int) -> tuple[float, int, Pattern]:
        left, right = sides(members[pattern][0])
        vagueness = left.index(pattern[0]) + right.index(pattern[1])
        return -uncovered * rate(pattern, uncovered) ** _STRICTNESS * _PRICE**vagueness, uncovered, pattern

    # Scores only fall as places get covered, so a pattern needs scoring again only when it reaches the top.
    queue = [entry(pattern, count) for pattern, count in counts.items()]
    heapq.heapify(queue)
    while queue and sizes:
        _, earlier, pattern = heapq.heappop(queue)
        places = list(filter(sizes.__contains__, members[pattern]))
        uncovered = sum(map(sizes.__getitem__, places))
        if uncovered == earlier:
            found = Instances()
            for place in places:
                found.absorb(changed[place])
                del sizes[place]
            yield pattern, 100 * rate(pattern, uncovered), found
        elif uncovered >= least:
            heapq.heappush(queue, entry(pattern, uncovered))


def _count_places(
    seen: Mapping[Place, int],
    sides: Callable[[Place], tuple[Descriptions, Descriptions]],
    patterns: Mapping[Pattern, object],
) -> Counter[Pattern]:
    # Most descriptions occur in no pattern. Without them, the places fall into far fewer groups.
    lefts, rights = {left for left, _ in patterns}, {right for _, right in patterns}
    groups: Counter[tuple[frozenset[str], frozenset[str]]] = Counter()
    useful_left = cache(lambda side: frozenset(lefts.intersection(side)))
    useful_right = cache(lambda side: frozenset(rights.intersection(side)))
    for place, count in seen.items():
        left, right = sides(place)
        groups[useful_left(left), useful_right(right)] += count
    totals: Counter[Pattern] = Counter()
    for group, count in groups.items():
        for pattern in filter(patterns.__contains__, product(*group)):
            totals[pattern] += count
    return totals
