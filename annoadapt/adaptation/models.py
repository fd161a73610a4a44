"""The models of Jiang et al. (2015) that consist of two: the converter with predict-self, and the cascade."""

from __future__ import annotations

from dataclasses import dataclass

from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.corpus.sentence import Sentence
from annoadapt.storage.state import State
from annoadapt.tasks.folding import restore_model
from annoadapt.tasks.protocol import Annotator, Candidate, Judged, Sentences, Task, without


@dataclass(frozen=True, eq=False)
class Transfer:
    """A converter: the transfer model, the reverse model, and λ, the weight of predict-self re-estimation.

    best y = argmax (1 - λ) * S_forward(y | guide) + λ * S_reverse(guide | y)
    """

    forward: Annotator
    reverse: Annotator | None = None
    reverse_weight: float = 0.0

    def convert(self, sentences: Sentences, guides: Sentences | None = None) -> list[Sentence]:
        """Source-guideline sentences in the target guideline. Without `guides`, each is its own."""
        return self.annotate(sentences, sentences if guides is None else guides, foreign=True)

    def annotate(
        self, sentences: Sentences, guides: Sentences | None, *, foreign: bool = False
    ) -> list[Sentence]:
        if self.reverse is None or guides is None or not self.reverse_weight:
            return self.forward.annotate(sentences, guides, foreign=foreign)
        return self.forward.reestimate(sentences, guides, self.reverse, self.reverse_weight, foreign=foreign)

    def convert_back(self, converted: Sentences) -> list[Sentence]:
        assert self.reverse is not None
        return self.reverse.annotate(converted, converted, foreign=True)

    def state(self) -> State:
        assert self.reverse is not None
        parts = {"forward": self.forward.state(), "reverse": self.reverse.state()}
        return State("conversion", {"reverse_weight": float(self.reverse_weight)}, parts=parts)

    @classmethod
    def restore(cls, task: Task, state: State) -> Transfer:
        weight = state.number("reverse_weight", float, 0, 1)
        forward, reverse = (
            restore_model(task, state.part(name), guided=True) for name in ("forward", "reverse")
        )
        return cls(forward, reverse, weight)


@dataclass(frozen=True)
class Cascade(Annotator):
    """Model 1: a source model whose output guides a transfer model. It is used like a plain model."""

    source: Annotator
    transfer: Annotator
    hidden: tuple[str, ...] = ()  # layers of the target's that the source model would misread
    guided = False

    def _guides(self, sentences: Sentences) -> list[Sentence]:
        return self.source.annotate(without(sentences, self.hidden), foreign=True)

    def annotate(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Sentence]:
        return self.transfer.annotate(sentences, self._guides(sentences), foreign=foreign)

    def candidates(
        self, sentences: Sentences, guides: Sentences | None, count: int, *, foreign: bool = False
    ) -> list[list[Candidate]]:
        return self.transfer.candidates(sentences, self._guides(sentences), count, foreign=foreign)

    def score(self, sentences: Sentences, guides: Sentences | None = None) -> list[float]:
        return self.transfer.score(sentences, self._guides(sentences))

    def judge(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Judged]:
        return self.transfer.judge(sentences, self._guides(sentences), foreign=foreign)

    def state(self) -> State:
        parts = {"source": self.source.state(), "transfer": self.transfer.state()}
        return State("cascade", {"hidden": list(self.hidden)}, parts=parts)


def stages(model: Annotator) -> list[Annotator]:
    """The models that run in turn. A cascade's source may be a cascade."""
    return [*stages(model.source), model.transfer] if isinstance(model, Cascade) else [model]


def restore_annotator(task: Task, state: State) -> Annotator:
    """A model that needs no guides."""
    if state.kind != "cascade":
        return restore_model(task, state, guided=False)
    source, transfer = state.part("source"), state.part("transfer")
    hidden = tuple(state.strings("hidden")) if "hidden" in state.fields else ()  # format 1 lacks it
    if not set(hidden) <= set(LAYER_NAMES):
        raise state.damaged("an unknown layer")
    return Cascade(restore_annotator(task, source), restore_model(task, transfer, guided=True), hidden)
