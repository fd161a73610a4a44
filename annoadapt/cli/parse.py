from typing import Annotated

import typer

import annoadapt
from annoadapt.cli import options
from annoadapt.cli.running import for_raw_text, run_job
from annoadapt.errors import UsageError


def parse(
    files: options.Files = None,
    model: options.ModelInput = None,
    output: options.Output = None,
    segmenter: Annotated[
        str | None,
        typer.Option("--segmenter", metavar="MODEL", help="Cuts raw text first; may be `bundled`."),
    ] = None,
    user_dict: options.UserDict = None,
    no_rules: options.NoRules = False,
    encoding: options.Encoding = None,
    format: options.Format = None,
    skip_invalid: options.SkipInvalid = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Parse sentences into dependencies (CoNLL) or constituents (brackets). Missing tags are predicted."""
    from annoadapt.api.streaming import ParseJob

    if model is not None and segmenter is None and (user_dict is not None or no_rules):
        raise UsageError("--user-dict and --no-rules are for raw text; add --segmenter")

    def job() -> ParseJob:
        parser, cutter = annoadapt.load(model), None
        if segmenter is None:
            parser = for_raw_text(parser, user_dict, no_rules, encoding)
        else:
            cutter = for_raw_text(annoadapt.load(segmenter), user_dict, no_rules, encoding)
        return ParseJob(parser, cutter, encoding=encoding, format=format, skip_invalid=skip_invalid)

    run_job(job, files, output, [model, segmenter, user_dict], jobs, scheduler)
