from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from annoadapt.corpus.editing import edited, with_words
from annoadapt.corpus.misc import attribute
from annoadapt.corpus.sentence import Bracket, Sentence


def rows(*misc):
    return "".join(f"{n}\tw{n}\t_\t_\t_\t_\t_\t_\t_\t{cell}\n" for n, cell in enumerate(misc, 1)) + "\n"


def mentions(sentence):
    return [attribute(cell, "Entity") for cell in sentence.misc or ["_"] * len(sentence.words)]


@pytest.mark.parametrize("name", ["NER", "name", "NE", "ner_tag", "Entity"])
def test_entity_tags_are_read_and_written_back(read, written, name):
    text = rows(f"{name}=B-PER|SpaceAfter=No", f"{name}=I-PER", f"A=1|{name}=O")
    (sentence,) = read(text, format="conllu")
    assert sentence.entities == [("PER", 0, 2)] and written([sentence]) == text
    new, wanted = [Bracket("X", 2, 3)], rows(f"{name}=O|SpaceAfter=No", f"{name}=O", f"A=1|{name}=B-X")
    assert written([replace(sentence, entities=new)], "conllu") == wanted
    assert written([edited(sentence, entities=new)]) == wanted
    assert edited(sentence, misc=[f"{name}=O", f"{name}=O", f"{name}=B-X"]).entities == new


def test_without_o_tags_a_sentence_without_tags_has_no_entities(read):
    sparse, dense = (read(rows("_") + rows("NER=B-PER", last), format="conllu") for last in ("_", "NER=O"))
    assert (sparse[0].entities, dense[0].entities) == ([], None)


@pytest.mark.parametrize("cell", ["Chunk=B-NP", "Gloss=I-NOM", "Translit=O", "Name=Oslo", "Entity=(e1-a-1)"])
def test_other_attributes_are_no_entities(read, cell):
    assert read(rows(cell), format="conllu")[0].entities is None


def test_a_stray_tag_is_pointed_out(read, caplog):
    assert read(rows("NER=B-PER", "NER=0"), format="conllu")[0].entities is None
    assert "some values of NER" in caplog.text


def test_tags_and_mentions_cover_all_parts_of_a_split_word(read):
    (old,) = read(rows("Bridge=e1<e2|Entity=(e2-person-1)|NER=B-PER", "NER=O"), format="conllu")
    new = with_words(old, ["a", "bbb", "c", "d", "e"], [(0,), (0,), (0,), (1,), (1,)])
    assert new.misc == [
        "Bridge=e1<e2|Entity=(e2-person-1|NER=B-PER",
        "NER=I-PER",
        "Entity=e2)|NER=I-PER",
        "NER=O",
        "NER=O",
    ]


def test_a_join_closes_brackets_and_counts_the_head_again(read):
    (old,) = read(rows("Entity=(e1-a-4", "Entity=(e2-b-2", "Entity=e2)", "Entity=e1)"), format="conllu")
    new = with_words(old, ["w1", "w2w3", "w4"], [(0,), (1, 2), (3,)])
    assert mentions(new) == ["(e1-a-3", "(e2-b-1)", "e1)"]


def test_a_mention_that_goes_on_in_another_sentence_stays_open(read):
    (old,) = read(rows("Entity=e1)", "Entity=(e2-b-1"), format="conllu")
    assert mentions(with_words(old, list("abcd"), [(0,), (0,), (1,), (1,)])) == [None, "e1)", "(e2-b-1", None]


def test_a_segmenters_words_keep_the_brackets(read, written):
    (old,) = read(rows("Entity=(e1-a-2", "Entity=e1)"), format="conllu")
    (new,) = read(written([Sentence(["w", "1", "w2"], origin=old.origin)]), format="conllu")
    assert mentions(new) == ["(e1-a-3", None, "e1)"]


@settings(max_examples=100)
@given(st.sets(st.integers(1, 9)), st.sets(st.integers(0, 8), max_size=3))
def test_brackets_balance_whatever_is_split_joined_or_dropped(read, cuts, dropped):
    cells = ["(e1-a-3(e2-b-1", "(e3-c-1)e2)", "(e4-d-2", "e4)e1)", "(e5-e-1)"]
    (old,) = read(rows(*(f"Entity={cell}" for cell in cells)), format="conllu")
    spans = list(zip([0, *sorted(cuts)], [*sorted(cuts), 10], strict=True))
    spans = [span for n, span in enumerate(spans) if n not in dropped] or spans
    sources = [tuple(sorted({place // 2 for place in range(*span)})) for span in spans]
    new = with_words(old, [old.characters[start:end] for start, end in spans], sources)
    text = "".join(filter(None, mentions(new)))
    assert text.count("(") == text.count(")")
    alive = {word for source in sources for word in source}
    for name, words in {"e1": range(4), "e2": (0, 1), "e3": (1,), "e4": (2, 3), "e5": (4,)}.items():
        covered = [n for n, source in enumerate(sources) if set(source) & set(words)]
        marked = [n for n, value in enumerate(mentions(new)) if name in (value or "")]
        assert marked == (sorted({covered[0], covered[-1]}) if alive & set(words) else [])
