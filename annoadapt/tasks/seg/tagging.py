"""A `pos` model that tags a segmenter's words within the core."""

from __future__ import annotations

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.char.tagger import CharDecoder
from annoadapt._core.char.word_tagger import MOST_TAGS, WordTagger
from annoadapt._core.char.wrappers import FoldingDecoder
from annoadapt._core.weights.table import FrozenWeights
from annoadapt.tasks.folding import Folded, unfolded
from annoadapt.tasks.pos.dictionary import TagDictionary
from annoadapt.tasks.pos.tagger import Tagger
from annoadapt.tasks.pos.templates import compile_templates
from annoadapt.tasks.protocol import Annotator

_NO_WORDS = TagDictionary(np.zeros(0, np.uint32), np.zeros(0, np.uint16), np.zeros(0, np.uint16))
# Each change of a model's options makes a new cutter, and they all share the large tables.
_COMPILED: WeakKeyDictionary[Annotator, tuple[CharDecoder, Sequence[str]]] = WeakKeyDictionary()


def word_tagger(model: Annotator) -> tuple[CharDecoder, Sequence[str]]:
    """The decoder of a plain tagger with few tags, and those tags."""
    if model not in _COMPILED:
        _COMPILED[model] = _compile(model)
    return _COMPILED[model]


def _compile(model: Annotator) -> tuple[CharDecoder, Sequence[str]]:
    tagger = unfolded(model)
    assert type(tagger) is Tagger and not tagger.guided
    dictionary = tagger.dictionary or _NO_WORDS
    decoder = WordTagger(
        len(tagger.tags),
        compile_templates(tagger.templates),
        tagger.weights.keys,
        _byte_rows(tagger.weights),
        dictionary.words,
        np.stack([dictionary.usual, dictionary.seen], axis=1).astype(np.uint64).view(np.int8),
        int(_NO_WORDS.look_up(np.zeros(1, np.uint32))[0, 0]),
    )
    return FoldingDecoder(decoder, model.folding.pairs) if isinstance(model, Folded) else decoder, tagger.tags


def _byte_rows(weights: FrozenWeights) -> NDArray[np.int8]:
    """[feature, tag], rounded if the weights are finer than bytes."""
    largest = max(int(weights.values.max(initial=127)), -int(weights.values.min(initial=0)))
    rows = np.zeros((len(weights.keys), max(MOST_TAGS, weights.width)), np.int8)
    features = np.repeat(np.arange(len(rows)), weights.counts)
    rows[features, weights.labels] = np.rint(weights.values * np.float32(127 / largest))
    return rows
