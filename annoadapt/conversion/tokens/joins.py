"""What happens between two old words: nothing, or they are joined, share a token, or change places."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from annoadapt.corpus.sentence import Sentence
from annoadapt.features import legacy
from annoadapt.features.table import GuidedWords, NodeColumns, WordTable
from annoadapt.features.templates import listed
from annoadapt.features.values import Mask, hashed
from annoadapt.learning.ranking import NO_RIVAL, Description, Precedents, Ranker, RankerConfig, best_labels
from annoadapt.storage.state import State

# An action is a letter. JOIN is followed by whatever goes between the two forms.
KEEP, JOIN, FUSE, PART, SWAP, SWAP_AND_FUSE = "k", "j", "f", "p", "s", "x"

# The places are the pieces `left` and `right` of a gap, and those `before` and `after` them.
_TEMPLATES = listed("""
    gap; gap left.kinds right.kinds; left.word; right.word; left.old_lemma; right.old_lemma
    left.word right.word; left.old_lemma right.old_lemma; before.word left.word; right.word after.word
    before.old_lemma left.old_lemma right.old_lemma; left.old_lemma right.old_lemma after.old_lemma
    before.word left.word right.word; left.word right.word after.word; left.old_tag; right.old_tag
    left.old_xtag; right.old_xtag; left.old_label; right.old_label; left.old_tag right.old_tag
    left.old_xtag right.old_xtag; left.old_label right.old_label; left.word right.old_tag
    left.old_tag right.word; left.old_lemma right.old_xtag; left.old_xtag right.old_lemma
    left.word left.old_label; right.word right.old_label; left.word right.old_label; left.old_label right.word
    before.old_tag left.old_tag right.old_tag; left.old_tag right.old_tag after.old_tag
    before.old_xtag left.old_xtag right.old_xtag; left.old_xtag right.old_xtag after.old_xtag
    before.old_xtag left.old_lemma right.old_lemma; left.old_lemma right.old_lemma after.old_xtag
    left.word right.word after.old_tag; before.old_tag left.word right.word; left.word left.old_tag
    right.word right.old_tag; arc; arc left.old_label; arc right.old_label; arc left.old_label right.old_label
    arc left.old_tag right.old_tag; arc left.old_xtag right.old_xtag
    arc left.old_label left.old_tag right.old_tag; arc right.old_label left.old_tag right.old_tag
    arc left.old_lemma right.old_lemma; left.old_label left.head_offset; right.old_label right.head_offset
    left.old_label left.head_offset right.old_label right.head_offset
    left.old_label left.head_offset left.old_xtag; right.old_label right.head_offset right.old_xtag
    left.old_label left.head_offset right.old_xtag; right.old_label right.head_offset left.old_xtag
    right.old_label right.head_offset after.old_label after.head_offset
    before.old_label before.head_offset left.old_label left.head_offset
    left.word left.old_label left.head_offset; right.word right.old_label right.head_offset
    left.word right.word after.old_label after.head_offset; left.word left.head_offset right.old_tag
    right.word right.head_offset left.old_tag; left.kinds right.kinds; left.kinds right.word
    left.word right.kinds; left.last_letter; right.first_letter; left.last_letter right.first_letter
    left.size right.size; left.word right.size; left.size right.word
    left.size right.size left.old_tag right.old_tag; left.old_feats; right.old_feats; arc left.old_lemma
    arc right.old_lemma
""")
_PRECEDENTS = listed("""
    left.word right.word; left.word; right.word; left.old_tag right.old_tag
    arc left.old_label right.old_label
""")
_CONFIG = RankerConfig(_TEMPLATES, epochs=8, rate=0.2, starred_rate=0.2)


class Piece(NamedTuple):
    """An old word, a part of one, or several that were joined."""

    form: str
    sources: tuple[int, ...]  # the old words that it comes from
    fused: bool = False  # it shares a multiword token with the piece before it
    margin: float = NO_RIVAL


class GapSequence(NamedTuple):
    """A sentence after its words were rewritten and cut."""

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
    """Chooses an action for each gap between two old words."""

    actions: Sequence[str]
    seen: frozenset[str]  # "situation action": words are joined across a space only if some were
    classifier: Ranker
    precedents: Precedents | None = None  # converters of earlier releases have none

    @classmethod
    def learn(
        cls, lines: Sequence[GapSequence], taken: Sequence[dict[int, str]], seed: int
    ) -> JoinModel | None:
        """`taken` has each line's actions other than KEEP, by gap. None if there are none."""
        actions = [KEEP, *sorted({action for each in taken for action in each.values()})]
        if len(actions) == 1:
            return None
        pairs = list(zip(lines, taken, strict=True))
        answers = [actions.index(each.get(gap, KEEP)) for line, each in pairs for gap in line.gaps()]
        seen = frozenset(f"{line.situation(gap)} {each[gap]}" for line, each in pairs for gap in each)
        # Gaps where nothing can happen would only teach that nothing does.
        rows = np.flatnonzero(_allowed(actions, seen, lines)[:, 1:].any(axis=1))
        gaps = _describe(lines)
        classifier = _CONFIG.fit_classifier(gaps, answers, len(actions), seed, rows)
        return cls(actions, seen, classifier, Precedents.learn(_PRECEDENTS, gaps, answers))

    def apply(self, lines: Sequence[GapSequence]) -> list[dict[int, tuple[str, float]]]:
        """For each gap, the action and its margin."""
        gaps = _describe(lines)
        scores = self.classifier.scores(gaps)
        if self.precedents:
            scores[~self.precedents.allow(gaps, len(self.actions))] = -np.inf
        scores[~_allowed(self.actions, self.seen, lines)] = -np.inf
        chosen = ((self.actions[choice], margin) for choice, margin in best_labels(scores))
        return [{gap: next(chosen) for gap in line.gaps()} for line in lines]

    def state(self) -> State:
        fields = {"actions": list(self.actions), "seen": sorted(self.seen)}
        parts = {"classifier": self.classifier, "precedents": self.precedents}
        return State("joiner", fields, parts={name: each.state() for name, each in parts.items() if each})

    @classmethod
    def restore(cls, state: State) -> JoinModel:
        actions = state.strings("actions")
        if len(actions) < 2 or not all(actions):
            raise state.damaged("no valid actions")
        classifier = Ranker.restore(state.part("classifier"), len(actions), legacy.JOINS)
        gaps = _describe([])
        precedents = (
            Precedents.restore(state.parts["precedents"], gaps) if "precedents" in state.parts else None
        )
        return cls(actions, frozenset(state.strings("seen")), classifier.checked(gaps, state), precedents)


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


def _allowed(actions: Sequence[str], seen: frozenset[str], lines: Sequence[GapSequence]) -> Mask:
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


def _describe(lines: Sequence[GapSequence]) -> Description:
    """A row for each gap. Each piece has its own form, and the annotation of its old word."""
    sentences, arcs = [], []
    offsets: list[str] = []
    gaps: list[int] = []
    for line in lines:
        old, sources = line.old, [piece.sources[0] for piece in line.pieces]
        given = {name: getattr(old, name) for name in ("tags", "other_tags", "lemmas", "labels", "feats")}
        layers: dict[str, Any] = {name: [each[n] for n in sources] for name, each in given.items() if each}
        sentences.append(Sentence([piece.form for piece in line.pieces], **layers))
        heads = [old.heads[source] - 1 if old.heads else -1 for source in sources]
        for gap in line.gaps():
            left, right = heads[gap - 1 : gap + 1]
            arc = "<" if left == sources[gap] else ">" if right == sources[gap - 1] else ""
            arcs.append(arc or ("=" if left == right else ""))
            gaps.append(len(offsets) + gap)
        pairs = zip(heads, sources, strict=True)
        offsets += ["root" if head < 0 else str(max(-3, min(3, head - source))) for head, source in pairs]
    columns = NodeColumns(WordTable(GuidedWords(sentences, sentences), missing="_"))
    nodes, second = columns.nodes, columns.nodes.words[gaps]
    columns["head_offset"] = nodes.column(hashed(offsets))
    places = {
        name: nodes.shifted(second, n) for n, name in enumerate(("before", "left", "right", "after"), -2)
    }
    situations = hashed(line.situation(gap) for line in lines for gap in line.gaps())
    return Description(columns, places, {"gap": situations, "arc": hashed(arcs)})
