"""A conversion as a pipeline: the tokens first, and then a step for each group of layers."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from annoadapt.conversion.changes.constraints import NO_CONSTRAINTS
from annoadapt.conversion.changes.step import ChangeFilter
from annoadapt.conversion.columns import ColumnStep
from annoadapt.conversion.fixed import FixedValues, with_fixed
from annoadapt.conversion.graph import GraphStep
from annoadapt.conversion.head_children import HeadChildStep
from annoadapt.conversion.misc import MiscStep
from annoadapt.conversion.rules import ConversionRules
from annoadapt.conversion.spans import BracketStep, EntityStep
from annoadapt.conversion.step import Draft, ScoreTerm, Step
from annoadapt.conversion.tokens.step import Retokeniser
from annoadapt.conversion.trees.step import TreeStep
from annoadapt.corpus.editing import edited
from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.corpus.sentence import Sentence
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import ENCODED

if TYPE_CHECKING:
    from annoadapt.tasks.encoded import WithEncoder

HEAD_CHILDREN, CHANGES = "constituents", "changes"
# In the order in which they run, by the names under which they are saved.
STEPS: dict[str, type[Step[Any]]] = {
    HEAD_CHILDREN: HeadChildStep,
    "columns": ColumnStep,
    "trees": TreeStep,
    CHANGES: ChangeFilter,  # added by cross-validation, which calibrates it
    "brackets": BracketStep,
    "entities": EntityStep,
    "graph": GraphStep,
    "misc": MiscStep,
}


class EncoderHeads(NamedTuple):
    """The heads on a pretrained encoder whose mean log-probabilities are a term of one step's scores."""

    support: WithEncoder
    heads: Sequence[Any]
    weight: float  # beside 1 for the step's own


@dataclass(frozen=True)
class Pipeline:
    """The fitted steps that take old sentences to drafts in the new guideline."""

    tokens: Retokeniser
    steps: dict[str, Step[Any]]
    copied: tuple[str, ...] = ()  # layers that a step converts, but no better than they were
    encoded: dict[str, EncoderHeads] = field(default_factory=dict)  # by step
    rules: ConversionRules = field(default_factory=ConversionRules)

    def apply(
        self, sentences: Sequence[Sentence], terms: Sequence[ScoreTerm] = (), *, judge: bool = False
    ) -> list[Draft]:
        """Convert old sentences, with `terms` added to every step's scores. `judge` asks for margins."""
        drafts = self.rules.start(self.tokens.apply(sentences))
        step = self.steps.get(CHANGES)
        constraints = step.constraints if isinstance(step, ChangeFilter) else NO_CONSTRAINTS
        return self.rules.finish(self.annotate(drafts, terms, judge=judge), constraints)

    def annotate(
        self, drafts: Sequence[Draft], terms: Sequence[ScoreTerm] = (), *, judge: bool = False
    ) -> list[Draft]:
        """The steps of `apply`, for drafts that have their new words."""
        if any(draft.fixed for draft in drafts):
            terms = [*terms, FixedValues()]
        for name, step in self.steps.items():
            own = self.encoded.get(name)
            encoder = [own.support.combine(step, own.heads, own.weight)] if own else []
            filtered = CHANGES in self.steps and name in steps_before(CHANGES)
            drafts = step.apply(drafts, [*encoder, *terms], judge=judge or filtered)
            copied = self.copied if name == CHANGES else ()  # the later steps follow what is written
            drafts = [with_fixed(with_copied(draft, copied)) for draft in drafts]
        return [with_fixed(with_copied(draft, self.copied)) for draft in drafts]

    def only(self, names: Collection[str]) -> Pipeline:
        """The pipeline without its other steps."""
        return replace(self, steps={name: step for name, step in self.steps.items() if name in names})

    def with_step(self, name: str, step: Step[Any]) -> Pipeline:
        steps = self.steps | {name: step}
        return replace(self, steps={each: steps[each] for each in STEPS if each in steps})

    def state(self) -> State:
        parts = {"tokens": self.tokens.state(), **{name: step.state() for name, step in self.steps.items()}}
        for name, own in self.encoded.items():
            heads = {f"head{number}": head.state() for number, head in enumerate(own.heads)}
            parts[name] = State(ENCODED, {"weight": own.weight}, parts={"linear": parts[name], **heads})
        parts |= {"rules": self.rules.state()} if self.rules else {}
        return State("chain", {"copied": list(self.copied)}, parts=parts)

    @classmethod
    def restore(cls, state: State) -> Pipeline:
        copied = tuple(state.strings("copied"))
        if not (set(copied) <= {*LAYER_NAMES, "deps"} and set(state.parts) <= {"tokens", "rules", *STEPS}):
            raise state.damaged("a step or layer that this release does not know")
        rules = ConversionRules.restore(state.parts["rules"]) if "rules" in state.parts else ConversionRules()
        pipeline = cls(Retokeniser.restore(state.part("tokens")), {}, copied, rules=rules)
        for name, kind in STEPS.items():
            if (part := state.parts.get(name)) and part.kind == ENCODED and kind.with_encoder:
                from annoadapt.learning.encoder.weighting import restore_weight

                step = pipeline.steps[name] = kind.restore(part.part("linear"))
                support, count = kind.with_encoder(), max(1, len(part.parts) - 1)
                heads = [support.restore_head(step, part.part(f"head{n}")) for n in range(count)]
                pipeline.encoded[name] = EncoderHeads(support, heads, restore_weight(part))
            elif part:
                pipeline.steps[name] = kind.restore(part)
        return pipeline


def steps_before(name: str) -> list[str]:
    """The names of the steps that run earlier."""
    return list(STEPS)[: list(STEPS).index(name)]


def steps_after(name: str) -> list[str]:
    """The names of the steps that run later."""
    return list(STEPS)[list(STEPS).index(name) + 1 :]


def with_copied(draft: Draft, layers: Collection[str]) -> Draft:
    """The draft with these layers as its guide has them."""
    old = {name: value for name in layers if (value := getattr(draft.guide, name)) is not None}
    if not old:
        return draft
    margins = {name: each for name, each in draft.margins.items() if name not in old}
    deps = old.pop("deps", None)  # no field, and it would move with the tree
    sentence = replace(draft.sentence, **old)
    return draft._replace(sentence=edited(sentence, deps=deps) if deps else sentence, margins=margins)
