"""`adapt`, from a source corpus or a source model, and what it gives."""

from __future__ import annotations

import logging
import os
import re
import threading
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from numbers import Real
from typing import Any, NamedTuple

from annoadapt.adaptation.algorithms import with_reverse_model
from annoadapt.adaptation.corpora import SourceCorpus, TargetCorpus, warn_of_overlap
from annoadapt.adaptation.guideline_detector import GuidelineDetector
from annoadapt.adaptation.history import History
from annoadapt.adaptation.models import stages
from annoadapt.adaptation.search import Adaptation, ModelAdaptation, Outcome, SourceModel, train_student
from annoadapt.adaptation.trainer import Trainer
from annoadapt.api.bundled import BUNDLED
from annoadapt.api.converter import Converter
from annoadapt.api.inputs import CorpusLike, DictionaryLike, PathLike, as_corpora, as_corpus, is_path
from annoadapt.api.loading import load
from annoadapt.api.migration import MigrationResult, migrate
from annoadapt.api.model import Model
from annoadapt.api.training import (
    as_distilled,
    bare_text,
    check_corpus,
    check_encoder,
    describe,
    make_target,
    make_trainer,
    provenance,
    with_folding,
)
from annoadapt.choices import ALL_METHODS, PREDICT_SELF, check_choice
from annoadapt.conversion.crossvalidation import FIGURES
from annoadapt.conversion.head_children import lacks_heads
from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.corpus.notices import notice
from annoadapt.errors import DataError, ModelError, UsageError
from annoadapt.evaluation.pairing.tokens import text_of
from annoadapt.tasks import get_spec, tasks_that
from annoadapt.tasks.folding import Folded, Folding, unfolded
from annoadapt.tasks.protocol import Annotator, Sentences
from annoadapt.tasks.spec import TaskSpec

# What `migrate` says of revised sentences that have no old version, which is the usual case for a target.
_EXPECTED = re.compile(r"^(not )?matched\b|are not in the old corpus|have no old version|no review marks")
_MOST_STAGES = 8  # keeps a cascade of cascades within the depth of a model file


class OpenedSourceModel(NamedTuple):
    """The argument `source_model`, loaded and checked."""

    model: SourceModel
    folding: Folding | None  # which the new model inherits
    info: dict[str, Any]

    def describe(self, adapted: Annotator) -> dict[str, Any]:
        """A cascade holds the source model, and so needs its encoder."""
        needs = "encoder" in self.info and len(stages(adapted)) > 1
        return {"source_model": self.info, **({"encoder": self.info["encoder"]} if needs else {})}


def check_source(corpus: bool, model: bool, method: str, parallel: bool) -> None:
    if corpus == model:
        raise UsageError("give either a source corpus (--source) or a source model (--source-model)")
    if corpus and method == "continue":
        raise UsageError("continue trains a model's weights further; name one with --source-model")
    if model and parallel:
        raise UsageError("a parallel corpus goes with a source corpus; a source model makes its own guides")


def check_source_model(method: str, has_text: bool, predict_self: str | None, rounds: int | None) -> None:
    if method in ("merge", "self-train"):
        raise UsageError(f"{method} needs a source corpus; with a source model, use auto or cascade")
    if not has_text and (method in ("transform", "iterate") or predict_self not in (None, "off") or rounds):
        raise UsageError("a source model has no corpus to convert; add --unlabelled text, or use auto")
    if has_text and method == "cascade":
        raise UsageError("a cascade trains on no unlabelled text; use auto or transform")


def open_source_model(given: PathLike | Model, trainer: Trainer, method: str) -> OpenedSourceModel:
    if not (isinstance(given, Model) or is_path(given)):
        raise UsageError(f"source_model is a Model, a path or {BUNDLED!r}, not {given!r:.40}")
    model = given if isinstance(given, Model) else load(None if given == BUNDLED else given)
    name = os.path.basename(model._path or "") or (BUNDLED if model.task == BUNDLED else "a model")
    task = trainer.task
    if not task.guidable:
        raise UsageError(f"task {task.name} cannot learn from a source model; give a corpus with --source")
    fitting = [each for each in model._members() if _guides(get_spec(each.task), task.spec)]
    if not fitting:
        wanted = tasks_that(lambda spec: _guides(spec, task.spec), "or")
        raise ModelError(
            f"a {model.task} model cannot be the source for {task.name}; give a {wanted} model", name
        )
    # Further layers make a better guide, even where the target has none of them.
    guide = max(fitting, key=lambda each: len(get_spec(each.task).writes))
    chain = stages(guide._annotator)
    if len(chain) >= _MOST_STAGES:
        raise ModelError(f"this cascade has {len(chain)} models already; adapt from the first of them", name)
    annotators = (each._annotator for each in fitting)
    start = next((each for each in annotators if task.can_continue(unfolded(each), trainer.settings)), None)
    if method == "continue" and start is None:
        raise UsageError(
            f"the weights of {name} cannot be trained further for {task.name}; use auto or cascade"
        )
    folding = next((each.folding for each in chain if isinstance(each, Folded)), None)
    known: dict[str, Any] = {key: guide._info[key] for key in ("task", "encoder") if key in guide._info}
    return OpenedSourceModel(SourceModel(name, guide._annotator, start), folding, {"name": name, **known})


def _guides(source: TaskSpec, target: TaskSpec) -> bool:
    """Whether a model of one task can guide another: its own, or one that cuts words and adds to them."""
    cut = source.can("segment") and target.can("segment")
    return source.name == target.name or (cut and set(source.writes) >= set(target.writes))


def adapt(
    task: str,
    *,
    source: CorpusLike | Sequence[CorpusLike] | None = None,
    target: CorpusLike,
    dev: CorpusLike | None = None,
    method: str = "auto",
    predict_self: str | None = None,
    rounds: int | None = None,
    parallel: CorpusLike | Sequence[CorpusLike] | None = None,
    work_dir: PathLike | None = None,
    features: str = "rich",
    lexicon: DictionaryLike | None = None,
    epochs: int | None = None,
    seed: int = 1,
    tag_column: str | None = None,
    source_tag_column: str | None = None,
    options: Mapping[str, str | int] | None = None,
    jobs: int | None = None,
    progress: bool = False,
    target_weight: float | None = None,
    encoder: PathLike | None = None,
    distil: bool = False,
    unlabelled: CorpusLike | Sequence[CorpusLike] | None = None,
    source_model: PathLike | Model | None = None,
    fold_traditional: bool = False,
) -> AdaptResult:
    """Train a model in the guideline of `target` that also learns from `source`, one corpus or several.

    `parallel` holds target sentences in the source guideline, one corpus for each source.
    `source_model`, in place of `source`, is a model, its path, or "bundled".
    docs/guides/adaptation.md describes the methods.

    Examples
    --------
    >>> fine = [["副", "总统", "来", "了"], ["副", "校长", "走", "了"], ["总统", "走", "了"]] * 5
    >>> coarse = [["副总统", "来", "了"], ["校长", "走", "了"], ["副总统", "走", "了"]] * 5
    >>> result = adapt("seg", source=fine, target=coarse, method="transform")
    >>> result.converted[0].words
    ['副总统', '来', '了']
    """
    check_method(method, predict_self, rounds, target_weight)
    check_source(source is not None, source_model is not None, method, parallel is not None)
    check_encoder(task, encoder, distil, unlabelled if source_model is None else None)
    trainer = make_trainer(task, features, lexicon, epochs, seed, options, jobs, progress, work_dir)
    trainer = with_folding(trainer, fold_traditional)
    if source_model is not None:
        check_source_model(method, unlabelled is not None, predict_self, rounds)
        opened = open_source_model(source_model, trainer, method)
        trainer = replace(trainer, folding=opened.folding or trainer.folding)
        target_corpus, text = as_corpus(target, tag_column), bare_text(unlabelled)
        goal, weight = (
            make_target(trainer, [target_corpus], dev, encoder),
            target_weight and float(target_weight),
        )
        run: Adaptation = ModelAdaptation(goal, opened.model, text, weight)
        outcome = run.run(method, predict_self, rounds)
        info = _describe(run, target_corpus, outcome) | opened.describe(outcome.annotator)
        result = AdaptResult(run, outcome, [], [], info, {})
        return _distilled(result, goal, [], text, weight) if distil else result
    assert source is not None
    source_column = source_tag_column or tag_column
    corpora, target_corpus = as_corpora(source, source_column), as_corpus(target, tag_column)
    pairs = None if parallel is None else as_corpora(parallel, source_column or corpora[0].tag_column)
    if pairs is not None and (len(pairs) != len(corpora) or method in ("merge", "self-train")):
        raise UsageError("give one parallel corpus for each source, and a method that uses guides")
    text = bare_text(unlabelled)
    goal = make_target(trainer, [target_corpus], dev, encoder)
    by_steps = _converts_by_steps(trainer, method, predict_self, rounds) and (
        trainer.task.spec.can("parse") or _are_alike([target_corpus, *corpora])
    )
    migrations: dict[int, _SourceMigration] = {}
    for n, each in enumerate(corpora):
        brackets = "heads" in trainer.task.spec.writes and bool(each) and all(map(lacks_heads, each))
        if brackets and method in ("merge", "self-train"):
            raise UsageError(f"{method} cannot use a source of brackets; use transform")
        if not brackets:
            check_corpus(trainer.task, each)
        if brackets or by_steps:
            convert = partial(
                migrate,
                each,
                parallel=pairs[n] if pairs else None,
                keep=_kept_layers(trainer.task.spec),
                work_dir=work_dir,
                seed=seed,
                jobs=jobs,
                progress=progress,
                encoder=encoder,
            )
            if pairs and not brackets:
                _check_overlap(goal, pairs[n])
            migrations[n] = _SourceMigration(each, target_corpus, goal.sentences, convert)
    sources, given = [], corpora
    corpora = [migrations[n].for_training if n in migrations else each for n, each in enumerate(given)]
    for n, each in enumerate(corpora):
        name = each.path or f"source {n + 1}"
        warn_of_overlap(goal.dev, each, name)
        same_column = each.tag_column == target_corpus.tag_column
        rewritten = () if same_column else each.with_tag_column(target_corpus.tag_column).sentences
        # A migrated corpus is in the target's guideline, so the target is its own parallel text.
        twins = (
            [*goal.sentences, *goal.dev] if n in migrations else _parallel(goal, pairs[n]) if pairs else ()
        )
        sources.append(SourceCorpus(name, each.sentences, twins, rewritten))
    layers = (*trainer.task.spec.reads, *trainer.task.spec.writes)
    detectors = [GuidelineDetector.learn(each.sentences, goal.sentences, layers) for each in given]
    for detector, origin in zip(detectors, sources, strict=True):
        if dev is not None and detector.favours_source(goal.dev):
            notice(
                f"the dev sentences fit the guideline of {origin.name} better than the target's, so the "
                "choices and scores on dev will mislead; give dev sentences in the target guideline"
            )
    goal.trainer.encode([sentence for each in (goal.sentences, goal.dev, *corpora) for sentence in each])
    weight = target_weight and float(target_weight)
    run = Adaptation(goal, sources, weight)
    outcome = run.run_converted(method) if by_steps else run.run(method, predict_self, rounds)
    info = _describe(run, target_corpus, outcome) | {"sources": list(map(provenance, given))}
    result = AdaptResult(run, outcome, corpora, detectors, info, migrations)
    if distil:
        converted: list[Sentences] = [each.sentences for each in result._trained_on]
        converted = converted or [goal.trainer.relabel(outcome.annotator, each.sentences) for each in corpora]
        return _distilled(result, goal, converted, text, weight)
    return result


def _converts_by_steps(trainer: Trainer, method: str, predict_self: str | None, rounds: int | None) -> bool:
    """Whether sources go through the conversion pipeline, which converts every layer.

    Asking for the papers' features, rounds, predict-self or further methods asks for the task's own transfer
    model instead. Folding needs that too.
    """
    task, converts = trainer.task, method in ("auto", "transform")
    if not task.guidable:
        if method in ("cascade", "iterate") or predict_self not in (None, "off") or rounds not in (None, 1):
            raise UsageError(
                f"task {task.name} has no transfer model for cascades, rounds or predict-self; use the "
                "method auto, transform, merge or self-train without them"
            )
        return converts
    as_published = trainer.settings.features == "paper" or predict_self is not None or rounds is not None
    return task.spec.migrates_source and converts and not as_published and trainer.folding is None


def _are_alike(corpora: Sequence[Corpus]) -> bool:
    """A migration writes the target's format and columns, but retagging must leave the source its own."""
    return all((each.format, each.tag_column) == (corpora[0].format, "upos") for each in corpora)


def _kept_layers(spec: TaskSpec) -> list[str]:
    """A treebank is converted whole, and any other corpus in the layers that the task reads or writes."""
    return [] if spec.can("parse") else [name for name in LAYER_NAMES if name not in spec.reads + spec.writes]


class _SourceMigration:
    """A source corpus converted as `migrate` does it, with the target as the revised sentences."""

    def __init__(
        self, source: Corpus, target: Corpus, training: Sentences, convert: Callable[..., MigrationResult]
    ) -> None:
        self.source, self._target, self._convert = source, target, convert
        logging.getLogger("annoadapt").info(
            "converting %s as `migrate` does, with the target as its revised sentences",
            source.path or "the source",
        )
        # Dev must not teach the conversion, or the model's score there would be too high.
        self._without_dev = self._migrate(Corpus(training, target.path, target.format))
        self._is_whole = len(training) == len(target)
        self.for_training = self.corpus(self._without_dev)

    @cached_property
    def whole(self) -> MigrationResult:
        """From all of the target, with any sentences that were set aside as dev."""
        return self._without_dev if self._is_whole else self._migrate(self._target)

    def _migrate(self, revised: Corpus) -> MigrationResult:
        logger, thread = logging.getLogger("annoadapt"), threading.get_ident()

        def matters(record: logging.LogRecord) -> bool:
            return record.thread != thread or not _EXPECTED.search(record.getMessage())

        logger.addFilter(matters)
        try:
            return self._convert(revised=revised)
        finally:
            logger.removeFilter(matters)

    def corpus(self, result: MigrationResult) -> Corpus:
        converted = Corpus(result.corpus, self.source.path, result.corpus.format)
        return converted.with_tag_column(self._target.tag_column)


def _describe(run: Adaptation, corpus: Corpus, outcome: Outcome) -> dict[str, Any]:
    own = {"method": outcome.trial.description, "target_only_score": round(run.outcomes[0].trial.score, 4)}
    return describe(run.target, [corpus], outcome.trial.score) | own


def _distilled(
    result: AdaptResult,
    target: TargetCorpus,
    converted: list[Sentences],
    text: Sentences,
    weight: float | None,
) -> AdaptResult:
    teacher = result.model
    student, result.history = train_student(target, teacher._annotator, converted, text, weight)
    result.model = Model(student, as_distilled(teacher._info, result.history))
    return result


class AdaptResult:
    """What `adapt` gives. Converters and converted corpora are worked out when first asked for.

    `model` is the adapted model. `history` has `trials`, `baseline`, `chosen`, `error_reduction`,
    `lambda_curve` and `metric`. A trial has `method`, `score`, `round`, `target_weight`, `predict_self`,
    `reverse_weight` (λ), `epoch_scores` and `description`. A model that reads tags has its `score` with
    predicted ones, and a `gold_tag_score` too. The result cannot be pickled; its members can.
    """

    def __init__(
        self,
        run: Adaptation,
        outcome: Outcome,
        sources: list[Corpus],
        detectors: list[GuidelineDetector],
        info: dict[str, Any],
        migrations: Mapping[int, _SourceMigration],
    ) -> None:
        self.model: Model = Model(outcome.annotator, info)
        self.history: History = run.history(outcome)
        self._trial, _, self._rounds = run.converting(outcome)
        self._pairs = run.pairs
        self._sources, self._detectors = sources, detectors
        self._info, self._migrations = info, migrations

    @property
    def converter(self) -> Converter | None:
        """The first source's converter. None after `merge` and `self-train`, which make none."""
        return self.converters[0] if self.converters else None

    @property
    def converted(self) -> Corpus | None:
        """The first source in the target guideline. None after `merge`."""
        return self.converted_corpora[0] if self.converted_corpora else None

    @cached_property
    def converters(self) -> list[Converter]:
        """One for each source."""
        return [self._converter(number) for number in range(len(self._rounds) or len(self._migrations))]

    def _converter(self, number: int) -> Converter:
        if number in self._migrations:
            return self._migrating_converter(self._migrations[number])
        pair, transfer, source = self._pairs[number], self._rounds[number].transfer, self._sources[number]
        method = "transform" if self._trial.method == "cascade" else self._trial.method
        trial = replace(self._trial, method=method, target_weight=1.0, reverse_weight=transfer.reverse_weight)
        own = {
            "kind": "converter",
            "method": trial.description,
            "dev_score": round(pair.score(transfer), 4),
            "sources": [provenance(source)],
            "source_tag_column": source.tag_column,
        }
        return Converter(with_reverse_model(pair, transfer), self._info | own, self._detectors[number])

    def _migrating_converter(self, migration: _SourceMigration) -> Converter:
        """Its `dev_score` is the migration's own estimate. One from brackets serves no single task."""
        converter, source = copy(migration.whole.converter), migration.source
        if not lacks_heads(source[0]):
            estimate, writes = migration.whole.estimate, get_spec(self._info["task"]).writes
            figures = [
                estimate[FIGURES[name]] for name in writes if name != "words" and FIGURES[name] in estimate
            ]
            own = {
                "kind": "converter",
                "method": "transform",
                "dev_score": figures[0] if figures else None,
                "sources": [provenance(source)],
                "source_tag_column": source.tag_column,
            }
            converter._info = converter._info | self._info | own
        return converter

    @cached_property
    def converted_corpora(self) -> list[Corpus]:
        """One for each source."""
        whole = {n: each.corpus(each.whole) for n, each in self._migrations.items()}
        return [whole.get(n, each) for n, each in enumerate(self._trained_on)]

    @cached_property
    def _trained_on(self) -> list[Corpus]:
        """The converted sources, as they were without any help from dev."""
        if len(self._migrations) == len(self._sources):
            return self._sources
        found = zip(self._pairs, self._rounds, strict=False)
        converted = [each.converted or pair.convert_source(each.transfer) for pair, each in found]
        if self.history.chosen.method == "self-train":
            converted = [pair.annotate_source() for pair in self._pairs]
        return [
            source
            if n in self._migrations
            else Corpus(sentences, format=source.format, tag_column=self._info["tag_column"])
            for n, (sentences, source) in enumerate(zip(converted, self._sources, strict=False))
        ]

    def write_report(self, path: PathLike) -> None:
        """One self-contained HTML page. Needs the `report` extra."""
        from annoadapt.report.page import write_report

        write_report(path, self.history, self._changes())

    def _changes(self) -> list[tuple[str, Sentences, Sentences]]:
        """Each source's name, and its sentences before and after, as far as the two can be compared."""
        found: list[tuple[str, Sentences, Sentences]] = []
        for n, (pair, converted) in enumerate(zip(self._pairs, self._trained_on, strict=False)):
            if n not in self._migrations:
                found.append((pair.source.name, pair.source.sentences, converted))
                continue
            # Brackets have no arcs, and a diff cannot follow a token that was respelled.
            parses, before, after = get_spec(self._info["task"]).can("parse"), [], []
            for old, new in zip(self._migrations[n].source, converted, strict=True):
                same_text = old.characters == new.characters or text_of(old, parses) == text_of(new, parses)
                if same_text and not (parses and lacks_heads(old)):
                    before.append(old)
                    after.append(new)
            if before:
                found.append((pair.source.name, before, after))
        return found


def check_method(
    method: str, predict_self: str | None, rounds: int | None, target_weight: float | None
) -> None:
    check_choice("method", method, ALL_METHODS)
    if predict_self is not None:
        check_choice("predict-self", predict_self, PREDICT_SELF)
        if predict_self != "off" and method not in ("auto", "transform", "iterate"):
            raise UsageError(f"predict-self works on conversions; {method} trains on none, so use transform")
    if rounds is not None and (rounds < 1 or (rounds > 1 and method not in ("auto", "iterate"))):
        raise UsageError("rounds must be at least 1, and only the methods iterate and auto run several")
    if target_weight is not None:
        if not (isinstance(target_weight, Real) and 0.1 <= target_weight <= 100):
            raise UsageError(f"the target's weight must be a number from 0.1 to 100, not {target_weight!r}")
        if method == "cascade":
            raise UsageError("a cascade has no model for the target's weight to act on; use transform")


def _parallel(target: TargetCorpus, corpus: Corpus) -> Sentences:
    _check_overlap(target, corpus)
    return corpus.sentences


def _check_overlap(target: TargetCorpus, corpus: Corpus) -> None:
    task = target.trainer.task
    check_corpus(task, corpus)
    texts = set(map(task.text, corpus))
    found = sum(task.text(sentence) in texts for sentence in target.sentences)
    if not found:
        raise DataError(
            "none of these sentences is in the target corpus; a parallel corpus holds target sentences, "
            "annotated in the source guideline",
            corpus.path,
        )
    logging.getLogger("annoadapt").info(
        "the parallel corpus has %d of %d target sentences", found, len(target.sentences)
    )
