from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from annoadapt._core.weights.ranking import (
    ABSENT,
    MAX_TERMS,
    CandidateLists,
    FeatureRows,
    SoftmaxLearner,
    TemplateRows,
    join_keys,
)
from annoadapt._core.weights.table import TrainingWeights

ATOMS = np.array([[0, 0], [1, 1], [-1, 0]], np.int32)
TEMPLATES = np.array([(each + [0] * MAX_TERMS)[:MAX_TERMS] for each in ([1], [2, 3], [3, 1, 2])], np.int32)
WIDTH = 5
LISTS = st.lists(
    st.lists(st.lists(st.integers(0, WIDTH - 1), max_size=3), min_size=1, max_size=4), min_size=1
)


def learner(weights, features, lists, choices, *, prior=None, rates=(1, 1, 1), damping=(1,)):
    arrays = (
        np.array(each, np.float32)
        for each in ([0] * features.rows if prior is None else prior, rates, damping)
    )
    return SoftmaxLearner(
        weights, features, CandidateLists(lists), np.array(choices, np.int64), *arrays, 0, 0
    )


def tables(seed, rows):
    random = np.random.RandomState(seed)
    words = random.choice([0, 1, 2, ABSENT], (5, 2)).astype(np.uint32)
    return (
        words,
        random.randint(5, size=(rows, 2), dtype=np.int32),
        random.randint(2, size=(rows, 1), dtype=np.uint32),
    )


@given(st.integers(0, 1000), st.integers(0, 40))
def test_keys_are_equal_just_where_the_atoms_are(seed, rows):
    """A step on one row moves the score of another by the rates of the features that they share."""
    words, places, own = tables(seed, rows + 1)
    features, weights = TemplateRows(ATOMS, TEMPLATES, words, places, own), TrainingWeights(2)
    learner(weights, features, [[[0], [1]]], [[0, 1, 0, 0, 0]], rates=[2, 4, 8]).learn(np.array([0]))
    a, b, c = words[places[:, 0], 0], words[places[:, 1], 1], own[:, 0]
    same_a, same_b, same_c = a == a[0], b == b[0], c == c[0]
    expected = (
        (same_a & (a != ABSENT)) + 2 * (same_b & same_c & (b != ABSENT)) + 4 * (same_a & same_b & same_c)
    )
    assert features.scores(weights, np.arange(rows + 1))[:, 0].tolist() == expected.tolist()


@given(LISTS, st.integers(0, 1000))
def test_learning_and_scoring_are_plain_softmax_regression(lists, seed):
    random = np.random.default_rng(seed)
    keys, table = random.integers(0, 6, (24, 3)), np.zeros((6, WIDTH))
    prior, rates, damping = random.random(24), random.random(3), random.random(2)
    keys[keys > 3] += 256  # these fall into the second bucket of `damping`

    def scores(row, labels):
        return sum(table[key % 256, label] for key in keys[row] for label in labels)

    choices = []
    for first in range(0, 24, 3):
        end, number = first + random.integers(1, 4), random.integers(len(lists))
        right = random.integers(first, end), random.integers(len(lists[number]))
        choices.append([first, end, right[0], number, right[1]])
        pairs = list(product(range(first, end), range(len(lists[number]))))
        totals = np.array([prior[row] + scores(row, lists[number][at]) for row, at in pairs])
        for (row, at), chance in zip(pairs, np.exp(totals - np.logaddexp.reduce(totals)), strict=True):
            gradient = ((row, at) == right) - chance
            for label in lists[number][at] if abs(gradient) >= 0.02 else ():
                np.add.at(table[:, label], keys[row] % 256, gradient * rates * damping[keys[row] >> 8])
        table[0] = 0  # the key 0 is no feature

    weights, features = TrainingWeights(WIDTH), FeatureRows(keys.astype(np.uint64))
    learner(weights, features, lists, choices, prior=prior, rates=rates, damping=damping).learn(np.arange(8))
    list_of = random.integers(len(lists), size=24)
    found = CandidateLists(lists).log_probabilities(weights, features, np.arange(24), list_of)
    for row, number in enumerate(list_of):
        totals = np.array([scores(row, labels) for labels in lists[number]], float)
        assert found[row, : len(totals)] == pytest.approx(totals - np.logaddexp.reduce(totals), abs=1e-3)
        assert np.isneginf(found[row, len(totals) :]).all()


def test_what_is_out_of_range_is_refused():
    words, places, own = tables(1, 4)
    features, weights, one = (
        TemplateRows(ATOMS, TEMPLATES, words, places, own),
        TrainingWeights(1),
        np.array([0]),
    )
    for call in (
        lambda: TemplateRows(ATOMS + 1, TEMPLATES, words, places, own),
        lambda: TemplateRows(ATOMS, TEMPLATES + 1, words, places, own),
        lambda: TemplateRows(ATOMS, TEMPLATES, words, places - 5, own),
        lambda: features.scores(weights, one + 4),
        lambda: CandidateLists([[[0]]]).log_probabilities(weights, features, one, one + 1),
        lambda: CandidateLists([[[1]]]).log_probabilities(weights, features, one, one),
        lambda: learner(weights, features, [[[0]]], [[0, 5, 1, 0, 0]]),
        lambda: learner(weights, features, [[[0]]], [[0, 4, 1, 0, 0]]).learn(one + 1),
    ):
        with pytest.raises(ValueError, match="out of range"):
            call()
    with pytest.raises(ValueError, match="empty list"):
        CandidateLists([[]])


def test_joined_keys_differ_and_are_blank_where_a_part_is():
    joined = join_keys(np.array([[1, 2]], np.uint64), np.array([[1, 0, 2]], np.uint64))[0]
    assert (joined == 0).tolist() == [False, True, False] * 2
    assert len(set(joined)) == 5
