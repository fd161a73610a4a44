"""`train`, and the setting up that `adapt` and `migrate` share. Only a named encoder imports torch."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from annoadapt._version import VERSION
from annoadapt.adaptation.corpora import TargetCorpus, split_dev, warn_of_overlap
from annoadapt.adaptation.history import History
from annoadapt.adaptation.search import train_student
from annoadapt.adaptation.trainer import Trainer
from annoadapt.api.inputs import (
    CorpusLike,
    DictionaryLike,
    PathLike,
    as_corpora,
    as_corpus,
    as_dictionary,
    is_path,
)
from annoadapt.api.model import Model
from annoadapt.choices import FEATURES, check_choice
from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.summary import announce
from annoadapt.errors import DataError, UsageError
from annoadapt.learning.runtime import Runtime, usable_jobs
from annoadapt.learning.stage_cache import StageCache
from annoadapt.tasks import get_spec, get_task, tasks_that
from annoadapt.tasks.folding import traditional_folding
from annoadapt.tasks.protocol import Settings, Task

if TYPE_CHECKING:
    from annoadapt.learning.encoder.vectors import Encoder


def check_encoder(task: str, encoder: PathLike | None, distil: bool, unlabelled: object) -> None:
    if encoder is not None and get_spec(task).with_encoder is None:
        takers = tasks_that(lambda spec: spec.with_encoder is not None)
        raise UsageError(f"task {task} cannot use an encoder; that is for {takers}")
    if distil and encoder is None:
        raise UsageError("distilling needs an encoder to learn from; name one with --encoder")
    if unlabelled is not None and not distil:
        raise UsageError("unlabelled text is only for distilling (--encoder, --distil) or --source-model")


def open_encoder(name: PathLike, work_dir: Path | None) -> Encoder:
    if not (is_path(name) and os.fspath(name)):
        raise UsageError(f"an encoder is a name or a folder, not {name!r:.40}")
    from annoadapt.learning.encoder.vectors import Encoder

    return Encoder.for_training(os.fspath(name), work_dir)


def with_encoder(trainer: Trainer, name: PathLike | None) -> Trainer:
    return trainer if name is None else replace(trainer, encoder=open_encoder(name, trainer.cache.folder))


def bare_text(unlabelled: CorpusLike | Sequence[CorpusLike] | None) -> list[Sentence]:
    """The words alone: any annotation may follow another guideline."""
    corpora = [] if unlabelled is None else as_corpora(unlabelled)
    for corpus in corpora:
        if not corpus:
            raise DataError("the unlabelled text is empty; give a sentence on each line", corpus.path)
    return [Sentence(words=sentence.words) for corpus in corpora for sentence in corpus]


def as_distilled(info: dict[str, object], history: History) -> dict[str, object]:
    """The student's description, from its teacher's."""
    own = {name: value for name, value in info.items() if name != "encoder"}
    teacher = {"distilled_from": info["encoder"], "teacher_score": info["dev_score"]}
    scores = {"dev_score": history.chosen.score, "target_only_score": history.baseline.score}
    return {**own, **teacher, **{name: round(score, 4) for name, score in scores.items()}}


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
    return Trainer(task, settings, make_runtime(jobs, progress), make_cache(work_dir))


def make_cache(work_dir: PathLike | None) -> StageCache:
    return StageCache(None if work_dir is None else Path(work_dir))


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
