"""Penn-style bracketed trees, on one line or many."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from annoadapt.corpus.alignment import align, inherited_tags
from annoadapt.corpus.formats.base import Format
from annoadapt.corpus.formats.brackets.syntax import WRAPPERS, Tree, parse_tree, split_trees
from annoadapt.corpus.notices import quote
from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.errors import DataError

NO_TAG = "_"

_FUNCTION_TAGS = re.compile(r"(?<=.)[-=].*")


def unescape(word: str) -> str:
    """The word that a treebank's spelling stands for."""
    return _unescape_others(word.replace("-LRB-", "(").replace("-RRB-", ")")) if "B-" in word else word


def _unescape_others(word: str) -> str:
    return word.replace("-LCB-", "{").replace("-RCB-", "}").replace("-LSB-", "[").replace("-RSB-", "]")


def escape(word: str) -> str:
    return word.replace("(", "-LRB-").replace(")", "-RRB-")


class Brackets(Format):
    """Constituency trees in the bracket notation of the Penn Treebank."""

    name = "brackets"
    layers = ("tags", "brackets")
    by_line = True

    def __init__(self, keep_function_tags: bool = False) -> None:
        super().__init__()
        self.keep_function_tags = keep_function_tags

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        return split_trees(lines)

    def parse(self, text: str) -> Sentence:
        return self._sentence(parse_tree(text), self.keep_function_tags)

    def _sentence(self, tree: Tree, whole_labels: bool) -> Sentence:
        brackets = [
            Bracket(self.pool[label if whole_labels else _without_function_tags(label)], start, end)
            for label, start, end in tree.brackets
        ]
        tags = None if tree.tags.count(NO_TAG) == len(tree.tags) else self.pool.share(tree.tags)
        return Sentence(self.pool.share(map(unescape, tree.words)), tags, brackets=brackets)

    def render(self, sentence: Sentence, source: str | None) -> str:
        tree = Tree(wrapper="ROOT") if source is None else parse_tree(source)
        old, words, brackets = self._sentence(tree, False), sentence.words, sentence.brackets
        tags = inherited_tags(old, sentence) or [NO_TAG] * len(words)
        self.check_cells(sentence, words, "word")
        self._check_labels(sentence, [*tags, *(bracket.label for bracket in brackets or ())])
        if source is not None and words == old.words and brackets in (None, old.brackets, tree.brackets):
            text = _retagged(source, tree, tags)
            brackets = tree.brackets
        else:
            brackets = self._surviving(old, words) if brackets is None else brackets
            text = _one_line(words, tags, brackets, tree)
            if tree.has_traces:
                self.notice("the trees changed, so their traces and other empty elements were left out")
            if tree.brackets != old.brackets and all(x == _without_function_tags(x) for x, _, _ in brackets):
                self.notice("the trees changed, so their function tags and indices were left out")
        try:
            back = parse_tree(text)
        except DataError:
            back = Tree()
        meant = list(map(_unescape_others, words))
        if (list(map(unescape, back.words)), back.tags, back.brackets) != (meant, tags, brackets):
            bad = next((word for word in words if "-LRB-" in word or "-RRB-" in word), None)
            what = "a word or tag that is spelled like a trace, an ID or a phrase"
            raise self.refuse(sentence, f"the word {quote(bad)}, which means a bracket" if bad else what)
        return text + ("\n\n" if "\n" in text else "\n")

    def _check_labels(self, sentence: Sentence, labels: list[str]) -> None:
        self.check_unspaced(sentence, labels, "label")
        for label in labels:
            if "(" in label or ")" in label:
                raise self.refuse(sentence, f"the label {quote(label)}")

    def _surviving(self, old: Sentence, words: list[str]) -> list[Bracket]:
        """The old brackets over new words, but for those with an edge that is now inside a word."""
        matches = align(old.words, words) or []
        starts = {match.first: index for index, match in enumerate(matches) if match.same_start}
        ends = {match.last + 1: index + 1 for index, match in enumerate(matches) if match.same_end}
        brackets = old.brackets or []
        kept = [Bracket(label, starts[a], ends[b]) for label, a, b in brackets if a in starts and b in ends]
        if len(kept) < len(brackets):
            self.notice("the words changed, so brackets that would start or end inside a word were removed")
        return kept


def _without_function_tags(label: str) -> str:
    return label if label.isalpha() or label[0] == "-" else _FUNCTION_TAGS.sub("", label)


def _retagged(source: str, tree: Tree, tags: list[str]) -> str:
    pieces: list[str] = []
    position = 0
    for start, old, new in zip(tree.tag_starts, tree.tags, tags, strict=True):
        pieces += source[position:start], new
        position = start + len(old)
    return "".join(pieces) + source[position:]


def _one_line(words: list[str], tags: list[str], brackets: list[Bracket], old: Tree) -> str:
    """A new tree, with the wrapper and the ID and CODE nodes of the old one."""
    opening, closing = [""] * len(words), [0] * len(words)
    for label, start, end in brackets:
        opening[start] += f"({label} "
        closing[end - 1] += 1
    spellings = {unescape(word): word for word in old.words}
    leaves = [spellings.get(word) or escape(word) for word in words]
    nodes = [
        f"{before}({tag} {f'({word})' if old.wrapped_words else word}){')' * count}"
        for before, tag, word, count in zip(opening, tags, leaves, closing, strict=True)
    ]
    for position, node in reversed(old.metadata):
        nodes.insert(
            position if position < len(old.words) and not node.startswith("(ID") else len(words), node
        )
    wrapper = old.wrapper
    if wrapper is None:
        whole = brackets and brackets[0].end - brackets[0].start == len(words)
        if whole and brackets[0].label not in WRAPPERS and not old.metadata:
            return " ".join(nodes)
        wrapper = "ROOT"
    return f"({wrapper} {' '.join(nodes)})"
