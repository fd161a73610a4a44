import doctest
import io
import json
import pickle
from dataclasses import fields, replace

import pytest

from annoadapt import Bracket, Corpus, DataError, Sentence, read_corpus
from annoadapt.corpus import corpus, reading, sentence
from annoadapt.corpus.layers import LAYER_NAMES, digest
from annoadapt.corpus.writing import write_sentences

TEXT = "1\tab\tA\tX\t_\tN=1\t_\t_\t_\t_\n2\tc\tC\tY\t_\t_\t_\t_\t_\t_\n\n"


@pytest.fixture
def read(tmp_path):
    (tmp_path / "a.conllu").write_text(TEXT)
    return read_corpus(tmp_path / "a.conllu")[0]


def written(one, format=None):
    write_sentences([one], stream := io.BytesIO(), format)
    return stream.getvalue().decode()


def test_every_field_is_listed():
    assert {each.name for each in fields(Sentence)} == {"words", "origin", "offsets", *LAYER_NAMES}


@pytest.mark.parametrize("format", ["conllu", "conllx", "jsonl"])
def test_lemmas_and_feats_come_back(read, tmp_path, format):
    Corpus([replace(read, lemmas=["x y", "z"])]).write(tmp_path / "b", format)
    back = read_corpus(tmp_path / "b", format=format)[0]
    assert (back.lemmas, back.feats) == (["x y", "z"], ["N=1", "_"])
    assert back == Sentence(["ab", "c"], ["X", "Y"])


@pytest.mark.parametrize("words", [["a", "bc"], ["a", "b", "c"]])
def test_lemmas_lapse_with_their_words(read, words):
    changed = replace(read, words=words, tags=None)
    assert changed.lemmas is changed.feats is None
    read.words[:], read.tags = words, None
    read = pickle.loads(pickle.dumps(read))
    assert written(read) == written(changed) and "\tA\t" not in written(read)
    assert json.loads(written(read, "jsonl")) == {"words": words}


def test_only_lemmas_that_were_set_choose_the_format(read):
    assert written(replace(read, origin=None)) == "ab/X c/Y\n"
    assert "\tq\t" in written(replace(read, origin=None, lemmas=["q", "r"]))
    with pytest.raises(DataError, match="lemmas must be a list"):
        written(replace(read, lemmas=["q"]))


def test_a_json_key_of_another_shape_stays_the_users(tmp_path):
    (tmp_path / "a").write_text('{"words": ["ab"], "feats": [{"N": 1}]}\n')
    [one] = read_corpus(tmp_path / "a")
    assert one.feats is None
    assert json.loads(written(replace(one, words=["a", "b"])))["feats"] == [{"N": 1}]


def test_entities_come_back_and_lapse_with_their_words(tmp_path):
    Corpus([Sentence(["a", "b"], entities=[Bracket("X", 1, 2)])]).write(tmp_path / "a")
    [one] = read_corpus(tmp_path / "a")
    assert one.entities == [("X", 1, 2)] and replace(one, words=["ab"]).entities is None
    with pytest.raises(DataError, match="overlaps another"):
        written(replace(one, entities=[Bracket("X", 0, 2), Bracket("Y", 1, 2)]))


def test_digest_follows_layers_and_not_storage(read):
    assert digest([read]) == digest([replace(read, origin=None, lemmas=["A", "C"])])
    assert digest([read]) != digest([replace(read, lemmas=["A", "D"])])


def test_a_pickle_from_before_lemmas():
    one = pickle.loads(
        b"cannoadapt.corpus.sentence\nSentence\n)\x81(N(dVwords\n(lVa\nasVorigin\n"
        b"cannoadapt.corpus.sentence\nOrigin\n(Vf\nI1\nVwords\n"
        b"cannoadapt.corpus.format\nRecord\n(V a\ntRtRstb."
    )
    assert one.lemmas is None and written(one) == " a\n"


@pytest.mark.parametrize("module", [sentence, corpus, reading])
def test_examples(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
