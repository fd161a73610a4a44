"""A model as plain data: JSON fields, arrays and named parts, each checked as it is taken out."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from annoadapt.errors import ModelError

T = TypeVar("T")
Number = TypeVar("Number", int, float)


@dataclass(frozen=True)
class State:
    """`kind` says which class restores it. Names hold no dot, which joins them in a file."""

    kind: str
    fields: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    parts: dict[str, State] = field(default_factory=dict)

    def damaged(self, what: str) -> ModelError:
        return ModelError(f"the model is damaged: {what} in its {self.kind} part; restore it from a copy")

    @contextmanager
    def validating(self) -> Iterator[None]:
        """A ValueError from a kernel or a template parser means that this part is damaged."""
        try:
            yield
        except ModelError:
            raise
        except ValueError as error:
            raise self.damaged(str(error)) from None

    def value(self, name: str, expected: type[T]) -> T:
        value = self.fields.get(name)
        if type(value) is not expected or (isinstance(value, float) and not math.isfinite(value)):
            raise self.damaged(f"no valid {name}")
        return value

    def number(self, name: str, expected: type[Number], lowest: float, highest: float) -> Number:
        if not lowest <= (value := self.value(name, expected)) <= highest:
            raise self.damaged(f"no valid {name}")
        return value

    def strings(self, name: str) -> list[str]:
        values = self.value(name, list)
        if not all(isinstance(value, str) for value in values):
            raise self.damaged(f"no valid {name}")
        return values

    def pairs(self, first: str, second: str) -> list[tuple[str, str]]:
        """Two lists of strings, item by item."""
        if len(self.strings(first)) != len(self.strings(second)):
            raise self.damaged(f"{first} and {second} of different lengths")
        return list(zip(self.fields[first], self.fields[second], strict=True))

    def array(self, name: str, dtype: type[np.generic], *shape: int | None) -> NDArray[Any]:
        """The array `name`. None in `shape` allows any length; no shape means one axis."""
        array = self.arrays.get(name)
        wanted = shape or (None,)
        if (
            array is None
            or array.dtype != dtype
            or array.ndim != len(wanted)
            or any(size not in (None, found) for size, found in zip(wanted, array.shape, strict=True))
            or (array.dtype.kind == "f" and not np.isfinite(array).all())
        ):
            raise self.damaged(f"no valid {name}")
        return np.require(array, requirements=["C", "A"])

    def part(self, name: str) -> State:
        if name not in self.parts:
            raise self.damaged(f"no {name}")
        return self.parts[name]
