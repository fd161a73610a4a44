"""The quick way through a plain CoNLL-U sentence gives what the general way gives."""

from dataclasses import replace
from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

from annoadapt import DataError
from annoadapt.corpus import table
from annoadapt.corpus.formats.conll import conllu
from annoadapt.corpus.table import plain_grid

CELL = st.sampled_from(["_", "a", "%s", "#", "猫", "x=1"])
FLAWS = ["", "", "", " ", "\t", "\n", "\u3000", "1", "\n1.1\ta\t_\t_\t_\t_\t_\t_\t1:a\t_\n"]


@st.composite
def sentences(draw):
    lines = draw(st.lists(st.sampled_from(["# a = b ", "#", "# 10:30"]), max_size=2))
    for number in range(1, draw(st.integers(2, 4))):
        head, deps = (
            draw(st.sampled_from([number - 1] * 8 + ["_", 9])),
            draw(st.sampled_from([*"_____", "0:a"])),
        )
        first, label, misc = [draw(CELL) for _ in range(5)], draw(CELL), draw(CELL)
        lines.append("\t".join(map(str, [number, *first, head, label, deps, misc])))
    text = "\n".join(lines)
    at = draw(st.integers(0, len(text)))
    return text[:at] + draw(st.sampled_from(FLAWS)) + text[at:]


def read_and_written(text, changes):
    format = conllu.ConllU()
    try:
        read = format.parse(text)
        count = len(read.words)
        new = replace(read, **{name: None if one is None else [one] * count for name, one in changes.items()})
        return read, read.lemmas, read.feats, count and format.render(new, text)
    except DataError as error:
        return error.cause, error.line


TEXTS = st.sampled_from([None, "b", "b c", "b\tc"])
CHANGES = {"heads": st.sampled_from([None, 0]), "labels": TEXTS, "tags": TEXTS, "lemmas": TEXTS}


@settings(max_examples=300)
@given(sentences(), st.fixed_dictionaries({}, optional=CHANGES))
def test_the_same_as_row_by_row(text, changes):
    quick = read_and_written(text, changes)
    with (
        mock.patch.object(conllu, "plain_grid", lambda _: None),
        mock.patch.object(table, "plain_grid", lambda _: None),
    ):
        assert quick == read_and_written(text, changes)


def test_a_plain_sentence_takes_the_quick_way():
    text = "# sent_id = 1\n1\tHi\t_\t_\t_\t_\t0\troot\t_\t_"
    assert plain_grid(text).render() == text + "\n\n"
