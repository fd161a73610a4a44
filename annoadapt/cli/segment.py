from typing import Annotated

import typer

import annoadapt
from annoadapt.choices import SEGMENT_OUTPUTS
from annoadapt.cli import options
from annoadapt.cli.running import for_raw_text, run_job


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
    from annoadapt.streaming import SegmentJob

    def job() -> SegmentJob:
        return SegmentJob(
            for_raw_text(annoadapt.load(model), user_dict, no_rules, encoding), pos, to, encoding=encoding
        )

    run_job(job, files, output, [model, user_dict], jobs, scheduler)
