import pickle
import subprocess
import sys

import pytest

import annoadapt


@pytest.fixture(scope="module")
def files(examples):
    return [examples / f"ner-{name}.tsv" for name in ("old", "revised", "dev")]


def test_plain_words_are_tagged_in_iob2(files, tmp_path):
    model = pickle.loads(pickle.dumps(annoadapt.train("ner", files[1])))
    words = "Nobody asked Dr. Norley about the Pelian offer .".split()  # noqa: SIM905
    tags = model.tag(words)
    assert tags == ["O", "O", "O", "B-PER", "O", "O", "B-NATION", "O", "O"]
    model.save(tmp_path / "m")
    command = [sys.executable, "-m", "annoadapt", "tag", "-m", tmp_path / "m"]
    done = subprocess.run(command, input=" ".join(words), capture_output=True, check=True, text=True)
    assert done.stdout == "".join(f"{word}\t{tag}\n" for word, tag in zip(words, tags, strict=True)) + "\n"


@pytest.mark.parametrize(
    "options",
    [
        {"method": "cascade", "features": "paper"},
        {"method": "iterate", "rounds": 2, "predict_self": "reestimate"},
    ],
    ids=["cascade", "iterate"],
)
def test_adapting_converts_the_source(files, tmp_path, options):
    old, revised, dev = map(annoadapt.read_corpus, files)
    result = annoadapt.adapt("ner", source=old[30:150], target=revised[:30], dev=dev, epochs=5, **options)
    result.converter.save(tmp_path / "c")
    converted = annoadapt.load_converter(tmp_path / "c").convert(old[30:60], review=tmp_path / "r.tsv")
    converted.write(tmp_path / "new")
    scores = [annoadapt.evaluate("ner", revised[30:], each)["f1"] for each in (old[30:60], tmp_path / "new")]
    assert scores[0] < 70 and scores[1] > 85
    assert "[PER " in (tmp_path / "r.tsv").read_text("utf-8")


def test_two_columns_are_still_words_and_tags(files, tmp_path):
    corpus = annoadapt.read_corpus(files[1])
    assert corpus.format == "columns" and corpus[0] == annoadapt.Sentence(corpus[0].words, corpus[0].tags)
    assert annoadapt.evaluate("pos", corpus, annoadapt.train("pos", corpus).annotate(corpus))["accuracy"] > 99
    nouns = annoadapt.train("pos", [annoadapt.Sentence(["a"], ["N"])] * 3)
    nouns.annotate(corpus).write(tmp_path / "a")
    assert {tag for each in annoadapt.read_corpus(tmp_path / "a") for tag in each.tags} == {"N"}
