"""The steps of a conversion: each rewrites some layers of sentences that already have their new words.

A step takes its decisions in turn. For each it gives `Scores`, every `ScoreTerm` adds to them, and the step
decodes their sum. So an encoder, a constraint or a user's rule is one more term, and no step knows of it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from annoadapt.corpus.sentence import Multiword, Sentence
from annoadapt.learning.batching import word_batches
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import Settings

if TYPE_CHECKING:
    from typing_extensions import Self

    from annoadapt.rules.rewriting import CompiledRule

DecisionName = tuple[str, str]  # a layer and the part of it, such as ("feats", "Case") or ("tags", "")
Indices = NDArray[np.integer[Any]]
LogProbabilities = NDArray[np.floating[Any]]
Workspace = TypeVar("Workspace")


class Suggestion(NamedTuple):
    """A change that was held back, since the old value is likelier right."""

    word: int  # from 0
    layer: str
    value: str
    probability: float  # that it is right, if it or the old value is


class Draft(NamedTuple):
    """A sentence on its way to the new guideline. Derive the next with `_replace`."""

    sentence: Sentence  # as converted so far; layers that no step has reached are the guide's
    guide: Sentence  # the old annotation, carried onto the same words
    margins: dict[str, list[float]]  # by converted layer: how far each word's value is ahead of the next best
    old: Sentence | None = None  # the old annotation on the old words
    sources: Sequence[tuple[int, ...]] | None = None  # each word's old words, from 0; None if no word changed
    tokens: Mapping[int, Multiword] = MappingProxyType({})  # by the index of their first word
    uncertainty_features: Mapping[str, list[float]] = MappingProxyType({})  # come with the margins of trees
    suggestions: Sequence[Suggestion] = ()
    # Final values, by word. A head is its number, and a feature its item, such as "Case=Nom", or "".
    fixed: Mapping[DecisionName, Mapping[int, str]] = MappingProxyType({})
    applied: Sequence[CompiledRule] = ()  # a rule for each match
    protected: Sequence[int] = ()  # words that a rule keeps as they are


@dataclass(frozen=True, eq=False)
class Scores:
    """The candidates of one decision in a batch of drafts. `word` and `value` broadcast to `scores`."""

    decision: DecisionName
    scores: LogProbabilities
    word: Indices  # counted through the batch, from 0
    value: Indices  # an index into `values` or, for heads, the head's number in its sentence
    values: Sequence[str] = ()
    heads: Indices | None = None  # for labels: the head of each word, or -1 where it is decided later


class ScoreTerm(ABC):
    """Something to add to the scores of a step's decisions."""

    def on(self, drafts: Sequence[Draft]) -> ScoreTerm:
        """The term for one batch, which may keep work that the batch's decisions share."""
        return self

    @abstractmethod
    def scores(self, drafts: Sequence[Draft], given: Scores) -> LogProbabilities | float:
        """What to add to `given.scores`; 0 for a decision that the term has no view on."""

    def heads(self, drafts: Sequence[Draft]) -> list[Indices]:
        """Heads to score beside those near each word: arrays with a head, or -1, for each word."""
        return []


class Step(ABC, Generic[Workspace]):
    """One stage of a `Pipeline`. It is read-only once fitted, so threads may share it.

    A `Workspace` is whatever the step keeps about one batch from `start` to `finish`.
    """

    reads: ClassVar[tuple[str, ...]] = ()  # converted layers; any step may read the words and the guide
    writes: ClassVar[tuple[str, ...]] = ()  # of these, a fitted step writes those that it was fitted for
    # Its layers are one structure: learned from sentences that have them all, and judged as one.
    structured: ClassVar[bool] = False
    # It learns from the revised values of what it reads, as its own must agree with whatever is written.
    fits_on_revised: ClassVar[bool] = False
    with_encoder: ClassVar[Callable[[], Any] | None] = None  # gives a `WithEncoder` that makes a `ScoreTerm`

    @classmethod
    @abstractmethod
    def fit(
        cls,
        drafts: Sequence[Draft],
        revised: Sequence[Sentence],
        layers: Sequence[str],
        settings: Settings,
        runtime: Runtime,
    ) -> Self:
        """Learn `layers`. Each draft has the words of its revised sentence."""

    @property
    @abstractmethod
    def decisions(self) -> Sequence[DecisionName]:
        """In the order in which they are taken. Each may build on those before it."""

    @abstractmethod
    def start(self, drafts: Sequence[Draft], terms: Sequence[ScoreTerm], judge: bool) -> Workspace:
        """Describe a batch. `judge` asks for margins."""

    @abstractmethod
    def score(self, batch: Workspace, decision: DecisionName) -> Scores:
        """The step's own log-probabilities."""

    @abstractmethod
    def decode(self, batch: Workspace, scores: Scores) -> None:
        """Take the best well-formed choice under the summed scores, and note it in `batch`."""

    @abstractmethod
    def finish(self, batch: Workspace) -> list[Draft]:
        """The batch's drafts with what was decided."""

    @abstractmethod
    def state(self) -> State:
        """What `restore` needs to give exactly the same output."""

    @classmethod
    @abstractmethod
    def restore(cls, state: State) -> Self: ...

    def apply(
        self, drafts: Sequence[Draft], terms: Sequence[ScoreTerm] = (), *, judge: bool = False
    ) -> list[Draft]:
        """The drafts with this step's layers converted and, with `judge`, their margins added."""
        done: list[Draft] = []
        for sentences, _ in word_batches([draft.sentence for draft in drafts], None):
            own = drafts[len(done) : len(done) + len(sentences)]
            bound = [term.on(own) for term in terms]
            batch = self.start(own, bound, judge)
            for decision in self.decisions:
                scores = self.score(batch, decision)
                for term in bound:
                    scores = replace(scores, scores=scores.scores + term.scores(own, scores))
                self.decode(batch, scores)
            done += self.finish(batch)
        return done


def table_scores(decision: DecisionName, values: Sequence[str], scores: LogProbabilities) -> Scores:
    """From scores[word][value], for a decision in which every word has the same candidates."""
    return Scores(decision, scores, np.arange(len(scores))[:, None], np.arange(len(values)), values)
