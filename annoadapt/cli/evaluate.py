"""The commands `evaluate` and `compare`."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

import annoadapt
from annoadapt.cli import options
from annoadapt.errors import UsageError

if TYPE_CHECKING:
    from annoadapt.corpus.corpus import Corpus

Gold = Annotated[str, typer.Argument(metavar="GOLD", help="The right annotation.")]
Train = Annotated[
    list[str] | None,
    typer.Option(
        "--train",
        metavar="FILE",
        help="The training corpus or a list of its words, for OOV recall (seg, segpos, pos). Repeatable.",
    ),
]
NoPunct = Annotated[bool, typer.Option("--no-punct", help="Leave punctuation out (dep).")]
Evalb = Annotated[
    str | None, typer.Option("--evalb", metavar="F.prm", help="Follow this EVALB parameter file (const).")
]


def evaluate(
    task: options.TaskArgument,
    gold: Gold,
    predicted: Annotated[
        str, typer.Argument(metavar="PREDICTED", help="An output, or - for standard input.")
    ],
    as_json: options.AsJson = False,
    train: Train = None,
    no_punct: NoPunct = False,
    evalb: Evalb = None,
    tag_column: options.TagColumn = "upos",
    keep_function_tags: options.KeepFunctionTags = False,
    encoding: options.Encoding = None,
    format: options.Format = None,
    skip_invalid: options.SkipInvalid = False,
) -> None:
    """Score an output against gold."""
    from annoadapt.evaluation.layout import figure, table

    read = options.reader(format, encoding, skip_invalid, tag_column, keep_function_tags)
    (reference, output), scoring = read_inputs(task, [gold, predicted], train, no_punct, evalb, read)
    scores = annoadapt.evaluate(task, reference, output, **scoring)
    rows = [(name, figure(value)) for name, value in scores.items()]
    print(json.dumps(scores, indent=2) if as_json else table(rows, "<>"))


def read_inputs(
    task: str,
    paths: list[str],
    train: list[str] | None,
    no_punct: bool,
    evalb: str | None,
    read: Callable[[str], "Corpus"],
) -> tuple[list["Corpus"], dict[str, Any]]:
    """The corpora, and the library's scoring options."""
    from annoadapt.api.evaluation import check_scoring

    check_scoring(task, vocabulary=bool(train), punctuation=no_punct, evalb=evalb is not None)
    if [*paths, *(train or ()), evalb].count("-") > 1:
        raise UsageError("standard input (-) can stand for one file only; save the others first")
    corpora = [read(path) for path in paths]
    words = {word for path in train or () for each in read(path) for word in each.words}
    return corpora, {"train": words or None, "punctuation": not no_punct, "evalb": evalb}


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
    read = options.reader(format, encoding, skip_invalid, tag_column, keep_function_tags)
    corpora, scoring = read_inputs(task, [gold, baseline, system], train, no_punct, evalb, read)
    result = annoadapt.compare(
        task,
        *corpora,
        metric=metric,
        samples=samples,
        seed=seed,
        min_share=min_share,
        min_change=min_change,
        **scoring,
    )
    print(json.dumps(result.as_dict(), ensure_ascii=False, indent=2) if as_json else result)
