"""A step with the heads that advise it. Only the advisers themselves import torch."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from annoadapt.conversion.step import Draft, Step
from annoadapt.corpus.sentence import Sentence
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import ENCODED

if TYPE_CHECKING:
    from annoadapt.learning.encoder.training import TrainingConfig


class SavedHead(Protocol):
    def state(self) -> State: ...


class EncoderScorer(ABC):
    """How one kind of step uses an encoder. A head reads words and guides, never an earlier step's output."""

    @abstractmethod
    def helps(self, linear: Any, revised: Sequence[Sentence]) -> bool:
        """Whether a head has anything to learn."""

    @abstractmethod
    def learn(
        self, linear: Any, guides: Sequence[Sentence], revised: Sequence[Sentence], course: TrainingConfig
    ) -> SavedHead:
        """Each guide has the words of its revised sentence."""

    @abstractmethod
    def restore(self, state: State) -> SavedHead: ...

    @abstractmethod
    def apply(self, step: EncodedStep, drafts: Sequence[Draft], judge: bool) -> list[Draft]: ...


@dataclass(frozen=True)
class EncodedStep(Step):
    adviser: EncoderScorer
    linear: Any
    heads: Sequence[Any]  # their log-probabilities are averaged
    weight: float  # of that average, beside 1 for the linear step's

    def apply(self, drafts: Sequence[Draft], *, judge: bool = False) -> list[Draft]:
        return self.adviser.apply(self, drafts, judge)

    def state(self) -> State:
        heads = {f"head{number}": head.state() for number, head in enumerate(self.heads)}
        return State(ENCODED, {"weight": self.weight}, parts={"linear": self.linear.state(), **heads})

    @classmethod
    def restore(cls, adviser: EncoderScorer, linear: Step, state: State) -> EncodedStep:
        from annoadapt.learning.encoder.weighting import restore_weight

        heads = [adviser.restore(state.part(f"head{n}")) for n in range(max(1, len(state.parts) - 1))]
        return cls(adviser, linear, heads, restore_weight(state))
