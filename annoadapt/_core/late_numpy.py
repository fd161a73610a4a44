"""NumPy's names, imported on first use: cutting text needs none of them, and starts far sooner without."""

from importlib import import_module


def __getattr__(name: str) -> object:
    if name.startswith("__"):
        raise AttributeError(name)
    globals()[name] = getattr(import_module("numpy"), name)
    return globals()[name]
