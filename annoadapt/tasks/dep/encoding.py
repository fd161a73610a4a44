"""Sentences as the flat arrays that the kernels take."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain, pairwise, repeat
from typing import NamedTuple
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.dep.attributes import COLUMNS, add_context, first_broken_tree
from annoadapt._core.dep.graph import MAX_WORDS
from annoadapt._core.dep.words import LAST_NUMBER, TAG_MIX, word_table
from annoadapt.learning.batching import cut
from annoadapt.storage.state import State
from annoadapt.tasks.pos.features import sentence_starts
from annoadapt.tasks.protocol import Sentences

_COLUMN = {name: index for index, name in enumerate(COLUMNS)}
_FREQUENT_WORDS = 100  # mostly function words, which say more than their tags
_PIECE_WORDS = 200  # in each piece of a sentence that is too long for the chart
_MIX = np.uint32(TAG_MIX)


class Batch(NamedTuple):
    """Sentences as one table of word attributes, with their guides' heads and perhaps their own."""

    attributes: NDArray[np.uint32]  # [word][column]
    starts: NDArray[np.int64]
    guide: NDArray[np.int32] | None
    heads: NDArray[np.int32] | None = None
    # [word][head, counted within the word's piece]: another model's scores, added to the arcs' own
    bonus: NDArray[np.float32] | None = None

    def sentence(self, index: int, copies: int = 1) -> Batch:
        start, end = self.starts[index : index + 2]
        rows = np.tile(np.arange(start, end), copies)
        guide, heads = (None if each is None else each[rows] for each in (self.guide, self.heads))
        starts = np.arange(copies + 1, dtype=np.int64) * (end - start)
        return Batch(
            self.attributes[rows], starts, guide, heads, None if self.bonus is None else self.bonus[rows]
        )

    def pieces(self) -> Batch:
        """With each sentence that is too long for the chart cut up. A head in another piece becomes 0."""
        if len(self.attributes) <= MAX_WORDS or np.diff(self.starts).max() <= MAX_WORDS:
            return self
        cuts, kinds = [0], self.attributes[:, _COLUMN["mark"]].tolist()
        for start, end in pairwise(self.starts.tolist()):
            long = end - start > MAX_WORDS
            cuts += [stop for _, stop in cut(start, end, _PIECE_WORDS, kinds.__getitem__)] if long else [end]
        starts = np.array(cuts, np.int64)
        sizes = word_values(np.diff(starts), starts)
        shift = word_values(starts, starts) - word_values(self.starts, self.starts)

        def within(heads: NDArray[np.int32] | None) -> NDArray[np.int32] | None:
            if heads is None:
                return None
            moved = heads - shift
            return np.where((moved > 0) & (moved <= sizes), moved, 0).astype(np.int32)

        return Batch(self.attributes, starts, within(self.guide), within(self.heads), self.bonus)


def word_values(values: NDArray[np.int64], starts: NDArray[np.int64]) -> NDArray[np.int64]:
    """Each sentence's value, once for each of its words."""
    return np.repeat(values[: len(starts) - 1], np.diff(starts))


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The tags and frequent words that the parser numbers, for turning sentences into a `Batch`."""

    tags: list[str]  # the most frequent first
    frequent: NDArray[np.uint32]  # sorted hashes of the words that count as tags of their own

    @classmethod
    def count(cls, sentences: Sentences) -> Vocabulary:
        tags = Counter(chain.from_iterable(sentence.tags or () for sentence in sentences))
        table, _ = word_table(sentences, {}, np.zeros(0, np.uint32), _hash)
        words, counts = np.unique(table[:, _COLUMN["word"]], return_counts=True)
        frequent = words[np.argsort(-counts, kind="stable")[:_FREQUENT_WORDS]]
        return cls([tag for tag, _ in tags.most_common(LAST_NUMBER)], np.sort(frequent))

    def encode(self, sentences: Sentences, guides: Sentences | None, *, heads: bool = False) -> Batch:
        table, starts = word_table(sentences, self._numbers, self.frequent, _hash)
        guide = None
        if guides is not None:
            guide = tree_heads(guides)
            table[:, _COLUMN["gtag"]] = coarse = _hashes(flat_layer(guides, "tags"))
            table[:, _COLUMN["gfine"]] = coarse * _MIX + _hashes(flat_layer(guides, "other_tags"))
            table[:, _COLUMN["glabel"]] = _hashes(flat_layer(guides, "labels"))
        add_context(table, starts, guide)
        return Batch(table, starts, guide, tree_heads(sentences) if heads else None)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {tag: number for number, tag in enumerate(self.tags)}

    def state(self) -> State:
        return State("parser-vocabulary", {"tags": self.tags}, {"frequent": self.frequent})

    @classmethod
    def restore(cls, state: State) -> Vocabulary:
        frequent = state.array("frequent", np.uint32)
        if not len(frequent) or (frequent[1:] <= frequent[:-1]).any():
            raise state.damaged("no valid frequent words")
        return cls(state.strings("tags"), frequent)


def check_lengths(sentences: Sentences) -> None:
    for sentence in sentences:
        for name in "tags", "other_tags", "labels":
            own = getattr(sentence, name)
            if own is not None and len(own) != len(sentence.words):
                raise sentence.error(
                    f"{len(own)} {name} for {len(sentence.words)} words; give one for each word"
                )


def tree_heads(sentences: Sentences) -> NDArray[np.int32]:
    """All heads in a row. Raises DataError unless each sentence has a tree, with one root or several."""
    for sentence in sentences:
        if sentence.heads is None or len(sentence.heads) != len(sentence.words):
            raise sentence.error(
                "a dependency tree is needed here; give CoNLL-U or CoNLL-X with HEAD filled in"
            )
    heads = np.fromiter(chain.from_iterable(sentence.heads or () for sentence in sentences), np.int64)
    narrow = heads.clip(-1, 2**31 - 1).astype(np.int32)
    broken = first_broken_tree(narrow, sentence_starts(sentences))
    if broken >= 0:
        raise sentences[broken].error("the heads have a cycle or point outside the sentence; correct HEAD")
    return narrow


def flat_layer(sentences: Sentences, name: str) -> list[str]:
    """The tags or labels of all words in a row, with "" where a sentence has none."""
    rows = (getattr(sentence, name) or repeat("", len(sentence.words)) for sentence in sentences)
    return list(chain.from_iterable(rows))


def _hashes(names: Iterable[str]) -> NDArray[np.uint32]:
    return np.fromiter(map(_hash, names), np.uint32)


@lru_cache(maxsize=8192)
def _hash(name: str) -> int:
    return crc32(name.encode("utf-8", "surrogatepass"))
