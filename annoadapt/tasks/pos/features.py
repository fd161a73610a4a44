"""The table of word attributes that the tagger's templates read."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.word import attributes as kernel
from annoadapt.errors import UsageError
from annoadapt.tasks.protocol import Sentences

_EXTRA = ("usual", "seen", "guide", "other")
COLUMN = {name: index for index, name in enumerate((*kernel.COLUMNS, *_EXTRA))}


def sentence_starts(sentences: Sentences) -> NDArray[np.int64]:
    return np.cumsum([0, *(len(sentence.words) for sentence in sentences)], dtype=np.int64)


def attributes(sentences: Sentences, guides: Sentences | None) -> NDArray[np.uint64]:
    """[word, column]. The columns `usual` and `seen` are left for a tag dictionary to fill."""
    table = kernel.word_attributes([word for sentence in sentences for word in sentence.words], len(_EXTRA))
    if guides is None:
        return table
    if len(guides) != len(sentences):
        raise UsageError(f"{len(sentences)} sentences need as many guides, not {len(guides)}")
    for sentence, guide in zip(sentences, guides, strict=True):
        if guide.tags is None or len(guide.tags) != len(sentence.words):
            raise guide.error("a guide needs a tag for each word; give a tagged corpus")
    others = (guide.other_tags or [""] * len(guide.tags or ()) for guide in guides)
    table[:, COLUMN["guide"]] = hashes(chain.from_iterable(guide.tags or () for guide in guides))
    table[:, COLUMN["other"]] = hashes(chain.from_iterable(others))
    return table


def hashes(tags: Iterable[str]) -> NDArray[np.uint64]:
    return np.fromiter(map(_hash, tags), np.uint64)


@lru_cache(maxsize=8192)
def _hash(tag: str) -> int:
    return int(kernel.word_attributes([tag])[0, COLUMN["form"]])
