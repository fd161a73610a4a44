import io
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import annoadapt
from annoadapt import Sentence
from annoadapt.api.plain_segmenting import plain_job
from annoadapt.api.streaming import SegmentJob
from annoadapt.storage.model_file import load_model, save_model

CORPUS = [
    Sentence(["我们", "来到", "学校", "。"], ["r", "v", "n", "w"]),
    Sentence(["学", "校对"], ["v", "v"]),
] * 9
TEXT = "我們來到學校。\n\n学校对 abc 3.5𠮷👩‍👩‍👧e\u0301\r\n" * 4000


def output_of(job, path):
    job.run([str(path)], stream := io.BytesIO(), 2)
    return stream.getvalue()


@pytest.mark.parametrize("rules", [True, False])
@pytest.mark.parametrize(
    "options",
    [None, {}, {"lexicon": ["学校"]}, {"lexicon": ["学校"], "fold_traditional": True}, {"features": "paper"}],
)
def test_the_output_is_the_librarys(tmp_path, options, rules):
    (tmp_path / "text").write_bytes(TEXT.encode())
    path = None if options is None else str(tmp_path / "model")
    if path:
        annoadapt.train("seg", CORPUS, **options).save(path)
    expected = output_of(SegmentJob(annoadapt.load(path).with_options(rules=rules)), tmp_path / "text")
    assert output_of(plain_job(path, None, rules=rules), tmp_path / "text") == expected


def test_other_and_damaged_models_are_left_to_the_library(tmp_path):
    path = tmp_path / "model"

    def is_left():
        return plain_job(str(path), None, rules=True) is None

    assert is_left()
    annoadapt.train("segpos", CORPUS).save(path)
    assert is_left()
    annoadapt.train("seg", CORPUS).save(path)
    assert not is_left()
    data, (state, info) = path.read_bytes(), load_model(path)
    for damaged in b"", data[:40], data[:-1], data[:-1] + bytes([data[-1] ^ 1]):
        path.write_bytes(damaged)
        assert is_left()
    for name, array in state.arrays.items():
        forgeries = [array.astype(np.float32), array[None], array[1:]]
        for forged in forgeries[: 2 + (len(array) > 0)]:
            save_model(path, replace(state, arrays=state.arrays | {name: forged}), info)
            assert is_left(), name
    for name in "characters", "pairs", "pair_bases", "skips", "skip_bases", "small_keys":
        save_model(path, replace(state, arrays=state.arrays | {name: ~state.arrays[name]}), info)
        assert is_left(), name


def test_the_command_starts_without_numpy():
    program = "import sys; from annoadapt.cli import main; main(); print('numpy' in sys.modules)"
    said = subprocess.check_output([sys.executable, "-c", program, "segment"], input="他来到北京\n".encode())
    assert said.decode().split() == ["他", "来到", "北京", "False"]
