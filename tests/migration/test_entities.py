import json
from dataclasses import replace

import pytest

import annoadapt
from annoadapt import Bracket, Sentence
from annoadapt.corpus.entities import spell
from annoadapt.evaluation.migration import migration_diff

ROWS = {
    "two": ("", "{w}\t{e}", "iob2"),
    "conll": ("-DOCSTART- -X- -X- O\n\n", "{w} N I-NP {e}", "iob1"),
    "io": ("", "{w} {e}", "io"),
    "commas": ("", '{n},"{w}",{e}', "ioe2_"),
    "nested": ("# note\n", "{n}\t{w}\t{e}\tS-IN", "bioes"),
}


@pytest.fixture(scope="module")
def corpora(examples):
    old, key = (annoadapt.read_corpus(examples / f"ner-{name}.tsv")[:60] for name in ("old", "revised"))
    return [[Sentence(each.words, entities=list(each.entities)) for each in side] for side in (old, key)]


def save(path, sentences, layout):
    if layout not in ROWS:
        annoadapt.Corpus(sentences).write(path, layout)
        return path
    head, row, scheme = ROWS[layout]
    with path.open("w") as file:
        for each in sentences:
            pairs = enumerate(zip(each.words, spell(each.entities, len(each.words), scheme), strict=True), 1)
            file.write(head + "".join(row.format(n=n, w=w, e=e) + "\n" for n, (w, e) in pairs) + "\n")
    return path


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("nested", "nested"),
        ("conll", "conll"),
        ("conll", "two"),
        ("two", "nested"),
        ("two", "doccano"),
        ("prodigy", "two"),
        ("two", "commas"),
        ("commas", "io"),
        ("webanno", "webanno"),
        ("webanno", "huggingface"),
        ("huggingface", "labelstudio"),
    ],
)
def test_the_new_corpus_is_in_the_revised_layout(corpora, tmp_path, before, after):
    old, key = save(tmp_path / "old", corpora[0], before), save(tmp_path / "key", corpora[1], after)
    result = annoadapt.migrate(old, revised=save(tmp_path / "revised", corpora[1][:45], after), jobs=1)
    result.corpus.write(tmp_path / "new")
    new, wanted = annoadapt.read_corpus(tmp_path / "new"), annoadapt.read_corpus(key)
    assert (new.format, new[0].origin.record.layout) == (wanted.format, wanted[0].origin.record.layout)
    assert annoadapt.evaluate("ner", wanted[45:], new[45:])["f1"] > 90
    assert result.untouched["f1"] < 70 < result.estimate["f1"] and ("upos" in result.estimate) == (
        after == "conll"
    )
    text = (tmp_path / "new").read_text()
    assert text.count("-DOCSTART-") == 60 * (before == "conll")
    if before == after == "nested":
        assert text.count("\tS-IN\n") == sum(len(each.words) for each in new) and text.count("# note") == 60
    if after == "doccano":
        assert [json.loads(line)["text"] for line in text.splitlines()] == [
            " ".join(s.words) for s in corpora[0]
        ]
    result.converter.save(tmp_path / "c")
    annoadapt.load_converter(tmp_path / "c").convert(annoadapt.read_corpus(old)[45:]).write(
        tmp_path / "again"
    )
    again = annoadapt.read_corpus(tmp_path / "again")
    assert [each.entities for each in again] == [each.entities for each in new[45:]]
    assert after in ("webanno", "labelstudio") or text.endswith((tmp_path / "again").read_text())


def test_a_label_that_no_revised_sentence_had_is_kept(corpora, caplog):
    old, key = corpora
    odd = Sentence(["It", "cost", "nine", "crowns", "."], entities=[Bracket("MONEY", 2, 4)])
    assert annoadapt.migrate([*old, odd], revised=key[:30]).corpus[-1].entities == odd.entities
    assert "labelled 'MONEY'" in caplog.text


def test_a_guideline_without_entities_removes_them(corpora, caplog):
    result = annoadapt.migrate(corpora[0], revised=[replace(each, entities=[]) for each in corpora[0][:20]])
    assert [each.entities for each in result.corpus] == [[]] * 60
    assert migration_diff(corpora[0], result.corpus).changed_sentences == sum(
        bool(each.entities) for each in corpora[0]
    )
    assert "no revised sentence has entities, so all" in caplog.text


def test_old_versions_are_guessed_without_parallel(examples, tmp_path):
    old, key = (annoadapt.read_corpus(examples / f"ner-{name}.tsv") for name in ("old", "revised"))
    result = annoadapt.migrate(old[:60], revised=annoadapt.read_corpus(examples / "ner-dev.tsv")[:40], jobs=1)
    assert result.matched == 0 and annoadapt.evaluate("ner", key, result.corpus)["f1"] > 90
    pytest.importorskip("jinja2")
    result.write_report(tmp_path / "r.html")
    assert "NATION (new label)" in (tmp_path / "r.html").read_text("utf-8")


def migrated(tmp_path, old, revised):
    for name, text in ("old", old), ("revised", revised):
        (tmp_path / name).write_text(text, "utf-8")
    result = annoadapt.migrate(tmp_path / "old", revised=tmp_path / "revised", jobs=1)
    result.corpus.write(tmp_path / "new")
    return result, (tmp_path / "new").read_text("utf-8")


NAMES = [first + last for first in ("Al", "Bro", "Cor", "Dun") for last in ("by", "ton", "wick", "ford")]


def test_the_old_corpus_keeps_its_array_its_fields_and_its_way_of_counting(tmp_path):
    def records(label, shift):
        spans = ([5 + shift, 5 + shift + len(name), label] for name in NAMES)
        return [
            {"text": f"🙂 at {name}", "label": [span], "id": name}
            for name, span in zip(NAMES, spans, strict=True)
        ]

    revised = "".join(json.dumps(each) + "\n" for each in records("CITY", 0)[4:12])
    assert json.loads(migrated(tmp_path, json.dumps(records("LOC", 1)), revised)[1]) == records("CITY", 1)


def test_revised_rows_take_the_numbers_of_the_old_sentences(tmp_path):
    def text(label, names, separator):
        rows = (f"{n} at O x\n{n} {name} B-{label} y\n" for n, name in enumerate(names))
        return ("sentence word ner note\n" + "".join(rows)).replace(" ", separator)

    assert migrated(tmp_path, text("LOC", NAMES, ";"), text("CITY", NAMES[3:11], ","))[1] == text(
        "CITY", NAMES, ","
    )


def test_webanno_stays_one_document_also_in_a_review(corpora, tmp_path):
    def places(path):
        return [line.split("\t")[:3] for line in path.read_text("utf-8").split("\n") if "\t" in line]

    old = save(tmp_path / "old", corpora[0], "webanno")
    result = annoadapt.migrate(old, revised=save(tmp_path / "revised", corpora[1][30:], "webanno"), jobs=1)
    result.corpus.write(new := tmp_path / "new")
    assert places(new) == places(old)
    assert [each.entities for each in annoadapt.read_corpus(new)[30:]] == [
        each.entities for each in corpora[1][30:]
    ]
    result.write_review(review := tmp_path / "review")
    offsets = [int(row[1].split("-")[0]) for row in places(review)]
    assert offsets == sorted(offsets) and review.read_text("utf-8").count("#FORMAT") == 1


def yes_no_tasks(label, names):
    """Each text has two towns, and only one was asked about."""
    lines = []
    for number, name in enumerate(names):
        text = f"from {name} to {name[:2]}mouth by train , we went on and on ."
        start, end = (5, 5 + len(name)) if number % 4 == 0 else (9 + len(name), 16 + len(name))
        span = {"start": start, "end": end, "label": label}
        lines.append(
            {"text": text, "spans": [span], "_input_hash": name, "_view_id": "ner", "answer": "accept"}
        )
    return "".join(json.dumps(each) + "\n" for each in lines)


def test_yes_no_tasks_teach_no_o_and_are_not_scored_on_it(tmp_path):
    (path := tmp_path / "tasks").write_text(yes_no_tasks("LOC", NAMES))
    tagged = annoadapt.train("ner", path, jobs=1).annotate(annoadapt.read_corpus(path))
    assert [each.entities for each in tagged] == [[("LOC", 1, 2), ("LOC", 3, 4)]] * len(NAMES)
    assert annoadapt.evaluate("ner", path, tagged)["f1"] == 100


def test_a_migration_of_yes_no_tasks_makes_up_no_answer(tmp_path):
    result, new = migrated(tmp_path, yes_no_tasks("LOC", NAMES), yes_no_tasks("CITY", NAMES[:10]))
    assert new == yes_no_tasks("CITY", NAMES) and result.estimate["f1"] == 100


def test_yes_no_tasks_as_revisions_do_not_erase_the_other_entities(tmp_path):
    texts = (json.loads(line)["text"].split() for line in yes_no_tasks("LOC", NAMES).splitlines())
    both = [Bracket("LOC", 1, 2), Bracket("LOC", 3, 4)]
    old = save(tmp_path / "whole", [Sentence(words, entities=both) for words in texts], "prodigy")
    revised = yes_no_tasks("CITY", NAMES[:10])
    refused = json.loads(revised.split("\n")[0]) | {"answer": "reject"}
    refused["spans"] = [{"start": 13, "end": 20, "label": "CITY"}]
    migrated(tmp_path, old.read_text(), revised + json.dumps(refused))
    first, *others = (each.entities for each in annoadapt.read_corpus(tmp_path / "new"))
    assert first == [("CITY", 1, 2)] and others == [[("CITY", 1, 2), ("CITY", 3, 4)]] * 15


@pytest.mark.parametrize(("gap", "start", "words"), [(" ", 3, 3), (" ", 6, 5), ("", 3, 5)])
def test_a_tokenised_text_keeps_its_tokens_unless_a_span_parts_one(tmp_path, gap, start, words):
    def lines(label, start, names):
        records = (
            {"text": f"at St-{name}{gap}.", "label": [[start, 6 + len(name), label]]} for name in names
        )
        return "".join(json.dumps(each) + "\n" for each in records)

    result, new = migrated(tmp_path, lines("LOC", 3, NAMES), lines("CITY", start, NAMES[:8]))
    assert new == lines("CITY", start, NAMES) and len(result.corpus[-1].words) == words
    result.converter.save(tmp_path / "converter")
    again = annoadapt.load_converter(tmp_path / "converter").convert(tmp_path / "old")
    assert again == result.corpus


@pytest.mark.parametrize("layout", ["labelstudio", "webanno", "huggingface", ",", "\t"])
def test_each_file_of_a_folder_stays_whole(tmp_path, layout):
    def write(path, label, names):
        path.parent.mkdir(exist_ok=True)
        if layout in ",\t":
            rows = "".join(f"at,O\n{name},B-{label}\n,\n" for name in names)
            path.write_text(f"word,ner\n{rows}".replace(",", layout))
        else:
            save(path, [Sentence(["at", name], entities=[Bracket(label, 1, 2)]) for name in names], layout)

    for folder, label in ("old", "LOC"), ("key", "CITY"):
        write(tmp_path / folder / "a", label, NAMES[:8])
        write(tmp_path / folder / "b", label, NAMES[8:])
    write(tmp_path / "revised", "CITY", NAMES[4:12])
    result = annoadapt.migrate(tmp_path / "old", revised=tmp_path / "revised", jobs=1)
    result.write(f"{tmp_path}/new/")
    result.write_in_place()
    for name in "ab":
        key, *others = ((tmp_path / folder / name).read_text() for folder in ("key", "new", "old"))
        assert others == [key, key]
