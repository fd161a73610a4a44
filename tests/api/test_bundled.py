import pytest
from hypothesis import given
from hypothesis import strategies as st

import annoadapt

SIMPLIFIED = "他们现在已经带着礼物来到这里了，说“欢迎”。"
TRADITIONAL = "他們現在已經帶著禮物來到這裡了，說「歡迎」。"
PIECES = [*"研究生命起源和尚未结婚的們來 。", "3.5", "New York", "北京大学", "😀"]


@pytest.fixture(scope="module", params=[None, {"命起": "X", "New York": None, "北京": "<split>"}])
def model(request):
    return annoadapt.load().with_options(user_dict=request.param)


@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_every_call_gives_the_same_words(model, text):
    words, tokens = model.segment(text), model.tokenize(text)
    assert [token.text for token in tokens] == model.parse(text).words == words


def test_tags_are_those_of_the_given_words_even_in_a_long_line():
    model, text = annoadapt.load(), SIMPLIFIED * 400
    words = model.segment(text)
    assert [(token.text, token.tag) for token in model.tokenize(text)] == list(
        zip(words, model.tag(words), strict=True)
    )


def test_traditional_text_gets_the_same_analysis_in_its_own_characters():
    model = annoadapt.load()
    assert model.segment(TRADITIONAL)[:3] == ["他們", "現在", "已經"]
    assert [each[1:] for each in model.tokenize(TRADITIONAL)] == [
        each[1:] for each in model.tokenize(SIMPLIFIED)
    ]
    found, expected = model.parse(TRADITIONAL), model.parse(SIMPLIFIED)
    assert found.characters == TRADITIONAL
    assert (found.tags, found.heads, found.labels) == (expected.tags, expected.heads, expected.labels)


@pytest.mark.parametrize("task", ["segpos", "pos"])
def test_it_guides_a_small_sample(task, examples):
    target, dev = (annoadapt.read_corpus(examples / f"{name}.txt") for name in ("target", "dev"))
    result = annoadapt.adapt(task, source_model="bundled", target=target[:6], dev=dev[:60], epochs=5)
    assert result.history.chosen.score > result.history.baseline.score


def test_a_model_adapted_from_it_says_so(follow):
    info = annoadapt.load(follow("adaptation")[0] / "own.model").info
    assert info["source_model"]["name"] == "bundled" and "folding" in info


@pytest.mark.parametrize("line", ["他们访问了北京大学。", "我用iPhone 15买了东西。"])
def test_raw_text_that_is_taken_for_words_is_warned_of(line, fixtures, caplog):
    bundled, parser = annoadapt.load(), annoadapt.load(fixtures / "models" / "v1" / "dep.model")
    bundled.annotate([bundled.segment(line)])
    parser.parse(line, segmenter=bundled)
    assert not caplog.text
    bundled.annotate([line.split()])
    parser.parse(line)
    assert caplog.text.count("looks like raw text") == 2


def test_dictionary_lines_given_as_words_are_warned_of(caplog):
    annoadapt.load().with_options(user_dict=["云计算", "Windows 10", "New York"])
    assert not caplog.text
    annoadapt.load().with_options(user_dict=["云计算 5 nz\n"])
    assert "is taken whole" in caplog.text


@pytest.mark.parametrize("text", ["你喜欢我吗", "吃饭了吗", "今天很冷啊"])
def test_the_last_word_of_a_line_is_not_taken_for_its_closing_mark(text):
    model = annoadapt.load()
    assert model.tokenize(text)[-1].tag == model.parse(text).tags[-1] == "PART"
