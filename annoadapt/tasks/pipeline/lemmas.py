"""Lemmas from a word's form, tags and FEATS alone, so that each distinct word is decided only once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import repeat

from annoadapt.corpus.sentence import Sentence
from annoadapt.features.table import GuidedWords
from annoadapt.learning.runtime import Runtime
from annoadapt.tasks.morph.chain import ClassifierChain
from annoadapt.tasks.protocol import Part

Analysis = tuple[str, str, str, str]  # form, UPOS, XPOS and FEATS

_MOST_REPEATS = 4  # of one word in training; more teach nothing about new words
_MOST_REMEMBERED = 100_000


@dataclass(frozen=True, eq=False)
class Lemmatiser:
    """The lemma's decision of the task `morph`, on words out of context, with a cache."""

    chain: ClassifierChain
    _remembered: dict[Analysis, str] = field(default_factory=dict, init=False)

    @classmethod
    def learn(cls, parts: Sequence[Part], runtime: Runtime, *, epochs: int, seed: int) -> Lemmatiser:
        words: list[Sentence] = []
        weights: list[float] = []
        for part in parts:
            counts = Counter(
                pair
                for sentence in part.sentences
                for pair in zip(_analyses(sentence), sentence.lemmas or (), strict=False)
                if pair[1] != "_"
            )
            for (analysis, lemma), count in counts.items():
                words += [_alone(analysis, lemma)] * min(count, _MOST_REPEATS)
            weights += [part.weight] * (len(words) - len(weights))
        given = GuidedWords(words)
        return cls(
            ClassifierChain.learn(
                given, words, ["lemmas"], runtime, epochs=epochs, seed=seed, weights=weights
            )
        )

    def lemmas(self, sentences: Sequence[Sentence]) -> list[str]:
        """Of all the words in a row."""
        words = [word for sentence in sentences for word in _analyses(sentence)]
        # Threads share the cache, and one of them may empty it at any time.
        found = {word: self._remembered.get(word, "") for word in dict.fromkeys(words)}
        if new := [word for word, lemma in found.items() if not lemma]:
            predicted = self.chain.predict(GuidedWords(list(map(_alone, new)))).columns["lemmas"]
            found.update(zip(new, predicted, strict=True))
            if len(self._remembered) > _MOST_REMEMBERED:
                self._remembered.clear()
            self._remembered.update(zip(new, predicted, strict=True))
        return list(map(found.__getitem__, words))


def _analyses(sentence: Sentence) -> Iterator[Analysis]:
    blank = repeat("_")
    columns = sentence.tags or blank, sentence.other_tags or blank, sentence.feats or blank
    return zip(sentence.words, *columns, strict=False)


def _alone(word: Analysis, lemma: str | None = None) -> Sentence:
    form, tag, other_tag, feats = word
    lemmas = None if lemma is None else [lemma]
    return Sentence(words=[form], tags=[tag], other_tags=[other_tag], feats=[feats], lemmas=lemmas)
