"""A trained shift-reduce constituency parser with beam search, and what the reranker shares with it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.const.beam import Decoder
from annoadapt._core.weights.perfect_index import indexed
from annoadapt._core.weights.table import FrozenWeights
from annoadapt.corpus.sentence import Bracket, Sentence, copy_of
from annoadapt.storage.state import State
from annoadapt.storage.weights import restore_weights, weights_state
from annoadapt.tasks.const.encoding import Rows, encode
from annoadapt.tasks.const.templates import CompiledTemplates, compile_templates
from annoadapt.tasks.const.transitions import KINDS, Action, Grammar, HeadRules, derive, unfold
from annoadapt.tasks.const.trees import piece_trees, pieces
from annoadapt.tasks.pos.tagger import Tagger, tags_of
from annoadapt.tasks.protocol import Annotator, Candidate, Judged, Sentences

MAX_BEAM = 256  # with a piece's length, this bounds the time of a kernel call
_FITTING_SHARE = 0.8  # of a sentence's tags must be known, for them to be in the parser's tag set
Ranked = tuple[NDArray[np.int32], NDArray[np.float32]]  # derivations and their scores, best first


def with_tags(tagger: Tagger, sentences: Sentences, guides: Sentences | None) -> list[Sentence]:
    """Given tags stay, if most of a sentence's are the tagger's; the rest are predicted."""
    known, tagged = frozenset(tagger.tags), []
    for given, guessed in zip(sentences, tagger.annotate(sentences, guides), strict=True):
        if given.tags and sum(tag in known for tag in given.tags) >= _FITTING_SHARE * len(given.words):
            pairs = zip(given.tags, tags_of(guessed), strict=True)
            guessed = replace(guessed, tags=[tag if tag in known else guess for tag, guess in pairs])
        tagged.append(guessed)
    return tagged


class TreeAnnotator(Annotator):
    """Predicts brackets, and the tags that are missing or in another tag set."""

    candidate_count = 8
    tagger: Tagger
    heads: HeadRules
    grammar: Grammar
    beam: int
    reads_tags: bool  # the first release's parsers predict all tags

    @property
    def guided(self) -> bool:  # type: ignore[override]
        return self.tagger.guided

    @abstractmethod
    def ranked(self, rows: Rows, count: int) -> Ranked:
        """Up to `count` different trees of one piece."""

    @abstractmethod
    def score_derivation(self, rows: Rows, actions: Sequence[Action]) -> float: ...

    def annotate(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Sentence]:
        return [
            self._best(sentence, rows).sentence for sentence, rows in self._tagged(sentences, guides, foreign)
        ]

    def candidates(
        self, sentences: Sentences, guides: Sentences | None, count: int, *, foreign: bool = False
    ) -> list[list[Candidate]]:
        found = []
        for sentence, rows in self._tagged(sentences, guides, foreign):
            if len(list(pieces(sentence.words))) != 1:
                found.append([self._best(sentence, rows)])
                continue
            trees = self._trees(rows, 0, min(count, MAX_BEAM))
            found.append([Candidate(replace(sentence, brackets=tree), score) for tree, score in trees])
        return found

    def score(self, sentences: Sentences, guides: Sentences | None = None) -> list[float]:
        """The score of the derivation that training would use for each tree.

        The beam may reach the same tree through other heads, and give it another score.
        """
        scores = []
        for given, (tagged, rows) in zip(sentences, self._tagged(sentences, guides, False), strict=True):
            tags, total = given.tags or tags_of(tagged), 0.0
            for start, end, tree in piece_trees(given):
                total += self.score_derivation(rows[start:end], derive(tree, tags[start:end], self.heads))
            scores.append(total)
        return scores

    def judge(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Judged]:
        """A tree differs at the first and last words of the brackets that only it or only the best has.

        Where no tree in the beam differs, the margin is the lead over the last of them.
        """
        judged = []
        for sentence, rows in self._tagged(sentences, guides, foreign):
            brackets: list[Bracket] = []
            margins: list[float] = []
            for start, end in pieces(sentence.words):
                trees = self._trees(rows[start:end], start, self.beam)
                best, top = trees[0]
                brackets += best
                margins += [top - trees[-1][1]] * (end - start)
                for rival, score in reversed(trees[1:-1]):
                    for _, first, last in set(best).symmetric_difference(rival):
                        margins[first] = margins[last - 1] = top - score
            judged.append(Judged(replace(sentence, brackets=brackets), margins))
        return judged

    def _tagged(
        self, sentences: Sentences, guides: Sentences | None, foreign: bool
    ) -> Iterator[tuple[Sentence, Rows]]:
        guides = self.guides_for(sentences, guides)
        tag = partial(with_tags, self.tagger) if self.reads_tags and not foreign else self.tagger.annotate
        for index, sentence in enumerate(tag(sentences, guides)):
            guide = None if guides is None else guides[index]
            yield sentence, encode(sentence.words, tags_of(sentence), guide)

    def _trees(self, rows: Rows, offset: int, count: int) -> list[tuple[list[Bracket], float]]:
        derivations, scores = self.ranked(rows, count)
        action = self.grammar.actions.__getitem__
        trees = (unfold(map(action, derivation), offset) for derivation in derivations.tolist())
        return list(zip(trees, scores.tolist(), strict=True))

    def _best(self, sentence: Sentence, rows: Rows) -> Candidate:
        brackets: list[Bracket] = []
        total = 0.0
        for start, end in pieces(sentence.words):
            tree, score = self._trees(rows[start:end], start, 1)[0]
            brackets += tree
            total += score
        parsed = copy_of(sentence)
        parsed.brackets = brackets
        return Candidate(parsed, total)


@dataclass(eq=False, repr=False)
class ShiftReduceParser(TreeAnnotator):
    """A linear model over shift-reduce actions, decoded by beam search, with or without guide features."""

    tagger: Tagger
    heads: HeadRules
    grammar: Grammar
    beam: int
    templates: Sequence[str]
    wide: FrozenWeights
    narrow: FrozenWeights
    reads_tags: bool = False

    def __post_init__(self) -> None:
        self._compiled: CompiledTemplates = compile_templates(self.templates)
        self._tables = indexed(self.wide), indexed(self.narrow)
        self._decoder = Decoder(*self._tables, self.grammar.table, *self._compiled)

    def ranked(self, rows: Rows, count: int) -> Ranked:
        return self._decoder.parse(rows, max(self.beam, count), count)

    def score_derivation(self, rows: Rows, actions: Sequence[Action]) -> float:
        if self.grammar.knows(actions):
            return self._decoder.score(rows, self.grammar.numbers(actions))
        decoder = Decoder(*self._tables, self.grammar.rows(actions), *self._compiled)
        return decoder.score(rows, np.arange(len(actions), dtype=np.int32))

    def state(self) -> State:
        parts = {
            "tagger": self.tagger.state(),
            "heads": self.heads.state(),
            "grammar": self.grammar.state(),
            "wide": weights_state(self.wide),
            "narrow": weights_state(self.narrow),
        }
        fields = {"beam": self.beam, "templates": list(self.templates), "reads_tags": self.reads_tags}
        return State("shift-reduce", fields, parts=parts)

    @classmethod
    def restore(cls, state: State) -> ShiftReduceParser:
        if state.kind != "shift-reduce":
            raise state.damaged("no constituency parser")
        beam, templates = state.number("beam", int, 1, MAX_BEAM), state.strings("templates")
        tagger, heads = Tagger.restore(state.part("tagger")), HeadRules.restore(state.part("heads"))
        grammar = Grammar.restore(state.part("grammar"))
        wide = restore_weights(state.part("wide"), grammar.width)
        narrow = restore_weights(state.part("narrow"), KINDS)
        reads_tags = "reads_tags" in state.fields and state.value("reads_tags", bool)  # format 1 lacks it
        with state.validating():
            return cls(tagger, heads, grammar, beam, templates, wide, narrow, reads_tags)
