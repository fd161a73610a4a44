"""What a pipeline makes of running text, in the library and in a stream."""

import io
import pickle
import re
import shutil
import subprocess
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import annoadapt
from annoadapt.api.streaming import ParseJob
from annoadapt.api.streaming.pieces import Lines
from annoadapt.api.streaming.running_text import in_sections
from annoadapt.corpus.writing import write_sentences
from annoadapt.errors import DataError, ModelError, UsageError
from annoadapt.tasks.pipeline import boundaries, tokenizer

TEXT = "  Omar cannot drop\nthe new bicycle. Sofia  is famous.\n \n\nMei moved\tthis violin\xa0today.\n"
PIECES = [
    "Omar",
    " cannot",
    " is",
    "famous",
    ".",
    ". ",
    " ",
    "\n",
    "\n\n",
    "\t",
    "\xa0",
    "|",
    "\\",
    "_",
    "#",
    "北京",
]
texts = st.lists(st.sampled_from(PIECES), max_size=60).map("".join)


def conllu(sentences):
    stream = io.BytesIO()
    write_sentences(sentences, stream, "conllu")
    return stream.getvalue().decode()


def rebuilt(output):
    """The text that the rows and their MISC spell."""

    def unescaped(value):
        plain = {"s": " ", "t": "\t", "r": "\r", "n": "\n", "p": "|", "\\": "\\"}
        return re.sub(r"\\(u....|.)", lambda found: plain.get(found[1]) or chr(int(found[1][1:], 16)), value)

    text, covered = "", 0
    for row in (line.split("\t") for line in output.split("\n") if not line.startswith("#")):
        if len(row) == 1:
            covered = 0
        elif int(row[0].split("-")[-1]) > covered:
            covered = int(row[0].split("-")[-1])
            misc = dict(item.split("=", 1) for item in row[9].split("|") if item != "_")
            text += unescaped(misc.get("SpacesBefore", "")) + (
                unescaped(misc.get("SpacesInToken", "")) or row[1]
            )
            text += "" if "SpaceAfter" in misc else unescaped(misc.get("SpacesAfter", " "))
    return text


def parsed(model, tmp_path, text, jobs=1, **options):
    (tmp_path / "input").write_bytes(text.encode())
    stream = io.BytesIO()
    ParseJob(model, **options).run([str(tmp_path / "input")], stream, jobs)
    return stream.getvalue().decode()


@pytest.fixture
def short_sections(monkeypatch):
    monkeypatch.setattr(tokenizer, "SECTION_SIZE", 150)
    monkeypatch.setattr(tokenizer, "_SEARCHED", 90)


def test_every_column_is_filled(model):
    first, second, third = model.process(TEXT)
    assert first.words == ["Omar", "can", "not", "drop", "the", "new", "bicycle", "."]
    assert dict(first.multiwords) == {1: (3, "cannot")}
    assert (first.heads, first.labels[:4]) == ([4, 4, 4, 0, 7, 7, 4, 4], ["nsubj", "aux", "advmod", "root"])
    assert (third.tags[1], third.other_tags[1], third.lemmas[1]) == ("VERB", "VBD", "move")
    assert "Tense=Past" in third.feats[1]
    assert first.comments == ["# newpar", "# sent_id = 1-3", "# text = Omar cannot drop the new bicycle."]
    assert [("# newpar" in each.comments, each.sent_id) for each in (second, third)] == [
        (False, "2-18"),
        (True, "5-1"),
    ]
    assert [TEXT[start:end] for start, end in first.offsets] == first.words


def test_with_lines_each_line_is_a_sentence(model):
    found = model.process(TEXT, lines=True)
    assert [each.words[0] for each in found] == ["Omar", "the", "Mei"]
    assert ["# newpar" in each.comments for each in found] == [True, False, True]
    assert model.parse("Sofia is famous.\nOmar cannot.").words[3:7] == [".", "Omar", "can", "not"]


@given(texts | st.text(), st.booleans())
def test_the_text_can_be_rebuilt_and_offsets_point_into_it(model, text, lines):
    found = model.process(text, lines=lines)
    assert rebuilt(conllu(found)) == (text if text.strip() else "")
    spans = [span for sentence in found for span in sentence.offsets]
    assert [text[start:end] for start, end in spans] == [word for each in found for word in each.words]
    assert all(left[1] <= right[0] for left, right in pairwise(spans))


@given(st.text())
def test_units_are_the_text_without_its_white_space(text):
    parts = boundaries.split_units(text)
    assert "".join(parts) == text and "".join(parts[1::2]) == "".join(text.split())


def test_addresses_and_grapheme_clusters_are_not_cut():
    units = [
        "https://example.org/a?b=1",
        "a.b@example.org",
        "👩🏽\u200d🚀",
        "🇫🇷",
        "e\u0301te\u0301",
        "北",
        "กั",
    ]
    assert boundaries.split_units(", ".join(units))[1::4] == units


@pytest.mark.parametrize("lines", [False, True])
def test_a_stream_gives_the_same_however_it_is_cut(model, key, short_sections, lines):
    text = "\n".join(each.text + "\n\n" * (at % 17 == 0) for at, each in enumerate(key[:60]))
    text += "\n" + "word " * 80 + " " * 400 + "x" * 400 + "\n\n"
    expected, job = conllu(model.process(text, lines=lines)), ParseJob(model, lines=lines)
    assert rebuilt(expected) == text
    rows = text.encode().splitlines(keepends=True)
    for size in 1, 7, len(rows):
        blocks = [
            Lines(b"".join(rows[at : at + size]), "file", at + 1, at + 1) for at in range(0, len(rows), size)
        ]
        pieces = list(in_sections(blocks, model._pipeline.tokenizer, lines))
        assert b"".join(map(job.process, pieces)).decode() == expected


def test_a_long_paragraph_is_cut_at_sentence_ends_into_sections_of_bounded_size(model, key, short_sections):
    text = " ".join(each.text for each in key[:60])
    assert max(len(section.text) for section in model._pipeline.sections(text)) <= 150
    assert [each.text for each in model.process(text, jobs=2)] == [each.text for each in key[:60]]


def test_a_finished_paragraph_on_standard_input_is_answered_at_once(model):
    def blocks():
        yield Lines(b"Sofia is famous.\n\n", "<stdin>", 1, 1)
        raise AssertionError("the sender is waiting")

    assert next(in_sections(blocks(), model._pipeline.tokenizer, False)).text == "Sofia is famous.\n\n"


def test_files_end_paragraphs_and_ids_stay_unique(model, tmp_path):
    for name in "ab":
        (tmp_path / name).write_text("Sofia is\nfamous")
    stream = io.BytesIO()
    ParseJob(model).run([str(tmp_path / "a"), str(tmp_path / "b")], stream, 2)
    assert re.findall(r"# newpar\n# sent_id = (.*)", stream.getvalue().decode()) == ["1-1", "3-1"]


def test_the_output_is_valid_at_level_2(model, tmp_path):
    validator = shutil.which("udvalidate") or pytest.skip("no udtools")
    output = parsed(model, tmp_path, TEXT + '\n# a | b _ "c,d" 北京。 Omar\u2028cannot!?\n')
    (tmp_path / "out.conllu").write_text(output, "utf-8")
    done = subprocess.run(
        [validator, "--lang", "ud", "--level", "2", tmp_path / "out.conllu"], capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()


def test_a_saved_model_gives_the_same(model, tmp_path):
    model.save(tmp_path / "my.model")
    for again in annoadapt.load(tmp_path / "my.model"), pickle.loads(pickle.dumps(model)):
        assert parsed(again, tmp_path, TEXT) == conllu(model.process(TEXT))


def test_given_words_stay(model, tmp_path):
    output = parsed(model, tmp_path, "Omar cannot drop it. Sofia\n", format="words")
    assert re.findall(r"^\d\t(\S+)", output, re.MULTILINE) == ["Omar", "cannot", "drop", "it.", "Sofia"]


PARTIAL = """# sent_id = mine
# text = Mei moved this violin.
1	Mei	_	X	_	_	_	_	_	Gloss=name
2	moved	mover	_	_	_	_	_	_	_
3	this	_	DET	_	Odd=Yes	{head}	_	_	_
4	violin	_	_	ZZ	_	{other}	iobj	_	SpaceAfter=No
5	.	_	_	_	_	_	_	_	_

"""


def test_partial_annotation_stays_and_the_rest_is_filled_in(model, tmp_path):
    output = parsed(model, tmp_path, PARTIAL.format(head=2, other="_"))
    assert output.startswith("# sent_id = mine\n")
    mei, moved, this, violin, _ = (line.split("\t") for line in output.splitlines() if "\t" in line)
    assert (mei[3], mei[9], moved[2], this[5], this[6], violin[4], violin[7]) == (
        *("X", "Gloss=name", "mover", "Odd=Yes", "2", "ZZ", "iobj"),
    )
    assert (moved[3], moved[6], moved[7], violin[2], violin[6]) == ("VERB", "0", "root", "violin", "2")
    assert "Tense=Past" in moved[5]


@pytest.mark.parametrize(("head", "other"), [(4, 3), (9, "_"), ("x", "_")])
def test_given_heads_that_make_no_tree_are_an_error(model, tmp_path, head, other):
    with pytest.raises(DataError, match=r"input:1: .*head"):
        parsed(model, tmp_path, PARTIAL.format(head=head, other=other))


def test_a_whole_annotation_comes_back_with_its_graph(model, tmp_path):
    text = "1 Mei m X x A=B 0 root 0:root _\n2 moved n X y _ 1 dep 1:dep _\n\n".replace(" ", "\t")
    assert parsed(model, tmp_path, text) == text


def test_an_entity_model_gives_offsets_of_its_spans(model, examples):
    tagger = annoadapt.train("ner", examples / "ner-revised.tsv", epochs=3)
    gold = next(each for each in annoadapt.read_corpus(examples / "ner-revised.tsv") if each.entities)
    text = "\n\n  " + "  ".join(gold.words) + "\n"
    wanted = [(label, "  ".join(gold.words[start:end])) for label, start, end in gold.entities]
    for segmenter in None, model:
        (found,) = tagger.process(text, segmenter=segmenter, lines=True)
        assert [(label, text[start:end]) for label, start, end in found.entity_offsets] == wanted
    assert [each.words for each in tagger.process("a\nb! c\n\nd")] == [["a", "b", "!"], ["c"], ["d"]]


def test_other_models_refuse(model, key):
    parser = annoadapt.train("dep", key[:5], epochs=1)
    with pytest.raises(ModelError, match="give a ner or pipeline model"):
        parser.process(TEXT)
    with pytest.raises(UsageError, match="--lines"):
        ParseJob(parser, lines=True)
    with pytest.raises(UsageError, match="takes a string"):
        model.process(["Omar"])
