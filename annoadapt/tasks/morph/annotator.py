"""The task `morph`: a morphological analyser and lemmatiser, which gives words their FEATS and lemmas."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from annoadapt.corpus.feats import join_feats, split_feats
from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.scores.scorer import figures
from annoadapt.features.table import GuidedWords
from annoadapt.learning.batching import word_batches
from annoadapt.learning.runtime import Runtime
from annoadapt.limits import MAX_LABELS
from annoadapt.storage.state import State
from annoadapt.tasks.morph import MORPH
from annoadapt.tasks.morph.chain import ClassifierChain, Name
from annoadapt.tasks.morph.templates import VALUES
from annoadapt.tasks.pos.task import PosTask
from annoadapt.tasks.protocol import (
    Annotator,
    Candidate,
    Judged,
    Part,
    SearchSpace,
    Sentences,
    Settings,
    Task,
    Trained,
    TrainingData,
    dev_scorer,
)


@dataclass(frozen=True)
class Tags:
    """Tags as evidence for FEATS and lemmas: the given ones where the model knows them, else predicted."""

    known: frozenset[str]
    tagger: Annotator | None  # None if the training corpus had no tags

    @classmethod
    def learn(cls, sentences: Sentences, settings: Settings, runtime: Runtime) -> Tags:
        counts = Counter(tag for sentence in sentences for tag in sentence.tags or ())
        if len(counts) < 2:
            return cls(frozenset(), None)
        # The tagger's set is limited, so it gives the commonest tag for the rarest. Given tags have no limit.
        kept = {tag: tag for tag, _ in counts.most_common(MAX_LABELS)}
        usual = next(iter(kept))
        tagged = [
            Sentence(words=each.words, tags=[kept.get(tag, usual) for tag in each.tags])
            for each in sentences
            if each.tags
        ]
        data = TrainingData([Part(tagged)], Part([]))
        trained = PosTask().train(
            data, replace(settings, epochs=None), runtime.titled(f"{runtime.title}: tags")
        )
        return cls(frozenset(counts), trained.annotator)

    def complete(self, sentences: Sentences) -> list[Sentence]:
        """The words alone, with tags from the known set."""
        bare = [Sentence(words=each.words, tags=each.tags if self.tagger else None) for each in sentences]
        wanting = [at for at, each in enumerate(bare) if not (each.tags and self.known.issuperset(each.tags))]
        if self.tagger is not None and wanting:
            for at, guess in zip(wanting, self.tagger.annotate([bare[at] for at in wanting]), strict=True):
                guesses: Sequence[str] = guess.tags or ()
                pairs = zip(bare[at].tags or guesses, guesses, strict=True)
                bare[at] = replace(
                    guess, tags=[given if given in self.known else own for given, own in pairs]
                )
        return bare

    def state(self) -> State:
        parts = {} if self.tagger is None else {"tagger": self.tagger.state()}
        return State("tags", {"known": sorted(self.known)}, parts=parts)

    @classmethod
    def restore(cls, state: State) -> Tags:
        known = frozenset(state.strings("known"))
        return cls(known, PosTask().restore_as(state.part("tagger"), guided=False) if known else None)


def morph_words(tags: Tags, sentences: Sentences, guides: Sentences | None) -> GuidedWords:
    """Only FEATS and lemmas guide: a predicted guide's other layers are in the wrong guideline."""
    if guides is not None:
        guides = [
            Sentence(words=each.words, feats=each.feats or ["_"] * len(each.words), lemmas=each.lemmas)
            for each in guides
        ]
    return GuidedWords(tags.complete(sentences), guides)


@dataclass(frozen=True)
class Analyser(Annotator):
    """A morphological analyser and lemmatiser: a classifier chain, with a tagger for words without tags."""

    chain: ClassifierChain
    tags: Tags
    guided: bool
    guiding: bool  # a guide must not keep a layer that the model does not predict, which would be the answer

    candidate_count = 4

    def annotate(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Sentence]:
        return [judged.sentence for judged in self.judge(sentences, guides)]

    def judge(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Judged]:
        judged = []
        for batch, words in self._batches(sentences, guides):
            found = self.chain.predict(words)
            margins = found.margins(self.chain.layers)
            for sentence, span in zip(batch, found.spans, strict=True):
                judged.append(Judged(self._filled(sentence, found.layers(span)), margins[span].tolist()))
        return judged

    def candidates(
        self, sentences: Sentences, guides: Sentences | None, count: int, *, foreign: bool = False
    ) -> list[list[Candidate]]:
        """The best annotation, then those that take the second choice in one of its closest decisions."""
        result = []
        for batch, words in self._batches(sentences, guides):
            found = self.chain.predict(words)
            names, scored = list(found.scored), list(found.scored.values())
            ranked = np.array([np.sort(each.scores)[:, -2:] for each in scored])  # [decision, word, 2]
            ranked = ranked.reshape(len(scored), found.spans[-1].stop, 2)
            for sentence, span in zip(batch, found.spans, strict=True):
                best = Candidate(self._filled(sentence, found.layers(span)), float(ranked[:, span, 1].sum()))
                result.append([best])
                margins = ranked[:, span, 1] - ranked[:, span, 0]
                for place in np.argsort(margins, axis=None, kind="stable")[: count - 1].tolist():
                    decision, word = divmod(place, margins.shape[1])
                    if np.isfinite(margins[decision, word]):
                        value = scored[decision].second(span.start + word)
                        changed = _with_value(best.sentence, names[decision], word, value)
                        result[-1].append(Candidate(changed, best.score - float(margins[decision, word])))
        return result

    def score(self, sentences: Sentences, guides: Sentences | None = None) -> list[float]:
        return [
            score
            for batch, words in self._batches(sentences, guides)
            for score in self.chain.score(words, batch)
        ]

    def _batches(
        self, sentences: Sentences, guides: Sentences | None
    ) -> Iterator[tuple[Sentences, GuidedWords]]:
        for batch, its_guides in word_batches(sentences, guides):
            yield batch, morph_words(self.tags, batch, its_guides)

    def _filled(self, sentence: Sentence, layers: dict[str, Any]) -> Sentence:
        return replace(sentence, **{**dict.fromkeys(MORPH.writes if self.guiding else ()), **layers})

    def state(self) -> State:
        parts = {"chain": self.chain.state(), "tags": self.tags.state()}
        return State("analyser", {"guided": self.guided, "guiding": self.guiding}, parts=parts)

    @classmethod
    def restore(cls, state: State) -> Analyser:
        chain = ClassifierChain.restore(state.part("chain"))
        if not chain.layers or not set(chain.layers) <= set(MORPH.writes):
            raise state.damaged("no valid layers")
        tags = Tags.restore(state.part("tags"))
        return cls(chain, tags, state.value("guided", bool), state.value("guiding", bool))


def _with_value(sentence: Sentence, name: Name, word: int, value: str) -> Sentence:
    layer, feature = name
    values: Sequence[str] = getattr(sentence, layer)
    if layer == "feats":
        value = join_feats({**split_feats(values[word]), feature: value}.values())
    changed: dict[str, Any] = {layer: [*values[:word], value, *values[word + 1 :]]}
    return replace(sentence, **changed)


class MorphTask(Task):
    """Trains and restores an `Analyser`."""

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
            epochs=settings.epochs or VALUES.epochs,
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
