"""Many sentences as one row of nodes, and their trees as arrays, so that features cost no Python per word."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from annoadapt.features.values import Ints, Mask, Values, mix

_LONGEST_PATH = 7  # arcs; longer paths all look alike


class Nodes:
    """Node 0 stands for no word. Then comes each sentence's root, followed by its words."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.starts = np.cumsum([0, *sizes], dtype=np.int64)  # of each sentence, counted in words
        self.roots = self.starts[:-1] + np.arange(len(sizes)) + 1
        spans = np.array([1, *(size + 1 for size in sizes)])
        self.all = np.arange(spans.sum())
        self.sentence = np.repeat(np.arange(-1, len(sizes)), spans)
        self.root = np.repeat(np.append(0, self.roots), spans)
        self.last = self.root + np.repeat(spans - 1, spans)
        self.is_word = self.all != self.root
        self.words = np.flatnonzero(self.is_word)

    def shifted(self, nodes: Ints, offset: int) -> Ints:
        """The word `offset` places on in the same sentence, or 0."""
        moved = nodes + offset
        return np.where(
            self.is_word[nodes] & (moved > self.root[nodes]) & (moved <= self.last[nodes]), moved, 0
        )

    def spread(self, values: Values, others: int = 0) -> Values:
        """A value for each word, as one for each node."""
        found = np.full(len(self.all), others, values.dtype)
        found[self.words] = values
        return found

    def column(self, values: Values) -> Values:
        """A column of the table of words as one of the nodes. A root's value is 1, and that of no word 0."""
        found = self.spread(values, 1)
        found[0] = 0
        return found

    def of_sentences(self, span: slice) -> Mask:
        return np.asarray((span.start <= self.sentence) & (self.sentence < span.stop))

    def parents(self, heads: Values) -> Ints:
        return self.spread(self.root[self.words] + heads)

    def heads(self, parent: Ints) -> Ints:
        heads: Ints = (parent - self.root)[self.words]
        return heads

    def by_sentence(self, values: list[Any]) -> list[list[Any]]:
        return [values[start:end] for start, end in pairwise(self.starts.tolist())]


class TreePath(NamedTuple):
    """From each of some words up to a common ancestor, and down to another."""

    shape: Ints  # the steps up and down, in one number
    length: Ints
    top: Ints  # the common ancestor; 0 if it is far
    steps: list[tuple[Ints, Ints, Mask]]  # which paths take the step, the lower node of its arc, and if up

    def along(self, column: Values) -> Values:
        """The shape, joined with the column of each arc's dependent."""
        value = self.shape.astype(np.uint32)
        for rows, nodes, upward in self.steps:
            value[rows] = mix(value[rows], column[nodes] + upward)
        return np.where(self.top > 0, value, 0)


class Forest:
    """A tree for each sentence. Words that are not `solid` are left out of their heads' families."""

    def __init__(self, nodes: Nodes, parent: Ints, solid: Mask) -> None:
        self.nodes, self.parent = nodes, parent
        self.depth, above = nodes.is_word.astype(np.intp), parent
        while above.any():
            self.depth, above = self.depth + self.depth[above], above[above]
        self.side = (nodes.all > parent) + (self.depth == 1).astype(np.intp)  # left, right, or under the root
        bearing = np.bincount(parent, minlength=len(parent)) > 0
        kept = np.flatnonzero(nodes.is_word & (solid | bearing))
        self.children = kept[np.argsort(parent[kept], kind="stable")]  # by head, from the left
        self.valency = np.bincount(parent[kept], minlength=len(parent))

    @property
    def lowness(self) -> Ints:
        """Depth, by which a leaf is lower than its siblings."""
        found: Ints = 2 * self.depth + (self.valency == 0)
        return found

    def upwards(self) -> Iterator[Ints]:
        """The `children` a level at a time, the deepest first."""
        order = self.children[np.argsort(-self.depth[self.children], kind="stable")]
        yield from np.split(order, np.flatnonzero(np.diff(self.depth[order])) + 1)

    @cached_property
    def edges(self) -> tuple[Ints, Ints]:
        """The first and the last word of each subtree."""
        low, high = self.nodes.all.copy(), self.nodes.all.copy()
        for level in self.upwards():
            np.minimum.at(low, self.parent[level], low[level])
            np.maximum.at(high, self.parent[level], high[level])
        return low, high

    @cached_property
    def siblings(self) -> tuple[Ints, Ints]:
        """The nearest on the left and on the right."""
        left, right = np.zeros((2, len(self.parent)), np.intp)
        before, after = self.children[:-1], self.children[1:]
        same = self.parent[before] == self.parent[after]
        left[after[same]], right[before[same]] = before[same], after[same]
        return left, right

    def child(self, among: Mask | None = None, *, last: bool = False) -> Ints:
        """Each node's first or last child, or 0."""
        children = self.children if among is None else self.children[among[self.children]]
        children = children[::-1] if last else children
        parents, first = np.unique(self.parent[children], return_index=True)
        found = np.zeros_like(self.parent)
        found[parents] = children[first]
        return found

    def family(self, column: Values, among: Mask | None = None) -> Values:
        """The set of each node's children's values, as one value."""
        children = self.children if among is None else self.children[among[self.children]]
        members = distinct(self.parent[children] << 32 | mix(column[children], 1))
        found = np.zeros(len(self.parent), np.uint32)
        np.add.at(found, members >> 32, members.astype(np.uint32))
        return found

    def others(self, column: Values) -> Values:
        """The set of each word's siblings' values, as one value."""
        found: Values = self.family(column)[self.parent] - mix(column, 1) * (self.rank(column) == 0)
        return found

    def rank(self, column: Values) -> Ints:
        """Whether a sibling with the same value stands before the word (1), after it (2), or both."""
        kinds = self.parent[self.children] << 32 | column[self.children].astype(np.uint32)
        order = np.argsort(kinds, kind="stable")
        same, ordered = np.diff(kinds[order]) == 0, self.children[order]
        found = np.zeros_like(self.parent)
        found[ordered[1:][same]] += 1
        found[ordered[:-1][same]] += 2
        return found

    def path(self, start: Ints, end: Ints, longest: int = _LONGEST_PATH) -> TreePath:
        lower, other = start.copy(), end.copy()
        ups, length = np.zeros((2, len(start)), np.intp)
        rows, steps = np.flatnonzero(lower != other), []
        for _ in range(longest):
            one, two = lower[rows], other[rows]
            upward = self.depth[one] >= self.depth[two]
            steps.append((rows, np.where(upward, one, two), upward))
            one, two = np.where(upward, self.parent[one], one), np.where(upward, two, self.parent[two])
            lower[rows], other[rows] = one, two
            ups[rows] += upward
            length[rows] += 1
            rows = rows[one != two]
        length[rows], ups[rows], lower[rows] = longest + 1, 0, 0
        return TreePath(length * (longest + 1) + ups, length, lower, steps)


def distinct(values: Ints) -> Ints:
    """`np.unique`, which for large numbers is several times slower."""
    ordered = np.sort(values)
    found: Ints = ordered[np.diff(ordered, prepend=-1) > 0]
    return found


def ranges(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """For each number of each range starts[i]:ends[i], in order: i, and the number."""
    counts = ends - starts
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (ends - np.cumsum(counts))[owners]


def distance(word: Ints, head: Ints) -> Ints:
    """With its sign, and coarser the longer it is."""
    found: Ints = np.digitize(abs(word - head), (2, 3, 4, 6, 10)) * 2 + (word > head)
    return found
