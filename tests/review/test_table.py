import codecs
import csv
import io
from dataclasses import replace

import pytest

from annoadapt import Bracket, Sentence, read_corpus
from annoadapt.conversion.step import Draft
from annoadapt.review.confidence import uncalibrated
from annoadapt.review.table import text_cell, write_table
from annoadapt.tasks import get_spec


def review(task, rows):
    """A row is a source sentence, its conversion, the margins, and what a round trip gave."""
    stream, view, layer = io.BytesIO(), get_spec(task).view(), get_spec(task).writes[0]
    drafts = [Draft(converted, source, {layer: margins}) for source, converted, margins, _ in rows]
    lost = [view.lost_words(source, returned) for source, _, _, returned in rows]
    chances = uncalibrated(drafts, [layer], lost)
    write_table(stream, view, dict(enumerate(drafts)), dict(enumerate(chances)), lost)
    assert stream.getvalue().startswith(codecs.BOM_UTF8)
    return list(
        csv.DictReader(io.StringIO(stream.getvalue().decode("utf-8-sig"), newline=""), delimiter="\t")
    )


def unchanged(words, margins):
    sentence = Sentence(words)
    return sentence, sentence, margins, sentence


def test_the_least_sure_sentence_comes_first_with_its_place(tmp_path):
    path = tmp_path / "source.txt"
    path.write_text("他 来 了\n\n王 小明 走 了\n", encoding="utf-8")
    first, second = read_corpus(path)
    converted = replace(second, words=["王小明", "走", "了"])
    rows = [(first, first, [50, 60, 70], first), (second, converted, [1, 40, 80], second)]
    top, bottom = review("seg", rows)
    assert float(top["confidence"]) < float(bottom["confidence"]) <= 1
    assert (top["sentence"], top["file"], top["line"], top["doubtful"]) == ("2", str(path), "3", "王小明")
    assert (top["converted"], top["source"]) == ("⟦王小明⟧ 走 了", "⟦王 小明⟧ 走 了")


def test_the_unit_of_the_margins_does_not_matter():
    margins = [[5, 9], [1, 30], [7, 2], [0, 8]]
    small, large = (
        [unchanged(["a", "b"], [each * unit for each in row]) for row in margins] for unit in (0.01, 1e6)
    )
    assert review("seg", small) == review("seg", large)


TAGGED = Sentence(["a", "b", "c"], ["X", "Y", "Z"], [2, 0, 2], ["l", "root", "r"], [Bracket("S", 0, 3)])


@pytest.mark.parametrize(
    ("task", "returned", "converted"),
    [
        ("seg", {"words": ["a", "bc"]}, "a ⟦b c⟧"),
        ("segpos", {"tags": ["X", "Y", "Y"]}, "a/X b/Y ⟦c/Z⟧"),
        ("pos", {"tags": ["X", "X", "Z"]}, "a/X ⟦b/Y⟧ c/Z"),
        ("dep", {"heads": [2, 0, 1]}, "1:a/l→2 2:b/root→0 ⟦3:c/r→2⟧"),
        ("const", {"brackets": [Bracket("S", 0, 3), Bracket("A", 1, 2)]}, "(S a ⟦b⟧ c)"),
    ],
)
def test_a_failed_round_trip_lowers_confidence_and_is_marked(task, returned, converted):
    rows = [(TAGGED, TAGGED, [9, 9, 9], back) for back in (TAGGED, replace(TAGGED, **returned))]
    top, bottom = review(task, rows)
    assert (top["sentence"], top["round_trip"], bottom["round_trip"]) == ("2", "differs", "same")
    assert top["converted"] == converted


def test_an_arc_that_moves_unlike_its_kind_is_doubted():
    usual, odd = replace(TAGGED, heads=[3, 0, 2]), replace(TAGGED, heads=[2, 0, 2])
    rows = [(TAGGED, converted, [9, 9, 9], TAGGED) for converted in [usual] * 10 + [odd] + [usual] * 10]
    top = review("dep", rows)[0]
    assert (top["sentence"], top["doubtful"]) == ("11", "a (l of b)")


@pytest.mark.parametrize(
    "text",
    [
        *["=1+1", "+86", "-x", "@SUM(A1)", "＝A1", " =A1", '"=A1"', "'tis", "#N/A", "TRUE"],
        *["007", "1/2", "1e5", "12:30", "50%", "$5", "(5)", "１２", "1998年1月", "MARCH1", "Sept 2", "3 May"],
    ],
)
def test_what_a_spreadsheet_would_compute_stays_text(text):
    assert text_cell(text) == f"'{text}"


@pytest.mark.parametrize("text", ["word", "北京 大学", "a=b", "⟦=1⟧", "(S a b)"])
def test_other_text_is_left_alone(text):
    assert text_cell(text) == text


def test_no_word_breaks_the_table():
    (row,) = review("seg", [unchanged(["=cmd|'x'!A1", 'a"b', "c\td", "e\r\nf"], [0, 5, 5, 5])])
    assert row["doubtful"] == "'=cmd|'x'!A1"
    assert row["converted"] == "⟦=cmd|'x'!A1⟧ a\"b c\ufffdd e\ufffd\ufffdf"


def test_a_huge_sentence_fits_a_cell_and_keeps_its_mark():
    (row,) = review("seg", [unchanged(["word"] * 20_000, [9] * 10_000 + [0] + [9] * 9_999)])
    assert len(row["converted"]) < 32_767
    assert "word ⟦word⟧ word" in row["converted"]


def test_no_sentences_give_a_header(tmp_path):
    write_table(tmp_path / "review.tsv", get_spec("dep").view(), {}, {})
    assert (tmp_path / "review.tsv").read_text(encoding="utf-8-sig").startswith("confidence\tsentence\t")
