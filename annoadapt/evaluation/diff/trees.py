"""Changes to trees: arcs reversed, moved and relabelled, and brackets added, removed and relabelled."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict

from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.evaluation.diff.result import Change, Example, Tally, excerpt
from annoadapt.evaluation.pairing.links import UNLINKED, Span, cuts, link_spans, same_text

_REACH = 3  # how far below a word its new head may have been for the arc to count as reversed
Node = tuple[str, str]  # a label, and its parent's


class _Tree:
    """Words count from 1 here, so that a head indexes the lists."""

    def __init__(self, sentence: Sentence) -> None:
        self.heads = [0, *(sentence.heads or ())]
        self.words = ["ROOT", *sentence.words]
        # An unlabelled tree's arcs go by the tags of their dependents.
        self.names = ["ROOT", *(sentence.labels or sentence.tags or ["word"] * len(sentence.words))]

    def path_down(self, top: int, word: int) -> list[int] | None:
        """The words below `top` that lead to `word`, if it is within reach."""
        path: list[int] = []
        while word and len(path) < _REACH:
            path.insert(0, word)
            word = self.heads[word]
            if word == top:
                return path
        return None


class ArcChanges:
    """Collects the dependency arcs that a conversion reversed, moved or relabelled."""

    def __init__(self) -> None:
        self._arcs, self._labels = Tally("arcs"), Tally("labels")
        self._renames: set[str] = set()  # a label that changes only in reversals is told with those

    def add(self, before: Sentence, after: Sentence) -> None:
        if before.heads is None or after.heads is None:
            return
        old, new = _Tree(before), _Tree(after)
        links = enumerate(link_spans(before.words, after.words), 1)
        forward = {0: 0} | {word: link + 1 for word, link in links if link != UNLINKED}
        back = {number: word for word, number in forward.items()}
        # Each word's new head, in the old numbering. Words that were split or joined drop out.
        heads = {word: back[new.heads[at]] for word, at in forward.items() if word and new.heads[at] in back}
        self._arcs.see(("old", old.names[word]) for word in heads)
        self._arcs.see(("new", new.names[forward[word]]) for word in heads)
        self._labels.see(old.names[word] for word in heads)

        def example(word: int, *others: int) -> Example:
            involved = [each for each in (word, *others) if each and each in forward]
            first, last = min(involved), max(involved)
            text = excerpt(before, first - 1, last)
            return Example(text, before, after, (first - 1, last), (forward[first] - 1, forward[last]))

        reversals = {word: path for word, head in heads.items() if (path := old.path_down(word, head))}
        promoted = {path[-1] for path in reversals.values()}
        for word, head in heads.items():
            name, new_name = old.names[word], new.names[forward[word]]
            if name != new_name and before.labels and after.labels:
                pattern = f"{name} → {new_name}"
                self._labels.add("relabelled", pattern, name, example(word, head))
                if word not in reversals and word not in promoted:
                    self._renames.add(pattern)
            if word in reversals:
                detail = f"over {' → '.join(old.names[each] for each in reversals[word])}"
                self._arcs.add(
                    "reversed", f"head becomes {new_name}", ("new", new_name), example(word, head), detail
                )
            # A word that takes its former head's place is the other half of a reversal.
            elif head != old.heads[word] and word not in promoted:
                detail = _destination(old, word, head, heads)
                self._arcs.add("moved", name, ("old", name), example(word, head, old.heads[word]), detail)

    def changes(self) -> list[Change]:
        return self._arcs.changes() + [
            each for each in self._labels.changes() if each.pattern in self._renames
        ]


def _destination(old: _Tree, word: int, head: int, new_heads: dict[int, int]) -> str:
    """Where a word's new head stood in the old tree."""
    former = old.heads[word]
    if not head:
        return "to the root"
    if former and new_heads.get(former) == head and old.path_down(former, head):
        return "to its head's new head"
    if old.heads[head] == former:
        return f"to its sister {old.names[head]}"
    if former and old.heads[former] == head:
        return f"up out of {old.names[former]}"
    return "to a distant word"


class BracketChanges:
    """Collects the constituents that a conversion added, removed or relabelled."""

    def __init__(self) -> None:
        self._brackets, self._labels = Tally("brackets"), Tally("labels")

    def add(self, before: Sentence, after: Sentence) -> None:
        if not same_text(before.words, after.words):
            return
        offsets = cuts(before.words), cuts(after.words)
        old, new = _chains(before, offsets[0]), _chains(after, offsets[1])
        self._brackets.see(("removed", bracket.label) for bracket in before.brackets or ())
        self._brackets.see(("added", bracket.label) for bracket in after.brackets or ())
        self._labels.see(bracket.label for bracket in before.brackets or ())
        for start, end in sorted(old.keys() | new.keys()):
            gone, come = _unmatched(old[start, end], new[start, end])
            if not gone and not come:
                continue
            spans = [(bisect_right(each, start) - 1, bisect_left(each, end)) for each in offsets]
            example = Example(excerpt(before, *spans[0]), before, after, spans[0], spans[1])
            # In a unary chain, the innermost brackets are taken to be the same constituent.
            while gone and come:
                label = gone.pop()[0]
                self._labels.add("relabelled", f"{label} → {come.pop()[0]}", label, example)
            for kind, nodes in (("removed", gone), ("added", come)):
                for label, parent in nodes:
                    self._brackets.add(
                        kind, label, (kind, label), example, f"in {parent}" if parent else "at the top"
                    )

    def changes(self) -> list[Change]:
        return self._brackets.changes() + self._labels.changes()


def _chains(sentence: Sentence, offsets: list[int]) -> defaultdict[Span, list[Node]]:
    """The nodes over each span of characters, outermost first."""
    chains = defaultdict(list)
    above: list[Bracket] = []
    for bracket in sentence.brackets or ():
        while above and above[-1].end <= bracket.start:
            above.pop()
        chains[offsets[bracket.start], offsets[bracket.end]].append(
            (bracket.label, above[-1].label if above else "")
        )
        above.append(bracket)
    return chains


def _unmatched(old: list[Node], new: list[Node]) -> tuple[list[Node], list[Node]]:
    gone, come = [], list(new)
    for node in old:
        twin = next((other for other in come if other[0] == node[0]), None)
        if twin is None:
            gone.append(node)
        else:
            come.remove(twin)
    return gone, come
