"""From scores to probabilities. Evidence that overlaps adds up to too much, so high scores are bent down."""

from __future__ import annotations

import numpy as np

from annoadapt.migration.doubts.patterns import Floats, Ints
from annoadapt.migration.doubts.regression import fit_on_first, logistic, scores_of

ENOUGH_ERRORS = 50

_FOLDS = 3
_PULL = 3.0
_LUCK = 0.1  # of the words that look surely wrong, this share is right; one corpus has too few to fit it


def fit_bend(features: Floats, wrong: Floats, sentence: Ints, pull: float) -> Floats:
    """On scores from weights that did not see the word's sentence. With few errors, nothing is corrected."""
    none, scores = np.array([1.0, 0.0, 0.0]), np.zeros(len(wrong))
    if wrong.sum() < ENOUGH_ERRORS or sentence.max() < _FOLDS - 1:
        return none
    for held in (sentence % _FOLDS == fold for fold in range(_FOLDS)):
        scores[held] = scores_of(features[held], fit_on_first(features[~held], wrong[~held], pull))
    bend = fit_on_first(_bent(scores), wrong, _PULL)
    return bend if min(bend[0], bend[0] + bend[1]) > 0 else none  # the order of the words must stay


def calibrated(features: Floats, weights: Floats, bend: Floats) -> Floats:
    chances = logistic(scores_of(_bent(scores_of(features, weights)), bend))
    return chances * (1 - _LUCK * chances**3)


def _bent(scores: Floats) -> Floats:
    """The second feature lets the high scores have a slope of their own."""
    return np.column_stack([scores, np.logaddexp(0, scores + 1)])
