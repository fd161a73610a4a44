"""How a task or a conversion step uses a pretrained encoder: a head whose scores join the linear model's."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from annoadapt.learning.encoder.weighting import best_weight, restore_weight
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import ENCODED, Part, Task, TrainingData

if TYPE_CHECKING:
    from annoadapt.learning.encoder.training import TrainingConfig

_MOST_SENTENCES = 1000  # of dev; enough to choose one number


class WithEncoder(ABC):
    """Named by a task or step as `with_encoder`. The encoder reads a tuple of words, or characters."""

    usual_weight: ClassVar[float]  # of a head's log-probabilities, in the linear model's units

    @abstractmethod
    def train_head(self, linear: Any, parts: Sequence[Part], config: TrainingConfig) -> Any:
        """A head for the data that gave `linear`. It has a `state`."""

    @abstractmethod
    def restore_head(self, linear: Any, state: State) -> Any: ...

    @abstractmethod
    def combine(self, linear: Any, heads: Sequence[Any], weight: float) -> Any:
        """A task's `Annotator`, or a step's `ScoreTerm`, with the mean of the heads' scores."""

    def helps(self, linear: Any, parts: Sequence[Part]) -> bool:
        """Whether a head has anything to learn."""
        return True

    def train(self, task: Task, linear: Any, data: TrainingData, config: TrainingConfig) -> Any:
        """The combined model, with the head's weight that annotates dev best."""
        head = self.train_head(linear, data.parts, config)
        if data.guiding or not data.dev.sentences:  # a model of guides may have trained on its dev
            return self.combine(linear, [head], self.usual_weight)
        step = 1 + len(data.dev.sentences) // _MOST_SENTENCES
        dev = Part(data.dev.sentences[::step], data.dev.guides and data.dev.guides[::step])
        return self.tuned(task, linear, head, dev)

    def tuned(self, task: Task, linear: Any, head: Any, dev: Part) -> Any:
        weight = best_weight(self.dev_scorer(task, linear, head, dev), self.usual_weight)
        return self.combine(linear, [head], weight)

    def dev_scorer(self, task: Task, linear: Any, head: Any, dev: Part) -> Callable[[float], float]:
        """The score on dev as a function of the head's weight."""
        gold, guides = dev.sentences, dev.guides
        return lambda weight: task.measure(gold, self.combine(linear, [head], weight).annotate(gold, guides))

    def restore(self, linear: Any, state: State) -> Any:
        """From what `encoded_state` made."""
        return self.combine(linear, [self.restore_head(linear, state.part("head"))], restore_weight(state))


def encoded_state(linear: State, head: State, **weights: float) -> State:
    return State(ENCODED, weights, parts={"linear": linear, "head": head})
