"""The corpus under review: how it is read, how its sentences are named, and whether it changed on disk."""

from __future__ import annotations

import hashlib
import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.formats.registry import FORMATS
from annoadapt.corpus.io.sources import list_files
from annoadapt.corpus.matching import REVIEW_PREFIX, SentenceIndex, key_of
from annoadapt.corpus.per_file import PerFile
from annoadapt.corpus.reading import Reader
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError
from annoadapt.migration.migration import OldCorpus


@dataclass(frozen=True)
class ReadingOptions:
    """The command's options for reading corpora."""

    format: PerFile = None
    encoding: PerFile = None
    skip_invalid: bool = False
    keep_function_tags: bool = False

    def read(self, path: str, is_old: bool, every_file: bool = False) -> Corpus:
        """`every_file`: a folder is known to hold nothing but the corpus."""
        reader = Reader(
            self.format,
            self.skip_invalid,
            "upos",
            self.keep_function_tags,
            loose_heads=is_old,
            rewriting=is_old,
            keep_tables=True,
            migrating=is_old and not every_file,
        )
        return reader.corpus(path, self.encoding)


class CorpusUnderReview:
    """OLD as it was when it was read. Its sentences are known by their positions, from 0.

    Most of the time that a folder of many files takes goes on telling their formats. `known` is the `layout`
    of an earlier reading, which spares that if the files are still the same.
    """

    def __init__(self, path: str, options: ReadingOptions, known: str = "") -> None:
        self.path, self.options = path, options
        self._listed = list_files(path)
        format = known.partition(" ")[0]
        if format in FORMATS and known == self._layout(format, _digest(self._listed)):
            self.corpus = replace(options, format=format).read(path, True, every_file=True)
        else:
            self.corpus = options.read(path, True)
        self._signature = _signature(self.corpus.files)
        self.digest = _digest(self.corpus.files)
        self.sentences: list[Sentence] = []

    @property
    def layout(self) -> str:
        """The format and a digest of all the files, or "" unless they are all corpus, in one format."""
        formats = {each.origin.format for each in self.corpus if each.origin}
        whole = len(formats) == 1 and len(self._listed) == len(self.corpus.files)
        return self._layout(formats.pop(), self.digest) if whole else ""

    def _layout(self, format: str, digest: str) -> str:
        return f"{format} {digest} {self.options!a}"

    def prepare(self, to_dependencies: bool) -> None:
        """Fill `sentences` as a migration has them, with broken trees repaired."""
        self.sentences, self.faults = OldCorpus.of(self.corpus, [], to_dependencies)[:2]

    def has_changed(self) -> bool:
        try:
            signature = _signature(self.corpus.files)
            if signature != self._signature and _digest(self.corpus.files) == self.digest:
                self._signature = signature  # only touched
            endings = {Path(file).suffix for file in self.corpus.files}
            added = set(list_files(self.path)).difference(self._listed)
            return signature != self._signature or any(Path(file).suffix in endings for file in added)
        except (OSError, DataError):
            return True

    @cached_property
    def names(self) -> list[str]:
        """Each sentence's id or, if it has none to itself, the one that a review file gives it."""
        ids = [sentence.sent_id for sentence in self.sentences]
        uses = Counter(ids)
        return [name if name and uses[name] == 1 else f"{REVIEW_PREFIX}{n}" for n, name in enumerate(ids, 1)]

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    def twins(self, position: int) -> list[int]:
        """The positions of all sentences with the same characters, this one included."""
        return self._by_characters[self.sentences[position].characters]

    def locate(self, revised: Sequence[Sentence]) -> list[int | None]:
        """Where `migrate` would find the sentences of one file."""
        named = [self.positions.get(each.sent_id or "") for each in revised]
        if len(set(named)) == len(named) and all(
            position is not None and self.sentences[position].characters == each.characters
            for position, each in zip(named, revised, strict=True)
        ):
            return named  # spares indexing the corpus
        return [match and match.position for match in self._index.find(list(map(key_of, revised)))]

    @cached_property
    def _index(self) -> SentenceIndex:
        return SentenceIndex(self.sentences)

    @cached_property
    def _by_characters(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for position, sentence in enumerate(self.sentences):
            found[sentence.characters].append(position)
        return found


def _signature(files: Sequence[str]) -> list[tuple[int, int]]:
    return [(status.st_mtime_ns, status.st_size) for status in map(os.stat, files)]


def _digest(files: Sequence[str]) -> str:
    found = hashlib.sha256()
    for file in files:
        found.update(Path(file).read_bytes())
    return found.hexdigest()
