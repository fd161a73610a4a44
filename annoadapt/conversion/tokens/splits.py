"""Words that are respelled or split, into parts that spell them or not."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import NamedTuple

from annoadapt.conversion.tokens.classifier import SURE, Classifier, Row, best
from annoadapt.conversion.tokens.pieces import EDGE, Word, shape
from annoadapt.features.templates import listed
from annoadapt.storage.state import State

# Words that are respelled, or fall into parts that do not spell them: `du` to `de le`, `a_b` to `a b`.


# The new words of an old one are written as one string, with these between them.
APART, FUSED = "\t", "\n"

_KINDS = ("word", "anywhere", "end", "start", "case")
_COLUMNS = listed("""
    rule; lower; shape; tag; xpos; lemma; label; feats; end; ltag; rtag; left; right; htag; first
""")
_TEMPLATES = listed("""
    rule; rule lower; rule shape; rule tag; rule xpos; rule lemma; rule label; rule feats; rule end
    rule tag label; rule tag xpos; rule lower tag; rule lower label; rule tag shape; rule first tag
    rule ltag; rule rtag; rule left; rule right; rule htag label; tag; label
""")


class Rule(NamedTuple):
    kind: str
    old: str
    new: str

    def apply(self, form: str) -> str:
        if self.kind == "anywhere":
            return form.replace(self.old, self.new)
        if self.kind == "end":
            return form.removesuffix(self.old) + self.new
        if self.kind == "start":
            return self.new + form.removeprefix(self.old)
        if self.kind == "case":
            return form.lower() if self.new == "lower" else form[:1].upper() + form[1:]
        if form == self.old:
            return self.new
        return self.new.upper() if form.isupper() and len(form) > 1 else self.new[:1].upper() + self.new[1:]


class Rules:
    def __init__(self, rules: Sequence[Rule]) -> None:
        self.all = sorted(rules)
        self._index: dict[tuple[str, str], list[Rule]] = defaultdict(list)
        for rule in self.all:
            self._index[rule.kind, rule.old[:1] if rule.kind == "anywhere" else rule.old].append(rule)
        self._longest = max((len(rule.old) for rule in rules if rule.kind in ("end", "start")), default=0)

    def changing(self, form: str) -> list[tuple[Rule, str]]:
        """The rules that change a form, each with its result."""
        sizes = range(1, min(self._longest + 1, len(form)))
        keys = [("word", each) for each in dict.fromkeys((form, form.lower()))] + [("case", "")]
        keys += [("anywhere", each) for each in dict.fromkeys(form)]
        keys += [key for n in sizes for key in (("end", form[-n:]), ("start", form[:n]))]
        results = ((rule, rule.apply(form)) for key in keys for rule in self._index.get(key, ()))
        return [(rule, new) for rule, new in results if new != form and (new.strip() or rule.kind == "word")]


@dataclass(frozen=True)
class Rewriter:
    rules: Rules
    classifier: Classifier  # of a word and a rule: whether the rule gives its new words

    @classmethod
    def learn(
        cls, sentences: Sequence[Sequence[Word]], results: Sequence[Sequence[str]], seed: int
    ) -> Rewriter:
        """`results` holds each word as it was rewritten, or its own form."""
        pairs = Counter(
            (word.form, new)
            for words, found in zip(sentences, results, strict=True)
            for word, new in zip(words, found, strict=True)
        )
        rules = _trusted(pairs)
        rows, answers = [], []
        for words, found in zip(sentences, results, strict=True):
            for index, new, row in _candidates(rules, words):
                rows.append(row)
                answers.append(int(new == found[index]))
        return cls(rules, Classifier.learn(_COLUMNS, _TEMPLATES, rows, answers, 2, seed))

    def apply(self, sentences: Sequence[Sequence[Word]]) -> list[dict[int, tuple[str, float]]]:
        """For the words that a rule fits, by index: the result, which may be the form, and its margin."""
        found = [(n, *each) for n, words in enumerate(sentences) for each in _candidates(self.rules, words)]
        scores = self.classifier.scores([row for *_, row in found])
        options: dict[tuple[int, int], dict[str, float]] = {}
        for (n, index, new, _), (against, favour) in zip(found, scores.tolist(), strict=True):
            scored = options.setdefault((n, index), {sentences[n][index].form: 0.0})
            scored[new] = max(favour - against, scored.get(new, favour - against))
        chosen: list[dict[int, tuple[str, float]]] = [{} for _ in sentences]
        for (n, index), scored in options.items():
            first, second, *_ = sorted(scored, key=scored.__getitem__, reverse=True)
            chosen[n][index] = first, scored[first] - scored[second]
        return chosen

    def state(self) -> State:
        fields = {name: [getattr(rule, name) for rule in self.rules.all] for name in Rule._fields}
        return State("rewriter", fields, parts={"classifier": self.classifier.state()})

    @classmethod
    def restore(cls, state: State) -> Rewriter:
        kinds, olds, news = map(state.strings, Rule._fields)
        if not len(kinds) == len(olds) == len(news) or not set(kinds) <= set(_KINDS):
            raise state.damaged("no valid rules")
        rules = Rules(list(map(Rule, kinds, olds, news)))
        return cls(rules, Classifier.restore(state.part("classifier"), _COLUMNS, 2))


def _candidates(rules: Rules, words: Sequence[Word]) -> Iterator[tuple[int, str, Row]]:
    for index, word in enumerate(words if rules.all else ()):
        for rule, new in rules.changing(word.form):
            left, right = (words[n] if 0 <= n < len(words) else EDGE for n in (index - 1, index + 1))
            own = word.lower, shape(word.form), word.tag, word.xpos, word.lemma, word.label, word.feats
            around = (
                left.tag,
                right.tag,
                left.lower,
                right.lower,
                "" if word.head < 0 else words[word.head].tag,
            )
            yield index, new, (" ".join(rule), *own, word.lower[-3:], *around, str(index == 0))


def _trusted(pairs: Counter[tuple[str, str]]) -> Rules:
    """A pattern needs two different words. One example of a word will do if no other contradicts it."""
    forms: dict[Rule, set[str]] = defaultdict(set)
    for form, new in pairs:
        if new != form:
            for rule in _explanations(form, new):
                if rule.apply(form) == new:
                    forms[rule].add(form.lower())
    rules = Rules([rule for rule in forms if rule.kind == "word" or len(forms[rule]) > 1])
    right: Counter[Rule] = Counter()
    wrong: Counter[Rule] = Counter()
    for (form, new), count in pairs.items():
        for rule, result in rules.changing(form):
            (right if result == new else wrong)[rule] += count
    # Corrected typing errors agree by chance, so a rule that is seldom right needs more examples.
    return Rules([rule for rule in rules.all if right[rule] ** 2 > wrong[rule]])


def _shared_start(first: str, second: str) -> int:
    differing = (n for n, (a, b) in enumerate(zip(first, second, strict=False)) if a != b)
    return next(differing, min(len(first), len(second)))


def _explanations(form: str, new: str) -> Iterator[Rule]:
    general = Rule("word", form.lower(), new.lower())
    yield general if general.apply(form) == new else Rule("word", form, new)
    yield Rule("case", "", "lower")
    yield Rule("case", "", "upper")
    same = _shared_start(form, new)
    for start in {min(same, len(form) - 1), same - 1, same - 2}:
        if start > 0:
            yield Rule("end", form[start:], new[start:])
    same = _shared_start(form[::-1], new[::-1])
    for end in {min(same, len(form) - 1), same - 1}:
        if end > 0:
            yield Rule("start", form[:-end], new[:-end])
    for kind, a, b, c, d in SequenceMatcher(None, form[:100], new[:100]).get_opcodes():
        if kind in ("replace", "delete"):
            yield Rule("anywhere", form[a:b], new[c:d])


# Words that are cut into parts that spell them: `cannot`, `well-known`, a Chinese compound.


_CHOICES = ("", APART, FUSED)
_LONGEST = 100  # characters; longer words stay whole
_COLUMNS_CUTS = listed("""
    left; right; l1; l2; l3; r1; r2; r3; lsize; rsize; lkind; rkind; lshape; rshape; tag; xpos
    lknown; rknown; lend; rstart; lemma
""")
_TEMPLATES_CUTS = listed("""
    tag; left right; left right tag; left; right; left tag; right tag; right xpos; left xpos
    l1; r1; l2; r2; l3; r3; l1 r1; l2 r1; l1 r2; l2 r2; l1 tag; r1 tag; l1 right; left r1
    lkind rkind; lkind rkind tag; lshape rshape; lshape right; left rshape; lsize rsize; lsize rsize tag
    lknown rknown; lknown rknown tag; lknown rknown lsize rsize; lknown right; left rknown
    lend rstart; lend rstart lkind rkind; lend r1 rsize; lemma right; lemma lknown rknown
""")
_Kind = tuple[str, str, str, str]  # form, tag, xpos and lemma: all that a cut depends on


@dataclass(frozen=True)
class SplitModel:
    vocabulary: frozenset[str]  # the new words, in lower case
    classifier: Classifier

    @classmethod
    def learn(cls, examples: Sequence[tuple[Word, str]], seed: int) -> SplitModel | None:
        """Each example is a word and its form with the cuts marked. None if no word is cut."""
        results: dict[_Kind, Counter[str]] = defaultdict(Counter)
        givers: dict[str, set[str]] = defaultdict(set)
        for word, marked in examples:
            results[word.form, word.tag, word.xpos, word.lemma][marked] += 1
            for part in marked.lower().replace(FUSED, APART).split(APART):
                givers[part].add(word.lower)
        if all(word.form == marked for word, marked in examples):
            return None
        rows, answers = [], []
        for kind, counts in results.items():
            own = {kind[0].lower()}  # a new word is not known from itself alone, as it will not be later
            found = list(_rows(kind, lambda part: not givers.get(part, own) <= own))  # noqa: B023
            rows += found
            answers += _answers(counts.most_common(1)[0][0])[: len(found)]
        classifier = Classifier.learn(_COLUMNS_CUTS, _TEMPLATES_CUTS, rows, answers, len(_CHOICES), seed)
        return cls(frozenset(givers), classifier)

    def apply(self, words: Sequence[Word]) -> list[tuple[str, float]]:
        """Each form with its cuts marked, and the least margin among its places."""
        kinds = [(word.form, word.tag, word.xpos, word.lemma) for word in words]
        rows = {kind: list(_rows(kind, self.vocabulary.__contains__)) for kind in dict.fromkeys(kinds)}
        choices = iter(best(self.classifier.scores([row for each in rows.values() for row in each])))
        results = {}
        for kind, places in rows.items():
            chosen = [next(choices) for _ in places]
            marked = "".join(kind[0][n] + _CHOICES[choice] for n, (choice, _) in enumerate(chosen))
            results[kind] = marked + kind[0][len(chosen) :], min((lead for _, lead in chosen), default=SURE)
        return [results[kind] for kind in kinds]

    def state(self) -> State:
        fields = {"vocabulary": sorted(self.vocabulary)}
        return State("cutter", fields, parts={"classifier": self.classifier.state()})

    @classmethod
    def restore(cls, state: State) -> SplitModel:
        classifier = Classifier.restore(state.part("classifier"), _COLUMNS_CUTS, len(_CHOICES))
        return cls(frozenset(state.strings("vocabulary")), classifier)


def _answers(marked: str) -> list[int]:
    answers: list[int] = []
    for character in marked:
        if character in _CHOICES:
            answers[-1] = _CHOICES.index(character)
        else:
            answers.append(0)
    return answers


def _rows(kind: _Kind, known: Callable[[str], bool]) -> Iterator[Row]:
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
            *(str(min(len(left), 5)), str(min(len(right), 5)), shape(before[-1]), shape(after[0])),
            *(shape(before), shape(after), tag, xpos, str(known(left)), str(known(right))),
            *(str(end), str(start), f"{lemma.lower() == left} {lemma.lower() == right} {lemma == form}"),
        )
