"""The command `select`."""

import logging
from typing import Annotated

import typer

import annoadapt
from annoadapt.cli import options
from annoadapt.cli.migrate import Keep, Old, Parallel, reader_of
from annoadapt.cli.running import quiet_broken_pipe


def select(
    old: Old,
    words: Annotated[int, typer.Option("--words", min=1, metavar="N", help="The most words to select.")],
    revised: Annotated[
        list[str] | None,
        typer.Option("--revised", metavar="FILE", help="What has been revised so far. Repeatable."),
    ] = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE", help="Default: standard output.")
    ] = None,
    parallel: Parallel = None,
    keep: Keep = None,
    work_dir: options.WorkDir = None,
    encoder: options.Encoder = None,
    seed: options.Seed = 1,
    keep_function_tags: options.KeepFunctionTags = False,
    encoding: options.Encoding = None,
    format: options.Format = None,
    skip_invalid: options.SkipInvalid = False,
    jobs: options.Jobs = None,
) -> None:
    """Choose the sentences of a corpus to revise first, for `migrate`."""
    from annoadapt.corpus.io.output import check_outputs

    check_outputs([output or "-"], [old, *(revised or ()), *(parallel or ())])
    options.check_work_dir(work_dir, [output])
    read = reader_of(format, encoding, skip_invalid, keep_function_tags)
    source = read(old, True)
    chosen = annoadapt.select(
        source,
        words,
        revised=[read(path, False) for path in revised or ()] or None,
        parallel=[read(path, True) for path in parallel or ()] or None,
        keep=keep or (),
        encoder=encoder,
        work_dir=work_dir,
        seed=seed,
        jobs=jobs,
        progress=True,
    )
    with quiet_broken_pipe():
        chosen.write(output)
    total = sum(len(sentence.words) for sentence in chosen)
    logging.getLogger("annoadapt").info(
        f"selected {len(chosen):,} of {len(source):,} sentences, {total:,} words"
    )
