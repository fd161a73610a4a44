"""Retokenisation, the first stage of a conversion: old sentences become drafts that have the new words.

The changes that the revised sentences show are taken apart into rewrites and splits of single words (see
`splits`) and actions on the gaps between words (see `joins`), and a ranker learns each.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

from annoadapt.conversion.step import Draft
from annoadapt.conversion.tokens.joins import (
    FUSE,
    JOIN,
    PART,
    SWAP,
    SWAP_AND_FUSE,
    GapSequence,
    JoinModel,
    Piece,
    act,
)
from annoadapt.conversion.tokens.splits import Rewriter, SplitModel, old_words
from annoadapt.corpus.alignment import Link, link_words, sources_of
from annoadapt.corpus.editing import with_words
from annoadapt.corpus.sentence import Multiword, Sentence
from annoadapt.learning.ranking import NO_RIVAL
from annoadapt.learning.rewrites import APART, FUSED
from annoadapt.storage.state import State

_GLUES = ("", " ", "_", "-")


class TokenEdits(NamedTuple):
    """The changes of tokens that one revised sentence shows, as training data for a `Retokeniser`."""

    draft: Draft  # the old annotation on the revised words
    line: GapSequence
    rewritten: list[str]  # each old word, or what it was rewritten as
    cut: list[str]  # each old word, with its cuts marked
    actions: dict[int, str]
    spellings: list[tuple[str, str]]  # words, joined by APART, and the one token or word that they make


def token_edits(old: Sentence, revised: Sentence) -> TokenEdits:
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
    line = GapSequence(old, pieces_of(results, old))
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


@dataclass(frozen=True)
class Retokeniser:
    """Rewrites each word or else cuts it, and then acts on the gaps. With no model it changes nothing."""

    rewriter: Rewriter | None = None
    cutter: SplitModel | None = None
    joiner: JoinModel | None = None
    spellings: dict[str, str] = field(default_factory=dict)  # of words that together are written otherwise

    @classmethod
    def learn(cls, examples: Sequence[TokenEdits], seed: int) -> Retokeniser:
        lines = [each.line for each in examples]
        words = old_words([line.old for line in lines])
        rewritten = [new for each in examples for new in each.rewritten]
        marked = zip(words.forms, rewritten, (cut for each in examples for cut in each.cut), strict=True)
        cuts = [cut if new == form else None for form, new, cut in marked]
        counts = Counter((words, form.lower()) for each in examples for words, form in each.spellings)
        spellings = dict(pair for pair, _ in reversed(counts.most_common()))
        return cls(
            Rewriter.learn(words, rewritten, seed),
            SplitModel.learn(words, cuts, seed),
            JoinModel.learn(lines, [each.actions for each in examples], seed),
            {words: form for words, form in spellings.items() if form != words.replace(APART, "")},
        )

    def apply(self, sentences: Sequence[Sentence]) -> list[Draft]:
        if not (self.rewriter or self.cutter or self.joiner):
            return [Draft(old, old, {}, old, None, old.multiwords) for old in sentences]
        lines = self._lines(sentences)
        actions = self.joiner.apply(lines) if self.joiner else [{} for _ in lines]
        return [
            self._draft(old, act(line.pieces, taken))
            for old, line, taken in zip(sentences, lines, actions, strict=True)
        ]

    def _lines(self, sentences: Sequence[Sentence]) -> list[GapSequence]:
        words, lines = old_words(sentences), []
        results = self.cutter.apply(words) if self.cutter else [(form, NO_RIVAL) for form in words.forms]
        for row, (new, margin) in self.rewriter.apply(words).items() if self.rewriter else ():
            cut, own = results[row]
            results[row] = (cut, min(own, margin)) if new == words.forms[row] else (new, margin)
        for old, span in zip(sentences, words.spans, strict=True):
            marked, margins = [text for text, _ in results[span]], [margin for _, margin in results[span]]
            pieces = pieces_of(marked, old) or pieces_of(old.words, old)  # never drop every word
            lines.append(GapSequence(old, [p._replace(margin=margins[p.sources[0]]) for p in pieces]))
        return lines

    def _draft(self, old: Sentence, pieces: list[Piece]) -> Draft:
        words = [
            self._spelled(old, piece.sources, [old.words[n] for n in piece.sources]) or piece.form
            if len(piece.sources) > 1
            else piece.form
            for piece in pieces
        ]
        starts = [index for index, piece in enumerate(pieces) if not index or not piece.fused]
        tokens = {}
        for first, end in zip(starts, [*starts[1:], len(pieces)], strict=True):
            if end > first + 1:
                sources = sorted({n for piece in pieces[first:end] for n in piece.sources})
                outside = (*pieces[max(first - 1, 0) : first], *pieces[end : end + 1])
                whole = not any(n in sources for piece in outside for n in piece.sources)
                form = self._spelled(old, sources if whole else (), words[first:end])
                tokens[first] = Multiword(end, form or "".join(words[first:end]))
        draft = draft_of(old, words, [piece.sources for piece in pieces], tokens)
        return draft._replace(margins={"words": [piece.margin for piece in pieces]})

    def _spelled(self, old: Sentence, sources: Sequence[int], parts: list[str]) -> str | None:
        """How these parts are written as one, if the old text or the revised sentences show it."""
        token = old.multiwords.get(sources[0]) if sources else None
        if token and token.end == sources[-1] + 1:
            return token.form
        if len(sources) == 1:
            return old.words[sources[0]]
        form = self.spellings.get(APART.join(parts).lower())
        return form and (form[0].upper() + form[1:] if parts[0][0].isupper() else form)

    def state(self) -> State:
        models = {"rewriter": self.rewriter, "cutter": self.cutter, "joiner": self.joiner}
        fields = {"parts": list(self.spellings), "spellings": list(self.spellings.values())}
        return State("tokens", fields, parts={name: each.state() for name, each in models.items() if each})

    @classmethod
    def restore(cls, state: State) -> Retokeniser:
        return cls(
            Rewriter.restore(state.parts["rewriter"]) if "rewriter" in state.parts else None,
            SplitModel.restore(state.parts["cutter"]) if "cutter" in state.parts else None,
            JoinModel.restore(state.parts["joiner"]) if "joiner" in state.parts else None,
            dict(state.pairs("parts", "spellings")),
        )
