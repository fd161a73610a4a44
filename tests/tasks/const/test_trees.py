"""Trees, heads and derivations."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.errors import DataError
from annoadapt.tasks.const.encoding import encode, tag_parts
from annoadapt.tasks.const.transitions import HeadRules, derive, unfold
from annoadapt.tasks.const.trees import MAX_PIECE_WORDS, piece_trees, pieces, tree_of


@given(seed=st.integers(0, 10**6), length=st.integers(1, 15))
def test_a_tree_comes_back_from_its_actions(random_tree, seed, length):
    sentence = random_tree(seed, length)
    heads = HeadRules.learn([sentence, random_tree(seed + 1, 9)])
    actions = derive(tree_of(sentence), sentence.tags, heads)
    assert len(actions) == 2 * length - 1
    assert unfold(actions) == sentence.brackets


def test_a_deep_tree_needs_no_recursion():
    length = 3000
    brackets = [Bracket("X", start, length) for start in range(length)]
    sentence = Sentence(["a"] * length, ["T"] * length, brackets=brackets)
    assert unfold(derive(tree_of(sentence), sentence.tags, HeadRules.learn([sentence]))) == brackets
    assert encode(sentence.words, sentence.tags, sentence).shape[0] == length


@pytest.mark.parametrize("spans", [[(0, 2), (1, 3)], [(1, 2), (0, 3)], [(0, 1), (0, 3)], [(0, 4)], [(1, 1)]])
def test_brackets_that_do_not_nest_are_refused(spans):
    with pytest.raises(DataError, match="the tree has brackets"):
        tree_of(Sentence(list("abc"), brackets=[Bracket("X", *span) for span in spans]))


def test_the_head_is_the_child_that_its_parent_cannot_do_without():
    def phrase(label, *tags):
        words = [tag if tag == "," else "w" for tag in tags]
        return Sentence(words, list(tags), brackets=[Bracket(label, 0, len(tags))])

    corpus = [
        phrase("NP", "ADJ", "N-A", ","),
        phrase("NP", ",", "ADV", "N-D"),
        phrase("NP", "N-A", "ADJ", ","),
        phrase("VP", "ADV", "V", "ADJ"),
        phrase("VP", "V", "ADV"),
    ]
    heads = HeadRules.restore(HeadRules.learn(corpus).state())
    assert [heads.find(tree_of(each)[0], each.tags) for each in corpus] == [1, 2, 0, 1, 0]


@pytest.mark.parametrize(
    ("tag", "parts"),
    [
        ("no_þgf", ("no", "þgf")),
        ("N-A", ("N", "A")),
        ("NNS", ("NN", "")),
        ("-LRB-", ("-L", "")),
        (",", (",", "")),
    ],
)
def test_tag_parts(tag, parts):
    assert tag_parts(tag) == parts


def test_features_fold_widths_and_digits():
    assert (encode(["１２Ａ"], ["X"], None) == encode(["34A"], ["X"], None)).all()


def test_long_sentences_are_cut_after_punctuation():
    words = ["a"] * (MAX_PIECE_WORDS + 200)
    assert list(pieces(words)) == [(0, MAX_PIECE_WORDS), (MAX_PIECE_WORDS, len(words))]
    words[10] = words[209] = "."
    assert list(pieces(words)) == [(0, 210), (210, len(words))]
    brackets = [
        Bracket("S", 0, len(words)),
        Bracket("A", 5, 9),
        Bracket("B", 200, 220),
        Bracket("C", 215, 220),
    ]
    sentence = Sentence(words, words, brackets=brackets)
    kept = [
        bracket
        for start, end, tree in piece_trees(sentence)
        for bracket in unfold(derive(tree, words[start:end], HeadRules({})), start)
    ]
    assert kept == [brackets[1], brackets[3]]
