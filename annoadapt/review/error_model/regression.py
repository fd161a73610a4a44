"""Logistic regression with a prior, and the calibration of its scores."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from annoadapt.features.values import Floats, Ints


@dataclass(frozen=True)
class ErrorModelConfig:
    """A penalty is the strength of the L2 prior, on which the weights lean where errors are few."""

    own_penalty: float = 10.0  # of the first round
    joint_penalty: float = 3.0  # of the second, and of the calibration
    tree_penalty: float = 10.0
    bias_penalty: float = 0.05  # enough to keep a layer without any error at a finite probability
    newton_steps: int = 30
    enough_errors: int = 50  # for a calibration, and for the features of trees
    folds: int = 3  # of the calibration
    luck: float = (
        0.1  # of the words that look surely wrong, this share is right; too few to fit in one corpus
    )


CONFIG = ErrorModelConfig()


def logistic(scores: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-scores.clip(-30, 30))))


def log_odds(probabilities: Floats) -> Floats:
    inside = probabilities.clip(1e-9, 1 - 1e-9)
    return np.asarray(np.log(inside / (1 - inside)))


def scores_of(features: Floats, weights: Floats) -> Floats:
    """The last weight is the bias."""
    return features @ weights[:-1] + float(weights[-1])


def fit_on_first(features: Floats, wrong: Floats, penalty: float) -> Floats:
    """Until errors show otherwise, only the first feature counts."""
    return fit(features, wrong, np.eye(features.shape[1])[0], penalty)


def fit(features: Floats, wrong: Floats, prior: Floats, penalty: float) -> Floats:
    """Newton's method on the log-loss plus penalty / 2 * |weights - prior|^2. The bias is nearly free."""
    centre = features.mean(axis=0)
    rows = np.column_stack([features - centre, np.ones(len(wrong))])
    rate = (wrong.sum() + 0.5) / (len(wrong) + 1)
    start = np.append(prior, np.log(rate / (1 - rate)))
    penalties = np.append(np.full(len(prior), penalty), CONFIG.bias_penalty)

    def loss(weights: Floats) -> float:
        scores = rows @ weights
        return float(
            (np.logaddexp(0, scores) - wrong * scores).sum() + penalties @ (weights - start) ** 2 / 2
        )

    weights, least = start, loss(start)
    for _ in range(CONFIG.newton_steps):
        chances = logistic(rows @ weights)
        slope = rows.T @ (chances - wrong) + penalties * (weights - start)
        step = np.linalg.solve((rows.T * (chances * (1 - chances))) @ rows + np.diag(penalties), slope)
        if slope @ step < 1e-3:
            break
        while (lower := loss(weights - step)) > least:
            step /= 2
        weights, least = weights - step, lower
    return np.append(weights[:-1], weights[-1] - centre @ weights[:-1])


def fit_bend(features: Floats, wrong: Floats, sentence: Ints, penalty: float) -> Floats:
    """Platt scaling with a bend: features that overlap add up to too much, so high scores are bent down.

    It is fitted on scores from weights that did not see the word's sentence, and only given enough errors.
    """
    none, scores = np.array([1.0, 0.0, 0.0]), np.zeros(len(wrong))
    if wrong.sum() < CONFIG.enough_errors or sentence.max() < CONFIG.folds - 1:
        return none
    for held in (sentence % CONFIG.folds == fold for fold in range(CONFIG.folds)):
        scores[held] = scores_of(features[held], fit_on_first(features[~held], wrong[~held], penalty))
    bend = fit_on_first(_bent(scores), wrong, CONFIG.joint_penalty)
    return bend if min(bend[0], bend[0] + bend[1]) > 0 else none  # the order of the words must stay


def calibrated(features: Floats, weights: Floats, bend: Floats) -> Floats:
    chances = logistic(scores_of(_bent(scores_of(features, weights)), bend))
    return chances * (1 - CONFIG.luck * chances**3)


def _bent(scores: Floats) -> Floats:
    """The second feature lets the high scores have a slope of their own."""
    return np.column_stack([scores, np.logaddexp(0, scores + 1)])
