import json
from typing import Annotated

import typer

import annoadapt
from annoadapt.cli import options
from annoadapt.cli.evaluate import Evalb, Gold, NoPunct, Train, read_inputs


def compare(
    task: options.TaskArgument,
    gold: Gold,
    baseline: Annotated[str, typer.Argument(metavar="BASELINE", help="The output to compare with.")],
    system: Annotated[str, typer.Argument(metavar="SYSTEM", help="The output in question.")],
    as_json: options.AsJson = False,
    metric: Annotated[
        str | None,
        typer.Option("--metric", metavar="NAME", help="The figure to test. Default: f1, accuracy or uas."),
    ] = None,
    samples: Annotated[
        int, typer.Option("--samples", metavar="N", help="Draws for the test, and for the interval.")
    ] = 10_000,
    seed: Annotated[
        int, typer.Option("--seed", metavar="N", help="The same seed gives the same result.")
    ] = 1,
    min_share: Annotated[
        float, typer.Option("--min-share", metavar="PERCENT", help="List categories with this share of gold.")
    ] = 1.0,
    min_change: Annotated[
        float | None,
        typer.Option(
            "--min-change",
            metavar="POINTS",
            help="List categories whose recall moves this far. Default: 0.1; for dep, 0.5.",
        ),
    ] = None,
    train: Train = None,
    no_punct: NoPunct = False,
    evalb: Evalb = None,
    tag_column: options.TagColumn = "upos",
    keep_function_tags: options.KeepFunctionTags = False,
    encoding: options.Encoding = None,
    format: options.Format = None,
    skip_invalid: options.SkipInvalid = False,
) -> None:
    """Test whether two outputs differ by more than chance, and show where."""
    (reference, first, second), scoring = read_inputs(
        task,
        [gold, baseline, system],
        train,
        no_punct,
        evalb,
        tag_column=tag_column,
        keep_function_tags=keep_function_tags,
        encoding=encoding,
        format=format,
        skip_invalid=skip_invalid,
    )
    result = annoadapt.compare(
        task,
        reference,
        first,
        second,
        metric=metric,
        samples=samples,
        seed=seed,
        min_share=min_share,
        min_change=min_change,
        **scoring,
    )
    print(json.dumps(result.as_dict(), ensure_ascii=False, indent=2) if as_json else result)
