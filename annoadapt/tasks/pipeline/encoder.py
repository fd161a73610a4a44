"""A pipeline whose tags, FEATS and trees each have their task's head on an encoder."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.encoder.training import TrainingConfig
from annoadapt.learning.encoder.weighting import best_weight
from annoadapt.storage.state import State
from annoadapt.tasks.dep.encoder.parser import ParserWithEncoder
from annoadapt.tasks.dep.tagging import JOINER
from annoadapt.tasks.dep.task import DepTask
from annoadapt.tasks.morph.annotator import Analyser, Tags
from annoadapt.tasks.morph.chain import ClassifierChain
from annoadapt.tasks.morph.encoder import AnalyserWithEncoder
from annoadapt.tasks.pipeline import PIPELINE
from annoadapt.tasks.pipeline.annotator import TextPipeline
from annoadapt.tasks.pos.encoder import TaggerWithEncoder
from annoadapt.tasks.pos.task import PosTask
from annoadapt.tasks.protocol import ENCODED, Annotator, Part, Sentences, Task, TrainingData


@dataclass(frozen=True, eq=False, kw_only=True)
class EncodedPipeline(TextPipeline):
    """`encoded` has the models with heads, by the name of their stage. Its own stages are taken from them."""

    plain: TextPipeline
    encoded: dict[str, Any]

    @classmethod
    def of(cls, linear: TextPipeline, encoded: dict[str, Any]) -> EncodedPipeline:
        stages = {each.name: getattr(linear, each.name) for each in fields(TextPipeline)}
        if linear.tagging is not None and "tags" in encoded:
            stages["tagging"] = replace(linear.tagging, tagger=encoded["tags"])
        if "feats" in encoded:
            stages["feats"] = encoded["feats"].chain
        stages["parser"] = encoded.get("trees", linear.parser)
        return cls(**stages, plain=linear, encoded=encoded)

    @property
    def linear(self) -> TextPipeline:
        return self.plain

    def state(self) -> State:
        states = {name: model.state() for name, model in self.encoded.items()}
        heads = {name: replace(each, parts={"head": each.parts["head"]}) for name, each in states.items()}
        return State(ENCODED, parts={"linear": self.plain.state(), **heads})


class PipelineWithEncoder:
    """Trains and restores as a `WithEncoder` does, through those of the stages' tasks."""

    def train(
        self, task: Task, linear: TextPipeline, data: TrainingData, config: TrainingConfig
    ) -> Annotator:
        """A stage that was kept target-only keeps its head too. Each is weighted on what it will read."""
        kept = data.plain.encoded if isinstance(data.plain, EncodedPipeline) else {}
        encoded: dict[str, Any] = {}
        for name, learn in ("tags", _tagger), ("feats", _analyser), ("trees", _parser):
            if name in kept and name not in linear.adapted:
                encoded[name] = kept[name]
                continue
            own = config._replace(runtime=config.runtime.titled(f"{config.runtime.title}: {name}"))
            if (model := learn(EncodedPipeline.of(linear, dict(encoded)), data, own)) is not None:
                encoded[name] = model
        return EncodedPipeline.of(linear, encoded)

    def restore(self, linear: TextPipeline, state: State) -> EncodedPipeline:
        encoded = {"trees": ParserWithEncoder().restore(linear.parser, state.part("trees"))}
        if linear.tagging is not None:
            encoded["tags"] = TaggerWithEncoder().restore(linear.tagging.tagger, state.part("tags"))
        if linear.feats is not None:
            encoded["feats"] = AnalyserWithEncoder().restore(_as_analyser(linear.feats), state.part("feats"))
        return EncodedPipeline.of(linear, encoded)


def _tagger(model: EncodedPipeline, data: TrainingData, config: TrainingConfig) -> Any:
    def joint(part: Part) -> Part:
        tagged = [
            (each.words, filter(None, (each.tags, each.other_tags))) for each in model.tagged(part.sentences)
        ]
        sentences = [Sentence(words, list(map(JOINER.join, zip(*own, strict=True)))) for words, own in tagged]
        return replace(part, sentences=sentences)

    if model.tagging is None:
        return None
    own = TrainingData(list(map(joint, data.parts)), joint(data.dev))
    return TaggerWithEncoder().train(PosTask(), model.tagging.tagger, own, config)


def _analyser(model: EncodedPipeline, data: TrainingData, config: TrainingConfig) -> Any:
    if model.feats is None:
        return None
    support, linear = AnalyserWithEncoder(), _as_analyser(model.feats)
    head = support.train_head(linear, data.parts, config)
    gold = data.dev.sentences
    # Gold trees spare the parser's time.
    given = _with_predicted_tags(model, gold)

    def score(weight: float) -> float:
        rival = replace(model, feats=support.combine(linear, [head], weight).chain)
        return PIPELINE.evaluate(gold, rival.annotate(given))["feats_full"]

    return support.combine(linear, [head], best_weight(score, support.usual_weight))


def _parser(model: EncodedPipeline, data: TrainingData, config: TrainingConfig) -> Any:
    own = TrainingData(data.parts, Part(_with_predicted_tags(model, data.dev.sentences)))
    return ParserWithEncoder().train(DepTask(), model.parser, own, config)


def _with_predicted_tags(model: TextPipeline, gold: Sentences) -> Sequence[Sentence]:
    return model.tagged([Sentence(each.words, heads=each.heads, labels=each.labels) for each in gold])


def _as_analyser(chain: ClassifierChain) -> Analyser:
    """The form in which the task `morph` adds a head to a chain."""
    return Analyser(chain, Tags(frozenset(), None), guided=False, guiding=False)
