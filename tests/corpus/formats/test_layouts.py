"""The layouts of other tools: each gives the same sentences, and is written back as it was."""

import io
from dataclasses import replace

import pytest

import annoadapt
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.writing import SentenceWriter
from annoadapt.errors import DataError

WORDS = ["小猫", "吃", "鱼"]
PLAIN, TAGGED = Sentence(WORDS), Sentence(WORDS, ["NN", "VV", "NN"])
PARSED = replace(TAGGED, heads=[2, 0, 2], labels=["s", "r", "o"])
JAPANESE = Sentence(["鳥", "が", "飛ぶ"], ["名詞", "助詞", "動詞"])
HEADER = "# global.columns = "


def rows(pattern, end="\n", sentence=PARSED):
    cells = zip(sentence.words, sentence.tags, PARSED.heads, PARSED.labels, strict=True)
    lines = (pattern.format(n=n, w=w, t=t, h=h, l=label) for n, (w, t, h, label) in enumerate(cells, 1))
    return "".join(line.replace(" ", "\t") + "\n" for line in lines) + end


def line(pattern, gap=" ", sentence=TAGGED):
    return gap.join(map(pattern.format, sentence.words, sentence.tags)) + "\n"


# The format, the header, a sentence's text, and the sentence.
LAYOUTS = {
    "plus": ("conllup", HEADER + "ID FORM NE DEPREL HEAD UPOS\n", rows("{n} {w} O {l} {h} {t}"), PARSED),
    "plus, no id": ("conllup", HEADER + "FORM UPOS\n", "# a = b\n" + rows("{w} {t}"), TAGGED),
    "2009": ("conll2009", "", rows("{n} {w} _ _ {t} X _ _ {h} 0 {l} x _ _ A0"), PARSED),
    "2009, predicted": ("conll2009", "", rows("{n} {w} _ _ _ {t} _ _ _ {h} _ {l} _ _"), PARSED),
    "CoreNLP": ("corenlp", "", rows("{n} {w} {w} {t} O {h} {l}"), PARSED),
    "CoreNLP, no parser": ("corenlp", "", rows("{n} {w} {w} {t} O _ _"), TAGGED),
    "VnCoreNLP": ("corenlp", "", rows("{n} {w} {t} O {h} {l}"), PARSED),
    "six with a lemma": ("corenlp", "", rows("{n} {w} {w} {t} {h} {l}"), PARSED),
    "five": ("corenlp", "", rows("{n} {w} {t} {h} {l}"), PARSED),
    "CoNLL-X, blind": ("corenlp", "", rows("{n} {w} _ {t} {t} _"), TAGGED),
    "Malt": ("malt", "", rows("{w} {t} {h} {l}"), PARSED),
    "Malt, unlabelled": ("malt", "", rows("{w} {t} {h}"), replace(PARSED, labels=None)),
    "MeCab": ("mecab", "", rows("{w} {t},一般,*,{w}", "EOS\n", JAPANESE), JAPANESE),
    "MeCab, blank lines": ("mecab", "", rows("{w} {t},*,T", "EOS\n"), TAGGED),
    "Sudachi": ("mecab", "", rows("{w} {t},一般,* {w}", "EOS\n", JAPANESE), JAPANESE),
    "ChaSen": ("mecab", "", rows("{w} ヨミ {w} {t}-一般  ", "EOS\n", JAPANESE), JAPANESE),
    "UniDic": ("mecab", "", rows("{w} ヨミ ヨミ {w} {t}-一般   0,2", "EOS\n", JAPANESE), JAPANESE),
    "Juman": ("mecab", "", line("{0} よみ {0} {1} 6 * 0 NIL", "\n", JAPANESE) + "EOS\n", JAPANESE),
    "CaboCha": ("mecab", "", "* 0 -1D 0/1 0.0\n" + rows("{w} {t},*", "EOS\nEOS\n", JAPANESE), JAPANESE),
    "KyTea": ("kytea", "", line("{}/{}/よみ", sentence=JAPANESE), JAPANESE),
    "KyTea, a space": ("kytea", "", line("{}/{}/よみ", " \\ /補助記号/UNK ", JAPANESE), JAPANESE),
    "word/lemma/TAG": ("kytea", "", line("{0}/{0}/{1}"), TAGGED),
    "Sinica": ("word(tag)", "", line("{}({})", "\u3000"), TAGGED),
    "Sinica's corpus": ("word(tag)", "", "*" * 20 + "\n7. " + line("{}({})[+nom]"), TAGGED),
    "hash": ("word#tag", "", line("{}#{}"), TAGGED),
    "bar": ("word|tag", "", line("{}|{}"), TAGGED),
    "compounds": ("word_tag", "", "19980101-01-001-001_m 小猫_NN [吃_VV 鱼_NN]l\n", TAGGED),
    "a / b": ("word/word", "", line("{}", " / "), PLAIN),
    "a/ b/": ("word/word", "", line("{}/"), PLAIN),
    "a/b": ("word/word", "", line("{}", "/"), PLAIN),
    "a|b": ("word/word", "", line("{}", "|"), PLAIN),
    "characters": ("char/tag", "", "小/b 猫/e 吃/s 鱼/s\n", PLAIN),
    "tagged characters": ("char/tag", "", "小_B-NN 猫_E-NN 吃_S-VV 鱼_S-NN\n", TAGGED),
    "CSV": ("csv", "word,tag\n", rows("{w},{t}", ",\n"), TAGGED),
    "semicolons": ("csv", '"POS";"x";"Token"\n', rows('"{t}";"a;b";"{w}"'), TAGGED),
    "tabs": ("csv", "词语\t词性\n", rows("{w} {t}"), TAGGED),
    "no heading": ("csv", "", rows("{w},{t}"), TAGGED),
    "SGML": ("words", "", "<DOC>\n<DATE> 1999 </DATE>\n<S ID=1>\n" + line("{}") + "</S>\n</DOC>\n", PLAIN),
    "SGML around": ("word_tag", "", '<seg id="1"> ' + line("{}_{}")[:-1] + " </seg>\n", TAGGED),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_is_read_and_written_back(read, written, name):
    format, header, text, sentence = LAYOUTS[name]
    corpus = read(header + text * 2)
    assert (corpus.format, list(corpus)) == (format, [sentence] * 2)
    assert written(corpus) == header + text * 2
    assert list(read(written(corpus[1:]), format=format)) == [sentence]
    assert list(read((header + text * 2).replace("\n", "\r\n").rstrip().encode("utf-16"))) == [sentence] * 2


@pytest.mark.parametrize("name", LAYOUTS)
def test_new_tags_and_words_are_written_in_the_layout(read, written, name):
    format, header, text, _ = LAYOUTS[name]
    [old, _] = read(header + text * 2)
    retagged = replace(old, tags=old.tags and ["Q"] * 3)
    assert list(read(written([retagged]), format=format)) == [retagged]
    joined = Sentence(
        [old.words[0] + old.words[1], old.words[2]], old.tags and old.tags[1:], origin=old.origin
    )
    [back] = read(written([joined]), format=format)
    assert (back.words, back.tags) == (joined.words, joined.tags)


def test_the_layout_does_not_change_the_model(read, tmp_path):
    models = {}
    for _, header, text, sentence in LAYOUTS.values():
        corpus = read(header + text * 4)
        model = annoadapt.train("segpos" if sentence.tags else "seg", corpus, epochs=1, jobs=1)
        model.save(tmp_path / "model")
        models.setdefault((repr(sentence), corpus[0].lemmas is None), set()).add(
            (tmp_path / "model").read_bytes()
        )
    assert {len(found) for found in models.values()} == {1}


def test_plus_changes_only_the_columns_that_were_named(read, written):
    header = HEADER + "ID FORM UPOS LEMMA XPOS FEATS HEAD DEPREL MISC NE\n"
    pattern = "{n} {w} {t} {w} _ _ {h} {l} SpaceAfter=No O"
    [old] = read(header + rows(pattern), format="conllu")
    assert written([replace(old, labels=["x"] * 3)]) == header + rows(pattern.replace("{l}", "x"))
    assert written([old], "conllu").endswith(rows("{n} {w} {w} {t} _ _ {h} {l} _ SpaceAfter=No"))
    assert old.origin.table.words[0][:10] == [
        "1",
        "小猫",
        "小猫",
        "NN",
        "_",
        "_",
        "2",
        "s",
        "_",
        "SpaceAfter=No",
    ]


def test_plus_gains_the_columns_that_it_lacks_and_one_header(read):
    first, second = read(HEADER + "ID FORM NE\n" + rows("{n} {w} O") * 2)
    stream = io.BytesIO()
    for number, each in enumerate([first, second], 1):
        SentenceWriter(stream, first_id=number).write([replace(PARSED, origin=each.origin)])
    expected = HEADER + "ID FORM NE UPOS HEAD DEPREL\n" + rows("{n} {w} O {t} {h} {l}") * 2
    assert stream.getvalue().decode() == expected


@pytest.mark.parametrize("again", ["1", ""])
def test_a_column_of_sentence_numbers(read, written, again):
    text = f'Sentence #,Word,POS,Tag\n1,a,DT,O\n{again},",",X,O\n2,"""",X,O\n'
    assert [each.words for each in read(text)] == [["a", ","], ['"']]
    assert written(read(text)) == text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rows("{n} {w} _ {t} _ _ {h} {l} _ _").replace("吃", '""""'), ":2: .*spreadsheet"),
        (rows("{w} {t}").replace("鱼", '"12,000"'), ":3: .*spreadsheet"),
        ("2-Jan" + "\t_" * 9 + "\n" + rows("{n} {w} _ {t} _ _ {h} {l} _ _"), ":1: .*date"),
        (HEADER + "ID UPOS\n1\tX\n", "must name FORM"),
        (HEADER + "ID FORM\n1\ta\tb\n", ":2: .*3 columns"),
        (rows("{n} {w} {w} {w}"), "global.columns"),
        (line("{}\\{}") * 2, "--format words"),
        (line("{}／{}") * 2, "--format words"),
        (line("{0}|{1}|{0}") * 2, "--format words"),
        ("My table,\nword,tag\n" + rows("{w},{t}"), "above the heading"),
        ("```\n" + rows("{w} {t}") + "```\n", "--format columns"),
        (f"{WORDS}\n" * 2, "--format words"),
        (rows('{n} "{w}" "_" "{t}" "_" "_" {h} "{l}" "_" "_"'), ":2: .*spreadsheet"),
        (rows("{w},{t},{h},{l}") * 2, "has heads"),
        ("ID\tFORM\tUPOS\tHEAD\n" + rows("{n} {w} {t} {h}"), "has heads"),
        ("0\ta\tDT\t1\n1\tb\tNN\t-1\n\n" * 2, "numbered from 0"),
        ("cats\teat\nNNS\tVBP\n2\t0\n\n" * 2, "MSTParser"),
        ("[S [NP [NNS cats]] [VP [VBP eat]]]\n", "square brackets"),
        ("s1\t(S (NP (NNS cats)) (VP (VBP eat)))\n", "id before each"),
        ("[小猫/n, 吃/v, 鱼/n]\n" * 2, "lists"),
        ('["小猫","吃","鱼"]\n' * 2, "lists"),
        ("鳥|が|飛-ぶ\n" * 2, "partial annotation"),
    ],
    ids=lambda value: ascii(value)[:12],
)
def test_what_is_not_read_is_named(read, text, cause):
    with pytest.raises(DataError, match=cause):
        read(text)


@pytest.mark.parametrize("heading", ["word,tag\n", ""])
def test_a_table_gains_no_row_of_empty_cells(read, written, heading):
    text = heading + rows("{w},{t}", ",\n") + rows("{w},{t}", "")
    corpus = read(text)
    assert written(corpus) == text + ("" if heading else "\n")
    assert list(read(written(corpus[::-1]))) == list(read(written(corpus) * 2))[:2] == [TAGGED] * 2


def test_a_table_with_tags_of_its_own(read):
    sentence = Sentence(WORDS, ["名词", "动词", "名词"])
    assert list(read(rows("{w},{t}", sentence=sentence) * 8)) == [sentence] * 8


def test_numbered_rows_with_a_tree_and_no_tags(read):
    assert list(read(rows("{n} {w} {h} {l}"))) == [replace(PARSED, tags=None)]


def test_markup_sets_off_the_sentences_of_a_vertical_file(read, written):
    text = '<doc id="1">\n' + ("<s>\n" + rows("{w} {t}", "</s>\n")) * 2 + "</doc>\n"
    corpus = read(text)
    assert [(each, each.origin.line) for each in corpus] == [(TAGGED, 3), (TAGGED, 8)]
    assert written(corpus).replace("\n\n", "\n") == text


def test_long_words_between_bars(read):
    assert read("แมว|ชอบ|กิน|อาหาร|\n" * 2)[0].words == ["แมว", "ชอบ", "กิน", "อาหาร"]


def test_joined_morphemes_lose_no_characters(read):
    assert read("새/NNG+가/JKS 날/VV+다/EF\n" * 2)[0].words == ["새/NNG+가", "날/VV+다"]


def test_kytea_with_one_tag_shows_in_its_escapes(read):
    assert read("A\\&B/名詞 の/助詞 1\\/2/名詞\n")[0].words == ["A&B", "の", "1/2"]


def test_a_first_line_of_one_word_does_not_settle_the_separator(read):
    assert [each.words for each in read("好/\nkm/h/ 快/\n", format="word/word")] == [["好"], ["km/h", "快"]]


def test_quotes_that_the_text_has_are_part_of_the_word(read):
    assert read('# text = ","\n1\t","\t_\tX\t_\t_\t0\troot\t_\t_\n')[0].words == ['","']


@pytest.mark.parametrize(
    "text",
    [
        "协议是TCP/IP\n时速是90km/h\n",
        "(摄影 李华)\n",
        "<unk>\n<URL> x\n",
        "2024/1/2 2024/3/4\n",
        "是 , 对 , 好 , 行\n",
        "word , tag\nand more of them\n",
    ],
)
def test_text_that_resembles_annotation(read, text):
    assert [each.words for each in read(text)] == [each.split() for each in text.splitlines()]
