"""The steps that convert spans, constituents and entities, each with its task's guided transfer model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from annoadapt.conversion.step import DecisionName, Draft, Scores, ScoreTerm, Step, table_scores
from annoadapt.corpus.notices import notice, quote
from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.scores.entities import comparable
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks import TASK_NAMES, get_spec, get_task
from annoadapt.tasks.ner.recogniser import Recogniser
from annoadapt.tasks.protocol import Annotator, Part, Settings, TrainingData
from annoadapt.tasks.spec import lazily

if TYPE_CHECKING:
    from typing_extensions import Self

_DEV_SENTENCES = 30  # on which the last of the best epochs is found; they are trained on too


def task_writing(layer: str) -> str:
    """The name of the first task that writes the layer."""
    return next(name for name in TASK_NAMES if layer in get_spec(name).writes)


@dataclass
class _SpanBatch:
    drafts: list[Draft]
    judge: bool


@dataclass(frozen=True)
class TransferStep(Step[_SpanBatch]):
    """Writes one layer with the transfer model of the task for that layer."""

    model: Any

    structured = True

    @classmethod
    def fit(
        cls,
        drafts: Sequence[Draft],
        revised: Sequence[Sentence],
        layers: Sequence[str],
        settings: Settings,
        runtime: Runtime,
    ) -> Self:
        task = get_task(task_writing(layers[0]))
        task.check(revised)
        settings = replace(settings, options=task.options)
        some = slice(None, None, len(revised) // _DEV_SENTENCES + 1)
        model = task.train(TrainingData([Part(revised)], Part(revised[some])), settings, runtime).annotator
        guides = [draft.guide for draft in drafts]
        if all(getattr(guide, layers[0]) is not None for guide in guides):
            data = TrainingData([Part(revised, guides)], Part(revised[some], guides[some]), model)
            model = task.train(data, task.transfer_settings(settings, guides), runtime).annotator
        return cls(model)

    @property
    def decisions(self) -> Sequence[DecisionName]:
        return [(self.writes[0], "")]

    def start(self, drafts: Sequence[Draft], terms: Sequence[ScoreTerm], judge: bool) -> _SpanBatch:
        return _SpanBatch(list(drafts), judge)

    def score(self, batch: _SpanBatch, decision: DecisionName) -> Scores:
        return table_scores(decision, (), np.zeros((0, 0)))

    def decode(self, batch: _SpanBatch, scores: Scores) -> None:
        self._annotate(batch, self.model)

    def _annotate(self, batch: _SpanBatch, model: Annotator) -> None:
        layer, sentences = self.writes[0], [draft.sentence for draft in batch.drafts]
        guides = [draft.guide for draft in batch.drafts] if model.guided else None
        if guides:
            get_task(task_writing(layer)).check_layers(guides)
        if batch.judge:
            results = [(each, {layer: margins}) for each, margins in model.judge(sentences, guides)]
        else:
            results = [(each, {}) for each in model.annotate(sentences, guides)]
        batch.drafts = [
            draft._replace(
                sentence=replace(draft.sentence, **{layer: getattr(result, layer)}),
                margins=draft.margins | margins,
            )
            for draft, (result, margins) in zip(batch.drafts, results, strict=True)
        ]

    def finish(self, batch: _SpanBatch) -> list[Draft]:
        return batch.drafts

    def state(self) -> State:
        return State("task", {"layers": list(self.writes)}, parts={"model": self.model.state()})

    @classmethod
    def restore(cls, state: State) -> Self:
        if tuple(state.strings("layers")) != cls.writes:
            raise state.damaged("no valid layers")
        return cls(get_task(task_writing(cls.writes[0])).restore(state.part("model")))


class BracketStep(TransferStep):
    """Converts constituents. The parser scores its actions while it searches, so terms find no candidates."""

    reads = ("tags",)
    writes = ("brackets",)


@dataclass(frozen=True)
class EntityStep(TransferStep):
    """Converts entities, but for those with a label that no revised sentence had.

    Its scores are for each word's BIOES tag. They start at 0, since the search adds the model's own.
    """

    model: Recogniser | None  # None if no revised sentence has an entity
    known: frozenset[str] = frozenset()  # the old labels in the revised sentences

    writes = ("entities",)
    with_encoder = lazily("annoadapt.conversion.encoder", "EntitiesWithEncoder")

    @classmethod
    def fit(
        cls,
        drafts: Sequence[Draft],
        revised: Sequence[Sentence],
        layers: Sequence[str],
        settings: Settings,
        runtime: Runtime,
    ) -> Self:
        step = super().fit(drafts, revised, layers, settings, runtime) if _labels(revised) else cls(None)
        return replace(step, known=_labels([draft.guide for draft in drafts]))

    def score(self, batch: _SpanBatch, decision: DecisionName) -> Scores:
        names = self.model.tags.names if self.model else []
        words = sum(len(draft.sentence.words) for draft in batch.drafts)
        return table_scores(decision, names, np.zeros((words, len(names)), np.float32))

    def decode(self, batch: _SpanBatch, scores: Scores) -> None:
        if self.model is None:
            batch.drafts = [
                each._replace(sentence=replace(each.sentence, entities=[])) for each in batch.drafts
            ]
        elif scores.scores.any():  # without the gate, which would hide words from the terms
            added = scores.scores.astype(np.float32)
            self._annotate(batch, replace(self.model, bonus=lambda *_: added, gate=None))
        else:
            self._annotate(batch, self.model)

    def finish(self, batch: _SpanBatch) -> list[Draft]:
        return list(map(self._with_unknown, batch.drafts))

    def _with_unknown(self, draft: Draft) -> Draft:
        """Nothing says that the guideline changed them, so they stay, as doubtful as can be."""
        kept = [each for each in draft.guide.entities or () if each.label not in self.known]
        if not kept:
            return draft
        words = {word for _, start, end in kept for word in range(start, end)}
        others = [each for each in draft.sentence.entities or () if words.isdisjoint(range(*each[1:]))]
        margins = dict(draft.margins)
        if "entities" in margins:
            margins["entities"] = [0.0 if n in words else each for n, each in enumerate(margins["entities"])]
        entities = sorted([*kept, *others], key=lambda each: each.start)
        return draft._replace(sentence=replace(draft.sentence, entities=entities), margins=margins)

    def state(self) -> State:
        parts = {} if self.model is None else {"model": super().state()}
        return State("entities", {"known": sorted(self.known)}, parts=parts)

    @classmethod
    def restore(cls, state: State) -> Self:
        step = super().restore(state.parts["model"]) if "model" in state.parts else cls(None)
        if not isinstance(step.model, Recogniser | None):
            raise state.damaged("no recogniser of entities")
        return replace(step, known=frozenset(state.strings("known")))


def entity_scores(gold: Sequence[Sentence], predicted: Sequence[Sentence]) -> tuple[float, float]:
    """F1, and the share of sentences with all entities right. The two sides may be cut differently."""
    sides = [
        [set(side) for side in comparable([wanted], [replace(found, entities=found.entities or [])])]
        for wanted, found in zip(gold, predicted, strict=True)
        if wanted.entities is not None
    ]
    right, total = sum(len(a & b) for a, b in sides), sum(len(a) + len(b) for a, b in sides)
    whole = 100 * sum(a == b for a, b in sides) / len(sides) if sides else 100.0
    return 200 * right / total if total else 100.0, whole


def notice_unknown_labels(old: Sequence[Sentence], versions: Sequence[Sentence]) -> None:
    """`versions` are the revised sentences in the old guideline."""
    if unknown := sorted(_labels(old) - _labels(versions)):
        notice(
            f"no revised sentence had an entity labelled {', '.join(map(quote, unknown[:10]))}, so those are "
            "kept as they were; revise some sentences that have them"
        )


def _labels(sentences: Sequence[Sentence]) -> frozenset[str]:
    return frozenset(entity.label for sentence in sentences for entity in sentence.entities or ())
