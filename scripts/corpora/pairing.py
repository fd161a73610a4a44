"""Matches the sentences of two versions of a corpus, and splits them."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from .sentences import Reader, Sentence
from .upstream import CorpusError, Files, download

Key = Callable[[Sentence], str]


def by_name(sentence: Sentence) -> str:
    return sentence.name


def by_words(sentence: Sentence) -> str:
    return " ".join(sentence.words)


def by_letters(sentence: Sentence) -> str:
    """Still the same where one version cuts words or spells punctuation differently."""
    return "".join(filter(str.isalnum, "".join(sentence.words).lower()))


class Version(NamedTuple):
    files: Files
    read: Reader
    suffix: str = "conllu"

    def sentences(self, upstream: str) -> list[Sentence]:
        return [each for file in download(self.files, upstream).items() for each in self.read(*file)]


class Pair(NamedTuple):
    old: Version
    new: Version
    key: Key
    source_size: int
    target_size: int

    def build(self, upstream: str) -> dict[str, str]:
        """`source` and `key` are the same sentences, old and new; `parallel` and `target` are others."""
        old, new = (_unrepeated(version.sentences(upstream), self.key) for version in (self.old, self.new))
        shared = sorted(old.keys() & new.keys(), key=lambda key: hashlib.sha1(key.encode()).digest())
        if len(shared) < (wanted := self.target_size + self.source_size):
            raise CorpusError(f"the two versions share {len(shared)} sentences, and {wanted} are needed")
        target, source = set(shared[: self.target_size]), set(shared[self.target_size : wanted])
        files = (
            (f"source.{self.old.suffix}", old, source),
            (f"key.{self.new.suffix}", new, source),
            (f"parallel.{self.old.suffix}", old, target),
            (f"target.{self.new.suffix}", new, target),
        )
        return {
            name: "".join(version[key].text + "\n\n" for key in old if key in chosen)
            for name, version, chosen in files
        }


def _unrepeated(sentences: Iterable[Sentence], key: Key) -> dict[str, Sentence]:
    keyed = [(key(sentence), sentence) for sentence in sentences]
    counts = Counter(each for each, _ in keyed)
    return {each: sentence for each, sentence in keyed if each and counts[each] == 1}
