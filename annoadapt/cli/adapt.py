"""The command `adapt`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

import annoadapt
from annoadapt.choices import ALL_METHODS, PREDICT_SELF
from annoadapt.cli import options
from annoadapt.cli.running import read_words
from annoadapt.errors import UsageError

if TYPE_CHECKING:
    from annoadapt.adaptation.history import History


def _each_source(name: str, help: str) -> object:
    return typer.Option(name, metavar="FILE", help=f"{help} Once for each --source.")


def adapt(
    task: options.TaskArgument,
    target: Annotated[
        str, typer.Option("--target", metavar="FILE", help="A corpus in the wanted guideline.")
    ],
    output: options.ModelOutput,
    sources: Annotated[
        list[str] | None,
        typer.Option("--source", metavar="FILE", help="A corpus in another guideline. Repeatable."),
    ] = None,
    source_model: Annotated[
        str | None,
        typer.Option(
            "--source-model",
            metavar="MODEL|bundled",
            help="A model, in place of a --source.",
        ),
    ] = None,
    dev: options.Dev = None,
    method: Annotated[str, options.choice("--method", ALL_METHODS, "auto searches on dev.")] = "auto",
    predict_self: Annotated[
        str | None,
        options.choice(
            "--predict-self",
            PREDICT_SELF,
            "Prefer conversions that can be turned back. Default: reestimate for iterate, else off.",
        ),
    ] = None,
    rounds: Annotated[
        int | None, typer.Option("--rounds", min=1, metavar="N", help="The most rounds of iterate or auto.")
    ] = None,
    target_weight: Annotated[
        float | None,
        typer.Option(
            "--target-weight",
            metavar="X",
            help="Visits to each target sentence in an epoch. Default: by task; 1 for paper features.",
        ),
    ] = None,
    parallel: Annotated[
        list[str] | None, _each_source("--parallel", "The target's sentences in the source guideline.")
    ] = None,
    converted: Annotated[
        list[str] | None, _each_source("--converted", "Write the source in the target guideline.")
    ] = None,
    save_converter: Annotated[
        list[str] | None, _each_source("--save-converter", "Write a converter for `convert`.")
    ] = None,
    report: Annotated[str | None, typer.Option("--report", metavar="F.html", help="Write a report.")] = None,
    work_dir: options.WorkDir = None,
    features: options.Features = "rich",
    lexicon: options.Lexicon = None,
    epochs: options.Epochs = None,
    seed: options.Seed = 1,
    settings: options.Settings = None,
    tag_column: options.TagColumn = "upos",
    source_tag_column: Annotated[
        str | None, options.choice("--source-tag-column", ("upos", "xpos"), "Default: as --tag-column.")
    ] = None,
    keep_function_tags: options.KeepFunctionTags = False,
    encoding: options.Encoding = None,
    format: options.Format = None,
    skip_invalid: options.SkipInvalid = False,
    jobs: options.Jobs = None,
    encoder: options.Encoder = None,
    distil: options.Distil = False,
    unlabelled: options.Unlabelled = None,
    fold_traditional: options.FoldTraditional = False,
) -> None:
    """Train a model in the target's guideline that also learns from corpora in other guidelines."""
    from annoadapt.api.adapting import check_method, check_source
    from annoadapt.api.bundled import BUNDLED
    from annoadapt.corpus.io.output import check_outputs
    from annoadapt.corpus.reading import Reader

    parallel, converted, save_converter = parallel or [], converted or [], save_converter or []
    sources = sources or []
    check_method(method, predict_self, rounds, target_weight)
    check_source(bool(sources), source_model is not None, method, bool(parallel))
    if not sources and (converted or save_converter):
        raise UsageError("--converted and --save-converter need a source corpus, not a model")
    for name, paths in (
        ("--parallel", parallel),
        ("--converted", converted),
        ("--save-converter", save_converter),
    ):
        if paths and len(paths) != len(sources):
            raise UsageError(f"give {name} once for each --source, in the same order")
    if (converted and method == "merge") or (save_converter and method in ("merge", "self-train")):
        raise UsageError(f"--method {method} makes no converter; use auto, cascade, transform or iterate")
    outputs = [output, *converted, *save_converter, report]
    model_file = None if source_model == BUNDLED else source_model
    check_outputs(outputs, [*sources, model_file, target, dev, lexicon, *parallel, *(unlabelled or ())])
    options.check_work_dir(work_dir, outputs)
    if report is not None:
        from annoadapt.report.page import require_report_extra

        require_report_extra()
    read = options.reader(format, encoding, skip_invalid, tag_column, keep_function_tags)
    reading = format, skip_invalid, source_tag_column or tag_column, keep_function_tags
    corpora = [Reader(*reading, rewriting=bool(converted)).corpus(path, encoding) for path in sources]
    wanted, versions = read(target), [Reader(*reading).corpus(path, encoding) for path in parallel]
    result = annoadapt.adapt(
        task,
        source=corpora or None,
        source_model=source_model,
        fold_traditional=fold_traditional,
        target=wanted,
        dev=None if dev is None else read(dev),
        method=method,
        predict_self=predict_self,
        rounds=rounds,
        target_weight=target_weight,
        parallel=versions or None,
        work_dir=work_dir,
        features=features,
        lexicon=read_words(lexicon, encoding),
        epochs=epochs,
        seed=seed,
        options=options.task_options(settings),
        jobs=jobs,
        progress=True,
        encoder=encoder,
        distil=distil,
        unlabelled=[read(each) for each in unlabelled or ()] or None,
    )
    result.model.save(output)
    for number, path in enumerate(converted):
        result.converted_corpora[number].write(path)
    for number, path in enumerate(save_converter):
        result.converters[number].save(path)
    if report is not None:
        result.write_report(report)
    stream = sys.stderr if "-" in outputs else sys.stdout
    if method != "cascade" or converted:
        for name, before, after in result._changes():
            print(f"{name}:", annoadapt.guideline_diff(task, before, after), "", sep="\n", file=stream)
    print(_summary(result.history), file=stream)
    for number in range(len(converted)):
        from annoadapt.migration.pointing import point_to_migrate

        if number not in result._migrations:
            point_to_migrate(task, corpora[number], wanted, versions[number] if versions else ())


def _summary(history: "History") -> str:
    before, after = history.baseline.gold_tag_score, history.chosen.gold_tag_score
    rows = {
        "target only": f"{history.baseline.score:.2f}  dev {history.metric}"
        + ("" if before is None else f" with predicted tags; {before:.2f} with gold tags"),
        "adapted": f"{history.chosen.score:.2f}"
        + ("" if after is None else f"  ({after:.2f} with gold tags)"),
        "error reduction": f"{history.error_reduction:.1f}%",
        "chosen": history.chosen.description,
    }
    return "\n".join(f"{name:<17}{value}" for name, value in rows.items())
