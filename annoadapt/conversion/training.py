"""Trains the links of a chain, and keeps each in a work folder so that a killed run can resume."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeVar

from annoadapt._version import VERSION
from annoadapt.conversion.encoder.step import EncodedStep, EncoderScorer, SavedHead
from annoadapt.conversion.head_children import lacks_heads
from annoadapt.conversion.pipeline import HEAD_CHILDREN, KINDS, Pipeline
from annoadapt.conversion.step import Draft, Step
from annoadapt.conversion.tokens.edits import TokenEdits, lesson_of
from annoadapt.conversion.tokens.step import Retokeniser
from annoadapt.corpus.layers import LAYER_NAMES, digest
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError, ModelError
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.model_file import load_model, save_model
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import Settings

if TYPE_CHECKING:
    from annoadapt.learning.encoder.vectors import Encoder


class Savable(Protocol):
    def state(self) -> State: ...


Learned = TypeVar("Learned", bound=Savable)

MULTIWORDS = "multiword tokens"


class Pair(NamedTuple):
    """One sentence in both guidelines."""

    old: Sentence
    revised: Sentence
    lesson: TokenEdits
    digest: str
    lacks: frozenset[str] = frozenset()  # layers, or MULTIWORDS, that an editor dropped from the revision

    @property
    def differs(self) -> bool:
        recut = (
            self.old.words != self.revised.words
            or self.lesson.line.surface.tokens != self.lesson.draft.tokens
        )
        return recut or any(_changes(self, name) for name in LAYER_NAMES)


def pair_of(old: Sentence, revised: Sentence) -> Pair:
    lesson = lesson_of(old, revised)
    return Pair(
        old, revised, lesson, repr((digest([old, revised]), lesson.line.surface, lesson.draft.tokens))
    )


@dataclass(frozen=True)
class PipelineTrainer:
    settings: Settings
    runtime: Runtime
    folder: Path | None = None
    encoder: Encoder | None = None

    def __post_init__(self) -> None:
        try:
            if self.folder is not None:
                self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise DataError(f"cannot make this work folder: {error.strerror}", str(self.folder)) from None

    def learn_tokens(self, title: str, pairs: Sequence[Pair]) -> Retokeniser:
        pairs = [pair for pair in pairs if MULTIWORDS not in pair.lacks]
        lessons = [pair.lesson for pair in pairs]
        return self.kept(
            f"{title}, tokens",
            pairs,
            (),
            lambda: Retokeniser.learn(lessons, self.settings.seed),
            Retokeniser.restore,
        )

    def learn_chain(
        self, title: str, pairs: Sequence[Pair], layers: Collection[str], tokens: Retokeniser
    ) -> Pipeline:
        """A layer that never changes in the pairs gets no model, and so is copied."""
        drafts = [pair.lesson.draft for pair in pairs]
        changing = [name for name in layers if any(_changes(pair, name) for pair in pairs)]
        steps: dict[str, Step] = {}
        previous: Step | None = None
        if "heads" in changing and any(lacks_heads(draft.guide) for draft in drafts):
            data = drafts, [pair.revised for pair in pairs]
            previous = steps[HEAD_CHILDREN] = self._learn_step(
                f"{title}, head children", HEAD_CHILDREN, pairs, changing, (), *data
            )
        for name, kind in KINDS.items():
            own = [layer for layer in kind.layers if layer in changing]
            usable = [
                number
                for number, pair in enumerate(pairs)
                if not kind.whole or all(getattr(pair.revised, layer) is not None for layer in own)
            ]
            if own and usable:
                drafts = previous.apply(drafts) if previous else drafts
                data = [drafts[n] for n in usable], [pairs[n].revised for n in usable]
                previous = steps[name] = self._learn_step(
                    f"{title}, {name}", name, pairs, changing, own, *data
                )
        return Pipeline(tokens, steps)

    def apply(
        self, title: str, chain: Pipeline, sentences: Sequence[Sentence], *, judge: bool = False
    ) -> list[Draft]:
        with self.runtime.progress(title, len(sentences)) as advance:

            def convert(batch: Sequence[Sentence], _: object) -> list[Draft]:
                drafts = chain.apply(batch, judge=judge)
                advance(len(batch))
                return drafts

            return self.runtime.batches(convert, sentences)

    def _learn_step(
        self,
        title: str,
        name: str,
        pairs: Sequence[Pair],
        changing: Collection[str],
        own: Sequence[str],
        drafts: Sequence[Draft],
        revised: Sequence[Sentence],
    ) -> Step:
        def learn() -> Step:
            return KINDS[name].learn(drafts, revised, own, self.settings, self.runtime.titled(title))

        return self.kept(title, pairs, (name, *sorted(changing)), learn, KINDS[name].restore)

    def kept(
        self,
        title: str,
        pairs: Sequence[Pair],
        what: tuple[str, ...],
        learn: Callable[[], Learned],
        restore: Callable[[State], Learned],
    ) -> Learned:
        """A file is named after all that decides its content, so a stale one is never found."""
        self.runtime.check()
        if self.folder is None:
            return learn()
        inputs = repr((VERSION, self.settings, what, [pair.digest for pair in pairs]))
        path = self.folder / f"{hashlib.sha256(inputs.encode()).hexdigest()[:32]}.stage"
        logger = logging.getLogger("annoadapt")
        if path.exists():
            try:
                found = restore(load_model(path)[0])
            except ModelError:
                logger.warning("%s is damaged; training it again", path)
            else:
                logger.info("finished models are taken from the work folder")
                return found
        learned = learn()
        save_model(path, learned.state(), {"stage": title})
        return learned


def _changes(pair: Pair, layer: str) -> bool:
    before, after = getattr(pair.lesson.draft.guide, layer), getattr(pair.revised, layer)
    if layer in pair.lacks:
        return False
    return (before is None) != (after is None) or list(before or ()) != list(after or ())


# Adds heads to chains that have been learned, and weights them on the held-out sentences.


Training = tuple[str, Sequence[Pair]]  # a title, and what was learned from
Measure = Callable[
    [Sequence[str], Sequence[Draft]], float
]  # how right these layers of the held-out drafts are

_USUAL_WEIGHT = 0.5  # the linear steps know more about a conversion than a head does


def advise(
    chains: Sequence[Pipeline],
    trainings: Sequence[Training],
    olds: Sequence[Sequence[Sentence]],
    measure: Measure,
    workshop: PipelineTrainer,
) -> list[Pipeline]:
    """The first chain learned from all pairs; each other is a fold's, with its held-out sentences in `olds`.

    The folds' heads are there anyway, so the first chain averages them with its own.
    """
    chains, used = list(chains), False
    for name in chains[0].steps:
        if (make_adviser := KINDS[name].adviser) is None:
            continue
        adviser = make_adviser()
        learn = partial(_learn_head, name, adviser, workshop)
        first, *others = workshop.runtime.map(learn, zip(chains, trainings, strict=True))
        if first is not None:
            heads = [[first, *filter(None, others)], *([head] if head else [] for head in others)]
            chains, used = _weighted(chains, heads, name, adviser, olds, measure), True
    if not used:
        notice("the encoder helps with tags, FEATS, dependency trees and entities, but none of these changes")
    return chains


def _weighted(
    chains: Sequence[Pipeline],
    heads: Sequence[list[SavedHead]],
    name: str,
    adviser: EncoderScorer,
    olds: Sequence[Sequence[Sentence]],
    measure: Measure,
) -> list[Pipeline]:
    from annoadapt.learning.encoder.weighting import best_weight

    def advised(weight: float) -> list[Pipeline]:
        return [_with_heads(*each, name, adviser, weight) for each in zip(chains, heads, strict=True)]

    inputs = [_before(name, chain).apply(old) for chain, old in zip(chains[1:], olds, strict=True)]

    def score(weight: float) -> float:
        drafts: list[Draft] = []
        for chain, given in zip(advised(weight)[1:], inputs, strict=True):
            drafts += chain.steps[name].apply(given) if name in chain.steps else given
        return measure(KINDS[name].layers, drafts)

    return advised(best_weight(score, _USUAL_WEIGHT))


def advise_alike(
    chain: Pipeline, training: Training, earlier: Pipeline, workshop: PipelineTrainer
) -> Pipeline:
    """For a later round, which has no held-out sentences: new heads with the weights of `earlier`."""
    for name, step in earlier.steps.items():
        if isinstance(step, EncodedStep) and (
            head := _learn_head(name, step.adviser, workshop, (chain, training))
        ):
            chain = _with_heads(chain, [head], name, step.adviser, step.weight)
    return chain


def _learn_head(
    name: str, adviser: EncoderScorer, workshop: PipelineTrainer, job: tuple[Pipeline, Training]
) -> SavedHead | None:
    from annoadapt.learning.encoder.training import TrainingConfig

    chain, (title, pairs) = job
    linear, encoder, title = chain.steps.get(name), workshop.encoder, f"{title}, {name}"
    if linear is None or encoder is None or not adviser.helps(linear, [pair.revised for pair in pairs]):
        return None
    course = TrainingConfig(
        encoder, workshop.runtime.titled(title), workshop.settings.seed, workshop.settings.epochs
    )
    drafts = [pair.lesson.draft for pair in pairs]
    if HEAD_CHILDREN in chain.steps:
        drafts = chain.steps[HEAD_CHILDREN].apply(drafts)
    guides, revised = [draft.guide for draft in drafts], [pair.revised for pair in pairs]
    what = (name, repr(encoder), *linear.state().fields.get("layers", ()))
    return workshop.kept(
        title, pairs, what, partial(adviser.learn, linear, guides, revised, course), adviser.restore
    )


def _with_heads(
    chain: Pipeline, heads: list[SavedHead], name: str, adviser: EncoderScorer, weight: float
) -> Pipeline:
    if not (heads and weight):
        return chain
    return replace(chain, steps=chain.steps | {name: EncodedStep(adviser, chain.steps[name], heads, weight)})


def _before(name: str, chain: Pipeline) -> Pipeline:
    names = list(KINDS)[: list(KINDS).index(name)]
    return replace(chain, steps={each: step for each, step in chain.steps.items() if each in names})
