"""String transformations that are induced from examples.

`Edits` are edit scripts (Chrupała, 2006), which make a lemma or a tag of a form or an old value. `Rewrites`
respell a word or split it into parts that need not spell it: `du` to `de le`, `a_b` to `a b`.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from annoadapt.corpus.spelling import shared_start

Bases = tuple[str, ...]  # the strings that an edit may start from; an empty one is missing

_LONGEST_AFFIX = 8
_RECASTS: dict[str, Callable[[str], str]] = {
    "": str,
    "lower": str.lower,
    "upper": str.upper,
    "capital": str.capitalize,
    "unnumbered": lambda text: text.rstrip("0123456789"),
    "unnumbered lower": lambda text: text.rstrip("0123456789").lower(),
}
EVERYWHERE = -1
# A word's parts are written as one string, with these between them. Fused parts share a multiword token.
APART, FUSED = "\t", "\n"
REWRITE_KINDS = ("word", "anywhere", "end", "start", "case")


class Stem(NamedTuple):
    """An edit's first half: take a base, recast it, then replace `old` by `new`."""

    base: int
    recast: str = ""
    old: str = ""
    new: str = ""
    at: int = 0  # where `old` starts, or EVERYWHERE

    def of(self, bases: Bases) -> str:
        """Empty where the edit does not apply."""
        given = bases[self.base] if self.base < len(bases) else ""
        text = _RECASTS[self.recast](given)
        if not text or (self.recast and text == given):
            return ""
        if self.at == EVERYWHERE:
            return text.replace(self.old, self.new) if self.old in text else ""
        if not text.startswith(self.old, self.at):
            return ""
        return text[: self.at] + self.new + text[self.at + len(self.old) :]


class Edit(NamedTuple):
    """An edit script: a stem, and then a change of its ending."""

    stem: Stem
    cut: str = ""  # from the end
    added: str = ""

    @property
    def size(self) -> int:
        return bool(self.stem.recast) + len(self.stem.old + self.stem.new + self.cut + self.added)


COPY = Edit(Stem(0))


class Edits:
    """An inventory, indexed for finding all that apply. The first edit is always COPY."""

    def __init__(self, edits: Sequence[Edit]) -> None:
        self.edits = list(edits)
        self._endings: dict[Stem, dict[str, list[tuple[str, int]]]] = {}
        for number, (stem, cut, added) in enumerate(self.edits):
            self._endings.setdefault(stem, {}).setdefault(cut, []).append((added, number))
        # With the lengths of the endings that each stem's edits cut.
        self._by_old = [
            (stem.old, (stem, endings, sorted({len(cut) for cut in endings if len(cut) <= _LONGEST_AFFIX})))
            for stem, endings in self._endings.items()
        ]

    @classmethod
    def learn(cls, pairs: Mapping[tuple[Bases, str], str], support: int) -> Edits:
        """Few edits that turn bases into targets. `pairs` gives each such pair's kind.

        An edit is kept if it is the most general explanation for `support` kinds.
        """
        found = [(set(_explanations(*pair)), kind) for pair, kind in pairs.items()]
        reach = Counter(edit for edit, _ in {(edit, kind) for edits, kind in found for edit in edits})
        chosen = {(max(edits, key=lambda e: (reach[e], -e.size, e)), kind) for edits, kind in found if edits}
        uses = Counter(edit for edit, _ in chosen)
        kept = [edit for edit, count in uses.items() if count >= support and edit != COPY]
        return cls([COPY, *sorted(kept, key=lambda edit: (-uses[edit], edit))])

    def results(self, bases: Bases) -> dict[str, list[int]]:
        """Each string that the edits can make, with the numbers of those that make it."""
        made: dict[str, list[int]] = {}
        # Most stems replace something that no base has in any casing, which is quick to see.
        every = "\n".join(recast(base) for base in bases if base for recast in _RECASTS.values())
        for stem, endings, sizes in [each for old, each in self._by_old if old in every]:
            text = stem.of(bases)
            for size in sizes:
                if (end := len(text) - size) <= 0:
                    break
                for added, number in endings.get(text[end:], ()):
                    made.setdefault(text[:end] + added, []).append(number)
        return {text: numbers for text, numbers in made.items() if 0 in numbers or text == text.strip()}

    def rows(self) -> list[list[str | int]]:
        return [[*stem, cut, added] for stem, cut, added in self.edits]

    @classmethod
    def from_rows(cls, rows: Sequence[object]) -> Edits:
        """Raises ValueError unless `rows` gave them."""
        edits = []
        for row in rows:
            if not isinstance(row, list) or list(map(type, row)) != [int, str, str, str, int, str, str]:
                raise ValueError("no valid edits")
            edits.append(Edit(Stem(*row[:5]), *row[5:]))
        if edits[:1] != [COPY] or any(e.stem.base < 0 or e.stem.recast not in _RECASTS for e in edits):
            raise ValueError("no valid edits")
        return cls(edits)


def _explanations(bases: Bases, target: str) -> Iterator[Edit]:
    if bases[0] == target:
        yield COPY
        return
    for base in range(len(bases)):
        for recast in _RECASTS:
            stem = Stem(base, recast)
            text = stem.of(bases)
            if text == target:
                yield Edit(stem)
            elif text and target:
                yield from _replacements(stem, text, target)


def _replacements(stem: Stem, text: str, target: str) -> Iterator[Edit]:
    start = shared_start(text, target)
    cut, added = text[start:], target[start:]
    if start and max(len(cut), len(added)) <= _LONGEST_AFFIX:
        yield Edit(stem, cut, added)
    shared = shared_start(cut[::-1], added[::-1])
    old, new = cut[: len(cut) - shared], added[: len(added) - shared]
    if shared and max(len(old), len(new)) <= _LONGEST_AFFIX and (not start or len(old) == len(new)):
        yield Edit(stem._replace(old=old, new=new, at=start))
    for one, other in {(old, new), (old[:1], new[:1]), (old[:1], "")}:
        if one and text.replace(one, other) == target:
            yield Edit(stem._replace(old=one, new=other, at=EVERYWHERE))
    if not start and not stem.recast:  # a prefix goes, and the ending changes too
        for skipped in range(1, min(4, len(text) - 2)):
            kept = shared_start(text[skipped:], target)
            if kept > 2 and 0 < max(len(text) - skipped, len(target)) - kept <= _LONGEST_AFFIX:
                yield Edit(stem._replace(old=text[:skipped]), text[skipped + kept :], target[kept:])


class Rewrite(NamedTuple):
    """Replaces `old` by `new`, at the place in a word that its kind says."""

    kind: str  # one of REWRITE_KINDS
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


class Rewrites:
    """An inventory, indexed for finding all that change a form."""

    def __init__(self, rules: Sequence[Rewrite]) -> None:
        self.all = sorted(rules)
        self._index: dict[tuple[str, str], list[Rewrite]] = defaultdict(list)
        for rule in self.all:
            self._index[rule.kind, rule.old[:1] if rule.kind == "anywhere" else rule.old].append(rule)
        self._longest = max((len(rule.old) for rule in rules if rule.kind in ("end", "start")), default=0)

    @classmethod
    def learn(cls, pairs: Counter[tuple[str, str]]) -> Rewrites:
        """From the counts of (form, result).

        A pattern needs two different words. One example of a word will do if no other contradicts it.
        """
        forms: dict[Rewrite, set[str]] = defaultdict(set)
        for form, new in pairs:
            if new != form:
                for rule in _rewrites_of(form, new):
                    if rule.apply(form) == new:
                        forms[rule].add(form.lower())
        rules = cls([rule for rule in forms if rule.kind == "word" or len(forms[rule]) > 1])
        right: Counter[Rewrite] = Counter()
        wrong: Counter[Rewrite] = Counter()
        for (form, new), count in pairs.items():
            for rule, result in rules.changing(form):
                (right if result == new else wrong)[rule] += count
        # Corrected typing errors agree by chance, so a rule that is seldom right needs more examples.
        return cls([rule for rule in rules.all if right[rule] ** 2 > wrong[rule]])

    def changing(self, form: str) -> list[tuple[Rewrite, str]]:
        """The rules that change a form, each with its result."""
        sizes = range(1, min(self._longest + 1, len(form)))
        keys = [("word", each) for each in dict.fromkeys((form, form.lower()))] + [("case", "")]
        keys += [("anywhere", each) for each in dict.fromkeys(form)]
        keys += [key for n in sizes for key in (("end", form[-n:]), ("start", form[:n]))]
        results = ((rule, rule.apply(form)) for key in keys for rule in self._index.get(key, ()))
        return [(rule, new) for rule, new in results if new != form and (new.strip() or rule.kind == "word")]


def _rewrites_of(form: str, new: str) -> Iterator[Rewrite]:
    general = Rewrite("word", form.lower(), new.lower())
    yield general if general.apply(form) == new else Rewrite("word", form, new)
    yield Rewrite("case", "", "lower")
    yield Rewrite("case", "", "upper")
    same = shared_start(form, new)
    for start in {min(same, len(form) - 1), same - 1, same - 2}:
        if start > 0:
            yield Rewrite("end", form[start:], new[start:])
    same = shared_start(form[::-1], new[::-1])
    for end in {min(same, len(form) - 1), same - 1}:
        if end > 0:
            yield Rewrite("start", form[:-end], new[:-end])
    for kind, a, b, c, d in SequenceMatcher(None, form[:100], new[:100]).get_opcodes():
        if kind in ("replace", "delete"):
            yield Rewrite("anywhere", form[a:b], new[c:d])
