"""Entities as a step: the transfer model of `ner`, kept away from labels that it has never met."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from annoadapt.conversion.step import Draft, Step
from annoadapt.conversion.task_step import TaskStep, learn_by_task
from annoadapt.corpus.notices import notice, quote
from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.scores.entities import by_character
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import Settings


@dataclass(frozen=True)
class EntityStep(Step):
    transfer: TaskStep | None  # None if no revised sentence has an entity
    known: frozenset[str]  # the old labels in the revised sentences

    def apply(self, drafts: Sequence[Draft], *, judge: bool = False) -> list[Draft]:
        if self.transfer is None:
            found = [draft._replace(sentence=replace(draft.sentence, entities=[])) for draft in drafts]
        else:
            found = self.transfer.apply(drafts, judge=judge)
        return list(map(self._with_unknown, found))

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
        parts = {} if self.transfer is None else {"model": self.transfer.state()}
        return State("entities", {"known": sorted(self.known)}, parts=parts)

    @classmethod
    def restore(cls, state: State) -> EntityStep:
        model = TaskStep.restore(state.parts["model"]) if "model" in state.parts else None
        if model is not None and model.layers != ("entities",):
            raise state.damaged("no valid layers")
        return cls(model, frozenset(state.strings("known")))


def learn_entities(
    drafts: Sequence[Draft],
    revised: Sequence[Sentence],
    layers: Sequence[str],
    settings: Settings,
    runtime: Runtime,
) -> EntityStep:
    model = learn_by_task(drafts, revised, layers, settings, runtime) if _labels(revised) else None
    return EntityStep(model, _labels([draft.guide for draft in drafts]))


def entity_scores(gold: Sequence[Sentence], predicted: Sequence[Sentence]) -> tuple[float, float]:
    """F1, and the share of sentences with all entities right. The two sides may be cut differently."""
    sides = [
        [set(by_character([each])) if each.entities else set() for each in pair]
        for pair in zip(gold, predicted, strict=True)
        if pair[0].entities is not None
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
