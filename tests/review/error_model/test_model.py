import math
import random

import numpy as np
import pytest

from annoadapt import ModelError, Sentence
from annoadapt.conversion.step import Draft
from annoadapt.review.error_model.model import ANY, ErrorModel


def conversions(count, seed):
    """Tags whose true chance of error is known: it follows the margin, but one word misleads the tagger."""
    rng, drafts, revised, truth = random.Random(seed), [], [], []
    for _ in range(count):
        words = [f"w{rng.randrange(30)}" for _ in range(10)]
        margins = [rng.expovariate(0.3) for _ in words]
        chances = [
            0.9 if word == "w0" else 1 / (1 + math.exp(m)) for word, m in zip(words, margins, strict=True)
        ]
        converted = Sentence(words, ["N"] * len(words))
        drafts.append(Draft(converted, converted, {"tags": margins}))
        revised.append(Sentence(words, ["V" if rng.random() < chance else "N" for chance in chances]))
        truth += chances
    return drafts, revised, np.array(truth)


@pytest.fixture(scope="module")
def model():
    return ErrorModel.learn(*conversions(500, 1)[:2], ["words", "tags"])[0]


def test_the_chances_are_near_the_true_ones(model):
    drafts, _, truth = conversions(300, 2)
    chances = {
        name: np.concatenate([each[name] for each in model.chances(drafts)])
        for name in ("words", "tags", ANY)
    }
    assert np.abs(chances["tags"] - truth).mean() < 0.04
    assert chances["tags"][truth == 0.9].mean() > 4 * chances["tags"][truth < 0.9].mean()
    assert chances["words"].max() < 0.01
    assert (chances[ANY] >= chances["tags"]).all()


def test_a_revised_word_is_judged_without_its_own_sentence():
    drafts, revised, _ = conversions(100, 3)
    lone = Sentence(["lone"] * 3, ["N"] * 3)
    drafts.append(Draft(lone, lone, {"tags": [15.0] * 3}))
    model, chances = ErrorModel.learn(drafts, [*revised, Sentence(lone.words, ["V"] * 3)], ["tags"])
    assert chances[-1]["tags"].max() < model.chances(drafts[-1:])[0]["tags"].min() / 2


def test_without_any_error_the_margins_still_give_an_order():
    drafts, _, _ = conversions(20, 4)
    model, _ = ErrorModel.learn(drafts, [draft.sentence for draft in drafts], ["tags"])
    (chances,) = model.chances([drafts[0]._replace(margins={"tags": [9.0] * 4 + [0.1] + [9.0] * 5})])
    assert chances[ANY].argmax() == 4
    assert chances[ANY].max() < 0.05


def test_a_restored_model_gives_the_same_and_a_damaged_one_is_refused(model):
    drafts, state = conversions(3, 5)[0], model.state()
    for ours, theirs in zip(model.chances(drafts), ErrorModel.restore(state).chances(drafts), strict=True):
        assert ours[ANY].tolist() == theirs[ANY].tolist()
    state.arrays["own_tags"] = state.arrays["own_tags"][1:]
    with pytest.raises(ModelError, match="no valid weights"):
        ErrorModel.restore(state)
