import gc
import pickle
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import annoadapt
from annoadapt import Token

MODEL = annoadapt.train("seg", [["甲乙", "丙", "甲乙丙丁", "乙丙丁"]] * 9, epochs=1).with_options(
    user_dict=["甲 丙", "丙\0", "丙\0\0", "丙\U0010ffff", "\0\0\0"]
)


@given(st.lists(st.text("甲乙丙丁a\0 \t\uffff\U0010ffff\ud800", max_size=200)))
def test_shared_strings_are_the_texts_own_words(texts):
    for text in texts:
        tokens = MODEL.tokenize(text)
        assert (
            MODEL.segment(text) == [token.text for token in tokens] == [text[t.start : t.end] for t in tokens]
        )
        assert "".join("".join(token.text for token in tokens).split()) == "".join(text.split())


def test_a_token_is_like_one_made_in_python():
    found = MODEL.tokenize(" " * 300 + "甲乙丙")
    expected = [Token("甲乙", 300, 302, None), Token("丙", 302, 303, None)]
    gc.collect()
    assert found == expected == pickle.loads(pickle.dumps(found))
    assert set(found) == set(expected)
    assert type(found[0]) is Token


def test_tokens_let_go_of_what_they_hold():
    word = MODEL.segment("甲乙")[0]
    before = sys.getrefcount(word), sys.getrefcount(Token)
    for _ in range(100):
        MODEL.tokenize("甲乙")
    assert (sys.getrefcount(word), sys.getrefcount(Token)) == before


def test_a_token_with_attributes_of_its_own_is_refused():
    with pytest.raises(TypeError, match="tuple"):
        MODEL._cutter.tokens("甲", type("Larger", (Token,), {}), False)
