"""The differences between two annotations of the same words, and how to undo some of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from annoadapt.conversion.step import Draft
from annoadapt.corpus.feats import split_feats
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.spelling import shared_start
from annoadapt.features.table import LAYER_COLUMNS, GuidedWords, WordTable, moves
from annoadapt.features.values import Categorical, Ints, Keys, Mask, Values, joined, string_hash
from annoadapt.learning.ranking import NO_RIVAL

# A change of "heads" includes the arc's label. One of "labels" is on an arc that stays.
CHANGE_LAYERS = ("tags", "other_tags", "lemmas", "feats", "labels", "heads")
FEATS, LABELS, HEADS = map(CHANGE_LAYERS.index, ("feats", "labels", "heads"))


class Attribute(NamedTuple):
    """One thing that every word has: a tag, the lemma, one feature, or the arc. Arrays go by word."""

    layer: Ints  # a place in CHANGE_LAYERS
    name: Keys  # the same for all words
    old: Keys  # the attribute with its old value
    new: Values  # with `old`, the kind of change
    value: Keys  # the attribute with its new value, as `old` would have it
    known: Mask  # both annotations have it, and the word was not split or joined
    changed: Mask


class Differences:
    """Compares each sentence with its guide. Arrays go by change, which is of one attribute of one word.

    `features` names features of FEATS to describe although they may not change here.
    """

    def __init__(self, words: GuidedWords, features: Iterable[str] = ()) -> None:
        self.table = WordTable(words)
        self._feats = self.table.column("all_old_feats").beside(self.table.column("feats"))
        self.features = sorted(
            {*features, *(name for pair in self._feats.kinds for name in _differing(*pair))}
        )
        self.attributes = list(self._attributes())
        self._rows = [np.flatnonzero(each.changed) for each in self.attributes]
        self.word = np.concatenate(self._rows)
        self.layer = self.of_changes(each.layer for each in self.attributes)

    def of_changes(self, columns: Iterable[Values]) -> Values:
        """From a column over the words for each attribute."""
        return np.concatenate([column[rows] for column, rows in zip(columns, self._rows, strict=True)])

    @cached_property
    def kind(self) -> Keys:
        """The attribute with its old and new value."""
        old, new = zip(*((each.old, each.new) for each in self.attributes), strict=True)
        return joined(self.of_changes(old), self.of_changes(new))

    @cached_property
    def group(self) -> Ints:
        """Numbers, from 0, for changes that stand or fall together.

        Those are the features of one word, and moved arcs that touch: a new head, say, and its new children.
        """
        table, size = self.table, len(self.table.word)
        moved = np.zeros(size + 1, np.bool_)  # the last stands for the root
        moved[self.word[self.layer == HEADS]] = True
        is_head = np.isin(table.word, np.append(table.place("head"), table.place("old_head")))
        linked = np.flatnonzero(moved[:-1] & (is_head | table.column("form").array(_has_letter, np.bool_)))
        one = np.tile(linked, 2)
        other = np.append(table.place("head")[linked], table.place("old_head")[linked])
        one, other, first = one[moved[other]], other[moved[other]], table.word.copy()
        while (first[one] != first[other]).any():
            np.minimum.at(first, one, first[other])
            np.minimum.at(first, other, first[one])
            first = first[first]
        owner = np.where(self.layer == HEADS, first[self.word], self.word)
        return np.unique(owner * len(CHANGE_LAYERS) + self.layer, return_inverse=True)[1]

    def margins(self, drafts: Sequence[Draft]) -> Values:
        """Each change's margin in the drafts, which hold the new annotation."""

        def column(layer: str) -> Iterator[float]:
            for draft in drafts:
                yield from draft.margins.get(layer) or [NO_RIVAL] * len(draft.sentence.words)

        table = np.array([list(column(layer)) for layer in CHANGE_LAYERS])
        table[HEADS] = np.minimum(table[HEADS], table[LABELS])
        return np.asarray(table[self.layer, self.word])

    def undone(self, undo: Mask, renamed: Mapping[str, str]) -> list[Sentence]:
        """The sentences with the guides' values back. An old label that is `renamed` gets its new name."""
        table, found = self.table, list(self.table.words.sentences)
        edits: dict[int, dict[str, Any]] = {}
        for word, layer in zip(self.word[undo].tolist(), self.layer[undo].tolist(), strict=True):
            number, at = int(table.sentence[word]), word - int(table.start[word])
            for name in ("heads", "labels") if layer == HEADS else (CHANGE_LAYERS[layer],):
                old, new = getattr(table.guides[number], name), getattr(found[number], name)
                if new is not None and (old is not None or name == "feats"):
                    value = old[at] if old else "_"
                    values = edits.setdefault(number, {}).setdefault(name, list(new))
                    values[at] = renamed.get(value, value) if name == "labels" else value
        for number, layers in edits.items():
            found[number] = replace(found[number], **layers)
        return found

    def keeping_trees(self, undo: Mask, weights: Values) -> Mask:
        """`undo`, such that it leaves trees.

        Where it would not, all moved arcs of the sentence are undone if their `weights` sum to less than 0,
        and otherwise none.
        """
        table, moved = self.table, self.layer == HEADS
        if not (undo & moved).any():
            return undo
        new, old, back = table.place("head"), table.place("old_head"), self.word[undo & moved]
        head = new.copy()
        head[back] = old[back]
        above = np.append(head, -1)
        for _ in range(int(table.lengths.max()).bit_length()):
            above = above[above]
        count = partial(np.bincount, table.sentence, minlength=len(table.lengths))
        flawed = (count(above[:-1] >= 0) > 0) | (count(head < 0) > np.maximum(count(new < 0), count(old < 0)))
        sentence = table.sentence[self.word]
        sums = np.bincount(sentence[moved], weights[moved], len(table.lengths))
        return np.where(moved & flawed[sentence], sums[sentence] < 0, undo)

    def _attributes(self) -> Iterator[Attribute]:
        table, size = self.table, len(self.table.word)
        whole = table.column("origin").array("kept".__eq__, np.bool_)

        def attribute(
            layer: Any, name: str, old: Values, new: Values, known: Mask, differs: Mask
        ) -> Attribute:
            key, known = np.full(size, string_hash(name), np.uint64), known & whole
            value = {"lemmas": old, "arc": table.values("label")}.get(name, new)
            layers = np.broadcast_to(layer, size)
            return Attribute(layers, key, joined(key, old), new, joined(key, value), known, known & differs)

        def both(column: str) -> Categorical[tuple[str, str]]:
            return table.column(f"old_{column}").beside(table.column(column))

        for number, layer in enumerate(CHANGE_LAYERS[:FEATS]):
            column = LAYER_COLUMNS[layer]
            pairs = both(column)
            old, new = table.values(f"old_{column}"), table.values(column)
            if layer == "lemmas":  # each is rare, so the edit stands for it
                old, new = table.values("old_spelling"), pairs.array(_edit, np.uint32)
            yield attribute(
                number, layer, old, new, pairs.array(all, np.bool_), pairs.array(_differ, np.bool_)
            )
        known = self._feats.array(lambda pair: bool(pair[1]), np.bool_)
        items = [(split_feats(old), split_feats(new)) for old, new in self._feats.kinds]
        for name in self.features:
            hashes = np.array(
                [[string_hash(side.get(name, "")) for side in pair] for pair in items], np.uint32
            )
            old, new = hashes[self._feats.codes].T
            yield attribute(FEATS, f"feats {name}", old, new, known, old != new)
        trees = zip(table.words.sentences, table.guides, strict=True)
        known = np.repeat([bool(new.heads and old.heads) for new, old in trees], table.lengths)
        moved = table.place("head") != table.place("old_head")
        new = joined(table.values("label").astype(np.uint64), moved * (1 + moves(table, table.place("head"))))
        differs = moved | both("label").array(lambda pair: all(pair) and _differ(pair), np.bool_)
        yield attribute(np.where(moved, HEADS, LABELS), "arc", table.values("old_label"), new, known, differs)


def _differ(pair: Sequence[str]) -> bool:
    return pair[0] != pair[1]


def _differing(old: str, new: str) -> list[str]:
    """The names of the features that differ."""
    if old == new or not new:
        return []
    return [name for name, _ in split_feats(old).items() ^ split_feats(new).items()]


def _edit(pair: tuple[str, str]) -> int:
    old, new = pair
    if old.lower() == new.lower():
        return int(new.islower())
    start = shared_start(old, new)
    return string_hash(f"{old[start:]}\t{new[start:]}")


def _has_letter(form: str) -> bool:
    """Punctuation follows the phrases around it, so its moves are judged apart."""
    return any(map(str.isalnum, form))
