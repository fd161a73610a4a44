import numpy as np
import pytest

import annoadapt
from annoadapt import Sentence, UsageError
from annoadapt.conversion.step import Draft
from annoadapt.review.error_model.model import ANY
from annoadapt.review.selection import choose


def tagged(*tags, number=0):
    return Sentence([f"{tag.lower()}{number}" for tag in tags], list(tags))


def test_the_commonest_constructions_come_first_and_none_twice():
    shares = {("A", "B"): 30, ("C", "D"): 20, ("E", "F"): 12, ("G", "H"): 1}
    old = [tagged(*tags, number=n) for tags, count in reversed(shares.items()) for n in range(count)]
    assert [tuple(each.tags) for each in annoadapt.select(old, 7)] == list(shares)[:3]


def test_features_are_covered_one_by_one():
    feats = ["Case=Nom"] * 12 + ["Case=Nom|Mood=Imp"] * 6 + ["Case=Dat"] * 9
    old = [Sentence([f"w{n}"], ["X"], feats=[value]) for n, value in enumerate(feats)]
    assert [each.feats for each in annoadapt.select(old, 2)] == [["Case=Nom|Mood=Imp"], ["Case=Dat"]]


def test_a_repeated_sentence_waits_until_all_others_are_taken():
    old = [["yes"]] * 5 + [["no"], ["maybe"]]
    assert sorted(each.words for each in annoadapt.select(old, 3)) == [["maybe"], ["no"], ["yes"]]
    assert len(annoadapt.select(old, 100)) == len(old)


def test_doubts_are_taken_but_not_the_same_one_twice():
    old = [tagged(tag, number=n) for tag in "ABC" for n in range(10)]
    drafts = {n: Draft(each, each, {}) for n, each in enumerate(old) if n}
    doubt = {"A": 0.001, "B": 0.6, "C": 0.5}
    chances = {n: dict.fromkeys(("tags", ANY), np.array([doubt[old[n].tags[0]]])) for n in drafts}
    assert [old[n].tags for n in choose(old, 2, drafts, chances)] == [["B"], ["C"]]
    assert sorted(choose(old, 100, drafts, chances)) == list(drafts)


def test_sentences_are_written_as_they_are_and_revised_ones_left_out(examples, tmp_path):
    old = examples / "migrate-old.conllu"
    blocks = old.read_text("utf-8").strip().split("\n\n")
    annoadapt.select(old, 10_000).write(tmp_path / "all")
    assert sorted((tmp_path / "all").read_text("utf-8").strip().split("\n\n")) == sorted(blocks)
    chosen = annoadapt.select(
        old, 100, revised=annoadapt.read_corpus(examples / "migrate-revised.conllu")[:12]
    )
    assert 90 < sum(len(each.words) for each in chosen) <= 100
    chosen.write(tmp_path / "next")
    assert set((tmp_path / "next").read_text("utf-8").strip().split("\n\n")) <= set(blocks[12:])


@pytest.mark.parametrize("name", ["const-source.mrg", "source.txt", "ner-old.tsv"])
def test_other_kinds_of_corpus(examples, name):
    assert 170 < sum(len(each.words) for each in annoadapt.select(examples / name, 200)) <= 200


@pytest.mark.parametrize(
    ("words", "options", "message"),
    [(0, {}, "at least 1"), (1, {}, "the shortest to revise has 2"), (5, {"keep": "upos"}, "give that too")],
)
def test_requests_that_cannot_be_met(words, options, message):
    with pytest.raises(UsageError, match=message):
        annoadapt.select([["a", "b"]], words, **options)
