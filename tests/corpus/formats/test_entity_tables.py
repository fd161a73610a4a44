from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from annoadapt import Bracket, DataError, Sentence
from annoadapt.corpus.entities import SCHEMES, read_tags, spell
from annoadapt.review.table import COLUMNS

WORDS = ["Ann", "Lee", "saw", "Oslo", "#"]
READ = [("PER", 0, 2), ("LOC", 3, 4)]
NEW = [Bracket("A", 0, 1), Bracket("A", 1, 4)]
TAGS = {
    "iob2": ("B-PER I-PER O B-LOC O", "B-A B-A I-A I-A O"),
    "iob1": ("I-PER I-PER O I-LOC O", "I-A B-A I-A I-A O"),
    "bioes": ("B-PER E-PER O S-LOC O", "S-A B-A I-A E-A O"),
    "bilou": ("B-PER L-PER O U-LOC O", "U-A B-A I-A L-A O"),
    "ioe2": ("I-PER E-PER O E-LOC O", "E-A I-A I-A E-A O"),
    "iob2_": ("B_PER I_PER O B_LOC O", "B_A B_A I_A I_A O"),
    "io": ("PER PER O LOC O", "A B-A A A O"),
}
LAYOUTS = {
    "two columns": ("columns", "", "{w}\t{e}"),
    "two with documents": ("columns", "-DOCSTART- O\n\n", "{w} {e}"),
    "two with comments": ("iob", "# id 1\n", "{w} {e}"),
    "CoNLL-2003": ("iob", "-DOCSTART- -X- -X- O\n\n", "{w} NNP I-NP {e}"),
    "Universal NER": ("iob", "# sent_id = 1\n# text = Ann Lee saw Oslo #\n", "{n}\t{w}\t{e}\t-\t-"),
    "nested": ("iob", "", "{w}\t{e}\tB-IN"),
    "the tag first": ("iob", "", "{e}\t{w}"),
    "commas": ("csv", "", "{w},{e}"),
    "semicolons and further columns": ("csv", "", '{w};N;"a;b";{e}'),
    "GermEval": ("iob", "#\tsource\t[2001]\n", "{n}\t{w}\t{e}\tO"),
}


def table(head, row, tags):
    pairs = enumerate(zip(WORDS, tags.split(), strict=True), 1)
    return head + "".join(row.format(n=n, w=word, e=tag) + "\n" for n, (word, tag) in pairs) + "\n"


@pytest.mark.parametrize("scheme", TAGS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_columns_are_written_back_in_their_layout_and_scheme(read, written, layout, scheme):
    (format, head, row), (old, new) = LAYOUTS[layout], TAGS[scheme]
    text = table(head, row, "O O O O O") + table(head, row, old)
    corpus = read(text)
    assert corpus.format == format and [each.words for each in corpus] == [WORDS] * 2
    assert [each.entities for each in corpus] == [[], READ]
    assert written(corpus) == text
    assert written([replace(corpus[0], entities=NEW)]) == table(head, row, new)


@given(
    st.lists(st.sampled_from(["O", "B-X", "I-X", "I-Y Z", "I"]), max_size=8), st.sampled_from(list(SCHEMES))
)
def test_every_scheme_spells_any_entities(tags, scheme):
    entities = read_tags(tags, "iob1")
    assert sum(end - start for _, start, end in entities) == len(tags) - tags.count("O")
    assert read_tags(spell(entities, len(tags), scheme), scheme) == entities


def test_tags_and_entities_do_not_overwrite_each_other(read, written):
    (one,) = read("a NN B-NP B-X\nb VB B-VP O\n")
    assert written([replace(one, tags=["P", "Q"])]) == "a P B-NP B-X\nb Q B-VP O\n\n"
    assert written([replace(one, words=["ab"], tags=None)]) == "ab NN _ O\n\n"
    (one,) = read("a\tNN\nb\tVB\n\n")
    assert written([replace(one, entities=NEW[:1])]) == "a\tNN\tB-A\nb\tVB\tO\n\n"
    assert written([Sentence(["a"], entities=NEW[:1])]) == "a\tB-A\n\n"


@pytest.mark.parametrize("row", ["a\t{}\n", "1\ta\t{}\n", '{{"text": "a", "label": {}}}'])
def test_entities_changed_in_place_are_written(read, written, row):
    empty, full = ("[]", '[[0, 1, "A"]]') if "text" in row else ("O", "B-A")
    corpus = read(row.format(full) + "\n" + row.format(empty))
    corpus[1].entities.append(corpus[0].entities.pop())
    assert [each.entities for each in read(written(corpus))] == [[], [("A", 0, 1)]]


def test_a_hashtag_is_a_word(read):
    assert read("#big\tB-X\nday\tI-X\n!\tO\n")[0].entities == [("X", 0, 2)]


def test_every_entity_survives_a_mix_of_schemes(read, written, caplog):
    parts = [TAGS[scheme][0] for scheme in ("iob2", "iob2", "iob1", "bioes", "ioe2", "bilou", "iob2_")]
    text = "".join(table("", "{w}\t{e}", tags) for tags in parts)
    corpus = read(text)
    assert [each.entities for each in corpus] == [READ] * 7 and written(corpus) == text
    assert "corpus.txt:13: 'I-PER' stands where this file's scheme, IOB2, has 'B-PER'" in caplog.text
    both = read(text + table("", "{w}\t{e}", TAGS["io"][0]) * 3)
    assert [each.entities for each in both] == [READ] * 10


@pytest.mark.parametrize("slip", ["0", "o", "PER", "b-PER", "PER-B", "B-"])
@pytest.mark.parametrize("row", ["{w}\t{e}", "{w} {e}", "{w},{e}", "{w} N {e} O"])
@pytest.mark.parametrize("before", [0, 2, 300])
def test_one_stray_tag_is_an_error_wherever_it_is(read, slip, row, before):
    good = table("", row, TAGS["iob2"][0])
    with pytest.raises(DataError, match=f"corpus.txt:{6 * before + 3}: '{slip}' is no tag"):
        read(good * before + table("", row, f"B-PER I-PER {slip} B-LOC O") + good)


def test_zero_for_every_o_is_an_error(read):
    with pytest.raises(DataError, match=":3: '0' is no tag"):
        read(table("", "{w}\t{e}", "B-PER I-PER 0 B-LOC 0") * 3)


def test_a_part_of_speech_called_o_is_no_entity(read):
    (one,) = read("I\tO\nsaw\tV\nthe\tD\ndog\tN\n.\tP\n\n")
    assert one.entities is None and one.tags == [*"OVDNP"]


def test_io_tags_with_hardly_an_o_need_the_formats_name(read):
    (one,) = read("Elm\tROAD\t-\nLane\tROAD\t-\n,\tO\t-\nOslo\tCITY\t-\n\n", format="iob")
    assert one.entities == [("ROAD", 0, 2), ("CITY", 3, 4)]


@pytest.mark.parametrize("separator", "\t,; ")
@pytest.mark.parametrize(
    ("heading", "row", "gap"),
    [
        ("word tag", "{w} {e}", "\n"),
        ("Token POS Chunk NER", "{w} N B-NP {e}", "\n"),
        ("label note token", "{e} x {w}", "\n"),
        ("ord label", "{w} {e}", "\n"),
        ("sentence_id words labels", "{s} {w} {e}", ""),
        ("row doc text bio", "{n} d{s} {w} {e}", ""),
    ],
)
def test_a_header_row_and_other_columns_are_kept(read, written, separator, heading, row, gap):
    def text(*tags):
        rows = (table("", row.replace("{s}", str(s)), each)[:-1] + gap for s, each in enumerate(tags, 1))
        return (heading + "\n" + "".join(rows)).replace(" ", separator)

    old, new = TAGS["iob2"]
    corpus = read(text(old, old, old))
    assert [(each.words, each.entities) for each in corpus] == [(WORDS, READ)] * 3
    assert written(corpus) == text(old, old, old)
    assert written([corpus[0], replace(corpus[1], entities=NEW), corpus[2]]) == text(old, new, old)


def test_a_sentence_number_may_stand_only_in_its_first_row(read, written):
    text = 'Sentence #,Word,POS,Tag\nSentence: 1,Oslo,NNP,B-geo\n,",",",",O\nSentence: 2,"""",Q,O\n,Go,VB,O\n'
    corpus = read(text)
    assert [each.words for each in corpus] == [["Oslo", ","], ['"', "Go"]] and corpus[0].tags == ["NNP", ","]
    assert corpus[0].entities == [("geo", 0, 1)] and written(corpus) == text


@pytest.mark.parametrize("cell", ['"', '""""'])
def test_tabs_are_quoted_only_where_the_file_does_it(read, written, cell):
    (one,) = read(f"word\ttag\n{cell}\tO\nab\tB-X\n\n")
    assert one.words == ['"', "ab"]
    recut = Sentence(['"', "a", "b"], entities=[Bracket("X", 1, 3)], origin=one.origin)
    assert written([recut]) == f"word\ttag\n{cell}\tO\na\tB-X\nb\tI-X\n\n"


def test_an_empty_row_within_a_numbered_sentence_gets_a_notice(read, caplog):
    assert len(read("sentence,word,ner\n1,in,O\n,,\n2,Oslo,B-X\n")) == 2 and not caplog.text
    assert len(read("sentence,word,ner\n1,in,O\n,,\n1,Oslo,B-X\n")) == 2 and "number goes on" in caplog.text


def test_a_table_of_tags_gains_a_column_for_entities(read, written):
    corpus = read("word,pos\nOslo,N\nis,V\n,\nGo,V\n")
    back = read(written([replace(each, entities=NEW[:1]) for each in corpus]))
    assert back == corpus and [each.entities for each in back] == [NEW[:1]] * 2


def test_the_review_table_says_what_it_is(read):
    for separator in "\t;":
        with pytest.raises(DataError, match=r"review table.*does not end in \.tsv"):
            read("\ufeff" + separator.join(COLUMNS) + "\r\n")


@pytest.mark.parametrize(("row", "cause"), [("2\tc\tPER", "'PER' is no tag"), ("2\tc", "tag in column 3")])
def test_a_bad_row_is_named(read, row, cause):
    with pytest.raises(DataError, match=f":18: .*{cause}"):
        read("1\ta\tB-X\n2\tb\tO\n\n" * 5 + f"# a comment\n1\ta\tO\n{row}\n")
