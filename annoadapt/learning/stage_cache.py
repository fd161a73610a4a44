"""The work folder, in which each finished training is kept so that a killed run can resume."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from annoadapt._version import VERSION
from annoadapt.errors import DataError, ModelError
from annoadapt.storage.container import FORMAT_VERSION
from annoadapt.storage.model_file import load_model, save_model
from annoadapt.storage.state import State

T = TypeVar("T")
Saved = tuple[State, dict[str, Any]]

logger = logging.getLogger("annoadapt")


@dataclass(frozen=True)
class StageCache:
    """Trained models by a hash of all that decides them, so a stale one is never found."""

    folder: Path | None = None  # without one, nothing is kept

    def __post_init__(self) -> None:
        try:
            if self.folder is not None:
                self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise DataError(f"cannot make this work folder: {error.strerror}", str(self.folder)) from None

    def get(
        self,
        title: str,
        inputs: Callable[[], object],
        train: Callable[[], T],
        dump: Callable[[T], Saved],
        restore: Callable[[State, dict[str, Any]], T],
    ) -> T:
        """What `train` gives or once gave. The key is the `repr` of what `inputs` gives."""
        if self.folder is None:
            return train()
        key = hashlib.sha256(repr((VERSION, FORMAT_VERSION, inputs())).encode()).hexdigest()[:32]
        path = self.folder / f"{key}.stage"
        if path.exists():
            try:
                found = restore(*load_model(path))
            except ModelError:
                logger.warning("%s is damaged; training the %s again", path, title)
            else:
                logger.info("%s: taken from the work folder", title)
                return found
        trained = train()
        state, info = dump(trained)
        save_model(path, state, {"stage": title, **info})
        return trained
