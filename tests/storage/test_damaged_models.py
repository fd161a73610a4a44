"""No model file may crash the process: each is refused with a ModelError, or runs."""

import copy
import os
import random
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import annoadapt
from annoadapt.api.loading import load_any
from annoadapt.errors import ModelError
from annoadapt.storage.model_file import dump_model, load_model
from annoadapt.storage.state import State
from annoadapt.tasks import TASK_NAMES

FOLDER = Path(__file__).parent.parent / "fixtures" / "models"
# Each kind of model in the oldest format that has it.
OLDEST = {path.name: path for path in sorted(FOLDER.glob("*/*.model"), reverse=True)}
NAMES = sorted(OLDEST)
FORGERIES = int(os.environ.get("ANNOADAPT_FORGERIES", "12"))  # of each file; scripts/sanitize.sh tries more
VALUES = [None, True, False, 0, -1, 1, 2, 255, 2**16, 2**31, 2**64, 0.0, -1.0, 1e300, 1e-300, float("nan")]
VALUES += ["", "x", "a b", "\udc80", [], [""], [0], [[]], ["x"] * 3000, {}, {"x": 1}]


def test_there_are_models_of_every_task_and_kind():
    found = {(info["task"], state.kind) for state, info in (load_model(OLDEST[name]) for name in NAMES)}
    assert {task for task, _ in found} >= set(TASK_NAMES)
    assert {"cascade", "conversion"} < {kind for _, kind in found}


def corrupt(data, rng):
    # Half of the damage goes to the header, which is a small part of the file.
    limit = rng.choice([8 + int.from_bytes(data[:8], "little"), len(data)])
    start = rng.randrange(limit)
    end = start + rng.randint(1, 64)
    return rng.choice(
        [
            data[:start] + bytes([data[start] ^ 1 << rng.randrange(8)]) + data[start + 1 :],
            data[:start] + bytes(byte ^ rng.randint(1, 255) for byte in data[start:end]) + data[end:],
            data[:start],
            data[:start] + data[end:],
            data[:start] + data[start:end] + data[start:],
            data + rng.randbytes(end - start),
        ]
    )


@pytest.mark.parametrize("name", NAMES)
def test_200_corruptions_are_200_refusals(name, tmp_path):
    data, path = (OLDEST[name]).read_bytes(), tmp_path / name
    for seed in range(200):
        path.write_bytes(corrupt(data, random.Random(seed)))
        with pytest.raises(ModelError) as caught:
            load_any(path)
        assert caught.value.path == str(path)
        assert "\n" not in str(caught.value)


def forge_array(array, rng):
    limits = np.finfo(array.dtype) if array.dtype.kind == "f" else np.iinfo(array.dtype)
    changed, choice = array.copy(), rng.randrange(10)
    if choice == 0:
        return array.astype(rng.choice([np.uint8, np.int16, np.uint32, np.int64, np.float32]))
    if choice == 1:
        return rng.choice(
            [array[:0], array[1:], array[..., :-1], array[None], np.concatenate([array, array])]
        )
    if choice == 2:
        return array[::-1]
    value = rng.choice([0, 1, limits.max, limits.min, array.size, int(array.max(initial=0)) + 1])
    if array.size:
        places = slice(None) if choice < 5 else rng.choice([0, -1, rng.randrange(array.size)])
        changed.reshape(-1)[places] = min(value, limits.max)
    return changed


def forge_value(value, rng):
    if rng.random() < 0.4:
        return rng.choice(VALUES)
    if isinstance(value, list) and value:
        index = rng.randrange(len(value))
        changed = [*value[:index], forge_value(value[index], rng), *value[index + 1 :]]
        return rng.choice([changed, changed, value[1:], value[:1], value[::-1], [*value, value[0]]])
    if isinstance(value, dict) and value:
        key = rng.choice(sorted(value))
        return {**value, key: forge_value(value[key], rng)}
    if isinstance(value, bool):
        return not value
    return rng.choice([each for each in VALUES if type(each) is type(value)] + [value and value * 2])


def forge(root, info, rng):
    """Change one thing in place, and say what."""
    states = [root]
    for state in states:
        states.extend(state.parts.values())
    tables = [table for state in states for table in (state.fields, state.arrays, state.parts)]
    table, key = rng.choice([(table, key) for table in tables for key in sorted(table)] + [(info, "task")])
    old = table.pop(key)
    if rng.random() < 0.05:
        return f"{key} removed"
    if table is info:
        table[key] = rng.choice(["seg", "segpos", "pos", "dep", "const", [], None])
    elif isinstance(old, State):
        alike = [state for state in states if state.kind == old.kind and state is not old]
        table[key] = copy.deepcopy(rng.choice(alike or states))
    else:
        table[key] = (forge_array if isinstance(old, np.ndarray) else forge_value)(old, rng)
    return f"{key} = {table[key]!r:.200}"


@cache
def sentences_for(name):
    files = {
        "dep": "dep-source.conllu",
        "const": "const-source.mrg",
        "morph": "morph-source.conllu",
        "ner": "ner-old.tsv",
        "migrate-treebank": "migrate-old.conllu",
        "migrate-ruled": "migrate-old.conllu",
        "migrate-amendment": "migrate-key.conllu",
        "migrate-brackets": "brackets-old.mrg",
        "migrate-entities": "ner-old.tsv",
    }
    file = next((file for start, file in files.items() if name.startswith(start)), "source.txt")
    return annoadapt.read_corpus(Path(__file__).parent.parent.parent / "examples" / file, skip_invalid=True)[
        :2
    ]


def run(path, scratch):
    model, corpus = load_any(path), sentences_for(path.name)
    if isinstance(model, annoadapt.Converter):
        result = model.convert(corpus, review=scratch / "review.tsv", jobs=1)
    else:
        result = model.annotate(corpus, jobs=1)
        if model.task == "pipeline":
            model.process("Omar cannot go.\n\nMei can't 12.5😀 北京").write(scratch / "processed.conllu")
        if model.task in ("seg", "segpos"):
            text = "他来到 ｂeijing，花了12.5元😀"
            assert "".join(token.text for token in model.tokenize(text)) == text.replace(" ", "")
            assert "".join(model.segment(text)) == text.replace(" ", "")
    assert [each.characters for each in result] == [each.characters for each in corpus]


@pytest.mark.parametrize("name", NAMES)
def test_forgeries_with_a_valid_checksum_are_refused_or_run(name, tmp_path):
    run(OLDEST[name], tmp_path)
    for seed in range(FORGERIES):
        state, info = load_model(OLDEST[name])
        with np.errstate(all="ignore"):
            print(seed, forge(state, info, random.Random(f"{name} {seed}")))  # the last line names a failure
        (tmp_path / name).write_bytes(dump_model(state, info))
        with suppress(ModelError):
            run(tmp_path / name, tmp_path)
