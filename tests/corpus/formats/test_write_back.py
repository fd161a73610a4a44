import io
import shutil
import subprocess
import sysconfig
from dataclasses import replace

import pytest

from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.editing import build_sentence
from annoadapt.corpus.reading import read_corpus
from annoadapt.corpus.sentence import Bracket, Sentence, swap_tags
from annoadapt.corpus.writing import SentenceWriter
from annoadapt.errors import DataError

ENHANCED = """\
# sent_id = {}
# text = We can't go.
1 We we PRON PRP Case=Nom 4 nsubj 4:nsubj Gloss=us
2-3 can't _ _ _ _ _ _ _ _
2 ca can AUX MD _ 4 aux 4:aux _
3 n't not PART RB _ 4 advmod 4:advmod _
4 go go VERB VB _ 0 root 0:root SpaceAfter=No
5 . . PUNCT . _ 4 punct 4:punct _
"""
NODE = "4.1 go go VERB VB _ _ _ 4:conj CopyOf=4\n"
CHINESE = """\
# sent_id = 1
# text = 北京大学 很大
1 北京 北京 PROPN NR _ 2 nmod _ SpaceAfter=No
2 大学 大学 NOUN NN _ 4 nsubj _ _
3 很 很 ADV AD _ 4 advmod _ SpaceAfter=No|Translit=hen
4 大 大 ADJ VA _ 0 root _ SpaceAfter=No
"""


def recut(sentence, text):
    return Sentence(text.split(), origin=sentence.origin)


def column(text, index):
    return [line.split("\t")[index] for line in text.split("\n") if "\t" in line]


@pytest.fixture
def validate(tmp_path):
    program = shutil.which("udvalidate", path=sysconfig.get_path("scripts")) or pytest.skip("no udtools")

    def validate(text, level):
        (tmp_path / "out.conllu").write_bytes(text.encode())
        command = [program, "--lang", "ud", "--level", str(level), tmp_path / "out.conllu"]
        done = subprocess.run(command, capture_output=True)
        assert done.returncode == 0, done.stderr.decode(errors="replace")

    return validate


def test_only_the_changed_column_changes(read, written, conll, caplog):
    text = conll(ENHANCED.replace("5 . .", NODE + "5 . ."))
    (sentence,) = read(text)
    assert written([replace(sentence, tags=["X", *sentence.tags[1:]])]) == text.replace("PRON", "X")
    assert written([Sentence(sentence.words, origin=sentence.origin)]) == text
    assert not caplog.messages


def test_tags_go_back_to_their_columns(read, written, conll):
    text = conll(ENHANCED)
    for corpus in read(text, tag_column="xpos"), read(text).with_tag_column("xpos"):
        (sentence,) = corpus
        assert (sentence.tags[0], sentence.other_tags[0], corpus[:1].tag_column) == ("PRP", "PRON", "xpos")
        assert written([replace(sentence, tags=["X", *sentence.tags[1:]])]) == text.replace("PRP", "X")
        assert written(corpus, "word/tag").startswith("We/PRP")
        assert corpus.with_tag_column("upos") == read(text)
    assert read("a/DT b/NN", tag_column="xpos").with_tag_column("upos")[0].tags == ["DT", "NN"]


def test_tag_columns_of_sentences_from_memory(tmp_path):
    corpus = Corpus([Sentence(["a"], ["DET"], other_tags=["DT"])]).with_tag_column("xpos")
    assert corpus[0].tags == ["DT"]
    corpus.write(tmp_path / "out")
    assert read_corpus(tmp_path / "out")[0].tags == ["DET"]


@pytest.mark.parametrize("container", [list, iter])
def test_one_stale_graph_clears_deps_everywhere(read, written, conll, caplog, container):
    first, second, third = read("".join(conll(ENHANCED.format(number)) for number in range(3)))
    text = written(container([first, replace(second, heads=[4, 4, 2, 0, 4]), third]))
    assert set(column(text, 8)) == {"_"}
    assert len(caplog.messages) == 1
    assert "DEPS" in caplog.text


def test_a_piece_of_a_longer_output(read, conll):
    stream = io.BytesIO()
    writer = SentenceWriter(stream, "conllu", first_id=65, new_trees=True)
    writer.write(read(conll(ENHANCED)))
    writer.write([Sentence(["a"])])
    assert set(column(stream.getvalue().decode(), 8)) == {"_"}
    assert b"# sent_id = 66\n" in stream.getvalue()


def test_empty_nodes_stay_when_the_tree_changes(read, written, conll, caplog):
    (sentence,) = read(conll(ENHANCED.replace("5 . .", NODE + "5 . .")))
    text = written([replace(sentence, heads=[4, 4, 2, 0, 4], labels=None)])
    assert conll(NODE.replace("4:conj", "_").strip()) in text
    assert column(text, 7) == ["nsubj", "_", "aux", "_", "root", "_", "punct"]
    assert "empty nodes" in caplog.text


def test_conllx_keeps_its_width_and_loses_a_stale_projective_tree(read, written, conll):
    for tail, cleared in ("", ""), (" _", " _"), (" 1 dep", " _ _"):
        (sentence,) = read(conll(f"1 a _ D D _ 2 x{tail}\n2 b _ N N _ 0 y{tail}\n"))
        changed = replace(sentence, heads=[0, 1], labels=["p", "q"])
        assert written([changed]) == conll(f"1 a _ D D _ 0 p{cleared}\n2 b _ N N _ 1 q{cleared}\n")


def test_joined_words_keep_the_tree(read, written, conll, caplog):
    (sentence,) = read(conll(CHINESE))
    assert written([recut(sentence, "北京大学 很 大")]) == conll(
        "# sent_id = 1\n# text = 北京大学 很大\n1 北京大学 _ _ _ _ 3 nsubj _ _\n"
        "2 很 很 ADV AD _ 3 advmod _ SpaceAfter=No|Translit=hen\n3 大 大 ADJ VA _ 0 root _ SpaceAfter=No\n"
    )
    assert not caplog.messages


def test_split_words_clear_the_tree_and_keep_the_spacing(read, written, conll, caplog):
    (sentence,) = read(conll(CHINESE))
    text = written([recut(sentence, "北京 大 学 很大")] * 2)
    assert column(text, 9)[:4] == ["SpaceAfter=No", "SpaceAfter=No", "_", "SpaceAfter=No"]
    assert column(text, 3)[:4] == ["PROPN", "_", "_", "_"]
    assert set(column(text, 6) + column(text, 7)) == {"_"}
    assert len(caplog.messages) == 1


def test_a_word_joined_across_a_space_still_spells_the_text(read, written, conll):
    (sentence,) = read(conll(CHINESE))
    assert column(written([recut(sentence, "北京 大学很 大")]), 1) == ["北京", "大学 很", "大"]


def test_tokens_and_nodes_are_renumbered(read, written, conll):
    (sentence,) = read(conll(ENHANCED.replace("5 . .", NODE + "5 . .")))
    assert column(written([recut(sentence, "W e ca n't go .")]), 0) == [
        "1",
        "2",
        "3-4",
        "3",
        "4",
        "5",
        "5.1",
        "6",
    ]
    text = written([recut(sentence, "We can 't go .")])
    assert column(text, 9) == ["Gloss=us", "SpaceAfter=No", "_", "SpaceAfter=No", "CopyOf=4", "_"]


def test_raw_text_keeps_its_spacing(written):
    words, spaces = ["a", "b", "New\tYork", ",", "c"], ["\t", "  ", "", "", "\u3000"]
    sentence = build_sentence(words, spaces, comments=["# sent_id = 3"], before="  ")
    assert sentence.spaces == spaces
    text = written([sentence])
    assert column(written([replace(swap_tags(sentence), tags=["NN"] * 5)]).split("\n", 2)[2], 4) == ["NN"] * 5
    assert text.startswith("# sent_id = 3\n# text = a\tb  New York,c\n")
    assert column(text.split("\n", 2)[2], 9) == [
        r"SpacesAfter=\t|SpacesBefore=\s\s",
        r"SpacesAfter=\s\s",
        r"SpaceAfter=No|SpacesInToken=New\tYork",
        "SpaceAfter=No",
        r"SpacesAfter=\u3000",
    ]


def test_output_is_valid_universal_dependencies(read, written, conll, validate):
    tree = {"tags": ["X"] * 3, "heads": [0, 1, 1], "labels": ["root", "dep", "dep"]}
    first, second = read(conll(ENHANCED.format("a")) + conll(ENHANCED.format("b")))
    sentences = [
        first,
        replace(second, heads=[4, 4, 2, 0, 4]),
        Sentence(["a", "b c", "#"], **tree),
        replace(read("d e f")[0], **tree),
        replace(read(conll("1 a _ D D _ 0 x 0 x\n2 b _ N N _ 1 y 1 y\n3 c _ N N _ 1 y 1 y"))[0], **tree),
        replace(
            build_sentence(["a", "b c", ","], ["\t\u2028", "", "\n"], comments=["# sent_id = raw"]), **tree
        ),
        replace(recut(read(conll(CHINESE.replace("= 1", "= c")))[0], "北 京大学很 大"), **tree),
    ]
    validate(written(sentences, "conllu"), 2)


def test_a_cleared_tree_is_valid_at_level_one(read, written, conll, validate):
    (sentence,) = read(conll(ENHANCED.replace("5 . .", NODE + "5 . .")))
    validate(written([recut(sentence, "Wec an't go."), replace(sentence, heads=[4, 4, 2, 0, 4])]), 1)


@pytest.mark.parametrize(
    ("source", "words", "expected"),
    [
        ("北京  大学  \n", "北 京 大学", "北  京  大学  \n"),
        ("北京/ns 大/a 学/n\n", "北京大 学", "北京大/ns 学/n\n"),
        ("北_j 京大_nt\n", "北京大", "北京大_nt\n"),
        (
            "19980101-01-001-001/m  [北京/ns  大学/n]nt  好/a\n",
            "北 京 大学 好",
            "19980101-01-001-001/m  [北/ns  京/ns  大学/n]nt  好/a\n",
        ),
        ("[北京/ns 大学/n]nt 好/a\n", "北京 大 学好", "北京/ns 大/n 学好/n\n"),
        ("北京 ns\n大学 n\n\n", "北京 大 学", "北京 ns\n大 n\n学 n\n\n"),
        ("北 x B\n京 y E\n大 z S\n\n", "北京大", "北 x B\n京 y M\n大 z E\n\n"),
        ("北\tB_ns\n京\tI_ns\n大\tB_a\n\n", "北 京大", "北\tB_ns\n京\tB_ns\n大\tI_ns\n\n"),
        ("(TOP (S (NP (A ab)) (VP (B c) (C d))))\n", "a b cd", "(TOP (S (NP (A a) (A b)) (VP (B cd))))\n"),
        ("(S (NP (A ab)) (VP (B c) (C d)))\n", "abc d", "(S (A abc) (C d))\n"),
        (
            '{"id": 1, "words": ["ab", "c"], "offsets": [[1, 3], [5, 6]], "heads": [0, 1]}\n',
            "a b c",
            '{"id": 1, "words": ["a", "b", "c"], "offsets": [[1, 2], [2, 3], [5, 6]]}\n',
        ),
    ],
)
def test_new_words_keep_the_source_shape(read, written, source, words, expected):
    assert written([recut(read(source)[0], words)]) == expected


def test_a_new_tree_keeps_the_wrapper_and_id(read, written):
    text = "( (IP-MAT (NP-SBJ *pro*)\n  (V go) (CODE x) (P on)) (ID a,.1))\n\n"
    (sentence,) = read(text)
    assert written([replace(sentence, tags=["VB", "P"])]) == text.replace("(V ", "(VB ")
    changed = replace(sentence, brackets=[Bracket("S", 0, 2), Bracket("VP", 0, 2)])
    assert written([changed]) == "( (S (VP (V go) (CODE x) (P on))) (ID a,.1))\n"


@pytest.mark.parametrize(
    ("sentence", "format"),
    [
        (Sentence(["f(x)", ":(", "/"]), "words"),
        (Sentence(["/", "km/h", "[", "a]"], ["w", "q", "w", "x"]), "word/tag"),
        (Sentence(["New York", "is"]), "conllu"),
        (Sentence(["a", "b"], ["X/Y", "Z"]), "conllu"),
        (Sentence(["#", "_"], heads=[0, 1]), "conllu"),
        (Sentence(["f(x)", ":(", "0", "*"], ["A", "B", "C", "D"], brackets=[Bracket("S", 0, 4)]), "brackets"),
        (Sentence(["a"], heads=[0], brackets=[]), "jsonl"),
    ],
)
def test_the_plainest_format_reads_back_the_same(read, written, sentence, format):
    corpus = read(written([sentence]))
    assert (corpus.format, corpus[0]) == (format, sentence)


def test_a_new_layer_is_not_lost_to_the_source_format(read, tmp_path):
    corpus = read("a b\n")
    Corpus([replace(corpus[0], tags=["X", "Y"])], corpus.path, corpus.format).write(tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == b"a/X b/Y\n"


@pytest.mark.parametrize(
    ("format", "words", "tags", "cause"),
    [
        ("words", ["New York"], None, "white space"),
        ("words", ["\ufeffa"], None, "byte-order mark"),
        ("word/tag", ["a"], None, "needs tags"),
        ("word_tag", ["a"], ["no_þf"], "no_þf"),
        ("word/tag", ["[a", "b"], ["n", "n]nt"], "markup"),
        ("conllu", ["a\tb"], None, "white space"),
        ("brackets", ["-LRB-"], ["X"], "-LRB-"),
        ("brackets", ["a"], ["$("], "label"),
        ("brackets", ["a"], ["-NONE-"], "trace"),
    ],
)
def test_what_would_not_read_back_is_refused(written, format, words, tags, cause):
    with pytest.raises(DataError, match=cause):
        written([Sentence(words, tags)], format)
