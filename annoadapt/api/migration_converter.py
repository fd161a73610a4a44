"""The converter that a migration saves."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from annoadapt.api.converter import Converter
from annoadapt.api.inputs import CorpusLike, PathLike, as_corpus
from annoadapt.conversion.step import Draft
from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.reading import Reader
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import ModelError
from annoadapt.learning.runtime import Runtime, usable_jobs
from annoadapt.migration.converter import FittedConversion
from annoadapt.migration.queue import write_queue
from annoadapt.storage.state import State

if TYPE_CHECKING:
    from typing_extensions import Self


def as_old_corpus(value: CorpusLike) -> Corpus:
    """A broken tree is no error in a corpus that is about to be converted."""
    if isinstance(value, str | os.PathLike):
        return Reader(loose_heads=True, rewriting=True, keep_tables=True, migrating=True).corpus(value)
    return as_corpus(value, "upos")


class MigrationConverter(Converter):
    """Converts every layer, and writes the format of the revised sentences."""

    _loose_heads = True

    def __init__(self, conversion: FittedConversion, info: dict[str, Any]) -> None:
        self._fitted, self._info, self._detector = conversion, info, conversion.detector

    def convert(
        self, corpus: CorpusLike, *, review: PathLike | None = None, jobs: int | None = None
    ) -> Corpus:
        """`review` names a file for the sentences in order of doubt: a table if it ends in .tsv."""
        given = as_old_corpus(corpus).sentences
        self._check(given)
        self._warn_of_other_guideline(given)

        def convert(numbers: Sequence[int], _: object) -> list[Draft]:
            return self._fitted.convert([given[n] for n in numbers], numbers[0] + 1, judge=review is not None)

        drafts = Runtime(usable_jobs(jobs)).batches(convert, range(len(given)))
        if review is not None:
            chances = self._fitted.chances(drafts)
            write_queue(review, dict(enumerate(drafts)), dict(enumerate(chances)), self._fitted)
        return Corpus((draft.sentence for draft in drafts), format=self._fitted.builder.format)

    def _convert_piece(
        self, sentences: Sequence[Sentence], first: int
    ) -> tuple[list[Sentence], str | None, bool]:
        drafts = self._fitted.convert(sentences, first)
        return [draft.sentence for draft in drafts], self._fitted.builder.format, False

    def _check(self, sentences: Sequence[Sentence]) -> None:
        self._fitted.check(sentences)

    def _state(self) -> State:
        return self._fitted.state()

    @classmethod
    def _open(cls, state: State, info: dict[str, Any], path: str | None = None) -> Self:
        try:
            return cls(FittedConversion.restore(state), {"task": state.kind} | info)
        except ModelError as error:
            raise ModelError(error.cause, path) from None
