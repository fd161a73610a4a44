"""`train`, and the setting up that `adapt` shares with it."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

from annoadapt._version import VERSION
from annoadapt.adaptation.bridge import TargetCorpus
from annoadapt.adaptation.distilling import train_student
from annoadapt.adaptation.splitting import split_dev, warn_of_overlap
from annoadapt.adaptation.trainer import Trainer
from annoadapt.api.encoders import as_distilled, bare_text, check_encoder, with_encoder
from annoadapt.api.inputs import CorpusLike, DictionaryLike, PathLike, as_corpora, as_corpus, as_dictionary
from annoadapt.api.model import Model
from annoadapt.choices import FEATURES, check_choice
from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.summary import announce
from annoadapt.errors import DataError, UsageError
from annoadapt.learning.runtime import Runtime, usable_jobs
from annoadapt.tasks import get_task, tasks_that
from annoadapt.tasks.folding import traditional_folding
from annoadapt.tasks.protocol import Settings, Task


def train(
    task: str,
    corpus: CorpusLike | Sequence[CorpusLike],
    *,
    dev: CorpusLike | None = None,
    features: str = "rich",
    lexicon: DictionaryLike | None = None,
    epochs: int | None = None,
    seed: int = 1,
    tag_column: str | None = None,
    options: Mapping[str, str | int] | None = None,
    jobs: int | None = None,
    progress: bool = False,
    encoder: PathLike | None = None,
    distil: bool = False,
    unlabelled: CorpusLike | Sequence[CorpusLike] | None = None,
    work_dir: PathLike | None = None,
    fold_traditional: bool = False,
) -> Model:
    """Train on one corpus, or on several in the same guideline, and keep the best epoch on `dev`.

    Without `dev`, a tenth of the sentences (500 at the most) is set aside.

    Examples
    --------
    >>> train("seg", [["他", "来到", "北京"], ["我们", "喜欢", "北京"]] * 5).segment("我们来到北京")
    ['我们', '来到', '北京']
    """
    check_encoder(task, encoder, distil, unlabelled)
    trainer = make_trainer(task, features, lexicon, epochs, seed, options, jobs, progress, work_dir)
    trainer = with_folding(trainer, fold_traditional)
    first, *others = as_corpora(corpus, tag_column)
    corpora = [first, *(as_corpus(each, first.tag_column) for each in others)]
    target, text = make_target(trainer, corpora, dev, encoder), bare_text(unlabelled)
    model, score, _ = target.train()
    info = {**describe(target, corpora, score), "method": "train"}
    if distil:
        model, history = train_student(target, model, [], text)
        info = as_distilled(info, history)
    return Model(model, info)


def make_trainer(
    name: str,
    features: str,
    lexicon: DictionaryLike | None,
    epochs: int | None,
    seed: int,
    options: Mapping[str, str | int] | None,
    jobs: int | None,
    progress: bool,
    work_dir: PathLike | None = None,
) -> Trainer:
    task = get_task(name)
    check_choice("features", features, FEATURES)
    check_seed(seed)
    if epochs is not None and not (isinstance(epochs, Integral) and epochs >= 1):
        raise UsageError(f"epochs must be a whole number, at least 1, not {epochs!r}")
    if lexicon is not None and not task.spec.uses_lexicon:
        takers = tasks_that(lambda spec: spec.uses_lexicon)
        raise UsageError(f"task {name} takes no lexicon; it is for {takers}")
    entries = as_dictionary(lexicon)
    words = tuple(sorted(entries))
    tags = tuple(entries[word] or "" for word in words)
    settings = Settings(
        features, epochs and int(epochs), int(seed), words, _task_options(task, options or {}), tags
    )
    return Trainer(task, settings, make_runtime(jobs, progress), None if work_dir is None else Path(work_dir))


def check_seed(seed: int) -> None:
    if not isinstance(seed, Integral):
        raise UsageError(f"seed must be a whole number, not {seed!r}")


def make_runtime(jobs: int | None, progress: bool) -> Runtime:
    if not progress:
        return Runtime(usable_jobs(jobs))
    from annoadapt.learning.progress import terminal_bar

    return Runtime(usable_jobs(jobs), terminal_bar)


def with_folding(trainer: Trainer, wanted: bool) -> Trainer:
    if not wanted:
        return trainer
    if "lemmas" in trainer.task.spec.writes:
        raise UsageError(f"task {trainer.task.name} writes lemmas, which folding would respell; leave it out")
    return replace(trainer, folding=traditional_folding())


def _task_options(task: Task, given: Mapping[str, str | int]) -> dict[str, str | int]:
    options = dict(task.options)
    for name, value in given.items():
        if name not in options:
            raise UsageError(
                f"task {task.name} has no option {name!r}; it has {', '.join(options) or 'none'}"
            )
        try:
            options[name] = type(task.options[name])(value)
        except ValueError:
            raise UsageError(f"the option {name} takes a whole number, not {value!r}") from None
    task.check_options(options)
    return options


def check_corpus(task: Task, corpus: Corpus) -> None:
    if not corpus:
        raise DataError("the corpus is empty; training needs annotated sentences", corpus.path)
    task.check(corpus.sentences)
    announce(corpus)


def make_target(
    trainer: Trainer, corpora: list[Corpus], dev: CorpusLike | None, encoder: PathLike | None = None
) -> TargetCorpus:
    """The encoder is loaded, and perhaps downloaded, only once the corpora have passed their checks."""
    for corpus in corpora:
        check_corpus(trainer.task, corpus)
    sentences = [sentence for corpus in corpora for sentence in corpus]
    if dev is None:
        return TargetCorpus(with_encoder(trainer, encoder), *split_dev(sentences, trainer.settings.seed))
    held_out = as_corpus(dev, corpora[0].tag_column)
    check_corpus(trainer.task, held_out)
    warn_of_overlap(held_out, sentences, corpora[0].path or "the training data")
    return TargetCorpus(with_encoder(trainer, encoder), sentences, held_out.sentences)


def provenance(corpus: Corpus) -> dict[str, Any]:
    """The name alone: a shared model should not tell where its owner keeps files."""
    return {
        "name": corpus.path and os.path.basename(os.path.abspath(corpus.path)),
        "sentences": len(corpus),
        "words": sum(len(sentence.words) for sentence in corpus),
        "fingerprint": _fingerprint(corpus),
    }


def _fingerprint(corpus: Corpus) -> str:
    """Users compare it across releases, so it keeps to the layers and the form that the first one had."""
    found = hashlib.sha256()
    for each in corpus:
        strings = (each.words, each.tags, each.other_tags, each.labels)
        joined = [layer and (len(layer), "\0".join(layer)) for layer in strings]
        found.update(repr((joined, each.heads, each.brackets)).encode())
    return found.hexdigest()[:16]


def describe(target: TargetCorpus, corpora: list[Corpus], score: float) -> dict[str, Any]:
    task, settings, encoder = target.trainer.task, target.trainer.settings, target.trainer.encoder
    return {
        **({} if encoder is None else {"encoder": encoder.name}),
        **({} if target.trainer.folding is None else {"folding": target.trainer.folding.credit}),
        "kind": "model",
        "task": task.name,
        "features": settings.features,
        "seed": settings.seed,
        "options": dict(settings.options),
        "lexicon_words": len(settings.lexicon),
        "tag_column": corpora[0].tag_column,
        "corpora": list(map(provenance, corpora)),
        "dev_sentences": len(target.dev),
        "metric": task.metric,
        "dev_score": round(score, 4),
        "annoadapt_version": VERSION,
    }
