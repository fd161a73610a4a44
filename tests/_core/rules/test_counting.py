from collections import Counter

import numpy as np
import pytest

from annoadapt._core.rules.counting import ConditionCounter, rising_children


@pytest.mark.parametrize("seed", range(20))
def test_counts_and_selections_equal_plain_ones(seed):
    rng = np.random.default_rng(seed)
    own = [rng.permutation(7)[: rng.integers(5)].tolist() for _ in range(9)]
    counter = ConditionCounter(np.array([[*each, *[-1] * 4][:4] for each in own], np.int32), 7, 3)
    places, good = rng.integers(-1, 9, (30, 2), np.int32), rng.integers(0, 2, 30, np.uint8)
    rows = np.flatnonzero(rng.random(30) < 0.7).astype(np.int32)

    def has(row, role):
        return own[places[row, role]] if places[row, role] >= 0 else []

    plain = Counter(
        (7 * role + each, good[row]) for row in rows for role in (0, 1) for each in has(row, role)
    )
    wanted = {(n, plain[n, 1], plain[n, 0]) for n in range(14) if max(plain[n, 1], plain[n, 0]) >= 2}
    for negated in False, True:  # twice, since the tallies must be cleared
        assert set(map(tuple, counter.count(places, good, rows, 2).tolist())) == wanted
        chosen = [row for row in rows if {2, 5}.isdisjoint(has(row, 1)) == negated]
        assert counter.select(places, rows, 1, (2, 5), negated).tolist() == chosen


@pytest.mark.parametrize("seed", range(20))
def test_the_rising_child_leads_to_the_highest_wanted_ancestor(seed):
    rng = np.random.default_rng(seed)

    def tree():
        order, heads = rng.permutation(8), np.full(8, -1, np.int32)
        heads[order[1:]] = [order[rng.integers(n)] for n in range(1, 8)]
        return heads

    def path(heads, word):
        return [word, *path(heads, heads[word])] if word >= 0 else []

    heads, wanted = tree(), tree()
    for word, found in enumerate(rising_children(heads, wanted)):
        paths = [own for each in path(wanted, word)[1:] if word in (own := path(heads, each))]
        assert found == (paths[-1][paths[-1].index(word) - 1] if paths else -1)
