"""Words that are respelled or split, into parts that spell them or not."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from annoadapt.corpus.sentence import Sentence
from annoadapt.features import legacy
from annoadapt.features.table import GuidedWords, NodeColumns, WordTable, character_kinds
from annoadapt.features.templates import listed
from annoadapt.features.values import hashed
from annoadapt.learning.ranking import NO_RIVAL, Description, Precedents, Ranker, RankerConfig, best_labels
from annoadapt.learning.rewrites import APART, FUSED, REWRITE_KINDS, Rewrite, Rewrites
from annoadapt.storage.state import State

_REWRITE_TEMPLATES = listed("""
    rule; rule m.word; rule m.kinds; rule m.old_tag; rule m.old_xtag; rule m.old_lemma; rule m.old_label
    rule m.old_feats; rule m.word_ending3; rule m.old_tag m.old_label; rule m.old_tag m.old_xtag
    rule m.word m.old_tag; rule m.word m.old_label; rule m.old_tag m.kinds; rule first m.old_tag
    rule previous.old_tag; rule next.old_tag; rule previous.word; rule next.word
    rule old_head.old_tag m.old_label; m.old_tag; m.old_label
""")
# A row of the split model is a place between two characters, with these columns.
_SPLIT_COLUMNS = listed("""
    left; right; l1; l2; l3; r1; r2; r3; lsize; rsize; lkind; rkind; lshape; rshape; old_tag; old_xtag; lknown
    rknown; lend; rstart; lemma_match
""")
_SPLIT_TEMPLATES = listed("""
    old_tag; left right; left right old_tag; left; right; left old_tag; right old_tag; right old_xtag
    left old_xtag; l1; r1; l2; r2; l3; r3; l1 r1; l2 r1; l1 r2; l2 r2; l1 old_tag; r1 old_tag; l1 right
    left r1; lkind rkind; lkind rkind old_tag; lshape rshape; lshape right; left rshape; lsize rsize
    lsize rsize old_tag; lknown rknown; lknown rknown old_tag; lknown rknown lsize rsize; lknown right
    left rknown; lend rstart; lend rstart lkind rkind; lend r1 rsize; lemma_match right
    lemma_match lknown rknown
""")
_REWRITE_CONFIG = RankerConfig(_REWRITE_TEMPLATES, epochs=8, rate=0.4, starred_rate=0.4)
_SPLIT_CONFIG = RankerConfig(_SPLIT_TEMPLATES, epochs=8, rate=0.4, starred_rate=0.4)
_SPLIT_PRECEDENTS = listed("left right; left; right; lkind rkind old_tag")
_CHOICES = ("", APART, FUSED)
_LONGEST = 100  # characters; longer words stay whole
_Kind = tuple[str, ...]  # form, tag, xtag and lemma: all that a split depends on


def old_words(sentences: Sequence[Sentence]) -> WordTable:
    return WordTable(GuidedWords(sentences, sentences), missing="_")


@dataclass(frozen=True)
class Rewriter:
    """Respells a word, or expands it into parts that do not spell it, such as a contraction."""

    rules: Rewrites
    classifier: Ranker  # of a word and a rule: whether the rule gives its new words

    @classmethod
    def learn(cls, words: WordTable, results: Sequence[str], seed: int) -> Rewriter | None:
        """`results` holds each word as it was rewritten, or its own form. None if they show no rule."""
        rules = Rewrites.learn(Counter(zip(words.forms, results, strict=True)))
        if not rules.all:
            return None
        candidates, description = _candidates(rules, words)
        answers = [int(new == results[word]) for word, new in candidates]
        return cls(rules, _REWRITE_CONFIG.fit_classifier(description, answers, 2, seed))

    def apply(self, words: WordTable) -> dict[int, tuple[str, float]]:
        """For the words that a rule fits, by row: the result, which may be the form, and its margin."""
        candidates, description = _candidates(self.rules, words)
        scores = self.classifier.scores(description).tolist()
        options: dict[int, dict[str, float]] = {}
        for (word, new), (against, favour) in zip(candidates, scores, strict=True):
            scored = options.setdefault(word, {words.forms[word]: 0.0})
            scored[new] = max(favour - against, scored.get(new, favour - against))
        chosen = {}
        for word, scored in options.items():
            first, second, *_ = sorted(scored, key=scored.__getitem__, reverse=True)
            chosen[word] = first, scored[first] - scored[second]
        return chosen

    def state(self) -> State:
        fields = {name: [getattr(rule, name) for rule in self.rules.all] for name in Rewrite._fields}
        return State("rewriter", fields, parts={"classifier": self.classifier.state()})

    @classmethod
    def restore(cls, state: State) -> Rewriter:
        kinds, olds, news = map(state.strings, Rewrite._fields)
        if not len(kinds) == len(olds) == len(news) or not set(kinds) <= set(REWRITE_KINDS):
            raise state.damaged("no valid rules")
        rules = Rewrites(list(map(Rewrite, kinds, olds, news)))
        classifier = Ranker.restore(state.part("classifier"), 2, legacy.REWRITES)
        return cls(rules, classifier.checked(_candidates(rules, old_words([]))[1], state))


def _candidates(rules: Rewrites, words: WordTable) -> tuple[list[tuple[int, str]], Description]:
    """Each word's row with the result of each rule that changes it, and their description."""
    changing, columns = cache(rules.changing), NodeColumns(words)
    found = [(word, *each) for word, form in enumerate(words.forms) for each in changing(form)]
    rows = np.array([word for word, _, _ in found], np.intp)
    nodes = np.append(columns.nodes.words, 0)  # the row -1 is no word
    places = {name: nodes[words.place(name)[rows]] for name in ("previous", "next", "old_head")}
    own = {
        "rule": hashed(" ".join(rule) for _, rule, _ in found),
        "first": hashed(map(str, (rows == words.start[rows]).tolist())),
    }
    return [(word, new) for word, _, new in found], Description(columns, {"m": nodes[rows], **places}, own)


@dataclass(frozen=True)
class SplitModel:
    """Cuts a word into parts that spell it: `cannot`, `well-known`, a Chinese compound."""

    vocabulary: frozenset[str]  # the new words, in lower case
    classifier: Ranker
    precedents: Precedents | None = None  # converters of earlier releases have none

    @classmethod
    def learn(cls, words: WordTable, cuts: Sequence[str | None], seed: int) -> SplitModel | None:
        """`cuts` has each form with its cuts marked, or None to pass it over. None if no word is cut."""
        results: dict[_Kind, Counter[str]] = defaultdict(Counter)
        givers: dict[str, set[str]] = defaultdict(set)
        for kind, marked in zip(_kinds(words), cuts, strict=True):
            if marked is not None:
                results[kind][marked] += 1
                for part in marked.lower().replace(FUSED, APART).split(APART):
                    givers[part].add(kind[0].lower())
        if all(counts.keys() == {kind[0]} for kind, counts in results.items()):
            return None
        rows, answers = [], []
        for kind, counts in results.items():
            own = {kind[0].lower()}  # a new word is not known from itself alone, as it will not be later
            found = list(_rows(kind, lambda part: not givers.get(part, own) <= own))  # noqa: B023
            rows += found
            answers += _answers(counts.most_common(1)[0][0])[: len(found)]
        places = Description.of_strings(_SPLIT_COLUMNS, rows)
        classifier = _SPLIT_CONFIG.fit_classifier(places, answers, len(_CHOICES), seed)
        return cls(frozenset(givers), classifier, Precedents.learn(_SPLIT_PRECEDENTS, places, answers))

    def apply(self, words: WordTable) -> list[tuple[str, float]]:
        """Each form with its cuts marked, and the least margin among its places."""
        kinds = _kinds(words)
        rows = {kind: list(_rows(kind, self.vocabulary.__contains__)) for kind in dict.fromkeys(kinds)}
        places = Description.of_strings(_SPLIT_COLUMNS, [row for each in rows.values() for row in each])
        scores = self.classifier.scores(places)
        if self.precedents:
            scores[~self.precedents.allow(places, len(_CHOICES))] = -np.inf
        choices, results = iter(best_labels(scores)), {}
        for kind, own in rows.items():
            chosen = [next(choices) for _ in own]
            marked = "".join(kind[0][n] + _CHOICES[choice] for n, (choice, _) in enumerate(chosen))
            results[kind] = marked + kind[0][len(chosen) :], min((m for _, m in chosen), default=NO_RIVAL)
        return [results[kind] for kind in kinds]

    def state(self) -> State:
        fields = {"vocabulary": sorted(self.vocabulary)}
        parts = {"classifier": self.classifier, "precedents": self.precedents}
        return State("cutter", fields, parts={name: each.state() for name, each in parts.items() if each})

    @classmethod
    def restore(cls, state: State) -> SplitModel:
        classifier = Ranker.restore(state.part("classifier"), len(_CHOICES), legacy.SPLITS)
        places = Description.of_strings(_SPLIT_COLUMNS, [])
        precedents = (
            Precedents.restore(state.parts["precedents"], places) if "precedents" in state.parts else None
        )
        return cls(frozenset(state.strings("vocabulary")), classifier.checked(places, state), precedents)


def _kinds(words: WordTable) -> list[_Kind]:
    return list(zip(*map(words.strings, ("form", "old_tag", "old_xtag", "old_lemma")), strict=True))


def _answers(marked: str) -> list[int]:
    answers: list[int] = []
    for character in marked:
        if character in _CHOICES:
            answers[-1] = _CHOICES.index(character)
        else:
            answers.append(0)
    return answers


def _rows(kind: _Kind, known: Callable[[str], bool]) -> Iterator[tuple[str, ...]]:
    """A row for each place between two characters."""
    form, tag, xpos, lemma = kind
    for place in range(1, len(form) if len(form) <= _LONGEST else 0):
        before, after = form[:place], form[place:]
        left, right = before.lower(), after.lower()
        # The longest known words that end and start here.
        end = max((n for n in range(1, min(len(left), 6) + 1) if known(left[-n:])), default=0)
        start = max((n for n in range(1, min(len(right), 6) + 1) if known(right[:n])), default=0)
        yield (
            *(left, right, left[-1:], left[-2:], left[-3:], right[:1], right[:2], right[:3]),
            *(
                str(min(len(left), 5)),
                str(min(len(right), 5)),
                character_kinds(before[-1]),
                character_kinds(after[0]),
            ),
            *(
                character_kinds(before),
                character_kinds(after),
                tag,
                xpos,
                str(known(left)),
                str(known(right)),
            ),
            *(str(end), str(start), f"{lemma.lower() == left} {lemma.lower() == right} {lemma == form}"),
        )
