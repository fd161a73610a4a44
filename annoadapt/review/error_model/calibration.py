"""The error model's settings, and the calibration of its scores."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from annoadapt.features.values import Floats, Ints
from annoadapt.learning.regression import fit_on_first, logistic, scores_of


@dataclass(frozen=True)
class ErrorModelConfig:
    """A penalty is the strength of the L2 prior, on which the weights lean where errors are few."""

    own_penalty: float = 10.0  # of the first round
    joint_penalty: float = 3.0  # of the second, and of the calibration
    tree_penalty: float = 10.0
    enough_errors: int = 50  # for a calibration, and for the features of trees
    folds: int = 3  # of the calibration
    luck: float = (
        0.1  # of the words that look surely wrong, this share is right; too few to fit in one corpus
    )


CONFIG = ErrorModelConfig()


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
