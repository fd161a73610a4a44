"""The task `pos`."""

from __future__ import annotations

from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.pos import POS
from annoadapt.tasks.pos.tagger import Tagger, tags_of
from annoadapt.tasks.pos.training import CONFIGS, MISSING, tag_learner, tag_set
from annoadapt.tasks.protocol import SearchSpace, Sentences, Settings, Task, Trained, TrainingData


class PosTask(Task):
    """Part-of-speech tagging of given words."""

    spec = POS
    metric = "accuracy"
    search = SearchSpace(target_weights=(2.0, 4.0, 1.0))

    def check(self, sentences: Sentences) -> None:
        tag_set(sentences)

    def train(self, data: TrainingData, settings: Settings, runtime: Runtime) -> Trained:
        learner = tag_learner(data.sentences, data.guides, settings)
        epochs = settings.epochs or CONFIGS[settings.features].epochs
        return self.best_epoch(learner, data, epochs, settings.seed, runtime)

    def measure(self, gold: Sentences, predicted: Sentences) -> float:
        """Over the words that gold has a tag for."""
        if any(MISSING in tags_of(each) for each in gold):
            hits = [
                tag == found
                for wanted, given in zip(gold, predicted, strict=True)
                for tag, found in zip(tags_of(wanted), tags_of(given), strict=True)
                if tag != MISSING
            ]
            return 100 * sum(hits) / max(1, len(hits))
        return super().measure(gold, predicted)

    def restore(self, state: State) -> Tagger:
        return Tagger.restore(state)
