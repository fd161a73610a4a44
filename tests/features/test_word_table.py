import pytest

from annoadapt import Sentence
from annoadapt.features import legacy
from annoadapt.features.table import BAGS, COLUMNS, NUMBERS, PLACES, GuidedWords, Recut, WordTable

OLD = Sentence(["ice", "creams", "melt", "so", "fast"], list("NNVAA"), [2, 3, 0, 5, 3], list("csrmm"))
NEW = Sentence(["icecreams", "melt", "so", "fast"], list("NVAA"), [2, 0, 4, 2], list("srmm"))
JOINED = Recut(OLD, [(0, 1), (2,), (3,), (4,)])


def test_every_column_and_place_has_a_value_for_each_word():
    table = WordTable(GuidedWords([OLD, NEW, Sentence(["bare"])], None, [None, JOINED, None]))
    assert {len(table.values(name, place)) for name in [*COLUMNS, *NUMBERS] for place in ["", *PLACES]} == {
        10
    }
    assert {column for column, _ in BAGS.values()} <= COLUMNS.keys()
    assert table.strings("piece_tags") == [""] * 5 + ["N|N"] + [""] * 4


@pytest.mark.parametrize(
    ("place", "rows"),
    [
        ("old_head", [1, 2, -1, 4, 2]),
        ("old_grandparent", [2, -1, -1, 2, -1]),
        ("old_left", [-1, 0, 1, -1, 3]),
        ("old_right", [-1, -1, 4, -1, -1]),
        ("next", [1, 2, 3, 4, -1]),
    ],
)
def test_places_stay_within_their_sentence(place, rows):
    table = WordTable(GuidedWords([OLD, OLD], [OLD, OLD]))
    assert table.place(place).tolist() == rows + [row + 5 * (row >= 0) for row in rows]


@pytest.mark.parametrize("names", [legacy.MORPH, legacy.ERRORS])
def test_names_that_are_hashed_translate_both_ways(names):
    old = " ".join(names)
    assert legacy.as_hashed(legacy.translated(old, names), names) == old
