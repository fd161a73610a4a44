"""The learner's sentences: as the rules so far have left them, and as they should become."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.rules.counting import ConditionCounter
from annoadapt._core.rules.matcher import RuleGraph
from annoadapt.corpus.alignment import link_words, sources_of
from annoadapt.corpus.sentence import Sentence
from annoadapt.rules.feature_names import FORM, LEMMA, UPOS
from annoadapt.rules.graphs import HEAD, LABEL, Features, graph_of, tree_fault
from annoadapt.rules.learning.properties import (
    BRIEF,
    Property,
    Trait,
    feature_properties,
    label_properties,
)
from annoadapt.rules.rewriting import Derivation

Numbers = NDArray[np.int32]
T = TypeVar("T")
NONE, UNKNOWN = -1, -2  # in place of a word or a value: there is none; the example does not say
MOST_ROLES = 6
_WIDTH = 56  # properties of a word; further ones are left out


class RuleExample(NamedTuple):
    """A sentence in both guidelines. `revised`: a person made the new version, and not a model."""

    old: Sentence
    new: Sentence
    revised: bool = True


class RuleTable:
    """All nodes in one sequence, each sentence's node 0 before its words.

    `properties` has a row for each node, and after those a brief one for each. Values of features and labels
    are the numbers of their properties.
    """

    def __init__(self, examples: Sequence[RuleExample]) -> None:
        self.examples = examples
        self.graphs = [graph_of(each.old) for each in examples]
        sizes = [len(graph.nodes) for graph in self.graphs]
        *self.starts, self.size = accumulate(sizes, initial=0)
        self.sentence = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        self.is_word = np.ones(self.size, bool)
        self.is_word[self.starts] = False
        self.numbers: dict[Property, int] = {}
        self.listed: list[Property] = []
        self.properties = np.full((2 * self.size, _WIDTH), NONE, np.int32)
        self.heads, self.labels = (np.full(self.size, NONE, np.int32) for _ in range(2))
        self.wanted_heads, self.wanted_labels = (np.full(self.size, UNKNOWN, np.int32) for _ in range(2))
        self.features = [node for graph in self.graphs for node in graph.nodes]
        self.wanted: list[Features | None] = [None] * self.size
        self._values: dict[str, tuple[Numbers, Numbers]] = {}
        self._of_features: dict[tuple[str, str], tuple[list[int], list[int], list[int]]] = {}
        self._of_labels: dict[str, list[int]] = {}
        self._own = [self._feature_numbers(node) for node in self.features]
        self._of_trees: dict[object, Any] = {}
        self._counter: ConditionCounter | None = None
        traits = (Trait.BEFORE_HEAD, Trait.EARLIER_TWIN, Trait.LATER_TWIN, Trait.PARENT)
        self._structural = [self.number(Property(trait)) for trait in traits]
        for index, graph in enumerate(self.graphs):
            self._describe(index, range(len(graph.nodes)))
            self._note_wanted(index)

    def number(self, found: Property) -> int:
        if (number := self.numbers.setdefault(found, len(self.listed))) == len(self.listed):
            self.listed.append(found)
        return number

    @property
    def counter(self) -> ConditionCounter:
        if self._counter is None or self._counter.size < len(self.listed):
            self._counter = ConditionCounter(self.properties, len(self.listed) + 1000, MOST_ROLES)
        return self._counter

    def values(self, name: str) -> tuple[Numbers, Numbers]:
        """Each node's value of a feature or of `LABEL`: now, and wanted."""
        if name == LABEL:
            return self.labels, self.wanted_labels
        if name not in self._values:
            self._values[name] = self._column(self.features, name), self._column(self.wanted, name)
        return self._values[name]

    def of_trees(self, key: object, compute: Callable[[], T]) -> T:
        """Something that follows from heads and labels, kept until one of them changes."""
        if key not in self._of_trees:
            self._of_trees[key] = compute()
        found: T = self._of_trees[key]
        return found

    def update(self, derivations: dict[int, Derivation]) -> None:
        """Take over what a rule has made of some sentences."""
        for index, derivation in derivations.items():
            before, graph, start = self.graphs[index], derivation.graph, self.starts[index]
            self.graphs[index] = graph
            touched: set[int] = set()
            for node, name in derivation.written:
                touched.add(node)
                if name in (HEAD, LABEL):
                    self._of_trees.clear()
                    for head in (each.incoming[node][0][0] for each in (before, graph)):
                        touched.update([head], (edge[2] for edge in graph.outgoing[head]))
                    continue
                features = self.features[start + node] = graph.nodes[node]
                self._own[start + node] = self._feature_numbers(features)
                if name in self._values:
                    own = self._of_features[name, features[name]][1][0] if name in features else NONE
                    self._values[name][0][start + node] = own
                if name in (UPOS, LEMMA):
                    touched.update(edge[0] for edge in graph.incoming[node])
            self._describe(index, touched)

    def column_of(self, number: int) -> Numbers | None:
        """The nodes' values among which this property is one, if they are at hand."""
        trait, name, _ = self.listed[number]
        if trait is Trait.VALUE and name in self._values:
            return self._values[name][0]
        return self.labels if trait is Trait.LABEL else None

    def _column(self, nodes: Sequence[Features | None], name: str) -> Numbers:
        found = [UNKNOWN if node is None else node.get(name, NONE) for node in nodes]
        numbers = {
            value: self.number(Property(Trait.VALUE, name, value)) if isinstance(value, str) else value
            for value in dict.fromkeys(found)
        }
        return np.array([numbers[value] for value in found], np.int32)

    def _feature_numbers(self, features: Features) -> tuple[list[int], list[int], list[int]]:
        """The brief properties, all properties, and those that the word gives its head."""
        brief: list[int] = []
        every: list[int] = []
        as_child: list[int] = []
        for item in features.items():
            own = self._of_features.get(item) or self._item_numbers(*item)
            brief += own[0]
            every += own[1]
            as_child += own[2]
        return brief, every, as_child

    def _item_numbers(self, name: str, value: str) -> tuple[list[int], list[int], list[int]]:
        every = list(map(self.number, feature_properties(name, value)))
        as_child = [self.number(Property(Trait.CHILD_VALUE, name, value))] if name in (UPOS, LEMMA) else []
        self._of_features[name, value] = every[: name in BRIEF], every, as_child
        return self._of_features[name, value]

    def _label_numbers(self, label: str) -> list[int]:
        """The property that the label gives the head, and then the word's own."""
        if label not in self._of_labels:
            found = [Property(Trait.CHILD_LABEL, value=label), *label_properties(label)]
            self._of_labels[label] = list(map(self.number, found))
        return self._of_labels[label]

    def _describe(self, index: int, nodes: Iterable[int]) -> None:
        graph, start = self.graphs[index], self.starts[index]
        before_head, earlier_twin, later_twin, parent = self._structural
        for node in nodes:
            brief, every, _ = self._own[start + node]
            every = every[:]
            for head, label, _ in graph.incoming[node]:
                own = self._label_numbers(label)
                self.heads[start + node], self.labels[start + node] = start + head, own[1]
                brief = brief + own[1:2]
                every += own[1:]
                twins = [edge[2] for edge in graph.outgoing[head] if edge[1] == label]
                every += [before_head] * (node < head)
                every += [earlier_twin] * (twins[-1] < node) + [later_twin] * (twins[0] > node)
            if node and graph.outgoing[node]:
                below = {parent: None}
                for _, label, child in graph.outgoing[node]:
                    below[self._label_numbers(label)[0]] = None
                    for number in self._own[start + child][2]:
                        below[number] = None
                every += below
            every = [*every[: _WIDTH - 1], NONE]
            self.properties[start + node, : len(every)] = every
            self.properties[self.size + start + node, : len(brief) + 1] = [*brief, NONE]

    def _note_wanted(self, index: int) -> None:
        """What the new sentence says of the old words. Of one that was split or joined, only the arc."""
        old, new, _ = self.examples[index]
        start, graph = self.starts[index], graph_of(new)
        origins = list(range(len(graph.nodes)))  # of each new node
        if list(old.words) != list(new.words):
            links = link_words(old.words, new.words, old.multiwords, new.multiwords)
            origins = [0, *(sources[0] + 1 for sources in sources_of(links, old.words, new.words))]
        for node, origin in enumerate(origins):
            if node and graph.nodes[node][FORM] == self.features[start + origin][FORM]:
                self.wanted[start + origin] = graph.nodes[node]
        if _is_tree(self.graphs[index]) and _is_tree(graph):
            for head, label, node in (edges[0] for edges in graph.incoming[1:]):
                if origins[head] != origins[node]:
                    self.wanted_heads[start + origins[node]] = start + origins[head]
                    self.wanted_labels[start + origins[node]] = self._label_numbers(label)[1]


def _is_tree(graph: RuleGraph) -> bool:
    return tree_fault(graph, len(graph.nodes)) is None
