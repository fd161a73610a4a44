"""What a task gives the adaptation methods. They know tasks through this module alone."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, NamedTuple

from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import UsageError
from annoadapt.learning.epochs import Learner, run_epochs
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.spec import TaskSpec

Sentences = Sequence[Sentence]
ENCODED = "encoded"  # the kind of a state that holds a linear model and a head on an encoder


@dataclass(frozen=True)
class Settings:
    """Everything but the data that decides what a training gives."""

    features: str = "rich"
    epochs: int | None = None  # None: the task's own number
    seed: int = 1
    lexicon: tuple[str, ...] = ()
    options: Mapping[str, str | int] = field(default_factory=dict)  # named in Task.options
    lexicon_tags: tuple[str, ...] = ()  # for each entry of the lexicon, its tag or ""


@dataclass(frozen=True)
class Part:
    """Annotated sentences and, for a transfer model, the same sentences in the other guideline."""

    sentences: Sentences
    guides: Sentences | None = None
    weight: float = 1.0  # visits to each sentence in an epoch; a fraction is drawn at random
    converted: bool = False  # labelled by a model


@dataclass(frozen=True)
class TrainingData:
    """The first part is the corpus whose guideline is learned. All parts have guides, or none has."""

    parts: Sequence[Part]
    dev: Part
    # A model trained on the first part alone, without guides, for a task to borrow from (its tagger, say).
    plain: Annotator | None = None
    # A "source" or "reverse" model makes guides; a "reverse" one also judges in `Annotator.reestimate`.
    role: Literal["final", "source", "reverse"] = "final"
    start: Annotator | None = None  # weights to begin from, which `Task.can_continue` has accepted

    @property
    def guiding(self) -> bool:
        """The model's output will be a guide, so it may predict further layers that its corpus has."""
        return self.role != "final"

    @property
    def guided(self) -> bool:
        return self.dev.guides is not None

    @property
    def sentences(self) -> list[Sentence]:
        """All parts in order, as the epoch loop numbers them."""
        return [sentence for part in self.parts for sentence in part.sentences]

    @property
    def guides(self) -> list[Sentence] | None:
        return [guide for part in self.parts for guide in part.guides or ()] if self.guided else None


class Trained(NamedTuple):
    """What a training gives: the model, and its learning curve."""

    annotator: Annotator
    curve: list[float]  # the dev score after each epoch


class Candidate(NamedTuple):
    """An entry of a k-best list."""

    sentence: Sentence
    score: float


class Judged(NamedTuple):
    """The best annotation, and for each of its words the margin over the best one that differs there."""

    sentence: Sentence
    margins: list[float]


class Annotator(ABC):
    """A trained model. It is read-only, so threads may share it.

    A transfer model needs `guides`, one for each sentence; a plain model takes None. The layers that a
    model predicts are never read from its input; the other fields and the origin are carried over.
    `foreign` says that the sentences come from a corpus in another guideline, so that layers which are
    normally input (a parser's tags) may belong to another tag set and need replacing.
    """

    candidate_count: ClassVar[int] = 16
    guided: bool  # whether it is a transfer model

    @abstractmethod
    def annotate(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Sentence]: ...

    @abstractmethod
    def candidates(
        self, sentences: Sentences, guides: Sentences | None, count: int, *, foreign: bool = False
    ) -> list[list[Candidate]]:
        """Up to `count` annotations of each sentence, best first."""

    @abstractmethod
    def score(self, sentences: Sentences, guides: Sentences | None = None) -> list[float]:
        """The model's score for the annotation that each sentence has."""

    @abstractmethod
    def judge(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Judged]:
        """`annotate`, with a finite, non-negative margin for each word."""

    @abstractmethod
    def state(self) -> State:
        """What `Task.restore` needs to give a model with exactly the same output."""

    def guides_for(self, sentences: Sentences, guides: Sentences | None) -> Sentences | None:
        """The guides, checked, for a transfer model; None for a plain one."""
        if not self.guided:
            return None
        if guides is None:
            raise UsageError("this model converts between guidelines, so it needs the source as a guide")
        check_guides(sentences, guides)
        return guides

    def unreadable(self, corpus: Sentences) -> tuple[str, ...]:
        """The input layers that, in this corpus as a whole, follow another guideline than the model's."""
        return ()

    def reestimate(
        self, sentences: Sentences, guides: Sentences, reverse: Annotator, weight: float, *, foreign: bool
    ) -> list[Sentence]:
        """Predict-self (Jiang et al. 2015, equation 3), by reranking the best candidates.

        Picks the y with the highest (1 - weight) * S(y | guide) + weight * S_reverse(guide | y).
        """
        chosen = []
        found = self.candidates(sentences, guides, self.candidate_count, foreign=foreign)
        for guide, candidates in zip(guides, found, strict=True):
            back = reverse.score([guide] * len(candidates), [each.sentence for each in candidates])
            totals = [(1 - weight) * c.score + weight * b for c, b in zip(candidates, back, strict=True)]
            chosen.append(candidates[totals.index(max(totals))].sentence)
        return chosen


@dataclass(frozen=True)
class SearchSpace:
    """What is worth trying for a task, given what one of its trainings costs."""

    target_weights: tuple[float, ...] = (2.0,)  # of the target beside a larger converted corpus; best first
    lambdas: tuple[float, ...] = (0.1, 0.2, 0.3, 0.4, 0.5)
    auto_rounds: int = 1  # the rounds that are known to improve the converter; `auto` runs them
    target_excess: float = 1.0  # the weighted target is at most about this many times the converted corpus


class Task(ABC):
    """Checks corpora, trains models with or without guides, and restores saved ones."""

    spec: ClassVar[TaskSpec]
    metric: ClassVar[str]  # the name of what `measure` gives, for people
    search: ClassVar[SearchSpace] = SearchSpace()
    hidden_on_dev: ClassVar[tuple[str, ...]] = ()  # layers that a model may read, but that most input lacks
    options: ClassVar[Mapping[str, str | int]] = {}  # the task's own settings, with their defaults
    guidable: ClassVar[bool] = True  # whether it has transfer models, which the papers' methods need

    @property
    def name(self) -> str:
        return self.spec.name

    @abstractmethod
    def check(self, sentences: Sentences) -> None:
        """Raise DataError unless the sentences can be trained on. Runs before any long work."""

    def check_layers(self, sentences: Sentences) -> None:
        """Raise DataError unless each sentence has the annotation that a converter reads."""
        self.check(sentences)

    def check_options(self, options: Mapping[str, str | int]) -> None:  # noqa: B027 - most tasks have none
        """Raise UsageError for a value out of range. Runs before any long work."""

    def transfer_settings(self, settings: Settings, source: Sentences) -> Settings:
        """The settings of a transfer model, which may borrow from the corpus that it will convert."""
        return settings

    def can_continue(self, model: Annotator, settings: Settings) -> bool:
        """Whether a plain model can be trained from the weights of this one."""
        return False

    @abstractmethod
    def train(self, data: TrainingData, settings: Settings, runtime: Runtime) -> Trained:
        """The same data and settings give the same model, whatever the runtime is."""

    def best_epoch(
        self, learner: Learner[Any], data: TrainingData, epochs: int, seed: int, runtime: Runtime
    ) -> Trained:
        """Train, and keep the snapshot that annotates dev best. Without dev, the last."""
        score = dev_scorer(self, data.dev, runtime) if data.dev.sentences else None
        return Trained(*run_epochs(learner, data.parts, score, runtime, epochs=epochs, seed=seed))

    @abstractmethod
    def restore(self, state: State) -> Annotator:
        """Raise ModelError for any state that is not safe to run."""

    def restore_as(self, state: State, *, guided: bool) -> Annotator:
        if state.kind == ENCODED and self.spec.with_encoder is not None:
            linear = self.restore(state.part("linear"))
            annotator: Annotator = self.spec.with_encoder().restore(linear, state)
        else:
            annotator = self.restore(state)
        if getattr(annotator, "guided", guided) != guided:
            raise state.damaged("the wrong kind of model")
        return annotator

    def measure(self, gold: Sentences, predicted: Sentences) -> float:
        """The percentage by which epochs and methods are chosen."""
        return self.spec.evaluate(gold, predicted)[self.spec.scorer(gold).metric]

    def annotate_dev(self, model: Annotator, dev: Part, runtime: Runtime) -> list[Sentence]:
        """What the model makes of dev, given only the input that it will have in use."""
        return runtime.batches(model.annotate, without(dev.sentences, self.hidden_on_dev), dev.guides)

    def beside_layers(self, sentence: Sentence) -> Hashable:
        """Whatever else of a sentence decides a training, such as its spacing."""
        return None

    def annotation(self, sentence: Sentence) -> Hashable:
        """The layers that the task predicts, for telling whether two annotations are the same."""
        return tuple(tuple(getattr(sentence, layer) or ()) for layer in self.spec.writes)

    def text(self, sentence: Sentence) -> Hashable:
        """What a sentence and its guide must have in common."""
        return tuple(sentence.words)


def check_guides(sentences: Sentences, guides: Sentences) -> None:
    if len(guides) != len(sentences):
        raise UsageError(f"{len(sentences)} sentences need as many guides, not {len(guides)}")
    for sentence, guide in zip(sentences, guides, strict=True):
        if len(guide.words) != len(sentence.words):
            raise guide.error("a guide must have the same words as its sentence; check the parallel corpus")


def without(sentences: Sentences, layers: Sequence[str]) -> Sentences:
    blank: dict[str, Any] = dict.fromkeys(layers)
    return [replace(sentence, **blank) for sentence in sentences] if layers else sentences


def dev_scorer(task: Task, dev: Part, runtime: Runtime) -> Callable[[Annotator], float]:
    return lambda model: task.measure(dev.sentences, task.annotate_dev(model, dev, runtime))
