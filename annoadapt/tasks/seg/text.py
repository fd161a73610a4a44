"""A segmenter set up for real text: its rules, and a user's dictionary."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.char.splitter import WordSplitter
from annoadapt._core.char.tagger import CharCascade, CharDecoder
from annoadapt._core.char.text import TextCutter
from annoadapt._core.char.word_tagger import MOST_TAGS, WordTagger
from annoadapt._core.char.wrappers import CutThenTag, FoldingDecoder
from annoadapt._core.weights.table import FrozenWeights
from annoadapt.choices import SPLIT
from annoadapt.corpus.clusters import cluster_starts
from annoadapt.errors import DataError
from annoadapt.limits import MAX_LABELS
from annoadapt.tasks.folding import Folded, unfolded
from annoadapt.tasks.pos.features import TagDictionary, compile_templates
from annoadapt.tasks.pos.tagger import Tagger
from annoadapt.tasks.protocol import Annotator
from annoadapt.tasks.seg.segmenter import NO_TAGS, Segmenter, tag_hashes

_NO_WORDS = TagDictionary(np.zeros(0, np.uint32), np.zeros(0, np.uint16), np.zeros(0, np.uint16))
# Each change of a model's options makes a new cutter, and they all share the large tables.
_COMPILED: WeakKeyDictionary[Annotator, tuple[CharDecoder, Sequence[str]]] = WeakKeyDictionary()


def text_cutter(
    stages: Sequence[Annotator],
    user_dict: Mapping[str, str | None],
    *,
    rules: bool,
    tagger: Annotator | None = None,
) -> TextCutter:
    """Each of `stages` guides the next. `tagger`, a plain `pos` model, tags the words that they cut."""
    decoder, tags = _decoder(stages[0])
    for following, its_tags in map(_decoder, stages[1:]):
        decoder, tags = CharCascade(decoder, following, tag_hashes(tags or NO_TAGS)), its_tags
    if tagger is not None:
        tagging, tags = word_tagger(tagger)
        decoder = CutThenTag(decoder, tagging)
    own: list[str | None] = [None] if tags is None else list(tags)
    splits = [word for word, tag in user_dict.items() if tag == SPLIT]
    if splits:
        user_dict = {word: tag for word, tag in user_dict.items() if tag != SPLIT}
    added = sorted({tag for tag in user_dict.values() if tag is not None}.difference(own))
    if len(added) > MAX_LABELS:
        raise DataError(f"the dictionary has {len(added):,} tags, past the limit of {MAX_LABELS:,}")
    names = [*own, *added]
    numbers = {name: number + 1 for number, name in enumerate(names) if name is not None}
    entry_tags = [numbers.get(tag or "", 0) for tag in user_dict.values()]
    entries = [" ".join(word.split()) for word in user_dict]
    cutter = partial(TextCutter, decoder, names, cluster_starts if rules else None, entries, entry_tags)
    if not splits:
        return cutter()
    # Without its last character, a word shows where the model would rather cut it.
    plain = cutter()
    return cutter(
        {word: len(plain.words(word[:-1])[0]) for word in splits if word[1:] and word.split() == [word]}
    )


def _decoder(model: Annotator) -> tuple[CharDecoder, Sequence[str] | None]:
    """Folding happens beneath the rules and the user's dictionary, which see the text as written."""
    segmenter = unfolded(model)
    assert isinstance(segmenter, Segmenter)
    decoder = segmenter.decoder
    if isinstance(model, Folded):
        pairs = model.folding.pairs
        if not (isinstance(decoder, WordSplitter) and decoder.fold_in_place(pairs)):
            decoder = FoldingDecoder(decoder, pairs)
    return decoder, segmenter.tags


def word_tagger(model: Annotator) -> tuple[CharDecoder, Sequence[str]]:
    """A plain `pos` model with few tags, compiled to tag a segmenter's words in the core, and its tags."""
    if model not in _COMPILED:
        _COMPILED[model] = _compile(model)
    return _COMPILED[model]


def _compile(model: Annotator) -> tuple[CharDecoder, Sequence[str]]:
    tagger = unfolded(model)
    assert isinstance(tagger, Tagger) and tagger.bonus is None and not tagger.guided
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
