"""Words joined and words split, a boundary at a time, and words spelled anew.

A place where a boundary came or went has a left and a right side, each described in several ways, from its
very characters to "anything". A pattern takes one description of each side. Patterns are picked by greedy
weighted set cover: the next one has the highest n * (n / (n + u)) ** strictness, where n is its instances not
yet covered and u its places that did not change. So a general pattern wins only while it is about as reliable
as the specific ones it would replace.
"""

from __future__ import annotations

import heapq
import unicodedata
from array import array
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import chain, count, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.diff.result import Change, Example, Instances, by_frequency, excerpt
from annoadapt.evaluation.pairing.links import cuts, same_text
from annoadapt.evaluation.pairing.tokens import squeezed

Descriptions = tuple[str, ...]
Pattern = tuple[str, str]

ANYTHING = "…"
_SCRIPT_NAMES = {"CJK": "Han", "IDEOGRAPHIC": "Han", "KATAKANA-HIRAGANA": "Katakana"}
_CATEGORY_NAMES = {"N": "digit", "P": "punctuation", "S": "symbol"}
_LONG = 4  # characters, from which lengths are not told apart
_PIECE = 24  # characters of each side of a split that are looked at, which bounds the work on a huge word
_END = -1  # of a sentence
_LONGEST_REWRITE = 4  # a longer run of words is taken to occur only where it was rewritten


class PatternConfig:
    """Which patterns the set cover prefers, and which it takes to be systematic."""

    strictness = 4  # the power of its rate by which a pattern is weighted
    price = 0.9  # the factor for each step from a specific description to a vaguer one
    rare = 5000  # a pattern needs one in so many of the instances
    least_rate = 0.05  # and must hold at this share of its places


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
    least = 1 + sum(sizes) // PatternConfig.rare
    counts = {pattern: sum(map(sizes.__getitem__, numbers)) for pattern, numbers in members.items()}
    counts = {pattern: count for pattern, count in counts.items() if count >= least}
    totals = _count_places(places, list(counts))

    def rate(pattern: Pattern, uncovered: int) -> float:
        return uncovered / (uncovered + totals[pattern] - counts[pattern])

    def entry(pattern: Pattern, uncovered: int) -> tuple[float, int, Pattern]:
        left, right = described[members[pattern][0]]
        vagueness = left.index(pattern[0]) + right.index(pattern[1])
        return (
            -uncovered
            * rate(pattern, uncovered) ** PatternConfig.strictness
            * PatternConfig.price**vagueness,
            uncovered,
            pattern,
        )

    # Scores only fall as places get covered, so a pattern needs scoring again only when it reaches the top.
    queue = [entry(pattern, count) for pattern, count in counts.items()]
    heapq.heapify(queue)
    while queue:
        _, earlier, pattern = heapq.heappop(queue)
        numbers = list(filter(sizes.__getitem__, members[pattern]))
        uncovered = sum(map(sizes.__getitem__, numbers))
        if uncovered < least or rate(pattern, uncovered) < PatternConfig.least_rate:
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


class WordChanges:
    """Collects the word boundaries that a conversion added or removed, and generalises them to patterns."""

    def __init__(self) -> None:
        # Words are numbered together with their source tags, which may be empty.
        self._numbers: defaultdict[tuple[str, str], int] = defaultdict(count().__next__)
        self._corpus = array("q")  # the words' numbers, with _END after each sentence
        self._joins: defaultdict[tuple[int, int], Instances] = defaultdict(Instances)  # by both words
        self._splits: defaultdict[tuple[int, int], Instances] = defaultdict(Instances)  # by word and offset
        self._rewrites: defaultdict[tuple[tuple[str, ...], str], Instances] = defaultdict(Instances)

    def add(self, before: Sentence, after: Sentence) -> None:
        tagged = zip(squeezed(before.words), before.tags or [""] * len(before.words), strict=True)
        words = list(map(self._numbers.__getitem__, tagged))
        self._corpus.extend([*words, _END])
        if before.words == after.words:
            return
        if same_text(before.words, after.words):
            self._recut(before, after, words, slice(0, len(words)), slice(0, len(after.words)))
            return
        for action, *ends in SequenceMatcher(None, before.words, after.words, False).get_opcodes():
            old, new = slice(*ends[:2]), slice(*ends[2:])
            if action != "equal" and same_text(before.words[old], after.words[new]):
                self._recut(before, after, words, old, new)
            elif action != "equal":
                spans = (old.start, old.stop), (new.start, new.stop)
                text = f"{excerpt(before, *spans[0]) or '∅'} → {excerpt(after, *spans[1]) or '∅'}"
                self._rewrites[tuple(before.words[old]), text].add(Example(text, before, after, *spans))

    def _recut(self, before: Sentence, after: Sentence, words: list[int], ours: slice, theirs: slice) -> None:
        """Count the boundaries that differ between two stretches with the same characters."""
        old, new, words = cuts(before.words[ours]), cuts(after.words[theirs]), words[ours]
        shared = sorted(set(old).intersection(new))
        for cut in sorted(set(old).symmetric_difference(new)):
            region = bisect_right(shared, cut)
            start, end = shared[region - 1], shared[region]
            old_span = ours.start + bisect_left(old, start), ours.start + bisect_left(old, end)
            new_span = theirs.start + bisect_left(new, start), theirs.start + bisect_left(new, end)
            text = f"{excerpt(before, *old_span)} → {excerpt(after, *new_span)}"
            example = Example(text, before, after, old_span, new_span)
            word = bisect_right(old, cut) - 1
            if old[word] == cut:
                self._joins[words[word - 1], words[word]].add(example)
            else:
                self._splits[words[word], cut - old[word]].add(example)

    def changes(self) -> list[Change]:
        corpus = np.array(self._corpus, dtype=np.int64)
        joined = self._joined(corpus) if self._joins else []
        return by_frequency(joined + (self._split(corpus) if self._splits else []) + self._rewritten())

    def _rewritten(self) -> list[Change]:
        """The rate is among the places with the same old words; for words from nowhere, among all gaps."""
        spelled = [text for text, _ in self._numbers]
        corpus = [spelled[number] if number != _END else "" for number in self._corpus if self._rewrites]
        places: Counter[tuple[str, ...]] = Counter({(): len(corpus)})
        wanted = {tuple(squeezed(list(old))) for old, _ in self._rewrites}
        for size in {len(old) for old in wanted if 0 < len(old) <= _LONGEST_REWRITE}:
            runs = zip(*(corpus[at:] for at in range(size)), strict=False)
            places.update(filter(wanted.__contains__, runs))
        changes = []
        for (old, text), each in self._rewrites.items():
            rate = 100 * each.count / max(each.count, places[tuple(squeezed(list(old)))])
            changes.append(Change("words", "rewritten", text, each.count, rate, each.examples()))
        return changes

    def _joined(self, corpus: NDArray[np.int64]) -> list[Change]:
        size = len(self._numbers)
        inside = (corpus[:-1] != _END) & (corpus[1:] != _END)
        pairs, counts = np.unique((corpus[:-1] * size + corpus[1:])[inside], return_counts=True)
        lefts, rights = ([describe(text, tag, left) for text, tag in self._numbers] for left in (True, False))
        places = Places(lefts, rights, np.column_stack([*np.divmod(pairs, size), counts]))
        return [
            Change("words", "joined", f"{left} + {right}", each.count, rate, each.examples())
            for (left, right), rate, each in generalise(places, self._joins)
        ]

    def _split(self, corpus: NDArray[np.int64]) -> list[Change]:
        lefts: defaultdict[tuple[str, str], int] = defaultdict(count().__next__)
        rights: defaultdict[str, int] = defaultdict(count().__next__)
        counts = np.bincount(corpus[corpus != _END]).tolist()
        rows = []
        changed: defaultdict[tuple[int, int], Instances] = defaultdict(Instances)
        for (text, tag), word in self._numbers.items():
            for at in range(1, len(text)):
                sides = lefts[text[max(0, at - _PIECE) : at], tag], rights[text[at : at + _PIECE]]
                rows.append((*sides, counts[word]))
                if (word, at) in self._splits:
                    changed[sides].absorb(self._splits[word, at])
        places = Places(
            [_describe_start(text, tag) for text, tag in lefts],
            [describe(text, "", left=False) for text in rights],
            np.array(rows, dtype=np.int64),
        )
        return [
            Change("words", "split", f"{left} | {right}", each.count, rate, each.examples())
            for (left, right), rate, each in generalise(places, changed)
        ]


def _describe_start(text: str, tag: str) -> Descriptions:
    """The left piece of a word, with the whole word's tag and without."""
    plain = describe(text, "", left=True)
    return (*(f"{tag}: {each}" if tag and each else "" for each in plain), *plain)
