"""What holds throughout the revised sentences, so that converted ones can be held to it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from annoadapt.conversion.trees.decoding import crossing, disrupts
from annoadapt.conversion.trees.sketch import TreeWords
from annoadapt.features.forest import Forest, ranges
from annoadapt.features.table import label_parts
from annoadapt.features.values import Ints, Mask, Values
from annoadapt.learning.ranking import Logits
from annoadapt.storage.state import State

SIDES, UNDER_ROOT = 3, 2  # as `Forest.side` numbers them
# Costs, not bans, so that a word has a label even where rules conflict. The cheapest rule gives way.
_WRONG_TAG, _WRONG_SIDE, _CLASH, _WRONG_TURN = np.array([1e3, 4e3, 8e3, 64e3], np.float32)
_TABLES = ("late", "sides", "tagged", "beside", "below")


@dataclass(frozen=True, eq=False)
class Constraints:
    """The tables say what is allowed, by the labels' numbers."""

    tags: list[str]
    single_root: bool  # late words aside
    uncrossed: bool  # the arcs of late words cross nothing
    late: Mask  # [label]: punctuation, which is attached last
    sides: Mask  # [side of the head][label]
    tagged: Mask  # [tag, or a last row for any other][label]
    beside: Mask  # [label][a sibling's label]
    below: Mask  # [a head's label][label]

    @property
    def rooted_marks(self) -> bool:
        """Whether punctuation may hang from the root."""
        return bool((self.sides[UNDER_ROOT] & self.late).any())

    def tag_costs(self, tags: Sequence[str]) -> Logits:
        """[word][label]"""
        numbers = {tag: number for number, tag in enumerate(self.tags)}
        costs: Logits = _WRONG_TAG * ~self.tagged[[numbers.get(tag, -1) for tag in tags]]
        return costs

    def choose(self, tree: Forest, scores: Logits, late: Mask) -> Ints:
        """Each node's label, or -1. Writes what the rules rule out into scores[word][label].

        Of two labels that cannot stand together, the one that loses less by it gives way.
        """
        nodes = tree.nodes
        misplaced = ~self.sides[tree.side[nodes.words]] & ~late[nodes.words, None]
        scores -= _WRONG_SIDE * misplaced + _WRONG_TURN * (self.late != late[nodes.words, None])
        labels, row = nodes.spread(scores.argmax(axis=1), -1), nodes.spread(np.arange(len(scores)))
        for _ in range(2 * len(self.late)):
            clashes = list(self._clashes(tree, labels))
            changed: set[int] = set()
            for pair in clashes:
                if changed.isdisjoint(pair):
                    loser = min(pair, key=lambda node: np.ptp(np.sort(scores[row[node]])[-2:]))
                    scores[row[loser], labels[loser]] -= _CLASH
                    labels[loser] = scores[row[loser]].argmax()
                    changed.add(loser)
            if not clashes:
                break
        return labels

    def _clashes(self, tree: Forest, labels: Ints) -> Iterator[tuple[int, int]]:
        word = np.flatnonzero(tree.depth > 1)
        head = tree.parent[word]
        wrong = ~self.below[labels[head], labels[word]]
        yield from zip(word[wrong].tolist(), head[wrong].tolist(), strict=True)
        word = word[~self.beside[labels[word]].all(axis=1)]
        word = word[np.argsort(tree.parent[word], kind="stable")]
        one, other = ranges(
            np.arange(len(word)) + 1, tree.parent[word].searchsorted(tree.parent[word], "right")
        )
        wrong = ~self.beside[labels[word[one]], labels[word[other]]]
        yield from zip(word[one[wrong]].tolist(), word[other[wrong]].tolist(), strict=True)

    def state(self) -> State:
        fields = {"tags": self.tags, "single_root": self.single_root, "uncrossed": self.uncrossed}
        return State(
            "tree-constraints", fields, {name: getattr(self, name).astype(np.uint8) for name in _TABLES}
        )

    @classmethod
    def restore(cls, state: State, labels: int) -> Constraints:
        tags = state.strings("tags")
        heights = (), (SIDES,), (len(tags) + 1,), (labels,), (labels,)
        tables = (
            state.array(name, np.uint8, *height, labels) > 0
            for name, height in zip(_TABLES, heights, strict=True)
        )
        return cls(tags, state.value("single_root", bool), state.value("uncrossed", bool), *tables)


def late_words(words: TreeWords, rules: Constraints, labels: Ints) -> Mask:
    """The words with a label of punctuation, but for the first of a sentence that has no others."""
    nodes = words.nodes
    late: Mask = (labels >= 0) & rules.late[labels]
    alone = np.bincount(nodes.root[nodes.is_word & ~late], minlength=len(late)) == 0
    late[nodes.words] &= ~(alone[nodes.words - 1] & ~nodes.is_word[nodes.words - 1])
    return late


_ENOUGH = 20  # the examples that a rule needs
# Shares of a label's uses.
_RARELY, _SELDOM, _OFTEN, _MOSTLY = 0.01, 0.03, 0.6, 0.9
_FEW_TAGS = 3


def learn_constraints(
    tree: Forest, is_mark: Mask, tags: Sequence[str], labels: Ints, names: Sequence[str]
) -> Constraints:
    """The constraints that these trees keep to. The subtypes of a label share their evidence.

    labels[node] is a number of `names`, or -1. There are `tags` for the words only.
    """
    nodes, arcs, tag_names = tree.nodes, _Arcs(tree, labels, names), sorted(set(tags))
    late = arcs.share(is_mark[arcs.word] & arcs.is_leaf) > _MOSTLY
    is_late = (labels >= 0) & late[labels]
    marks = np.flatnonzero(is_late)
    crossed = marks[crossing(tree.parent, marks, tree.parent[marks], nodes.is_word)]
    disrupting = sum(disrupts(nodes, tree.parent, nodes.is_word, each, tree.parent[each]) for each in crossed)
    tops = tree.parent[(tree.depth == 1) & ~is_late]
    return Constraints(
        tags=tag_names,
        single_root=len(np.unique(tops)) == len(tops),
        uncrossed=bool(disrupting <= _SELDOM * len(marks)),
        late=late,
        sides=arcs.sides(tree.side[arcs.word]),
        tagged=arcs.tagged(nodes.spread(np.searchsorted(tag_names, tags))[arcs.word], len(tag_names)),
        beside=arcs.beside(),
        below=arcs.below(labels[arcs.head]) | late,
    )


class _Arcs:
    """The labelled arcs. Arguments have a value for each of them, and results a column for each label."""

    def __init__(self, tree: Forest, labels: Ints, names: Sequence[str]) -> None:
        self.word, self._count = np.flatnonzero(labels >= 0), len(names)
        self.head, self.is_leaf = tree.parent[self.word], tree.valency[self.word] == 0
        self._base_of = np.unique([label_parts(name)[0] for name in names], return_inverse=True)[1]
        self._label = labels[self.word]
        self._base = self._base_of[self._label]
        self._uses = self._by_base(np.zeros_like(self.word), 1)[0]
        self._attested = self._uses >= _ENOUGH

    def share(self, holds: Mask) -> Values:
        found: Values = self._by_base(holds, 2)[1] / self._uses
        return found

    def sides(self, side: Ints) -> Mask:
        """A label keeps to its side of the head, and is the root's only if it was."""
        seen = self._by_base(side, SIDES) > 0
        allowed: Mask = (seen | ~self._attested) & seen[:UNDER_ROOT].any(axis=0)
        allowed[UNDER_ROOT] = self._counts(side, self._label, SIDES)[UNDER_ROOT] > 0
        return allowed

    def tagged(self, tag: Ints, tags: int) -> Mask:
        """A function word's label keeps to its few tags, and a tag that has only one label keeps to that."""
        counts = self._by_base(tag, tags + 1)
        usual_tags = (counts > _RARELY * self._uses).sum(axis=0)
        narrow = self._attested & (self.share(self.is_leaf) >= _OFTEN) & (usual_tags <= _FEW_TAGS)
        tag_uses = np.bincount(tag, minlength=tags + 1)[:, None]
        sole = (tag_uses >= _ENOUGH) & (counts == tag_uses).any(axis=1, keepdims=True)
        allowed: Mask = (counts > 0) | ~(narrow | sole)
        allowed[-1] = True
        return allowed

    def beside(self) -> Mask:
        """A label that a head seldom has twice is unique, but for subtypes that were seen together."""
        kinds = self.head << 32 | self._base
        order = np.argsort(kinds, kind="stable")
        twins = np.flatnonzero(np.diff(kinds[order]) == 0)
        repeats = np.isin(np.arange(len(kinds)), order[twins])
        unique = self._attested & (self.share(repeats) <= _SELDOM)
        together = self._counts(self._label[order[twins]], self._label[order[twins + 1]], self._count)
        uses = np.bincount(self._label, minlength=self._count)
        attested = together + together.T > _RARELY * np.minimum.outer(uses, uses)
        allowed: Mask = ~(unique & (self._base_of[:, None] == self._base_of)) | attested
        return allowed

    def below(self, head_label: Ints) -> Mask:
        """Labels that are mostly leaves take only children that were seen under one of them."""
        leaves = self._attested & (self.share(self.is_leaf) >= _MOSTLY)
        allowed: Mask = ~leaves[:, None] | (self.share((head_label >= 0) & leaves[head_label]) > 0)
        return allowed

    def _by_base(self, rows: Values, height: int) -> Ints:
        return self._counts(rows, self._base, height)[:, self._base_of]

    def _counts(self, rows: Values, columns: Ints, height: int) -> Ints:
        cells = np.bincount(rows * self._count + columns, minlength=height * self._count)
        return cells.reshape(height, self._count)
