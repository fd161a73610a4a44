import math
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import annoadapt
from annoadapt import Sentence
from annoadapt.errors import DataError
from annoadapt.tasks.morph.annotator import morph_words
from annoadapt.tasks.morph.prediction import ExternalScores


@pytest.fixture(scope="module")
def corpus(examples):
    names = ("source", "target", "dev")
    return {name: annoadapt.read_corpus(examples / f"morph-{name}.conllu") for name in names}


@pytest.fixture(scope="module")
def model(corpus):
    return annoadapt.train("morph", corpus["target"], dev=corpus["dev"])


def bare(sentences, **kept):
    return [Sentence(words=each.words, **{name: getattr(each, name) for name in kept}) for each in sentences]


@pytest.mark.parametrize("given", [{"tags": True}, {}])
def test_works_with_tags_and_without(model, corpus, given):
    found = model.annotate(bare(corpus["dev"], **given))
    assert annoadapt.evaluate("morph", corpus["dev"], found)["accuracy"] > 93
    assert all((each.tags is None) == (not given) for each in found)


def test_given_tags_decide_and_unknown_ones_are_predicted(model):
    def feats(*tags):
        return model.annotate([Sentence(["the", "guards", "."], list(tags))])[0].feats[1]

    assert feats("DET", "NOUN", "PUNCT") == feats("dt", "nns", ".") == "Number=Plur"
    assert "VerbForm=Fin" in feats("DET", "VERB", "PUNCT")


def test_tag_gives_feats_after_pickling(model):
    assert pickle.loads(pickle.dumps(model)).tag(["the", "cooks", "waved"])[1] == "Number=Plur"


def test_one_layer_is_enough_and_the_other_is_kept(corpus):
    lemmatiser = annoadapt.train(
        "morph", bare(corpus["target"], lemmas=True), dev=bare(corpus["dev"], lemmas=True)
    )
    found = lemmatiser.annotate([Sentence(["the", "cooks"], feats=["A=1", "B=2"])])[0]
    assert (found.lemmas, found.feats) == (["the", "cook"], ["A=1", "B=2"])
    with pytest.raises(DataError, match="no feats or lemmas"):
        annoadapt.train("morph", bare(corpus["target"], tags=True))


def test_conversion_rewrites_both_layers_and_nothing_else(corpus, tmp_path):
    result = annoadapt.adapt("morph", **corpus, method="transform", rounds=1)
    old = Sentence(
        ["the", "cooks", "waved", "her"],
        ["DET", "NOUN", "VERB", "PRON"],
        lemmas=["the1", "cook1", "wave1", "her1"],
        feats=["_", "num=pl", "form=past", "num=sg"],
    )
    new = result.converter.convert([old], review=tmp_path / "review.tsv")[0]
    assert new == old  # which does not look at lemmas and FEATS
    assert new.lemmas == ["the", "cook", "wave", "she"]
    assert new.feats[1:] == ["Number=Plur", "Tense=Past|VerbForm=Fin", "Case=Acc|Number=Sing|PronType=Prs"]
    assert "cooks/Number=Plur/cook" in (tmp_path / "review.tsv").read_text("utf-8")
    pytest.importorskip("matplotlib")
    pytest.importorskip("jinja2")
    result.write_report(tmp_path / "report.html")
    assert "…1 → …" in (tmp_path / "report.html").read_text("utf-8")


def test_candidates_differ_and_the_best_has_its_own_score(model, corpus):
    annotator, given = model._annotator, corpus["dev"].sentences[:5]
    found = annotator.candidates(given, None, 4)
    best = [each[0].sentence for each in found]
    assert [each.feats for each in best] == [each.feats for each in annotator.annotate(given)]
    assert annotator.score(best) == pytest.approx([each[0].score for each in found])
    for candidates in found:
        assert len({(*each.sentence.feats, *each.sentence.lemmas) for each in candidates}) == 4
        assert sorted(candidates, key=lambda each: -each.score) == candidates
    wrong = replace(best[0], lemmas=["?"] * len(best[0].words))
    assert -math.inf < annotator.score([wrong])[0] < found[0][-1].score


def test_another_model_can_outvote_a_decision(model):
    chain, words = (
        model._annotator.chain,
        morph_words(model._annotator.tags, [Sentence(["cooks"], ["NOUN"])], None),
    )
    external = ExternalScores(["Number=Sing", "Number=Plur", ""], np.array([[0, -50, -50]], np.float32))
    assert chain.predict(words).columns["feats"] == ["Number=Plur"]
    assert "Number=Sing" in chain.predict(words, {("feats", "Number"): external}).columns["feats"][0]


def test_the_command_tags_plain_words_as_conllu(model, tmp_path):
    model.save(tmp_path / "morph.model")
    command = [sys.executable, "-m", "annoadapt", "tag", "-m", tmp_path / "morph.model"]
    done = subprocess.run(
        command, input="the cooks waved the guard .\n", capture_output=True, text=True, check=True
    )
    assert "2\tcooks\tcook\t_\t_\tNumber=Plur\t" in done.stdout


@pytest.mark.parametrize("labels", [["root", "obj", "goeswith"], None])
def test_a_word_with_a_stray_space_teaches_nothing_about_its_first_part(labels):
    tags = ["VERB", "NOUN"]
    plain = [
        Sentence(["Buy", noun], tags, lemmas=["buy", noun], feats=["_", "A=B"])
        for noun in ("tea", "ink", "oil")
    ]
    lemmas, feats = ["buy", "notebook", "_"], ["_", "A=B|Typo=Yes", "_"]
    stray = Sentence(
        ["Buy", "note", "book"], [*tags, "X"], labels and [0, 1, 2], labels, lemmas=lemmas, feats=feats
    )
    model = annoadapt.train("morph", annoadapt.Corpus([*plain * 3, stray]), dev=annoadapt.Corpus(plain))
    (found,) = model.annotate([Sentence(["Buy", "note"], tags)])
    assert (found.lemmas, found.feats) == (["buy", "note"], ["_", "A=B"])
