"""Edits and decisions keep a sentence well formed."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from annoadapt.corpus.sentence import Bracket, Multiword, Sentence
from annoadapt.corpus.validation import head_problem
from annoadapt.errors import UsageError
from annoadapt.review_page.cells import CellChange, cell_changes
from annoadapt.review_page.decisions import Verdict, decided
from annoadapt.review_page.edits import apply_edit
from annoadapt.review_page.kinds import units
from annoadapt.review_page.packing import unpack

SENTENCE = unpack(
    "# text = cats cannot fly.\n"
    "1\tcats\tcat\tNOUN\t_\tNumber=Plur\t3\tnsubj\t3:nsubj\t_\n"
    "2\tcannot\tcannot\tAUX\t_\t_\t3\taux\t3:aux\t_\n"
    "3\tfly\tfly\tVERB\t_\t_\t0\troot\t0:root\tSpaceAfter=No\n"
    "4\t.\t.\tPUNCT\t_\t_\t3\tpunct\t3:punct\t_\n\n",
    "conllu",
)


def edit(action, word, sentence=SENTENCE, **fields):
    return apply_edit(sentence, {"action": action, "word": word, **fields}, "conllu")


def test_features_are_sorted_and_misc_keeps_its_spacing():
    assert edit("set", 1, attribute="feats.Case", value="Nom").feats[0] == "Case=Nom|Number=Plur"
    assert edit("set", 1, attribute="feats.Number", value="").feats in (None, ["_"] * 4)
    assert edit("set", 3, attribute="misc.Gloss", value="soar").misc[2] == "Gloss=soar|SpaceAfter=No"


def test_a_new_root_takes_the_old_one_and_the_graph_follows():
    new = edit("set", 2, attribute="head", value="0")
    assert (new.heads, new.labels) == ([3, 0, 2, 3], ["nsubj", "root", "aux", "punct"])
    assert new.deps[1:3] == ["0:root", "2:aux"]
    assert edit("swap", 2) == new


def test_a_split_and_a_join_undo_each_other():
    split = edit("split", 2, value="can not", multiword=True)
    assert (split.words[1:3], split.multiwords) == (["can", "not"], {1: Multiword(3, "cannot")})
    with pytest.raises(UsageError, match="only one of the two words"):
        edit("join", 1, split, value="")
    joined = edit("join", 2, split, value="")
    assert (joined, joined.multiwords, joined.text) == (SENTENCE, {}, SENTENCE.text)


@pytest.mark.parametrize(
    ("word", "attribute", "value", "cause"),
    [
        (3, "head", "1", "no tree"),
        (1, "head", "1", "its own head"),
        (1, "head", "9", "no such word"),
        (9, "upos", "X", "no such word"),
        (1, "deprel", "a b", "space"),
        (1, "lemma", "a\tb", "without tabs"),
        (1, "lemma", "a\n\n1", "one line"),
        (1, "feats.Case", "Nom|X=Y", "one attribute"),
        (1, "upos.Case", "X", "no attribute"),
        (1, "deps", "1:x", "cannot be edited"),
    ],
)
def test_a_bad_edit_is_refused(word, attribute, value, cause):
    with pytest.raises(UsageError, match=cause):
        edit("set", word, attribute=attribute, value=value)


def test_a_span_replaces_those_that_it_overlaps():
    old = Sentence(list("abcd"), entities=[Bracket("PER", 0, 2), Bracket("LOC", 3, 4)])
    new = apply_edit(old, {"action": "span", "word": 2, "last": 3, "value": "ORG"}, "jsonl")
    assert new.entities == [Bracket("ORG", 1, 3), Bracket("LOC", 3, 4)]
    (unit,) = units(changes := cell_changes(old, new))
    assert unit == changes
    assert decided(old, new, [Verdict(False, each) for each in unit]).entities == old.entities


def test_entities_in_misc_are_edited_as_spans_or_as_attributes():
    old = unpack(
        "1\tAda\t_\tX\t_\t_\t0\troot\t_\tNER=B-PER\n2\tLtd\t_\tX\t_\t_\t1\tflat\t_\tNER=O\n\n", "conllu"
    )
    assert edit("span", 1, old, last=2, value="ORG").misc == ["NER=B-ORG", "NER=I-ORG"]
    assert edit("set", 2, old, attribute="misc.NER", value="I-PER").entities == [Bracket("PER", 0, 2)]


def test_a_rejection_leaves_a_third_value_alone():
    new = edit("set", 1, attribute="upos", value="PROPN")
    assert decided(SENTENCE, new, [Verdict(False, CellChange(1, "upos", "NOUN", "X"))]) == new
    assert decided(SENTENCE, new, [Verdict(False, CellChange(1, "upos", "NOUN", "PROPN"))]) == SENTENCE


def test_a_decision_finds_its_word_after_a_split():
    new = edit("split", 2, value="can not")
    assert decided(SENTENCE, new, [Verdict(True, CellChange(4, "head", "3", "1"))]).heads[4] == 1


@st.composite
def trees(draw, size=6):
    order, heads = draw(st.permutations(range(size))), [0] * size
    for place, word in enumerate(order[1:], 1):
        heads[word] = order[draw(st.integers(0, place - 1))] + 1
    return Sentence(list("abcdef"), heads=heads, labels=["dep"] * size)


@given(trees(), trees(), st.data())
def test_rejecting_any_arcs_brings_them_back_in_a_tree(old, new, data):
    rejected = [each for each in cell_changes(old, new) if data.draw(st.booleans())]
    heads = decided(old, new, [Verdict(False, each) for each in rejected]).heads
    assert head_problem(heads) is None and heads.count(0) == 1
    assert all(heads[each.word - 1] == int(each.old) for each in rejected)
    assert all(head in pair for head, *pair in zip(heads, old.heads, new.heads, strict=True))
