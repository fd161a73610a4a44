"""The parser's row for a word, against the tagger's attributes and plain Python."""

from zlib import crc32

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from annoadapt._core.dep.attributes import COLUMNS
from annoadapt._core.dep.words import LAST_NUMBER, TAG_MIX, word_table
from annoadapt._core.word import attributes
from annoadapt.corpus.sentence import Sentence

NONE = np.zeros(0, np.uint32)


def hash_of(tag):
    return crc32(tag.encode())


@given(st.lists(st.lists(st.text(max_size=7), max_size=5), max_size=4), st.booleans())
def test_rows_match_plain_python(texts, tagged):
    tags = [["NV"[len(word) % 2] for word in words] if tagged else None for words in texts]
    sentences = [
        Sentence(words, own, other_tags=own and ["x"] * len(own))
        for words, own in zip(texts, tags, strict=True)
    ]
    words = [word for each in texts for word in each]
    forms = dict(zip(attributes.COLUMNS, attributes.word_attributes(words).astype(np.uint32).T, strict=True))
    frequent = np.unique(forms["lower"][::2])
    table, starts = word_table(sentences, {"N": 3}, frequent, hash_of)
    assert np.diff(starts).tolist() == list(map(len, texts))
    for at, word in enumerate(words):
        row = dict(zip(COLUMNS, table[at].tolist(), strict=True))
        tag, other = ("NV"[len(word) % 2], "x") if tagged else ("", "")
        fine, lower = (hash_of(tag) * TAG_MIX + hash_of(other)) % 2**32, int(forms["lower"][at])
        expected = {name: forms[name][at] for name in COLUMNS[1 : COLUMNS.index("tag")]} | {
            "word": lower,
            "tag": hash_of(tag),
            "fine": fine,
            "lexical": (fine * TAG_MIX + lower * (lower in frequent)) % 2**32,
            "number": 3 if tag == "N" else LAST_NUMBER,
        }
        assert row.items() >= expected.items()


def test_marks_are_of_six_kinds():
    table, _ = word_table([Sentence(["a.", "", "%", "「", ")", '"', "'", "，"])], {}, NONE, hash_of)
    assert table[:, COLUMNS.index("mark")].tolist() == [0, 0, 1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("sentence", [Sentence(["a", "b"], ["N"]), Sentence([1])])
def test_malformed_sentences_are_refused(sentence):
    with pytest.raises((ValueError, TypeError)):
        word_table([sentence], {}, NONE, hash_of)
