import json
import subprocess
import sys

import pytest

import annoadapt
from annoadapt import Sentence


def run(folder, *arguments):
    line = [sys.executable, "-m", "annoadapt", *arguments, "--jobs", "1"]
    done = subprocess.run(line, capture_output=True, encoding="utf-8", cwd=folder)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def folder(tmp_path_factory, examples):
    """With an export of more sentences than one piece of a stream holds, and skipped tasks at both ends."""
    folder = tmp_path_factory.mktemp("entities")
    for name, count in ("old", 100), ("revised", 20):
        corpus = annoadapt.read_corpus(examples / f"ner-{name}.tsv")[:count]
        plain = (Sentence(each.words, entities=list(each.entities)) for each in corpus)
        annoadapt.Corpus(plain).write(folder / name, "labelstudio")
    skipped = [{"data": {"text": "Skipped"}, "annotations": []}]
    (folder / "skipped").write_text(json.dumps(skipped))
    (folder / "old").write_text(json.dumps(skipped + json.loads((folder / "old").read_text()) + skipped))
    return folder


def test_edits_are_kept_and_a_streamed_array_is_whole(folder):
    command = ["migrate", "old", "--revised", "revised", "-o", "new", "--review", "review"]
    run(folder, *command, "--save-converter", "converter")
    edited = {name: (folder / name).read_text().replace('"PER"', '"MINE"', 1) for name in ("new", "review")}
    for name, text in edited.items():
        (folder / name).write_text(text)
    assert "kept as edited-1-review" in run(folder, *command).stderr
    assert {name: (folder / f"edited-1-{name}").read_text() for name in edited} == edited
    assert len(json.loads((folder / "new").read_text())) == 102
    run(folder, "convert", "-m", "converter", "skipped", "old", "old", "-o", "new")
    assert len(json.loads((folder / "new").read_text())) == 205 and len(list(folder.glob("edited*"))) == 2


def test_tag_writes_an_array_back(folder):
    annoadapt.train("ner", folder / "revised", jobs=1).save(folder / "model")
    tagged = run(folder, "tag", "-m", "model", "old").stdout
    assert len(json.loads(tagged)) == 102 and "NATION" in tagged
    assert len(json.loads(run(folder, "tag", "-m", "model", "skipped").stdout)) == 1
