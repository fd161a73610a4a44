from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from annoadapt.corpus.dictionary import read_dictionary
from annoadapt.corpus.formats.registry import FORMATS, format_named
from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.corpus.validation import check_sentence, head_problem
from annoadapt.errors import DataError

few = settings(max_examples=15)  # for each format; scripts/fuzz.py goes further

OF_TEXT = ("doccano", "doccano/chars", "labelstudio")  # these hold a text, and cut it anew
WITH_WORDS = [name for name in FORMATS if name not in OF_TEXT]
AWKWARD = ["(", ")", "/", "_", "#", "[", "]", "*", "0", "1-2", "\0", "\\", '"', "中", "😀", "a", "<", "-"]
HOSTILE = [*AWKWARD, " ", "\t", "\n", "\r", "\u3000", "\ufeff", "-LRB-", "*T*", "-NONE-", "ID", "ROOT", "]nt"]


def joined(pieces):
    return st.lists(st.sampled_from(pieces), min_size=1, max_size=3).map("".join).filter(str.strip)


@st.composite
def sentences(draw, format, words, tags):
    count = draw(st.integers(1, 5))
    sentence = Sentence(draw(st.lists(words, min_size=count, max_size=count)))
    layers = format_named(format).layers
    for name in "tags", "other_tags", "labels":
        if name in layers:
            setattr(sentence, name, draw(st.lists(tags.filter("_".__ne__), min_size=count, max_size=count)))
    if format in ("iob", "huggingface", "prodigy", "webanno"):
        sentence.entities = [Bracket(draw(tags), 0, draw(st.integers(1, count)))]
    if "heads" in layers:
        order = draw(st.permutations(range(1, count + 1)))
        heads = {word: draw(st.sampled_from([0, *order[:index]])) for index, word in enumerate(order)}
        sentence.heads = [heads[word] for word in sorted(heads)]
    if "brackets" in layers:
        sentence.brackets, start, end = [], 0, count
        while start < end and draw(st.booleans()):
            stop = draw(st.integers(start + 1, end))
            sentence.brackets.append(Bracket(draw(tags), start, stop))
            start, end = draw(st.sampled_from([(start, stop), (start + 1, stop), (stop, end)]))
    return sentence


def ordinary(format):
    return sentences(format, joined(AWKWARD), st.sampled_from(["N", "vn", "$,", "名"]))


@pytest.mark.parametrize("format", WITH_WORDS)
@few
@given(data=st.data())
def test_round_trip(read, written, format, data):
    corpus = data.draw(st.lists(ordinary(format), min_size=1, max_size=2))
    text = written(corpus, format)
    back = read(text, format=format)
    assert list(back) == corpus
    assert all(new.entities == old.entities for old, new in zip(corpus, back, strict=True) if old.entities)
    assert written(back) == text


@pytest.mark.parametrize("format", WITH_WORDS)
@few
@given(data=st.data())
def test_anything_reads_back_the_same_or_is_refused(read, written, format, data):
    sentence = data.draw(sentences(format, joined(HOSTILE), st.just("N") | joined(HOSTILE)))
    try:
        text = written([sentence], format)
    except DataError as error:
        assert format != "jsonl"
        assert "cannot hold" in str(error)
    else:
        assert list(read(text, format=format, keep_function_tags=True)) == [sentence]


@pytest.mark.parametrize("format", [name for name in WITH_WORDS if name != "webanno"])  # whose text is fixed
@few
@given(data=st.data())
def test_other_cuts_of_the_same_characters_can_be_written(read, written, format, data):
    (old,) = read(written([data.draw(ordinary(format))], format), format=format)
    text = "".join(old.words)
    cuts = sorted({0, len(text)} | data.draw(st.sets(st.integers(0, len(text)))))
    words = [text[start:end] for start, end in pairwise(cuts)]
    (new,) = read(written([Sentence(words, origin=old.origin)]), format=format)
    check_sentence(new)
    assert ["".join(word.split()) for word in new.words] == words


FRAGMENTS = [each.encode() for each in HOSTILE] + [
    *(
        b"\n\n",
        b"(S ",
        b"(N a)",
        b"a/n ",
        b"1\ta\t_\tN\t_\t_\t0\tx",
        b"2\tb\t_\tN\t_\t_\t1\tx\t_\t_",
        b"a\tB\n",
    ),
    *(b'{"words": ["a"]', b', "heads": [1]', b"}", b"\xff\xfe", b"\x1f\x8b", b"\xb1\xb1\xbe\xa9", b"BZh9"),
    *(b'[{"text": "a b"', b', "label": [[0, 1, "X"]]', b', "_input_hash": 1', b'{"data": {"text": "a"}'),
    *(b'{"tokens": ["a"], "ner_tags": ["O"]}', b"#FORMAT=WebAnno TSV 3.3\n#T_SP=a.Entity|value\n\n\n"),
    *(b"#Text=a\n1-1\t0-1\ta\tX[1]\n", b"word,tag\n", b"a,O\n", b","),
]


@pytest.mark.parametrize("format", [None, *FORMATS])
@few
@given(st.binary() | st.lists(st.sampled_from(FRAGMENTS), max_size=20).map(b"".join), st.booleans())
def test_any_bytes_give_sentences_or_our_error(read, format, data, skip_invalid):
    try:
        corpus = read(data, format=format, skip_invalid=skip_invalid)
    except DataError as error:
        assert error.path.endswith("corpus.txt")
    else:
        for sentence in corpus:
            check_sentence(sentence)


@given(st.binary() | st.lists(st.sampled_from(FRAGMENTS), max_size=20).map(b"".join))
def test_any_bytes_give_a_dictionary_or_our_error(save, data):
    with suppress(DataError):
        assert all(word and word == word.strip() for word in read_dictionary(save(data)))


@given(st.lists(st.integers(0, 6), min_size=6, max_size=6))
def test_cycles_are_found_exactly(heads):
    positions = range(1, 7)
    for _ in heads:
        positions = [position and heads[position - 1] for position in positions]
    assert (head_problem(heads) is None) == (not any(positions))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"words": "ab"}, "list of strings"),
        ({"words": []}, "no words"),
        ({"words": ["a", " ", "c"]}, "blank"),
        ({"words": ["a", "\ud800", "c"]}, "Unicode"),
        ({"tags": ["X"]}, "one item for each"),
        ({"labels": ["x", None, "x"]}, "strings"),
        ({"heads": [0, 1.0, 1]}, "whole numbers"),
        ({"heads": [0, 4, 1]}, "out of range"),
        ({"heads": [0, 3, 2]}, "cycle"),
        ({"brackets": [("S", 0, 3)]}, "Bracket"),
        ({"brackets": [Bracket("S", 1, 1)]}, "empty"),
        ({"brackets": [Bracket("S", 0, 2), Bracket("S", 1, 3)]}, "crosses"),
        ({"brackets": [Bracket("S", 1, 2), Bracket("S", 0, 1)]}, "out of order"),
        ({"brackets": [Bracket("S", 0, 3)] * 2001}, "limit"),
    ],
)
def test_sentences_from_memory_are_checked(change, cause):
    with pytest.raises(DataError, match=cause):
        check_sentence(replace(Sentence(["a", "b", "c"]), **change))
