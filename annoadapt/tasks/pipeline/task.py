"""The task `pipeline`: trains each stage, and with a source corpus chooses between two versions of each."""

from __future__ import annotations

import logging
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence, is_swapped
from annoadapt.errors import UsageError
from annoadapt.features.table import GuidedWords
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.dep.tagging import LearnedTags, with_columns
from annoadapt.tasks.dep.task import DepTask
from annoadapt.tasks.morph.chain import ClassifierChain
from annoadapt.tasks.pipeline import PIPELINE
from annoadapt.tasks.pipeline.annotator import TextPipeline
from annoadapt.tasks.pipeline.boundaries import BoundaryModel
from annoadapt.tasks.pipeline.gold import GoldText, running_text, written
from annoadapt.tasks.pipeline.lemmas import Lemmatiser
from annoadapt.tasks.pipeline.multiwords import MultiwordModel
from annoadapt.tasks.pipeline.tokenizer import TextTokenizer
from annoadapt.tasks.protocol import Annotator, Part, Sentences, Settings, Task, Trained, TrainingData

_MORPH_EPOCHS = 6
_JACKKNIFED_SHARE = 0.25  # of the visits to a word, in which its lemma is learned from predicted tags


class _PipelineStage(NamedTuple):
    name: str
    figures: tuple[str, ...]  # by whose sum on dev it is judged
    taken: Callable[[TextPipeline, TextPipeline], TextPipeline]  # the first, with this stage of the second


def _in_tokenizer(*names: str) -> Callable[[TextPipeline, TextPipeline], TextPipeline]:
    def taken(model: TextPipeline, other: TextPipeline) -> TextPipeline:
        own = {name: getattr(other.tokenizer, name) for name in names}
        return replace(model, tokenizer=replace(model.tokenizer, **own))

    return taken


_STAGES = (
    _PipelineStage("tokens", ("tokens",), _in_tokenizer("tokens", "inner_spaces")),
    _PipelineStage("sentences", ("sentences",), _in_tokenizer("sentences")),
    _PipelineStage("multiword tokens", ("words",), _in_tokenizer("multiwords")),
    _PipelineStage("tags", ("upos", "xpos"), lambda model, other: replace(model, tagging=other.tagging)),
    _PipelineStage("feats", ("feats_full",), lambda model, other: replace(model, feats=other.feats)),
    _PipelineStage("lemmas", ("lemma",), lambda model, other: replace(model, lemmatiser=other.lemmatiser)),
    _PipelineStage("trees", ("uas", "las"), lambda model, other: replace(model, parser=other.parser)),
)


class PipelineTask(Task):
    """Its dev score is LAS from running text."""

    spec = PIPELINE
    metric = "LAS from text"
    search = DepTask.search
    guidable = False

    def __init__(self) -> None:
        self._dep = DepTask()

    def check(self, sentences: Sentences) -> None:
        if any(map(is_swapped, sentences)):
            raise UsageError("a pipeline learns both tag columns; leave out --tag-column")
        self._dep.check(sentences)
        unspaced = [each for each in sentences if each.spaces is None]
        if 2 * len(unspaced) > len(sentences):
            name = unspaced[0].origin.path if unspaced[0].origin else "the corpus"
            notice(
                f"{name}: {len(unspaced):,} of {len(sentences):,} sentences have no SpaceAfter, and no "
                "`# text` that their tokens spell, so their spacing is guessed from the punctuation; tokens "
                "will be found less surely than the dev score says"
            )

    def train(self, data: TrainingData, settings: Settings, runtime: Runtime) -> Trained:
        """Beside `data.plain`, a stage is the one that learned from all parts only if it is better on dev."""
        plain = data.plain.linear if isinstance(data.plain, TextPipeline) else None
        trees = replace(data, plain=plain and plain.parser)
        tags = self._dep.learn_tags(trees, settings, runtime)
        tagged = [_tagged(part, tags) for part in data.parts]
        trainings: list[Callable[[], Any]] = [
            lambda: self._dep.train(trees, settings, _titled(runtime, "trees")).annotator,
            # From the treebank's own tags: with jackknifed ones, FEATS are slower and less often right.
            lambda: _learn_feats(tagged, settings, _titled(runtime, "FEATS")),
            lambda: _learn_lemmas(_with_jackknifed(tagged, tags), settings, _titled(runtime, "lemmas")),
            lambda: _learn_tokenizer(data.parts, settings, runtime),
        ]
        parser, feats, lemmatiser, tokenizer = runtime.map(lambda train: train(), trainings)
        model = TextPipeline(tokenizer, tags.tagging, feats, lemmatiser, parser)
        if plain is not None and data.dev.sentences:
            model = self._best_stages(plain, model, data.dev, runtime)
        return Trained(model, [])

    def _best_stages(
        self, plain: TextPipeline, adapted: TextPipeline, dev: Part, runtime: Runtime
    ) -> TextPipeline:
        """Greedily, from the first stage on, so that each is judged on the input that it will get."""

        def scores_of(model: TextPipeline) -> dict[str, float]:
            return PIPELINE.evaluate(dev.sentences, self.annotate_dev(model, dev, runtime))

        best, scores = plain, scores_of(plain)
        for name, figures, taken in _STAGES:
            rival = replace(taken(best, adapted), adapted=(*best.adapted, name))
            found = scores_of(rival)
            before, after = (
                sum(each[figure] for figure in figures) / len(figures) for each in (scores, found)
            )
            choice = "adapted" if after > before else "target-only"
            logging.getLogger("annoadapt").info(
                "%s: dev %.2f target-only, %.2f adapted; the %s stage is kept", name, before, after, choice
            )
            if after > before:
                best, scores = rival, found
        return best

    def restore(self, state: State) -> TextPipeline:
        return TextPipeline.restore(state)

    def annotate_dev(self, model: Annotator, dev: Part, runtime: Runtime) -> list[Sentence]:
        assert isinstance(model, TextPipeline)
        sections = runtime.map(model.process, model.sections(running_text(dev.sentences)))
        return [sentence for section in sections for sentence in section]

    def beside_layers(self, sentence: Sentence) -> Hashable:
        return repr(written(sentence))


def _titled(runtime: Runtime, stage: str) -> Runtime:
    return runtime.titled(f"{runtime.title}: {stage}")


def _learn_tokenizer(parts: Sequence[Part], settings: Settings, runtime: Runtime) -> TextTokenizer:
    gold = GoldText.of(parts)
    tokens = gold.tokens()
    return TextTokenizer(
        BoundaryModel.learn_tokens(gold.units(), settings, _titled(runtime, "tokens")),
        any(" " in form for form in (*tokens.items.forms, *settings.lexicon)),
        BoundaryModel.learn_sentences(tokens, settings, _titled(runtime, "sentences")),
        MultiwordModel.learn(gold.sentences(), settings, _titled(runtime, "multiword tokens")),
    )


def _tagged(part: Part, tags: LearnedTags) -> Part:
    """With exactly the tag columns that the tagger predicts."""
    if tags.tagging is None:
        found = [with_columns(each, []) for each in part.sentences]
    else:
        found = tags.tagging.resolve(part.sentences, None, foreign=False)
    return replace(part, sentences=list(map(_with_morphology, found, part.sentences)))


def _with_jackknifed(parts: Sequence[Part], tags: LearnedTags) -> list[Part]:
    """Each part twice: with its own tags, and with those of taggers that did not train on the sentence."""
    views, first = [], 0
    for part in parts:
        numbered = enumerate(part.sentences, first)
        guessed = [_with_morphology(tags.predicted.get(at, each), each) for at, each in numbered]
        views.append(Part(part.sentences, weight=part.weight * (1 - _JACKKNIFED_SHARE)))
        views.append(Part(guessed, weight=part.weight * _JACKKNIFED_SHARE))
        first += len(guessed)
    return views


def _with_morphology(tagged: Sentence, gold: Sentence) -> Sentence:
    return replace(tagged, feats=gold.feats, lemmas=gold.lemmas)


def _learn_feats(parts: Sequence[Part], settings: Settings, runtime: Runtime) -> ClassifierChain | None:
    if not any(each.feats for each in parts[0].sentences):
        return None
    sentences = [sentence for part in parts for sentence in part.sentences]
    return ClassifierChain.learn(
        GuidedWords(sentences),
        sentences,
        ["feats"],
        runtime,
        epochs=settings.epochs or _MORPH_EPOCHS,
        seed=settings.seed,
        weights=[part.weight for part in parts for _ in part.sentences],
    )


def _learn_lemmas(parts: Sequence[Part], settings: Settings, runtime: Runtime) -> Lemmatiser | None:
    if not any(each.lemmas for each in parts[0].sentences):
        return None
    return Lemmatiser.learn(parts, runtime, epochs=settings.epochs or _MORPH_EPOCHS, seed=settings.seed)
