"""The command `migrate`."""

import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import annoadapt
from annoadapt.cli import options
from annoadapt.cli.running import quiet_broken_pipe
from annoadapt.errors import UsageError

if TYPE_CHECKING:
    from annoadapt.api.migration import MigrationResult


def _file(name: str, help: str, metavar: str = "FILE") -> Any:
    return typer.Option(name, metavar=metavar, help=help)


Old = Annotated[
    str, typer.Argument(metavar="OLD", help="The corpus in the old guideline: a file or a folder.")
]
Parallel = Annotated[
    list[str] | None, _file("--parallel", "The revised sentences in the old guideline, if OLD lacks them.")
]
Keep = Annotated[
    list[str] | None,
    _file(
        "--keep",
        "Leave as it is: words, upos, xpos, feats, lemma, heads, labels, brackets, tree, deps or misc.",
        "LAYER ...",
    ),
]


def reader_of(
    format: options.Format, encoding: options.Encoding, skip_invalid: bool, keep_function_tags: bool
) -> Callable[[str, bool], "annoadapt.Corpus"]:
    from annoadapt.corpus.reading import Reader

    def read(path: str, is_old: bool) -> annoadapt.Corpus:
        reader = Reader(
            format,
            skip_invalid,
            "upos",
            keep_function_tags,
            loose_heads=is_old,
            rewriting=is_old,
            keep_tables=True,
            migrating=is_old,
        )
        return reader.corpus(path, encoding)

    return read


def migrate(
    old: Old,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="NEW", help="The corpus to write; as NEW/, in OLD's files."),
    ] = None,
    more_layers: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    revised: Annotated[
        list[str] | None,
        _file("--revised", "Some of its sentences in the new guideline. Repeatable; the later wins."),
    ] = None,
    parallel: Parallel = None,
    keep: Keep = None,
    rules: Annotated[list[str] | None, _file("--rules", "Grew rules to obey, in order.", "F.grs ...")] = None,
    rules_only: Annotated[
        bool, typer.Option("--rules-only", help="Run the rules and learn nothing; --revised is optional.")
    ] = False,
    save_rules: Annotated[
        str | None, _file("--save-rules", "Write the changes as Grew rules.", "F.grs")
    ] = None,
    min_confidence: Annotated[
        float | None,
        _file(
            "--min-confidence",
            "Change a word only when this sure, from 0 to 1, that the change is right. Default: 0.7, and 0.5 "
            "for its further changes.",
            "P",
        ),
    ] = None,
    in_place: Annotated[
        bool, typer.Option("--in-place", help="Instead of -o: write over OLD's own files, all or none.")
    ] = False,
    validate: Annotated[
        str | None, _file("--validate", "Report the errors that UD's validator finds only in NEW.", "LANG")
    ] = None,
    review: Annotated[
        str | None,
        _file("--review", "Write the converted sentences to check, worst first; a table for F.tsv."),
    ] = None,
    report: Annotated[str | None, _file("--report", "Write a report.", "F.html")] = None,
    save_converter: Annotated[
        str | None, _file("--save-converter", "Write a converter for `convert`.")
    ] = None,
    work_dir: options.WorkDir = None,
    encoder: options.Encoder = None,
    as_json: options.AsJson = False,
    seed: options.Seed = 1,
    keep_function_tags: options.KeepFunctionTags = False,
    encoding: options.Encoding = None,
    format: options.Format = None,
    skip_invalid: options.SkipInvalid = False,
    jobs: options.Jobs = None,
) -> None:
    """Convert a whole corpus, every column, to the guideline of a few revised sentences."""
    if rules and len(rules) == 1:  # further files after one --rules
        rules = [*rules, *(each for each in more_layers or () if each.endswith(".grs"))]
        more_layers = [each for each in more_layers or () if each not in rules[1:]]
    further = [more_layers, revised, parallel, keep, save_rules, in_place, validate, review, report, as_json]
    further += [save_converter, work_dir, encoder, encoding, format, min_confidence is not None]
    if rules and rules_only and output and not any(further) and _ran_on_plain_file(old, rules, output):
        return
    from annoadapt.api.migration import new_format
    from annoadapt.conversion.plan import layers_named
    from annoadapt.corpus.io.output import check_outputs
    from annoadapt.migration.files import check_folder, check_in_place, is_folder

    if more_layers and not keep:
        raise UsageError(
            f"{more_layers[0]!r} is one argument too many; give --revised or --rules before each file"
        )
    keep = [*(keep or ()), *(more_layers or ())]
    layers_named(keep)
    if in_place == (output is not None):
        raise UsageError("give either -o NEW, where the new corpus goes, or --in-place")
    folder = output if is_folder(output) else None
    outputs = [None if folder else output, review, report, save_converter, save_rules]
    inputs = [old, *(revised or ()), *(parallel or ()), *(rules or ())]
    check_outputs(outputs, inputs)
    options.check_work_dir(work_dir, [*outputs, folder])
    if as_json and "-" in outputs:
        raise UsageError("--json needs standard output for itself; write the other outputs to files")
    if report is not None:
        from annoadapt.report.page import require_report_extra

        require_report_extra()

    read = reader_of(format, encoding, skip_invalid, keep_function_tags)
    source, aside = read(old, True), [read(path, True) for path in parallel or ()]
    revisions = [read(path, False) for path in revised or ()]
    if folder:
        check_folder(source, folder, [*inputs, *filter(None, outputs)])
    elif in_place:
        check_in_place(source, new_format(source, revisions))
    result = annoadapt.migrate(
        source,
        revised=revisions or None,
        parallel=aside or None,
        keep=keep,
        work_dir=work_dir,
        seed=seed,
        jobs=jobs,
        progress=True,
        encoder=encoder,
        min_confidence=min_confidence,
        validate=validate,
        rules=rules or (),
        rules_only=rules_only,
    )
    if folder or in_place:
        result._describe_own_files()
    if output is not None:
        with quiet_broken_pipe():
            result.write(output)
    if save_converter is not None:
        result.converter.save(save_converter)
    if save_rules is not None:
        result.save_rules(save_rules)
    if review is not None:
        result.write_review(review)
    if report is not None:
        result.write_report(report)
    curve = review is not None or report is not None  # it takes further trainings
    summary = (
        json.dumps(_fields(result, curve), ensure_ascii=False, indent=2)
        if as_json
        else _summary(result, curve)
    )
    if in_place:  # last, so that a run that fails can simply be repeated
        result.write_in_place()
    print(summary, file=sys.stderr if "-" in outputs else sys.stdout)


def _ran_on_plain_file(old: str, rules: list[str], output: str) -> bool:
    """The quick way for --rules-only, from one CoNLL-U file to another. False if it does not apply."""
    from annoadapt.corpus.io.output import atomic_output, check_outputs
    from annoadapt.rules.plain_files import rewrite_plain_file
    from annoadapt.rules.rewriting import RuleFile

    named = old.endswith(".conllu") and output.endswith(".conllu") and not os.path.isdir(output)
    if not (named and all(map(os.path.isfile, [old, *rules])) and os.access(old, os.R_OK)):
        return False
    check_outputs([output], [old, *rules])
    files = list(map(RuleFile.read, rules))
    if (result := rewrite_plain_file(Path(old).read_bytes(), files)) is None:
        return False
    with atomic_output(output) as stream:
        stream.write(result.text.encode())
    print(result.summary(files))
    return True


def _fields(result: "MigrationResult", curve: bool) -> dict[str, Any]:
    migration = result._migration
    origins = {position: migration.old[position].origin for position in result.broken}
    return {
        "sentences": len(result.corpus),
        "converted": len(migration.drafts),
        "revised": len(migration.revisions),
        "matched": result.matched,
        "guessed": migration.guessed,
        "broken": [
            {
                "sentence": position + 1,
                "file": origin and origin.path,
                "line": origin and origin.line,
                "fault": migration.faults[position],
            }
            for position, origin in origins.items()
        ],
        "estimate": result.estimate,
        "untouched": result.untouched,
        "fixed": result.fixed,
        "broken_words": result.broken_words,
        "expected_errors": result.expected_errors,
        "suspects": result.suspects,
        "new_errors": result.new_errors,
        "rules": result.rules,
        "learning_curve": result.learning_curve() if curve else None,
    }


def _summary(result: "MigrationResult", curve: bool) -> str:
    from annoadapt.evaluation.layout import figure, table
    from annoadapt.evaluation.migration import migration_diff
    from annoadapt.migration.validating import summary_of

    rows = [(name, figure(value), figure(result.untouched[name])) for name, value in result.estimate.items()]
    estimate = [table([("", "converted", "if left untouched"), *rows], "<>>")] if rows else []
    forecast, rules = result._migration.forecast, result._rules
    parts = (
        [rules.heading or str(migration_diff(result._migration.old, result._described))],
        rules.lines(),
        rules.contradiction_lines(),
        forecast.suspect_lines(),
        forecast.curve_table() if curve else [],
        forecast.remaining(),
        forecast.cost_table(),
        [*result._notes(), *estimate],
        [] if result.new_errors is None else summary_of(result._violations),
    )
    return "\n\n".join("\n".join(lines) for lines in parts if lines)
