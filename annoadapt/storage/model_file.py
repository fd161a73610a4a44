"""A model to and from a file, in which the arrays of its State tree have dotted names."""

from __future__ import annotations

import json
import os
from typing import Any

import numpy as np
import safetensors.numpy
from numpy.typing import NDArray

from annoadapt.limits import MAX_MODEL_DEPTH
from annoadapt.storage.container import FORMAT_VERSION as FORMAT_VERSION
from annoadapt.storage.container import KEY, check_content, damaged, read_file, read_metadata
from annoadapt.storage.container import sign as sign
from annoadapt.storage.state import State


def save_model(path: str | os.PathLike[str], state: State, info: dict[str, Any]) -> None:
    from annoadapt.corpus.io.output import atomic_output  # loading a model starts sooner without it

    data = dump_model(state, info)
    with atomic_output(path, compress=False) as stream:
        stream.write(data)


def load_model(path: str | os.PathLike[str]) -> tuple[State, dict[str, Any]]:
    name = os.fspath(path)
    return parse_model(read_file(name), name)


def dump_model(state: State, info: dict[str, Any]) -> bytes:
    """The same state and info always give the same bytes."""
    arrays: dict[str, NDArray[Any]] = {}
    tree = _flatten(state, "", arrays)
    info = {key: value for key, value in info.items() if key != "format_version"}
    content = {"checksum": "0" * 8, "format_version": FORMAT_VERSION, "info": info, "state": tree}
    # One entry only: safetensors writes several in a random order.
    text = json.dumps(content, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    text = text.encode("utf-8", "backslashreplace").decode()  # a lone surrogate becomes its JSON escape
    return sign(safetensors.numpy.save(arrays, {KEY: text}))


def parse_model(data: bytes, name: str = "<bytes>") -> tuple[State, dict[str, Any]]:
    """The state, and the info with the `format_version` of this file."""
    content = read_metadata(data, name)
    version = check_content(content, data, name)
    try:
        arrays = safetensors.numpy.load(data)
    except (safetensors.SafetensorError, KeyError, ValueError, TypeError, AttributeError):
        raise damaged("its arrays cannot be read", name) from None
    states: dict[str, State] = {}
    state = _unflatten(content.get("state"), "", states, name)
    for dotted, array in arrays.items():
        cut = dotted.rfind(".") + 1
        if dotted[:cut] not in states:
            raise damaged("an array belongs to no part", name)
        states[dotted[:cut]].arrays[dotted[cut:]] = array
    if not isinstance(content.get("info"), dict):
        raise damaged("it has no description", name)
    return state, {**content["info"], "format_version": version}


def _flatten(state: State, prefix: str, arrays: dict[str, NDArray[Any]]) -> dict[str, Any]:
    if any("." in name for name in (*state.arrays, *state.parts)):
        raise ValueError(f"a name in the {state.kind} state holds a dot")
    for name, array in state.arrays.items():
        arrays[prefix + name] = np.require(array, requirements="C")
    parts = {name: _flatten(part, f"{prefix}{name}.", arrays) for name, part in state.parts.items()}
    return {"kind": state.kind, "fields": state.fields, "parts": parts}


def _unflatten(tree: object, prefix: str, states: dict[str, State], name: str) -> State:
    """Also lists each state in `states`, under the prefix of its arrays."""
    if prefix.count(".") <= MAX_MODEL_DEPTH and isinstance(tree, dict):
        kind, fields, parts = tree.get("kind"), tree.get("fields"), tree.get("parts")
        if isinstance(kind, str) and isinstance(fields, dict) and isinstance(parts, dict):
            parts = {key: _unflatten(part, f"{prefix}{key}.", states, name) for key, part in parts.items()}
            states[prefix] = State(kind, fields, {}, parts)
            return states[prefix]
    raise damaged("its list of parts is not valid", name)
