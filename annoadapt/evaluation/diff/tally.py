"""Counting the instances of changes, and keeping good examples of each."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from heapq import nsmallest

from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.diff.result import Change, Example
from annoadapt.evaluation.layout import shorten

EXAMPLES = 3  # of each change
_QUOTED_WORDS, _QUOTED_CHARACTERS = 6, 40


class Instances:
    """Of one change: how often each text and detail occurs, and the shortest sentence that shows it."""

    __slots__ = ("_kinds", "count")

    def __init__(self) -> None:
        self.count = 0
        self._kinds: dict[tuple[str, str], tuple[int, Example]] = {}

    def add(self, example: Example, detail: str = "", count: int = 1) -> None:
        self.count += count
        earlier, known = self._kinds.get((example.text, detail), (0, example))
        shorter = example if len(example.before.words) < len(known.before.words) else known
        self._kinds[example.text, detail] = earlier + count, shorter

    def absorb(self, other: Instances) -> None:
        for (_, detail), (count, example) in other._kinds.items():
            self.add(example, detail, count)

    def details(self) -> list[str]:
        """Most frequent first."""
        counts: Counter[str] = Counter()
        for (_, detail), (count, _) in self._kinds.items():
            counts[detail] += count
        return [detail for detail, _ in counts.most_common()]

    def examples(self) -> tuple[Example, ...]:
        """Of the usual kind first; then the most frequent, and the easiest to take in."""
        usual = self.details()[0]

        def rank(key: tuple[str, str]) -> tuple[bool, bool, int, int, int]:
            count, example = self._kinds[key]
            size = example.before_span[1] - example.before_span[0]
            return key[1] != usual, size > _QUOTED_WORDS, -count, size, len(example.before.words)

        return tuple(self._kinds[key][1] for key in nsmallest(EXAMPLES, self._kinds, key=rank))


class Tally:
    """The changes of one layer, each named by a kind and a pattern."""

    def __init__(self, layer: str) -> None:
        self.layer = layer
        self._places: Counter[Hashable] = Counter()
        self._instances: defaultdict[tuple[str, str, Hashable], Instances] = defaultdict(Instances)

    def see(self, places: Iterable[Hashable]) -> None:
        """Count places where a change could have been made."""
        self._places.update(places)

    def add(
        self, kind: str, pattern: str, place: Hashable, example: Example, detail: str = "", count: int = 1
    ) -> None:
        """A `detail` is shown with the pattern if it is the commonest one."""
        self._instances[kind, pattern, place].add(example, detail, count)

    def changes(self) -> list[Change]:
        changes = []
        for (kind, pattern, place), found in self._instances.items():
            usual, *others = found.details()
            if usual:
                pattern += f", most often {usual}" if others else f", {usual}"
            rate = 100 * found.count / self._places[place]
            changes.append(Change(self.layer, kind, pattern, found.count, rate, found.examples()))
        return by_frequency(changes)


def by_frequency(changes: list[Change]) -> list[Change]:
    return sorted(changes, key=lambda change: (-change.count, change.kind, change.pattern))


def excerpt(sentence: Sentence, start: int, end: int) -> str:
    """The words of a span, without the middle of a long one."""
    words = sentence.words
    short = end - start <= _QUOTED_WORDS
    shown = words[start:end] if short else [*words[start : start + 2], "…", *words[end - 2 : end]]
    return " ".join([shorten(word, _QUOTED_CHARACTERS) for word in shown])
