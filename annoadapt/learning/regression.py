"""Logistic regression with an L2 prior, which leans on given weights where examples are few."""

from __future__ import annotations

import numpy as np

from annoadapt.features.values import Floats

_NEWTON_STEPS = 30
_BIAS_PENALTY = 0.05  # enough to keep the probability of an outcome that never occurs finite


def logistic(scores: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-scores.clip(-30, 30))))


def log_odds(probabilities: Floats) -> Floats:
    inside = probabilities.clip(1e-9, 1 - 1e-9)
    return np.asarray(np.log(inside / (1 - inside)))


def scores_of(features: Floats, weights: Floats) -> Floats:
    """The last weight is the bias."""
    return features @ weights[:-1] + float(weights[-1])


def fit_on_first(features: Floats, outcomes: Floats, penalty: float) -> Floats:
    """Until the examples show otherwise, only the first feature counts."""
    return fit(features, outcomes, np.eye(features.shape[1])[0], penalty)


def fit(
    features: Floats, outcomes: Floats, prior: Floats, penalty: float, bias: tuple[float, float] | None = None
) -> Floats:
    """Newton's method on the log-loss plus penalty / 2 * |weights - prior|^2.

    The bias is nearly free, unless `bias` gives it a prior and a penalty too.
    """
    centre = features.mean(axis=0) * (bias is None)
    rows = np.column_stack([features - centre, np.ones(len(outcomes))])
    rate = (outcomes.sum() + 0.5) / (len(outcomes) + 1)
    bias = bias or (np.log(rate / (1 - rate)), _BIAS_PENALTY)
    start, penalties = np.append(prior, bias[0]), np.append(np.full(len(prior), penalty), bias[1])

    def loss(weights: Floats) -> float:
        scores = rows @ weights
        return float(
            (np.logaddexp(0, scores) - outcomes * scores).sum() + penalties @ (weights - start) ** 2 / 2
        )

    weights, least = start, loss(start)
    for _ in range(_NEWTON_STEPS):
        chances = logistic(rows @ weights)
        slope = rows.T @ (chances - outcomes) + penalties * (weights - start)
        step = np.linalg.solve((rows.T * (chances * (1 - chances))) @ rows + np.diag(penalties), slope)
        if slope @ step < 1e-3:
            break
        while (lower := loss(weights - step)) > least:
            step /= 2
        weights, least = weights - step, lower
    return np.append(weights[:-1], weights[-1] - centre @ weights[:-1])
