"""Runs the trainings of an adaptation, and keeps each in a work folder so that a killed run can resume."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from annoadapt.corpus.layers import digest
from annoadapt.learning.runtime import Runtime
from annoadapt.learning.stage_cache import StageCache
from annoadapt.storage.model_file import dump_model
from annoadapt.storage.state import State
from annoadapt.tasks.folding import Folded, Folding
from annoadapt.tasks.protocol import (
    ENCODED,
    Annotator,
    Part,
    Sentences,
    Settings,
    Task,
    Trained,
    TrainingData,
    dev_scorer,
    without,
)

if TYPE_CHECKING:
    from annoadapt.learning.encoder.vectors import Encoder, Units

logger = logging.getLogger("annoadapt")


class Stage(NamedTuple):
    """One finished training of an adaptation."""

    annotator: Annotator
    score: float  # on dev, of the finished model: compiling it may have moved the best epoch's score a little
    curve: tuple[float, ...]


@dataclass(frozen=True)
class Trainer:
    """Trains one task's models through the stage cache, with the encoder and the folding of the run."""

    task: Task
    settings: Settings
    runtime: Runtime
    cache: StageCache = field(default_factory=StageCache)
    encoder: Encoder | None = None
    folding: Folding | None = None

    def train(self, title: str, data: TrainingData) -> Stage:
        folding = self.folding
        if folding is None:
            return self._train(title, data)
        lexicon = tuple(word.translate(folding.table) for word in self.settings.lexicon)
        plain = replace(self, settings=replace(self.settings, lexicon=lexicon), folding=None)
        stage = plain._train(title, folding.data(data))
        return stage._replace(annotator=Folded(stage.annotator, folding))

    def _train(self, title: str, data: TrainingData) -> Stage:
        """With an encoder, the linear model is a stage of its own, which runs without one can share."""
        task, settings, runtime = self.task, self.settings, self.runtime.titled(title)
        linear = self._stage(title, data, lambda: task.train(data, settings, runtime))
        if self.encoder is None or task.spec.with_encoder is None:
            return linear
        from annoadapt.learning.encoder.training import TrainingConfig

        support = task.spec.with_encoder()
        config = TrainingConfig(self.encoder, runtime, settings.seed, settings.epochs)

        def add_head() -> Trained:
            self.encode([*data.sentences, *data.dev.sentences])
            return Trained(support.train(task, linear.annotator, data, config), [])

        return self._stage(f"{title} with the encoder", data, add_head, self.encoder)

    def encode(self, sentences: Sentences) -> None:
        """Put the sentences' vectors in the cache, which is faster for many at once and shows progress."""
        if self.encoder is not None:
            sentences = sentences if self.folding is None else self.folding.sentences(sentences)
            self.encoder.prepare([cast("Units", self.task.text(each)) for each in sentences], self.runtime)

    def _stage(self, title: str, data: TrainingData, train: Callable[[], Trained], *more: object) -> Stage:
        def run() -> Stage:
            model, curve = train()
            score = dev_scorer(self.task, data.dev, self.runtime)(model)
            if data.guiding:  # its dev sentences may be among those that it trained on
                logger.info("%s: trained", title)
            else:
                logger.info("%s: dev %s %.2f", title, self.task.metric, score)
            return Stage(model, score, tuple(curve or [score]))

        def dump(stage: Stage) -> tuple[State, dict[str, Any]]:
            return stage.annotator.state(), {"score": stage.score, "curve": list(stage.curve)}

        def restore(state: State, info: dict[str, Any]) -> Stage:
            return Stage(self.task.restore_as(state, guided=data.guided), info["score"], tuple(info["curve"]))

        return self.cache.get(title, lambda: self._inputs(data, *more), run, dump, restore)

    def relabel(self, model: Annotator, sentences: Sentences, guides: Sentences | None = None) -> Sentences:
        """Annotate sentences that come from a corpus in another guideline."""
        readable = without(sentences, model.unreadable(sentences))
        return self.runtime.batches(lambda s, g: model.annotate(s, g, foreign=True), readable, guides)

    def _inputs(self, data: TrainingData, *more: object) -> object:
        """All that decides the result of a training."""

        def describe(part: Part) -> object:
            guides = part.guides and digest(part.guides)
            beside = list(map(self.task.beside_layers, part.sentences))
            return digest(part.sentences), guides, float(part.weight), part.converted, beside

        parts = [describe(part) for part in (*data.parts, data.dev)]
        borrowed = None
        if data.plain is not None:
            state = data.plain.state()
            linear = state.parts["linear"] if state.kind == ENCODED else state
            borrowed = hashlib.sha256(dump_model(linear, {})).hexdigest()
        if data.start is not None:
            more += (hashlib.sha256(dump_model(data.start.state(), {})).hexdigest(),)
        return self.task.name, self.settings, parts, data.role, borrowed, *more
