"""Changes to the columns of words: tags, FEATS and lemmas."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator

from annoadapt.corpus.feats import split_feats
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.spelling import shared_start
from annoadapt.evaluation.diff.result import Change, Example, Tally
from annoadapt.evaluation.pairing.links import linked
from annoadapt.evaluation.scores.scorer import column_of

_LONGEST_AFFIX = 4  # characters of an edit that can be a pattern
Place = tuple[str, str]  # where an edit could be made, such as ("end", "us")


class _ColumnChanges:
    """Counts words by a key that begins with their old and new value, and keeps an example of each change."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[str, ...]] = Counter()
        self._examples: dict[tuple[str, ...], Example] = {}

    def _count(
        self, key: tuple[str, ...], text: str, before: Sentence, after: Sentence, at: int, to: int
    ) -> None:
        self._counts[key] += 1
        if key[0] != key[1] and key not in self._examples:
            self._examples[key] = Example(text, before, after, (at, at + 1), (to, to + 1))


class TagChanges(_ColumnChanges):
    """The mapping between two tag sets, on the words that a conversion left whole."""

    def __init__(self, layer: str) -> None:
        super().__init__()
        self._layer = layer

    def add(self, before: Sentence, after: Sentence) -> None:
        olds, news = getattr(before, self._layer), getattr(after, self._layer)
        if olds is None or news is None:
            return
        for index, link in linked(before.words, after.words):
            word = before.words[index]
            self._count((olds[index], news[link], word), word, before, after, index, link)

    def mapping(self) -> dict[str, dict[str, int]]:
        """Empty if no tag changed."""
        targets: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for (old, new, _), count in self._counts.items() if self._examples else ():
            targets[old][new] += count
        ranked = sorted(targets, key=lambda old: (-targets[old].total(), old))
        return {old: dict(targets[old].most_common()) for old in ranked}

    def changes(self) -> list[Change]:
        tally = Tally(self._layer)
        tally.see(Counter({old: sum(targets.values()) for old, targets in self.mapping().items()}))
        for (old, new, word), example in self._examples.items():
            tally.add("retagged", f"{old} → {new}", old, example, count=self._counts[old, new, word])
        return tally.changes()


class FeatureChanges(_ColumnChanges):
    """Features of FEATS added, removed and changed, one at a time."""

    def add(self, before: Sentence, after: Sentence) -> None:
        if before.feats is None and after.feats is None and after.tags is None:
            return
        olds, news, tags = column_of(before, "feats"), column_of(after, "feats"), column_of(after, "tags")
        for index, link in linked(before.words, after.words):
            word = before.words[index] if olds[index] != news[link] else ""
            self._count((olds[index], news[link], tags[link], word), word, before, after, index, link)

    def changes(self) -> list[Change]:
        tally = Tally("feats")
        found = [(key, *step) for key in self._examples for step in _steps(*map(split_feats, key[:2]))]
        uses: Counter[str] = Counter()
        for (old, _, tag, _), count in self._counts.items():
            items = split_feats(old)
            uses.update(dict.fromkeys(items, count))
            tally.see(Counter(dict.fromkeys([("tag", tag), *items, *items.values()], count)))
        removed: Counter[str] = Counter()
        values: dict[str, set[str]] = {}
        for key, old, new in found:
            if not new:
                removed[old.partition("=")[0]] += self._counts[key]
                values.setdefault(old.partition("=")[0], set()).add(old)
        for key, old, new in found:
            name, example, count = old.partition("=")[0], self._examples[key], self._counts[key]
            if not old:
                pattern = new if key[2] == "_" else f"{new} to {key[2]}"
                tally.add("added", pattern, ("tag", key[2]), example, count=count)
            elif new:
                tally.add("changed", f"{old} → {new}", old, example, count=count)
            elif removed[name] == uses[name] and len(values[name]) > 1:
                tally.add("removed", f"{name}=…", name, example, count=count)
            else:
                tally.add("removed", old, old, example, count=count)
        return tally.changes()


def _steps(old: dict[str, str], new: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Pairs of an item that went and one that came, with one name or else one value. Either may be empty."""
    gone = [item for name, item in old.items() if new.get(name) != item]
    come = [item for name, item in new.items() if old.get(name) != item]
    for part in (0, 2):
        for item in list(gone):
            wanted = item.partition("=")[part].lower()
            successors = [each for each in come if wanted and each.partition("=")[part].lower() == wanted]
            if successors:
                gone.remove(item)
                come.remove(successors[0])
                yield item, successors[0]
    yield from ((item, "") for item in gone)
    yield from (("", item) for item in come)


class LemmaChanges(_ColumnChanges):
    """Changes of lemmas, by the edit that makes the new one."""

    def add(self, before: Sentence, after: Sentence) -> None:
        if before.lemmas is None or after.lemmas is None:
            return
        for index, link in linked(before.words, after.words):
            old, new = before.lemmas[index], after.lemmas[link]
            self._count((old, new), f"{old} → {new}", before, after, index, link)

    def changes(self) -> list[Change]:
        tally = Tally("lemmas")
        edits = {pair: _edit(*pair) for pair in self._examples}
        lemmas = Counter(edits.values())
        for (old, _), count in self._counts.items() if edits else ():
            tally.see(Counter(dict.fromkeys(_places(old), count)))
        for (old, new), edit in edits.items():
            # An edit of one lemma is no pattern.
            pattern, place = edit if lemmas[edit] > 1 else (f"{old} → {new}", ("whole", old))
            tally.add("respelled", pattern, place, self._examples[old, new], count=self._counts[old, new])
        return tally.changes()


def _edit(old: str, new: str) -> tuple[str, Place]:
    if new == old.lower():
        return "to lower case", ("case", "upper")
    if new.lower() == old:
        return "to capitals", ("case", "lower")
    start = shared_start(old, new)
    if start and max(len(old), len(new)) - start <= _LONGEST_AFFIX:
        return f"…{old[start:]} → …{new[start:]}", ("end", old[start:])
    end = shared_start(old[start:][::-1], new[start:][::-1])
    cut, added = old[start : len(old) - end], new[start : len(new) - end]
    if end and max(len(cut), len(added)) <= _LONGEST_AFFIX:
        if not start:
            return f"{cut}… → {added}…", ("start", cut)
        if len(cut) == 1:
            return f"…{cut}… → …{added}…", ("inside", cut)
    return f"{old} → {new}", ("whole", old)


def _places(lemma: str) -> Iterator[Place]:
    yield from (("whole", lemma), ("case", "lower" if lemma == lemma.lower() else "upper"))
    yield from (("inside", character) for character in lemma[1:-1])
    for size in range(min(len(lemma) - 1, _LONGEST_AFFIX) + 1):
        yield from (("start", lemma[:size]), ("end", lemma[len(lemma) - size :]))
