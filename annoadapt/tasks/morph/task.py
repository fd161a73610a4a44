"""The task `morph`."""

from __future__ import annotations

from annoadapt.evaluation.scores.scorer import figures
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.morph import MORPH
from annoadapt.tasks.morph.annotator import Analyser, Tags, morph_words
from annoadapt.tasks.morph.chain import ClassifierChain
from annoadapt.tasks.protocol import SearchSpace, Sentences, Settings, Task, Trained, TrainingData, dev_scorer

_EPOCHS = 6


class MorphTask(Task):
    spec = MORPH
    metric = "accuracy"
    search = SearchSpace(lambdas=(0.2, 0.4))

    def check(self, sentences: Sentences) -> None:
        MORPH.require_annotation(sentences)

    def check_layers(self, sentences: Sentences) -> None:
        """Any stretch of a corpus may be without features."""

    def train(self, data: TrainingData, settings: Settings, runtime: Runtime) -> Trained:
        """Each decision is trained on its own to the last epoch, so the curve has one point."""
        first = data.parts[0].sentences
        tags = data.plain.tags if isinstance(data.plain, Analyser) else Tags.learn(first, settings, runtime)
        chain = ClassifierChain.learn(
            morph_words(tags, data.sentences, data.guides),
            data.sentences,
            [layer for layer in MORPH.writes if any(getattr(each, layer) for each in first)],
            runtime,
            epochs=settings.epochs or _EPOCHS,
            seed=settings.seed,
            weights=[part.weight for part in data.parts for _ in part.sentences],
        )
        model = Analyser(chain, tags, data.guided, data.guiding)
        return Trained(model, [dev_scorer(self, data.dev, runtime)(model)] if data.dev.sentences else [])

    def measure(self, gold: Sentences, predicted: Sentences) -> float:
        """A small dev set may happen to have neither layer."""
        scorer = MORPH.scorer(gold)
        return figures(scorer, map(scorer.count, scorer.passages(gold, predicted)))["accuracy"]

    def restore(self, state: State) -> Analyser:
        return Analyser.restore(state)
