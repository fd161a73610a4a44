"""What one revised sentence teaches: its changes of tokens as rewrites, cuts and actions on gaps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from annoadapt.conversion.step import Draft
from annoadapt.conversion.tokens.joins import FUSE, JOIN, PART, SWAP, SWAP_AND_FUSE, GapSequence
from annoadapt.conversion.tokens.linking import Link, link_words, sources_of
from annoadapt.conversion.tokens.pieces import Piece, words_of
from annoadapt.conversion.tokens.splits import APART, FUSED
from annoadapt.corpus.editing import with_words
from annoadapt.corpus.sentence import Multiword, Sentence

_GLUES = ("", " ", "_", "-")


class TokenEdits(NamedTuple):
    draft: Draft  # the old annotation on the revised words
    line: GapSequence
    rewritten: list[str]  # each old word, or what it was rewritten as
    cut: list[str]  # each old word, with its cuts marked
    actions: dict[int, str]
    spellings: list[tuple[str, str]]  # words, joined by APART, and the one token or word that they make


def lesson_of(old: Sentence, revised: Sentence) -> TokenEdits:
    tokens = revised.multiwords
    a, b = list(old.words), list(revised.words)
    links = link_words(a, b, old.multiwords, tokens)
    was_fused, fused = fused_words(old.multiwords), fused_words(tokens)
    rewritten, cut = a.copy(), a.copy()
    before: dict[int, str] = {}  # actions, by the old word after the gap
    spellings = [(APART.join(b[first:end]).lower(), form) for first, (end, form) in tokens.items()]
    for link in links:
        first = link.old.start
        parts = [(FUSED if n in fused else APART) + b[n] for n in link.new]
        marked = "".join(parts)[1:]
        if link.swapped:
            before[first + 1] = SWAP_AND_FUSE if link.new[1] in fused else SWAP
        elif len(link.old) == 1:
            spelled = "".join(b[n] for n in link.new) == a[first]
            (cut if spelled else rewritten)[first] = marked
        elif link.old and "".join(a[n] for n in link.old) == "".join(b[n] for n in link.new):
            _recut(link, a, marked, cut, before)
        elif link.old and len(link.new) == 1:
            forms = [a[n] for n in link.old]
            glue = next((each for each in _GLUES if each.join(forms) == marked), None)
            before.update(dict.fromkeys(link.old[1:], JOIN + (glue or "")))
            if glue is None:
                spellings.append((APART.join(forms).lower(), marked))
        if link.old and link.new and (first in was_fused) != (link.new.start in fused):
            before[first] = PART if first in was_fused else FUSE
    results = [x if x != word else y for word, x, y in zip(a, rewritten, cut, strict=True)]
    line = GapSequence(words_of(old), old, pieces_of(results, old))
    actions = {gap: before[n] for gap in line.gaps() if (n := line.pieces[gap].sources[0]) in before}
    draft = draft_of(old, b, sources_of(links, a, b), tokens)
    return TokenEdits(draft, line, rewritten, cut, actions, spellings)


def draft_of(
    old: Sentence, words: list[str], sources: Sequence[tuple[int, ...]], tokens: Mapping[int, Multiword]
) -> Draft:
    if words == list(old.words):
        return Draft(old, old, {}, old, None, tokens)
    guide = with_words(old, words, sources, tokens)
    return Draft(guide, guide, {}, old, sources, tokens)


def pieces_of(marked: Sequence[str], old: Sentence) -> list[Piece]:
    """The pieces of old words that have their rewrites and cuts marked."""
    was_fused, pieces = fused_words(old.multiwords), []
    for index, text in enumerate(marked):
        inside = index in was_fused or index in old.multiwords
        forms = [
            (form.strip(), inside or n > 0)
            for part in text.split(APART)
            for n, form in enumerate(part.split(FUSED))
            if form.strip()
        ]
        pieces += [
            Piece(form, (index,), fused if n else index in was_fused) for n, (form, fused) in enumerate(forms)
        ]
    return pieces


def fused_words(tokens: Mapping[int, Multiword]) -> set[int]:
    """The words that share a token with the word before them."""
    return {index for first, token in tokens.items() for index in range(first + 1, token.end)}


def _recut(link: Link, old: list[str], marked: str, cut: list[str], before: dict[int, str]) -> None:
    """The same characters with other boundaries: cuts inside the old words, and joins between them."""
    marks: dict[int, str] = {}
    for place, character in enumerate(marked):
        if character in (APART, FUSED):
            marks[place - len(marks)] = character
    starts = accumulate((len(old[index]) for index in link.old), initial=0)
    for index, start in zip(link.old, starts, strict=False):
        cut[index] = "".join((marks.get(start + n, "") if n else "") + c for n, c in enumerate(old[index]))
        if start:
            before[index] = JOIN
