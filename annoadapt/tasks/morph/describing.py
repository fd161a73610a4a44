"""The columns of strings that templates may name, and a word's relatives in the guide's tree."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from annoadapt.corpus.sentence import Sentence

PLACES = ("h", "g", "l", "r")  # head, grandparent, nearest child on the left, and on the right


class Recut(NamedTuple):
    """Where a sentence's words came from, if its tokens changed."""

    old: Sentence
    sources: Sequence[tuple[int, ...]]  # for each word, its old words counted from 0


class MorphWords(NamedTuple):
    """Sentences with the layers that are given, and the same words in the other guideline."""

    sentences: Sequence[Sentence]
    guides: Sequence[Sentence] | None = None
    recuts: Sequence[Recut | None] | None = None


class Known(Protocol):
    """A batch of words, with the columns that a further one may build on."""

    words: MorphWords
    forms: list[str]
    lengths: NDArray[np.int64]  # of the sentences
    ignored: frozenset[str]  # old features that are no evidence

    def strings(self, name: str) -> list[str]: ...

    def place(self, name: str) -> NDArray[np.int64]: ...


def flat(sentences: Sequence[Sentence], layer: str) -> list[str]:
    """A layer of all the sentences, with empty strings where one lacks it."""
    return [value for each in sentences for value in getattr(each, layer) or [""] * len(each.words)]


def places(known: Known) -> list[NDArray[np.int64]]:
    """For each of PLACES, each word's relative, or -1."""
    count = len(known.forms)
    words = np.arange(count)
    heads = np.array([head or 0 for head in flat(_guides(known), "heads")], np.int64)
    starts = np.repeat(np.cumsum(known.lengths) - known.lengths, known.lengths)
    inside = (heads > 0) & (heads <= np.repeat(known.lengths, known.lengths))
    head = np.where(inside, starts + heads - 1, -1)
    left, right = np.full(count, -1), np.full(count, count)
    np.maximum.at(left, head[head > words], words[head > words])
    np.minimum.at(right, head[inside & (head < words)], words[inside & (head < words)])
    return [head, np.where(inside, head[head], -1), left, np.where(right < count, right, -1)]


def _guides(known: Known) -> Sequence[Sentence]:
    guides = known.words.guides
    return [Sentence(words=each.words) for each in known.words.sentences] if guides is None else guides


def _old(layer: str) -> Callable[[Known], list[str]]:
    return lambda known: flat(_guides(known), layer)


def _old_feats(known: Known) -> list[str]:
    feats = known.strings("all_old_feats")
    kept = {
        text: "|".join(item for item in text.split("|") if item.partition("=")[0] not in known.ignored)
        for text in set(feats)
    }
    return [kept[text] for text in feats]


def _side(known: Known) -> list[str]:
    head = known.place("h")
    distance = np.where(head < 0, 0, np.clip(head - np.arange(len(head)), -2, 2))
    return list(map(str, distance.tolist()))


def _children(column: str) -> Callable[[Known], list[str]]:
    def describe(known: Known) -> list[str]:
        found: list[set[str]] = [set() for _ in range(len(known.forms) + 1)]
        labels, values = known.strings("old_label"), known.strings(column)
        for head, label, value in zip(known.place("h").tolist(), labels, values, strict=True):
            found[head].add(f"{label} {value.lower()}")
        return ["|".join(sorted(each)) for each in found[:-1]]

    return describe


def _pieces(describe: Callable[[Sentence, tuple[int, ...]], str]) -> Callable[[Known], list[str]]:
    """A column that describes the old words of each joined or split word, and is empty for the others."""

    def column(known: Known) -> list[str]:
        kinds = known.strings("recut")
        if not any(kinds):
            return kinds
        found: list[str] = []
        for sentence, recut in zip(known.words.sentences, known.words.recuts or (), strict=True):
            for at in range(len(sentence.words)):
                changed = recut and kinds[len(found)] and recut.sources[at]
                found.append(describe(recut.old, recut.sources[at]) if recut and changed else "")
        return found

    return column


def _recut(known: Known) -> list[str]:
    found: list[str] = []
    sentences = known.words.sentences
    for sentence, recut in zip(sentences, known.words.recuts or [None] * len(sentences), strict=True):
        if recut is None:
            found += [""] * len(sentence.words)
            continue
        uses = Counter(source for sources in recut.sources for source in sources)
        for at, sources in enumerate(recut.sources):
            if len(sources) != 1:
                found.append("joined" if sources else "new")
            elif uses[sources[0]] > 1:
                found.append("later" if at and sources[0] in recut.sources[at - 1] else "first")
            else:
                found.append("" if recut.old.words[sources[0]] == sentence.words[at] else "respelled")
    return found


def _values(layer: str, chosen: slice, between: str = "|") -> Callable[[Known], list[str]]:
    return _pieces(
        lambda old, sources: between.join((getattr(old, layer) or old.words)[i] for i in sources[chosen])
    )


def _spelled(lemmatised: Callable[[int, int], bool]) -> Callable[[Known], list[str]]:
    """A joined word spelled from its pieces: the lemmas of those chosen by place and count, else forms."""

    def spell(old: Sentence, sources: tuple[int, ...]) -> str:
        lemmas = old.lemmas or old.words
        pieces = [(lemmas if lemmatised(at, len(sources)) else old.words)[i] for at, i in enumerate(sources)]
        return "".join(pieces) if len(pieces) > 1 else ""

    return _pieces(spell)


def _ending(column: str, size: int) -> Callable[[Known], list[str]]:
    return lambda known: [text[-size:] for text in known.strings(column)]


def _same(known: Known) -> list[str]:
    """How the old lemma is spelled, beside the form."""
    return [
        f"{lemma == form} {lemma[:1].isupper()} {lemma[:2].lower() == form[:2].lower()}" if lemma else ""
        for lemma, form in zip(known.strings("old_lemma"), known.forms, strict=True)
    ]


_FIRST, _LAST, _ALL, _PENULTIMATE = slice(1), slice(-1, None), slice(None), slice(-2, -1)
# These describe split and joined words only, and give the others no feature.
PIECES: dict[str, Callable[[Known], list[str]]] = {
    "piece_xtags": _values("other_tags", _ALL),
    "recut": _recut,
    "piece_tags": _values("tags", _ALL),
    "piece_words": _values("lemmas", _ALL),
    "first_tag": _values("tags", _FIRST),
    "first_xtag": _values("other_tags", _FIRST),
    "first_lemma": _values("lemmas", _FIRST),
    "inner_xtag": _values("other_tags", _PENULTIMATE),
    "last_tag": _values("tags", _LAST),
    "last_xtag": _values("other_tags", _LAST),
    "last_lemma": _values("lemmas", _LAST),
    "last_feats": _values("feats", _LAST),
    "ending_in_lemma": _spelled(lambda at, count: at == count - 1),
    "ending_in_form": _spelled(lambda at, count: at < count - 1),
    "joined_lemmas": _spelled(lambda at, count: True),
}
# Saved models name these columns: some may be added, none changed.
DESCRIPTIONS: dict[str, Callable[[Known], list[str]]] = {
    "tag": lambda known: flat(known.words.sentences, "tags"),
    "xtag": lambda known: flat(known.words.sentences, "other_tags"),
    "feats": lambda known: flat(known.words.sentences, "feats"),
    "old": lambda known: [""] * len(known.forms),  # set for each decision: the value that it converts
    "old_tag": _old("tags"),
    "old_xtag": _old("other_tags"),
    "old_lemma": _old("lemmas"),
    "old_label": _old("labels"),
    "all_old_feats": _old("feats"),
    "old_feats": _old_feats,
    **{f"old_ending{size}": _ending("old_lemma", size) for size in (1, 2, 3, 4)},
    "old_spelling": _same,
    "old_stem": lambda known: [text.rstrip("0123456789").lower() for text in known.strings("old_lemma")],
    "side": _side,
    "children": _children("old_tag"),
    "child_words": _children("form"),
    **PIECES,
}
