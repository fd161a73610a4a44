"""The first link of a migration: old sentences to drafts that have the new words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from annoadapt.conversion.step import Draft
from annoadapt.conversion.tokens.classifier import SURE
from annoadapt.conversion.tokens.edits import TokenEdits, draft_of, pieces_of
from annoadapt.conversion.tokens.joins import GapSequence, JoinModel, act
from annoadapt.conversion.tokens.pieces import Piece, Word, words_of
from annoadapt.conversion.tokens.splits import APART, Rewriter, SplitModel
from annoadapt.corpus.sentence import Multiword, Sentence
from annoadapt.storage.state import State


@dataclass(frozen=True)
class Retokeniser:
    """Rewrites each word or else cuts it, and then acts on the gaps. With no model it changes nothing."""

    rewriter: Rewriter | None = None
    cutter: SplitModel | None = None
    joiner: JoinModel | None = None
    spellings: dict[str, str] = field(default_factory=dict)  # of words that together are written otherwise

    @classmethod
    def learn(cls, lessons: Sequence[TokenEdits], seed: int) -> Retokeniser:
        lines = [lesson.line for lesson in lessons]
        rewriter = Rewriter.learn([line.words for line in lines], [each.rewritten for each in lessons], seed)
        cuts = [
            (word, cut)
            for each in lessons
            for word, new, cut in zip(each.line.words, each.rewritten, each.cut, strict=True)
            if new == word.form
        ]
        counts = Counter((words, form.lower()) for each in lessons for words, form in each.spellings)
        spellings = dict(pair for pair, _ in reversed(counts.most_common()))
        return cls(
            rewriter if rewriter.rules.all else None,
            SplitModel.learn(cuts, seed),
            JoinModel.learn(lines, [lesson.actions for lesson in lessons], seed),
            {words: form for words, form in spellings.items() if form != words.replace(APART, "")},
        )

    def apply(self, sentences: Sequence[Sentence]) -> list[Draft]:
        if not (self.rewriter or self.cutter or self.joiner):
            return [Draft(old, old, {}, old, None, old.multiwords) for old in sentences]
        lines = self._lines(list(map(words_of, sentences)), sentences)
        actions = self.joiner.apply(lines) if self.joiner else [{} for _ in lines]
        return [
            self._draft(old, act(line.pieces, taken))
            for old, line, taken in zip(sentences, lines, actions, strict=True)
        ]

    def _lines(self, sentences: list[list[Word]], olds: Sequence[Sentence]) -> list[GapSequence]:
        every = [word for words in sentences for word in words]
        cuts = iter(self.cutter.apply(every) if self.cutter else [(word.form, SURE) for word in every])
        rewrites = self.rewriter.apply(sentences) if self.rewriter else [{} for _ in sentences]
        lines = []
        for words, old, rewritten in zip(sentences, olds, rewrites, strict=True):
            results = [next(cuts) for _ in words]
            for index, (new, margin) in rewritten.items():
                cut, lead = results[index]
                results[index] = (cut, min(lead, margin)) if new == words[index].form else (new, margin)
            pieces = pieces_of([marked for marked, _ in results], old)
            pieces = pieces or pieces_of([word.form for word in words], old)  # never drop every word
            margins = [results[piece.sources[0]][1] for piece in pieces]
            lines.append(
                GapSequence(words, old, [p._replace(margin=m) for p, m in zip(pieces, margins, strict=True)])
            )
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
        parts, spellings = state.strings("parts"), state.strings("spellings")
        if len(parts) != len(spellings):
            raise state.damaged("no valid spellings")
        return cls(
            Rewriter.restore(state.parts["rewriter"]) if "rewriter" in state.parts else None,
            SplitModel.restore(state.parts["cutter"]) if "cutter" in state.parts else None,
            JoinModel.restore(state.parts["joiner"]) if "joiner" in state.parts else None,
            dict(zip(parts, spellings, strict=True)),
        )
