"""Keeps a word's old value unless the new one is likelier to be right.

Logistic regression gives each proposed change the probability that its new value is right, given that the
new or the old one is. It reads the margin of the change, and how often the revised sentences change such
words in this way rather than leave them. Its weights start from a prior, and are fitted in cross-validation.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from annoadapt.conversion.changes.constraints import NO_CONSTRAINTS, CorpusConstraints
from annoadapt.conversion.changes.differences import CHANGE_LAYERS, HEADS, LABELS, Differences
from annoadapt.conversion.step import DecisionName, Draft, Scores, ScoreTerm, Step, Suggestion
from annoadapt.corpus.layers import digest
from annoadapt.corpus.sentence import Sentence
from annoadapt.features.counts import KeyedSums
from annoadapt.features.table import GuidedWords, WordTable, values_of
from annoadapt.features.values import Floats, Keys, Mask, Values, joined, string_hash
from annoadapt.learning.ranking import NO_RIVAL
from annoadapt.learning.regression import fit, log_odds, logistic, scores_of
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import Settings


class ChangeConfig(NamedTuple):
    """The settings of `ChangeFilter`, chosen on the dev parts of the benchmark's pairs."""

    min_confidence: float = 0.5  # for any change
    first_confidence: float = 0.7  # for one change at least, if a word is to be touched at all
    smoothing: float = 0.3  # added to the counts of words that change and that stay
    saturation: float = 10.0  # larger margins, and more sentences that show a change, add nothing
    penalty: float = 8.0  # how firmly the weights keep to the prior
    bias_penalty: float = 1.0  # the same for the bias
    # The prior bias is linear in the log-odds that a revised word changes at all.
    bias_base: float = 0.6
    bias_slope: float = 0.55
    round_confidence: float = 0.7  # for a change from what the last round of corrections gave
    violation_cost: float = 4.0  # in log-odds: up to this, a decision gives way to a constraint
    repair_rounds: int = 3
    renamed_share: float = 0.9  # of an old label's unmoved arcs, which show that it has a new name
    renamed_count: int = 3
    # An old value that no revised word has is retired if so many words lost it, or if this share of all words
    # changes. Under a smaller amendment it is more likely just rare.
    retired_count: int = 3
    wholesale_share: float = 0.3


CONFIG = ChangeConfig()
# The features of a change, with their prior weights. "Odds" are log-odds of such a change against none.
PRIOR = {
    "log margin": 1.5,
    "odds of any change of the attribute": 0.2,
    "odds of any change of the old value": 0.1,
    "odds given the old value": 0.0,
    "odds given the tags too": 0.25,
    "odds given the place in the tree too": 0.1,
    "odds given the form too": 0.35,
    "log sentences that show the change": 0.5,
    "no sentence shows it": -2.0,
    "one sentence shows it": -0.5,
    **dict(zip(CHANGE_LAYERS, (0.0, 0.0, 0.0, 0.1, -0.6, 0.3), strict=True)),
}
_IN_SENTENCES = np.uint64(1)  # joined to a kind of change, for the key that counts its sentences
_IN_REVISED = np.uint64(2)  # joined to a value, for the key that counts the revised words with it


@dataclass
class _ChangeBatch:
    drafts: list[Draft]
    differences: Differences


@dataclass(frozen=True, eq=False)
class ChangeFilter(Step[_ChangeBatch]):
    """Holds back doubtful changes of the steps before it, as suggestions. It needs their margins.

    Its scores are each change's log-odds against the old value; `values` are the changes' layers.
    """

    counts: KeyedSums  # how many revised words have a context or a change, and how many of them stay
    weights: Floats  # by PRIOR, and the bias
    renamed: Mapping[str, str]  # labels; an arc that is held back still gets the new name
    wholesale: bool = False  # the guideline is a new one, and no amendment
    constraints: CorpusConstraints = NO_CONSTRAINTS
    min_confidence: float | None = None  # the user's, in place of both thresholds of CONFIG
    earlier: EarlierRound | None = None  # is about one corpus, so it is not saved

    reads = CHANGE_LAYERS

    @classmethod
    def fit(
        cls,
        drafts: Sequence[Draft],
        revised: Sequence[Sentence],
        layers: Sequence[str],
        settings: Settings,
        runtime: Runtime,
    ) -> ChangeFilter:
        """Counts what the revised sentences do to their guides. The weights are the prior's."""
        found = Differences(GuidedWords.of(drafts)._replace(sentences=revised))
        keys: list[Keys] = []
        stays: list[Values] = []
        for each, contexts in zip(found.attributes, _contexts(found), strict=True):
            keys.append(joined(each.value, np.asarray(_IN_REVISED)))
            stays.append(np.zeros(len(each.value)))
            for context in each.name, *contexts:
                keys += context[each.known], joined(context, each.new)[each.changed]
                stays += ~each.changed[each.known], np.zeros(each.changed.sum())
        in_sentence = joined(found.kind, found.table.sentence[found.word])
        shown = found.kind[np.unique(in_sentence, return_index=True)[1]]
        keys += [joined(shown, np.asarray(_IN_SENTENCES)), np.zeros(1, np.uint64)]  # never none
        stays += [np.zeros(len(shown) + 1)]
        share = (len(np.unique(found.word)) + 1) / (len(found.table.word) + 2)
        bias = CONFIG.bias_base + CONFIG.bias_slope * np.log(share / (1 - share))
        counts = KeyedSums.of(np.concatenate(keys), np.concatenate(stays))
        return cls(
            counts, np.array([*PRIOR.values(), bias]), _renamed(found.table), share > CONFIG.wholesale_share
        )

    def examples(self, drafts: Sequence[Draft], revised: Sequence[Sentence]) -> tuple[Floats, Floats]:
        """The features of the changes in held-out drafts, with 1 where the new value is right, 0 the old."""
        pairs = zip(drafts, revised, strict=True)
        usable = [(draft, right) for draft, right in pairs if list(draft.sentence.words) == list(right.words)]
        if not usable:
            return np.zeros((0, len(PRIOR))), np.zeros(0)
        drafts, revised = zip(*usable, strict=True)
        words = GuidedWords.of(drafts)
        found = Differences(words)
        new_right, old_right = (
            _same(found, GuidedWords(revised, side)) for side in (words.sentences, found.table.guides)
        )
        telling = new_right != old_right
        return self._features(drafts, found)[telling], new_right[telling].astype(np.float64)

    def calibrated(self, examples: Sequence[tuple[Floats, Floats]]) -> ChangeFilter:
        if not sum(len(outcomes) for _, outcomes in examples):
            return self
        features, outcomes = map(np.concatenate, zip(*examples, strict=True))
        bias = (self.weights[-1], CONFIG.bias_penalty)
        return replace(self, weights=fit(features, outcomes, self.weights[:-1], CONFIG.penalty, bias))

    @property
    def decisions(self) -> Sequence[DecisionName]:
        return [("changes", "")]

    def start(self, drafts: Sequence[Draft], terms: Sequence[ScoreTerm], judge: bool) -> _ChangeBatch:
        return _ChangeBatch(list(drafts), Differences(GuidedWords.of(drafts)))

    def score(self, batch: _ChangeBatch, decision: DecisionName) -> Scores:
        found = batch.differences
        odds = scores_of(self._features(batch.drafts, found), self.weights)
        odds = np.where(self._is_retired(found), NO_RIVAL, odds)
        return Scores(decision, odds, found.word, found.layer, CHANGE_LAYERS)

    def decode(self, batch: _ChangeBatch, scores: Scores) -> None:
        found = batch.differences
        if not len(found.word):
            return
        group = found.group
        odds = (np.bincount(group, scores.scores) / np.bincount(group))[group]
        lead = odds - _threshold(
            CONFIG.min_confidence if self.min_confidence is None else self.min_confidence
        )
        if self.min_confidence is None:
            touched = np.zeros(len(found.table.word), np.bool_)
            touched[found.word[odds >= _threshold(CONFIG.first_confidence)]] = True
            first = np.bincount(group, touched[found.word])[group] == 0
            lead = np.where(first, odds - _threshold(CONFIG.first_confidence), lead)
        undo = found.keeping_trees(lead < 0, lead)
        if self.min_confidence != 0:
            undo = self._within_constraints(found, undo, lead)
        sentences = found.undone(undo, self._renaming)
        for number, suggestions in _suggestions(found, undo, odds, sentences).items():
            draft = batch.drafts[number]
            margins = {name: list(values) for name, values in draft.margins.items()}
            for each in suggestions:
                if each.layer in margins:  # the old value leads by as much as the change was doubted
                    margins[each.layer][each.word] = max(0.0, -float(log_odds(np.array(each.probability))))
            batch.drafts[number] = draft._replace(
                sentence=sentences[number], margins=margins, suggestions=suggestions
            )

    def finish(self, batch: _ChangeBatch) -> list[Draft]:
        return self.earlier.steadied(batch.drafts) if self.earlier else batch.drafts

    def _is_retired(self, found: Differences) -> Mask:
        """Whether the new guideline lacks each change's old value, which then cannot be right."""
        old = found.of_changes(each.old for each in found.attributes)
        absent = self.counts.look_up(joined(old, np.asarray(_IN_REVISED)))[:, 0] == 0
        lost = self.counts.look_up(old)[:, 0] >= CONFIG.retired_count
        renamed = found.table.column("old_label").array(self._renaming.__contains__, np.bool_)[found.word]
        return np.asarray(absent & (lost | self.wholesale) & ~(renamed & (found.layer >= LABELS)))

    @property
    def _renaming(self) -> Mapping[str, str]:
        """A new name is a change too, and is not sure enough for every user."""
        return self.renamed if (self.min_confidence or 0) <= CONFIG.renamed_share else {}

    def _features(self, drafts: Sequence[Draft], found: Differences) -> Floats:
        """[change, feature], in the order of PRIOR."""

        def odds(changes: Floats, stays: Floats) -> Floats:
            return np.log((changes + CONFIG.smoothing) / (stays + CONFIG.smoothing))

        def of_any_change(keys: Keys) -> Floats:
            words, stays = self.counts.look_up(keys).T
            return odds(words - stays, stays)

        attributes = found.attributes
        contexts = [found.of_changes(own) for own in zip(*_contexts(found), strict=True)]
        new = found.of_changes(each.new for each in attributes)
        shown = self.counts.look_up(joined(found.kind, np.asarray(_IN_SENTENCES)))[:, 0]
        columns = [
            np.log1p(found.margins(drafts).clip(0, CONFIG.saturation)),
            of_any_change(found.of_changes(each.name for each in attributes)),
            of_any_change(contexts[0]),
            *(
                odds(self.counts.look_up(joined(each, new))[:, 0], self.counts.look_up(each)[:, 1])
                for each in contexts
            ),
            np.log1p(np.minimum(shown, CONFIG.saturation)),
            shown == 0,
            shown == 1,
            found.layer[:, None] == np.arange(len(CHANGE_LAYERS)),
        ]
        return np.column_stack(columns)

    def _within_constraints(self, found: Differences, undo: Mask, lead: Floats) -> Mask:
        """Of the close decisions that bear on a violated constraint, the closest gives way."""
        table, group = found.table, found.group
        if not (free := abs(lead) < CONFIG.violation_cost).any():
            return undo
        by_word = defaultdict(list)
        for change in np.flatnonzero(free).tolist():
            by_word[int(found.word[change])].append(change)
        with_all = self.constraints.violations(table)
        for _ in range(CONFIG.repair_rounds):
            now = WordTable(GuidedWords(found.undone(undo, self._renaming))) if undo.any() else table
            flipped: set[int] = set()
            for violation in sorted(with_all if now is table else self.constraints.violations(now)):
                word, layers, other = violation
                own = [each for each in by_word[word] if CHANGE_LAYERS[found.layer[each]] in layers]
                own += [each for each in by_word[other] if found.layer[each] in (LABELS, HEADS)]
                # Making a change that was held back is a remedy only if that was the cause.
                may_change = violation not in with_all and self.min_confidence is None
                own = [each for each in own if free[each] and (may_change or not undo[each])]
                if own and flipped.isdisjoint(group[own]):
                    flipped.add(group[min(own, key=lambda each: abs(lead[each]))])
            if not flipped:
                break
            flip = np.isin(group, list(flipped))
            undo, free = found.keeping_trees(undo ^ flip, lead), free & ~flip
        return undo

    def state(self) -> State:
        fields = {"old": list(self.renamed), "new": list(self.renamed.values()), "wholesale": self.wholesale}
        threshold = {} if self.min_confidence is None else {"min_confidence": self.min_confidence}
        parts = {"counts": self.counts.state(), "constraints": self.constraints.state()}
        return State("change-filter", {**fields, **threshold}, {"weights": self.weights}, parts)

    @classmethod
    def restore(cls, state: State) -> ChangeFilter:
        weights = state.array("weights", np.float64, len(PRIOR) + 1)
        threshold = state.number("min_confidence", float, 0, 1) if "min_confidence" in state.fields else None
        if not (abs(weights) < 1e6).all():
            raise state.damaged("no valid weights")
        return cls(
            KeyedSums.restore(state.part("counts")),
            weights,
            dict(state.pairs("old", "new")),
            state.value("wholesale", bool),
            CorpusConstraints.restore(state.part("constraints")),
            threshold,
        )


@dataclass(frozen=True, eq=False)
class EarlierRound:
    """Keeps a conversion steady from one round of corrections to the next.

    Two trainings differ in many close decisions by chance, for the worse as often as for the better. So a
    second filter weighs each difference from the last round, by what the further sentences correct in that.
    """

    sentences: Mapping[str, Sentence]  # what it gave, by the digest of their guide
    corrections: ChangeFilter

    @classmethod
    def of(
        cls, drafts: Sequence[Draft], checked: Sequence[Draft], revised: Sequence[Sentence]
    ) -> EarlierRound:
        """`checked` has that round's conversion of each further revised sentence, on the same words."""
        guided = [Draft(each.sentence, each.sentence, {}) for each in checked]
        found = ChangeFilter.fit(guided, revised, (), Settings(), Runtime())
        corrections = replace(found, renamed={}, wholesale=False, min_confidence=CONFIG.round_confidence)
        return cls({digest([draft.guide]): draft.sentence for draft in drafts}, corrections)

    def steadied(self, drafts: Sequence[Draft]) -> list[Draft]:
        guided = [
            Draft(each.sentence, self.sentences.get(digest([each.guide]), each.sentence), each.margins)
            for each in drafts
        ]
        return [
            draft._replace(sentence=kept.sentence, margins=kept.margins, suggestions=_pending(draft, kept))
            for draft, kept in zip(drafts, self.corrections.apply(guided), strict=True)
        ]


def _pending(draft: Draft, kept: Draft) -> list[Suggestion]:
    """The suggestions of both filters that the sentence does not follow."""
    both = {each[:3]: each for each in (*draft.suggestions, *kept.suggestions)}.values()
    return sorted(each for each in both if each.value != values_of(kept.sentence, each.layer)[each.word])


def _threshold(probability: float) -> float:
    return float(log_odds(np.array(probability))) if 0 < probability < 1 else (probability - 0.5) * np.inf


def _contexts(found: Differences) -> Iterator[list[Keys]]:
    """By attribute: the old value alone, with the tags, with the place in the tree, and with the form."""
    key = found.table.key
    tags, form = key("old_tag old_xtag"), key("word")
    of_arc, of_column = key("old_tag old_head.old_tag old_direction"), key("old_tag old_xtag old_label")
    for each in found.attributes:
        place = of_arc if each.name[0] == string_hash("arc") else of_column
        yield [each.old, *(joined(each.old, context) for context in (tags, place, form))]


def _same(found: Differences, words: GuidedWords) -> Mask:
    """For each change, whether these two annotations agree in its attribute."""
    other = Differences(words, found.features)
    agree = {int(each.name[0]): each.known & ~each.changed for each in other.attributes}
    return found.of_changes(agree[int(each.name[0])] for each in found.attributes)


def _renamed(table: WordTable) -> dict[str, str]:
    unmoved = np.flatnonzero(table.place("head") == table.place("old_head"))
    pairs = Counter(table.column("old_label").beside(table.column("label")).only(unmoved).items())
    uses = Counter(table.column("old_label").only(unmoved).items())
    return {
        old: new
        for (old, new), count in pairs.items()
        if old and new and old != new and count >= max(CONFIG.renamed_count, CONFIG.renamed_share * uses[old])
    }


def _suggestions(
    found: Differences, undo: Mask, odds: Floats, kept: Sequence[Sentence]
) -> dict[int, list[Suggestion]]:
    """What was held back, by sentence."""
    table, result = found.table, defaultdict(list)
    undone = zip(
        found.word[undo].tolist(), found.layer[undo].tolist(), logistic(odds[undo]).tolist(), strict=True
    )
    for word, layer, probability in sorted(set(undone)):
        number, at = int(table.sentence[word]), word - int(table.start[word])
        for name in ("heads", "labels") if layer == HEADS else (CHANGE_LAYERS[layer],):
            value = values_of(table.words.sentences[number], name)[at]
            if value != values_of(kept[number], name)[at]:
                result[number].append(Suggestion(at, name, value, probability))
    return result
