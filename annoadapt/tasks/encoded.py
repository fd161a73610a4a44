"""What a task provides to use a pretrained encoder: a head whose scores join its linear model's."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from annoadapt.learning.encoder.weighting import best_weight
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import ENCODED, Annotator, Part, Task, TrainingData

if TYPE_CHECKING:
    from annoadapt.learning.encoder.training import TrainingConfig

A = TypeVar("A", bound=Annotator)

_MOST_SENTENCES = 1000


class WithEncoder(ABC):
    """Named in `TaskSpec.with_encoder`. The encoder reads `Task.text`: a tuple of words, or characters."""

    @abstractmethod
    def train(self, task: Task, linear: Any, data: TrainingData, course: TrainingConfig) -> Annotator:
        """Train a head on the data that gave `linear`, and weight the two on dev."""

    @abstractmethod
    def restore(self, linear: Any, state: State) -> Annotator:
        """From what `encoded_state` made."""


def weighing_part(data: TrainingData) -> Part | None:
    """As much of dev as one number needs. None for a model of guides, which may have trained on its dev."""
    if data.guiding or not data.dev.sentences:
        return None
    step = 1 + len(data.dev.sentences) // _MOST_SENTENCES
    return Part(data.dev.sentences[::step], data.dev.guides and data.dev.guides[::step])


def weighed(task: Task, data: TrainingData, model_with: Callable[[float], A], usual: float) -> A:
    """The model with the head's weight that annotates dev best, or else with the `usual` one."""
    if (dev := weighing_part(data)) is None:
        return model_with(usual)
    gold, guides = dev.sentences, dev.guides

    def measure(weight: float) -> float:
        return task.measure(gold, model_with(weight).annotate(gold, guides))

    return model_with(best_weight(measure, usual))


def encoded_state(linear: State, head: State, **weights: float) -> State:
    return State(ENCODED, weights, parts={"linear": linear, "head": head})
