import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from annoadapt import Bracket, DataError, Sentence
from annoadapt.corpus.entities import read_tags
from annoadapt.corpus.formats import json_records
from annoadapt.corpus.formats.entities.offsets import Utf16
from annoadapt.corpus.formats.entities.prodigy import is_partly_annotated
from annoadapt.limits import MAX_JSON_DEPTH

WORDS = ["Ann", "Lee", "saw", "Oslo", "#"]
READ = [("PER", 0, 2), ("LOC", 3, 4)]
NEW = [Bracket("A", 0, 1), Bracket("A", 1, 4)]
MOVED = [Bracket("NAME", 1, 2), Bracket("CITY", 3, 5)]
TEXT = "Ann Lee saw  Oslo#"
TOKENS = [
    {"text": TEXT[start:end], "start": start, "end": end, "id": n}
    for n, (start, end) in enumerate([(0, 3), (4, 7), (8, 11), (12, 13), (13, 17), (17, 18)])
]
EXPORTS = ["huggingface", "doccano", "doccano/chars", "prodigy", "labelstudio", "webanno"]


def lines(*records):
    return "".join(json.dumps(each) + "\n" for each in records)


def prodigy(start, end, first, last, label):
    return {"start": start, "end": end, "token_start": first, "token_end": last, "label": label}


def doccano(number, label, start, end):
    return {"id": number, "label": label, "start_offset": start, "end_offset": end}


def region(name, label, start, end, text=TEXT):
    value = {"start": start, "end": end, "text": text[start:end], "labels": [label]}
    return {"id": name, "from_name": "ner", "to_name": "body", "type": "labels", "value": value}


def names(sentence):
    return ["".join(sentence.words[start:end]) for _, start, end in sentence.entities]


@pytest.mark.parametrize("format", EXPORTS)
@settings(max_examples=20)
@given(data=st.data())
def test_entities_read_back_as_they_were_written_and_changed(read, written, format, data):
    words = data.draw(
        st.lists(st.sampled_from(["a", "Bé", "😀", "𠀀", "|", "\\", '"', "_"]), min_size=1, max_size=6)
    )
    tags = st.lists(
        st.sampled_from(["O", "B-X", "I-X", "B-a|b[1]", "I-*_\\"]), min_size=len(words), max_size=len(words)
    )
    old, new = (read_tags(data.draw(tags)) for _ in range(2))
    text = written([Sentence(words, entities=old)] * 2, format)
    corpus = read(text, format=format)
    assert [(each.words, each.entities) for each in corpus] == [(words, old)] * 2 and written(corpus) == text
    again = read(written([replace(corpus[0], entities=new), corpus[1]]), format=format)
    assert [each.entities for each in again] == [new, old]


@pytest.mark.parametrize(
    ("format", "key", "old", "new", "more"),
    [
        ("doccano", "label", [[13, 17, "LOC"], [0, 8, "PER"]], [[0, 3, "A"], [4, 17, "A"]], {"id": 7}),
        ("doccano", "label", [[0, 7, "PER"], [13, 17, "LOC"]], [[0, 3, "A"], [4, 17, "A"]], {"entities": []}),
        ("doccano", "labels", [[0, 7, "PER"], [13, 17, "LOC"]], [[0, 3, "A"], [4, 17, "A"]], {}),
        (
            "doccano",
            "entities",
            [doccano(4, "PER", 0, 7), doccano(5, "LOC", 13, 17)],
            [doccano(4, "A", 0, 3), doccano(5, "A", 4, 17)],
            {"relations": [{"id": 1, "from_id": 4, "to_id": 5}], "label": ["news"]},
        ),
        (
            "prodigy",
            "spans",
            [prodigy(0, 7, 0, 1, "PER"), prodigy(13, 17, 4, 4, "LOC")],
            [prodigy(0, 3, 0, 0, "A"), prodigy(4, 17, 1, 4, "A")],
            {"tokens": TOKENS, "answer": "accept"},
        ),
        (
            "labelstudio",
            "ner",
            [region(1, "PER", 0, 7)["value"], region(2, "LOC", 13, 17)["value"]],
            [region(1, "A", 0, 3)["value"], region(2, "A", 4, 17)["value"]],
            {"annotator": "me", "source": "web"},
        ),
        (
            "huggingface",
            "ner_tags",
            ["B-PER", "I-PER", "O", "B-LOC", "O"],
            ["B-A", "B-A", "I-A", "I-A", "O"],
            {"tokens": WORDS, "pos_tags": [1] * 5},
        ),
        (
            "huggingface",
            "ner",
            ["I-PER", "E-PER", "O", "E-LOC", "O"],
            ["E-A", "I-A", "I-A", "E-A", "O"],
            {"words": WORDS, "tags": [*"NNVNX"]},
        ),
        (
            "huggingface",
            "tags",
            ["B-PER", "I-PER", "O", "B-LOC", "O"],
            ["B-A", "B-A", "I-A", "I-A", "O"],
            {"tokens": WORDS},
        ),
    ],
)
@pytest.mark.parametrize("shape", ["lines", "array", "indented"])
def test_entities_are_written_back_in_their_shape(read, written, format, key, old, new, more, shape):
    records = [
        {"text": TEXT, key: spans, **more} for spans in (old, ["O"] * 5 if format == "huggingface" else [])
    ]
    text = (
        lines(*records)
        if shape == "lines"
        else json.dumps(records, indent=2 if shape == "indented" else None) + "\n"
    )
    corpus = read(text)
    assert (corpus.format, corpus[0].words, corpus[0].entities) == (format, WORDS, READ)
    assert corpus[1].entities == [] and written(corpus) == text
    wanted = {"text": TEXT, key: new, **more}
    assert json.loads(written([replace(corpus[0], entities=NEW)])) == (
        wanted if shape == "lines" else [wanted]
    )
    assert read(written([replace(corpus[1], entities=NEW)]))[0].entities == NEW


def test_inner_spans_and_relations_stay_while_they_can(read, written, caplog):
    spans = [doccano(1, "PER", 0, 7), doccano(2, "LOC", 13, 17), doccano(3, "FIRST", 0, 3)]
    relations = [{"from_id": 1, "to_id": 2}, {"from_id": 2, "to_id": 3}, {"from_id": 1, "to_id": 3}]
    (one,) = read(lines({"text": TEXT, "entities": spans, "relations": relations}))
    assert one.entities == READ
    back = json.loads(written([replace(one, entities=[Bracket("NAME", 0, 2)])]))
    assert back["entities"] == [doccano(1, "NAME", 0, 7), spans[2]] and back["relations"] == relations[2:]
    assert "overlap" in caplog.text and "relations" in caplog.text
    joined = json.loads(written([replace(one, entities=[Bracket("ALL", 0, 4)])]))
    assert joined["relations"] == [relations[2]] * 2


def test_a_second_list_of_spans_never_stands_in_for_removed_ones(read, written, caplog):
    (one,) = read(lines({"text": TEXT, "entities": [doccano(1, "PER", 0, 7)], "label": [[0, 3, "OLD"]]}))
    assert one.entities == READ[:1] and "both entities and label" in caplog.text
    assert read(written([replace(one, entities=[])]))[0].entities == []


def test_prodigys_relations_follow_their_spans(read, written):
    def record(head, child):
        ends = {
            "head": head["token_end"],
            "child": child["token_end"],
            "head_span": head,
            "child_span": child,
        }
        to_word = {**ends, "child": 2, "child_span": prodigy(8, 11, 2, 2, None)}
        return {"text": TEXT, "tokens": TOKENS, "spans": [head, child], "relations": [ends, to_word]}

    (one,) = read(lines(record(prodigy(0, 7, 0, 1, "PER"), prodigy(13, 17, 4, 4, "LOC"))))
    moved = record(prodigy(4, 7, 1, 1, "NAME"), prodigy(13, 18, 4, 5, "CITY"))
    assert json.loads(written([replace(one, entities=MOVED)])) == moved
    assert json.loads(written([replace(one, entities=MOVED[:1])]))["relations"] == moved["relations"][1:]


def test_rejected_lines_are_kept_and_not_read(read, written):
    records = [{"text": answer, "spans": [], "answer": answer} for answer in ("reject", "accept", "ignore")]
    corpus = read(lines(*records))
    assert [each.words for each in corpus] == [["accept"]] and written(corpus) == lines(*records)
    assert json.loads(written(read(json.dumps(records)))) == records


def task(answer, start, end, label, text=TEXT, **more):
    span = {"start": start, "end": end, "label": label}
    return {"text": text, "_input_hash": len(text), "spans": [span], "answer": answer, **more}


@pytest.mark.parametrize("view", [{"_view_id": "ner"}, {}])
def test_yes_no_tasks_on_one_text_are_one_sentence(read, written, view):
    own = [
        task("accept", 0, 7, "PER", **view),
        task("reject", 8, 11, "PER", **view),
        task("accept", 13, 17, "LOC", **view),
    ]
    whole = task("accept", 0, 2, "PER", "Bo ran", _view_id="ner_manual")
    one, other = corpus = read(lines(own[0], whole, *own[1:]))
    assert one.entities == READ and is_partly_annotated(one) and not is_partly_annotated(other)
    assert written(corpus) == lines(*own, whole)
    new = [Bracket("NAME", 1, 2), Bracket("SIGN", 4, 5)]
    text = written([replace(one, entities=new)])
    tasks = [
        task("accept", 4, 7, "NAME", **view),
        own[1],
        own[2] | {"answer": "reject"},
        task("accept", 17, 18, "SIGN", **view),
    ]
    assert list(map(json.loads, text.splitlines())) == tasks and read(text)[0].entities == new


def test_an_array_on_one_line_merges_only_the_yes_no_tasks(read):
    whole = [task("accept", 0, 2, "PER", text, _view_id="ner_manual") for text in ("Bo ran", "Al sat")]
    corpus = read(json.dumps([task("accept", 0, 7, "PER"), *whole, task("accept", 13, 17, "LOC")]))
    assert list(map(names, corpus)) == [["AnnLee", "Oslo"], ["Bo"], ["Al"]]


def test_label_studio_keeps_all_that_is_not_read(read, written, caplog):
    def export(first, second):
        note = {"id": "b", "type": "choices", "value": {**second["value"], "labels": [], "choices": ["sure"]}}
        others = [note, {"type": "relation", "from_id": "a", "to_id": "b"}, {"value": {"choices": ["news"]}}]
        annotations = [
            {"result": [first, second, *others], "ground_truth": True},
            {"result": [region("c", "X", 0, 3)]},
            {"result": [], "was_cancelled": True},
        ]
        return [
            {"id": 1, "data": {"title": "Hi", "body": TEXT}, "annotations": annotations, "predictions": [3]},
            {"id": 2, "data": {"title": "Ho", "body": "Not done"}, "annotations": []},
        ]

    (one,) = read(json.dumps(export(region("a", "PER", 0, 7), region("b", "LOC", 13, 17))))
    assert one.entities == READ and "never annotated" in caplog.text and "ground truth" in caplog.text
    moved = export(region("a", "NAME", 4, 7), region("b", "CITY", 13, 18))
    assert json.loads(written([replace(one, entities=MOVED)])) == moved
    first, added, choice = json.loads(written([replace(one, entities=[MOVED[0], Bracket("V", 2, 3)])]))[0][
        "annotations"
    ][0]["result"]
    assert (first["id"], added, choice) == (
        "a",
        region(added["id"], "V", 8, 11),
        {"value": {"choices": ["news"]}},
    )


@pytest.mark.parametrize("key", ["ner_tags", "tags"])
def test_numbered_tags_ask_for_their_names(read, key):
    with pytest.raises(DataError, match=r":1: .*are numbers.*names"):
        read(lines({"tokens": ["Oslo", "is"], key: [5, 0]}))


@given(st.text(st.sampled_from("aé中😀𠀀"), max_size=6))
def test_utf16_offsets_are_those_of_the_codec(text):
    for at in range(len(text) + 1):
        units = len(text[:at].encode("utf-16-le")) // 2
        assert Utf16(text).units(at) == units and Utf16(text).characters(units) == at


@pytest.mark.parametrize("shift", [0, 1], ids=["characters", "UTF-16"])
def test_offsets_go_back_in_the_unit_that_the_file_shows(read, written, caplog, shift):
    unsure = {"text": "🙂去北海玩", "label": [[2 + shift, 4 + shift, "LOC"]]}
    sure = {"text": "🙂 Ann met Bo", "label": [[2 + shift, 5 + shift, "PER"]]}
    corpus = read(lines(unsure, sure))
    assert list(map(names, corpus)) == [["北海"], ["Ann"]] and "two ways" not in caplog.text
    changed = written([replace(corpus[1], entities=[Bracket("PER", 3, 4)])])
    assert json.loads(changed)["label"] == [[10 + shift, 12 + shift, "PER"]]


def test_offsets_that_fit_both_units_get_a_notice_and_a_choice(read, caplog):
    text = lines({"text": "🙂去北海玩", "label": [[3, 5, "LOC"]]})
    assert names(read(text)[0]) == ["北海"] and "UTF-16" in caplog.text and "doccano/chars" in caplog.text
    assert names(read(text, format="doccano/chars")[0]) == ["海玩"]


@pytest.mark.parametrize("shift", [0, 1])
def test_a_spans_own_text_settles_the_unit(read, shift):
    result = region("a", "LOC", 2, 4, "🙂去北海玩")
    result["value"] |= {"start": 2 + shift, "end": 4 + shift}
    export = [{"data": {"text": "🙂去北海玩"}, "annotations": [{"result": [result]}]}]
    assert names(read(json.dumps(export))[0]) == ["北海"]


def test_a_script_without_spaces_is_cut_into_characters(read, written):
    (one,) = read('{"text": "去北京2次, née", "label": [[1, 3, "LOC"]]}')
    assert one.words == ["去", "北", "京", "2", "次", ",", "née"] and one.entities == [("LOC", 1, 3)]
    assert json.loads(written([replace(one, origin=None)], "doccano"))["text"].startswith("去北京 2")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"label": [[0, 2, "PER"]]}, "span 0-2, 'An', ends inside the token 'Ann'"),
        ({"label": [[5, 11, "PER"]]}, "starts inside the token 'Lee'"),
        ({"label": [[13, 19, "PER"]]}, "beyond the text"),
        ({"label": ["positive"]}, "needs a start, an end and"),
        ({"label": [[0, 3, " "]]}, "the name of a label"),
        ({"label": [{"start": 0, "end": 3, "label": "X", "text": "Lee"}]}, "is said to be 'Lee'"),
        ({"tokens": TOKENS[1:]}, "token 0 does not stand"),
        ({"text": None}, "has no text"),
    ],
)
def test_a_bad_span_is_named(read, fields, cause):
    records = [{"text": TEXT, "label": [], **each} for each in ({}, fields)]
    with pytest.raises(DataError, match=f":2: .*{cause}"):
        read(lines(*records))
    with pytest.raises(DataError, match=f":6: .*{cause}"):
        read(json.dumps(records, indent=1))


GOOD = '{"text": "a", "label": []}'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"[\n{GOOD},\n{GOOD}\n", ":3: .*never closed"),
        (f"[\n{GOOD}\n{GOOD}\n]", ":3: .*lacks a comma"),
        (f'[\n{GOOD},\n{{"text":\n a}}]', ":4: .*not valid JSON"),
        (f"```json\n{GOOD}\n```", "lines above its data"),
        (f"[{GOOD}, 3]", ":1: .*has no text"),
        ('[["a b", {"entities": []}]]', "no list of words"),
        (f"[{GOOD},\n" + "[" * 100_000, ":2: .*limit of 200 levels"),
        (GOOD[:-1] + ', "x": ' + "[" * MAX_JSON_DEPTH + "]" * MAX_JSON_DEPTH + "}", "limit of 200 levels"),
        ('{"label": [], "text": "' + "a " * 100_001 + '"}', "limit of 100,000 words"),
    ],
    ids=range(9),
)
def test_damaged_and_excessive_json_is_refused(read, text, cause):
    with pytest.raises(DataError, match=cause):
        read(text)


def test_an_endless_element_is_refused_at_the_limit(monkeypatch):
    def endless():
        yield '[{"label": ['
        while True:
            yield "0,"

    monkeypatch.setattr(json_records, "MAX_SENTENCE_CHARACTERS", 5000)
    with pytest.raises(DataError, match="runs past the limit"):
        list(json_records.split_records(endless()))


HEADER = """#FORMAT=WebAnno TSV 3.3
#T_SP=de.tudarmstadt.ukp.dkpro.core.api.lexmorph.type.pos.POS|PosValue
#T_SP=de.tudarmstadt.ukp.dkpro.core.api.ner.type.NamedEntity|identifier|value
#T_RL=webanno.custom.Link|kind|BT_de.tudarmstadt.ukp.dkpro.core.api.ner.type.NamedEntity

"""


def webanno(*sentences):
    text, offset = HEADER, 0
    for number, cells in enumerate(sentences, 1):
        text += f"\n#Sentence.id=s{number}\n#Text={' '.join(WORDS)}\n"
        for index, (word, row) in enumerate(zip(WORDS, cells.split(", "), strict=True), 1):
            row = [*row.split(), *"____"][:4]
            text += "\t".join([f"{number}-{index}", f"{offset}-{offset + len(word)}", word, "N", *row, "\n"])
            offset += len(word) + 1
    return text


def test_webanno_keeps_other_features_and_layers_and_moves_relations(read, written, caplog):
    text = webanno(r"Q1[1]|*[2] PER[1]|FIRST\_NAME[2], Q1[1] PER[1], _, Q2 LOC in 1-1[1_0], _")
    (one,) = corpus = read(text)
    assert (corpus.format, one.words, one.entities) == ("webanno", WORDS, READ) and written(corpus) == text
    assert "only kept" in caplog.text
    city = "Q2[1000000] CITY[1000000]"
    moved = rf"*[2] FIRST\_NAME[2], Q1[1] NAME[1], _, {city} in 1-2[1_1000000], {city}"
    assert written([replace(one, entities=MOVED)]) == webanno(moved)
    gone = r"*[2] FIRST\_NAME[2], _, * V, Q2 LOC, _"
    assert written([replace(one, entities=[Bracket("V", 2, 3), one.entities[1]])]) == webanno(gone)


def test_a_webanno_entity_that_another_sentence_refers_to_keeps_its_place(read, written, caplog):
    second = "_, _, _, * LOC in 1-1[1_0], _"
    first, other = read(webanno("*[1] PER[1], *[1] PER[1], _, _, _", second))
    wanted = webanno("*[1] NAME[1], *[1] NAME[1], _, _, _", second)
    assert (
        written([replace(first, entities=MOVED[:1]), other]) == wanted and "keep their edges" in caplog.text
    )


def test_webanno_refuses_another_text(read, written):
    plain = written([Sentence(WORDS, entities=NEW)], "webanno")
    with pytest.raises(DataError, match="split, merged or respelled"):
        written([Sentence(WORDS[:2], origin=read(plain)[0].origin)])


def test_a_webanno_document_without_entities_gains_their_layer(read, written):
    (one,) = read("#FORMAT=WebAnno TSV 3.2\n\n\n#Text=🙂 a\n1-1\t0-2\t🙂\t\n1-2\t3-4\ta\t\n")
    assert one.entities == [] and names(read(written([replace(one, entities=MOVED[:1])]))[0]) == ["a"]
    assert "1-2\t3-4\ta\t" in written([replace(one, origin=None)], "webanno")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("#FORMAT=WebAnno TSV 2\n\n1-1\ta\n", "only version 3"),
        ("#FORMAT=WebAnno TSV 3.3\n#T_SP=my.A|x\n#T_SP=my.B|x\n\n", ":1: .*layer my.A or my.B"),
        (webanno("_, _, _, _, _").replace("saw\tN", "saw"), ":11: the row needs"),
        (webanno("_, _, _, _, _").replace("1-3", "\n1-3"), ":12: .*stray blank line"),
        (webanno("_, * X|Y, _, _, _"), ":10: .*different numbers"),
        (webanno("_, _ _ in 1-1, _, _, _"), ":10: .*leads to no entity"),
    ],
)
def test_bad_webanno_is_named(read, text, cause):
    with pytest.raises(DataError, match=cause):
        read(text)
