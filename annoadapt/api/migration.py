"""`migrate`: from an old corpus and some revised sentences to the new corpus."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any

from annoadapt._version import VERSION
from annoadapt.api.converter import Converter
from annoadapt.api.inputs import CorpusLike, PathLike, as_corpora
from annoadapt.api.migration_converter import MigrationConverter, as_old_corpus
from annoadapt.api.training import check_seed, make_cache, make_runtime, open_encoder, provenance
from annoadapt.conversion.plan import layers_named, title
from annoadapt.conversion.rules import ConversionRules
from annoadapt.conversion.training import PipelineTrainer
from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.io.output import atomic_output
from annoadapt.corpus.layouts import CONLL_FORMATS
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.summary import announce
from annoadapt.corpus.writing import holds, plainest_format
from annoadapt.errors import DataError, UsageError
from annoadapt.migration.files import MigratedFiles, is_folder, own_format
from annoadapt.migration.migration import Migration, OldCorpus
from annoadapt.migration.queue import write_queue
from annoadapt.migration.rules import RuleMigration, RuleSummary, check_rule_options, rules_of
from annoadapt.migration.validating import UdValidator, Violation
from annoadapt.tasks.protocol import Settings


def migrate(
    old: CorpusLike,
    *,
    revised: CorpusLike | Sequence[CorpusLike] | None = None,
    parallel: CorpusLike | Sequence[CorpusLike] | None = None,
    keep: str | Iterable[str] = (),
    work_dir: PathLike | None = None,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool = False,
    encoder: PathLike | None = None,
    min_confidence: float | None = None,
    validate: str | None = None,
    rules: PathLike | Sequence[PathLike] = (),
    rules_only: bool = False,
) -> MigrationResult:
    """Convert `old` to the guideline of `revised`: some of its sentences, in one corpus or several.

    `parallel` holds the old versions of revised sentences that `old` lacks. `keep` names layers to leave as
    they are. `min_confidence` is the probability of being right, against the old value, that a change needs.
    `validate` is a language for UD's validator, which gives `new_errors`.
    `rules` are files of Grew rules to obey; with `rules_only` nothing is learned, and `revised` is optional.
    docs/guides/migration.md and rules.md have the rest.

    Examples
    --------
    >>> old = [[animal, "ca", "n't", "fly"] for animal in ("dogs", "cats", "pigs", "cows", "mice")]
    >>> result = migrate(old, revised=[[words[0], "can't", "fly"] for words in old[:4]])
    >>> result.corpus[4].words
    ['mice', "can't", 'fly']
    >>> result.estimate["words"], result.untouched["words"]
    (100.0, 57.14)
    """
    kept = layers_named([keep] if isinstance(keep, str) else keep)
    check_seed(seed)
    if min_confidence is not None and not (isinstance(min_confidence, Real) and 0 <= min_confidence <= 1):
        raise UsageError(f"--min-confidence is a probability from 0 to 1, not {min_confidence!r}")
    runtime = make_runtime(jobs, progress)
    validator = None if validate is None else UdValidator(validate)
    given = ConversionRules.read([rules] if isinstance(rules, str | os.PathLike) else rules, kept, rules_only)
    check_rule_options(given, revised is not None, parallel is not None, encoder is not None)
    source = as_old_corpus(old)
    files = [] if revised is None else as_corpora(revised, "upos", keep_tables=True)
    if isinstance(parallel, str | os.PathLike):
        parallel = as_old_corpus(parallel)
    aside = [] if parallel is None else as_corpora(parallel, "upos", keep_tables=True)
    for name, corpus in ("old", source), *(("revised", each) for each in files):
        if not corpus:
            raise DataError(f"the {name} corpus is empty; a migration needs its sentences", corpus.path)
    for corpus in source, *files, *aside:
        announce(corpus)
    _notice_inside(source, files)
    if validator and (format := new_format(source, files)) not in CONLL_FORMATS:
        raise UsageError(
            f"--validate checks dependency treebanks, but the new corpus is in the format {format}"
        )
    trainer = PipelineTrainer(Settings(seed=int(seed)), runtime, make_cache(work_dir), rules=given)
    if min_confidence is not None:
        trainer = replace(trainer, min_confidence=float(min_confidence))
    if encoder is not None:
        trainer = replace(trainer, encoder=open_encoder(encoder, trainer.cache.folder))
    to_dependencies = "heads" not in kept and any(sentence.heads for each in files for sentence in each)
    prepared = OldCorpus.of(source, [sentence for each in aside for sentence in each], to_dependencies)
    if revised is None:
        migration: Migration = RuleMigration.of(prepared, new_format(source, files), trainer)
    else:
        migration = Migration.fit_in_rounds(prepared, files, new_format(source, files), kept, trainer)
    info = {"seed": int(seed), "sources": [provenance(source)], "corpora": list(map(provenance, files))}
    if trainer.encoder is not None:
        info["encoder"] = trainer.encoder.name
    return MigrationResult(migration, source, info, validator)


def _notice_inside(old: Corpus, revised: Sequence[Corpus]) -> None:
    own = set(map(os.path.realpath, old.files))
    inside = [path for corpus in revised for path in corpus.files if os.path.realpath(path) in own]
    if inside and len(own) > 1:
        notice(
            f"{inside[0]} is one of the old corpus's own files, so its sentences are in the new corpus too; "
            "if it is a copy of some, move it out of that folder"
        )


class MigrationResult:
    """What `migrate` gives.

    `corpus` is the new corpus. `estimate` has the cross-validated percentage for each layer, and `untouched`
    what the old annotation scores. `matched` counts the revised sentences whose old version was found, and
    `broken` lists the positions, from 0, of the sentences whose old tree was broken. `expected_errors` has
    the number of converted words that are probably wrong, by layer and in `any`, and `suspects` the places
    where a revision may be. `fixed` and `broken_words` count the revised words that cross-validation made
    right and made wrong, by layer and in `any`. `rules` has each given or learned rule's `matches`, and its
    `contradictions` with the revised sentences.

    Examples
    --------
    >>> migrate([["a", "b"], ["c", "d"]], revised=[["a", "b"]], parallel=[["a", "b"]]).matched
    1
    """

    def __init__(
        self, migration: Migration, source: Corpus, info: dict[str, Any], validator: UdValidator | None = None
    ) -> None:
        self.corpus: Corpus = Corpus(migration.new, format=migration.conversion.builder.format)
        self.estimate: dict[str, float] = migration.estimate.converted
        self.untouched: dict[str, float] = migration.estimate.untouched
        self.matched: int = sum(each.old is not None for each in migration.revisions)
        self.broken: list[int] = list(migration.faults)
        self.fixed: dict[str, int] = migration.forecast.fixed
        self.broken_words: dict[str, int] = migration.forecast.broken
        self.expected_errors: dict[str, float] = migration.forecast.expected
        self.suspects: list[dict[str, Any]] = [each._asdict() for each in migration.forecast.suspects]
        self._rules = RuleSummary(migration)
        self.rules: list[dict[str, Any]] = [each.fields() for each in self._rules.uses]
        self._migration, self._name, self._info = migration, source.path or "the old corpus", info
        self._source, self._validator = source, validator
        self._described = migration.new  # the version that the validator, the summary and the report see

    @cached_property
    def converter(self) -> Converter:
        """Converts further sentences of the old guideline in the same way. Its `task` is "migration"."""
        own = {"kind": "converter", "task": "migration", "layers": list(self._migration.conversion.layers)}
        info = {**own, **self._info, "estimate": self.estimate, "annoadapt_version": VERSION}
        return MigrationConverter(self._migration.conversion, info)

    def error_chances(self, position: int) -> dict[str, list[float]] | None:
        """For each word of `corpus[position]`, the probability that it is wrong, by layer and in `any`.

        None for a revised sentence, and if there is no estimate.
        """
        chances = self._migration.forecast.chances.get(range(len(self.corpus))[position])
        if chances is None or not self.expected_errors:
            return None
        return {title(layer): each.tolist() for layer, each in chances.items()}

    def learning_curve(self) -> list[dict[str, Any]]:
        """The `estimate` with fewer revised `sentences` and `words`. The first call trains small models."""
        return [stage._asdict() for stage in self._migration.forecast.curve]

    @property
    def new_errors(self) -> list[dict[str, Any]] | None:
        """With `validate`, the errors of UD's validator that the old corpus did not have.

        Each has its sentence's `position`, from 0, and `sent_id`, and the `word`, `test` and `message`. The
        first use runs the validator.
        """
        return None if self._validator is None else [each._asdict() for each in self._violations]

    @cached_property
    def _violations(self) -> list[Violation]:
        return self._validator.new_errors(self._migration.old, self._described) if self._validator else []

    def write(self, path: PathLike) -> None:
        """Write the new corpus as one file or, to a folder or a name that ends in /, as the old files.

        Each of those has its old name, and differs from the old file only in the lines that changed.
        """
        if is_folder(path):
            self._files().write_folder(path)
        else:
            self.corpus.write(path)

    def write_in_place(self) -> None:
        """Write over the old corpus's own files: all that change or, on an error or a kill, none."""
        self._files().write_in_place()

    def _files(self) -> MigratedFiles:
        migration = self._migration
        return MigratedFiles(self._source, self._own, migration.source.places, migration.builder.format)

    @cached_property
    def _own(self) -> list[Sentence]:
        """The new corpus as the old files get it: with no added ids, and all that a revised file dropped."""
        format = own_format(self._source, self._migration.builder.format)
        return self._migration.for_own_files(format) if format else self._migration.new

    def _describe_own_files(self) -> None:
        self._described = self._own

    def write_review(self, path: PathLike) -> None:
        """The converted sentences, the most errors expected per word first. A table for F.tsv.

        Those with `new_errors` come before all others.
        """
        new = self._migration.new
        drafts = {n: draft._replace(sentence=new[n]) for n, draft in self._migration.drafts.items()}
        write_queue(
            path, drafts, self._migration.forecast.chances, self._migration.conversion, self._violations
        )

    def save_rules(self, path: PathLike) -> None:
        """Learn rules that do what this migration did, and write them in Grew's language."""
        text = rules_of(self._migration)
        with atomic_output(path) as stream:
            stream.write(text.encode())

    def write_report(self, path: PathLike) -> None:
        """One self-contained HTML page. Needs the `report` extra."""
        from annoadapt.report.page import write_migration_report

        old, new, forecast = self._migration.old, self._described, self._migration.forecast
        write_migration_report(
            path, self._name, old, new, self.estimate, self.untouched, self._notes(), forecast, self._rules
        )

    def _notes(self) -> list[str]:
        migration = self._migration
        converted, held_out = len(migration.drafts), len(migration.estimate.held_out)
        notes = [f"{converted:,} sentences converted, {len(migration.new) - converted:,} taken as revised"]
        if self.broken:
            notes[0] += f", {len(self.broken):,} flagged as broken"
        if not migration.revised:
            return notes
        if not held_out:
            return [*notes, "no estimate: cross-validation needs at least two revised sentences"]
        notes.append(f"estimated by cross-validation on {held_out:,} revised sentences")
        if migration.guessed:
            against = " against guessed old versions" * (held_out > self.matched)
            notes[-1] += f"{against}, in the first of two rounds; expect better"
        elif held_out < _STEADY:
            notes[-1] += ", which are too few for more than a rough guide"
        return notes


_STEADY = 50


def new_format(old: Corpus, revised: list[Corpus]) -> str:
    """That of the first revised file that holds all their layers. Sentences in memory have none."""
    sentences = [sentence for corpus in revised for sentence in corpus]
    for corpus in *revised, old:
        origin = corpus[0].origin
        format = corpus.format or (origin.format if origin else None)
        if format and all(holds(format, sentence) for sentence in sentences):
            return format
    return plainest_format([*sentences, *old])
