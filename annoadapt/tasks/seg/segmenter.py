"""A trained `seg` or `segpos` model, and sentences to and from the flat arrays that it reads.

A character's label is tag number * BOUNDARIES + boundary. Boundary bit 0 starts a word and bit 1 ends one.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.char.lattice import best_labels, max_marginals
from annoadapt._core.char.tagger import CharBatch, CharDecoder, CharTagger
from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.ranking import NO_RIVAL
from annoadapt.limits import MAX_LABELS
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import Annotator, Candidate, Judged, Sentences

BEGINS, ENDS = 1, 2
BOUNDARIES = 4
NO_TAGS = ("",)  # words alone are words with one nameless tag

Labels = NDArray[np.uint16]
Scores = NDArray[np.float32]  # [character, boundary, tag]


def code_points(text: str) -> NDArray[np.uint32]:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4").astype(np.uint32, copy=False)


def tag_set(sentences: Sentences) -> list[str]:
    return sorted(set(chain.from_iterable(sentence.tags or NO_TAGS for sentence in sentences))) or [""]


def tag_hashes(tags: Sequence[str]) -> NDArray[np.uint32]:
    """A transfer model knows its guide's tags by hash, so it needs no list of them."""
    return np.array([zlib.crc32(tag.encode("utf-8", "surrogatepass")) for tag in tags], np.uint32)


def encode_labels(sentences: Sentences, tags: Sequence[str]) -> Labels:
    """The label of each character that is not white space. A tag outside `tags` counts as the first."""
    words = list(chain.from_iterable(sentence.words for sentence in sentences))
    lengths = np.fromiter(map(len, words), np.int64, len(words))
    if lengths.sum() != sum(len(sentence.characters) for sentence in sentences):
        lengths = np.array([len("".join(word.split())) for word in words], np.int64)
    if len(tags) == 1:
        labels = np.zeros(lengths.sum(), np.uint16)
    else:
        numbers = {tag: BOUNDARIES * number for number, tag in enumerate(tags)}
        given = chain.from_iterable(sentence.tags or NO_TAGS * len(sentence.words) for sentence in sentences)
        labels = np.repeat(np.array([numbers.get(tag, 0) for tag in given], np.uint16), lengths)
    lengths = lengths[lengths > 0]
    ends = np.cumsum(lengths)
    labels[ends - lengths] |= BEGINS
    labels[ends - 1] |= ENDS
    return labels


def encode_batch(sentences: Sentences, guides: Sentences | None) -> CharBatch:
    return CharBatch(*text_arrays(sentences, guides))


def text_arrays(
    sentences: Sentences, guides: Sentences | None
) -> tuple[NDArray[np.uint32], NDArray[np.int64], Labels | None, NDArray[np.uint32] | None]:
    texts = [sentence.characters for sentence in sentences]
    offsets = np.cumsum([0, *map(len, texts)], dtype=np.int64)
    characters = code_points("".join(texts))
    if guides is None:
        return characters, offsets, None, None
    tags = tag_set(guides)
    if len(tags) > 8 * MAX_LABELS:
        raise guides[0].error(f"the corpus has {len(tags):,} tags, past the limit of {MAX_LABELS:,}")
    return characters, offsets, encode_labels(guides, tags), tag_hashes(tags)


def decode_labels(sentences: Sentences, labels: Labels, tags: Sequence[str] | None) -> list[Sentence]:
    """The sentences cut anew. The old words' layers are gone; a writer restores them from the origin."""
    starts = np.flatnonzero(labels & BEGINS)
    texts = [sentence.characters for sentence in sentences]
    text = "".join(texts)
    # A corpus repeats its words; one string for each keeps a converted one small.
    seen: dict[str, str] = {}
    pieces = [text[start:stop] for start, stop in pairwise([*starts.tolist(), len(text)])]
    words = list(map(seen.setdefault, pieces, pieces))
    names = None if tags is None else [tags[number] for number in (labels[starts] // BOUNDARIES).tolist()]
    firsts = np.searchsorted(starts, np.cumsum([0, *map(len, texts)])).tolist()
    return [
        Sentence(words[first:last], None if names is None else names[first:last], origin=sentence.origin)
        for sentence, (first, last) in zip(sentences, pairwise(firsts), strict=True)
    ]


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
