"""A trained part-of-speech tagger."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.weights.table import FrozenWeights
from annoadapt._core.word.lattice import Lattice
from annoadapt.corpus.sentence import Sentence, copy_of
from annoadapt.learning.batching import word_batches
from annoadapt.limits import MAX_LABELS
from annoadapt.storage.state import State
from annoadapt.storage.weights import restore_weights, weights_state
from annoadapt.tasks.pos.features import (
    TagDictionary,
    attributes,
    compile_templates,
    named_templates,
    reads,
    sentence_starts,
)
from annoadapt.tasks.protocol import Annotator, Candidate, Judged, Sentences

# From sentences and their guides, [word, tag]: what another model adds to the scores.
Bonus = Callable[[Sentences, Sentences | None], NDArray[np.float32]]


@dataclass(frozen=True, eq=False)
class Tagger(Annotator):
    """A linear chain, decoded by Viterbi with a beam (Collins 2002). With a guide, it converts tag sets."""

    tags: list[str]
    templates: tuple[str, ...]
    guided: bool
    weights: FrozenWeights
    dictionary: TagDictionary | None
    bonus: Bonus | None = None
    saved: State | None = None  # with a bonus, the state of both models

    def annotate(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Sentence]:
        return [judged.sentence for judged in self._judged(sentences, guides)]

    def judge(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Judged]:
        return list(self._judged(sentences, guides))

    def candidates(
        self, sentences: Sentences, guides: Sentences | None, count: int, *, foreign: bool = False
    ) -> list[list[Candidate]]:
        found = []
        for batch, lattice in self._lattices(sentences, guides):
            for index, sentence in enumerate(batch):
                paths, scores = lattice.ranked(index, count)
                tagged = (replace(sentence, tags=self._names(path)) for path in paths.tolist())
                found.append(list(map(Candidate, tagged, scores.tolist())))
        return found

    def score(self, sentences: Sentences, guides: Sentences | None = None) -> list[float]:
        numbers = {tag: number for number, tag in enumerate(self.tags)}
        scores: list[float] = []
        for batch, lattice in self._lattices(sentences, guides):
            tags = (numbers.get(tag, -1) for sentence in batch for tag in tags_of(sentence))
            scores += lattice.score(np.fromiter(tags, np.int32)).tolist()
        return scores

    def state(self) -> State:
        parts = {"weights": weights_state(self.weights)}
        if self.dictionary is not None:
            parts["dictionary"] = self.dictionary.state()
        fields = {"tags": self.tags, "templates": list(self.templates), "guided": self.guided}
        return self.saved or State("tagger", fields, parts=parts)

    @classmethod
    def restore(cls, state: State) -> Tagger:
        if state.kind != "tagger":
            raise state.damaged("no tagger")
        tags, guided = state.strings("tags"), state.value("guided", bool)
        if not 0 < len(tags) <= MAX_LABELS or len(set(tags)) < len(tags) or not all(tags):
            raise state.damaged("no valid tags")
        with state.validating():
            if "features" in state.fields:  # format 1
                templates = named_templates(state.value("features", str), guided)
            else:
                templates = tuple(state.strings("templates"))
            if reads(templates, "guide", "other") and not guided:
                raise ValueError("templates that need a guide")
        needs_dictionary = reads(templates, "usual", "seen")
        dictionary = TagDictionary.restore(state.part("dictionary")) if needs_dictionary else None
        return cls(tags, templates, guided, restore_weights(state.part("weights"), len(tags)), dictionary)

    def _names(self, numbers: Sequence[int]) -> list[str]:
        return list(map(self.tags.__getitem__, numbers))

    def _judged(self, sentences: Sentences, guides: Sentences | None) -> Iterator[Judged]:
        for batch, lattice in self._lattices(sentences, guides):
            numbers, leads = lattice.best()
            tags, margins, end = self._names(numbers.tolist()), leads.tolist(), 0
            for sentence in batch:
                start, end = end, end + len(sentence.words)
                tagged = copy_of(sentence)
                tagged.tags = tags[start:end]
                yield Judged(tagged, margins[start:end])

    def _lattices(
        self, sentences: Sentences, guides: Sentences | None
    ) -> Iterator[tuple[Sentences, Lattice]]:
        terms = compile_templates(self.templates)
        for batch, batch_guides in word_batches(sentences, self.guides_for(sentences, guides)):
            table = attributes(batch, batch_guides)
            if self.dictionary is not None:
                self.dictionary.fill(table)
            bonus = None if self.bonus is None else self.bonus(batch, batch_guides)
            yield batch, Lattice(self.weights, table, sentence_starts(batch), terms, bonus=bonus)


def tags_of(sentence: Sentence) -> list[str]:
    if sentence.tags is None or len(sentence.tags) != len(sentence.words) or not all(sentence.tags):
        raise sentence.error(
            "tagging needs a tag on every word; give word/TAG text or CoNLL-U, or choose the other tag column"
        )
    return sentence.tags
