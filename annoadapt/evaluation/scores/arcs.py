"""A treebank's scores. Each is an F1 over words, so an accuracy when both sides have the same words."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence
from typing import ClassVar

from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.pairing.links import UNLINKED, link_words
from annoadapt.evaluation.pairing.passages import Passage, Sentences
from annoadapt.evaluation.scores.columns import Hits, arc_hits, column_hits
from annoadapt.evaluation.scores.scorer import Counts, TaskScorer, differing, labels_of, tags_of

_FUNCTION = frozenset(["aux", "case", "cc", "clf", "cop", "det", "mark"])
_CONTENT = frozenset(
    """acl advcl advmod amod appos ccomp compound conj csubj dep discourse dislocated expl fixed flat goeswith
    iobj list nmod nsubj nummod obj obl orphan parataxis reparandum root vocative xcomp""".split()  # noqa: SIM905
)


def content_counts(gold: Sentence, predicted: Sentence, links: Sequence[int], hits: Hits) -> Counts:
    """CLAS, MLAS and BLEX (Zeman et al. 2018): content words attached, and with their morphology or lemmas.

    For MLAS a word must also have the right function words, each with the right tag and features.
    """
    (content, helpers), (found, found_helpers) = _roles(gold), _roles(predicted)
    analysed = list(map(min, hits["las"], hits["upos"], hits["feats"]))
    mlas = sum(
        analysed[word]
        and len(helpers[word]) == len(found_helpers[links[word]])
        and all(analysed[helper] for helper in helpers[word])
        for word in content
    )
    blex = sum(hits["las"][word] and hits["lemma"][word] for word in content)
    right = {"clas": sum(hits["las"][word] for word in content), "mlas": mlas, "blex": blex}
    return {name: (2 * count, len(content) + len(found)) for name, count in right.items()}


def _roles(sentence: Sentence) -> tuple[list[int], list[list[int]]]:
    """The content words, and each word's function words."""
    content = []
    helpers: list[list[int]] = [[] for _ in sentence.words]
    for word, (head, label) in enumerate(zip(sentence.heads or (), labels_of(sentence), strict=False)):
        main = label.partition(":")[0]
        if main in _CONTENT:
            content.append(word)
        elif main in _FUNCTION and head:
            helpers[head - 1].append(word)
    return content, helpers


class DepScorer(TaskScorer):
    """Attachment scores (UAS, LAS), MLAS, BLEX and the columns, as in the CoNLL 2018 shared task."""

    figures: ClassVar[tuple[str, ...]] = ("uas", "las", "las_full")
    metric = "uas"
    min_change = 0.5
    tolerant = True

    def __init__(self, gold: Sentences, punctuation: bool = True) -> None:
        self.punctuation = punctuation
        self._tagged = not punctuation and any(any(_tagged_punctuation(sentence)) for sentence in gold)

    def count(self, passage: Passage) -> Counts:
        gold, predicted = passage.joined()
        links = link_words(passage)
        scored = self._scored(gold)
        extra = set(range(len(predicted.words))).difference(links)
        if not self.punctuation:
            extra = {word for word in extra if not _spelled_as_punctuation(predicted.words[word])}
        linked = sum(links[word] != UNLINKED for word in scored)
        total = len(scored) + linked + len(extra)
        arcs = arc_hits(gold, predicted, links)
        counts = {name: (2 * sum(map(hits.__getitem__, scored)), total) for name, hits in arcs.items()}
        counts["words_f1"] = 2 * linked, total
        hits = column_hits(gold, predicted, links)
        counts |= {name: (2 * sum(each), len(links) + len(predicted.words)) for name, each in hits.items()}
        hits |= arcs
        same = len(passage.gold) == len(passage.predicted) == 1 and gold.words == predicted.words
        whole = same and all(all(hits[name]) for name in ("upos", "feats_full", "lemma", "las_full"))
        counts |= content_counts(gold, predicted, links, hits)
        return counts | {"whole": (int(whole), len(passage.gold))} | differing(passage)

    def recalled(self, passage: Passage) -> Iterator[tuple[str, bool]]:
        gold, predicted = passage.joined()
        attached = arc_hits(gold, predicted, link_words(passage))["uas"]
        tags, heads = ["ROOT", *tags_of(gold)], gold.heads or []
        for word in self._scored(gold):
            category = f"{tags[heads[word]]}→{tags[word + 1]}" if gold.tags else labels_of(gold)[word]
            yield category, attached[word]

    def _scored(self, gold: Sentence) -> Sequence[int]:
        if self.punctuation:
            return range(len(gold.words))
        marks = _tagged_punctuation(gold) if self._tagged else map(_spelled_as_punctuation, gold.words)
        return [word for word, mark in enumerate(marks) if not mark]


def _tagged_punctuation(sentence: Sentence) -> Iterator[bool]:
    tags = tags_of(sentence)
    return ("PUNCT" in both for both in zip(tags, sentence.other_tags or tags, strict=True))


def _spelled_as_punctuation(word: str) -> bool:
    # Unicode calls the backquote a symbol, but Penn-style treebanks open quotations with it.
    return all(character == "`" or unicodedata.category(character)[0] == "P" for character in word)
