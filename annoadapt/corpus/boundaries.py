"""Sentence boundaries: old sentences split and merged as the revised ones are, so that each has a partner."""

from __future__ import annotations

import unicodedata
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, pairwise
from operator import attrgetter
from typing import Any, NamedTuple

from annoadapt.corpus.editing import edited, with_words
from annoadapt.corpus.layers import LAYERS, layers_of
from annoadapt.corpus.matching import spelled_tokens
from annoadapt.corpus.sentence import Bracket, Record, Sentence
from annoadapt.corpus.table import TEXT

_SHORTEST = 15  # characters from which a run of sentences is the same text by more than chance
_MOST_TRIED = 50  # old sentences that begin like a revised one

_Fold = Callable[[str], str]


class _Run(NamedTuple):
    """Old sentences in a row, and the revised ones that have the same text with other boundaries."""

    old: range
    texts: list[str]  # of the revised sentences
    fold: _Fold  # under which the text is the same


def with_boundaries_of(
    old: Sequence[Sentence], revised: Sequence[Sentence], *, by_id: bool = False
) -> list[tuple[int, Sentence]]:
    """The old sentences, split and merged as the revised ones are, each after the position it is from.

    With `by_id`, a run of sentences must start with the same id on both sides.
    """
    runs: dict[int, _Run] = {}
    taken: set[int] = set()
    used: set[int] = set()
    for fold in _characters, _letters:
        finder = _RunFinder(old, revised, fold, by_id, taken, used)
        for spelling in attrgetter("characters"), spelled_tokens:
            runs |= {run.old.start: run for run in finder.runs(list(map(spelling, revised)))}
    recut: list[tuple[int, Sentence]] = []
    for position, sentence in enumerate(old):
        if run := runs.get(position):
            recut += ((position, piece) for piece in _pieces([old[n] for n in run.old], run))
        elif position not in taken:
            recut.append((position, sentence))
    return recut


def _characters(text: str) -> str:
    return unicodedata.normalize("NFKD", text).casefold()


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, _characters(text)))


class _RunFinder:
    """Adds the old and the revised sentences of each run that it finds to `taken` and `used`."""

    def __init__(
        self,
        old: Sequence[Sentence],
        revised: Sequence[Sentence],
        fold: _Fold,
        by_id: bool,
        taken: set[int],
        used: set[int],
    ) -> None:
        self.old, self.revised, self.fold, self.by_id = old, revised, fold, by_id
        self.taken, self.used = taken, used
        self.texts = [fold(sentence.characters) for sentence in old]
        self.positions: dict[str, list[int]] = {}
        for position, text in enumerate(self.texts):
            self.positions.setdefault(text, []).append(position)
        self.sorted = sorted(self.positions)

    def runs(self, spelled: list[str]) -> Iterator[_Run]:
        texts = list(map(self.fold, spelled))
        self.used |= {n for n, text in enumerate(texts) if self._named(n, self.positions.get(text, ()))}
        strays = {text: n for n, text in enumerate(texts) if text not in self.positions}
        for first in range(len(texts)) if strays else ():
            for start in self._starts(first, texts[first]):
                end, parts = self._follow(start, first, texts, strays)
                long = not self.by_id and sum(len(texts[n]) for n in parts) >= _SHORTEST
                if any(texts[n] in strays for n in parts) and (long or self._named(first, [start])):
                    self.taken.update(range(start, end))
                    self.used.update(parts)
                    yield _Run(range(start, end), [spelled[n] for n in parts], self.fold)
                    break

    def _named(self, number: int, positions: Sequence[int]) -> list[int]:
        sent_id = self.revised[number].sent_id
        return [position for position in positions if sent_id and self.old[position].sent_id == sent_id]

    def _starts(self, number: int, text: str) -> list[int]:
        """Old sentences that begin with the text or that it begins with, the one with its id first."""
        if number in self.used or not text:
            return []
        after = bisect_left(self.sorted, text)
        longer = (each for each in self.sorted[after : after + _MOST_TRIED] if each.startswith(text))
        shorter = (text[:end] for end in range(1, len(text)))
        found = [n for each in chain(longer, shorter) if each != text for n in self.positions.get(each, ())]
        return self._named(number, found) + found

    def _follow(
        self, start: int, first: int, texts: list[str], strays: dict[str, int]
    ) -> tuple[int, list[int]]:
        """Extend the shorter side until both end together. No revised sentences if the texts part."""
        end, parts = start + 1, [first]
        ours, theirs = self.texts[start], texts[first]
        while ours != theirs:
            if ours.startswith(theirs):
                rest, following = ours[len(theirs) :], parts[-1] + 1
                fits = following < len(texts) and rest[:1] and rest.startswith(texts[following][: len(rest)])
                part = following if fits else strays.get(rest)
                if part is None or part in self.used or part in parts:
                    return start, []
                parts.append(part)
                theirs += texts[part]
            elif (
                theirs.startswith(ours)
                and end < len(self.old)
                and _file(self.old[end]) == _file(self.old[start])
            ):
                ours += self.texts[end]
                end += 1
            else:
                return start, []
        return (end, parts) if self.taken.isdisjoint(range(start, end)) else (start, [])


def _file(sentence: Sentence) -> str | None:
    return sentence.origin.path if sentence.origin else None


def _pieces(sentences: Sequence[Sentence], run: _Run) -> Iterator[Sentence]:
    whole = _merged(sentences)
    words = ["".join(word.split()) for word in whole.words]
    starts = list(accumulate(map(len, words), initial=0))
    cuts = [0, *_cuts("".join(words), run), starts[-1]]
    for start, end in pairwise(cuts):
        inside = [n for n, (a, b) in enumerate(pairwise(starts)) if a < end and b > start]
        forms = [words[n][max(start - starts[n], 0) : end - starts[n]] for n in inside]
        forms = [whole.words[n] if form == words[n] else form for n, form in zip(inside, forms, strict=True)]
        if not inside:
            continue
        multiwords = {
            first - inside[0]: token._replace(end=token.end - inside[0])
            for first, token in whole.multiwords.items()
            if inside[0] <= first and token.end <= inside[-1] + 1
        }
        piece = with_words(whole, forms, [(n,) for n in inside], multiwords)
        if start and piece.comments:  # those such as `# newdoc` are for the first alone
            piece = edited(piece, comments=list(filter(TEXT.match, piece.comments)))
        yield _between(piece, sentences[0] if not start else None, sentences[-1] if end == cuts[-1] else None)


def _cuts(text: str, run: _Run) -> Iterator[int]:
    """Where each revised sentence but the last ends in the old text."""
    counts = list(accumulate((len(run.fold(character)) for character in text), initial=0))
    for own, total in zip(
        run.texts[:-1], accumulate(len(run.fold(each)) for each in run.texts), strict=False
    ):
        earliest, latest = bisect_left(counts, total), bisect_left(counts, total + 1) - 1
        trailing = next((n for n, character in enumerate(reversed(own)) if run.fold(character)), len(own))
        yield max(earliest, min(earliest + trailing, latest))  # punctuation that ends it goes with it


def _merged(sentences: Sequence[Sentence]) -> Sentence:
    """One sentence with the words, and the layers that all have. Each keeps its root."""
    if len(sentences) == 1:
        return sentences[0]
    own = list(
        zip(map(layers_of, sentences), accumulate((len(s.words) for s in sentences), initial=0), strict=False)
    )
    layers: dict[str, Any] = {}
    for name, kind, *_ in LAYERS:
        if all(name in found for found, _ in own):
            layers[name] = [_shifted(item, kind, shift) for found, shift in own for item in found[name]]
    return Sentence([word for each in sentences for word in each.words], origin=sentences[0].origin, **layers)


def _shifted(item: Any, kind: str, shift: int) -> Any:
    if kind == "spans":
        return Bracket(item.label, item.start + shift, item.end + shift)
    return item + shift if kind == "heads" and item else item


def _between(piece: Sentence, first: Sentence | None, last: Sentence | None) -> Sentence:
    """With the markup that came before the first sentence, and after the last."""
    origin = piece.origin
    if origin is None or not isinstance(origin.record, Record):
        return piece
    after = getattr(last and last.origin and last.origin.record, "after", "")
    record = origin.record._replace(before=origin.record.before if first else "", after=after)
    return replace(piece, origin=replace(origin, record=record))
