"""The record of an adaptation: every model that was scored on dev."""

from __future__ import annotations

from dataclasses import dataclass, field

BASELINE = "target-only"


@dataclass(frozen=True)
class Trial:
    """One target-guideline model and its dev score."""

    method: str  # "target-only", or the name of a method
    score: float
    round: int = 1
    target_weight: float = 1.0
    predict_self: str = "off"
    reverse_weight: float = 0.0  # the λ of predict-self re-estimation
    epoch_scores: tuple[float, ...] = ()
    gold_tag_score: float | None = None  # for a model that reads tags; `score` is then with its own

    @property
    def description(self) -> str:
        details = [self.method]
        if self.round > 1:
            details.append(f"round {self.round}")
        if self.target_weight != 1:
            details.append(f"target ×{self.target_weight:g}")
        if self.predict_self == "filter":
            details.append("predict-self filter")
        if self.predict_self == "reestimate":
            details.append(f"predict-self λ={self.reverse_weight:g}")
        return ", ".join(details)


@dataclass(frozen=True)
class History:
    """The trials in the order they ran. The first is the target-only model."""

    task: str
    metric: str
    trials: tuple[Trial, ...]
    chosen: Trial
    # (λ, the dev score that it was chosen by); empty without re-estimation.
    lambda_curve: tuple[tuple[float, float], ...] = field(default=())

    @property
    def baseline(self) -> Trial:
        return self.trials[0]

    @property
    def error_reduction(self) -> float:
        """The percentage of the target-only model's dev errors that the chosen one avoids."""
        errors = 100 - self.baseline.score
        return 100 * (self.chosen.score - self.baseline.score) / errors if errors else 0.0
