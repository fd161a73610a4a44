"""The perfect hash gives the bits of the table that it indexes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from annoadapt._core.weights.perfect_index import indexed
from annoadapt._core.weights.table import FrozenWeights, quantise


def random_table(random, width, keys):
    counts = np.minimum(random.geometric(0.3, len(keys)) - 1, width).astype(np.uint16)
    labels = np.concatenate([random.permutation(width)[:count] for count in counts]).astype(np.uint16)
    return quantise(width, np.uint64(keys), counts, labels, np.float32(random.randn(len(labels))))


@pytest.mark.parametrize("portable", ["0", "1"])
@given(
    width=st.sampled_from([1, 2, 4, 9, 104, 256]),
    size=st.integers(1, 300),
    per_item=st.sampled_from([1, 8, 51, 512, 700]),
    seed=st.integers(0, 999),
)
def test_scores_are_those_of_the_table(portable, width, size, per_item, seed):
    random = np.random.RandomState(seed)
    table = random_table(random, width, random.randint(size + 1, size=size))  # with repeats and the key 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ANNOADAPT_PORTABLE", portable)
        index = indexed(table)
    keys = random.randint(2 * size + 1, size=(70, per_item)).astype(np.uint64)
    assert index is not table
    assert np.array_equal(index.score(keys), table.score(keys))


def test_a_large_table_is_indexed():
    random, size = np.random.RandomState(0), 100_000
    keys, labels = np.arange(size, dtype=np.uint64), random.randint(4, size=size).astype(np.uint16)
    table = quantise(4, keys, np.ones(size, np.uint16), labels, np.float32(random.randn(size)))
    index, asked = indexed(table), np.arange(2 * size, dtype=np.uint64).reshape(-1, 8)
    assert index is not table
    assert np.array_equal(index.score(asked), table.score(asked))


@pytest.mark.parametrize(("width", "size"), [(4, 0), (4, 100), (257, 1)])
def test_a_table_that_is_empty_crowded_or_very_wide_serves_itself(width, size):
    ones = np.ones(size, np.uint16)
    table = FrozenWeights(width, 1.0, np.arange(size, dtype=np.uint32), ones, ones, np.int16(ones))
    assert indexed(table) is table
