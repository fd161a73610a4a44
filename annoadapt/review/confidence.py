"""Each word's chance of error where there are no revised sentences to fit an error model on.

    odds of an error = (even_odds / rank of the word's margin) ** steepness * round trip * arc surprise

A small margin means that the decoder nearly chose otherwise. A failed round trip means that the reverse model
cannot get the source annotation back (predict-self; Jiang et al. 2012). The chances are uncalibrated: they
only put the words of one corpus in order.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from annoadapt.conversion.step import Draft
from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.pairing.links import cuts, overlapping
from annoadapt.evaluation.scores.scorer import labels_of, tags_of
from annoadapt.review.error_model.model import ANY, ErrorProbabilities

_MOVES = 7  # the answers of `_move`


class ConfidenceConfig:
    """From logistic regressions on the dev sets of a segmentation and a dependency conversion."""

    even_odds = 0.018  # the rank of a margin at which a word is as likely wrong as right
    steepness = 1.5  # how fast the odds fall with the rank
    round_trip = 1.5  # the factor for a word whose source annotation does not come back
    prior = 2  # the number of arcs that a shorter context's estimate counts for
    rarest = 0.005  # no move of a head counts as rarer than this, or as likelier than 1 minus this


def uncalibrated(
    drafts: Sequence[Draft], layers: Sequence[str], lost: Sequence[list[int]] = ()
) -> list[ErrorProbabilities]:
    """`lost` has, for each draft, the words of its guide that a round trip did not give back."""
    if not drafts:
        return []
    sizes = [len(draft.sentence.words) for draft in drafts]
    chances = {}
    for layer in layers:
        found = (draft.margins.get(layer) or [np.inf] * len(draft.sentence.words) for draft in drafts)
        ranks = _ranks([margin for margins in found for margin in margins])
        odds = (ConfidenceConfig.even_odds / ranks) ** ConfidenceConfig.steepness
        if layer == "heads" and all(draft.guide.heads and draft.sentence.heads for draft in drafts):
            surprise = arc_surprise((draft.guide, draft.sentence) for draft in drafts)
            surprise = surprise.clip(ConfidenceConfig.rarest, 1 - ConfidenceConfig.rarest)
            odds *= (surprise / (1 - surprise)) ** 2
        if lost:
            odds[np.concatenate(list(map(_converted_words, drafts, lost)))] *= ConfidenceConfig.round_trip
        chances[layer] = odds / (1 + odds)
    chances[ANY] = np.max(list(chances.values()), axis=0)
    columns = (np.split(each, np.cumsum(sizes)[:-1]) for each in chances.values())
    return [dict(zip(chances, each, strict=True)) for each in zip(*columns, strict=True)]


def _ranks(margins: list[float]) -> NDArray[np.float64]:
    """Between 0 and 1. Margins have no common unit across tasks and models, so only their order counts."""
    ordered = np.sort(margins)
    return (ordered.searchsorted(margins) + ordered.searchsorted(margins, "right")) / (2 * len(margins) or 1)


def _converted_words(draft: Draft, words: list[int]) -> NDArray[np.bool_]:
    """Which converted words share a character with these words of the guide."""
    marks = np.zeros(len(draft.sentence.words), dtype=np.bool_)
    if words:
        old, new = cuts(draft.guide.words), cuts(draft.sentence.words)
        for word in words:
            marks[slice(*overlapping((word, word + 1), old, new))] = True
    return marks


def arc_surprise(pairs: Iterable[tuple[Sentence, Sentence]]) -> NDArray[np.float64]:
    """For each word of the pairs (source, converted), 1 - P(its move | its label, its tag, its head's label).

    Guidelines differ systematically, so a rare move is more often the converter's error than a rule.
    The estimate leaves the word itself out, and backs off one condition at a time:
    P(move | c) = (count(c, move) + 2 P(move | shorter c)) / (count(c) + 2).
    """
    arcs = []
    for source, converted in pairs:
        heads, labels, tags = [0, *(source.heads or ())], ["", *labels_of(source)], tags_of(source)
        for word, head in enumerate(converted.heads or (), 1):
            arcs.append((_move(heads, word, head), labels[word], tags[word - 1], labels[heads[word]]))
    likelihood: NDArray[np.float64] = np.full(len(arcs), 1 / _MOVES)
    for end in range(1, 5):
        same_context = _count_others([arc[1:end] for arc in arcs])
        same_move = _count_others([arc[:end] for arc in arcs])
        likelihood = (same_move + ConfidenceConfig.prior * likelihood) / (
            same_context + ConfidenceConfig.prior
        )
    return 1 - likelihood


def _move(heads: list[int], word: int, head: int) -> str:
    """What the word's new head was to it in the source tree."""
    former = heads[word]
    if head == former:
        return "head"
    if not head:
        return "root"
    if heads[head] in (word, former):
        return "dependent" if heads[head] == word else "sister"
    if heads[former] == head:
        return "grandparent"
    return "niece" if heads[heads[head]] == former else "other"


def _count_others(keys: list[tuple[str, ...]]) -> NDArray[np.float64]:
    counts = Counter(keys)
    return np.fromiter(map(counts.__getitem__, keys), dtype=np.float64) - 1
