"""What the models see of a batch of words, and the feature keys that templates make of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.word.attributes import COLUMNS, word_attributes
from annoadapt._core.word.choices import join_keys
from annoadapt.learning.templates import Term
from annoadapt.tasks.morph.coded import Categorical
from annoadapt.tasks.morph.describing import DESCRIPTIONS, PIECES, PLACES, MorphWords, places

Atoms = NDArray[np.uint64]  # [word, value]: most atoms have one value; 0 is none
_OUTSIDE = 1  # the atom of a place outside the sentence
_LARGEST_BAG = 24


def hashed(texts: Sequence[str]) -> NDArray[np.uint64]:
    """Never 0, so that an empty text is a value too."""
    return word_attributes(list(texts))[:, 0] * np.uint64(2) + np.uint64(3)


class Evidence:
    """Columns of strings over all words of a batch. Everything is worked out on first use."""

    def __init__(self, words: MorphWords, ignored: Sequence[str] = ()) -> None:
        self.words, self.ignored = words, frozenset(ignored)
        self.forms: list[str] = [word for sentence in words.sentences for word in sentence.words]
        self.lengths = np.array([len(sentence.words) for sentence in words.sentences], np.int64)
        self.spans = [slice(*ends) for ends in pairwise([0, *np.cumsum(self.lengths).tolist()])]
        self._ends = np.repeat(np.cumsum(self.lengths), self.lengths)
        self._starts = self._ends - np.repeat(self.lengths, self.lengths)
        self._places: dict[str, NDArray[np.int64]] = {}
        self._columns = {"form": Categorical.of(self.forms)}
        spelling = word_attributes(self.forms)
        self._atoms = {name: _bounded(spelling[:, [at]]) for at, name in enumerate(COLUMNS)}
        self._keys: dict[tuple[Term, ...], Atoms] = {}

    def column(self, name: str) -> Categorical[str]:
        if name not in self._columns:
            self._columns[name] = Categorical.of(DESCRIPTIONS[name](self))
        return self._columns[name]

    def strings(self, name: str) -> list[str]:
        return self.column(name).items()

    def set(self, name: str, values: Categorical[str]) -> None:
        """Record a decision, for later ones to see."""
        self._columns[name] = values
        stale = {name} | {bag for bag, (column, _) in BAGS.items() if column == name}
        self._atoms = {column: atoms for column, atoms in self._atoms.items() if column not in stale}
        self._keys = {
            terms: keys for terms, keys in self._keys.items() if all(t.column not in stale for t in terms)
        }

    def varies(self, column: str) -> bool:
        return column in COLUMNS or len(self.column(BAGS[column][0] if column in BAGS else column).kinds) > 1

    def place(self, name: str) -> NDArray[np.int64]:
        """For each word, the number of its relative `name` in the guide's tree, or -1."""
        if name not in self._places:
            self._places.update(zip(PLACES, places(self), strict=True))
        return self._places[name]

    def keys(self, terms: Sequence[Term]) -> Atoms:
        """[word, key] of the feature that joins the terms."""
        terms = tuple(terms)
        if terms not in self._keys:
            if len(terms) > 1:
                keys = join_keys(self.keys(terms[:-1]), self.keys(terms[-1:]))
            else:
                name = hashed([terms[0].text if terms else ""])
                keys = np.repeat(name[None], len(self.forms), axis=0)
                keys = join_keys(keys, self._values(terms[0])) if terms else keys
            self._keys[terms] = keys
        return self._keys[terms]

    def _values(self, term: Term) -> Atoms:
        if term.column not in self._atoms:
            column, split = BAGS.get(term.column, (term.column, None))
            texts, codes = self.column(column).kinds, self.column(column).codes
            atoms = hashed(texts)[:, None] if split is None else _bags([split(text) for text in texts])
            if column in PIECES:
                atoms[[not text for text in texts]] = 0
            self._atoms[term.column] = _bounded(atoms[codes])
        rows = self.place(term.place) if term.place else np.arange(len(self.forms))
        if term.offset:
            moved = rows + term.offset
            rows = np.where((rows >= 0) & (self._starts <= moved) & (moved < self._ends), moved, -1)
        return self._atoms[term.column][rows]


def _bounded(atoms: Atoms) -> Atoms:
    """With a last row for the places outside a sentence."""
    outside = np.zeros((1, atoms.shape[1]), np.uint64)
    outside[0, 0] = _OUTSIDE
    return np.concatenate([atoms, outside])


def _bags(bags: Sequence[list[str]]) -> Atoms:
    bags = [bag[:_LARGEST_BAG] for bag in bags]
    sizes = np.array([len(bag) for bag in bags], np.int64)
    atoms = np.zeros((len(bags), sizes.max(initial=1)), np.uint64)
    atoms[np.arange(atoms.shape[1]) < sizes[:, None]] = hashed([item for bag in bags for item in bag])
    return atoms


def _items(text: str) -> list[str]:
    return text.split("|") if text else []


def _tag_parts(tag: str) -> list[str]:
    """The fields of a tag like `noun-proper`, or else the characters of a positional one."""
    for separator in "-:,.+|_":
        fields = tag.split(separator)
        if len(fields) > 1 and all(len(field) > 1 for field in fields):
            return fields
    return [f"{at}{character}" for at, character in enumerate(tag)] if len(tag) > 1 else []


# Atoms with several values: the column that each comes from, and how it is split.
BAGS: dict[str, tuple[str, Callable[[str], list[str]]]] = {
    "feat": ("feats", _items),
    "xpart": ("xtag", _tag_parts),
    "old_feat": ("old_feats", _items),
    "old_part": ("old_tag", _tag_parts),
    "old_xpart": ("old_xtag", _tag_parts),
    "old_xpair": ("old_xtag", lambda tag: [f"{a} {b}" for a, b in pairwise(_tag_parts(tag))]),
    "first_xpart": ("first_xtag", _tag_parts),
    "last_xpart": ("last_xtag", _tag_parts),
    "piece_tag": ("piece_tags", _items),
    "piece_xtag": ("piece_xtags", _items),
    "child": ("children", _items),
    "child_word": ("child_words", _items),
    "piece": ("piece_words", _items),
}
