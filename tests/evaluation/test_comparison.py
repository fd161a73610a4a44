from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx

from annoadapt import Sentence, UsageError, compare, evaluate, read_corpus
from annoadapt.evaluation.comparison import bootstrap_interval, randomisation_test


def _systems(rng, accuracies):
    """Counts for two taggers on the same sentences, which vary in length and in difficulty."""
    lengths, ease = rng.integers(5, 40, 80), rng.uniform(0.8, 1, 80)
    return [np.column_stack([rng.binomial(lengths, ease * each), lengths]) for each in accuracies]


def test_the_p_value_is_that_of_every_possible_swap():
    baseline = np.array([[3, 8], [2, 5], [2, 5], [9, 12], [1, 4], [4, 4], [0, 3], [5, 9]])
    system = np.array([[6, 9], [4, 5], [4, 5], [8, 11], [3, 5], [4, 4], [1, 2], [4, 9]])

    def gap(swaps):
        mask = np.array(swaps, dtype=bool)[:, None]
        first, second = np.where(mask, system, baseline).sum(0), np.where(mask, baseline, system).sum(0)
        return abs(first[0] / first[1] - second[0] / second[1])

    exact = np.mean([gap(swaps) >= gap([0] * 8) - 1e-12 for swaps in product([0, 1], repeat=8)])
    assert 0.05 < exact < 0.5
    assert randomisation_test(baseline, system, 40_000, 1) == approx(exact, abs=0.006)


def test_equal_systems_are_called_different_one_time_in_twenty():
    rng = np.random.default_rng(1)
    alarms = [randomisation_test(*_systems(rng, (0.95, 0.95)), 299, seed) < 0.05 for seed in range(1000)]
    assert 0.035 < np.mean(alarms) < 0.065


def test_the_interval_holds_the_true_difference_nineteen_times_in_twenty():
    rng = np.random.default_rng(1)
    intervals = [bootstrap_interval(*_systems(rng, (0.9, 0.95)), 200, seed) for seed in range(300)]
    assert 0.9 < np.mean([low < 0.9 * 0.05 < high for low, high in intervals]) < 0.98


@pytest.fixture
def taggings():
    """Gold and two outputs: the second mends 30 of 40 nouns and spoils one of 100 verbs."""
    words = ["a", "b", "c"]
    gold = [Sentence(words, ["N", "V", "D"])] * 100
    baseline = [Sentence(words, ["X" if index < 40 else "N", "V", "D"]) for index in range(100)]
    system = [
        Sentence(words, ["X" if index < 10 else "N", "V" if index else "X", "D"]) for index in range(100)
    ]
    return gold, baseline, system


def test_a_real_gain_is_significant(taggings):
    result = compare("pos", *taggings)
    assert result.p_value < 0.001
    assert 0 < result.interval[0] < result.difference == approx(29 / 3)
    assert result.interval[1] > result.difference
    assert result.error_reduction == approx(72.5)
    assert "significantly higher" in str(result)
    gold, baseline, system = taggings
    assert "significantly lower" in str(compare("pos", gold, system, baseline))


def test_the_seed_decides_the_result(taggings):
    first, again, other = (compare("pos", *taggings, seed=seed, samples=50) for seed in (1, 1, 2))
    assert first == again != other


def test_the_breakdown_keeps_what_passes_both_thresholds(taggings):
    nouns, verbs = compare("pos", *taggings).breakdown
    assert nouns == ("N", 100, approx(100 / 3), 60, 90, 30, 40, 10, 75)
    assert (verbs.name, verbs.change, verbs.error_reduction) == ("V", -1, None)
    assert [each.name for each in compare("pos", *taggings, min_change=0).breakdown] == ["D", "N", "V"]
    assert [each.name for each in compare("pos", *taggings, min_change=2).breakdown] == ["N"]
    assert compare("pos", *taggings, min_share=34).breakdown == ()


def test_arcs_are_grouped_by_the_tags_of_head_and_modifier():
    gold = [Sentence(["a", "b", "c"], ["D", "N", "V"], [2, 3, 0])]
    result = compare("dep", gold, [replace(gold[0], heads=[3, 3, 0])], gold)
    assert [(each.name, each.change) for each in result.breakdown] == [("N→D", 100)]


def test_brackets_are_grouped_by_label(trees):
    gold = trees("(ROOT (S (NP (N a)) (VP (V b))))")
    result = compare("const", gold, trees("(ROOT (S (NP (N a)) (V b)))"), gold)
    assert [(each.name, each.change) for each in result.breakdown] == [("VP", 100)]


def test_untagged_words_are_grouped_by_length():
    result = compare("seg", [["ab", "c"]], [["a", "b", "c"]], [["ab", "c"]])
    assert [each.name for each in result.breakdown] == ["length 2"]


@pytest.mark.parametrize(
    ("task", "name"),
    [
        ("seg", "dev.txt"),
        ("segpos", "dev.txt"),
        ("pos", "dev.txt"),
        ("dep", "dep-dev.conllu"),
        ("const", "const-dev.mrg"),
    ],
)
def test_an_output_does_not_differ_from_itself(examples, task, name):
    gold = read_corpus(examples / name)
    result = compare(task, gold, gold, gold, samples=100)
    assert (result.p_value, result.interval, result.breakdown) == (1, (0, 0), ())
    assert result.system == evaluate(task, gold, gold)
    assert result.system[result.metric] == 100
    assert "not significant" in str(result)


def test_outputs_with_other_sentence_ends_are_swapped_in_whole_stretches(caplog):
    gold = [["ab"]] * 12
    assert compare("seg", gold, [["a", "b"]] * 12, gold).p_value < 0.002
    assert compare("seg", gold, [["a", "b"] * 2] * 6, [["ab"] * 3] * 4).p_value == approx(0.5, abs=0.02)
    assert "only 2 of gold's 12 sentence ends" in caplog.text


@pytest.mark.parametrize(
    "options",
    [{"metric": "las"}, {"samples": 0}, {"seed": -1}, {"min_share": 101}, {"min_change": float("nan")}],
)
def test_bad_options_are_refused(taggings, options):
    with pytest.raises(UsageError):
        compare("pos", *taggings, **options)
