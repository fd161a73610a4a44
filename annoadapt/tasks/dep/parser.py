"""A trained dependency parser: tags, then trees, then labels."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.dep.graph import MAX_WORDS
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence, copy_of
from annoadapt.learning.batching import word_batches
from annoadapt.learning.ranking import NO_RIVAL
from annoadapt.storage.state import State
from annoadapt.tasks.dep.encoding import Batch, Vocabulary, check_lengths
from annoadapt.tasks.dep.labels import ArcLabeller
from annoadapt.tasks.dep.tagging import Tagging, with_columns
from annoadapt.tasks.dep.trees import TreeModel
from annoadapt.tasks.protocol import Annotator, Candidate, Judged, Sentences

_LABEL_WEIGHT = 64.0  # a tree's score has larger steps and more features than a label's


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
        trees = TreeModel.restore(state.part("trees"))
        guided = trees.templates.guided
        tagging = Tagging.restore(state.parts["tagging"], guided) if "tagging" in state.parts else None
        labels = (
            ArcLabeller.restore(state.parts["labels"], state.part("trees"))
            if "labels" in state.parts
            else None
        )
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
