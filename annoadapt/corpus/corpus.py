"""A list of sentences that knows where it came from."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import overload

from annoadapt.corpus.io.output import atomic_output
from annoadapt.corpus.io.sources import PathLike, SourceFile
from annoadapt.corpus.sentence import IN_MEMORY, Sentence, check_tag_column, is_swapped, swap_tags


class Corpus(Sequence[Sentence]):
    """Sentences, with the `path` and `format` of their file and the number that were `skipped` as invalid.

    Examples
    --------
    >>> Corpus([["Dogs", "bark"], ["Cats", "purr"]])[1].words
    ['Cats', 'purr']
    """

    encoding: str | None = None  # of its files
    guessed = False  # the format was told from the content
    _sources: Mapping[str, SourceFile] = MappingProxyType({})  # by path, if it is all that its files hold

    def __init__(
        self,
        sentences: Iterable[Sentence | list[str]],
        path: PathLike | None = None,
        format: str | None = None,
        *,
        skipped: int = 0,
        tag_column: str | None = None,
    ) -> None:
        self.sentences = [Sentence(each) if isinstance(each, list) else each for each in sentences]
        self.path = None if path is None else os.fspath(path)
        self.format = format
        self.skipped = skipped
        if tag_column is None:
            first = self.sentences[0] if self.sentences else None
            tag_column = "xpos" if isinstance(first, Sentence) and is_swapped(first) else "upos"
        check_tag_column(tag_column)
        self.tag_column = tag_column

    def __len__(self) -> int:
        return len(self.sentences)

    def __iter__(self) -> Iterator[Sentence]:
        return iter(self.sentences)

    @overload
    def __getitem__(self, index: int) -> Sentence: ...

    @overload
    def __getitem__(self, index: slice) -> Corpus: ...

    def __getitem__(self, index: int | slice) -> Sentence | Corpus:
        if isinstance(index, slice):
            return Corpus(self.sentences[index], self.path, self.format, tag_column=self.tag_column)
        return self.sentences[index]

    def __eq__(self, other: object) -> bool:
        return self.sentences == list(other) if isinstance(other, Corpus | list) else NotImplemented

    def __repr__(self) -> str:
        return f"<Corpus of {len(self):,} sentences{f' from {self.path}' if self.path else ''}>"

    @property
    def files(self) -> list[str]:
        """The files that the sentences were read from, in order. Each one's `origin.path` is among them."""
        paths = dict.fromkeys([*self._sources, *(each.origin.path for each in self.sentences if each.origin)])
        return [path for path in paths if path != IN_MEMORY]

    def with_tag_column(self, tag_column: str) -> Corpus:
        """The same corpus with `tags` from the "upos" or "xpos" column. A single tag column stays in use."""
        check_tag_column(tag_column)
        sentences = self._with_column(tag_column)
        same = Corpus(sentences, self.path, self.format, skipped=self.skipped, tag_column=tag_column)
        same.encoding, same.guessed = self.encoding, self.guessed
        same._sources = dict(self._sources)
        return same

    def _with_column(self, tag_column: str) -> Iterator[Sentence]:
        from annoadapt.corpus.formats.registry import format_named  # raw text is segmented without any format

        for sentence in self.sentences:
            if sentence.origin is None:
                swap = tag_column != self.tag_column and sentence.other_tags is not None
            else:
                two_columns = format_named(sentence.origin.format).two_tag_columns or is_swapped(sentence)
                two_columns = two_columns or sentence.other_tags is not None
                swap = two_columns and is_swapped(sentence) != (tag_column == "xpos")
            yield swap_tags(sentence) if swap else sentence

    def write(self, path: PathLike | None, format: str | None = None) -> None:
        """Write the whole file or nothing, by default in the format that the sentences were read in."""
        from annoadapt.corpus.writing import holds, write_sentences

        pairs = zip(self.sentences, self._with_column("upos"), strict=True)
        sentences = [each if each.origin else upos_first for each, upos_first in pairs]
        if format is None and self.format and all(holds(self.format, each) for each in sentences):
            format = self.format
        with atomic_output(path) as stream:
            write_sentences(sentences, stream, format)
