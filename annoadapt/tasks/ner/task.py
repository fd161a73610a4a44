"""The task `ner`."""

from __future__ import annotations

from annoadapt.corpus.entities import entities_of
from annoadapt.errors import DataError
from annoadapt.learning.epochs import run_epochs
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.ner import NER
from annoadapt.tasks.ner.recogniser import Recogniser
from annoadapt.tasks.ner.training import RECIPES, EntityLearner, label_set
from annoadapt.tasks.protocol import SearchSpace, Sentences, Settings, Task, Trained, TrainingData, dev_scorer


class NerTask(Task):
    spec = NER
    metric = "F1"
    search = SearchSpace(target_weights=(2.0, 4.0, 1.0))

    def check(self, sentences: Sentences) -> None:
        if not label_set(sentences):
            path = sentences[0].origin.path if sentences and sentences[0].origin else None
            raise DataError("no sentence has an entity to learn from; give an annotated corpus", path)

    def check_layers(self, sentences: Sentences) -> None:
        for sentence in sentences:
            entities_of(sentence)

    def train(self, data: TrainingData, settings: Settings, runtime: Runtime) -> Trained:
        learner = EntityLearner(data.sentences, data.guides, settings)
        epochs = settings.epochs or RECIPES[settings.features].epochs
        score = dev_scorer(self, data.dev, runtime) if data.dev.sentences else None
        return Trained(*run_epochs(learner, data.parts, score, runtime, epochs=epochs, seed=settings.seed))

    def restore(self, state: State) -> Recogniser:
        return Recogniser.restore(state)
