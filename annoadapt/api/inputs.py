"""The library's arguments, from paths or from memory, checked."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

from annoadapt.choices import SPLIT
from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.io.sources import PathLike as PathLike
from annoadapt.corpus.notices import notice, quote
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.validation import are_words, check_sentence
from annoadapt.errors import DataError

# A path, or sentences: each a Sentence or a list of words.
CorpusLike = PathLike | Iterable[Sentence | Sequence[str]]
# A path, words, or words with their tags.
DictionaryLike = PathLike | Iterable[str] | Mapping[str, str | None]

_DICTIONARY_LINE = re.compile(r"[^\x00-\u024f]\s+([0-9]+(\s+[A-Za-z]+)?|[a-z]{1,2})\s*$")


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def as_sentence(value: Sentence | Sequence[str]) -> Sentence:
    if type(value) is list and are_words(value):  # much quicker to check than a whole sentence
        return Sentence(words=value.copy())
    sentence = Sentence(words=list(value)) if isinstance(value, list | tuple) else cast(Sentence, value)
    check_sentence(sentence)
    return sentence


def as_corpus(value: CorpusLike, tag_column: str | None = None, *, keep_tables: bool = False) -> Corpus:
    """`tag_column` None leaves sentences as they are, and reads UPOS from a path."""
    if isinstance(value, str | os.PathLike):
        from annoadapt.corpus.reading import Reader

        return Reader(tag_column=tag_column or "upos", keep_tables=keep_tables).corpus(value)
    corpus = value if isinstance(value, Corpus) else Corpus(map(as_sentence, value))
    for sentence in corpus if corpus is value else ():
        if not isinstance(sentence, Sentence) or sentence.origin is None:
            check_sentence(sentence)
    return corpus if tag_column is None else corpus.with_tag_column(tag_column)


def as_corpora(
    value: CorpusLike | Sequence[CorpusLike], tag_column: str | None = None, *, keep_tables: bool = False
) -> list[Corpus]:
    """One corpus or several. A list of strings is a list of paths."""
    if is_path(value) or isinstance(value, Corpus):
        return [as_corpus(cast(CorpusLike, value), tag_column, keep_tables=keep_tables)]
    items: list[Any] = list(cast(Iterable[Any], value))
    if items and _is_corpus(items[0]):
        return [as_corpus(item, tag_column, keep_tables=keep_tables) for item in items]
    return [as_corpus(items, tag_column)]


def _is_corpus(value: object) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and not isinstance(value[0], str)
    return is_path(value) or isinstance(value, Corpus)


def as_dictionary(value: DictionaryLike | None, *, splits: bool = False) -> dict[str, str | None]:
    """With `splits`, also the entries that must not come out as words."""
    entries = _entries(value)
    return entries if splits else {word: tag for word, tag in entries.items() if tag != SPLIT}


def _entries(value: DictionaryLike | None) -> dict[str, str | None]:
    if isinstance(value, str | os.PathLike):
        from annoadapt.corpus.dictionary import read_dictionary

        return read_dictionary(value)
    entries = dict(value) if isinstance(value, Mapping) else dict.fromkeys(value or ())
    for word, tag in entries.items():
        if not (isinstance(word, str) and word.strip()):
            raise DataError(
                f"a dictionary's words must be strings that are not blank, but one is {word!r:.40}"
            )
        if tag is not None and not (isinstance(tag, str) and tag.split() == [tag]):
            raise DataError(
                f"the tag of {word!r:.40} must be None or a string without spaces, not {tag!r:.40}"
            )
    if line := next(filter(_DICTIONARY_LINE.search, entries), None):
        notice(
            f"the dictionary's entry {quote(line)} is taken whole, as one word; "
            "for frequencies and tags, give the file's path or a mapping from words to tags"
        )
    return entries
