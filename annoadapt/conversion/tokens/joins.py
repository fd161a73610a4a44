"""What happens between two old words: nothing, or they are joined, share a token, or change places."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt.conversion.tokens.classifier import Classifier, Row, best
from annoadapt.conversion.tokens.pieces import Piece, Word, shape
from annoadapt.corpus.sentence import Sentence
from annoadapt.features.templates import listed
from annoadapt.storage.state import State

# An action is a letter. JOIN is followed by whatever goes between the two forms.
KEEP, JOIN, FUSE, PART, SWAP, SWAP_AND_FUSE = "k", "j", "f", "p", "s", "x"

_SIDES = ("a", "l", "r", "b")  # the pieces before the left one, left and right of the gap, and after
_ATOMS = ("w", "t", "x", "m", "d", "s", "h")  # word, tag, xpos, lemma, label, shape, where its head is
_COLUMNS = (*(side + atom for side in _SIDES for atom in _ATOMS), *listed("gap; arc; lc; rc; ln; rn; lf; rf"))
_TEMPLATES = listed("""
    gap; gap ls rs; lw; rw; lm; rm; lw rw; lm rm; aw lw; rw bw; am lm rm; lm rm bm; aw lw rw; lw rw bw
    lt; rt; lx; rx; ld; rd; lt rt; lx rx; ld rd; lw rt; lt rw; lm rx; lx rm; lw ld; rw rd; lw rd; ld rw
    at lt rt; lt rt bt; ax lx rx; lx rx bx; ax lm rm; lm rm bx; lw rw bt; at lw rw; lw lt; rw rt
    arc; arc ld; arc rd; arc ld rd; arc lt rt; arc lx rx; arc ld lt rt; arc rd lt rt; arc lm rm
    ld lh; rd rh; ld lh rd rh; ld lh lx; rd rh rx; ld lh rx; rd rh lx; rd rh bd bh; ad ah ld lh; lw ld lh
    rw rd rh; lw rw bd bh; lw lh rt; rw rh lt; ls rs; ls rw; lw rs; lc; rc; lc rc; ln rn; lw rn; ln rw
    ln rn lt rt; lf; rf; arc lm; arc rm
""")


class GapSequence(NamedTuple):
    """A sentence after its words were rewritten and cut."""

    words: Sequence[Word]
    old: Sentence
    pieces: Sequence[Piece]

    def gaps(self) -> list[int]:
        """The pieces that begin an old word, but for the first."""
        return [n for n in range(1, len(self.pieces)) if self.pieces[n - 1].sources != self.pieces[n].sources]

    def situation(self, gap: int) -> str:
        if self.pieces[gap].fused:
            return "fused"
        spaces = self.old.spaces
        return "unknown" if spaces is None else "space" if spaces[self.pieces[gap - 1].sources[0]] else "none"


@dataclass(frozen=True)
class JoinModel:
    actions: Sequence[str]
    seen: frozenset[str]  # "situation action": words are joined across a space only if some were
    classifier: Classifier

    @classmethod
    def learn(
        cls, lines: Sequence[GapSequence], taken: Sequence[dict[int, str]], seed: int
    ) -> JoinModel | None:
        """`taken` has each line's actions other than KEEP, by gap. None if there are none."""
        actions = [KEEP, *sorted({action for each in taken for action in each.values()})]
        if len(actions) == 1:
            return None
        rows = [row for line in lines for row in _rows(line)]
        pairs = list(zip(lines, taken, strict=True))
        answers = [actions.index(each.get(gap, KEEP)) for line, each in pairs for gap in line.gaps()]
        seen = frozenset(f"{line.situation(gap)} {each[gap]}" for line, each in pairs for gap in each)
        # Gaps where nothing can happen would only teach that nothing does.
        open_ = np.flatnonzero(_allowed(actions, seen, lines)[:, 1:].any(axis=1)).tolist()
        rows, answers = [rows[n] for n in open_], [answers[n] for n in open_]
        return cls(actions, seen, Classifier.learn(_COLUMNS, _TEMPLATES, rows, answers, len(actions), seed))

    def apply(self, lines: Sequence[GapSequence]) -> list[dict[int, tuple[str, float]]]:
        """For each gap, the action and its margin."""
        scores = self.classifier.scores([row for line in lines for row in _rows(line)])
        scores[~_allowed(self.actions, self.seen, lines)] = -np.inf
        chosen = ((self.actions[choice], lead) for choice, lead in best(scores))
        return [{gap: next(chosen) for gap in line.gaps()} for line in lines]

    def state(self) -> State:
        fields = {"actions": list(self.actions), "seen": sorted(self.seen)}
        return State("joiner", fields, parts={"classifier": self.classifier.state()})

    @classmethod
    def restore(cls, state: State) -> JoinModel:
        actions = state.strings("actions")
        if len(actions) < 2 or not all(actions):
            raise state.damaged("no valid actions")
        classifier = Classifier.restore(state.part("classifier"), _COLUMNS, len(actions))
        return cls(actions, frozenset(state.strings("seen")), classifier)


def act(pieces: Sequence[Piece], actions: dict[int, tuple[str, float]]) -> list[Piece]:
    """The words that the pieces become."""
    words: list[Piece] = []
    moved = False
    for index, piece in enumerate(pieces):
        action, margin = actions.get(index, (KEEP, piece.margin))
        piece = piece._replace(margin=min(margin, piece.margin))
        if words:
            words[-1] = last = words[-1]._replace(margin=min(margin, words[-1].margin))
        swap = action in (SWAP, SWAP_AND_FUSE) and not moved
        if action[0] == JOIN and not moved:
            form, sources = last.form + action[1:] + piece.form, last.sources + piece.sources
            words[-1] = Piece(form, sources, last.fused, min(last.margin, piece.margin))
        elif swap:
            words[-1:] = piece._replace(fused=last.fused), last._replace(fused=action == SWAP_AND_FUSE)
        else:
            words.append(piece._replace(fused=action == FUSE or (piece.fused and action != PART)))
        moved = swap
    return words


def _allowed(actions: Sequence[str], seen: frozenset[str], lines: Sequence[GapSequence]) -> NDArray[np.bool_]:
    """[gap, action]. Text whose spacing is unknown may have had a space or none."""
    situations = np.array([line.situation(gap) for line in lines for gap in line.gaps()], str)
    allowed = np.ones((len(situations), len(actions)), np.bool_)
    for number, action in enumerate(actions[1:], 1):
        shown = {each for each in ("fused", "space", "none") if f"{each} {action}" in seen}
        if f"unknown {action}" in seen:
            shown |= {"space", "none"}
        if shown - {"fused"}:
            shown.add("unknown")
        allowed[:, number] = np.isin(situations, list(shown))
    return allowed


def _rows(line: GapSequence) -> Iterator[Row]:
    sources = [piece.sources[0] for piece in line.pieces]
    words = [line.words[source] for source in sources]
    edge = ("",) * len(_ATOMS)
    seen = [edge]
    for piece, source, word in zip(line.pieces, sources, words, strict=True):
        head = "root" if word.head < 0 else str(max(-3, min(3, word.head - source)))
        seen.append(
            (piece.form.lower(), word.tag, word.xpos, word.lemma, word.label, shape(piece.form), head)
        )
    seen.append(edge)
    for gap in line.gaps():
        left, right = words[gap - 1], words[gap]
        arc = "<" if left.head == sources[gap] else ">" if right.head == sources[gap - 1] else ""
        arc = arc or ("=" if left.head == right.head else "")
        a, b = seen[gap][0], seen[gap + 1][0]
        sizes = str(min(len(a), 4)), str(min(len(b), 4))
        around = seen[gap - 1] + seen[gap] + seen[gap + 1] + seen[gap + 2]
        yield *around, line.situation(gap), arc, a[-1], b[0], *sizes, left.feats, right.feats
