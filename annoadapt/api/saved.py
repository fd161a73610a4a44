"""What models and converters share: each is one file, which says what it is."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from annoadapt.api.inputs import PathLike
from annoadapt.errors import ModelError
from annoadapt.storage.model_file import FORMAT_VERSION, dump_model, parse_model, save_model
from annoadapt.storage.state import State
from annoadapt.tasks import TASK_NAMES, get_task
from annoadapt.tasks.protocol import Task

if TYPE_CHECKING:
    from typing_extensions import Self


class Saved(ABC):
    """The base of `Model` and `Converter`: saving, loading and pickling."""

    _info: dict[str, Any]

    @property
    def task(self) -> str:
        return str(self._info["task"])

    @property
    def info(self) -> dict[str, Any]:
        """What this is and how it was made, as `annoadapt info --json` prints it."""
        return {"format_version": FORMAT_VERSION, **copy.deepcopy(self._info)}

    def save(self, path: PathLike) -> None:
        """Write the file whole or not at all."""
        save_model(path, self._state(), self._info)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_bytes, (self._as_bytes(),)

    @abstractmethod
    def _state(self) -> State: ...

    @classmethod
    @abstractmethod
    def _restore(cls, task: Task, state: State, info: dict[str, Any], path: str | None) -> Self: ...

    @classmethod
    def _open(cls, state: State, info: dict[str, Any], path: str | None = None) -> Self:
        if str(info.get("task")) not in TASK_NAMES:
            raise ModelError("the model is for no task that this release knows; upgrade annoadapt", path)
        try:
            return cls._restore(get_task(info["task"]), state, info, path)
        except ModelError as error:
            raise ModelError(error.cause, path) from None

    def _as_bytes(self) -> bytes | None:
        return dump_model(self._state(), self._info)

    @classmethod
    def _from_bytes(cls, data: bytes) -> Self:
        """Pickles name this method and the class, so neither may move."""
        return cls._open(*parse_model(data))
