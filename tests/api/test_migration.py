import pickle
from dataclasses import replace

import pytest

import annoadapt
from annoadapt import DataError, Sentence, UsageError
from annoadapt.conversion.columns import ColumnStep
from annoadapt.corpus.layers import digest
from annoadapt.evaluation.scores.columns import column_scores


@pytest.fixture(scope="module")
def old(examples):
    return examples / "migrate-old.conllu"


@pytest.fixture(scope="module")
def key(examples):
    return annoadapt.read_corpus(examples / "migrate-key.conllu")


@pytest.fixture(scope="module")
def result(old, key):
    return annoadapt.migrate(old, revised=key[:50], jobs=1)


@pytest.fixture(scope="module")
def tagged(key):
    """Old sentences of words and tags, and the same with one tag renamed."""
    before = [Sentence(each.words, each.tags) for each in key]
    return before, [
        replace(each, tags=[tag.replace("PROPN", "NAME") for tag in each.tags]) for each in before
    ]


def test_every_column_is_converted_and_the_estimate_says_how_well(result, key):
    scores = column_scores(key[50:], result.corpus[50:])
    assert list(result.estimate) == ["words", "upos", "xpos", "feats", "lemma", "uas", "las", "whole"]
    for name in list(result.estimate)[:-1]:
        assert scores[name] > 95
        assert result.estimate[name] == pytest.approx(scores[name], abs=4)
    assert result.untouched["las"] < 5
    assert (result.matched, result.broken) == (50, [76])


def test_the_converter_gives_the_same_after_saving_and_pickling(result, old, tmp_path):
    result.converter.save(tmp_path / "converter")
    converter = pickle.loads(pickle.dumps(annoadapt.load_converter(tmp_path / "converter")))
    assert digest(converter.convert(old)[50:]) == digest(result.corpus[50:])
    with pytest.raises(DataError, match="no upos here"):
        converter.convert([["only", "words"]])


def test_the_converter_warns_of_input_in_the_new_guideline(result, key, caplog):
    result.converter.convert(key)
    assert "already" in caplog.text


@pytest.mark.parametrize(("count", "hint"), [(8, "give those alone"), (4, "swapped")])
def test_says_when_nothing_is_left_to_convert(tagged, caplog, count, hint):
    before, after = tagged
    annoadapt.migrate(before[:count], revised=after[:8], jobs=1)
    assert hint in caplog.text


def test_sentences_revised_in_place_are_not_converted_again(tagged):
    before = tagged[0][:12]
    swap = {"NOUN": "VERB", "VERB": "NOUN"}
    after = [replace(each, tags=[swap.get(tag, tag) for tag in each.tags]) for each in before]
    result = annoadapt.migrate(after[:8] + before[8:], revised=after[:8], parallel=before[:8], jobs=1)
    assert list(result.corpus) == after


def test_kept_and_empty_columns_stay_as_they_were(old, key, caplog):
    revised = [replace(each, lemmas=None, origin=None) for each in key[:12]]
    new = annoadapt.migrate(old, revised=revised, keep=["tokens", "tree", "upos"]).corpus
    before = annoadapt.read_corpus(old, skip_invalid=True)
    for a, b in zip(before[12:76], new[12:76], strict=True):
        assert (a.words, a.tags, a.heads, a.labels, a.lemmas) == (
            b.words,
            b.tags,
            b.heads,
            b.labels,
            b.lemmas,
        )
        assert a.feats != b.feats
    assert "leave lemma empty" in caplog.text


def test_old_versions_may_be_kept_elsewhere(tagged):
    before, after = tagged
    result = annoadapt.migrate(before[30:], revised=after[:30], parallel=before[:30])
    assert result.corpus == after[30:]
    assert list(result.estimate) == ["words", "upos", "whole"]


def test_without_old_versions_they_are_guessed(tagged, caplog):
    before, after = tagged
    result = annoadapt.migrate(before[50:], revised=after[:50])
    assert result.matched == 0
    assert column_scores(after[50:], result.corpus)["upos"] > 98
    assert "have to guess" in caplog.text


def test_a_column_that_cannot_be_guessed_is_still_converted(key):
    old = [
        Sentence(s.words, s.tags, feats=[f"id={n}.{i}" for i in range(len(s.words))])
        for n, s in enumerate(key)
    ]
    new = [Sentence(each.words, each.tags, feats=each.feats) for each in key]
    assert column_scores(new[50:90], annoadapt.migrate(old[50:90], revised=new[:50]).corpus)["feats"] > 90


def test_changes_that_follow_no_rule_are_not_applied(caplog):
    old = [Sentence(["a", f"b{n}"], ["X", "Y"]) for n in range(40)]
    revised = [replace(each, tags=["XZ"[n % 5 < 2], "Y"]) for n, each in enumerate(old[:30])]
    result = annoadapt.migrate(old, revised=revised)
    assert result.estimate["upos"] >= result.untouched["upos"]
    assert result.corpus[:30] == revised


def test_brackets_alone(examples, tmp_path):
    old = annoadapt.read_corpus(examples / "const-target.mrg")
    new = [replace(each, brackets=[b for b in each.brackets if b.label != "VP"]) for each in old]
    result = annoadapt.migrate(old, revised=new[:16])
    assert result.estimate["f1"] > result.untouched["f1"]
    assert annoadapt.evaluate("const", new[16:], result.corpus[16:])["f1"] > 90
    result.corpus.write(tmp_path / "new.mrg")
    assert annoadapt.read_corpus(tmp_path / "new.mrg") == result.corpus


def test_a_work_folder_spares_all_training_until_the_input_changes(tagged, tmp_path, monkeypatch):
    before, after = tagged
    first = annoadapt.migrate(before, revised=after[:10], work_dir=tmp_path)
    monkeypatch.setattr(ColumnStep, "fit", classmethod(lambda *_: 1 / 0))
    again = annoadapt.migrate(before, revised=after[:10], work_dir=tmp_path)
    assert (again.corpus, again.estimate) == (first.corpus, first.estimate)
    with pytest.raises(ZeroDivisionError):
        annoadapt.migrate(before, revised=after[1:11], work_dir=tmp_path)


def test_an_update_learns_from_further_sentences_and_leaves_the_first_fit_alone(tagged):
    before, after = tagged
    first = annoadapt.migrate(before, revised=after[:2])._migration
    later = first.update(after[2:10])
    both = annoadapt.migrate(before, revised=[annoadapt.Corpus(after[:2]), annoadapt.Corpus(after[2:10])])
    assert later.new == both.corpus.sentences != first.new
    assert (len(first.revisions), len(later.revisions)) == (2, 10)


def test_one_revised_sentence_gives_no_estimate():
    result = annoadapt.migrate([["a", "b"], ["c", "d"]], revised=[["ab"]])
    assert (result.corpus[0].words, result.estimate) == (["ab"], {})


def test_bad_arguments():
    with pytest.raises(UsageError, match="no layer 'colour'"):
        annoadapt.migrate([["a"]], revised=[["a"]], keep="colour")
    with pytest.raises(DataError, match="revised corpus is empty"):
        annoadapt.migrate([["a"]], revised=[])
