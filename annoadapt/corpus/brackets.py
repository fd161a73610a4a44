"""Penn-style bracketed trees, on one line or many."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from annoadapt.corpus.format import Format, oversized, quote
from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.corpus.validation import too_deep
from annoadapt.errors import DataError
from annoadapt.limits import MAX_SENTENCE_CHARACTERS, MAX_TREE_DEPTH

NO_TAG = "_"
# Between trees: comments, the Chinese Treebank's SGML, and the Penn Treebank's copyright banner.
PREAMBLE = ("#", "<", "*x*", ";;", "%%", "//")

_WRAPPERS = ("", "ROOT", "TOP", "VROOT")
_METADATA = ("ID", "CODE", "METADATA")
# A whole leaf, or an opening bracket with its label, or a closing bracket, or a stray word.
_TOKEN = re.compile(r"\(\s*([^\s()]*)(?:\s+([^\s()]+)\s*\))?|(\))|[^\s()]+")
_BRACKET = re.compile(r"[()]")
_TRACE = re.compile(r"\*(T|ICH|CL|RNR|EXP|PRO|OP|pro|con|exp|arb)\*(-\d+)?")
_FUNCTION_TAGS = re.compile(r"(?<=.)[-=].*")
_ID_NODE = re.compile(r"\(ID\s[^()]*\)\s*\)\s*$|^\s*\(\s*\(ID\s", re.MULTILINE)


def unescape(word: str) -> str:
    """The word that a treebank's spelling stands for."""
    return word.replace("-LRB-", "(").replace("-RRB-", ")")


def escape(word: str) -> str:
    return word.replace("(", "-LRB-").replace(")", "-RRB-")


@dataclass
class _Tree:
    words: list[str] = field(default_factory=list)
    tags: list[str] = field(default_factory=list)
    brackets: list[Bracket] = field(default_factory=list)  # with their function tags
    wrapper: str | None = None
    metadata: list[tuple[int, str]] = field(default_factory=list)  # each node, after the words before it
    has_empty_elements: bool = False
    start: int = 0  # of the tree in its text


class Brackets(Format):
    name = "brackets"

    def __init__(self, keep_function_tags: bool = False) -> None:
        super().__init__()
        self.keep_function_tags = keep_function_tags

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        held: list[str] = []
        first = depth = size = 0
        for number, line in enumerate(lines, 1):
            if not held:
                first, depth, size = number, 0, 0
                if not line.strip():
                    continue
                if line.lstrip().startswith(PREAMBLE):
                    yield number, line
                    continue
            held.append(line)
            size += len(line) + 1
            if size > MAX_SENTENCE_CHARACTERS:
                raise oversized(first, "check its closing brackets")
            depth += line.count("(") - line.count(")")
            if depth <= 0:
                yield first, "\n".join(held)
                held = []
        if held:
            yield first, "\n".join(held)

    def parse(self, text: str) -> Sentence:
        tree = _parse_tree(text)
        brackets = self._brackets(tree, self.keep_function_tags)
        tags = None if tree.tags.count(NO_TAG) == len(tree.tags) else self.pool.share(tree.tags)
        return Sentence(self.pool.share(tree.words), tags, brackets=brackets)

    def _brackets(self, tree: _Tree, whole: bool) -> list[Bracket]:
        return [
            Bracket(
                self.pool[label if whole or label[0] == "-" else _FUNCTION_TAGS.sub("", label)], start, end
            )
            for label, start, end in tree.brackets
        ]

    def render(self, sentence: Sentence, source: str | None) -> str:
        words = sentence.words
        tags = sentence.tags or [NO_TAG] * len(words)
        opening, closing = [""] * len(words), [0] * len(words)
        for label, start, end in sentence.brackets or ():
            opening[start] += f"({label} "
            closing[end - 1] += 1
        leaves = [f"{o}({t} {escape(w)}){')' * c}" for o, t, w, c in zip(opening, tags, words, closing)]
        return f"(ROOT {' '.join(leaves)})\n"


def _parse_tree(text: str) -> _Tree:
    """Of the trees in `text`, the last one. Those before it have no words."""
    tree = _Tree()
    words = tree.words
    # The Penn parsed historical corpora, which give each tree an ID, mark empty elements by their spelling.
    historical = "(ID" in text and _ID_NODE.search(text) is not None
    nodes: list[Bracket] = []
    opened: list[tuple[int, int]] = []  # the index in `nodes` and the place in `text`
    position = 0
    while found := _TOKEN.search(text, position):
        position = found.end()
        label, word, closing = found.groups()
        if not opened and label is not None:
            if words:
                raise _error("a second tree starts before the first one's line ends", text, found.start())
            tree.start, tree.metadata, nodes = found.start(), [], []
        if word is not None and label:
            if label in _METADATA and (historical or label == "CODE"):
                tree.metadata.append((len(words), found[0]))
            elif label == "-NONE-" or (word[0] in "*0" and _is_empty(label, word, historical)):
                tree.has_empty_elements = True
            else:
                words.append(unescape(word))
                tree.tags.append(label)
        elif label is not None and word is None:
            if len(opened) > MAX_TREE_DEPTH:
                raise DataError(too_deep(), line=text.count("\n", 0, found.start()))
            opened.append((len(nodes), found.start()))
            nodes.append(Bracket(label, len(words), 0))
        elif closing and opened:
            index = opened.pop()[0]
            nodes[index] = Bracket(nodes[index].label, nodes[index].start, len(words))
        elif closing:
            raise _error("unbalanced brackets: one too many is closed", text, found.start())
        elif not opened and not words and found[0].startswith(PREAMBLE):
            position = text.find("\n", position) + 1 or len(text)
        else:
            raise _error(f"{quote(word or found[0])} is not in a (TAG word) bracket", text, found.start())
    if opened:
        raise _error(
            f"unbalanced brackets: {len(opened)} of this tree's are never closed", text, opened[0][1]
        )
    if nodes and nodes[0].label in _WRAPPERS:
        tree.wrapper = nodes.pop(0).label
    tree.brackets = [node for node in nodes if node.start < node.end and node.label]
    return tree


def _is_empty(tag: str, word: str, historical: bool) -> bool:
    if historical:
        return word[0] == "*" or (word == "0" and not tag.startswith("NUM"))
    return _TRACE.fullmatch(word) is not None


def _error(cause: str, text: str, position: int) -> DataError:
    return DataError(f"{cause}; correct the tree", line=text.count("\n", 0, position))
