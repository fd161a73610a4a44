import random
from dataclasses import replace

import numpy as np
import pytest

from annoadapt import ModelError, Sentence
from annoadapt.conversion.step import Draft
from annoadapt.review.error_model.features import DraftTable
from annoadapt.review.error_model.model import ANY, ErrorModel

LAYERS = ["words", "heads", "labels"]


def conversions(count, seed):
    """All margins are equal. Only a doubt of the sketch shows which labels are likely to be wrong."""
    rng, drafts, revised, truth = random.Random(seed), [], [], []
    for _ in range(count):
        tree = Sentence([f"w{rng.randrange(30)}" for _ in range(8)], heads=[*range(8)], labels=["a"] * 8)
        chances = [rng.choice([0.01] * 4 + [0.6]) for _ in tree.words]
        drafts.append(
            Draft(
                tree, tree, {"heads": [9.0] * 8, "labels": [3.0] * 8}, uncertainty_features={"role": chances}
            )
        )
        revised.append(replace(tree, labels=["b" if rng.random() < chance else "a" for chance in chances]))
        truth += chances
    return drafts, revised, np.array(truth)


def flat(chances, layer):
    return np.concatenate([each[layer] for each in chances])


@pytest.fixture(scope="module")
def model():
    return ErrorModel.learn(*conversions(300, 1)[:2], LAYERS)[0]


def test_a_doubt_of_the_sketch_reaches_the_layer_that_goes_wrong(model):
    drafts, _, truth = conversions(100, 2)
    chances, without = (each.chances(drafts) for each in (model, replace(model, trees=None)))
    assert abs(flat(chances, "labels") - truth).mean() < 0.05 < abs(flat(without, "labels") - truth).mean()
    assert (flat(chances, "labels") <= flat(chances, ANY)).all()
    assert flat(chances, "heads").max() < 0.02


def test_a_few_errors_are_not_enough_to_learn_from():
    assert ErrorModel.learn(*conversions(10, 1)[:2], LAYERS)[0].trees is None


def test_the_part_is_restored_and_may_be_absent_but_not_damaged(model):
    drafts, state = conversions(3, 3)[0], model.state()

    def judged(each):
        return flat(each.chances(drafts), ANY).tolist()

    assert judged(ErrorModel.restore(state)) == judged(model)
    state.parts["trees"].arrays["weights"] = state.parts["trees"].arrays["weights"][1:]
    with pytest.raises(ModelError, match="no valid weights"):
        ErrorModel.restore(state)
    del state.parts["trees"]
    assert judged(ErrorModel.restore(state)) == judged(replace(model, trees=None))


def test_patterns_of_the_new_tree_stay_within_their_sentence():
    twins = Sentence(list("abcd"), heads=[3, 3, 0, 3], labels=["x", "x", "root", "x"])
    words = DraftTable([Draft(twins, twins, {})] * 2)
    assert words.values("twin").tolist() == [2, 2, 1, 1] * 2
    assert (words.values("dependents") != 0).tolist() == [False, False, True, False] * 2
    assert words.below("head", np.arange(8.0)).tolist() == [0, 0, 4, 0, 0, 0, 16, 0]
    assert words.at("next", np.arange(8.0)).tolist() == [1, 2, 3, 0, 5, 6, 7, 0]
