"""A trained `seg` or `segpos` model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.char.lattice import best_labels, max_marginals
from annoadapt._core.char.tagger import CharBatch, CharDecoder, CharTagger
from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.ranking import NO_RIVAL
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import Annotator, Candidate, Judged, Sentences
from annoadapt.tasks.seg.labels import (
    BEGINS,
    BOUNDARIES,
    NO_TAGS,
    Labels,
    decode_labels,
    encode_batch,
    encode_labels,
    tag_hashes,
)

Scores = NDArray[np.float32]  # [character, boundary, tag]


@dataclass(frozen=True)
class Segmenter(Annotator):
    """A word segmenter, or joint segmenter and tagger, by character classification (Jiang et al. 2009).

    Each character gets B, M, E or S, joined with its word's tag if there are tags. Decoding is Viterbi.
    """

    decoder: CharDecoder
    tags: Sequence[str] | None  # None: words only
    guided: bool
    saved: State
    scale: float = 1.0  # the weight that one unit of the decoder's scores stands for

    @property
    def reads_guide_locally(self) -> bool:
        """The paper's features look at one character of the guide, and so do those of any reverse model."""
        return bool(self.saved.fields.get("local_guide") or not self.saved.fields.get("rich", True))

    def state(self) -> State:
        return self.saved

    def annotate(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Sentence]:
        return decode_labels(sentences, self.decoder.labels(self._batch(sentences, guides)), self.tags)

    def score(self, sentences: Sentences, guides: Sentences | None = None) -> list[float]:
        batch = self._batch(sentences, guides)
        scores, labels = self._emissions(batch), encode_labels(sentences, self.tags or NO_TAGS)
        return [self._path_score(scores[span], labels[span]) for span in _spans(batch)]

    def judge(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Judged]:
        batch = self._batch(sentences, guides)
        labels, losses = self._losses(self._emissions(batch), batch.offsets)
        starts = np.flatnonzero(labels & BEGINS)
        # A lone character with one tag has no rival; nothing about it is in doubt.
        nearest = np.minimum(losses.min(axis=(1, 2), initial=np.inf), NO_RIVAL)
        margins = iter(np.minimum.reduceat(nearest, starts).tolist() if len(starts) else ())
        found = decode_labels(sentences, labels, self.tags)
        return [Judged(sentence, [next(margins) for _ in sentence.words]) for sentence in found]

    def candidates(
        self, sentences: Sentences, guides: Sentences | None, count: int, *, foreign: bool = False
    ) -> list[list[Candidate]]:
        """The best path, then the best through each rival label, nearest first. The first two are exact."""
        batch = self._batch(sentences, guides)
        scores = self._emissions(batch)
        return [
            self._alternatives(sentence, scores[span], count)
            for sentence, span in zip(sentences, _spans(batch), strict=True)
        ]

    def reestimate(
        self, sentences: Sentences, guides: Sentences, reverse: Annotator, weight: float, *, foreign: bool
    ) -> list[Sentence]:
        """Exact: the reverse model's score splits by character, so it joins the emissions."""
        if not (isinstance(reverse, Segmenter) and reverse.reads_guide_locally):
            return super().reestimate(sentences, guides, reverse, weight, foreign=foreign)
        assert isinstance(reverse.decoder, CharTagger)
        batch = self._batch(sentences, guides)
        original = encode_labels(guides, reverse.tags or NO_TAGS)
        back = reverse.decoder.guide_scores(batch, original, tag_hashes(self.tags or NO_TAGS))
        scores = np.float32(1 - weight) * self._emissions(batch) + np.float32(weight) * back
        transitions = np.float32(1 - weight) * self.decoder.transitions
        return decode_labels(sentences, best_labels(scores, batch.offsets, transitions), self.tags)

    def _batch(self, sentences: Sentences, guides: Sentences | None) -> CharBatch:
        return encode_batch(sentences, guides if self.guided else None)

    def _emissions(self, batch: CharBatch) -> Scores:
        return self.decoder.emissions(batch) * np.float32(self.scale)

    def _path_score(self, scores: Scores, labels: Labels) -> float:
        emitted = scores[np.arange(len(labels)), labels % BOUNDARIES, labels // BOUNDARIES].sum(
            dtype=np.float64
        )
        tags = labels[labels & BEGINS > 0] // BOUNDARIES
        return float(emitted + self.decoder.transitions[tags[:-1], tags[1:]].sum(dtype=np.float64))

    def _losses(self, scores: Scores, offsets: NDArray[np.int64]) -> tuple[Labels, NDArray[np.float64]]:
        """The best labels, and what the best path through each other label loses against them."""
        transitions = self.decoder.transitions
        labels = best_labels(scores, offsets, transitions)
        through = max_marginals(scores, offsets, transitions)
        chosen = (np.arange(len(labels)), labels % BOUNDARIES, labels // BOUNDARIES)
        losses = np.maximum(through[chosen][:, None, None] - through, 0)
        losses[chosen] = np.inf
        return labels, losses

    def _alternatives(self, sentence: Sentence, scores: Scores, count: int) -> list[Candidate]:
        offsets = np.array([0, len(scores)], np.int64)
        labels, losses = self._losses(scores, offsets)
        paths = [labels]
        for rival in np.argsort(losses, axis=None, kind="stable"):
            at, boundary, tag = np.unravel_index(rival, losses.shape)
            if len(paths) >= count or losses[at, boundary, tag] > 1e20:
                break
            if all(path[at] != tag * BOUNDARIES + boundary for path in paths):
                forced = scores.copy()
                forced[at] = -1e9
                forced[at, boundary, tag] = 0
                paths.append(best_labels(forced, offsets, self.decoder.transitions))
        return [
            Candidate(decode_labels([sentence], path, self.tags)[0], self._path_score(scores, path))
            for path in paths
        ]


def _spans(batch: CharBatch) -> Iterator[slice]:
    return (slice(start, stop) for start, stop in pairwise(batch.offsets.tolist()))
