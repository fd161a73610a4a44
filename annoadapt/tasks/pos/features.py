"""The tagger's features: the table of word attributes, and the templates that read it."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.word import attributes as kernel
from annoadapt._core.word.lattice import MAX_TERMS
from annoadapt.errors import UsageError
from annoadapt.learning.templates import TemplateSyntax, listed
from annoadapt.tasks.protocol import Sentences

# The table of word attributes that the tagger's templates read.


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


# The tagger's feature templates: columns of the attribute table, each at an offset from the word.


_MAX_OFFSET = 8

# A file of format 1 holds only the name of its feature set, so these lists never change. New features go in
# new lists, which a model stores.
_BIAS = ""
_PLAIN = listed("""
    form; lower; lower@-1; lower@1; lower@-2; lower@2; shape
    prefix1; prefix2; prefix3; suffix1; suffix2; suffix3; suffix4
""")
_RICH = listed("""
    suffix5; second; length; length suffix1; lower@-1 lower; lower lower@1
    suffix1@-1; suffix1@1; suffix3@1; prefix1@1; shape@-1 shape shape@1
    seen; usual shape; seen@-1; seen@1; usual@1 usual@2; usual@-1 usual usual@1; seen usual@1; lower usual@1
""")
_RICH_GUIDED = listed("""
    guide@-1; guide@1; guide@-1 guide; guide guide@1; guide@-1 guide guide@1
    guide guide@1 guide@2; guide lower guide@1; guide@-1 guide lower
    other; other guide; other lower; other@-1 other; other other@1
""")


def named_templates(features: str, guided: bool) -> tuple[str, ...]:
    """A transfer model also has each feature joined with the guide's tag (Jiang et al. 2015, Table 3)."""
    if features not in ("rich", "paper"):
        raise ValueError("unknown features")
    rich = features == "rich"
    own = (_BIAS, *_PLAIN, *_RICH * rich)
    return (*own, *(f"guide {each}".strip() for each in own), *_RICH_GUIDED * rich) if guided else own


@lru_cache(maxsize=32)
def compile_templates(
    templates: tuple[str, ...], columns: tuple[str, ...] = tuple(COLUMN)
) -> NDArray[np.int32]:
    """[template, term, (column, offset)], padded with -1. Weights know a template by its position."""
    table = np.full((len(templates), MAX_TERMS, 2), -1, np.int32)
    for row, template in zip(
        table, TemplateSyntax(columns, MAX_TERMS, _MAX_OFFSET).parse(templates), strict=True
    ):
        for at, term in enumerate(template.terms):
            row[at] = columns.index(term.atom), term.offset
    return table


def reads(templates: tuple[str, ...], *columns: str) -> bool:
    return bool(np.isin(compile_templates(templates)[:, :, 0], [COLUMN[name] for name in columns]).any())
