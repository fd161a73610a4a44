"""Logistic regression with a prior, and the calibration of its scores."""

from __future__ import annotations

import numpy as np

from annoadapt.review.error_model.patterns import Floats, Ints

# Logistic regression that leans on given weights where there are few errors to learn from.


_STEPS = 30
_BIAS_PULL = 0.05  # enough to keep a layer without any error at a finite probability


def logistic(scores: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-scores.clip(-30, 30))))


def log_odds(probabilities: Floats) -> Floats:
    inside = probabilities.clip(1e-9, 1 - 1e-9)
    return np.asarray(np.log(inside / (1 - inside)))


def scores_of(features: Floats, weights: Floats) -> Floats:
    """The last weight is the bias."""
    return features @ weights[:-1] + float(weights[-1])


def fit_on_first(features: Floats, wrong: Floats, pull: float) -> Floats:
    """Until errors show otherwise, only the first feature counts."""
    return fit(features, wrong, np.eye(features.shape[1])[0], pull)


def fit(features: Floats, wrong: Floats, prior: Floats, pull: float) -> Floats:
    """Newton's method on the log-loss plus pull / 2 * |weights - prior|^2. The bias is nearly free."""
    centre = features.mean(axis=0)
    rows = np.column_stack([features - centre, np.ones(len(wrong))])
    rate = (wrong.sum() + 0.5) / (len(wrong) + 1)
    start = np.append(prior, np.log(rate / (1 - rate)))
    pulls = np.append(np.full(len(prior), pull), _BIAS_PULL)

    def loss(weights: Floats) -> float:
        scores = rows @ weights
        return float((np.logaddexp(0, scores) - wrong * scores).sum() + pulls @ (weights - start) ** 2 / 2)

    weights, least = start, loss(start)
    for _ in range(_STEPS):
        chances = logistic(rows @ weights)
        slope = rows.T @ (chances - wrong) + pulls * (weights - start)
        step = np.linalg.solve((rows.T * (chances * (1 - chances))) @ rows + np.diag(pulls), slope)
        if slope @ step < 1e-3:
            break
        while (lower := loss(weights - step)) > least:
            step /= 2
        weights, least = weights - step, lower
    return np.append(weights[:-1], weights[-1] - centre @ weights[:-1])


# From scores to probabilities. Evidence that overlaps adds up to too much, so high scores are bent down.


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
