"""The step that converts enhanced dependencies (DEPS), once the basic tree is the new one.

It starts from the old graph, whose mirroring edges have moved with their arcs (`corpus.graph`). Labels that
the new guideline has retired are renamed. Then a ranker chooses a label, or none, for each pair of a word and
a possible head: those that the old graph has, and those to which a path of the kind leads that the revised
graphs show, through conjunction, control or a relative clause (Schuster and Manning, 2016). A candidate label
is scored by how it is made, such as "the first conjunct's label with the word's own case marker".
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np

from annoadapt._core.weights.ranking import CandidateLists
from annoadapt.conversion.step import DecisionName, Draft, Scores, ScoreTerm, Step
from annoadapt.corpus.editing import edited
from annoadapt.corpus.feats import split_feats
from annoadapt.corpus.graph import Edge, format_deps, mirror_of, parse_deps
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import EMPTY
from annoadapt.features.table import values_of
from annoadapt.features.templates import listed
from annoadapt.features.values import Categorical
from annoadapt.learning.ranking import Description, Examples, Ranker, RankerConfig
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import Settings


@dataclass(frozen=True)
class GraphConfig:
    """The settings of `GraphStep`, chosen on the dev parts of the benchmark's pairs."""

    longest_path: int = 4  # arcs between a word and a further head
    support: int = 2  # revised sentences that must show a kind of path, or a change where the tree stays
    retired_uses: int = 3  # of an old label that no revised sentence has, for it to count as retired
    keep_old_bias: float = 3.0  # the old edge's head start where the tree around it stays, in log-odds


_CONFIG = GraphConfig()
_COLUMNS = listed("""
    path; labels; label; top; tag; lemma; feats; side; own_side; head_tag; head_feats; head_kids; top_kids
    kids; rival; marked; gap; old
""")
_TEMPLATES = listed("""
    *path; *labels; *path label; path top; path tag; path lemma; path feats; path label own_side; *path rival
    path label rival; labels rival own_side; path label head_tag; path label head_feats; path label head_kids
    path head_kids; path label top_kids; path kids; *path marked; *path label marked; path top marked
    labels side; *path gap; path gap head_kids; *old; *path old; path label old; labels old rival
""")
_RANKER = RankerConfig(_TEMPLATES, epochs=4, rate=0.08, starred_rate=0.15)

# The relations of Universal Dependencies that pass edges on, and those that give a label its suffix.
_PASSING, _MARKERS, _FIXED = ("conj", "xcomp", "relcl"), ("case", "mark", "cc"), "fixed"
_NONE, _BASIC, _END = "", "^*", "."  # the label of no edge, the path to the basic head, and the end of a path
# A candidate's weights are those of the ways to make it. The literal labels follow these.
_KEPT, _OLD_STEM, _STEMS, _SUFFIXES = 0, 1, 3, 14
_LITERAL = 2 + _STEMS * _SUFFIXES

T = TypeVar("T")
_Candidates = tuple[tuple[str, tuple[int, ...]], ...]  # labels, each with the ways to make it


class _Slot(NamedTuple):
    """A word and a possible head, both counted from 1. To the basic head there may be a second one."""

    word: int
    head: int
    path: str
    old: str | None  # the label that the carried graph has here; None to hide it
    moved: bool  # the tree around it has changed
    made: tuple[tuple[str, int], ...]  # labels, each with the number of the way that it is made
    row: tuple[str, ...]  # by _COLUMNS, but for the last


class _CarriedGraph:
    """A basic tree with its carried graph. Lists go by word number, and 0 is the root."""

    def __init__(self, new: Sentence, guide: Sentence, deps: Sequence[str] | None) -> None:
        self.heads, self.labels = [0, *(new.heads or ())], ["", *values_of(new, "labels")]
        self.tags, self.feats, self.lemmas, self.forms = (
            ["", *values_of(new, layer)] for layer in ("tags", "feats", "lemmas", "words")
        )
        self.children: list[list[int]] = [[] for _ in self.heads]
        for word, head in enumerate(self.heads[1:], 1):
            self.children[head].append(word)
        self.bases = list(map(_base, self.labels))
        self.kinds = [kind if (kind := each.rpartition(":")[2]) in _PASSING else "*" for each in self.labels]
        self.arcs = [Edge(str(head), label) for head, label in zip(self.heads, self.labels, strict=True)]
        self.edges = [[], *map(parse_deps, deps)] if deps else [[arc] for arc in self.arcs]
        self.old_labels = ["", *values_of(guide, "labels")]
        old = zip([0, *(guide.heads or ())], self.old_labels, self.heads, self.labels, strict=False)
        self.moved = [a != c or b != d for a, b, c, d in old] if deps else [True] * len(self.heads)
        # The words that gained or lost a marker.
        self.remarked = {
            heads[word - 1]
            for heads, labels in ((new.heads, self.labels), (guide.heads, self.old_labels))
            for word in range(1, len(self.heads))
            if heads and self.moved[word] and _base(labels[word]) in _MARKERS
        }

    def paths(self, word: int, starts: set[str] | None = None) -> Iterator[tuple[str, list[int]]]:
        """Each kind of path from a word, up and then down, with its nodes. `starts` has those to follow."""
        waiting = [("", [word])]
        for path, nodes in waiting:
            node = nodes[-1]
            steps = [(f"v{self.kinds[each]}", each) for each in self.children[node] if each not in nodes]
            if node and (len(nodes) == 1 or self.heads[nodes[-2]] == node):
                steps.append((f"^{self.kinds[node]}", self.heads[node]))
            for step, other in steps:
                longer = f"{path} {step}".lstrip()
                if len(nodes) <= _CONFIG.longest_path and (starts is None or longer in starts):
                    waiting.append((longer, [*nodes, other]))
                    yield waiting[-1]

    def labelled(self, word: int, edges: Sequence[Edge]) -> dict[tuple[int, bool], str]:
        """A word's labels by (head, whether the edge mirrors the basic arc). Of two further, the first."""
        mirror = mirror_of(edges, self.arcs[word])
        return {(int(e.head), e == mirror): e.label for e in reversed(edges) if e.head.isdecimal()}

    def possible(self, starts: set[str], suffixed: set[str]) -> Iterator[tuple[str, list[int], str]]:
        """Each possible edge: its kind of path, the nodes on that, and its label in the carried graph."""
        for word, edges in enumerate(self.edges[1:], 1):
            if any("." in edge.head for edge in edges):
                continue  # nothing in the basic tree says what becomes of an ellipsis
            old, paths = self.labelled(word, edges), list(self.paths(word, starts))
            label, mirror = self.labels[word], old.pop((self.heads[word], True), _NONE)
            if mirror != label or label in suffixed or any(path.endswith("^relcl") for path, _ in paths):
                yield _BASIC, [word, self.heads[word]], mirror
            for path, nodes in paths:
                if f"{path} {_END}" in starts:
                    yield path, nodes, old.pop((nodes[-1], False), _NONE)
            if old:  # edges that the tree does not explain, or no longer does
                found = {nodes[-1]: nodes for _, nodes in self.paths(word)}
                for (head, _), label in old.items():
                    yield "other", found.get(head, [word, head]), label

    def has_moved(self, path: str, nodes: list[int]) -> bool:
        """Whether an arc on the path has changed, or a marker under it."""
        nodes = nodes[:1] if path == _BASIC else nodes
        return any(self.moved[node] for node in nodes) or not self.remarked.isdisjoint(nodes[:2])

    def slot(self, path: str, nodes: list[int], old: str) -> _Slot:
        word, head, labels = nodes[0], nodes[-1], self.labels
        # The word whose label is passed on: the first conjunct, or a relative pronoun under the head.
        top = next((node for node in nodes[:-1] if labels[node] != "conj"), word)
        gap = next((n for n in self.children[head] if "PronType=Rel" in self.feats[n] and n != word), 0)
        stems, suffixes = (labels[word], labels[top], labels[gap]), self._suffixes(word, top)
        made = [
            (stem + suffix, 2 + number)
            for number, (stem, suffix) in enumerate(product(stems, suffixes))
            if stem and (suffix or number % _SUFFIXES == 0)
        ]
        if old and (suffix := self._old_suffix(word, old)):
            made.append((labels[word] + suffix, _OLD_STEM))
        # The relations that the head has already; `nsubj` and `csubj` count as one.
        rivals = {self.bases[each][-4:] for each in self.children[head] if each != word}
        row = (
            *(path, " ".join(labels[node] for node in nodes[: 1 if path == _BASIC else None])),
            *(labels[word], labels[top], self.tags[word], self.lemmas[word], self.feats[word]),
            *(str(word < head), str(word < self.heads[word]), self.tags[head], self.feats[head]),
            *(self._kids(head), self._kids(self.heads[top]), self._kids(word)),
            f"{self.bases[top][-4:] in rivals} {'subj' in rivals}",
            "".join(str(int(bool(each))) for each in suffixes),
            f"{labels[gap]} {'PronType=Rel' in self.feats[word]} {self.kinds[head]}",
        )
        return _Slot(word, head, path, old, self.has_moved(path, nodes), tuple(made), row)

    def _kids(self, word: int) -> str:
        """The core arguments among a word's children."""
        found = {self.labels[each] for each in self.children[word]}
        return " ".join(sorted(each for each in found if "subj" in each or each.endswith(("obj", "comp"))))

    def _old_suffix(self, word: int, label: str) -> str:
        stem = self.old_labels[word]
        return label[len(stem) :] if label.startswith(f"{stem}:") else ""

    def _suffixes(self, word: int, top: int) -> list[str]:
        """No suffix, and then those of markers and of the feature Case; empty where there is none."""
        if self.labels[word] != "conj" and not self.children[word] and "Case=" not in self.feats[word]:
            return [""] * _SUFFIXES
        later = [each for each in self.children[self.heads[word]] if each > word]
        conjuncts = [each for each in later if self.labels[each] == self.labels[word] == "conj"]
        own = [self._markers(word, relation) for relation in _MARKERS]
        found = [each for markers in own for each in (markers[:1], markers[-1:])]
        found += [self._markers(top, "case")[-1:], self._markers(top, "mark")[-1:]]
        found.append([marker for each in conjuncts for marker in self._markers(each, "cc")][:1])
        suffixes = [self._spelled(each, self.lemmas) for each in found]
        suffixes.append(self._spelled(own[0][-1:] or own[1][-1:], self.forms))
        case = split_feats(self.feats[word]).get("Case", "").removeprefix("Case").replace("=", ":").lower()
        return ["", *suffixes, case, suffixes[1] + case if case else "", self._spelled(own[0], self.lemmas)]

    def _markers(self, word: int, relation: str) -> list[int]:
        return [each for each in self.children[word] if self.bases[each] == relation]

    def _spelled(self, markers: list[int], column: list[str]) -> str:
        if not markers:
            return ""
        parts = [column[part].lower() for each in markers for part in (each, *self._markers(each, _FIXED))]
        return ":" + "_".join(parts)


class _GraphBatch(NamedTuple):
    drafts: list[Draft]
    trees: dict[int, _CarriedGraph]  # by draft
    slots: list[tuple[int, _Slot]]  # each with its draft


@dataclass(frozen=True, eq=False)
class GraphStep(Step[_GraphBatch]):
    """Converts DEPS. Its one decision has a row of labels for each word and possible head."""

    labels: frozenset[str]  # those of the revised graphs; no other is made up
    renamed: Mapping[str, str]  # retired labels, each with the one that it mostly became
    literals: Mapping[str, list[str]]  # by kind of path: its labels that are made of nothing in the tree
    changes: frozenset[str]  # the kinds that the revised sentences show where the tree stays: see `_change`
    ranker: Ranker | None  # None only while it is fitted

    reads = ("tags", "feats", "lemmas", "heads", "labels")
    writes = ("deps",)
    structured = True
    fits_on_revised = True

    @classmethod
    def fit(
        cls,
        drafts: Sequence[Draft],
        revised: Sequence[Sentence],
        layers: Sequence[str],
        settings: Settings,
        runtime: Runtime,
    ) -> GraphStep:
        pairs = [(draft.guide, new) for draft, new in zip(drafts, revised, strict=True) if new.heads]
        labels = frozenset(e.label for _, new in pairs for cell in new.deps or () for e in parse_deps(cell))
        step = cls(labels, _retired(pairs, labels), {}, frozenset(), None)
        trees = [step._tree(replace(old, heads=new.heads, labels=new.labels), new, old) for old, new in pairs]
        rights = [
            [tree.labelled(word, parse_deps(cell)) for word, cell in enumerate([EMPTY, *(new.deps or ())])]
            for tree, (_, new) in zip(trees, pairs, strict=True)
        ]
        shown = _frequent(map(_further_paths, trees, rights))
        step = replace(step, literals={path: [] for path in sorted(shown)})
        slots = step._slots(dict(enumerate(trees)))
        answers = [rights[n][slot.word].get((slot.head, slot.path == _BASIC), _NONE) for n, slot in slots]
        literals, changes = defaultdict(set), defaultdict(set)
        for (number, slot), answer in zip(slots, answers, strict=True):
            if answer and slot.path in shown and answer not in dict(slot.made):
                literals[number].add((slot.path, answer))
            if answer != slot.old and not slot.moved:
                changes[number].add(_change(slot, answer))
        for path, label in sorted(_frequent(literals.values())):
            step.literals[path].append(label)
        step = replace(step, changes=frozenset(_frequent(changes.values())))
        return replace(
            step, ranker=step._trained([slot for _, slot in slots], answers, settings.seed, runtime)
        )

    def _trained(self, slots: list[_Slot], answers: list[str], seed: int, runtime: Runtime) -> Ranker:
        """Each slot is also shown without its old edge, or that alone would explain nearly every answer."""
        slots = [*slots, *(slot._replace(old=None) for slot in slots)]
        lists = self._candidates(slots)
        places = [{label: at for at, (label, _) in enumerate(each)} for each in lists.kinds]
        right = np.array(
            [places[n].get(a, -1) for n, a in zip(lists.codes, answers * 2, strict=True)], np.intp
        )
        rows, features = np.flatnonzero(right >= 0), _described(slots).features(_TEMPLATES)
        examples = Examples.of_rows(features, _compiled(lists), rows, lists.codes[rows], right[rows])
        return _RANKER.fit(examples, _LITERAL + len(self._literal_numbers), seed, runtime)

    @property
    def decisions(self) -> Sequence[DecisionName]:
        return [("deps", "")]

    def start(self, drafts: Sequence[Draft], terms: Sequence[ScoreTerm], judge: bool) -> _GraphBatch:
        trees = {
            number: self._tree(draft.sentence, draft.sentence, draft.guide)
            for number, draft in enumerate(drafts)
            if draft.sentence.heads and EMPTY not in values_of(draft.sentence, "labels")
        }
        changing = {change.partition("|")[0] for change in self.changes}
        judged = {number: tree for number, tree in trees.items() if self.changes or any(tree.moved)}
        return _GraphBatch(list(drafts), trees, self._slots(judged, changing))

    def score(self, batch: _GraphBatch, decision: DecisionName) -> Scores:
        assert self.ranker is not None
        slots = [slot for _, slot in batch.slots]
        lists, rows = self._candidates(slots), np.arange(len(slots))
        features = _described(slots).features(self.ranker.templates)
        scores = _compiled(lists).log_probabilities(self.ranker.weights, features, rows, lists.codes)
        names = sorted({_NONE, *(label for each in lists.kinds for label, _ in each)})
        values = np.zeros((len(lists.kinds), scores.shape[1]), np.intp)
        for row, each in zip(values, lists.kinds, strict=True):
            row[: len(each)] = [bisect_left(names, label) for label, _ in each]
        # The first candidate is the old one.
        scores[:, 0] += [_CONFIG.keep_old_bias * (not slot.moved) for slot in slots]
        starts = np.cumsum([0, *(len(draft.sentence.words) for draft in batch.drafts)])
        words = np.array([starts[number] + slot.word - 1 for number, slot in batch.slots], np.intp)
        return Scores(decision, scores, words[:, None], values[lists.codes], names)

    def decode(self, batch: _GraphBatch, scores: Scores) -> None:
        graphs = {number: [list(edges) for edges in tree.edges] for number, tree in batch.trees.items()}
        best = scores.scores.argmax(axis=1)
        for row in np.flatnonzero(best).tolist():
            (number, slot), label = batch.slots[row], scores.values[scores.value[row, best[row]]]
            if slot.moved or _change(slot, label) in self.changes:
                edges = graphs[number][slot.word]
                edges[:] = [edge for edge in edges if edge != (str(slot.head), slot.old)]
                edges += [Edge(str(slot.head), label)] * bool(label)
        for number, tree in batch.trees.items():
            draft = batch.drafts[number]
            batch.drafts[number] = draft._replace(
                sentence=self._written(draft.sentence, tree, graphs[number])
            )

    def finish(self, batch: _GraphBatch) -> list[Draft]:
        return batch.drafts

    def _tree(self, carrier: Sentence, new: Sentence, guide: Sentence) -> _CarriedGraph:
        """`carrier` has the old graph under the tree of `new`."""
        tree = _CarriedGraph(new, guide, edited(carrier).deps if guide.deps and guide.heads else None)
        retired = tuple(self.renamed)
        for word, edges in enumerate(tree.edges):
            edges[:] = [self._current(e, tree, word) if e.label.startswith(retired) else e for e in edges]
        return tree

    def _current(self, edge: Edge, tree: _CarriedGraph, word: int) -> Edge:
        """The edge without a retired label. It follows the word, or its first conjunct, if either had it."""
        old = max((each for each in self.renamed if _extends(edge.label, each)), key=len, default=None)
        if old is None or (_extends(edge.label, tree.labels[word]) and _extends(tree.labels[word], old)):
            return edge
        first = tree.heads[word] if tree.labels[word] == "conj" else word
        new = tree.labels[first] if tree.old_labels[first] == old and tree.heads[first] else self.renamed[old]
        label = new + edge.label[len(old) :]
        return Edge(edge.head, new if label not in self.labels and _base(new) != _base(old) else label)

    def _written(self, sentence: Sentence, tree: _CarriedGraph, graph: list[list[Edge]]) -> Sentence:
        """Edges are taken away only as far as every word can still be reached from the root."""
        nodes = {
            node.id: [self._current(e, tree, 0) for e in parse_deps(node.deps)]
            for node in sentence.empty_nodes
        }
        if graph != tree.edges and not _is_connected({str(n): each for n, each in enumerate(graph)} | nodes):
            graph = tree.edges
        old = sentence.deps or [EMPTY] * len(sentence.words)
        return edited(
            sentence,
            deps=list(map(_cell, graph[1:], old)),
            empty_nodes=[
                node._replace(deps=_cell(nodes[node.id], node.deps)) for node in sentence.empty_nodes
            ],
        )

    def _slots(
        self, trees: Mapping[int, _CarriedGraph], changing: Container[str] | None = None
    ) -> list[tuple[int, _Slot]]:
        """Where the tree stays, only those on the kinds of path that are `changing`, if they are given."""
        paths = [[*path.split(), _END] for path in self.literals]
        starts = {" ".join(steps[:end]) for steps in paths for end in range(1, len(steps) + 1)}
        suffixed = {label[: found.start()] for label in self.labels for found in re.finditer(":", label)}
        return [
            (number, tree.slot(path, nodes, old))
            for number, tree in trees.items()
            for path, nodes, old in tree.possible(starts, suffixed)
            if changing is None or path in changing or tree.has_moved(path, nodes)
        ]

    @cached_property
    def _literal_numbers(self) -> dict[str, int]:
        labels = sorted({_NONE, *(label for each in self.literals.values() for label in each)})
        return {label: number for number, label in enumerate(labels, _LITERAL)}

    def _candidates(self, slots: Sequence[_Slot]) -> Categorical[_Candidates]:
        def candidates(key: tuple[str, str | None, bool, tuple[tuple[str, int], ...]]) -> _Candidates:
            path, old, is_root, made = key
            ways: dict[str, list[int]] = {} if old is None else {old: [_KEPT]}
            literals = [(each, self._literal_numbers[each]) for each in (_NONE, *self.literals.get(path, ()))]
            for label, way in (*made, *literals):
                if label in ways or not label or (label in self.labels and is_root == (label == "root")):
                    ways.setdefault(label, []).append(way)
            return tuple((label, tuple(own)) for label, own in ways.items())

        return Categorical.of((slot.path, slot.old, not slot.head, slot.made) for slot in slots).map(
            candidates
        )

    def state(self) -> State:
        assert self.ranker is not None
        fields = {
            "labels": sorted(self.labels),
            "retired": list(self.renamed),
            "renamed": list(self.renamed.values()),
            "paths": list(self.literals),
            "literals": ["|".join(each) for each in self.literals.values()],
            "changes": sorted(self.changes),
        }
        return State("graph-step", fields, parts={"ranker": self.ranker.state()})

    @classmethod
    def restore(cls, state: State) -> GraphStep:
        retired, renamed, paths, literals = map(state.strings, ("retired", "renamed", "paths", "literals"))
        if len(retired) != len(renamed) or len(paths) != len(literals):
            raise state.damaged("labels without their pairs")
        step = cls(
            frozenset(state.strings("labels")),
            dict(zip(retired, renamed, strict=True)),
            {path: list(filter(None, each.split("|"))) for path, each in zip(paths, literals, strict=True)},
            frozenset(state.strings("changes")),
            None,
        )
        ranker = Ranker.restore(state.part("ranker"), _LITERAL + len(step._literal_numbers))
        return replace(step, ranker=ranker.checked(_described([]), state))


def _base(label: str) -> str:
    return label.partition(":")[0]


def _extends(label: str, start: str) -> bool:
    return f"{label}:".startswith(f"{start}:")


def _cell(edges: list[Edge], old: str) -> str:
    """A cell whose edges stay keeps its spelling."""
    return old if set(edges) == set(parse_deps(old)) else format_deps(edges)


def _retired(pairs: Sequence[tuple[Sentence, Sentence]], enhanced: frozenset[str]) -> dict[str, str]:
    """The old labels that no revised sentence has, each with the one that it mostly became."""
    arcs = Counter(
        arc for old, new in pairs if old.labels for arc in zip(old.labels, new.labels or (), strict=False)
    )
    uses, basic = Counter(old for old, _ in arcs.elements()), {new for _, new in arcs}
    suffixed = [label for label in enhanced if label not in basic]
    return {
        old: new
        for (old, new), _ in reversed(arcs.most_common())
        if uses[old] >= _CONFIG.retired_uses and old not in basic and old not in suffixed
    }


def _further_paths(tree: _CarriedGraph, right: Sequence[Mapping[tuple[int, bool], str]]) -> set[str]:
    """The kinds of path along which a revised graph has edges beside the basic tree's."""
    words = [word for word, own in enumerate(right) if any(not mirrors for _, mirrors in own)]
    return {
        path
        for word in words
        for path, nodes in tree.paths(word)
        if (nodes[-1], False) in right[word]
        and nodes[-1] != tree.heads[word]
        and any(each in path for each in _PASSING)
    }


def _frequent(sentences: Iterable[set[T]]) -> set[T]:
    counts = Counter(item for items in sentences for item in items)
    return {item for item, count in counts.items() if count >= _CONFIG.support}


def _change(slot: _Slot, label: str) -> str:
    """The kind of a change: its path, and the first way to make the old and the new label."""
    ways = dict(reversed(slot.made))
    return f"{slot.path}|{ways.get(slot.old or _NONE, slot.old)}|{ways.get(label, label)}"


def _described(slots: Sequence[_Slot]) -> Description:
    def old(slot: _Slot) -> str:
        return "hidden" if slot.old is None else f"{slot.moved} {_change(slot, _NONE)}"

    return Description.of_strings(_COLUMNS, [(*slot.row, old(slot)) for slot in slots])


def _compiled(lists: Categorical[_Candidates]) -> CandidateLists:
    return CandidateLists([[ways for _, ways in each] for each in lists.kinds])


def _is_connected(graph: Mapping[str, list[Edge]]) -> bool:
    below = defaultdict(list)
    for node, edges in graph.items():
        for edge in edges:
            below[edge.head].append(node)
    reached = ["0"]
    for node in reached:
        reached += below.pop(node, ())
    return graph.keys() <= set(reached)
