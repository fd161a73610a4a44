"""The learning behind the page: fits a project's migration, makes snapshots of it, and exports it."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from annoadapt.api.migration import MigrationResult, migrate
from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.io.edits import protect
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import UsageError
from annoadapt.migration.migration import Migration
from annoadapt.migration.refit import refit, with_results
from annoadapt.review.error_model.model import ANY
from annoadapt.review.selection import choose
from annoadapt.review_page import snapshot
from annoadapt.review_page.cells import COLUMN_OF, HEAD, LAYER_OF, cell_changes, renumbering
from annoadapt.review_page.decisions import decided
from annoadapt.review_page.kinds import ChangeKind, KindFinder, described
from annoadapt.review_page.packing import pack
from annoadapt.review_page.project import Project
from annoadapt.review_page.verdicts import Verdicts


class QueueConfig(NamedTuple):
    """The order in which sentences are offered, and what is marked in them."""

    selected_words: int = 2_000  # while fewer are revised, `select` picks the next
    few_sentences: int = 30  # but only while there are fewer than these
    overhead: int = 10  # taking up a sentence costs as much as reading so many words
    least_doubt: float = 0.1  # the chance of error from which a word is marked


CONFIG = QueueConfig()


class ProjectFitter:
    """Keeps a migration in step with a project's files, which it only reads."""

    def __init__(self, project: Project, jobs: int | None = None) -> None:
        self.project, self._jobs = project, jobs
        self._migration: Migration | None = None
        self._stamp: dict[str, str] = {}
        self._checked: Mapping[int, Sentence] = {}  # what the migration has learned from
        self._places: dict[int, int] = {}  # from the migration's positions to those in OLD
        self._finder = KindFinder()
        self._kinds: list[ChangeKind] = []
        self._records: list[dict[str, Any]] = []
        self._news: dict[str, Any] | None = None

    def update(self) -> bytes:
        """A snapshot for the files as they are now, by as quick a refit as they allow."""
        project = self.project
        project.refresh()
        stamp, checked = project.stamp(), project.checked.sentences
        own = {place: position for position, place in self._places.items()}
        further = {at: each for at, each in checked.items() if not self._has_learned(at, each)}
        if any(stamp[name] != self._stamp.get(name) for name in ("corpora", "rules")):
            self._take(self._fit_afresh())
        elif further or len(checked) < len(self._checked):
            earlier = self._migration
            if earlier and earlier.revisions and set(self._checked) <= set(checked) <= set(own):
                self._take(refit(earlier, {own[at]: each for at, each in further.items()}, self._revised))
            else:
                self._take(self._fit_afresh())
        self._stamp, self._checked = stamp, checked
        return self._snapshot()

    def export(self, path: str) -> bytes:
        """Write what `migrate` makes of the project's files, after the decisions. Gives its snapshot."""
        project = self.project
        project.refresh()
        if (result := self._fit_afresh()) is None:
            raise UsageError("there is nothing to export yet; accept a sentence or write a rule first")
        self._take(result)
        self._stamp, self._checked = project.stamp(), project.checked.sentences
        migration, verdicts = result._migration, self._verdicts()
        drafts = dict(migration.drafts)
        for position, place in self._places.items():
            if position in drafts and verdicts[place]:
                new = decided(migration.old[position], drafts[position].sentence, verdicts[place])
                drafts[position] = drafts[position]._replace(sentence=new)
        revisions = [
            each._replace(
                exact=each.position is not None and self._places.get(each.position) in self._checked
            )
            for each in migration.revisions
        ]
        final = copy.copy(result)
        final._migration = with_results(replace(migration, revisions=revisions), drafts=drafts)
        final.corpus = Corpus(final._migration.new, format=result.corpus.format)
        protect(path)
        final.write(path)
        return self._snapshot()

    def _has_learned(self, position: int, sentence: Sentence) -> bool:
        known, format = self._checked.get(position), self.project.format
        return known is sentence or (known is not None and pack(known, format) == pack(sentence, format))

    def _revised(self) -> list[Corpus]:
        project = self.project
        checked = [each for _, each in sorted(project.checked.sentences.items())]
        return [*project.given("revised"), *[Corpus(checked, format=project.format)] * bool(checked)]

    def _fit_afresh(self) -> MigrationResult | None:
        project, revised = self.project, self._revised()
        rules = [project.rules.path] if project.rules.data.strip() else []
        if not (revised or rules):
            return None
        return migrate(
            project.old.corpus,
            revised=revised or None,
            parallel=(project.given("parallel") or None) if revised else None,
            keep=project.keep,
            rules=rules,
            rules_only=not revised,
            jobs=self._jobs,
        )

    def _take(self, fitted: MigrationResult | Migration | None) -> None:
        """Describe the new migration, and how it differs from the last."""
        migration = fitted._migration if isinstance(fitted, MigrationResult) else fitted
        records: list[dict[str, Any]] = [{} for _ in self.project.old.sentences]
        if migration is None:
            self._migration, self._places, self._kinds = None, {}, []
            self._records, self._news = records, None
            return
        old, drafts = migration.old, migration.drafts
        places = _places(migration, self.project.old.sentences)
        changes = {at: cell_changes(old[at], draft.sentence) for at, draft in drafts.items() if at in places}
        kinds = self._finder.find(migration, changes)
        for kind in kinds:
            kind.matches = [each._replace(position=places[each.position]) for each in kind.matches]
        for position, place in places.items():
            new = pack(migration.new[position], self.project.format) if self._holds(migration) else None
            records[place] = {"new": new} | (
                _marks(migration, position) if position in drafts else {"given": True}
            )
        for place in set(range(len(records))) - set(places.values()):
            records[place] = {"given": True, "recut": True}
        self._news = self._differences(migration, places)
        self._migration, self._places = migration, places
        self._kinds, self._records = kinds, records

    def _holds(self, migration: Migration) -> bool:
        """Not if rules alone ran on brackets, which the page edits as dependencies."""
        return bool(migration.revisions) or not migration.old[0].brackets

    def _differences(self, migration: Migration, places: Mapping[int, int]) -> dict[str, Any]:
        """From the last migration, or else from OLD, in the sentences that both convert."""
        drafts = self._migration.drafts if self._migration else {}
        before = {place: drafts[at].sentence for at, place in self._places.items() if at in drafts}
        words, kinds = 0, Counter[str]()
        for position, draft in migration.drafts.items():
            was = before.get(places.get(position, -1)) if before else migration.old[position]
            if was is not None:
                changes = cell_changes(was, draft.sentence)
                recut = len(draft.sentence.words) + 1 - len(renumbering(was, draft.sentence))
                words += len({each.word for each in changes}) + recut
                kinds.update("new head" if each.attribute == HEAD else described(each) for each in changes)
                kinds.update(["split or joined"] * recut)
        return {"revised": len(migration.revisions), "words": words, "kinds": kinds.most_common(3)}

    def _verdicts(self) -> Verdicts:
        matches = {kind.name: kind.matches for kind in self._kinds}
        return Verdicts(self.project.decisions.rows, self.project.old, lambda kind: matches.get(kind, ()))

    def _snapshot(self) -> bytes:
        migration, old = self._migration, self.project.old.sentences
        errors = self._expected_errors(migration) if migration and migration.revisions else {}
        order = sorted(errors, key=lambda at: (-errors[at] / (len(old[at].words) + CONFIG.overhead), at))
        first = self._selected(migration)
        rest = (at for at, record in enumerate(self._records) if not record.get("given"))
        order = list(dict.fromkeys([*first, *order, *rest]))
        calibrated = bool(migration and migration.revisions and migration.forecast.expected)
        summary = {
            "stamp": self._stamp,
            "order": order,
            "errors": [round(errors.get(at, 0.0), 4) for at in order] if calibrated else None,
            "learned": sorted(self._checked),
            "given": [at for at, record in enumerate(self._records) if record.get("given")],
            "revised": len(migration.revisions) if migration else 0,
            "news": self._news,
        }
        return snapshot.encode(summary, self._records, self._kinds, migration.pipeline if migration else None)

    def _selected(self, migration: Migration | None) -> list[int]:
        if migration is None or not migration.revisions:
            return choose(self.project.old.sentences, CONFIG.selected_words)
        words = CONFIG.selected_words - sum(len(each.sentence.words) for each in migration.revisions)
        if words <= 0 or len(migration.revisions) >= CONFIG.few_sentences or not migration.drafts:
            return []
        chosen = choose(migration.old, words, migration.drafts, migration.forecast.chances)
        return [self._places[at] for at in chosen if at in self._places]

    def _expected_errors(self, migration: Migration) -> dict[int, float]:
        """Wrong words by sentence of OLD. A layer in which a change was decided no longer counts."""
        verdicts, found = self._verdicts(), {}
        for position in migration.drafts.keys() & self._places.keys():
            chances, place = migration.forecast.chances[position], self._places[position]
            wrong = chances[ANY]
            if verdicts[place]:
                numbers = renumbering(migration.old[position], migration.drafts[position].sentence)
                rest = {layer: each.copy() for layer, each in chances.items() if layer != ANY}
                for _, (word, attribute, _, _) in verdicts[place]:
                    if (layer := LAYER_OF[attribute.partition(".")[0]]) in rest and word in numbers:
                        rest[layer][numbers[word] - 1] = 0
                wrong = np.minimum(wrong, sum(rest.values()))
            found[place] = float(wrong.sum())
        return found


def _places(migration: Migration, old: Sequence[Sentence]) -> dict[int, int]:
    """The position in OLD of each of the migration's sentences, but those that a revision split or merged."""
    uses = Counter(migration.source.places)
    return {
        position: place
        for position, place in enumerate(migration.source.places)
        if uses[place] == 1 and (place + 1 in uses or place + 1 == len(old))
    }


def _marks(migration: Migration, position: int) -> dict[str, Any]:
    """Each doubtful word with its chances of error by column."""
    doubts = []
    if migration.revisions and migration.forecast.expected:
        chances = migration.forecast.chances[position]
        for word in np.flatnonzero(chances[ANY] >= CONFIG.least_doubt).tolist():
            own = {
                COLUMN_OF.get(layer, layer): round(float(each[word]), 2) for layer, each in chances.items()
            }
            doubts.append(
                [word + 1, {name: chance for name, chance in own.items() if chance >= CONFIG.least_doubt / 2}]
            )
    return {"doubts": doubts} if doubts else {}
