"""Scores of a word's columns, by the rules of the CoNLL 2018 shared task. Each is an F1 over words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from functools import lru_cache

from annoadapt.corpus.feats import split_feats
from annoadapt.corpus.sentence import Sentence, is_swapped, swap_tags
from annoadapt.evaluation.pairing.links import UNLINKED, link_spans, link_words
from annoadapt.evaluation.pairing.passages import Passage, Sentences
from annoadapt.evaluation.scores.scorer import (
    Counts,
    TaskScorer,
    column_of,
    differing,
    labels_of,
    tags_of,
    unseen_counts,
)

Hits = dict[str, list[bool]]  # by figure: whether each gold word is right

_UNIVERSAL_FEATURES = frozenset(
    """Abbr Animacy Aspect Case Definite Degree Evident Foreign Gender Mood NumType Number Person Polarity
    Polite Poss PronType Reflex Tense VerbForm Voice""".split()  # noqa: SIM905
)
# The figures of a migration's estimate: the layer that each needs, and what it counts.
_ESTIMATED = {
    "upos": ("tags", "upos"),
    "xpos": ("other_tags", "xpos"),
    "feats": ("feats", "feats_full"),
    "lemma": ("lemmas", "lemma"),
    "uas": ("heads", "uas"),
    "las": ("labels", "las_full"),
}


def column_hits(gold: Sentence, predicted: Sentence, links: Sequence[int]) -> Hits:
    def agree(wanted: Sequence[object], found: Sequence[object]) -> list[bool]:
        return [link != UNLINKED and value == found[link] for value, link in zip(wanted, links, strict=True)]

    gold, predicted = (swap_tags(each) if is_swapped(each) else each for each in (gold, predicted))
    feats = [column_of(each, "feats") for each in (gold, predicted)]
    lemmas = column_of(gold, "lemmas")
    same_lemmas = agree(lemmas, column_of(predicted, "lemmas"))
    return {
        "upos": agree(tags_of(gold), tags_of(predicted)),
        "xpos": agree(column_of(gold, "other_tags"), column_of(predicted, "other_tags")),
        "feats": agree(*(list(map(_universal, side)) for side in feats)),
        "feats_full": agree(*(list(map(_every, side)) for side in feats)),
        # Where gold has no lemma, any is right.
        "lemma": [
            same or (lemma == "_" and link != UNLINKED)
            for same, lemma, link in zip(same_lemmas, lemmas, links, strict=True)
        ],
    }


def arc_hits(gold: Sentence, predicted: Sentence, links: Sequence[int]) -> Hits:
    """A word is attached if its counterpart hangs from its head's counterpart."""
    attached, main, full = ([False] * len(links) for _ in range(3))
    numbers = [0, *(None if link == UNLINKED else link + 1 for link in links)]
    wanted, found = labels_of(gold), labels_of(predicted)
    for word, (head, link) in enumerate(zip(gold.heads or (), links, strict=False)):
        if link != UNLINKED and predicted.heads and predicted.heads[link] == numbers[head]:
            attached[word], full[word] = True, wanted[word] == found[link]
            main[word] = full[word] or wanted[word].partition(":")[0] == found[link].partition(":")[0]
    return {"uas": attached, "las": main, "las_full": full}


@lru_cache(maxsize=2**14)
def _every(feats: str) -> tuple[str, ...]:
    return tuple(sorted(item for item in feats.split("|") if item != "_"))


@lru_cache(maxsize=2**14)
def _universal(feats: str) -> tuple[str, ...]:
    return tuple(item for item in _every(feats) if item.partition("=")[0] in _UNIVERSAL_FEATURES)


def column_scores(gold: Sentences, predicted: Sentences) -> dict[str, float]:
    """Percentages for sentences that stand for each other one to one, whatever their text.

    There is a figure for each layer that gold has. `feats` counts every feature, and `las` the subtypes.
    """
    shown = {name: hit for name, (layer, hit) in _ESTIMATED.items() if any(getattr(s, layer) for s in gold)}
    needed = [hit for name, hit in shown.items() if name != "xpos"]
    right: Counter[str] = Counter(dict.fromkeys(["words", *shown], 0))
    words = whole = 0
    for wanted, found in zip(gold, predicted, strict=True):
        links = link_spans(wanted.words, found.words)
        hits = column_hits(wanted, found, links) | arc_hits(wanted, found, links)
        right.update({name: sum(hits[hit]) for name, hit in shown.items()})
        right["words"] += len(links) - links.count(UNLINKED)
        words += len(wanted.words) + len(found.words)
        whole += wanted.words == found.words and all(all(hits[hit]) for hit in needed)
    scores = {name: 200 * count / max(words, 1) for name, count in right.items()}
    return {**scores, "whole": 100 * whole / max(len(gold), 1)}


class MorphScorer(TaskScorer):
    """`accuracy` asks for every feature and the lemma."""

    figures = ("accuracy", "feats", "feats_full", "lemma")
    metric = "accuracy"
    tolerant = True

    def __init__(self, gold: Sentences, vocabulary: Container[str] | None = None) -> None:
        self.vocabulary = vocabulary

    def count(self, passage: Passage) -> Counts:
        gold, predicted = passage.joined()
        links = link_words(passage)
        hits = column_hits(gold, predicted, links)
        hits["accuracy"] = list(map(min, hits["feats_full"], hits["lemma"]))
        total = len(gold.words) + len(predicted.words)
        counts = {name: (2 * sum(hits[name]), total) for name in self.figures}
        counts["words_f1"] = 2 * (len(links) - links.count(UNLINKED)), total
        if self.vocabulary is not None:
            counts |= unseen_counts(gold.words, hits["accuracy"], self.vocabulary)
        return counts | differing(passage)

    def recalled(self, passage: Passage) -> Iterator[tuple[str, bool]]:
        gold, predicted = passage.joined()
        links = link_words(passage)
        found = column_of(predicted, "feats")
        lemmas = column_hits(gold, predicted, links)["lemma"]
        for feats, link, right in zip(column_of(gold, "feats"), links, lemmas, strict=True):
            yield "lemma", right
            items = split_feats("" if link == UNLINKED else found[link])
            yield from ((name, items.get(name) == item) for name, item in split_feats(feats).items())
