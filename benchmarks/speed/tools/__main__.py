"""Runs one tool: `TOOL CHECKOUT MODEL ACTION ARGUMENT...`. CHECKOUT and MODEL may be empty."""

from __future__ import annotations

import gc
import sys
import time
from collections.abc import Callable
from importlib import import_module

from benchmarks.speed.tools.base import Tool


def train(kind: type[Tool], model: str, corpus: str, dev: str, length: str) -> None:
    kind.train(import_module(kind.package), corpus, dev, model, length == "full")


def label(kind: type[Tool], model: str, given: str, output: str) -> None:
    tool = kind(model)
    tool.write(tool.run(tool.read(given)), output)


def measure(kind: type[Tool], model: str, warm_up: str, timed: str, clock_name: str) -> None:
    """One pass over text that the tool has not met, so that no cache holds its answers. Prints seconds."""
    tool, clock = kind(model), getattr(time, clock_name)
    tool.exhaust(tool.read(warm_up))
    data = tool.read(timed)
    gc.collect()
    gc.freeze()  # collections should not walk the input
    began = clock()
    tool.exhaust(data)
    print(clock() - began)


def loop(kind: type[Tool], model: str, given: str = "", output: str = "") -> None:
    """What a user would write in place of `annoadapt segment`. Without files, it is a filter."""
    spaced = kind(model).spaced
    with open(given or 0, encoding="utf-8") as lines, open(output or 1, "w", encoding="utf-8") as stream:
        for line in lines:
            stream.write(spaced(line.rstrip("\n")) + "\n")


ACTIONS: dict[str, Callable[..., None]] = {each.__name__: each for each in (train, label, measure, loop)}


def main(tool: str, checkout: str, model: str, action: str, *arguments: str) -> None:
    module, _, name = tool.rpartition(".")
    kind = getattr(import_module(module), name)
    if checkout:
        sys.path.insert(0, checkout)
    ACTIONS[action](kind, model, *arguments)


if __name__ == "__main__":
    main(*sys.argv[1:])
