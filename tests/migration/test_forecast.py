import csv
import re
from dataclasses import replace

import pytest

import annoadapt

PLANTED = 20  # the revised sentence whose first word gets a wrong tag


@pytest.fixture(scope="module")
def result(examples):
    revised = annoadapt.read_corpus(examples / "migrate-revised.conllu").sentences
    revised[PLANTED] = replace(revised[PLANTED], tags=["<b>INTJ", *revised[PLANTED].tags[1:]])
    return annoadapt.migrate(examples / "migrate-old.conllu", revised=revised)


def test_a_slip_in_a_revision_is_listed_with_its_line(result, examples):
    right = annoadapt.read_corpus(examples / "migrate-revised.conllu")[PLANTED]
    (suspect,) = (each for each in result.suspects if each["layer"] == "upos")
    assert (suspect["word"], suspect["revised"], suspect["expected"]) == (1, "<b>INTJ", right.tags[0])
    line = (examples / "migrate-revised.conllu").read_text("utf-8").split("\n")[suspect["line"] - 1]
    assert line.startswith(f"1\t{right.words[0]}\t")


def test_the_expected_errors_are_the_sums_of_the_chances(result):
    assert result.error_chances(0) is None
    chances = [result.error_chances(position) for position in range(50, 150)]
    assert [len(each["lemma"]) for each in chances] == [len(each.words) for each in result.corpus[50:]]
    for layer, expected in result.expected_errors.items():
        assert sum(sum(each[layer]) for each in chances) == pytest.approx(expected, abs=0.06)


def test_corpus_and_table_have_the_most_errors_per_word_first_and_mark_the_worst(result, tmp_path):
    for name in "review.conllu", "review.tsv":
        result.write_review(tmp_path / name)
    text = (tmp_path / "review.conllu").read_text("utf-8")
    numbers = list(map(int, re.findall(r"sent_id = auto-(\d+)", text)))
    chances = [result.error_chances(number - 1)["any"] for number in numbers]
    rates = [round(sum(each) / len(each), 9) for each in chances]
    assert rates == sorted(rates, reverse=True)
    firsts = list(map(int, re.findall(r"highlight tokens = (\d+)", text)))
    assert firsts == [each.index(max(each)) + 1 for each in chances]
    with (tmp_path / "review.tsv").open(encoding="utf-8-sig", newline="") as stream:
        rows = list(csv.DictReader(stream, dialect="excel-tab"))
    assert [int(row["sentence"]) for row in rows] == numbers
    assert all(f"⟦{first}:" in row["converted"] for first, row in zip(firsts, rows, strict=True))


def test_a_saved_converter_judges_as_its_migration_did(result, examples, tmp_path):
    result.converter.save(tmp_path / "converter")
    annoadapt.load_converter(tmp_path / "converter").convert(
        examples / "migrate-old.conllu", review=tmp_path / "a"
    )
    result.write_review(tmp_path / "b")
    ours, theirs = (set((tmp_path / name).read_text("utf-8").split("\n\n")) for name in "ab")
    assert theirs < ours


def test_the_learning_curve_rises_to_the_estimate(result):
    curve = result.learning_curve()
    assert [each["sentences"] for each in curve] == [6, 12, 25, 38]
    assert curve[0]["estimate"]["las"] < curve[-1]["estimate"]["las"] == result.estimate["las"]


def test_one_revised_sentence_gives_a_review_but_no_probabilities(tmp_path, caplog):
    result = annoadapt.migrate([["a", "b"], ["c", "d"]], revised=[["ab"]])
    assert (result.expected_errors, result.error_chances(1), result.learning_curve()) == ({}, None, [])
    result.write_review(tmp_path / "review")
    assert (tmp_path / "review").read_text("utf-8").replace(" ", "") == "cd\n"
    assert "no place for review marks" in caplog.text


def test_a_browser_shows_the_curves_and_the_suspects_as_text(result, tmp_path, in_browser):
    pytest.importorskip("matplotlib")
    result.write_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "words checked" in page
    assert "<td>&lt;b&gt;INTJ</td>" in page
    assert in_browser(tmp_path / "report.html") == ["overflow 0 charts 3 images 0"] * 2
