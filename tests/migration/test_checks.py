from dataclasses import replace

import pytest

import annoadapt
from annoadapt import Bracket, DataError, Sentence
from annoadapt.conversion.spans import EntityStep
from annoadapt.evaluation.migration import migration_diff
from annoadapt.migration.checks import check_layers, check_sizes

WORDS = Sentence(["in", "Oslo"])
NAMED = replace(WORDS, entities=[Bracket("LOC", 1, 2)])
UNNAMED = replace(WORDS, entities=[])
TAGGED = replace(WORDS, tags=["ADP", "PROPN"])
MISREAD = replace(WORDS, tags=["O", "B-LOC"])
PARSED = replace(WORDS, heads=[2, 0])
BOTH = replace(NAMED, tags=TAGGED.tags)


@pytest.mark.parametrize(
    ("old", "files"),
    [
        (NAMED, [MISREAD]),
        (NAMED, [WORDS]),
        (MISREAD, [NAMED]),
        (BOTH, [MISREAD]),
        (PARSED, [TAGGED]),
        (WORDS, [NAMED, MISREAD]),
    ],
)
def test_files_that_are_read_as_different_layers_stop_it(old, files):
    with pytest.raises(DataError, match=r"this revised file is read as .*, but the"):
        annoadapt.migrate([old] * 3, revised=[annoadapt.Corpus([each]) for each in files])


@pytest.mark.parametrize(
    ("old", "revised"), [(BOTH, NAMED), (BOTH, TAGGED), (TAGGED, NAMED), (TAGGED, WORDS)]
)
def test_a_revised_file_may_add_a_layer_or_leave_one_out(old, revised):
    assert check_layers([old], [[revised]]) is None


def test_a_layer_that_is_lost_in_the_conversion_stops_it(monkeypatch):
    old = [Sentence(["in", f"Town{n}"], entities=NAMED.entities) for n in range(40)]
    revised = [replace(each, entities=[Bracket("CITY", 1, 2)]) for each in old[:10]]
    with monkeypatch.context() as patch:
        patch.setattr(
            EntityStep,
            "_with_unknown",
            lambda _, draft: (
                draft._replace(sentence=replace(draft.sentence, entities=[]))
                if draft.sentence.words not in [each.words for each in revised]
                else draft
            ),
        )
        with pytest.raises(DataError, match=r"entities would shrink from 30 to 0 .* from 10 to 10"):
            annoadapt.migrate(old, revised=revised, jobs=1)
    assert all(each.entities for each in annoadapt.migrate(old, revised=revised, jobs=1).corpus)


def test_only_a_loss_that_the_revised_sentences_do_not_show_stops_it():
    check_sizes([(NAMED, UNNAMED)] * 9 + [(NAMED, NAMED)], [(NAMED, UNNAMED)] * 100, ["entities"])
    with pytest.raises(DataError, match="upos would shrink from 200 to 0"):
        check_sizes([(TAGGED, WORDS)], [(TAGGED, WORDS)] * 100, ["tags"])


@pytest.mark.parametrize(("old", "new"), [(NAMED, UNNAMED), (UNNAMED, NAMED), (BOTH, NAMED), (WORDS, TAGGED)])
def test_a_layer_that_comes_or_goes_counts_as_a_change(old, new):
    assert migration_diff([old, WORDS], [new, WORDS]).changed_sentences == 1
