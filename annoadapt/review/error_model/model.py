"""The error model: each converted word's probability of being wrong, for ordering a review.

It is two rounds of logistic regression (stacking), fitted on cross-validated conversions: each layer from
its own features, then from what the other layers and the neighbouring words say too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from annoadapt.conversion.step import Draft
from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import EMPTY
from annoadapt.features.table import moves
from annoadapt.features.values import Floats, Keys, hashed
from annoadapt.learning.regression import fit_on_first, log_odds, logistic, scores_of
from annoadapt.review.error_model.calibration import CONFIG, calibrated, fit_bend
from annoadapt.review.error_model.features import NEIGHBOURS, DraftTable, ErrorFeatures, answers, mistakes
from annoadapt.review.error_model.trees import TreeErrorModel
from annoadapt.storage.state import State

ANY = "any"  # stands beside the layers, for a word that is wrong in any of them

ErrorProbabilities = dict[str, Floats]  # by layer: each word's probability of being wrong

_BATCH = 1024  # sentences


@dataclass(frozen=True)
class ErrorModel:
    """Calibrated probabilities of error, by word and layer."""

    evidence: dict[str, ErrorFeatures]  # by layer
    own: dict[str, Floats]  # the weights of the first round
    joint: dict[str, Floats]  # those of the second, which has ANY too
    bends: dict[str, Floats]  # of their calibration
    trees: TreeErrorModel | None = None  # a better judge of ANY, given trees and enough errors

    @classmethod
    def learn(
        cls, drafts: Sequence[Draft], revised: Sequence[Sentence], layers: Sequence[str]
    ) -> tuple[ErrorModel, list[ErrorProbabilities]]:
        """From conversions by models that never saw `revised`. Also gives the chances in those drafts."""
        words = DraftTable(drafts)
        pairs = [(draft.sentence, right) for draft, right in zip(drafts, revised, strict=True)]
        marked = [mistakes(*pair, layers) for pair in pairs]
        rights = [answers(*pair, layers) for pair in pairs]
        wrong = {
            layer: np.fromiter(chain.from_iterable(each[layer] for each in marked), np.float64)
            for layer in layers
        }
        model, scores = cls({}, {}, {}, {}), {}
        for layer in layers:
            right = _right_keys(
                words, layer, [value for each in rights for value in each[layer]], wrong[layer]
            )
            model.evidence[layer], features = ErrorFeatures.learn(layer, words, right, wrong[layer])
            model.own[layer] = fit_on_first(features, wrong[layer], CONFIG.own_penalty)
            scores[layer] = scores_of(features, model.own[layer])
        wrong[ANY] = np.max(list(wrong.values()), axis=0)
        joint = _joint_features(words, scores)
        for layer, features in joint.items():
            model.joint[layer] = fit_on_first(features, wrong[layer], CONFIG.joint_penalty)
            model.bends[layer] = fit_bend(features, wrong[layer], words.sentence, CONFIG.joint_penalty)
        if "heads" in layers and wrong[ANY].sum() >= CONFIG.enough_errors:
            trees, overall = TreeErrorModel.learn(words, revised, joint[ANY], scores, wrong[ANY])
            return replace(model, trees=trees), model._chances(words, joint, overall)
        return model, model._chances(words, joint, None)

    def chances(self, drafts: Sequence[Draft]) -> list[ErrorProbabilities]:
        """The drafts have their margins."""
        found = []
        for start in range(0, len(drafts), _BATCH):
            words = DraftTable(drafts[start : start + _BATCH])
            scores = {
                name: scores_of(each.features(words), self.own[name]) for name, each in self.evidence.items()
            }
            joint = _joint_features(words, scores)
            overall = self.trees.chances(words, joint[ANY], scores) if self.trees else None
            found += self._chances(words, joint, overall)
        return found

    def _chances(
        self, words: DraftTable, joint: dict[str, Floats], overall: Floats | None
    ) -> list[ErrorProbabilities]:
        """Given a better `overall` chance than that of ANY, each layer keeps its share of it."""
        flat = {
            layer: calibrated(each, self.joint[layer], self.bends[layer]) for layer, each in joint.items()
        }
        flat = {layer: np.minimum(values, flat[ANY]) for layer, values in flat.items()}
        if overall is not None:
            flat = {layer: values / flat[ANY] * overall for layer, values in flat.items()}
        return _by_sentence(words, flat)

    def state(self) -> State:
        rounds = {"own": self.own, "joint": self.joint, "bend": self.bends}
        arrays = {f"{name}_{layer}": each[layer] for name, each in rounds.items() for layer in each}
        parts = {layer: each.state() for layer, each in self.evidence.items()}
        parts |= {"trees": self.trees.state()} if self.trees else {}
        return State("errors", {"layers": list(self.evidence)}, arrays, parts)

    @classmethod
    def restore(cls, state: State) -> ErrorModel:
        layers = state.strings("layers")
        if not (layers and set(layers) <= {"words", *LAYER_NAMES}):
            raise state.damaged("no valid layers")
        model = cls(
            {layer: ErrorFeatures.restore(layer, state.part(layer)) for layer in layers},
            {layer: state.array(f"own_{layer}", np.float64) for layer in layers},
            {layer: state.array(f"joint_{layer}", np.float64) for layer in (*layers, ANY)},
            {layer: state.array(f"bend_{layer}", np.float64) for layer in (*layers, ANY)},
            TreeErrorModel.restore(state.parts["trees"]) if "trees" in state.parts else None,
        )
        trial = Sentence(words=["a"])
        try:
            model.chances([Draft(trial, trial, {})])
        except (ValueError, IndexError):
            raise state.damaged("no valid weights") from None
        return model


def _by_sentence(words: DraftTable, flat: ErrorProbabilities) -> list[ErrorProbabilities]:
    return [{layer: values[span] for layer, values in flat.items()} for span in words.spans]


def _right_keys(words: DraftTable, layer: str, rights: list[str | None], wrong: Floats) -> Keys:
    """The revised values, as `words.layer(layer)` has the converted ones."""
    if layer == "heads":
        heads = [int(head) if head and head != EMPTY else 0 for head in rights]
        keys = moves(words, words.pointed(heads))
    else:
        keys = hashed(value or "" for value in rights)
    keys, own = keys.astype(np.uint64), words.layer(layer).astype(np.uint64)
    return np.where(wrong > 0, keys + (keys == own) * np.uint64(2**40), own)


def _joint_features(words: DraftTable, scores: dict[str, Floats]) -> dict[str, Floats]:
    """Errors come together: in one word, in a word and its head or dependents, and in one sentence."""
    chances = {layer: logistic(each) for layer, each in scores.items()}
    chances[ANY] = 1 - np.prod([1 - each for each in chances.values()], axis=0)
    features = {}
    shared = [np.sqrt(each) * 3 for each in chances.values()]
    for layer, own in chances.items():
        near = [words.at(place, each) for each in (own, chances[ANY]) for place in NEIGHBOURS]
        below = words.below("head", own)
        others = (np.bincount(words.sentence, own)[words.sentence] - own) / words.lengths[words.sentence]
        around = 3 * np.sqrt(np.maximum([*near, np.minimum(below, 1), others], 0))
        features[layer] = np.column_stack([log_odds(own), 3 * own, *shared, *around])
    return features
