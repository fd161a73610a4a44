"""Training for `seg` (Jiang et al. 2015) and `segpos` (Jiang et al. 2009)."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from itertools import chain, compress
from typing import ClassVar, NamedTuple

from annoadapt._core.char.learner import CharLearner
from annoadapt._core.char.tagger import table_width
from annoadapt._core.weights.table import TrainingWeights, quantise
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError, UsageError
from annoadapt.learning.epochs import Learner, run_epochs
from annoadapt.learning.runtime import Runtime
from annoadapt.limits import MAX_LABELS
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import (
    Annotator,
    Part,
    SearchSpace,
    Sentences,
    Settings,
    Task,
    Trained,
    TrainingData,
    dev_scorer,
)
from annoadapt.tasks.seg import SEG, SEGPOS
from annoadapt.tasks.seg.saving import Averaged, SegmenterSpec, load_splitter, restore_segmenter
from annoadapt.tasks.seg.segmenter import NO_TAGS, Segmenter, encode_batch, encode_labels, tag_set

_LONGEST_AVERAGE_WORD = 15  # characters; no language's words come near it, and unsegmented lines pass it
_LARGE_CORPUS = 500_000  # characters
_MOST_GUIDE_TAGS = 100  # with more, predicting a guide's tags for `seg` takes longer than it is worth


@dataclass(frozen=True)
class SegmenterConfig:
    """The perceptron's hyperparameters. Weights are in units of the smallest update, like the margin."""

    margin: float = 0.0  # by which the right label must lead
    dropout: float = 0.0  # the share of features that each visit leaves out
    prune: float = 0.0  # averaged weights up to this size are dropped


def _segmenter_config(
    spec: SegmenterSpec, data: TrainingData, settings: Settings, *, large: bool
) -> SegmenterConfig:
    config = SegmenterConfig()
    if spec.rich:
        config = SegmenterConfig(*((50, 0.25) if spec.guided else (30, 0.1)), prune=1.5 if large else 0.5)
    prune = settings.options.get("prune", "auto")
    return config if prune == "auto" or data.guided or data.guiding else replace(config, prune=float(prune))


class _Snapshot(NamedTuple):
    segmenter: Segmenter
    averaged: Averaged | None


def _learner(
    spec: SegmenterSpec, data: TrainingData, config: SegmenterConfig, seed: int
) -> Learner[_Snapshot]:
    table = TrainingWeights(table_width(spec.tag_count))
    if data.start is not None:
        load_splitter(table, data.start.state())
    batch, gold = (
        encode_batch(data.sentences, data.guides),
        encode_labels(data.sentences, spec.tags or NO_TAGS),
    )
    kernel = CharLearner(
        spec.features, table, spec.tag_count, batch, gold, config.margin, config.dropout, seed % 2**64
    )
    compiles = spec.tags is None and not spec.guided
    # Where small weights are pruned away, a byte holds the rest finely enough.
    levels = 127 if config.prune >= 2 and not compiles else 32000

    def snapshot() -> _Snapshot:
        averaged = table.averaged(config.prune)
        return _Snapshot(
            spec.tagger(quantise(table.width, *averaged, levels)), averaged if compiles else None
        )

    return Learner(kernel.learn, snapshot)


class SegTask(Task):
    """Word segmentation."""

    spec = SEG
    metric = "F1"
    search = SearchSpace(target_weights=(4.0, 2.0, 8.0))
    options: ClassVar[Mapping[str, str | int]] = {"prune": "auto"}
    tagged: ClassVar[bool] = False

    def check_layers(self, sentences: Sentences) -> None:
        """Every sentence has words."""

    def check(self, sentences: Sentences) -> None:
        self.check_layers(sentences)
        words = sum(len(sentence.words) for sentence in sentences)
        characters = sum(len(sentence.characters) for sentence in sentences)
        if characters > _LONGEST_AVERAGE_WORD * words or (
            words < 1.1 * len(sentences) and characters > 5 * words
        ):
            raise sentences[0].error(
                "this text is not segmented; training needs words with spaces between them, or another "
                "annotated format (see --format)"
            )

    def check_options(self, options: Mapping[str, str | int]) -> None:
        if not re.fullmatch(r"auto|\d{1,2}(\.\d+)?", str(options["prune"])):
            raise UsageError(f"prune takes auto or a number from 0 to 99, not {options['prune']!r}")

    def transfer_settings(self, settings: Settings, source: Sentences) -> Settings:
        """The source's vocabulary says more than the guide's cuts alone.

        Leaving out the words seen once keeps the list as incomplete on that corpus as on any other text.
        """
        if settings.features != "rich":
            return settings
        counts = Counter(chain.from_iterable(sentence.words for sentence in source))
        return replace(settings, lexicon=(*settings.lexicon, *(word for word, n in counts.items() if n > 1)))

    def can_continue(self, model: Annotator, settings: Settings) -> bool:
        """Only a compiled model keeps its features' keys. A table of weights has their hashes."""
        state = model.state()
        alike = state.fields.get("rich") == (settings.features == "rich")
        return not self.tagged and state.kind == "word-splitter" and alike

    def train(self, data: TrainingData, settings: Settings, runtime: Runtime) -> Trained:
        spec = self._segmenter_spec(data, settings)
        large = sum(len(sentence.characters) for sentence in data.sentences) > _LARGE_CORPUS
        if spec.guide_tags and not self.tagged:
            # Words alone are a valid input to convert, so the model also sees guides without their tags.
            first = data.parts[0]
            bare = [Sentence(guide.words) for guide in first.guides or ()]
            data = replace(data, parts=[*data.parts, Part(first.sentences, bare, weight=0.2)])
        scorer = dev_scorer(self, data.dev, runtime)
        best, curve = run_epochs(
            _learner(spec, data, _segmenter_config(spec, data, settings, large=large), settings.seed),
            data.parts,
            lambda snapshot: scorer(snapshot.segmenter),
            runtime,
            epochs=settings.epochs
            or ((10 if spec.tags is None else 4 if data.guiding else 6) if large else 16),
            seed=settings.seed,
        )
        return Trained(best.segmenter if best.averaged is None else spec.splitter(best.averaged), curve)

    def _segmenter_spec(self, data: TrainingData, settings: Settings) -> SegmenterSpec:
        rich = settings.features == "rich"
        inherited = data.start.state().arrays["lexicon"].tobytes().decode().split() if data.start else ()
        words = (*settings.lexicon, *inherited)
        lexicon = "\n".join(sorted({"".join(word.split()) for word in words if len(word) > 1}))
        tags = tag_set(data.sentences) if self.tagged or (rich and data.guiding) else None
        if tags is not None and not self.tagged and ("" in tags or len(tags) > _MOST_GUIDE_TAGS):
            tags = None
        if tags is not None and len(tags) > MAX_LABELS:
            raise DataError(f"the corpora have {len(tags):,} tags, past the limit of {MAX_LABELS:,}")
        # Even for words alone, a guide's tags tell where guidelines differ: in names, say, or compounds.
        reverse = data.role == "reverse"
        guide_tags = data.guided and (
            self.tagged or (rich and not reverse and any(guide.tags for guide in data.guides or ()))
        )
        return SegmenterSpec(rich, tags, data.guided, guide_tags, reverse, lexicon, guide_tags and not rich)

    def restore(self, state: State) -> Annotator:
        segmenter = restore_segmenter(state)
        if self.tagged and segmenter.tags is None:
            raise state.damaged("no tags")
        return segmenter

    def annotation(self, sentence: Sentence) -> Hashable:
        return tuple("".join(word.split()) for word in sentence.words)

    def text(self, sentence: Sentence) -> Hashable:
        return sentence.characters


class SegPosTask(SegTask):
    """Joint word segmentation and part-of-speech tagging."""

    spec = SEGPOS
    metric = "F1 (words and tags)"
    search = SearchSpace(target_weights=(4.0, 8.0))
    tagged = True

    def check_layers(self, sentences: Sentences) -> None:
        for sentence in sentences:
            if sentence.tags is None:
                raise sentence.error(
                    "this sentence has no tags, which segpos needs; use task seg, or see --tag-column"
                )
        count = len(tag_set(sentences))
        if count > MAX_LABELS:
            raise sentences[0].error(f"the corpus has {count:,} tags, past the limit of {MAX_LABELS:,}")

    def train(self, data: TrainingData, settings: Settings, runtime: Runtime) -> Trained:
        return super().train(replace(data, parts=list(map(_fully_tagged, data.parts))), settings, runtime)

    def annotation(self, sentence: Sentence) -> Hashable:
        return super().annotation(sentence), tuple(sentence.tags or ())


def _fully_tagged(part: Part) -> Part:
    """A word's cuts and its tag are one label, so a missing tag (_) costs its sentence."""
    kept = ["_" not in (sentence.tags or ()) for sentence in part.sentences]
    if all(kept):
        return part
    if not any(kept):
        raise part.sentences[0].error("every sentence has a word without a tag (_); train seg and pos apart")
    notice(f"{kept.count(False):,} sentences have a word without a tag (_), and are not learned from")
    guides = part.guides and list(compress(part.guides, kept))
    return replace(part, sentences=list(compress(part.sentences, kept)), guides=guides)
