"""Counting the instances of changes, and keeping good examples of each."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from heapq import nsmallest

from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.diff.result import Change, Example

EXAMPLES = 3
_QUOTED_WORDS = 6


class Instances:
    """Of one change: how often each text occurs, and the shortest sentence that shows it."""

    def __init__(self) -> None:
        self.count = 0
        self.details: Counter[str] = Counter()
        self._texts: Counter[tuple[str, str]] = Counter()
        self._examples: dict[tuple[str, str], Example] = {}

    def add(self, example: Example, detail: str = "", count: int = 1) -> None:
        self.count += count
        self.details[detail] += count
        self._texts[example.text, detail] += count
        known = self._examples.get((example.text, detail))
        if known is None or len(example.before.words) < len(known.before.words):
            self._examples[example.text, detail] = example

    def absorb(self, other: Instances) -> None:
        for key, example in other._examples.items():
            self.add(example, key[1], other._texts[key])

    @property
    def usual_detail(self) -> str:
        return self.details.most_common(1)[0][0]

    def examples(self) -> tuple[Example, ...]:
        """Of the usual kind first; then the most frequent, and the easiest to take in."""
        usual = self.usual_detail

        def rank(key: tuple[str, str]) -> tuple[bool, bool, int, int, int]:
            example = self._examples[key]
            size = example.before_span[1] - example.before_span[0]
            return key[1] != usual, size > _QUOTED_WORDS, -self._texts[key], size, len(example.before.words)

        return tuple(self._examples[key] for key in nsmallest(EXAMPLES, self._examples, key=rank))


class Tally:
    """The changes of one layer, each named by a kind and a pattern."""

    def __init__(self, layer: str) -> None:
        self.layer = layer
        self._places: Counter[Hashable] = Counter()
        self._instances: defaultdict[tuple[str, str, Hashable], Instances] = defaultdict(Instances)

    def see(self, places: Iterable[Hashable]) -> None:
        """Count places where a change could have been made."""
        self._places.update(places)

    def add(self, kind: str, pattern: str, place: Hashable, example: Example, detail: str = "") -> None:
        """A `detail` is shown with the pattern if it is the commonest one."""
        self._instances[kind, pattern, place].add(example, detail)

    def changes(self) -> list[Change]:
        changes = []
        for (kind, pattern, place), found in self._instances.items():
            if detail := found.usual_detail:
                pattern += f", {detail}" if len(found.details) == 1 else f", most often {detail}"
            rate = 100 * found.count / self._places[place]
            changes.append(Change(self.layer, kind, pattern, found.count, rate, found.examples()))
        return by_frequency(changes)


def by_frequency(changes: list[Change]) -> list[Change]:
    return sorted(changes, key=lambda change: (-change.count, change.kind, change.pattern))


def excerpt(sentence: Sentence, start: int, end: int) -> str:
    """The words of a span, without the middle of a long one."""
    words = sentence.words
    if end - start <= _QUOTED_WORDS:
        return " ".join(words[start:end])
    return " ".join([*words[start : start + 2], "…", *words[end - 2 : end]])
