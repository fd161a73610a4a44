"""The tagger's features: the table of word attributes, the templates that read it, and the tag dictionary."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.word import attributes as kernel
from annoadapt._core.word.lattice import MAX_TERMS
from annoadapt.features.templates import TemplateSyntax, listed
from annoadapt.learning.batching import fold_spans
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import Sentences

_EXTRA = ("usual", "seen", "guide", "other")
COLUMN = {name: index for index, name in enumerate((*kernel.COLUMNS, *_EXTRA))}
_MAX_OFFSET = 8
# A file of format 1 holds only the name of its feature set, so these lists never change. New features go in
# new lists, which a model stores.
_BIAS = ""
_PLAIN = listed("""
    form; lower; lower@-1; lower@1; lower@-2; lower@2; shape
    prefix1; prefix2; prefix3; suffix1; suffix2; suffix3; suffix4
""")
_RICH = listed("""
    suffix5; second; length; length suffix1; lower@-1 lower; lower lower@1
    suffix1@-1; suffix1@1; suffix3@1; prefix1@1; shape@-1 shape shape@1
    seen; usual shape; seen@-1; seen@1; usual@1 usual@2; usual@-1 usual usual@1; seen usual@1; lower usual@1
""")
_RICH_GUIDED = listed("""
    guide@-1; guide@1; guide@-1 guide; guide guide@1; guide@-1 guide guide@1
    guide guide@1 guide@2; guide lower guide@1; guide@-1 guide lower
    other; other guide; other lower; other@-1 other; other other@1
""")
_UNKNOWN = 2  # 0 is a missing attribute and 1 the edge of a sentence
_FIRST_TAG = 3
_TAG_BITS = 16
_PRIME = 65_521  # a set's hash is a sum modulo this, which fits 16 bits


def sentence_starts(sentences: Sentences) -> NDArray[np.int64]:
    return np.cumsum([0, *(len(sentence.words) for sentence in sentences)], dtype=np.int64)


def attributes(sentences: Sentences, guides: Sentences | None) -> NDArray[np.uint64]:
    """[word, column]. The columns `usual` and `seen` are left for a tag dictionary to fill."""
    table = kernel.word_attributes([word for sentence in sentences for word in sentence.words], len(_EXTRA))
    if guides is None:
        return table
    for sentence, guide in zip(sentences, guides, strict=True):
        if guide.tags is None or len(guide.tags) != len(sentence.words):
            raise guide.error("a guide needs a tag for each word; give a tagged corpus")
    others = (guide.other_tags or [""] * len(guide.tags or ()) for guide in guides)
    table[:, COLUMN["guide"]] = hashes(chain.from_iterable(guide.tags or () for guide in guides))
    table[:, COLUMN["other"]] = hashes(chain.from_iterable(others))
    return table


def hashes(tags: Iterable[str]) -> NDArray[np.uint64]:
    return np.fromiter(map(_hash, tags), np.uint64)


@lru_cache(maxsize=8192)
def _hash(tag: str) -> int:
    return int(kernel.word_attributes([tag])[0, COLUMN["form"]])


def named_templates(features: str, guided: bool) -> tuple[str, ...]:
    """A transfer model also has each feature joined with the guide's tag (Jiang et al. 2015, Table 3)."""
    if features not in ("rich", "paper"):
        raise ValueError("unknown features")
    rich = features == "rich"
    own = (_BIAS, *_PLAIN, *_RICH * rich)
    return (*own, *(f"guide {each}".strip() for each in own), *_RICH_GUIDED * rich) if guided else own


@lru_cache(maxsize=32)
def compile_templates(
    templates: tuple[str, ...], columns: tuple[str, ...] = tuple(COLUMN)
) -> NDArray[np.int32]:
    """[template, term, (column, offset)], padded with -1. Weights know a template by its position."""
    table = np.full((len(templates), MAX_TERMS, 2), -1, np.int32)
    for row, template in zip(
        table, TemplateSyntax(columns, MAX_TERMS, _MAX_OFFSET).parse(templates), strict=True
    ):
        for at, term in enumerate(template.terms):
            row[at] = columns.index(term.atom), term.offset
    return table


def reads(templates: tuple[str, ...], *columns: str) -> bool:
    return bool(np.isin(compile_templates(templates)[:, :, 0], [COLUMN[name] for name in columns]).any())


class DictionaryConfig:
    """How the tag dictionary is counted."""

    rare_share = 0.05  # of the count of a word's usual tag; a rarer tag is not in the word's set
    folds = 10  # for jackknifing the dictionary, and the names of the entity recogniser


@dataclass(frozen=True)
class TagDictionary:
    """The tags that each word had in training: a cheap look at those of its neighbours."""

    words: NDArray[np.uint32]  # hashes, sorted
    usual: NDArray[np.uint16]  # the most frequent tag
    seen: NDArray[np.uint16]  # a hash of the set of tags that are not rare for the word

    @classmethod
    def count(cls, words: NDArray[np.uint32], tags: NDArray[np.int32]) -> TagDictionary:
        pairs = words.astype(np.int64) << _TAG_BITS | tags
        pairs, counts = np.unique(pairs[tags >= 0], return_counts=True)
        order = np.lexsort((-counts, pairs >> _TAG_BITS))
        pairs, counts = pairs[order], counts[order]
        keys, first, group = np.unique(pairs >> _TAG_BITS, return_index=True, return_inverse=True)
        numbers = pairs % 2**_TAG_BITS + _FIRST_TAG
        common = counts >= DictionaryConfig.rare_share * counts[first][group]
        seen = np.zeros(len(keys), np.int64)
        np.add.at(seen, group[common], numbers[common] ** 5 % _PRIME)
        seen = seen % _PRIME + _FIRST_TAG
        return cls(keys.astype(np.uint32), numbers[first].astype(np.uint16), seen.astype(np.uint16))

    def look_up(self, words: NDArray[np.uint32]) -> NDArray[np.uint64]:
        """[word, (usual, seen)]"""
        found = np.full((len(words), 2), _UNKNOWN, np.uint64)
        if len(self.words):
            at = np.searchsorted(self.words, words).clip(max=len(self.words) - 1)
            known = self.words[at] == words
            found[known, 0], found[known, 1] = self.usual[at[known]], self.seen[at[known]]
        return found

    def fill(self, table: NDArray[np.uint64]) -> None:
        table[:, [COLUMN["usual"], COLUMN["seen"]]] = self.look_up(_words(table))

    def state(self) -> State:
        return State("tag-dictionary", arrays={"words": self.words, "usual": self.usual, "seen": self.seen})

    @classmethod
    def restore(cls, state: State) -> TagDictionary:
        words = state.array("words", np.uint32)
        if (words[1:] <= words[:-1]).any():
            raise state.damaged("words out of order")
        size = len(words)
        return cls(words, state.array("usual", np.uint16, size), state.array("seen", np.uint16, size))


def learn_dictionary(
    table: NDArray[np.uint64], tags: NDArray[np.int32], starts: NDArray[np.int64]
) -> TagDictionary:
    """The dictionary of a corpus, jackknifed: each fold of `table` is filled from the others.

    Training then meets unknown and misleading words about as often as new text will.
    """
    words = _words(table)
    for fold in fold_spans(len(starts) - 1, DictionaryConfig.folds):
        held_out = slice(starts[fold.start], starts[fold.stop])
        TagDictionary.count(np.delete(words, held_out), np.delete(tags, held_out)).fill(table[held_out])
    return TagDictionary.count(words, tags)


def _words(table: NDArray[np.uint64]) -> NDArray[np.uint32]:
    lower = table[:, COLUMN["lower"]]
    return (lower ^ lower >> np.uint64(32)).astype(np.uint32)
