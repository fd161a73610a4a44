"""The conversion itself: tokens first, and then a step for each group of layers."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from annoadapt.conversion.columns import ColumnStep, learn_columns
from annoadapt.conversion.encoder.step import EncodedStep, EncoderScorer
from annoadapt.conversion.head_children import HeadStep, learn_heads
from annoadapt.conversion.spans import EntityStep, learn_entities
from annoadapt.conversion.step import Draft, Step
from annoadapt.conversion.task_step import TaskStep, learn_by_task
from annoadapt.conversion.tokens.step import Retokeniser
from annoadapt.conversion.trees.step import TreeStep
from annoadapt.conversion.trees.training import learn_trees
from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import ENCODED, Settings
from annoadapt.tasks.spec import lazily


class StepSpec(NamedTuple):
    layers: tuple[str, ...]
    learn: Callable[[Sequence[Draft], Sequence[Sentence], Sequence[str], Settings, Runtime], Step]
    restore: Callable[[State], Step]
    whole: bool  # its layers are one structure: learned from sentences that have them all, and judged as one
    adviser: Callable[[], EncoderScorer] | None = None  # how it uses an encoder


HEAD_CHILDREN = "constituents"
# In the order in which they run. Each reads what those before it wrote.
KINDS = {
    HEAD_CHILDREN: StepSpec((), learn_heads, HeadStep.restore, False),  # it writes only the guide
    "columns": StepSpec(
        ("tags", "other_tags", "feats", "lemmas"),
        learn_columns,
        ColumnStep.restore,
        False,
        lazily("annoadapt.conversion.encoder.scorers", "ColumnAdviser"),
    ),
    "trees": StepSpec(
        ("heads", "labels"),
        learn_trees,
        TreeStep.restore,
        True,
        lazily("annoadapt.conversion.encoder.scorers", "TreeAdviser"),
    ),
    "brackets": StepSpec(("brackets",), learn_by_task, TaskStep.restore, True),
    "entities": StepSpec(
        ("entities",),
        learn_entities,
        EntityStep.restore,
        True,
        lazily("annoadapt.conversion.encoder.scorers", "EntityAdviser"),
    ),
}


@dataclass(frozen=True)
class Pipeline:
    tokens: Retokeniser
    steps: dict[str, Step]
    copied: tuple[str, ...] = ()  # layers that a step converts, but no better than they were

    def apply(self, sentences: Sequence[Sentence], *, judge: bool = False) -> list[Draft]:
        return self.annotate(self.tokens.apply(sentences), judge=judge)

    def annotate(self, drafts: Sequence[Draft], *, judge: bool = False) -> list[Draft]:
        """For drafts that have their new words."""
        for step in self.steps.values():
            drafts = step.apply(drafts, judge=judge)
        return [with_copied(draft, self.copied) for draft in drafts]

    def state(self) -> State:
        parts = {name: step.state() for name, step in self.steps.items()}
        return State("chain", {"copied": list(self.copied)}, parts={"tokens": self.tokens.state(), **parts})

    @classmethod
    def restore(cls, state: State) -> Pipeline:
        copied = tuple(state.strings("copied"))
        if not (set(copied) <= set(LAYER_NAMES) and set(state.parts) <= {"tokens", *KINDS}):
            raise state.damaged("a step or layer that this release does not know")
        steps = {
            name: _restore_step(kind, state.parts[name])
            for name, kind in KINDS.items()
            if name in state.parts
        }
        return cls(Retokeniser.restore(state.part("tokens")), steps, copied)


def _restore_step(kind: StepSpec, state: State) -> Step:
    if state.kind == ENCODED and kind.adviser is not None:
        return EncodedStep.restore(kind.adviser(), kind.restore(state.part("linear")), state)
    return kind.restore(state)


def with_copied(draft: Draft, layers: Collection[str]) -> Draft:
    """The draft with these layers as its guide has them."""
    old = {name: value for name in layers if (value := getattr(draft.guide, name)) is not None}
    if not old:
        return draft
    margins = {name: each for name, each in draft.margins.items() if name not in old}
    return draft._replace(sentence=replace(draft.sentence, **old), margins=margins)
