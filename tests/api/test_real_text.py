import json
import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
import regex
from hypothesis import given
from hypothesis import strategies as st

import annoadapt
from annoadapt.api.streaming import SegmentJob
from annoadapt.api.streaming.pieces import Lines

WHOLE = [
    ("容量8 1.5升", ["1.5"]),
    ("他是🧑‍🚀和🇳🇿人", ["🧑‍🚀", "🇳🇿"]),
    ("点cafe\u0301喝", ["cafe\u0301"]),
    ("他学Haskell三年", ["Haskell"]),
    ("ＸＹＺ，再见", ["ＸＹＺ"]),
    ("共12,345.67元", ["12,345.67"]),
    ("共１２，３４５．６元", ["１２，３４５．６"]),
    ("\u1112\u1161\u11ab字", ["\u1112\u1161\u11ab"]),
]
EXACT = [
    ("看http://example.org/x?y=2&z=%20。", "http://example.org/x?y=2&z=%20"),
    ("(见https://example.org/a_(b)).", "https://example.org/a_(b)"),
    ("上www.example.org, 好", "www.example.org"),
    ("写信给a.b+c@mail.example.org。", "a.b+c@mail.example.org"),
]
TEXT = st.text(st.characters() | st.sampled_from("他在北京 \t1.,@:/aw\u200d\u0301🇳\ud800"), max_size=60)


@pytest.fixture(scope="module", params=["seg", "segpos", "seg-cascade", "bundled"])
def model(request, fixtures):
    if request.param == "bundled":
        return annoadapt.load()
    return annoadapt.load(fixtures / "models" / "v1" / f"{request.param}.model")


def checked(model, text):
    """Each way of cutting the text, after checking that it loses nothing."""
    ways = [model.tokenize(text), model.tokenize(text, pos=False)]
    for tokens in ways:
        assert all(token.text and token.text == text[token.start : token.end] for token in tokens)
        assert [token.start for token in tokens] == sorted(token.start for token in tokens)
        assert "".join("".join(token.text for token in tokens).split()) == "".join(text.split())
    assert model.segment(text) == model.segment_batch([text])[0] == [token.text for token in ways[1]]
    return ways


def cuts_inside(tokens, text, part):
    start = text.index(part)
    return [token for token in tokens if start < token.start < start + len(part)]


@given(TEXT)
def test_any_text_is_kept_and_cut_between_clusters(model, text):
    starts = {
        chunk.start() + cluster.start()
        for chunk in regex.finditer("[^\\s\x1c-\x1f]+", text)
        for cluster in regex.finditer(r"\X", chunk[0])
    }
    for tokens in checked(model, text):
        assert all(token.text.split() == [token.text] and token.start in starts for token in tokens)


@given(st.lists(st.text("他在北京aé1😀\u0301") | st.text("他在a \u3000")))
def test_bytes_are_cut_as_strings_are(model, lines):
    lines += ["x" * 40 + "来", "他来到北京大学"]
    written = SegmentJob(model).process(Lines("".join(f"{line}\n" for line in lines).encode(), "", 1, 1))
    assert written.decode() == "".join(" ".join(model.segment(line)) + "\n" for line in lines)


@pytest.mark.parametrize("text", ["", " \t\u3000", "左\x00右", "𩸽好吃😋", "买方\u3000卖方"])
def test_odd_texts(model, text):
    for tokens in checked(model, text):
        assert bool(tokens) == bool(text.strip())


@pytest.mark.parametrize(("text", "parts"), WHOLE)
def test_no_cut_inside(model, text, parts):
    for tokens in checked(model, text):
        assert not [cut for part in parts for cut in cuts_inside(tokens, text, part)]


@pytest.mark.parametrize(("text", "word"), EXACT)
def test_addresses_are_one_word(model, text, word):
    for tokens in checked(model, text):
        assert word in [token.text for token in tokens]


def test_widths_are_cut_alike(model):
    wide, narrow = checked(model, "他在２０１９年买了ＧＰＵ"), checked(model, "他在2019年买了GPU")
    assert [[token[1:] for token in way] for way in wide] == [[token[1:] for token in way] for way in narrow]


def test_rules_can_be_turned_off():
    model = annoadapt.train("seg", [list("ab12"), list("21ba")] * 10, epochs=3)
    assert model.segment("ab12") == ["ab", "12"]
    assert model.with_options(rules=False).segment("ab12") == list("ab12")


@pytest.mark.parametrize(
    ("text", "entries", "word"),
    [
        ("他住Los  Angeles吗", ["Los Angeles"], "Los  Angeles"),
        ("谢谢[握手]", ["[握手]"], "[握手]"),
        ("开汽车来", ["汽", "车", "汽车"], "汽车"),
        ("甲乙丙丁", ["甲乙", "乙丙丁"], "乙丙丁"),
        ("好好说", ["好好说"], "好好说"),
        ("用ＡＩ芯片", ["AI芯"], "ＡＩ芯"),
    ],
)
def test_dictionary_entries_are_words(model, text, entries, word):
    for tokens in checked(model.with_options(user_dict=entries), text):
        assert word in [token.text for token in tokens]


def test_an_entry_does_not_cut_a_latin_word(model):
    assert "RAID" in " ".join(model.with_options(user_dict=["AI"]).segment("用RAID盘"))


def test_a_dictionary_file_gives_its_tags(model, tmp_path):
    (tmp_path / "words").write_bytes("\ufeff网盘上 7 nz\r\n存到\tVERB\r\n".encode())
    tokens = model.with_options(user_dict=tmp_path / "words").tokenize("他存到网盘上")
    assert [(token.text, token.tag) for token in tokens[-2:]] == [("存到", "VERB"), ("网盘上", "nz")]
    assert "nz" not in [token.tag for token in model.tokenize("他存到网盘上")]


@pytest.mark.parametrize("unit", ["他们来到北京。", "a", "a.", "1,", "www.", "\u0301"])
def test_very_long_lines(model, unit):
    text = unit * (100_000 // len(unit))
    words = model.segment(text)
    assert "".join(words) == text
    assert len(words) == 1 or unit not in ("a", "\u0301")


def test_a_million_characters():
    words = annoadapt.load().segment("他们来到北京，很高兴" * 100_000)
    assert len(set(words)) < 12 and sum(map(len, words)) == 1_000_000


def test_threads_share_a_model(model, examples):
    texts = (examples / "text.txt").read_text("utf-8").splitlines() * 40
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(model.segment_batch, [texts] * 8)) == [list(map(model.segment, texts))] * 8


def test_pickling_keeps_the_options(model):
    model = model.with_options(user_dict={"来到北": "X"}, rules=False)
    assert pickle.loads(pickle.dumps(model)).tokenize("他来到北京") == model.tokenize("他来到北京")
    assert "来到北" in model.segment("他来到北京")


def test_a_spawned_process_agrees():
    model, texts = annoadapt.load().with_options(user_dict=["来到北"]), ["他来到北京", ""]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(model.segment, texts) == model.segment_batch(texts)


def test_reported_cases(model, corpora, tmp_path):
    cases = corpora.parent / "cases" / "segmentation.jsonl"
    if not cases.exists():
        pytest.skip("no cases beside the corpora")
    for case in map(json.loads, cases.read_text("utf-8").splitlines()):
        (tmp_path / "words").write_bytes(case.get("user_dict", "").encode())
        cutter = model.with_options(user_dict=tmp_path / "words") if "user_dict" in case else model
        text = case["text"]
        for tokens, twin in zip(
            checked(cutter, text), checked(cutter, case.get("same_cuts_as", text)), strict=True
        ):
            words = {token.text for token in tokens}
            assert not [cut for part in case["whole"] for cut in cuts_inside(tokens, text, part)], case["why"]
            assert "user_dict" not in case or words >= set(case["whole"]), case["why"]
            assert words.isdisjoint(case.get("never", ())), case["why"]
            assert [token[1:3] for token in tokens] == [token[1:3] for token in twin], case["why"]


@pytest.mark.parametrize("marks", ["\ufeff", "\ufeff\ufeff"])
def test_a_byte_order_mark_is_no_word(marks):
    model, text = annoadapt.load(), "他来到北京"
    assert [model.segment(marks + text)] == model.segment_batch([marks + text]) == [model.segment(text)]
    assert model.segment(marks) == []
    assert model.tokenize(marks + text)[0][:3] == ("他", len(marks), len(marks) + 1)
    assert model.parse(marks + text).words == model.segment(text)
    for to in "text", "jsonl", "conllu":
        joined, plain = (Lines(f"{text}\n{each}{text}\n{each}\n".encode(), "a", 1, 1) for each in (marks, ""))
        assert SegmentJob(model, to=to).process(joined) == SegmentJob(model, to=to).process(plain)
