import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from annoadapt._core.weights import FrozenWeights, TrainingWeights

KEYS = np.arange(13, dtype=np.uint64).reshape(-1, 1)
UPDATE = st.tuples(st.lists(st.integers(0, 11), max_size=5), st.integers(0, 999), st.integers(-3, 3))


@given(st.sampled_from([1, 4, 9, 40, 200]), st.lists(UPDATE, min_size=1, max_size=80))
def test_weights_and_their_average_match_a_dense_matrix(width, updates):
    table = TrainingWeights(width)
    current, total = np.zeros((13, width)), np.zeros((13, width))
    for keys, label, delta in updates:
        table.learn(np.array(keys, np.uint64), label % width, delta)
        table.end_example()
        for key in filter(None, keys):
            current[key, label % width] += delta
        total += current
    assert np.array_equal(table.score(KEYS), current)
    assert np.allclose(table.freeze().score(KEYS), total / len(updates), atol=1e-2)


def filled_table():
    random = np.random.RandomState(0)
    table = TrainingWeights(37)
    for _ in range(4000):
        table.learn(random.zipf(1.2, 6).astype(np.uint64), random.randint(37), random.randn())
        table.end_example()
    return table


def test_items_sum_their_features_across_blocks_and_growth():
    table = filled_table()
    keys = np.arange(7 * 100, dtype=np.uint64).reshape(100, 7)
    assert table.size > 1024
    for weights in (table, table.freeze()):
        singly = weights.score(keys.reshape(-1, 1)).reshape(100, 7, 37).sum(axis=1)
        assert np.allclose(weights.score(keys), singly, atol=1e-3)


def test_portable_path_gives_the_same_bits(monkeypatch):
    keys = np.arange(600, dtype=np.uint64).reshape(-1, 6)
    default = filled_table()
    frozen = default.freeze()
    monkeypatch.setenv("ANNOADAPT_PORTABLE", "1")
    portable = filled_table()
    assert np.array_equal(default.score(keys), portable.score(keys))
    assert np.array_equal(frozen.score(keys), portable.freeze().score(keys))


def test_pruning_drops_small_weights():
    table = TrainingWeights(2)
    table.learn(np.array([1], np.uint64), 0, 0.25)
    table.learn(np.array([2], np.uint64), 1, 3)
    table.end_example()
    assert np.allclose(table.freeze(0.5).score(KEYS[1:3]), [[0, 0], [0, 3]])


@pytest.mark.parametrize(("count", "label"), [(2, 0), (1, 3)])
def test_inconsistent_arrays_are_refused(count, label):
    arrays = np.uint32([5]), np.uint16([count]), np.uint16([label]), np.int16([1])
    with pytest.raises(ValueError):
        FrozenWeights(3, 1.0, *arrays)
