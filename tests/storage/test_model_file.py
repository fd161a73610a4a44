import json
import pickle

import numpy as np
import pytest
import safetensors.numpy

from annoadapt.errors import ModelError
from annoadapt.storage import model_file
from annoadapt.storage.model_file import dump_model, load_model, parse_model, save_model, sign
from annoadapt.storage.state import State

INNER = State(
    "inner", {"scale": 0.5}, {"grid": np.arange(6.0).reshape(2, 3).T, "none": np.zeros(0, np.int16)}
)
STATE = State(
    "outer", {"tags": ["名", '"\\', "\udcff"]}, {"keys": np.arange(3, dtype=np.uint32)}, {"a": INNER}
)
INFO = {"task": "seg", "checksum": "12345678"}
DATA = dump_model(STATE, INFO)


def test_round_trip(tmp_path):
    save_model(tmp_path / "模型.gz", STATE, INFO)
    state, info = load_model(tmp_path / "模型.gz")
    assert (state.kind, state.fields, info) == ("outer", STATE.fields, {**INFO, "format_version": 3})
    assert state.part("a").array("grid", np.float64, 3, 2).tolist() == INNER.arrays["grid"].tolist()
    assert dump_model(state, dict(reversed(info.items()))) == DATA


def test_it_is_a_plain_safetensors_file(tmp_path):
    save_model(tmp_path / "model", STATE, INFO)
    with safetensors.safe_open(tmp_path / "model", "numpy") as file:
        assert sorted(file.keys()) == ["a.grid", "a.none", "keys"]
        assert json.loads(file.metadata()["annoadapt"])["format_version"] == 3


def test_every_flipped_bit_is_refused():
    for position in range(len(DATA)):
        for bit in range(8):
            altered = bytearray(DATA)
            altered[position] ^= 1 << bit
            with pytest.raises(ModelError, match=r"^my.model: "):
                parse_model(bytes(altered), "my.model")


def test_every_other_length_is_refused():
    for data in [*(DATA[:length] for length in range(len(DATA))), DATA + b"\0"]:
        with pytest.raises(ModelError, match="cut short" if len(data) > 40 else "model"):
            parse_model(data)


@pytest.mark.parametrize(
    "data",
    [b"", b"some words of a corpus\n", pickle.dumps({"a": 1}), safetensors.numpy.save({"w": np.ones(2)})],
    ids=["empty", "text", "pickle", "safetensors"],
)
def test_foreign_files(tmp_path, data):
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(ModelError, match=r"file: .*not an annoadapt model"):
        load_model(tmp_path / "file")


def test_missing_files(tmp_path):
    for path in tmp_path, tmp_path / "missing":
        with pytest.raises(ModelError, match="cannot read"):
            load_model(path)


def test_a_newer_format_asks_for_an_upgrade(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(model_file, "FORMAT_VERSION", model_file.FORMAT_VERSION + 1)
        data = dump_model(STATE, INFO)
    with pytest.raises(ModelError, match=r"newer.*upgrade"):
        parse_model(data)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'"U32"', b'"U64"'),
        (b'"U32"', b'"Q32"'),
        (b"[3,2]", b"[9,9]"),
        (b'"a.grid', b'"b.grid'),
        (b"kind", b"sort"),
    ],
)
def test_a_valid_checksum_does_not_excuse_a_bad_layout(old, new):
    with pytest.raises(ModelError, match="damaged") as caught:
        parse_model(sign(DATA.replace(old, new)))
    assert "checksum" not in str(caught.value)


def test_parts_cannot_nest_without_end():
    state = INNER
    for _ in range(40):
        state = State("outer", parts={"a": state})
    with pytest.raises(ModelError, match="parts"):
        parse_model(dump_model(state, INFO))
