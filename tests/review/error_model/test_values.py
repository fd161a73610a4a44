from dataclasses import replace

import pytest

from annoadapt import Bracket, Sentence
from annoadapt.conversion.step import Draft
from annoadapt.review.error_model.features import DraftTable, mistakes

RIGHT = Sentence(
    ["we", "can", "not", "go"],
    heads=[4, 4, 4, 0],
    feats=["A=1|B=2", "_", "_", "_"],
    lemmas=["we", "_", "not", "go"],
    brackets=[Bracket("S", 0, 4), Bracket("VP", 1, 4)],
    entities=[Bracket("X", 1, 4)],
)


@pytest.mark.parametrize(
    ("layer", "value", "wrong"),
    [
        ("heads", [2, 4, 4, 0], [0]),
        ("feats", ["B=2|A=1", "A=1", "_", "_"], [1]),
        ("lemmas", ["us", "can", "not", "go"], [0]),
        ("brackets", [Bracket("S", 0, 4), Bracket("VP", 2, 4)], [1, 2]),
        ("entities", None, [1, 2, 3]),
    ],
)
def test_the_wrong_words_of_each_kind_of_layer(layer, value, wrong):
    found = mistakes(replace(RIGHT, **{layer: value}), RIGHT, ["words", layer])
    assert [word for word, each in enumerate(found[layer]) if each] == wrong
    assert not any(found["words"])


def test_heads_are_compared_across_a_difference_in_words():
    found = mistakes(Sentence(["we", "cannot", "go"], heads=[3, 3, 0]), RIGHT, ["words", "heads"])
    assert found == {"words": [False, True, False], "heads": [False, True, False]}


def test_patterns_stay_inside_their_sentence():
    sentences = [Sentence(["a", "b"], tags=["X", "Y"]), Sentence(["c", "a", "b"], tags=["Z", "X", "Y"])]
    keys = DraftTable([Draft(each, each, {}) for each in sentences]).key("tag next.tag").tolist()
    assert keys[:2] == keys[3:]
    assert len(set(keys)) == 3
