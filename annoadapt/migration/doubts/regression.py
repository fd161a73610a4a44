"""Logistic regression that leans on given weights where there are few errors to learn from."""

from __future__ import annotations

import numpy as np

from annoadapt.migration.doubts.patterns import Floats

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
