"""The arguments and options that several commands share."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Annotated, Any

import typer

from annoadapt.choices import FEATURES, check_choice
from annoadapt.corpus.per_file import PerFile, check_files_named
from annoadapt.errors import UsageError
from annoadapt.tasks import TASK_NAMES

if TYPE_CHECKING:
    from annoadapt.corpus.corpus import Corpus


def choice(name: str, choices: Collection[str], help: str) -> Any:
    def check(value: str | None) -> str | None:
        if value is not None:
            check_choice(name, value, choices)
        return value

    if name.startswith("--"):
        return typer.Option(name, metavar="|".join(choices), callback=check, help=help)
    return typer.Argument(metavar=name, callback=check, help=help)


def _per_file(name: str, help: str) -> Any:
    def check(values: list[str] | None) -> list[str] | None:
        check_files_named(values)
        return values

    help += " FILE=NAME is for that input alone. Repeatable."
    return typer.Option(name, metavar="[FILE=]NAME", callback=check, help=help)


def task_options(settings: list[str] | None) -> dict[str, str]:
    if not all("=" in setting for setting in settings or ()):
        raise UsageError("--set takes NAME=VALUE")
    return dict(setting.split("=", 1) for setting in settings or ())


def reader(
    format: PerFile, encoding: PerFile, skip_invalid: bool, tag_column: str, keep_function_tags: bool
) -> Callable[[str], Corpus]:
    """Reads a corpus as the command's options say."""
    from annoadapt.corpus.reading import Reader

    return lambda path: Reader(format, skip_invalid, tag_column, keep_function_tags).corpus(path, encoding)


def check_work_dir(work_dir: str | None, outputs: Collection[str | None]) -> None:
    if work_dir is not None and os.path.abspath(work_dir) in map(os.path.abspath, filter(None, outputs)):
        raise UsageError("--work-dir is also an output; give each its own path")


TaskArgument = Annotated[str, choice("TASK", TASK_NAMES, f"One of {', '.join(TASK_NAMES)}.")]
Encoding = Annotated[list[str] | None, _per_file("--encoding", "Default: detected.")]
Format = Annotated[
    list[str] | None,
    _per_file("--format", "Such as words, word/tag, conllu or brackets. Default: told from the content."),
]
SkipInvalid = Annotated[
    bool, typer.Option("--skip-invalid", help="Leave out malformed sentences and count them.")
]
TagColumn = Annotated[str, choice("--tag-column", ("upos", "xpos"), "Which of two tag columns to use.")]
KeepFunctionTags = Annotated[
    bool, typer.Option("--keep-function-tags", help="Keep phrase labels such as NP-SBJ whole.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Jobs = Annotated[
    int | None, typer.Option("--jobs", "-j", min=1, metavar="N", help="Threads. Default: the usable cores.")
]

ModelOutput = Annotated[str, typer.Option("--output", "-o", metavar="MODEL", help="The model file to write.")]
Dev = Annotated[
    str | None,
    typer.Option("--dev", metavar="FILE", help="Sentences to choose by. Default: some are set aside."),
]
Features = Annotated[str, choice("--features", FEATURES, "Our best features and training, or the papers'.")]
Lexicon = Annotated[
    str | None,
    typer.Option("--lexicon", metavar="FILE", help="Words (seg, segpos) or names (ner) to learn from."),
]
FoldTraditional = Annotated[
    bool, typer.Option("--fold-traditional", help="Read traditional and simplified Chinese characters alike.")
]
Epochs = Annotated[
    int | None,
    typer.Option("--epochs", min=1, metavar="N", help="The most passes. Default: set by the task."),
]
Seed = Annotated[int, typer.Option("--seed", metavar="N", help="The same seed gives the same model.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="An option of the task itself.")
]
WorkDir = Annotated[
    str | None,
    typer.Option("--work-dir", metavar="DIR", help="Keep finished stages and encoded text here, to resume."),
]
Encoder = Annotated[
    str | None,
    typer.Option(
        "--encoder",
        metavar="NAME",
        help="Add a pretrained model (Hugging Face name or folder): more accurate, far slower.",
    ),
]
Distil = Annotated[
    bool, typer.Option("--distil", help="End with a fast linear model, taught by the one with the encoder.")
]
Unlabelled = Annotated[
    list[str] | None,
    typer.Option(
        "--unlabelled",
        metavar="FILE",
        help="Text for --distil or --source-model, a sentence a line. Repeatable.",
    ),
]

Files = Annotated[
    list[str] | None,
    typer.Argument(metavar="FILE", help="Files or folders. Default, or -: standard input."),
]
ModelInput = Annotated[
    str | None, typer.Option("--model", "-m", metavar="MODEL", help="Default: the bundled Chinese model.")
]
Output = Annotated[
    str | None,
    typer.Option(
        "--output", "-o", metavar="OUT", help="Default: standard output. With --scheduler, a folder."
    ),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
UserDict = Annotated[
    str | None, typer.Option("--user-dict", metavar="FILE", help="Entries that must come out as words.")
]
NoRules = Annotated[
    bool,
    typer.Option("--no-rules", help="Allow cuts inside Latin words, numbers, URLs and grapheme clusters."),
]
