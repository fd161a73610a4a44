"""Real corpora, exactly as their publishers saved them."""

import re

import pytest

from annoadapt.corpus.reading import read_corpus
from annoadapt.errors import DataError


@pytest.fixture
def found(corpora):
    return corpora / "as-found"


def test_peoples_daily(found, written):
    path = found / "peoples-daily.gbk.txt"
    corpus, text = read_corpus(path), path.read_text("gbk")
    assert len(corpus) == len(re.findall(r"^199801\S+/m +\S", text, re.MULTILINE))
    assert not any(re.search(r"199801|\[.|\]", word) for sentence in corpus for word in sentence.words)
    assert all(tag.isalpha() for sentence in corpus for tag in sentence.tags)
    assert written(corpus).splitlines() == [line for line in text.splitlines() if line.strip()]


def test_sighan(found, corpora):
    assert read_corpus(found / "pku-test.gbk.txt") == read_corpus(corpora / "zh-pd" / "pku-test.txt")


@pytest.mark.parametrize(
    ("name", "cause", "skipped"),
    [("semdep-graphs.conll", ":23: word 8 has a second row", 223), ("tsinghua.conll", ":3441: .*cycle", 9)],
)
def test_sentences_that_are_not_trees(found, name, cause, skipped):
    with pytest.raises(DataError, match=cause):
        read_corpus(found / name)
    corpus = read_corpus(found / name, skip_invalid=True)
    assert corpus.skipped == skipped
    assert len(corpus) + skipped == len(re.split(r"\n\s*\n", (found / name).read_text("utf-8").strip()))


@pytest.mark.parametrize(("name", "count"), [("craft.tree", 288), ("icepahc.psd", 183)])
def test_treebanks(found, written, name, count):
    corpus = read_corpus(found / name)
    assert len(corpus) == count
    assert not {"-NONE-", "ID", "CODE"} & {tag for sentence in corpus for tag in sentence.tags}
    assert not any(re.match(r"\*\w+\*", word) for sentence in corpus for word in sentence.words)
    assert all(bracket.label.isalpha() for sentence in corpus for bracket in sentence.brackets)
    assert written(corpus).split() == (found / name).read_text("utf-8").split()


def test_conllu_comes_back_byte_for_byte(corpora, written):
    path = corpora / "en-ewt" / "dev.conllu"
    assert written(read_corpus(path)).encode() == path.read_bytes()
