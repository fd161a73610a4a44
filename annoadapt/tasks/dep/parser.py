"""A trained dependency parser: tags, then an unlabelled tree, then the labels of its arcs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.dep import search
from annoadapt._core.dep.features import KINDS, Features
from annoadapt._core.dep.graph import MAX_WORDS
from annoadapt._core.dep.labels import Labeller
from annoadapt._core.dep.table import FrozenTable, table_memory
from annoadapt._core.weights.perfect_index import indexed
from annoadapt._core.weights.table import FrozenWeights, Weights
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence, copy_of
from annoadapt.corpus.validation import head_problem
from annoadapt.learning.batching import word_batches
from annoadapt.learning.ranking import NO_RIVAL
from annoadapt.limits import MAX_LABELS
from annoadapt.storage.state import State
from annoadapt.storage.weights import restore_weights, weights_state
from annoadapt.tasks.dep.encoding import Batch, Vocabulary, check_lengths, word_values
from annoadapt.tasks.dep.tagging import Tagging, with_columns
from annoadapt.tasks.dep.templates import (
    FEATURE_SETS,
    PartTemplates,
    label_features,
    label_templates,
    part_features,
    part_templates,
)
from annoadapt.tasks.protocol import Annotator, Candidate, Judged, Sentences

_PAIRS_PER_CALL = 200_000  # of words; about a tenth of a second
_GIVEN_ARC = 1e6  # the bonus of an arc that the input has; far above any score
_LABEL_WEIGHT = 64.0  # a tree's score has larger steps and more features than a label's


@dataclass(frozen=True, eq=False)
class TreeModel:
    """Scores a tree by its arcs, siblings and grandparents, among the heads that a pruner keeps."""

    templates: PartTemplates
    single_root: bool
    pruner: FrozenTable
    gap: float  # how far below a word's best head, in the pruner's score, another may be and stay
    weights: FrozenTable

    def parse(self, batch: Batch, margins: NDArray[np.float32] | None = None) -> NDArray[np.int32]:
        """Each word's head. `margins` receives its lead over the best tree that gives the word another."""
        pieces = batch.pieces()
        kernel = self._kernel(pieces)
        heads = np.zeros(len(batch.attributes), np.int32)
        first = pairs = 0
        for last, (start, end) in enumerate(pairwise(pieces.starts.tolist()), 1):
            pairs += (end - start) ** 2
            if pairs >= _PAIRS_PER_CALL or last == len(pieces.starts) - 1:
                kernel.parse(first, last, heads, margins)
                first, pairs = last, 0
        if margins is not None:
            margins *= self.weights.scale
        return heads if pieces is batch else self._join(heads, pieces, batch, margins)

    def ranked(self, batch: Batch, count: int) -> list[list[tuple[list[int], float]]]:
        """Up to `count` trees of each sentence with their scores; one of a sentence parsed in pieces."""
        pieces = batch.pieces()
        if pieces is batch:
            kernel, scale = self._kernel(batch), self.weights.scale
            found = (kernel.ranked(index, count) for index in range(len(batch.starts) - 1))
            return [[(heads, score * scale) for heads, score in trees] for trees in found]
        if len(batch.starts) == 2:
            heads = self.parse(batch)
            return [[(heads.tolist(), self.score(batch._replace(heads=heads))[0])]]
        return [self.ranked(batch.sentence(index), count)[0] for index in range(len(batch.starts) - 1)]

    def score(self, batch: Batch) -> list[float]:
        pieces = batch.pieces()
        kernel = self._kernel(pieces)
        totals = np.cumsum([0, *map(kernel.score, range(len(pieces.starts) - 1))])
        scores: list[float] = (
            np.diff(totals[pieces.starts.searchsorted(batch.starts)]) * self.weights.scale
        ).tolist()
        return scores

    def _kernel(self, batch: Batch) -> search.Search:
        return search.Search(self.templates, batch, self.pruner, self.gap, self.weights, self.single_root)

    def _join(
        self, heads: NDArray[np.int32], pieces: Batch, batch: Batch, margins: NDArray[np.float32] | None
    ) -> NDArray[np.int32]:
        """Number the heads by sentence again; with a single root, later pieces hang from the first one's."""
        origins = word_values(batch.starts, batch.starts)
        shift = word_values(pieces.starts, pieces.starts) - origins
        joined = np.where(heads > 0, heads + shift, 0).astype(np.int32)
        roots = np.flatnonzero(heads == 0)
        later = roots[shift[roots] > 0]
        if self.single_root:
            joined[later] = roots[roots.searchsorted(origins[later])] - origins[later] + 1
        if margins is not None:
            margins[later] = 0
        return joined

    def state(self) -> State:
        fields = {
            **{kind: list(texts) for kind, texts in self.templates.features},
            "tags_between": self.templates.tags_between,
            "guided": self.templates.guided,
            "single_root": self.single_root,
            "gap": self.gap,
        }
        return State(
            "trees",
            fields,
            parts={"pruner": _table_state(self.pruner), "weights": _table_state(self.weights)},
        )

    @classmethod
    def restore(cls, state: State) -> TreeModel:
        gap, guided = state.number("gap", float, 0, 1e6), state.value("guided", bool)
        with state.validating():
            if "features" in state.fields:
                templates = named_templates(state.value("features", str), guided)
            else:
                features = tuple((kind, tuple(state.strings(kind))) for kind in KINDS)
                templates = part_templates(features, state.value("tags_between", bool), guided)
            Features(templates, 0)  # the kernel has limits of its own
        pruner, weights = _restore_table(state.part("pruner")), _restore_table(state.part("weights"))
        return cls(templates, state.value("single_root", bool), pruner, gap, weights)


def named_templates(feature_set: str, guided: bool) -> PartTemplates:
    if feature_set not in FEATURE_SETS:
        raise ValueError("unknown features")
    features = part_features(feature_set, guided)
    return part_templates(
        tuple((kind, features.get(kind, ())) for kind in KINDS), feature_set == "rich", guided
    )


def _table_state(table: FrozenTable) -> State:
    used = table.values != 0
    return State(
        "hashed-weights", {"scale": table.scale}, {"used": np.packbits(used), "values": table.values[used]}
    )


def _restore_table(state: State) -> FrozenTable:
    used = np.unpackbits(state.array("used", np.uint8)).view(np.bool_)
    values = table_memory(len(used))
    values[used] = state.array("values", np.int8, int(np.count_nonzero(used)))
    scale = state.value("scale", float)
    with state.validating():
        return FrozenTable(values, scale)


@dataclass(frozen=True, eq=False)
class ArcLabeller:
    """A linear classifier that gives each arc of a finished tree its dependency label."""

    features: tuple[str, ...]
    names: list[str]
    allowed: NDArray[np.uint8]  # [is the arc the root's][label]
    weights: FrozenWeights

    def predict(
        self, batch: Batch, heads: NDArray[np.int32], bonus: NDArray[np.float32] | None = None
    ) -> tuple[list[str], NDArray[np.float32]]:
        """Each word's label, and its lead over the next best. bonus[word][label] adds to the scores."""
        numbers, leads = Labeller(self._templates, batch, heads, self._indexed, self.allowed).best(bonus)
        return list(map(self.names.__getitem__, numbers.tolist())), leads

    @cached_property
    def _templates(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        return label_templates(self.features)

    @cached_property
    def _indexed(self) -> Weights:
        return indexed(self.weights)

    def state(self) -> State:
        parts = {"weights": weights_state(self.weights)}
        fields = {"names": self.names, "templates": list(self.features)}
        return State("arc-labels", fields, {"allowed": self.allowed}, parts)

    @classmethod
    def restore(cls, state: State, trees: State) -> ArcLabeller:
        if "features" in trees.fields:  # format 1 names a set of templates
            features = label_features(trees.value("features", str), trees.value("guided", bool))
        else:
            features = tuple(state.strings("templates"))
        with state.validating():
            label_templates(features)
        names = state.strings("names")
        allowed = state.array("allowed", np.uint8, 2, len(names))
        if not 0 < len(names) <= MAX_LABELS or not all(names) or not allowed.any(axis=1).all():
            raise state.damaged("no valid labels")
        return cls(features, names, allowed, restore_weights(state.part("weights"), len(names)))


def label_set(sentences: Sentences) -> list[str]:
    """The most frequent first, since the first wins a tie. Empty for an unlabelled treebank."""
    counts: Counter[str] = Counter()
    for sentence in sentences:
        counts.update(sentence.labels or ())
        if len(counts) > MAX_LABELS:
            raise sentence.error(f"more than {MAX_LABELS} different dependency labels; check the columns")
    return [label for label, _ in counts.most_common() if label not in ("", "_")]


class ParserInput(NamedTuple):
    """A batch of sentences: as given, with the tags that the parser reads, and encoded."""

    given: Sentences
    tagged: Sentences
    guides: Sentences | None
    batch: Batch


@dataclass(frozen=True, eq=False)
class DependencyParser(Annotator):
    """A graph-based dependency parser. Scores are those of trees: labels follow, and add nothing."""

    tagging: Tagging | None  # None if the treebank had no tags
    vocabulary: Vocabulary
    trees: TreeModel
    labels: ArcLabeller | None

    def __post_init__(self) -> None:
        object.__setattr__(self, "guided", self.trees.templates.guided)

    def annotate(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Sentence]:
        parsed = []
        for read in self.read(sentences, guides, foreign):
            _warn_of_long(read.given)
            parsed += self._finish(read, self.trees.parse(read.batch), foreign)
        return parsed

    def complete(self, sentence: Sentence, heads: Sequence[int | None]) -> Sentence:
        """The best labelled tree that has these heads. None leaves a word's head to the parser."""
        (read,) = self.read([sentence], None, foreign=False)
        known = np.array([word for word, head in enumerate(heads) if head is not None], np.intp)
        wanted = np.array([head for head in heads if head is not None], np.int64)
        found, size = wanted, len(heads)
        if len(known) < size <= MAX_WORDS and wanted.max(initial=0) <= size:
            bonus = np.zeros((size, size + 1), np.float32) if read.batch.bonus is None else read.batch.bonus
            bonus[known, wanted] += _GIVEN_ARC
            found = self.trees.parse(read.batch._replace(bonus=bonus)).astype(np.int64)
        if len(found) < size or (found[known] != wanted).any() or head_problem(found.tolist()):
            raise sentence.error(
                "no tree with the heads that are given here was found; correct them, give every word's head, "
                "or leave some empty (_)"
            )
        return self._finish(read, found.astype(np.int32), foreign=False)[0]

    def judge(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Judged]:
        judged: list[Judged] = []
        for read in self.read(sentences, guides, foreign):
            _warn_of_long(read.given)
            margins = np.zeros(len(read.batch.attributes), np.float32)
            parsed = self._finish(read, self.trees.parse(read.batch, margins), foreign, margins)
            leads = np.minimum(margins, NO_RIVAL).tolist()
            judged += map(Judged, parsed, (leads[start:end] for start, end in pairwise(read.batch.starts)))
        return judged

    def candidates(
        self, sentences: Sentences, guides: Sentences | None, count: int, *, foreign: bool = False
    ) -> list[list[Candidate]]:
        found = []
        for read in self.read(sentences, guides, foreign):
            _warn_of_long(read.given)
            for index, trees in enumerate(self.trees.ranked(read.batch, count)):
                heads, scores = zip(*trees, strict=True)
                batch = read.batch.sentence(index, len(trees))
                given, tagged = [read.given[index]] * len(trees), [read.tagged[index]] * len(trees)
                copies = ParserInput(given, tagged, read.guides and [read.guides[index]] * len(trees), batch)
                parsed = self._finish(copies, np.array(heads, np.int32).ravel(), foreign)
                found.append(list(map(Candidate, parsed, scores)))
        return found

    def score(self, sentences: Sentences, guides: Sentences | None = None) -> list[float]:
        batches = self.read(sentences, guides, foreign=False, heads=True)
        return [score for read in batches for score in self.trees.score(read.batch)]

    def unreadable(self, corpus: Sentences) -> tuple[str, ...]:
        return () if self.tagging is None else self.tagging.foreign_columns(corpus)

    def state(self) -> State:
        parts = {
            "tagging": self.tagging,
            "vocabulary": self.vocabulary,
            "trees": self.trees,
            "labels": self.labels,
        }
        return State("dependency-parser", parts={name: part.state() for name, part in parts.items() if part})

    @classmethod
    def restore(cls, state: State) -> DependencyParser:
        if state.kind != "dependency-parser":
            raise state.damaged("no dependency parser")
        trees, parts = TreeModel.restore(state.part("trees")), state.parts
        tagging = Tagging.restore(parts["tagging"], trees.templates.guided) if "tagging" in parts else None
        labels = ArcLabeller.restore(parts["labels"], parts["trees"]) if "labels" in parts else None
        return cls(tagging, Vocabulary.restore(state.part("vocabulary")), trees, labels)

    def read(
        self, sentences: Sentences, guides: Sentences | None, foreign: bool, heads: bool = False
    ) -> Iterator[ParserInput]:
        guides = self.guides_for(sentences, guides)
        check_lengths(guides or ())
        for given, hints in word_batches(sentences, guides):
            if self.tagging is None:
                tagged = [with_columns(each, []) for each in given]
            else:
                tagged = self.tagging.resolve(given, hints, foreign)
            yield ParserInput(given, tagged, hints, self.vocabulary.encode(tagged, hints, heads=heads))

    def label_bonus(self, read: ParserInput, heads: NDArray[np.int32]) -> NDArray[np.float32] | None:
        """[word, label]: what another model adds to the labels' scores."""
        return None

    def _finish(
        self,
        read: ParserInput,
        heads: NDArray[np.int32],
        foreign: bool,
        margins: NDArray[np.float32] | None = None,
    ) -> list[Sentence]:
        """Label the trees, and lower `margins` to the labels' own where those are smaller."""
        labels = None
        if self.labels is not None:
            labels, leads = self.labels.predict(read.batch, heads, self.label_bonus(read, heads))
            if margins is not None:
                np.minimum(margins, _LABEL_WEIGHT * leads, out=margins)
        parsed, numbers = [], heads.tolist()
        spans = pairwise(read.batch.starts.tolist())
        for given, tagged, (start, end) in zip(read.given, read.tagged, spans, strict=True):
            tags, other_tags = given.tags, given.other_tags
            if self.tagging is not None:
                tags, other_tags = self.tagging.shown(given, tagged, foreign)
            own = None if labels is None else labels[start:end]
            tree = copy_of(given)
            tree.tags, tree.other_tags, tree.heads, tree.labels = tags, other_tags, numbers[start:end], own
            parsed.append(tree)
        return parsed


def _warn_of_long(sentences: Sentences) -> None:
    for sentence in sentences:
        if len(sentence.words) > MAX_WORDS:
            cause = (
                f"a sentence of {len(sentence.words)} words is parsed in pieces, as the limit for one "
                f"search is {MAX_WORDS}; split it for a better tree"
            )
            notice(str(sentence.error(cause)))
