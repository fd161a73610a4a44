"""Converts the columns of each word, once the words themselves are the new ones."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from annoadapt.conversion.step import Draft, Step
from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.batching import word_batches
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.morph.chain import ClassifierChain
from annoadapt.tasks.morph.describing import MorphWords, Recut
from annoadapt.tasks.protocol import Settings

_EPOCHS = 8


def learn_columns(
    drafts: Sequence[Draft],
    revised: Sequence[Sentence],
    layers: Collection[str],
    settings: Settings,
    runtime: Runtime,
) -> ColumnStep:
    """Learn those of tags, other_tags, feats and lemmas that `layers` names and `revised` has.

    Each draft has the words of its revised sentence.
    """
    shown = [layer for layer in layers if any(getattr(each, layer, None) for each in revised)]
    epochs = settings.epochs or _EPOCHS
    return ColumnStep(
        ClassifierChain.learn(_words(drafts), revised, shown, runtime, epochs=epochs, seed=settings.seed)
    )


@dataclass(frozen=True)
class ColumnStep(Step):
    chain: ClassifierChain

    def apply(self, drafts: Sequence[Draft], *, judge: bool = False) -> list[Draft]:
        done: list[Draft] = []
        for batch, _ in word_batches([draft.sentence for draft in drafts], None):
            done += self._convert(drafts[len(done) : len(done) + len(batch)], judge)
        return done

    def _convert(self, drafts: Sequence[Draft], judge: bool) -> list[Draft]:
        found = self.chain.predict(_words(drafts))
        leads = {layer: found.margins([layer]).tolist() for layer in self.chain.layers if judge}
        return [
            draft._replace(
                sentence=replace(draft.sentence, **found.layers(span)),
                margins={**draft.margins, **{layer: values[span] for layer, values in leads.items()}},
            )
            for draft, span in zip(drafts, found.spans, strict=True)
        ]

    def state(self) -> State:
        return self.chain.state()

    @classmethod
    def restore(cls, state: State) -> ColumnStep:
        return cls(ClassifierChain.restore(state))


def _words(drafts: Sequence[Draft]) -> MorphWords:
    recuts = [Recut(each.old, each.sources) if each.old and each.sources else None for each in drafts]
    return MorphWords([each.sentence for each in drafts], [each.guide for each in drafts], recuts)
