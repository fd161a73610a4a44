"""A model saved by any release opens, whole, in this one."""

import json
import pickle
from pathlib import Path

import pytest

import annoadapt
from annoadapt.storage.model_file import FORMAT_VERSION

FOLDER = Path(__file__).parent.parent / "fixtures" / "models"
CASES = {
    (version, name): case
    for version in range(1, FORMAT_VERSION + 1)
    for name, case in json.loads((FOLDER / f"v{version}" / "expected.json").read_text("utf-8")).items()
}


def sentences(records):
    found = [annoadapt.Sentence(**record) for record in records]
    for sentence in found:
        sentence.brackets = sentence.brackets and [annoadapt.Bracket(*each) for each in sentence.brackets]
        sentence.entities = sentence.entities and [annoadapt.Bracket(*each) for each in sentence.entities]
    return found


@pytest.mark.parametrize(("version", "name"), CASES)
def test_same_output_as_when_saved(version, name, tmp_path):
    folder, case = FOLDER / f"v{version}", CASES[version, name]
    load = annoadapt.load_converter if name.endswith("converter") else annoadapt.load
    first = load(folder / f"{name}.model")
    first.save(tmp_path / "again.model")
    assert first.info["format_version"] == version
    assert load(tmp_path / "again.model").info == first.info | {"format_version": FORMAT_VERSION}
    for model in first, load(tmp_path / "again.model"), pickle.loads(pickle.dumps(first)):
        run = model.convert if name.endswith("converter") else model.annotate
        # Layer by layer, since equality leaves lemmas and features out.
        output = run(sentences(case["input"]))
        found = [{layer: getattr(each, layer) for layer in case["output"][0]} for each in output]
        assert json.loads(json.dumps(found)) == case["output"]
        if "text" in case:
            output = model.process(case["text"])
            found = [{layer: getattr(each, layer) for layer in case["processed"][0]} for each in output]
            assert found == case["processed"]
