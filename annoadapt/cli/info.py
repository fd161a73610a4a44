"""The command `info`."""

import json
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from annoadapt.cli import options


def info(
    model: Annotated[
        str | None,
        typer.Argument(metavar="MODEL", help="A model or converter. Default: the bundled model."),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Say what a model is and how it was made."""
    from annoadapt.api.loading import describe_file, load

    found = load().info if model is None else describe_file(model)
    print(json.dumps(found, ensure_ascii=False, indent=2) if as_json else "\n".join(_lines(found)))


def _lines(fields: dict[str, Any]) -> Iterator[str]:
    for name in sorted(fields, key=lambda name: (name != "task", name != "kind", name)):
        value = fields[name]
        if name == "parts" and isinstance(value, dict):
            for part in value.values():
                yield from ("", *_lines(part if isinstance(part, dict) else {}))
            continue
        for item in value if isinstance(value, list) else [value]:
            text = (
                ", ".join(f"{key} {each}" for key, each in item.items() if each is not None)
                if isinstance(item, dict)
                else item
            )
            if text != "":
                yield f"{name.replace('_', ' '):<19}{text}"
