"""The commands that apply a model or a converter: `segment`, `tag`, `parse` and `convert`."""

from typing import Annotated

import typer

import annoadapt
from annoadapt.choices import SEGMENT_OUTPUTS
from annoadapt.cli import options
from annoadapt.cli.running import for_raw_text, quiet_broken_pipe, run_job, run_segment
from annoadapt.errors import UsageError


def segment(
    files: options.Files = None,
    model: options.ModelInput = None,
    output: options.Output = None,
    pos: Annotated[bool, typer.Option("--pos", help="Tag the words too.")] = False,
    user_dict: options.UserDict = None,
    to: Annotated[str, options.choice("--to", SEGMENT_OUTPUTS, "The output's format.")] = "text",
    no_rules: options.NoRules = False,
    encoding: options.Encoding = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Cut raw text into words, a line for each line."""
    run_segment(files, model, output, pos, user_dict, to, no_rules, encoding, jobs, scheduler)


def tag(
    files: options.Files = None,
    model: options.ModelInput = None,
    output: options.Output = None,
    encoding: options.Encoding = None,
    format: options.Format = None,
    skip_invalid: options.SkipInvalid = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Tag given words. Plain words come out as word/TAG; other formats stay as they are.

    A morph model adds FEATS and lemmas, in CoNLL-U if the input's format has no place for them.
    A ner model adds entities; plain words then come out as two columns in IOB2.
    """
    from annoadapt.api.streaming import TagJob

    def job() -> TagJob:
        return TagJob(annoadapt.load(model), encoding=encoding, format=format, skip_invalid=skip_invalid)

    run_job(job, files, output, [model], jobs, scheduler)


def parse(
    files: options.Files = None,
    model: options.ModelInput = None,
    output: options.Output = None,
    segmenter: Annotated[
        str | None,
        typer.Option("--segmenter", metavar="MODEL", help="Cuts raw text first; may be `bundled`."),
    ] = None,
    lines: Annotated[bool, typer.Option("--lines", help="Each line is a sentence (pipeline).")] = False,
    user_dict: options.UserDict = None,
    no_rules: options.NoRules = False,
    encoding: options.Encoding = None,
    format: options.Format = None,
    skip_invalid: options.SkipInvalid = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Parse sentences into dependencies (CoNLL) or constituents (brackets). Missing tags are predicted.

    A pipeline model reads running text, in which a blank line ends a paragraph, and fills in every column.
    Of input that is already cut or annotated, it keeps what is there.
    """
    from annoadapt.api.streaming import ParseJob

    if model is not None and segmenter is None and (user_dict is not None or no_rules):
        raise UsageError("--user-dict and --no-rules are for raw text; add --segmenter")

    def job() -> ParseJob:
        parser, cutter = annoadapt.load(model), None
        if segmenter is None:
            parser = for_raw_text(parser, user_dict, no_rules, encoding)
        else:
            cutter = for_raw_text(annoadapt.load(segmenter), user_dict, no_rules, encoding)
        return ParseJob(parser, cutter, lines, encoding=encoding, format=format, skip_invalid=skip_invalid)

    run_job(job, files, output, [model, segmenter, user_dict], jobs, scheduler)


def convert(
    model: Annotated[
        str, typer.Option("--model", "-m", metavar="CONVERTER", help="From `migrate` or `adapt`.")
    ],
    files: options.Files = None,
    output: options.Output = None,
    review: Annotated[
        str | None, typer.Option("--review", metavar="F.tsv", help="List the sentences, least sure first.")
    ] = None,
    keep_function_tags: options.KeepFunctionTags = False,
    encoding: options.Encoding = None,
    format: options.Format = None,
    skip_invalid: options.SkipInvalid = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Convert a corpus from the source guideline to the target one."""
    from annoadapt.api.streaming import ConvertJob
    from annoadapt.corpus.io.output import check_outputs
    from annoadapt.corpus.io.sources import list_files
    from annoadapt.corpus.reading import Reader

    def job() -> ConvertJob:
        return ConvertJob(
            annoadapt.load_converter(model),
            encoding=encoding,
            format=format,
            skip_invalid=skip_invalid,
            keep_function_tags=keep_function_tags,
            checks_guideline=review is None,  # else `Converter.convert` does, for the whole corpus
        )

    if review is None:
        run_job(job, files, output, [model], jobs, scheduler)
        return
    if scheduler is not None:
        raise UsageError("--review ranks the whole corpus on one machine; leave out --scheduler")
    files = files or ["-"]
    check_outputs([output or "-", review], [*files, model])
    converter = job().converter
    reading = format, skip_invalid, converter._tag_column, keep_function_tags, converter._loose_heads
    sentences: list[annoadapt.Sentence] = []
    for file in (file for path in files for file in list_files(path)):
        reader = Reader(*reading, rewriting=True)
        sentences += reader.read(reader.open(file, encoding, limit_ratio=False))
    with quiet_broken_pipe():
        converter.convert(annoadapt.Corpus(sentences), review=review, jobs=jobs).write(output)
