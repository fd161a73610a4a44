"""The changes that a learned rule can make. Each leaves a tree, and cannot go on matching for ever."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.rules.counting import rising_children
from annoadapt._core.rules.matcher import RuleGraph
from annoadapt.rules.feature_names import FORM, LEMMA
from annoadapt.rules.graphs import HEAD, LABEL, value_at
from annoadapt.rules.learning.search import EditInstances, Requirement
from annoadapt.rules.learning.table import NONE, UNKNOWN, Numbers, RuleTable
from annoadapt.rules.regexes import escaped
from annoadapt.rules.rewriting import Derivation
from annoadapt.rules.syntax import (
    ANY_NODE,
    WHOLE_LABEL,
    AddEdge,
    Clause,
    Command,
    Condition,
    DeleteEdge,
    EdgeClause,
    FeatureClause,
    Field,
    Filter,
    Labels,
    NodeClause,
    PositionClause,
    Regex,
    SetFeature,
    Shift,
)

# The names in learned rules: the word, its head and grandparent, its new head, and its neighbours.
WORD, ITS_HEAD, GRANDPARENT, TARGET, PREVIOUS, NEXT = "X", "H", "G", "T", "P", "N"
Mask = NDArray[np.bool_]
_ARC = EdgeClause(ITS_HEAD, WORD, name="e")


class Frame(NamedTuple):
    """What a rule has before the learned conditions."""

    pattern: tuple[Clause, ...]
    filters: tuple[Filter, ...]
    commands: tuple[Command, ...]


class WordOutcome(NamedTuple):
    """A word that a rule changed. `right` is None if the example does not say."""

    node: int
    right: bool | None
    was_right: bool


class RuleEdit(ABC):
    """One change, for which the learner seeks conditions. `roles` name the words that those may be about."""

    roles: ClassVar[tuple[str, ...]] = (WORD, ITS_HEAD, PREVIOUS, NEXT)

    @abstractmethod
    def instances(self, table: RuleTable, strict: bool) -> EditInstances: ...

    @abstractmethod
    def frame(self, table: RuleTable, places: Numbers) -> Frame:
        """`places` are those of the instances that the rule is to fix."""

    @abstractmethod
    def outcomes(
        self, table: RuleTable, index: int, before: RuleGraph, after: Derivation
    ) -> Iterator[WordOutcome]:
        """For the sentence `index`."""

    @abstractmethod
    def name(self, table: RuleTable) -> str:
        """What it does, as the start of a rule's name."""


Proposal = tuple[
    int, RuleEdit, tuple[Requirement, ...]
]  # the most it could fix, and the conditions to start from


def exactly(*labels: str) -> Labels:
    return (Condition(WHOLE_LABEL, labels),)


@dataclass(frozen=True)
class SetValue(RuleEdit):
    """Give a feature, or `LABEL`, the value with this number. NONE deletes the feature."""

    feature: str
    value: int

    @classmethod
    def proposals(cls, table: RuleTable, feature: str, deleting: bool) -> Iterator[Proposal]:
        now, wanted = table.values(feature)
        wrong = (now != wanted) & (wanted != UNKNOWN) & (deleting | (wanted != NONE))
        pairs = Counter(zip(now[wrong].tolist(), wanted[wrong].tolist(), strict=True))
        for (old, new), count in pairs.items():
            if old != NONE:
                yield count, cls(feature, new), (Requirement(0, (old,)),)
        for new, count in Counter(wanted[wrong].tolist()).items():
            if count > max(n for (old, own), n in [((0, new), 0), *pairs.items()] if own == new and old >= 0):
                yield count, cls(feature, new), ()

    def instances(self, table: RuleTable, strict: bool) -> EditInstances:
        now, wanted = table.values(self.feature)
        possible = (now != self.value) & (wanted != UNKNOWN)
        return _instances(_around_words(table), possible, wanted == self.value, strict | (wanted == now))

    def frame(self, table: RuleTable, places: Numbers) -> Frame:
        if self.value == NONE:
            return Frame((_node(Condition(self.feature)),), (), (SetFeature(WORD, self.feature),))
        value = table.listed[self.value].value
        if self.feature == LABEL:
            done: Clause = EdgeClause(ANY_NODE, WORD, exactly(value))
            return Frame((_ARC,), (Filter((done,), False),), (SetFeature("e", WHOLE_LABEL, (value,)),))
        done = _node(Condition(self.feature, (value,)))
        return Frame((_node(),), (Filter((done,), False),), (SetFeature(WORD, self.feature, (value,)),))

    def outcomes(
        self, table: RuleTable, index: int, before: RuleGraph, after: Derivation
    ) -> Iterator[WordOutcome]:
        return _value_outcomes(table, index, before, after, self.feature)

    def name(self, table: RuleTable) -> str:
        if self.value == NONE:
            return f"delete_{self.feature}"
        return f"{self.feature}_{table.listed[self.value].value}"


@dataclass(frozen=True)
class DeriveLemma(RuleEdit):
    """Cut `ending` off the lemma or, without one, copy the form."""

    ending: str = ""

    @classmethod
    def proposals(cls, table: RuleTable) -> Iterator[Proposal]:
        found: Counter[str] = Counter()
        for node in np.flatnonzero(np.not_equal(*table.values(LEMMA))):
            old, new = table.features[node], (table.wanted[node] or {}).get(LEMMA)
            if new == old[FORM]:
                found[""] += 1
            elif new and old.get(LEMMA, "").startswith(new):
                found[old[LEMMA][len(new) :]] += 1
        return ((count, cls(ending), ()) for ending, count in found.items())

    def instances(self, table: RuleTable, strict: bool) -> EditInstances:
        now, wanted = table.values(LEMMA)
        lemmas = [self._lemma(node[FORM], node.get(LEMMA)) for node in table.features]
        good = [
            new is not None and new.get(LEMMA) == own for new, own in zip(table.wanted, lemmas, strict=True)
        ]
        possible = np.array([own is not None for own in lemmas]) & (wanted != UNKNOWN)
        return _instances(_around_words(table), possible, np.array(good), strict | (now == wanted))

    def _lemma(self, form: str, lemma: str | None) -> str | None:
        if not self.ending:
            return None if form == lemma else form
        return lemma[: -len(self.ending)] or None if lemma and lemma.endswith(self.ending) else None

    def frame(self, table: RuleTable, places: Numbers) -> Frame:
        if self.ending:
            ends = _node(Condition(LEMMA, Regex(".+" + escaped(self.ending))))
            return Frame(
                (ends,), (), (SetFeature(WORD, LEMMA, (Field(WORD, LEMMA, None, -len(self.ending)),)),)
            )
        done = Filter((FeatureClause(WORD, Condition(LEMMA, Field(WORD, FORM))),), False)
        return Frame((_node(),), (done,), (SetFeature(WORD, LEMMA, (Field(WORD, FORM),)),))

    def outcomes(
        self, table: RuleTable, index: int, before: RuleGraph, after: Derivation
    ) -> Iterator[WordOutcome]:
        return _value_outcomes(table, index, before, after, LEMMA)

    def name(self, table: RuleTable) -> str:
        return f"lemma_without_{self.ending}" if self.ending else "lemma_as_form"


@dataclass(frozen=True)
class Promote(RuleEdit):
    """A word takes the place of its head, which hangs from it with the label `label`."""

    label: int
    roles = (WORD, ITS_HEAD, GRANDPARENT, PREVIOUS, NEXT)

    @classmethod
    def proposals(cls, table: RuleTable) -> Iterator[Proposal]:
        rising = _rising(table)
        heads = np.flatnonzero((rising >= 0) & table.is_word)
        pairs = zip(table.wanted_labels[heads].tolist(), table.labels[rising[heads]].tolist(), strict=True)
        return ((n, cls(new), (Requirement(0, (old,)),)) for (new, old), n in Counter(pairs).items())

    def instances(self, table: RuleTable, strict: bool) -> EditInstances:
        words, heads = np.arange(table.size, dtype=np.int32), table.heads

        def places() -> Numbers:
            others = [_brief(table, each) for each in (_above(table, heads), *_neighbours(table, heads))]
            return np.stack([words, heads, *others], 1)

        possible = (heads >= 0) & (table.wanted_heads[heads] != UNKNOWN) & (table.labels != self.label)
        rises = _rising(table)[heads] == words
        good = rises & (table.wanted_labels[heads] == self.label)
        return _instances(table.of_trees(Promote, places), possible, good, np.True_)

    def frame(self, table: RuleTable, places: Numbers) -> Frame:
        """The head's other dependents follow, but for those labels that mostly stay."""
        words, heads, label = places[:, 0], places[:, 1], table.listed[self.label].value
        is_other = np.isin(table.heads, heads)
        is_other[words] = False
        labels, stays = table.labels[is_other], (table.wanted_heads == table.heads)[is_other]
        staying = [n for n in np.unique(labels) if stays[labels == n].mean() > 0.5]
        names = tuple(sorted(table.listed[n].value for n in staying))
        moving = (Condition(WHOLE_LABEL, names, negated=True),) if names else ()
        last: tuple[Command, ...] = (
            Shift("shift_out", ITS_HEAD, WORD, moving),
            AddEdge(WORD, ITS_HEAD, label),
        )
        done = Filter((EdgeClause(ANY_NODE, WORD, exactly(label)),), False)
        wanted = table.wanted_labels[words]
        if _explained(table.labels[words], wanted) > _explained(table.labels[heads], wanted):
            upper = EdgeClause(GRANDPARENT, ITS_HEAD, name="f")
            return Frame((upper, _ARC), (done,), (*_reattach(GRANDPARENT), DeleteEdge(name="f"), *last))
        if not moving:
            last = (Shift("shift", ITS_HEAD, WORD), last[1])
        else:
            last = (Shift("shift_in", ITS_HEAD, WORD), *last)
        has_head = EdgeClause(ANY_NODE, ITS_HEAD)
        return Frame((_ARC, has_head), (done,), (DeleteEdge(name="e"), *last))

    def outcomes(
        self, table: RuleTable, index: int, before: RuleGraph, after: Derivation
    ) -> Iterator[WordOutcome]:
        """It is right to demote a word that is above one of its wanted ancestors, if it then no longer is."""
        start = table.starts[index]

        def is_inverted(graph: RuleGraph, node: int) -> bool:
            ancestor = table.wanted_heads[start + node]
            for _ in graph.nodes:
                if ancestor <= start or graph.dominates(node, ancestor - start):
                    break
                ancestor = table.wanted_heads[ancestor]
            return bool(ancestor > start)

        for each in after.applied:
            node = each.nodes[each.rule.node_names.index(ITS_HEAD)]
            known, was_right = table.wanted_heads[start + node] != UNKNOWN, not is_inverted(before, node)
            yield WordOutcome(
                node, not (was_right or is_inverted(after.graph, node)) if known else None, was_right
            )

    def name(self, table: RuleTable) -> str:
        return f"demote_head_to_{table.listed[self.label].value}"


class Destination(NamedTuple):
    """A way to find a word's new head: in the table, and in a rule."""

    find: Callable[[RuleTable], Numbers]
    pattern: tuple[Clause, ...]
    filters: tuple[Filter, ...] = ()


@dataclass(frozen=True)
class Move(RuleEdit):
    """A word goes to another head, with its label. `sibling` is that head's label, for a sibling."""

    to: str
    sibling: int = NONE
    roles = (WORD, TARGET, ITS_HEAD, PREVIOUS, NEXT)

    @classmethod
    def proposals(cls, table: RuleTable) -> Iterator[Proposal]:
        wrong = (table.wanted_heads >= 0) & (table.wanted_heads != table.heads)
        wanted = table.wanted_heads[wrong]
        siblings = np.unique(table.labels[wanted[table.heads[wanted] == table.heads[wrong]]]).tolist()
        for move in *map(cls, _DESTINATIONS), *(cls(side, n) for side in _SIDES for n in siblings):
            reached = wrong & (move._targets(table) == table.wanted_heads)
            for label, count in Counter(table.labels[reached].tolist()).items():
                yield count, move, (Requirement(0, (label,)),)

    def _destination(self, table: RuleTable) -> Destination:
        if self.sibling == NONE:
            return _DESTINATIONS[self.to]
        return _to_sibling(_SIDES[self.to], self.sibling, exactly(table.listed[self.sibling].value))

    def _targets(self, table: RuleTable) -> Numbers:
        def targets() -> Numbers:
            found = self._destination(table).find(table)
            return np.where((found >= 0) & table.is_word[found] & (found != table.heads), found, NONE)

        return table.of_trees(self, targets)

    def instances(self, table: RuleTable, strict: bool) -> EditInstances:
        targets, wanted = self._targets(table), table.wanted_heads
        good, bad = targets == wanted, strict | (table.heads == wanted)
        words = np.flatnonzero((targets >= 0) & (wanted != UNKNOWN) & (good | bad)).astype(np.int32)
        heads, targets = table.heads[words], targets[words]
        others = [
            np.where(each[words] == targets, NONE, each[words]) for each in _neighbours(table, table.heads)
        ]
        places = np.stack([words, targets, heads, *(_brief(table, each) for each in others)], 1)
        return EditInstances(places, good[words].view(np.uint8), np.arange(len(words), dtype=np.int32))

    def frame(self, table: RuleTable, places: Numbers) -> Frame:
        _, pattern, filters = self._destination(table)
        return Frame((_ARC, *pattern), filters, _reattach(TARGET))

    def outcomes(
        self, table: RuleTable, index: int, before: RuleGraph, after: Derivation
    ) -> Iterator[WordOutcome]:
        start = table.starts[index]
        for node in sorted(node for node, name in after.written if name == HEAD):
            wanted = table.wanted_heads[start + node]
            old, new = (start + graph.incoming[node][0][0] == wanted for graph in (before, after.graph))
            yield WordOutcome(node, None if wanted == UNKNOWN else bool(new), bool(old))

    def name(self, table: RuleTable) -> str:
        label = f"_{table.listed[self.sibling].value}" if self.sibling != NONE else ""
        return f"attach_to_{self.to}{label}"


def _node(*conditions: Condition) -> NodeClause:
    return NodeClause(WORD, (conditions,))


def _reattach(head: str) -> tuple[Command, ...]:
    copy = SetFeature("g", WHOLE_LABEL, (Field("e", WHOLE_LABEL),))
    return AddEdge(head, WORD, name="g"), copy, DeleteEdge(name="e")


def _instances(places: Numbers, possible: Mask, good: Mask, bad: Mask | np.bool_) -> EditInstances:
    return EditInstances(
        places, good.view(np.uint8), np.flatnonzero(possible & (good | bad)).astype(np.int32)
    )


def _value_outcomes(
    table: RuleTable, index: int, before: RuleGraph, after: Derivation, name: str
) -> Iterator[WordOutcome]:
    start, wanted = table.starts[index], table.values(name)[1]
    for node, _ in sorted(after.written):
        number = wanted[start + node]
        value = table.listed[number].value if number >= 0 else None
        right = None if number == UNKNOWN else value_at(after.graph, node, name) == value
        yield WordOutcome(node, right, value_at(before, node, name) == value)


def _explained(given: Numbers, wanted: Numbers) -> int:
    """How many wanted labels the best mapping from the given ones gets right."""
    pairs = Counter(zip(given.tolist(), wanted.tolist(), strict=True))
    return sum({old: count for (old, _), count in reversed(pairs.most_common())}.values())


def _rising(table: RuleTable) -> Numbers:
    return table.of_trees(_rising, lambda: rising_children(table.heads, table.wanted_heads))


def _around_words(table: RuleTable) -> Numbers:
    def places() -> Numbers:
        others = [_brief(table, each) for each in _neighbours(table, np.full(table.size, NONE, np.int32))]
        return np.stack([np.arange(table.size, dtype=np.int32), table.heads, *others], 1)

    return table.of_trees(_around_words, places)


def _brief(table: RuleTable, nodes: Numbers) -> Numbers:
    return np.where(nodes >= 0, nodes + table.size, NONE)


def _above(table: RuleTable, nodes: Numbers) -> Numbers:
    return np.where(nodes >= 0, table.heads[nodes], NONE)


def _beside(table: RuleTable, step: int) -> Numbers:
    nodes = (np.arange(table.size, dtype=np.int32) + step) % table.size
    return np.where(table.is_word & (table.sentence[nodes] == table.sentence), nodes, NONE)


def _neighbours(table: RuleTable, taken: Numbers) -> Sequence[Numbers]:
    """The nodes before and after each. A name in a rule cannot match the node that another has `taken`."""
    nodes = table.of_trees(_beside, lambda: (_beside(table, -1), _beside(table, 1)))
    return [np.where(each == taken, NONE, each) for each in nodes]


def _outside_subtree(table: RuleTable, targets: Numbers) -> Numbers:
    found, words = targets.copy(), np.flatnonzero(targets >= 0)
    nodes = targets[words]
    for _ in range(table.size):  # a tree is shallower; this ends a cycle
        found[words[nodes == words]] = NONE
        going = (nodes != words) & (nodes >= 0) & (table.wanted_heads[words] != UNKNOWN)
        words, nodes = words[going], table.heads[nodes[going]]
        if not len(words):
            break
    return found


def _to_sibling(step: int, label: int = NONE, labels: Labels = ()) -> Destination:
    """The nearest sibling on one side, or the nearest with a label."""

    def find(table: RuleTable) -> Numbers:
        order = table.of_trees(_to_sibling, lambda: np.argsort(table.heads, kind="stable").astype(np.int32))
        order = order[::-step]
        fits = np.ones(table.size, bool) if label == NONE else table.labels[order] == label
        last = np.maximum.accumulate(np.where(fits, np.arange(table.size), NONE))[:-1]
        same = (
            (last >= 0) & (table.heads[order[last]] == table.heads[order[1:]]) & (table.heads[order[1:]] >= 0)
        )
        found = np.full(table.size, NONE, np.int32)
        found[order[1:][same]] = order[last][same]
        return found

    def before(first: str, second: str) -> PositionClause:
        return PositionClause(first, "<<", second) if step > 0 else PositionClause(second, "<<", first)

    nearer = Filter((EdgeClause(ITS_HEAD, "S", labels), before(WORD, "S"), before("S", TARGET)), False)
    return Destination(find, (EdgeClause(ITS_HEAD, TARGET, labels), before(WORD, TARGET)), (nearer,))


def _to_neighbour(step: int, its_head: bool) -> Destination:
    def find(table: RuleTable) -> Numbers:
        nodes = _neighbours(table, table.heads)[step > 0]
        return _outside_subtree(table, _above(table, nodes) if its_head else nodes)

    name = (PREVIOUS, NEXT)[step > 0] if its_head else TARGET
    beside = PositionClause(WORD, "<", name) if step > 0 else PositionClause(name, "<", WORD)
    link = EdgeClause(TARGET, name) if its_head else NodeClause(TARGET, ((),))
    no_cycle = Filter((PositionClause(WORD, "->>", TARGET),), False)
    return Destination(find, (link, beside, *[EdgeClause(ANY_NODE, TARGET)]), (no_cycle,))


def _roots(table: RuleTable) -> Numbers:
    roots = np.flatnonzero((table.heads >= 0) & ~table.is_word[table.heads])
    by_sentence = np.full(len(table.starts), NONE, np.int32)
    by_sentence[table.sentence[roots]] = roots
    return np.where((table.heads >= 0) & table.is_word[table.heads], by_sentence[table.sentence], NONE)


_SIDES = {"previous": -1, "next": 1}
_DESTINATIONS = {
    "grandparent": Destination(
        lambda table: _above(table, table.heads), (EdgeClause(TARGET, ITS_HEAD), EdgeClause(ANY_NODE, TARGET))
    ),
    "root": Destination(
        _roots,
        (EdgeClause("R", TARGET), NodeClause("R", ((Condition(FORM, ("__0__",)),),))),
        (Filter((PositionClause(TARGET, "->>", WORD),)),),
    ),
    **{f"{side}_sibling": _to_sibling(step) for side, step in _SIDES.items()},
    **{f"{side}_word": _to_neighbour(step, False) for side, step in _SIDES.items()},
    **{f"head_of_{side}_word": _to_neighbour(step, True) for side, step in _SIDES.items()},
}
