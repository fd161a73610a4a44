"""The kinds of change in a migration, each with its matches, so that a person can settle many at once.

A kind is a rule, a change that the models make, one that they held back, or one that a revised word shows
and that words like it did not get.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby
from typing import NamedTuple

from annoadapt.conversion.step import Draft
from annoadapt.conversion.training import Pair
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.spelling import shared_start
from annoadapt.corpus.table import EMPTY
from annoadapt.migration.migration import Migration
from annoadapt.review_page.cells import (
    COLUMN_OF,
    DEPREL,
    ENTITY,
    HEAD,
    LAYER_OF,
    CellChange,
    cell,
    cell_changes,
    renumbering,
    with_cells,
)
from annoadapt.review_page.rule_matches import RuleMatches, rule_for, whole_pairs

YOURS, LEARNED, MADE, HELD_BACK, SIMILAR = "yours", "learned", "made", "held back", "similar"


class KindConfig(NamedTuple):
    """What is offered although the models do not make it."""

    least_probability: float = 0.1  # of a change that was held back
    least_precision: float = 0.5  # of a revised word's change, among the revised words like it
    doubted_words: float = 2.0  # added to those, since the models have passed the change over
    doubted_more: float = 0.1  # the same for each match, since a frequent context would have shown it sooner


CONFIG = KindConfig()


class ChangeMatch(NamedTuple):
    """One place where a kind applies. Its changes stand or fall together."""

    position: int
    word: int  # the first that it changes, from 1; 0 if that is not known
    changes: Sequence[CellChange]
    made: bool = True  # the conversion has it
    probability: float | None = None  # that it is right

    @property
    def doubt(self) -> float:
        """The probability that the conversion is wrong here."""
        if self.probability is None:
            return 0.0
        return 1 - self.probability if self.made else self.probability


@dataclass
class ChangeKind:
    """`right` of `judged` matches in the revised sentences agree with them."""

    origin: str
    title: str
    rule: str = ""  # in Grew's language, to start from
    right: int = 0
    judged: int = 0
    matches: list[ChangeMatch] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"{self.origin}: {self.title}"


class KindFinder:
    """Finds the kinds of one migration after another, and keeps what does not change between them."""

    def __init__(self) -> None:
        self.rules = RuleMatches()
        self._judged: tuple[object, Counter[tuple[str, str, bool]]] = None, Counter()

    def find(self, migration: Migration, changes: Mapping[int, Sequence[CellChange]]) -> list[ChangeKind]:
        """`changes` has those of each converted sentence, by position."""
        kinds: dict[tuple[str, str], ChangeKind] = {}
        taken: dict[int, set[CellChange]] = defaultdict(set)
        for kind in self._of_rules(migration, changes):
            kinds[kind.origin, kind.title] = kind
            for match in kind.matches:
                taken[match.position].update(match.changes)
        for kind in _like_revised(migration, changes, taken):
            kinds[kind.origin, kind.title] = kind
        judged = self._held_out(migration)
        for position in changes:
            old, draft = migration.old[position], migration.drafts[position]
            for origin, own, probability in _model_changes(old, draft, changes[position]):
                if taken[position].issuperset(own):
                    continue
                key = origin, _title(old, own)
                if key not in kinds:
                    right, wrong = judged[(*key, True)], judged[(*key, False)]
                    rule = rule_for(own, {"upos": cell(old, own[0].word, "upos")})
                    kinds[key] = ChangeKind(*key, rule, right, right + wrong)
                if origin == MADE:
                    probability = _probability(migration, position, own)
                kinds[key].matches.append(
                    ChangeMatch(position, own[0].word, own, origin == MADE, probability)
                )
        return [kind for kind in kinds.values() if kind.matches or kind.origin == YOURS]

    def _of_rules(
        self, migration: Migration, changes: Mapping[int, Sequence[CellChange]]
    ) -> Iterator[ChangeKind]:
        for rule in self.rules.of(migration):
            kind = ChangeKind(YOURS if rule.given else LEARNED, rule.name, rule.text, rule.right, rule.judged)
            precision = (rule.right + 1) / (rule.judged + 2)
            for position, word, own in rule.places:
                if position not in changes:
                    continue
                if rule.given:
                    kind.matches.append(ChangeMatch(position, word, own))
                elif _is_compatible(migration, position, own, changes[position]):
                    made = all(each in changes[position] for each in own)
                    chance = _probability(migration, position, own) if made else precision / 2
                    kind.matches.append(ChangeMatch(position, word, own, made, chance))
            yield kind

    def _held_out(self, migration: Migration) -> Counter[tuple[str, str, bool]]:
        """How often each kind of the models was right and wrong in cross-validation."""
        held_out = migration.estimate.held_out
        if self._judged[0] is not held_out:
            self._judged = held_out, Counter()
            for draft, revised in held_out:
                old = draft.old or draft.guide
                right = set(cell_changes(old, revised))
                for origin, own, _ in _model_changes(old, draft, cell_changes(old, draft.sentence)):
                    self._judged[1][origin, _title(old, own), right.issuperset(own)] += 1
        return self._judged[1]


def units(changes: Sequence[CellChange]) -> Iterator[list[CellChange]]:
    """Each change alone, but a head with its label, and the changed tags of one entity together."""
    entity: list[CellChange] = []
    for _, group in groupby(changes, key=lambda each: each.word):
        own = list(group)
        if arc := [each for each in own if each.attribute in (HEAD, DEPREL)]:
            yield arc
        for each in own:
            if each.attribute == ENTITY:
                goes_on = entity and entity[-1].word == each.word - 1 and "I-" in (each.old[:2], each.new[:2])
                if entity and not goes_on:
                    yield entity
                entity = [*entity, each] if goes_on else [each]
            elif each not in arc:
                yield [each]
    if entity:
        yield entity


def _model_changes(
    old: Sentence, draft: Draft, changes: Sequence[CellChange]
) -> Iterator[tuple[str, list[CellChange], float | None]]:
    yield from ((MADE, each, None) for each in units(changes))
    groups: dict[float, dict[tuple[int, str], str]] = defaultdict(dict)  # a group shares its probability
    for word, layer, value, probability in draft.suggestions:
        if probability >= CONFIG.least_probability and layer in COLUMN_OF:
            groups[probability][word + 1, COLUMN_OF[layer]] = value
    for probability, cells in groups.items():
        held = [each for each in cell_changes(old, with_cells(draft.sentence, cells)) if each not in changes]
        if any(each.attribute == HEAD for each in held):
            yield HELD_BACK, held, probability
        else:
            yield from ((HELD_BACK, each, probability) for each in units(held))


def _is_compatible(
    migration: Migration, position: int, wanted: Sequence[CellChange], made: Sequence[CellChange]
) -> bool:
    """Not where the models give a third value, or split or move the word."""
    word, draft = wanted[0].word, migration.drafts[position]
    if draft.sources is not None and word not in renumbering(migration.old[position], draft.sentence):
        return False
    attributes = {each.attribute for each in wanted}
    attributes |= {HEAD} if DEPREL in attributes else set()
    return all(each in wanted for each in made if each.word == word and each.attribute in attributes)


def _probability(migration: Migration, position: int, changes: Sequence[CellChange]) -> float | None:
    """By the error model, which judges FEATS as a whole, and MISC not at all."""
    chances, draft = migration.forecast.chances[position], migration.drafts[position]
    layers = [LAYER_OF[each.attribute.partition(".")[0]] for each in changes]
    word: int | None = changes[0].word
    if draft.sources is not None:
        word = renumbering(migration.old[position], draft.sentence).get(changes[0].word)
    if not (migration.forecast.expected and word):
        return None
    return 1 - max(float(chances.get(layer, chances["any"])[word - 1]) for layer in layers)


def _title(old: Sentence, changes: Sequence[CellChange]) -> str:
    first = changes[0]
    if first.attribute == ENTITY:
        sides = [each.old for each in changes], [each.new for each in changes]
        before, after = (" ".join(tag for tag, _ in groupby(side)) for side in sides)
        return f"{before} → {after}"
    tag = cell(old, first.word, "upos")
    where = "" if tag == EMPTY or first.attribute == "upos" else f" on {tag}"
    if first.attribute == HEAD:
        label = cell(old, first.word, DEPREL)
        new = [each.new for each in changes if each[:2] == (first.word, DEPREL)]
        more = ", with other arcs" * (changes[-1].word != first.word)
        return f"new head for {' → '.join([label, *new])}{where}{more}"
    if first.attribute == "lemma" and EMPTY not in (first.old, first.new):
        if first.old.lower() == first.new.lower():
            return f"lemma in {'lower' if first.new.islower() else 'upper'} case{where}"
        if start := shared_start(first.old, first.new):
            return f"lemma …{first.old[start:]} → …{first.new[start:]}{where}"
    elif first.attribute == "lemma":
        return f"lemma {'added' if first.old == EMPTY else 'removed'}{where}"
    return described(first) + where


def described(change: CellChange) -> str:
    name = change.attribute.split(".", 1)[-1]
    if change.old == EMPTY:
        return f"add {name}={change.new}"
    return f"remove {name}={change.old}" if change.new == EMPTY else f"{name} {change.old} → {change.new}"


_Edit = tuple[tuple[str, str, str], ...]  # the changes of one word, with a head as its distance and its form


def _like_revised(
    migration: Migration, changes: Mapping[int, Sequence[CellChange]], taken: dict[int, set[CellChange]]
) -> Iterator[ChangeKind]:
    """What was done to a revised word, for converted words with its form that lack some of that.

    The context is the widest in which enough of the revised words agree. What is found is added to `taken`.
    """
    pairs = whole_pairs(migration)
    edits = [_edits(pair) for pair in pairs]
    revised, converted = (
        _by_form(sentences, {_form(pairs[n].old, word) for n, own in enumerate(edits) for word in own})
        for sentences in (enumerate(pair.old for pair in pairs), ((n, migration.old[n]) for n in changes))
    )

    @cache
    def unchanged(form: str, attribute: str) -> dict[str, list[tuple[int, int]]]:
        """The converted words with this form that still have their old value, by that value."""
        found = defaultdict(list)
        for position, at in converted[form]:
            if not any(each.word == at and each.attribute == attribute for each in changes[position]):
                old = migration.old[position]
                value = cell(old, at, attribute)
                is_arc = attribute == HEAD and value != EMPTY
                found[_way(old, at, int(value)) if is_arc else value].append((position, at))
        return found

    seen: set[Hashable] = set()
    for pair, own in zip(pairs, edits, strict=True):
        for word, edit in own.items():
            form = _form(pair.old, word)
            if (form, edit) in seen:
                continue
            seen.add((form, edit))
            places = {each for name, value, _ in edit for each in unchanged(form, name).get(value, ())}
            lacking = [
                (position, at, wanted)
                for position, at in sorted(places)
                if (wanted := _applied(edit, migration.old[position], at))
                and not all(each in changes[position] or each in taken[position] for each in wanted)
                and _is_compatible(migration, position, wanted, changes[position])
            ]
            for context in _contexts(pair.old, word) if lacking else ():
                alike = [
                    set(edit) <= set(edits[n].get(at, ()))
                    for n, at in revised[form]
                    if context in _contexts(pairs[n].old, at) and _applied(edit, pairs[n].old, at)
                ]
                if sum(alike) <= CONFIG.least_precision * len(alike):
                    continue
                found = [each for each in lacking if context in _contexts(migration.old[each[0]], each[1])]
                chance = sum(alike) / (len(alike) + CONFIG.doubted_words + CONFIG.doubted_more * len(found))
                matches = [ChangeMatch(*each, False, chance) for each in found]
                for each in matches:
                    taken[each.position].update(each.changes)
                if matches:
                    rule = rule_for(matches[0].changes, context)
                    yield ChangeKind(
                        SIMILAR, _edit_title(edit, context), rule, sum(alike), len(alike), matches
                    )
                break


def _form(sentence: Sentence, word: int) -> str:
    return sentence.words[word - 1].lower()


def _by_form(sentences: Iterable[tuple[int, Sentence]], forms: set[str]) -> dict[str, list[tuple[int, int]]]:
    found = defaultdict(list)
    for number, sentence in sentences:
        for word, form in enumerate(map(str.lower, sentence.words), 1):
            if form in forms:
                found[form].append((number, word))
    return found


def _edits(pair: Pair) -> dict[int, _Edit]:
    """By word. Entities and roots are left out, since their changes involve other words too."""
    return {
        word: tuple(
            (name, _way(pair.old, word, int(old)), _way(pair.old, word, int(new)))
            if name == HEAD
            else (name, old, new)
            for _, name, old, new in own
        )
        for word, group in groupby(cell_changes(pair.old, pair.revised), key=lambda each: each.word)
        for own in [list(group)]
        if not any(each.attribute == ENTITY or (each.attribute == HEAD and "0" in each[2:]) for each in own)
    }


def _way(sentence: Sentence, word: int, head: int) -> str:
    return f"{head - word:+} “{_form(sentence, head)}”"


def _applied(edit: _Edit, old: Sentence, word: int) -> list[CellChange] | None:
    """The edit's changes of this word, if it has the same old values."""
    changes = []
    for name, before, after in edit:
        if name == HEAD:
            was, now = (word + int(way.split()[0]) for way in (before, after))
            if was < 1 or not 0 < now <= len(old.words) or _way(old, word, now) != after:
                return None
            before, after = str(was), str(now)
        if cell(old, word, name) != before:
            return None
        changes.append(CellChange(word, name, before, after))
    return changes


def _contexts(old: Sentence, word: int) -> list[dict[str, str]]:
    """From the widest to the narrowest."""
    base = {"form": _form(old, word), "upos": cell(old, word, "upos")}
    labelled = base | {DEPREL: cell(old, word, DEPREL)}
    following = [labelled | {"next": _form(old, word + 1)}] if word < len(old.words) else []
    return [base, labelled, *following]


def _edit_title(edit: _Edit, context: Mapping[str, str]) -> str:
    parts = [
        f"head {new}" if name == HEAD else described(CellChange(0, name, old, new)) for name, old, new in edit
    ]
    known = [context[name] for name in ("upos", DEPREL) if context.get(name, EMPTY) != EMPTY]
    where = f" ({', '.join(known)})" if known else ""
    where += f" before “{context['next']}”" if "next" in context else ""
    return f"“{context['form']}”{where}: {', '.join(parts)}"
