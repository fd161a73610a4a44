"""A person's edits of one sentence. One that would leave no tree, or break the file, is refused."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from annoadapt.conversion.output.builder import WARNING_COMMENT
from annoadapt.corpus.editing import PART_LABEL, edited, with_words
from annoadapt.corpus.feats import join_feats
from annoadapt.corpus.formats.registry import format_named
from annoadapt.corpus.layouts import CONLL_FORMATS, CONLLU, FULL_FORMATS
from annoadapt.corpus.notices import quote
from annoadapt.corpus.sentence import Bracket, Multiword, Sentence
from annoadapt.corpus.table import EMPTY
from annoadapt.corpus.validation import check_sentence, head_problem
from annoadapt.errors import UsageError
from annoadapt.review_page.cells import DEPREL, ENTITY, HEAD, LAYER_OF, column, with_cells
from annoadapt.review_page.packing import pack, unpack

_CONTROL = re.compile("[\x00-\x1f\x7f\x85\u2028\u2029\ud800-\udfff]")
_LONGEST = 2000  # characters of a value


def editable(sentence: Sentence, format: str) -> list[str]:
    """The columns that can be edited, with "words" and "multiwords" if those can."""
    held = format_named(format).layers
    names = [
        name
        for name, layer in LAYER_OF.items()
        if layer in held
        and (getattr(sentence, layer) is not None or (format in CONLL_FORMATS and name != ENTITY))
    ]
    names = [name for name in names if sentence.heads or name not in (HEAD, DEPREL)]
    if format in FULL_FORMATS:
        names += "misc", "multiwords", *[ENTITY] * (sentence.entities is not None and ENTITY not in names)
    return names if sentence.brackets else [*names, "words"]


def starting_point(old: Sentence, format: str) -> Sentence:
    """The old sentence in the project's format. Brackets become a tree in which all hang from one word."""
    if old.brackets and format == CONLLU:
        rest = len(old.words) - 1
        old = replace(old, brackets=None, heads=[0] + [1] * rest, labels=["root"] + [PART_LABEL] * rest)
    return unpack(pack(old, format), format)


def kept_old(old: Sentence, shown: Sentence, format: str) -> Sentence:
    """The old annotation, with the id, text and spacing that the new corpus has."""
    kept = starting_point(old, format)
    if format not in FULL_FORMATS:
        return kept if kept.words != shown.words else replace(kept, origin=shown.origin)
    spaces = shown.spaces if kept.words == shown.words else kept.spaces
    if spaces is None and shown.text:
        spaces = [" "] * len(kept.words)
    return edited(kept, comments=shown.comments, spaces=spaces)


def without_warning(sentence: Sentence) -> Sentence:
    comments = [line for line in sentence.comments if not line.startswith(WARNING_COMMENT)]
    return sentence if len(comments) == len(sentence.comments) else edited(sentence, comments=comments)


def apply_edit(sentence: Sentence, edit: Mapping[str, Any], format: str) -> Sentence:
    """`edit` has an `action`, a `word` from 1, and what else the action needs."""
    action, word = edit.get("action"), _number(edit.get("word"), 1, len(sentence.words))
    allowed = editable(sentence, format)

    def need(name: str) -> None:
        if name not in allowed:
            raise UsageError(f"{name} cannot be edited in this corpus")

    if action == "set":
        attribute, value = _text(edit.get("attribute")), _text(edit.get("value")) or EMPTY
        need(name := attribute.partition(".")[0])
        if name in (ENTITY, "words", "multiwords") or ("." in attribute and name not in ("feats", "misc")):
            raise UsageError(f"there is no attribute {quote(attribute)}")
        new = _with_head(sentence, word, value) if name == HEAD else _with(sentence, word, attribute, value)
    elif action == "swap":
        need(HEAD)
        new = _swapped(sentence, word)
    elif action == "span":
        need(ENTITY)
        last = _number(edit.get("last"), word, len(sentence.words))
        new = _with_span(sentence, word - 1, last, _text(edit.get("value")))
    elif action == "split":
        need("multiwords" if edit.get("multiword") else "words")
        new = _split(sentence, word - 1, _text(edit.get("value")).split(), bool(edit.get("multiword")))
    elif action == "join":
        need("words")
        new = _joined(sentence, word - 1, _text(edit.get("value")))
    else:
        raise UsageError("there is no such edit")
    check_sentence(new)
    return unpack(pack(new, format), format)


def _number(value: object, lowest: int, highest: int) -> int:
    if type(value) is not int or not lowest <= value <= highest:
        raise UsageError(f"there is no such word; give a number from {lowest} to {highest}")
    return value


def _text(value: object) -> str:
    if not isinstance(value, str) or _CONTROL.search(value) or len(value) > _LONGEST:
        raise UsageError(f"a value is one line without tabs, of {_LONGEST:,} characters at the most")
    return value.strip()


def _with(sentence: Sentence, word: int, attribute: str, value: str) -> Sentence:
    name, _, item = attribute.partition(".")
    if name not in ("lemma", "misc") and len((item + value).split()) > 1:
        raise UsageError(f"{name.upper()} cannot hold a space")
    if item and ("|" in item + value or "=" in item):
        raise UsageError("write one attribute as Name=Value")
    if attribute == "feats" and value != EMPTY:
        items = value.split("|")
        if len({each.partition("=")[0] for each in items}) < len(items):
            raise UsageError("a feature stands twice")
        value = join_feats(items)
    if name == "misc":  # entities that it spells are read from it anew
        sentence = replace(sentence, entities=None)
    return with_cells(sentence, {(word, attribute): value})


def _with_head(sentence: Sentence, word: int, value: str) -> Sentence:
    """A new root takes the old one as its dependent, and the two exchange their labels."""
    heads, labels = list(sentence.heads or ()), list(column(sentence, DEPREL))
    head = _number(int(value) if value.isdecimal() and len(value) < 10 else None, 0, len(heads))
    if head == word:
        raise UsageError("a word cannot be its own head")
    if head == 0 and heads[word - 1] and heads.count(0) == 1:
        root = heads.index(0)
        heads[root], labels[root], labels[word - 1] = word, labels[word - 1], labels[root]
    heads[word - 1] = head
    if head_problem(heads):
        below, above = quote(sentence.words[head - 1]), quote(sentence.words[word - 1])
        raise UsageError(
            f"that would leave no tree, since {below} is below {above}; "
            f"first attach {below} elsewhere, or swap it with its head"
        )
    return _with_tree(sentence, heads, labels)


def _swapped(sentence: Sentence, word: int) -> Sentence:
    """The word takes its head's place and label, and the head becomes its dependent."""
    heads, labels = list(sentence.heads or ()), list(column(sentence, DEPREL))
    if not (head := heads[word - 1]):
        raise UsageError("the root has no head to swap with")
    heads[word - 1], heads[head - 1] = heads[head - 1], word
    labels[word - 1], labels[head - 1] = labels[head - 1], labels[word - 1]
    return _with_tree(sentence, heads, labels)


def _with_tree(sentence: Sentence, heads: list[int], labels: list[str]) -> Sentence:
    return edited(sentence, heads=heads, labels=sentence.labels and labels)


def _with_span(sentence: Sentence, start: int, end: int, label: str) -> Sentence:
    """It replaces the entities that it overlaps. Without a label, it only removes them."""
    if len(label.split()) > 1:
        raise UsageError("an entity's label cannot hold a space")
    spans = [each for each in sentence.entities or () if each.end <= start or each.start >= end]
    spans += [Bracket(label, start, end)] * (label not in ("", EMPTY))
    return edited(sentence, entities=sorted(spans, key=lambda each: each.start))


def _split(sentence: Sentence, at: int, forms: Sequence[str], as_token: bool) -> Sentence:
    if len(forms) < 2:
        raise UsageError("put a space where the word is to be split")
    words, added = list(sentence.words), len(forms) - 1
    sources = [(n,) for n in range(len(words)) for _ in range(1 + added * (n == at))]
    tokens = {
        first + added * (first > at): Multiword(end + added * (end > at), form)
        for first, (end, form) in sentence.multiwords.items()
    }
    if as_token and not any(first <= at < end for first, (end, _) in sentence.multiwords.items()):
        tokens[at] = Multiword(at + len(forms), words[at])
    words[at : at + 1] = forms
    return with_words(sentence, words, sources, tokens)


def _joined(sentence: Sentence, at: int, form: str) -> Sentence:
    words = list(sentence.words)
    if at + 1 == len(words):
        raise UsageError("a word is joined with the next, and this is the last")
    tokens = {}
    for first, (end, text) in sentence.multiwords.items():
        if at + 1 in (first, end):
            raise UsageError(f"only one of the two words is in the multiword token {quote(text)}")
        first, end = first - (first > at), end - (end > at)
        if end - first > 1:
            tokens[first] = Multiword(end, text)
    sources: list[tuple[int, ...]] = [(n,) for n in range(len(words))]
    words[at : at + 2], sources[at : at + 2] = [form or words[at] + words[at + 1]], [(at, at + 1)]
    return with_words(sentence, words, sources, tokens)
