"""The decoder and the reranker's features, against plain Python and against enumeration."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from annoadapt._core.const.beam import Decoder
from annoadapt._core.const.rerank import describe
from annoadapt._core.weights.table import TrainingWeights
from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.tasks.const.encoding import encode
from annoadapt.tasks.const.reranker import bracket_errors
from annoadapt.tasks.const.templates import ATOMS, GUIDED, PLAIN, compile_templates
from annoadapt.tasks.const.transitions import (
    HEAD_LEFT,
    KINDS,
    SHIFT,
    Action,
    Grammar,
    HeadRules,
    derive,
    unfold,
)
from annoadapt.tasks.const.trees import tree_of
from naive.shift_reduce import Parse

seeds = st.integers(0, 10**6)
COMPILED = compile_templates(PLAIN + GUIDED + tuple(f"* {atom}" for atom in ATOMS))


class Model:
    """Weights from random trees with random guides."""

    def __init__(self, random_tree, labels, count):
        corpus = [random_tree(seed, 2 + seed % 9, labels) for seed in range(count)]
        self.heads = HeadRules.learn(corpus)
        derivations = [derive(tree_of(each), each.tags, self.heads) for each in corpus]
        self.grammar = Grammar(action for actions in derivations for action in actions)
        self.tables = TrainingWeights(self.grammar.width), TrainingWeights(KINDS)
        self.decoder = Decoder(*self.tables, self.grammar.table, *COMPILED)
        self.random_tree = random_tree
        for seed, (each, actions) in enumerate(zip(corpus, derivations, strict=True)):
            rows = encode(each.words, each.tags, random_tree(seed + 99, len(each.words)))
            self.decoder.learn(rows, self.grammar.numbers(actions), 4, 50, 20, 0.1, 1)

    def rows(self, seed, length):
        sentence = self.random_tree(seed, length)
        return encode(sentence.words, sentence.tags, sentence)

    def naive(self, rows):
        return Parse(*self.tables, self.grammar, *COMPILED, rows)

    def tree(self, derivation):
        return tuple(unfold(self.grammar.actions[number] for number in derivation))

    def distinct(self, ranked):
        best = {}
        for score, derivation in ranked:
            best.setdefault(self.tree(derivation), score)
        return best


@pytest.fixture(scope="module")
def model(random_tree):
    return Model(random_tree, "AB", 40)


@settings(max_examples=15)
@given(seed=seeds, length=st.integers(1, 12), beam=st.integers(1, 6))
def test_the_beam_matches_plain_python(model, seed, length, beam):
    rows = model.rows(seed, length)
    expected = model.distinct(model.naive(rows).search(beam))
    derivations, scores = model.decoder.parse(rows, beam, beam)
    assert list(map(model.tree, derivations)) == list(expected)
    assert scores.tolist() == pytest.approx(list(expected.values()), abs=0.05)
    assert [model.decoder.score(rows, each) for each in derivations] == pytest.approx(scores, abs=0.05)


@pytest.mark.parametrize("length", [1, 2, 3])
def test_a_wide_beam_finds_every_tree_in_order(random_tree, length):
    model = Model(random_tree, "A", 3)
    rows = model.rows(length, length)
    every = model.naive(rows).search()
    expected = model.distinct(every)
    derivations, scores = model.decoder.parse(rows, len(every), len(every))
    assert len(derivations) == len(expected) > 1
    assert dict(zip(map(model.tree, derivations), scores, strict=True)) == pytest.approx(expected, abs=0.05)
    assert (np.diff(scores) <= 0).all()


@given(seed=seeds, length=st.integers(1, 30), beam=st.integers(1, 3))
def test_no_search_ends_in_a_dead_end(model, seed, length, beam):
    for derivation in model.decoder.parse(model.rows(seed, length), beam, beam)[0]:
        tree_of(Sentence(["w"] * length, brackets=list(model.tree(derivation))))
        assert not model.grammar.actions[derivation[-1]].partial


@given(seed=seeds, length=st.integers(2, 9))
def test_guide_relations_agree_with_the_guides_brackets(model, random_tree, seed, length):
    spans = {(start, end) for _, start, end in random_tree(seed, length).brackets} | {(0, length)}
    parse = model.naive(model.rows(seed, length))
    for start, end in combinations(range(length + 1), 2):
        edges = divmod(parse.guide(start, end)[1], 3)
        assert (edges == (0, 0)) == ((start, end) in spans or end - start == 1)
        assert (2 in edges) == any(a < start < b < end or start < a < end < b for a, b in spans)


@settings(max_examples=15)
@given(seed=seeds, length=st.integers(2, 6))
def test_an_update_is_the_difference_of_two_prefixes(random_tree, seed, length):
    sentence = random_tree(seed, length)
    actions = derive(tree_of(sentence), sentence.tags, HeadRules.learn([sentence]))
    grammar, compiled = Grammar(actions), compile_templates(["* q0.word", "* s0.label", "s1.rule s0.tag"])
    rows, gold = encode(sentence.words, sentence.tags, None), grammar.numbers(actions)
    tables = TrainingWeights(grammar.width), TrainingWeights(KINDS)
    decoder = Decoder(*tables, grammar.table, *compiled)
    # Without costs every step ties, so the update covers the whole of what `parse` finds.
    rival = decoder.parse(rows, 1, 1)[0][0]
    decoder.learn(rows, gold, 1, 0, 0, 0, 1)

    expected = TrainingWeights(grammar.width), TrainingWeights(KINDS)
    parse, met = Parse(*expected, grammar, *compiled, rows), []
    for derivation, sign in ((gold, 1), (rival, -1)):
        stack = ()
        for number in derivation:
            met.append(parse.keys(stack))
            for at, (_, step, *_) in enumerate(parse.templates):
                narrow = at >= parse.wide_count
                for column in parse.columns[number][: 1 if narrow else 3]:
                    if column != KINDS:
                        expected[narrow].learn(met[-1][0, at : at + 1], column, sign * step / 4)
            stack = parse.apply(stack, grammar.actions[number])
    keys = np.concatenate(met).reshape(-1, 1)
    for table, wanted in zip(tables, expected, strict=True):
        assert (table.score(keys) == wanted.score(keys)).all()


@given(seed=seeds, length=st.integers(1, 8))
def test_bracket_errors_match_a_count(model, seed, length):
    rows = model.rows(seed, length)
    derivations, _ = model.decoder.parse(rows, 12, 12)
    gold = model.decoder.parse(model.rows(seed + 1, length), 1, 1)[0][0]
    wanted = Counter(model.tree(gold))
    found = [Counter(model.tree(each)) for each in derivations]
    expected = [(each - wanted).total() + (wanted - each).total() for each in found]
    assert bracket_errors(model.grammar, rows, gold, derivations).tolist() == expected


@given(seed=seeds, length=st.integers(1, 8))
def test_sharing_steps_changes_no_trees_features(model, seed, length):
    rows = model.rows(seed, length)
    derivations, _ = model.decoder.parse(rows, 12, 12)
    keys, _, steps = describe(rows, model.grammar.table, derivations)
    for derivation, own in zip(derivations, steps, strict=True):
        alone, _, order = describe(rows, model.grammar.table, derivation[None])
        assert (alone[order[0]] == keys[own]).all()


def test_the_quasi_synchronous_features_read_the_guide():
    actions = [Action(SHIFT), Action(SHIFT), Action(HEAD_LEFT, "X"), Action(SHIFT), Action(HEAD_LEFT, "Y")]
    grammar, words = Grammar(actions), list("abc")

    def of_x(tags, *brackets):
        rows = encode(
            words, words, Sentence(words, list(tags), brackets=[Bracket(*each) for each in brackets])
        )
        keys, _, steps = describe(rows, grammar.table, grammar.numbers(actions)[None])
        return keys[steps[0, 2]]

    bigram, rule, tag_pair = 4, 12, 16
    has = of_x("ttt", ("S", 0, 3), ("P", 0, 2))
    relabelled = of_x("ttt", ("S", 0, 3), ("Q", 0, 2))
    lacks, crosses = of_x("ttt", ("S", 0, 3)), of_x("ttt", ("S", 0, 3), ("P", 1, 3))
    assert len({each[rule] for each in (has, relabelled, lacks, crosses)}) == 4
    assert has[bigram] == lacks[bigram] != crosses[bigram]
    assert has[tag_pair] == lacks[tag_pair] != of_x("utt", ("S", 0, 3))[tag_pair]


@pytest.mark.parametrize("derivation", [[0, 0, 0], [0, 0, -1], [0, 0, 10**6], [0, 0]])
def test_illegal_derivations_are_refused(model, derivation):
    rows, derivation = model.rows(1, 2), np.array(derivation, np.int32)
    with pytest.raises(ValueError):
        model.decoder.score(rows, derivation)
    with pytest.raises(ValueError):
        describe(rows, model.grammar.table, derivation[None])
