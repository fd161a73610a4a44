"""The linear parser, with a head's scores added to its arcs and labels before the search."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise, repeat

import numpy as np
from numpy.typing import NDArray

from annoadapt.learning.encoder.head import UNKNOWN, Sample, word_features
from annoadapt.learning.encoder.training import HeadExample, TrainingConfig
from annoadapt.learning.encoder.weighting import best_weight, restore_weight
from annoadapt.storage.state import State
from annoadapt.tasks.dep.encoder.scorer import TreeScorer
from annoadapt.tasks.dep.encoding import flat_layer
from annoadapt.tasks.dep.parser import DependencyParser, ParserInput
from annoadapt.tasks.encoded import WithEncoder, encoded_state
from annoadapt.tasks.protocol import Part, Sentences, Task

_GUIDE_LAYERS = ("tags", "other_tags", "labels")
_LABEL_WEIGHT = 30.0  # the usual one, in the linear labeller's units
_UNTAGGED = 5  # one training sentence in so many is read without its tags, as raw text will be


@dataclass(frozen=True, eq=False)
class EncodedParser(DependencyParser):
    """A dependency parser with a head on an encoder."""

    scorer: TreeScorer
    arc_weight: float
    label_weight: float

    def read(
        self, sentences: Sentences, guides: Sentences | None, foreign: bool, heads: bool = False
    ) -> Iterator[ParserInput]:
        for read in super().read(sentences, guides, foreign, heads):
            bonus = self.scorer.arcs(_samples(read)) * np.float32(self.arc_weight)
            yield read._replace(batch=read.batch._replace(bonus=bonus))

    def label_bonus(self, read: ParserInput, heads: NDArray[np.int32]) -> NDArray[np.float32]:
        within = read.batch._replace(heads=heads).pieces().heads
        assert within is not None
        return self.scorer.labels(_samples(read), within) * np.float32(self.label_weight)

    def state(self) -> State:
        weights = {"arc_weight": self.arc_weight, "label_weight": self.label_weight}
        return encoded_state(super().state(), self.scorer.state(), **weights)


class ParserWithEncoder(WithEncoder):
    """A biaffine head, whose arcs and labels each have a weight of their own."""

    usual_weight = 4000.0  # of the arcs

    def train_head(
        self, linear: DependencyParser, parts: Sequence[Part], config: TrainingConfig
    ) -> TreeScorer:
        examples = [_example(linear, part) for part in parts]
        return TreeScorer.train(examples, len(_names(linear)), linear.guided, config)

    def restore_head(self, linear: DependencyParser, state: State) -> TreeScorer:
        return TreeScorer.restore(state, len(_names(linear)), linear.guided)

    def combine(self, linear: DependencyParser, heads: Sequence[TreeScorer], weight: float) -> EncodedParser:
        own = linear.tagging, linear.vocabulary, linear.trees, linear.labels
        return EncodedParser(*own, heads[0], weight, _LABEL_WEIGHT)

    def tuned(self, task: Task, linear: DependencyParser, head: TreeScorer, dev: Part) -> EncodedParser:
        gold, guides = dev.sentences, dev.guides
        # A converter is used on a corpus whose tags are the guide's.
        reads = list(linear.read(gold, guides, foreign=linear.guided, heads=True))
        arcs = [head.arcs(_samples(read)) for read in reads]

        def right_heads(weight: float) -> float:
            batches = (read.batch._replace(bonus=own * weight) for read, own in zip(reads, arcs, strict=True))
            return sum(int((linear.trees.parse(each) == each.heads).sum()) for each in batches)

        parser = self.combine(linear, [head], best_weight(right_heads, self.usual_weight))
        if (labels := linear.labels) is None:
            return parser
        trees = [(read, heads) for read in reads if (heads := read.batch.heads) is not None]
        bonuses = [parser.label_bonus(*each) / _LABEL_WEIGHT for each in trees]

        def right_labels(weight: float) -> float:
            pairs = zip(trees, bonuses, strict=True)
            found = (labels.predict(read.batch, heads, own * weight)[0] for (read, heads), own in pairs)
            return sum(map(str.__eq__, chain.from_iterable(found), flat_layer(gold, "labels")))

        return replace(parser, label_weight=best_weight(right_labels, _LABEL_WEIGHT))

    def restore(self, linear: DependencyParser, state: State) -> EncodedParser:
        heads = [self.restore_head(linear, state.part("head"))]
        parser = self.combine(linear, heads, restore_weight(state, "arc_weight"))
        return replace(parser, label_weight=restore_weight(state, "label_weight"))


def _names(linear: DependencyParser) -> list[str]:
    return linear.labels.names if linear.labels else []


def _samples(read: ParserInput) -> list[Sample]:
    """One for each sentence, or for each piece of a long one.

    Tags that the linear tagger guessed are left out: the encoder knows better. So are all of a converter's.
    """
    features: list[list[str]] = []
    for given, tagged, guide in zip(read.given, read.tagged, read.guides or repeat(None), strict=False):
        own = word_features(given, guide, _GUIDE_LAYERS)
        known = [tags for tags in (given.tags, given.other_tags) if tags and guide is None]
        for layer, tags in ("tags", tagged.tags), ("other_tags", tagged.other_tags):
            for at, tag in enumerate(tags or ()):
                if any(tag == each[at] for each in known):
                    own[at].append(f"{layer} {tag}")
        features += own
    words, pieces = [word for each in read.given for word in each.words], read.batch.pieces()
    return [
        Sample(
            words[start:end],
            features[start:end],
            None if pieces.guide is None else pieces.guide[start:end].tolist(),
        )
        for start, end in pairwise(pieces.starts.tolist())
    ]


def _example(linear: DependencyParser, part: Part) -> HeadExample:
    numbers = {name: number for number, name in enumerate(_names(linear))}
    samples: list[Sample] = []
    answers: list[NDArray[np.int64]] = []
    for read in linear.read(part.sentences, part.guides, foreign=False, heads=True):
        pieces = read.batch.pieces()
        assert pieces.heads is not None
        labels = np.fromiter(map(numbers.get, flat_layer(read.given, "labels"), repeat(UNKNOWN)), np.int64)
        table = np.stack([pieces.heads, labels], 1)
        table[(pieces.heads == 0) & (read.batch.heads != 0)] = UNKNOWN  # the head is in another piece
        answers += np.split(table, pieces.starts[1:-1])
        given = [
            each if at % _UNTAGGED else replace(each, tags=None, other_tags=None)
            for at, each in enumerate(read.given, 1)
        ]
        samples += _samples(read._replace(given=given))
    return HeadExample(samples, answers, part.weight)
