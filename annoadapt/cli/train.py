"""The command `train`."""

from typing import Annotated

import typer

import annoadapt
from annoadapt.cli import options
from annoadapt.cli.running import read_words


def train(
    task: options.TaskArgument,
    corpora: Annotated[
        list[str], typer.Argument(metavar="CORPUS", help="Files or folders, in one guideline.")
    ],
    output: options.ModelOutput,
    dev: options.Dev = None,
    features: options.Features = "rich",
    lexicon: options.Lexicon = None,
    epochs: options.Epochs = None,
    seed: options.Seed = 1,
    settings: options.Settings = None,
    tag_column: options.TagColumn = "upos",
    keep_function_tags: options.KeepFunctionTags = False,
    encoding: options.Encoding = None,
    format: options.Format = None,
    skip_invalid: options.SkipInvalid = False,
    jobs: options.Jobs = None,
    encoder: options.Encoder = None,
    distil: options.Distil = False,
    unlabelled: options.Unlabelled = None,
    work_dir: options.WorkDir = None,
    fold_traditional: options.FoldTraditional = False,
) -> None:
    """Train a model on annotated text."""
    from annoadapt.corpus.io.output import check_outputs

    check_outputs([output], [*corpora, dev, lexicon, *(unlabelled or ())])
    options.check_work_dir(work_dir, [output])
    read = options.reader(format, encoding, skip_invalid, tag_column, keep_function_tags)
    annoadapt.train(
        task,
        list(map(read, corpora)),
        dev=None if dev is None else read(dev),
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
        work_dir=work_dir,
        fold_traditional=fold_traditional,
    ).save(output)
