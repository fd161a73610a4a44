from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import annoadapt
from annoadapt.conversion.fixed import with_fixed
from annoadapt.conversion.step import Draft
from annoadapt.corpus.sentence import Sentence
from naive.eisner import is_tree, trees


@given(trees(6), trees(6), st.sets(st.integers(0, 5)))
def test_any_arcs_of_one_tree_can_be_fixed_in_another(heads, wanted, words):
    sentence = Sentence(list("abcdef"), heads=heads)
    fixed = {("heads", ""): {word: str(wanted[word]) for word in words}}
    found = with_fixed(Draft(sentence, sentence, {}, fixed=fixed)).sentence.heads
    assert is_tree(found) and found.count(0) == 1
    assert all(found[word] == wanted[word] for word in words)


def test_a_feature_is_set_or_removed_beside_the_others():
    sentence = Sentence(["a", "b"], feats=["Case=Acc|Number=Sing"] * 2)
    fixed = {("feats", "Case"): {0: ""}, ("feats", "Animacy"): {1: "Animacy=Hum"}}
    found = with_fixed(Draft(sentence, sentence, {}, fixed=fixed)).sentence.feats
    assert found == ["Number=Sing", "Animacy=Hum|Case=Acc|Number=Sing"]


@pytest.fixture(scope="module")
def pipeline():
    def sentences(tag, heads, labels):
        tags = ["VERB", tag, "NOUN"]
        return [Sentence([f"sat{n}", "on", f"mat{n}"], tags, heads, labels) for n in range(30)]

    old = sentences("PREP", [0, 1, 2], ["root", "prep", "pobj"])
    revised = sentences("ADP", [0, 3, 1], ["root", "case", "obl"])[:25]
    return annoadapt.migrate(old, revised=revised)._migration.pipeline, old[-1]


def test_the_steps_decode_around_fixed_values(pipeline):
    pipeline, old = pipeline
    (draft,) = pipeline.tokens.apply([old])
    assert pipeline.annotate([draft])[0].sentence.heads == [0, 3, 1]
    fixed = {("heads", ""): {2: "2"}, ("labels", ""): {2: "comp"}, ("tags", ""): {0: "AUX"}}
    found = pipeline.annotate([draft._replace(fixed=fixed)])[0].sentence
    assert replace(found, labels=None) == Sentence(old.words, ["AUX", "ADP", "NOUN"], [0, 1, 2])
    assert found.labels[2] == "comp"
