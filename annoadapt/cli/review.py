"""The command `review`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from annoadapt.cli import options
from annoadapt.cli.migrate import Old, Parallel
from annoadapt.errors import UsageError


def review(
    old: Old,
    project: Annotated[
        str,
        typer.Option("--project", metavar="DIR", help="The folder that keeps your work. Made if need be."),
    ],
    revised: Annotated[
        list[str] | None,
        typer.Option("--revised", metavar="FILE", help="Sentences revised elsewhere, to add to the project."),
    ] = None,
    port: Annotated[
        int,
        typer.Option(
            "--port", min=0, max=65535, metavar="N", show_default=False, help="Default: a free one."
        ),
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    parallel: Parallel = None,
    keep: Annotated[
        list[str] | None,
        typer.Option("--keep", metavar="LAYER", help="Leave as it is, as in `migrate`. Repeatable."),
    ] = None,
    keep_function_tags: options.KeepFunctionTags = False,
    encoding: options.Encoding = None,
    format: options.Format = None,
    skip_invalid: options.SkipInvalid = False,
    jobs: options.Jobs = None,
) -> None:
    """Revise, check and learn a migration on a page in the browser."""
    if not all(map(find_spec, ("starlette", "uvicorn", "filelock"))):
        raise UsageError("`review` needs an extra: pip install 'annoadapt[review]'")
    from annoadapt.conversion.plan import layers_named
    from annoadapt.review_page.old_corpus import ReadingOptions
    from annoadapt.review_page.running import listen, open_session, serve

    layers_named(keep or ())
    reading = ReadingOptions(format, encoding, skip_invalid, keep_function_tags)
    with (
        listen(port) as listener,
        open_session(old, Path(project), revised or (), parallel or (), keep, reading, jobs) as session,
    ):
        serve(session, listener, not no_browser)
