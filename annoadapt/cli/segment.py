from typing import Annotated

import typer

from annoadapt.choices import SEGMENT_OUTPUTS
from annoadapt.cli import options
from annoadapt.cli.running import run_segment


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
