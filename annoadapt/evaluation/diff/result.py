"""A guideline diff: its changes, how their instances are counted, and its short form for the terminal."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from heapq import nsmallest
from typing import NamedTuple, Protocol

from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.layout import shorten, table

# In the short form: for the first layer, and for all the others together.
_FIRST_ROWS, _LATER_ROWS = 12, 6
_OF_EACH_KIND = 4
EXAMPLES = 3  # of each change
_QUOTED_WORDS, _QUOTED_CHARACTERS = 6, 40


class Example(NamedTuple):
    """One real instance of a change. The spans are of words, and `text` says what happened to them."""

    text: str
    before: Sentence
    after: Sentence
    before_span: tuple[int, int]
    after_span: tuple[int, int]


@dataclass(frozen=True)
class Change:
    """A systematic change. No instance is counted under two changes of one layer."""

    layer: str  # "words", "arcs", "brackets", "labels", "tags", "other_tags", "feats" or "lemmas"
    kind: str  # such as "joined", "split", "reversed", "moved", "added", "removed", "relabelled", "retagged"
    pattern: str
    count: int
    rate: float  # the percentage of the places that fit the pattern at which the change was made
    examples: tuple[Example, ...] = field(repr=False)


class Collector(Protocol):
    """Finds the changes of some layers, in one pass over pairs of sentences."""

    def add(self, before: Sentence, after: Sentence) -> None: ...

    def changes(self) -> list[Change]: ...


def divide(changes: list[Change]) -> tuple[list[Change], list[Change]]:
    """A layer's leading changes, and the rest. Each kind gets a few rows, so that none hides another."""
    seen: Counter[str] = Counter()
    crowded = []
    for change in changes:
        seen[change.kind] += 1
        crowded.append(seen[change.kind] > _OF_EACH_KIND)
    order = sorted(range(len(changes)), key=crowded.__getitem__)
    return [changes[at] for at in sorted(order[:_FIRST_ROWS])], [changes[at] for at in order[_FIRST_ROWS:]]


@dataclass(frozen=True)
class GuidelineDiff:
    """The changes are grouped by layer, structure before names, and most frequent first within each."""

    task: str
    sentences: int
    changed_sentences: int
    changes: tuple[Change, ...] = field(repr=False)
    # For each source tag, how often its words got each target tag, most frequent first.
    tag_mapping: dict[str, dict[str, int]] = field(repr=False)

    @property
    def layers(self) -> dict[str, list[Change]]:
        grouped: dict[str, list[Change]] = {}
        for change in self.changes:
            grouped.setdefault(change.layer, []).append(change)
        return grouped

    def __str__(self) -> str:
        heading = f"The conversion changed {self.changed_sentences:,} of {self.sentences:,} sentences."
        if not self.changes:
            return heading
        first, *others = self.layers.values()
        shown = [change for layer in others for change in layer[: max(2, _LATER_ROWS // len(others))]]
        rows = [("count", "rate", "change", "", "example")]
        rows += [
            (
                f"{change.count:,}",
                f"{change.rate:.0f}%",
                change.kind,
                shorten(change.pattern, 44),
                shorten(change.examples[0].text, 36),
            )
            for change in divide(first)[0] + shown
        ]
        return f"{heading} Most frequent:\n{table(rows, '>><<<')}"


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
