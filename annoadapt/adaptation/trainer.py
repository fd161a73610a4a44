"""Runs the trainings of an adaptation, and keeps each in a work folder so that a killed run can resume."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

from annoadapt._version import VERSION
from annoadapt.corpus.layers import digest
from annoadapt.errors import DataError, ModelError
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.model_file import dump_model, load_model, save_model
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
    annotator: Annotator
    score: float  # on dev, of the finished model: compiling it may have moved the best epoch's score a little
    curve: tuple[float, ...]


@dataclass(frozen=True)
class Trainer:
    task: Task
    settings: Settings
    runtime: Runtime
    work_dir: Path | None = None
    encoder: Encoder | None = None
    folding: Folding | None = None

    def __post_init__(self) -> None:
        if self.work_dir is not None:
            try:
                self.work_dir.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise DataError(
                    f"cannot make this work folder: {error.strerror}", str(self.work_dir)
                ) from None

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
        linear = self._stage(title, self._key(data), data, lambda: task.train(data, settings, runtime))
        if self.encoder is None or task.spec.with_encoder is None:
            return linear
        from annoadapt.learning.encoder.training import TrainingConfig

        support, course = (
            task.spec.with_encoder(),
            TrainingConfig(self.encoder, runtime, settings.seed, settings.epochs),
        )

        def add_head() -> Trained:
            self.encode([*data.sentences, *data.dev.sentences])
            return Trained(support.train(task, linear.annotator, data, course), [])

        return self._stage(f"{title} with the encoder", self._key(data, self.encoder), data, add_head)

    def encode(self, sentences: Sentences) -> None:
        """Put the sentences' vectors in the cache, which is faster for many at once and shows progress."""
        if self.encoder is not None:
            sentences = sentences if self.folding is None else self.folding.sentences(sentences)
            self.encoder.prepare([cast("Units", self.task.text(each)) for each in sentences], self.runtime)

    def _stage(self, title: str, key: str, data: TrainingData, train: Callable[[], Trained]) -> Stage:
        """A stage's file is named after all that decides its result, so a stale one is never found."""
        path = self.work_dir and self.work_dir / f"{key}.stage"
        if path and path.exists():
            try:
                state, info = load_model(path)
                model = self.task.restore_as(state, guided=data.guided)
                resumed = Stage(model, info["score"], tuple(info["curve"]))
            except ModelError:
                logger.warning("%s is damaged; training the %s again", path, title)
            else:
                logger.info("%s: taken from the work folder", title)
                return resumed
        model, curve = train()
        score = dev_scorer(self.task, data.dev, self.runtime)(model)
        curve = curve or [score]
        if path:
            save_model(path, model.state(), {"stage": title, "score": score, "curve": curve})
        if data.guiding:  # its dev sentences may be among those that it trained on
            logger.info("%s: trained", title)
        else:
            logger.info("%s: dev %s %.2f", title, self.task.metric, score)
        return Stage(model, score, tuple(curve))

    def relabel(self, model: Annotator, sentences: Sentences, guides: Sentences | None = None) -> Sentences:
        """Annotate sentences that come from a corpus in another guideline."""
        readable = without(sentences, model.unreadable(sentences))
        return self.runtime.batches(lambda s, g: model.annotate(s, g, foreign=True), readable, guides)

    def _key(self, data: TrainingData, *more: object) -> str:
        def describe(part: Part) -> object:
            guides = part.guides and digest(part.guides)
            return digest(part.sentences), guides, float(part.weight), part.converted

        parts = [describe(part) for part in (*data.parts, data.dev)]
        borrowed = None
        if data.plain is not None:
            state = data.plain.state()
            linear = state.parts["linear"] if state.kind == ENCODED else state
            borrowed = hashlib.sha256(dump_model(linear, {})).hexdigest()
        if data.start is not None:
            more += (hashlib.sha256(dump_model(data.start.state(), {})).hexdigest(),)
        inputs = (VERSION, self.task.name, self.settings, parts, data.role, borrowed, *more)
        return hashlib.sha256(repr(inputs).encode()).hexdigest()[:32]
