"""Model files to models and converters."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from annoadapt.api.bundled import BUNDLED, BundledModel
from annoadapt.api.inputs import PathLike
from annoadapt.api.model import Model
from annoadapt.errors import ModelError
from annoadapt.storage.model_file import load_model, parse_model
from annoadapt.storage.state import State

if TYPE_CHECKING:
    from annoadapt.api.converter import Converter


def load(path: PathLike | None = None) -> Model:
    """The model in a file or, without one, the bundled Chinese model.

    The name "bundled" also stands for that, unless a file has it. The bundled model's `task` is "bundled",
    its `info` has `parts`, and it cannot be saved.

    Examples
    --------
    >>> load().segment("他来到北京")
    ['他', '来到', '北京']
    """
    if path is None or _names_bundled(path):
        return BundledModel()
    found = load_any(path)
    if not isinstance(found, Model):
        raise ModelError(
            "this is a converter, not a model; use `annoadapt convert` or load_converter", os.fspath(path)
        )
    return found


def _names_bundled(path: PathLike) -> bool:
    return path == BUNDLED and not os.path.isfile(path)


def load_converter(path: PathLike) -> Converter:
    """The converter in a file that `--save-converter` or `Converter.save` wrote.

    Examples
    --------
    >>> result = annoadapt.adapt("seg", source=[["副", "总统"]] * 9, target=[["副总统", "走"]] * 9)
    >>> result.converter.save("seg.converter")
    >>> load_converter("seg.converter").task
    'seg'
    """
    found = load_any(path)
    if isinstance(found, Model):
        raise ModelError(
            "this is a model, not a converter; make one with `annoadapt adapt --save-converter`",
            os.fspath(path),
        )
    return found


def load_any(path: PathLike) -> Model | Converter:
    return _restore(*load_model(path), os.fspath(path))


def describe_file(path: PathLike) -> dict[str, Any]:
    """The `info` of a model or converter, without loading or downloading an encoder that it names."""
    if _names_bundled(path):
        return load().info
    state, info = load_model(path)
    return info if "encoder" in info else _restore(state, info, os.fspath(path)).info


def unpickle(
    data: bytes | None, user_dict: dict[str, str | None] | None = None, rules: bool | None = None
) -> Model | Converter:
    found = load() if data is None else _restore(*parse_model(data), None)
    return found.with_options(user_dict=user_dict, rules=rules) if isinstance(found, Model) else found


def _restore(state: State, info: dict[str, Any], path: str | None) -> Model | Converter:
    if state.kind == "migration":
        from annoadapt.api.migration_converter import MigrationConverter

        return MigrationConverter._open(state, info, path)
    if state.kind != "conversion":
        return Model._open(state, info, path)
    from annoadapt.api.converter import Converter

    return Converter._open(state, info, path)
