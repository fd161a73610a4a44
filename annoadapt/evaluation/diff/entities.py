"""Entities relabelled, added and removed, and how their edges move."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from annoadapt.corpus.entities import OUTSIDE
from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.evaluation.diff.result import Change, Example, Tally, excerpt
from annoadapt.evaluation.pairing.links import Span, cuts, overlapping
from annoadapt.evaluation.scores.entities import by_character


class EntityChanges:
    """Collects the changes of entities, by groups of old and new ones that overlap."""

    def __init__(self) -> None:
        self._entities, self._edges = Tally("entities"), Tally("edges")
        self._targets: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._gives: dict[tuple[str, str], str] = {}  # the new label of each change

    def add(self, before: Sentence, after: Sentence) -> None:
        if before.entities is None or after.entities is None or before.characters != after.characters:
            return
        offsets = cuts(before.words), cuts(after.words)
        for tally in self._entities, self._edges:
            tally.see(entity.label for entity in before.entities)
        self._entities.see(("added", entity.label) for entity in after.entities)
        characters = list(range(offsets[0][-1] + 1))
        for old, new in _groups(by_character([before]), by_character([after])):
            span = min(each.start for each in old + new), max(each.end for each in old + new)
            ours, theirs = (overlapping(span, characters, each) for each in offsets)
            example = Example(excerpt(before, *ours), before, after, ours, theirs)
            self._add_labels(old, new, example)
            if len(old) == len(new) == 1:
                self._add_edges(old[0], new[0], example, offsets[0], characters)
            elif old and new:
                kind = "joined" if len(new) == 1 else "split" if len(old) == 1 else "recut"
                pattern = " → ".join(" + ".join(each.label for each in side) for side in (old, new))
                self._edges.add(kind, pattern, old[0].label, example)

    def changes(self) -> list[Change]:
        def marked(change: Change) -> Change:
            label = self._gives.get((change.kind, change.pattern))
            is_new = label is not None and (label == OUTSIDE or label not in self._targets)
            return replace(change, pattern=f"{change.pattern} (new label)") if is_new else change

        return [*map(marked, self._entities.changes()), *self._edges.changes()]

    def mapping(self) -> dict[str, dict[str, int]]:
        """For each old label, what became of its entities. "O" stands for no entity, on either side."""
        ranked = sorted(self._targets, key=lambda old: (-self._targets[old].total(), old))
        return {old: dict(self._targets[old].most_common()) for old in ranked}

    def _add_labels(self, old: list[Bracket], new: list[Bracket], example: Example) -> None:
        if not old:
            self._targets[OUTSIDE][new[0].label] += 1
            self._gives["added", new[0].label] = new[0].label
            self._entities.add("added", new[0].label, ("added", new[0].label), example)
        for label, start, end in old:
            successor = max(new, key=lambda each: min(end, each.end) - max(start, each.start), default=None)
            self._targets[label][successor.label if successor else OUTSIDE] += 1
            if successor is None:
                self._entities.add("removed", label, label, example)
            elif successor.label != label:
                self._gives["relabelled", f"{label} → {successor.label}"] = successor.label
                self._entities.add("relabelled", f"{label} → {successor.label}", label, example)

    def _add_edges(
        self, old: Bracket, new: Bracket, example: Example, offsets: list[int], characters: list[int]
    ) -> None:
        sides: list[tuple[str, Span]] = [("left", (new.start, old.start)), ("right", (old.end, new.end))]
        moves = [(side, first, second) for side, (first, second) in sides if first != second]
        if not moves:
            return
        kinds = {"widened" if first < second else "narrowed" for _, first, second in moves}
        words = (overlapping((min(ends), max(ends)), characters, offsets) for _, *ends in moves)
        detail = "by " + " and ".join(f"“{excerpt(example.before, *each)}”" for each in words)
        where = f"on the {moves[0][0]}" if len(moves) == 1 else "on both sides"
        kind = kinds.pop() if len(kinds) == 1 else "shifted"
        self._edges.add(kind, f"{old.label} {where}", old.label, example, detail)


def _groups(old: list[Bracket], new: list[Bracket]) -> Iterator[tuple[list[Bracket], list[Bracket]]]:
    """The entities of both sides that overlap each other, directly or through others."""
    group: tuple[list[Bracket], list[Bracket]] = [], []
    end = 0
    sides = [(each.start, side, each) for side, entities in enumerate((old, new)) for each in entities]
    for start, side, entity in sorted(sides):
        if start >= end and any(group):
            yield group
            group = [], []
        group[side].append(entity)
        end = max(end, entity.end)
    if any(group):
        yield group
