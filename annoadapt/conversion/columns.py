"""The step that converts each word's tags, FEATS and lemma, with the classifier chain of the task `morph`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from annoadapt.conversion.step import DecisionName, Draft, Scores, ScoreTerm, Step
from annoadapt.corpus.sentence import Sentence
from annoadapt.features.table import GuidedWords
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.morph.chain import ChainState, ClassifierChain
from annoadapt.tasks.morph.decision import Decision
from annoadapt.tasks.protocol import Settings
from annoadapt.tasks.spec import lazily

_EPOCHS = 8  # fewer than `morph` takes, since most of a word's columns follow from its old ones


class _ColumnBatch(NamedTuple):
    drafts: Sequence[Draft]
    chain: ChainState
    judge: bool


@dataclass(frozen=True)
class ColumnStep(Step[_ColumnBatch]):
    """One decision for each tag column, each feature and the lemma."""

    chain: ClassifierChain

    writes = ("tags", "other_tags", "feats", "lemmas")
    with_encoder = lazily("annoadapt.conversion.encoder", "ColumnsWithEncoder")

    @classmethod
    def fit(
        cls,
        drafts: Sequence[Draft],
        revised: Sequence[Sentence],
        layers: Sequence[str],
        settings: Settings,
        runtime: Runtime,
        kept: Mapping[DecisionName, Decision] | None = None,
    ) -> ColumnStep:
        shown = [layer for layer in layers if any(getattr(each, layer, None) for each in revised)]
        epochs, seed = settings.epochs or _EPOCHS, settings.seed
        return cls(
            ClassifierChain.learn(
                GuidedWords.of(drafts), revised, shown, runtime, epochs=epochs, seed=seed, kept=kept
            )
        )

    @property
    def decisions(self) -> Sequence[DecisionName]:
        return self.chain.names

    def start(self, drafts: Sequence[Draft], terms: Sequence[ScoreTerm], judge: bool) -> _ColumnBatch:
        return _ColumnBatch(drafts, self.chain.start(GuidedWords.of(drafts)), judge)

    def score(self, batch: _ColumnBatch, decision: DecisionName) -> Scores:
        scored = batch.chain.score(decision)
        return Scores(decision, scored.scores, *scored.candidates)

    def decode(self, batch: _ColumnBatch, scores: Scores) -> None:
        batch.chain.decode(scores.decision, scores.scores)

    def finish(self, batch: _ColumnBatch) -> list[Draft]:
        found = batch.chain.prediction()
        margins = {layer: found.margins([layer]).tolist() for layer in self.chain.layers if batch.judge}
        return [
            draft._replace(
                sentence=replace(draft.sentence, **found.layers(span)),
                margins=draft.margins | {layer: values[span] for layer, values in margins.items()},
            )
            for draft, span in zip(batch.drafts, found.spans, strict=True)
        ]

    def state(self) -> State:
        return self.chain.state()

    @classmethod
    def restore(cls, state: State) -> ColumnStep:
        return cls(ClassifierChain.restore(state))
