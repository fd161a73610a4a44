"""Each shape that docs/reference/formats.md lists, told from its content alone."""

import pickle

import pytest

from annoadapt.corpus.dictionary import read_dictionary
from annoadapt.corpus.reading import Reader
from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.errors import DataError, UsageError
from annoadapt.limits import MAX_SENTENCE_WORDS, MAX_TREE_DEPTH

WORDS, TAGS = ["我们", "看", "书"], ["r", "v", "n"]
PLAIN, TAGGED = Sentence(WORDS), Sentence(WORDS, TAGS)
PARSED = Sentence(WORDS, TAGS, [2, 0, 2], ["主语", "root", "obj"])
TREE = Sentence(WORDS, TAGS, brackets=[Bracket("S", 0, 3), Bracket("NP", 0, 1), Bracket("VP", 1, 3)])
ROWS = ["1\t我们\t_\tr\t_\t_\t2\t主语", "2\t看\t_\tv\t_\t_\t0\troot", "3\t书\t_\tn\t_\t_\t2\tobj"]
PENN = "(S (NP (r 我们)) (VP (v 看) (n 书)))"


def rows(tail):
    return "".join(row + tail + "\n" for row in ROWS) + "\n"


SHAPES = {
    "words": ("words", "我们 看 书\n", PLAIN),
    "SIGHAN": ("words", "我们  看  书  \n", PLAIN),
    "tabs": ("words", "我们\t看\t书\n", PLAIN),
    "no-break and ideographic spaces": ("words", " 我们\xa0看\u3000书\n", PLAIN),
    "unsegmented": ("words", "我们看书\n", Sentence(["我们看书"])),
    "word/TAG": ("word/tag", "我们/r 看/v 书/n\n", TAGGED),
    "word_TAG": ("word_tag", "我们_r 看_v 书_n\n", TAGGED),
    "People's Daily": ("word/tag", "19980101-01-001-001/m  我们/r  [看/v  书/n]l  \n", TAGGED),
    "nested compounds": ("word/tag", "[[我们/r]a [看/v 书/n]/l]/nt\n", TAGGED),
    "columns": ("columns", "我们\tr\n看\tv\n书\tn\n\n", TAGGED),
    "columns with spaces": ("columns", "我们 r\n看 v\n书 n\n\n", TAGGED),
    "BMES": ("bmes", "我\tB\n们\tE\n看\tS\n书\tS\n\n", PLAIN),
    "BI": ("bmes", "我 B\n们 I\n看 B\n书 B\n\n", PLAIN),
    "BMES with features": ("bmes", "我 CN b\n们 CN e\n看 CN s\n书 CN s\n\n", PLAIN),
    "BMES with tags": ("bmes", "我\tB-r\n们\tE-r\n看\tS-v\n书\tS-n\n\n", TAGGED),
    "CoNLL-X, 8": ("conllx", rows(""), PARSED),
    "CoNLL-X, 8 and a tab": ("conllx", rows("\t"), PARSED),
    "CoNLL-X, 9": ("conllx", rows("\t_"), PARSED),
    "CoNLL-X, 10": ("conllx", rows("\t_\t_"), PARSED),
    "CoNLL-U": ("conllu", "# sent_id = 1\n" + rows("\t_\t_"), PARSED),
    "brackets": ("brackets", PENN + "\n", TREE),
    "ROOT": ("brackets", f"(ROOT {PENN})\n", TREE),
    "TOP": ("brackets", f"(TOP {PENN})\n", TREE),
    "empty root": ("brackets", f"( {PENN} )\n", TREE),
    "many lines": ("brackets", "(\n  (S\n    (NP (r 我们))\n    (VP (v 看)\n      (n 书))))\n\n", TREE),
    "no indent": ("brackets", "(S (NP (r 我们))\n(VP (v 看) (n 书)))\n\n", TREE),
    "SGML": ("brackets", f"<S ID=1>\n( {PENN} )\n</S>\n", TREE),
    "traces": ("brackets", "( (S (NP-SBJ=2 (r 我们)) (VP (v 看) (NP (-NONE- *T*-1)) (n 书))) )\n", TREE),
    "ID and CODE": (
        "brackets",
        "( (CODE <P_1>))\n( (S (C 0) (NP-1 (r 我们)) (VP (NP *pro*) (CODE {x}) (v 看) (n 书))) (ID a,.1))\n",
        TREE,
    ),
    "JSON Lines": ("jsonl", '{"id": 7, "words": ["我们", "看", "书"], "tags": ["r", "v", "n"]}\n', TAGGED),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_shape_is_read_and_written_back_as_it_was(read, written, shape):
    format, text, sentence = SHAPES[shape]
    corpus = read(text * 2)
    assert (corpus.format, list(corpus)) == (format, [sentence] * 2)
    assert written(pickle.loads(pickle.dumps(corpus))) == text * 2


@pytest.mark.parametrize("shape", SHAPES)
def test_untidy_saving_changes_nothing(read, shape):
    format, text, sentence = SHAPES[shape]
    untidy = ("\n \n" + text + "\n\n" + text).replace("\n", "  \r\n").rstrip()
    assert list(read(untidy.encode("utf-16"))) == [sentence] * 2
    assert list(read(untidy, format=format)) == [sentence] * 2


def test_conll_with_spaces_for_tabs(read):
    assert list(read(rows("\t_\t_").replace("\t", "  "))) == [PARSED]


def test_several_trees_on_a_line(read):
    corpus = read(f"{PENN} {PENN}\n{PENN}")
    assert list(corpus) == [TREE] * 3
    assert [sentence.origin.line for sentence in corpus] == [1, 1, 2]


@pytest.mark.parametrize(
    "text",
    [
        "Hello world\nGood morning\n",
        "我们 看\n\n他们 写\n",
        "( see ( a ) below )\n",
        "(1) the first case (of two) is hard\n",
        "1 cup of flour and 2 eggs for 3 people\n",
        "it runs at 90 km/h and/or more\n",
        "1/2 3/4 5/8\n",
        "http://a.example/b http://a.example/c\n",
        "học_sinh đi học ở trường_học mới\n",
        "# a heading\n<b> bold </b>\n",
        '{ "quoted" words }\n',
    ],
)
def test_words_that_resemble_other_shapes(read, text):
    assert [sentence.words for sentence in read(text)] == [line.split() for line in text.split("\n") if line]


@pytest.mark.parametrize(
    ("text", "format"),
    [
        ("a_X/Y b_X/Y c_X/Y\n", "word_tag"),
        ("we/PRP read/VBP books/NNS\nand here are only words\n", "words"),
        ("km/h\n", "words"),
        ("( S ( NP ( DT a ) ( NN b ) ) )\n", "brackets"),
        ("plan A\nplan B\nplan C\n", "columns"),
    ],
)
def test_an_ambiguous_shape_names_the_option(read, text, format):
    with pytest.raises(DataError, match=f"--format {format}"):
        read(text)
    assert read(text, format=format).format == format


@pytest.mark.parametrize(
    "text",
    [
        rows("\t_\t_").replace("\t", ";"),
        "".join('"' + row.replace("\t", '"\t"') + '"\n' for row in ROWS),
        f"My trees\n{PENN}\n",
    ],
)
def test_damaged_structure_is_not_taken_for_words(read, text):
    with pytest.raises(DataError, match="--format"):
        read(text)


def test_blocks_that_were_already_taken():
    (sentence,) = Reader().read([("name", [b"\n" * 5000, b"", rows("").encode()])])
    assert (sentence, sentence.origin.path, sentence.origin.line) == (PARSED, "name", 5001)


def test_marks_inside_words_and_tags(read):
    (sentence,) = read("//w km/h/q 1/2/m [/w a]/x ]/w ///\n")
    assert sentence.words == ["/", "km/h", "1/2", "[", "a]", "]", "/"]
    assert sentence.tags == ["w", "q", "m", "w", "x", "w", "/"]
    assert read("á/fs_þgf olíu/no_þgf og/st já/uh\n")[0].tags == ["fs_þgf", "no_þgf", "st", "uh"]


def test_only_phrase_labels_lose_function_tags(read):
    text = "(ROOT (NP-SBJ (N-A x) (-LRB- -LRB-) (CD 0) (SYM *)))"
    assert read(text)[0] == Sentence(
        ["x", "(", "0", "*"], ["N-A", "-LRB-", "CD", "SYM"], brackets=[("NP", 0, 4)]
    )
    assert read(text, keep_function_tags=True)[0].brackets == [("NP-SBJ", 0, 4)]


def test_several_roots_are_ordinary(read):
    assert read(rows("").replace("2\tobj", "0\troot"))[0].heads == [2, 0, 0]


GOOD = {"conllx": rows(""), "brackets": PENN + "\n", "word/tag": "我们/r 看/v 书/n 了/u 。/w\n"}
GOOD |= {"bmes": SHAPES["BMES"][1], "columns": SHAPES["columns"][1], "jsonl": SHAPES["JSON Lines"][1]}


@pytest.mark.parametrize(
    ("format", "bad", "offset", "cause"),
    [
        ("conllx", rows("").replace("0\troot", "3\tdep"), 2, "cycle"),
        ("conllx", rows("").replace("2\tobj", "3\tobj"), 3, "cycle"),
        ("conllx", rows("").replace("2\tobj", "4\tobj"), 3, "out of range"),
        ("conllx", rows("").replace("2\tobj", "-1\tobj"), 3, "out of range"),
        ("conllx", rows("").replace("2\tobj", "_\tobj"), 3, "not a word's number"),
        ("conllx", rows("").replace("3\t书", "2\t书"), 3, "second row"),
        ("conllx", rows("").replace("\tobj", ""), 3, "7 columns"),
        ("conllx", rows("").replace("书", "\u3000"), 3, "blank"),
        ("conllx", rows("")[:-1] + rows(""), 4, "blank line"),
        ("conllx", "1-9\tx\t_\t_\t_\t_\t_\t_\n" + rows(""), 1, "multiword"),
        ("brackets", PENN[:-1] + "\n", 1, "unbalanced"),
        ("brackets", PENN + ")\n", 1, "unbalanced"),
        ("brackets", "(S (NP (r 我们)))\n  (VP (v 看)\n    (n 书)))\n", 3, "unbalanced"),
        ("brackets", "(S\n (NP the dog))\n", 2, "'the' is not in a bracket"),
        ("word/tag", "我们/r 看 书/n\n", 1, "'看' is not word/TAG"),
        ("bmes", "我\tB\n们\tE\n看\tM\n书\tE\n\n", 3, "cannot follow"),
        ("bmes", "我\tB\n们\tE\n看\tB\n\n", 3, "no E"),
        ("columns", "我们\tr\n看\n\n", 2, "no tag"),
        ("jsonl", '{"words": ["a"\n', 1, "not valid JSON"),
        ("jsonl", '{"words": ["a"], "tags": []}\n', 1, "one item for each"),
        ("jsonl", '{"words": ["\\ud800"]}\n', 1, "valid Unicode"),
        ("jsonl", "[" * 5000 + "\n", 1, "JSON"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_a_bad_sentence_names_its_line_or_is_skipped(read, caplog, format, bad, offset, cause):
    good = GOOD[format] * 2
    line = good.count("\n") + offset
    with pytest.raises(DataError, match=f"corpus.txt:{line}: .*{cause}.*--skip-invalid"):
        read(good + bad + good)
    corpus = read(good + bad + good, skip_invalid=True)
    assert (list(corpus), corpus.skipped) == (list(read(good)) * 2, 1)
    assert len(caplog.messages) == 1
    assert "skipped 1 invalid sentence" in caplog.text


@pytest.mark.parametrize("text", ["", "\n \n", "\ufeff"])
def test_an_empty_file(read, text):
    with pytest.raises(DataError, match="empty"):
        read(text)


@pytest.mark.parametrize("options", [{"format": "xml"}, {"tag_column": "lemma"}])
def test_unknown_options(read, options):
    with pytest.raises(UsageError, match="choose"):
        read("a b", **options)


def test_limits(read, written):
    assert len(read("a " * MAX_SENTENCE_WORDS)[0].words) == MAX_SENTENCE_WORDS
    with pytest.raises(DataError, match=r":1: .*limit"):
        read("a " * (MAX_SENTENCE_WORDS + 1))
    deepest = "(X " * MAX_TREE_DEPTH + "(T a)" + ")" * MAX_TREE_DEPTH
    assert written([Sentence(["a"], ["T"], brackets=read(deepest)[0].brackets)]) == f"(ROOT {deepest})\n"
    with pytest.raises(DataError, match=r":1: .*limit"):
        read(f"(X {deepest})")


@pytest.mark.parametrize(
    ("line", "word", "tag"),
    [
        ("云计算", "云计算", None),
        ("云计算 5", "云计算", None),
        ("云计算 nz", "云计算", "nz"),
        ("云计算 5 nz", "云计算", "nz"),
        ("云计算\u3000ORG ", "云计算", "ORG"),
        ("云计算\tnz", "云计算", "nz"),
        ("云计算\t术语", "云计算", "术语"),
        ("云计算\t5\tnz", "云计算", "nz"),
        ("New York", "New York", None),
        ("New York 12 ns", "New York", "ns"),
        ("New York PROPN", "New York", "PROPN"),
        ("ice cream", "ice cream", None),
        ("卡拉 OK", "卡拉 OK", None),
        ("iPhone 15 Pro", "iPhone 15 Pro", None),
        ("iPhone 15\tnz", "iPhone 15", "nz"),
        ("iPhone 15\t", "iPhone 15", None),
        ("C++ nz", "C++", "nz"),
        ("2008", "2008", None),
        ("#话题#", "#话题#", None),
    ],
)
def test_dictionary_layouts(save, line, word, tag):
    assert read_dictionary(save(f"\ufeff{line}\r\n\r\n")) == {word: tag}


def test_dictionary_repeats_and_mistakes(save):
    assert read_dictionary(save("甲 n\n甲\n乙 3\n乙 0\n丙 n\n丙 v\n")) == {"甲": "n", "丙": "v"}
    with pytest.raises(DataError, match=r":2: .*more than"):
        read_dictionary(save("甲\n乙\tn\tv\n"))
