"""Trees for the encoder's sample of the news, from a parser on the vectors that it already has."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from annoadapt import Model, Sentence
from annoadapt.learning.encoder.training import TrainingConfig
from annoadapt.learning.encoder.vectors import Encoder, Units, VectorCache, Vectors
from annoadapt.learning.runtime import Runtime
from annoadapt.tasks.dep.encoder.parser import ParserWithEncoder
from annoadapt.tasks.dep.parser import DependencyParser
from annoadapt.tasks.dep.task import DepTask
from annoadapt.tasks.folding import unfolded
from annoadapt.tasks.protocol import Part, Sentences, TrainingData
from bundled.endings import spans
from bundled.workshop import ENCODER, Workshop

LENGTHS = range(5, 71)  # in words


class PooledEncoder(Encoder):
    """A word's vector is the mean of its characters', so no text is encoded a second time."""

    def __init__(self, shop: Workshop, paragraphs: Mapping[str, str]) -> None:
        """`paragraphs` gives, for a sentence that was encoded as part of one, that paragraph."""
        super().__init__(ENCODER, VectorCache(shop.folder / "vectors.sqlite"))
        self._paragraphs = paragraphs

    def prepare(self, texts: Sequence[Units], runtime: Runtime) -> None:
        super().prepare([self._paragraphs.get(text, text) for text in map("".join, texts)], runtime)

    def vectors(self, texts: Sequence[Units]) -> list[Vectors]:
        return list(map(self._pooled, texts))

    def _pooled(self, words: Units) -> Vectors:
        text, sizes = "".join(words), np.array(list(map(len, words)))
        paragraph = self._paragraphs.get(text, text)
        rows = super().vectors([paragraph])[0][paragraph.index(text) :][: len(text)].astype(np.float32)
        means: Vectors = (np.add.reduceat(rows, sizes.cumsum() - sizes) / sizes[:, None]).astype(np.float16)
        return means


def taught_trees(shop: Workshop, treebank: Sentences, dev: Sentences, paragraphs: Sentences) -> Sentences:
    """`paragraphs` have both tag columns."""
    found = [(each, paragraph.characters) for paragraph in paragraphs for each in _sentences(paragraph)]
    # While this one lives, a model that is opened uses it.
    encoder = PooledEncoder(shop, {each.characters: paragraph for each, paragraph in found})

    def teacher() -> Model:
        linear = unfolded(shop.train("dep", [Part(treebank)], Part([]), epochs=10)._annotator)
        assert isinstance(linear, DependencyParser)
        data, course = TrainingData([Part(treebank)], Part(dev)), TrainingConfig(encoder, Runtime(), epochs=6)
        return Model(ParserWithEncoder().train(DepTask(), linear, data, course), {"task": "dep"})

    return shop.model("teacher-dep", teacher).annotate([each for each, _ in found]).sentences


def _sentences(paragraph: Sentence) -> Iterator[Sentence]:
    """Those like the treebank's: no headline, and none that opens a quotation without closing it."""
    words, tags, other_tags = paragraph.words, paragraph.tags or [], paragraph.other_tags or []
    for start, end in spans(paragraph):
        own = words[start:end]
        if len(own) in LENGTHS and own.count("“") == own.count("”"):
            yield Sentence(words=own, tags=tags[start:end], other_tags=other_tags[start:end])
