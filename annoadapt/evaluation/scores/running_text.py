"""The table of the CoNLL 2018 shared task (Zeman et al. 2018), for annotation made from running text."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from annoadapt.evaluation.pairing.links import UNLINKED, cuts, link_words
from annoadapt.evaluation.pairing.passages import Passage, Sentences
from annoadapt.evaluation.pairing.tokens import text_of, tokens_of
from annoadapt.evaluation.scores.arcs import DepScorer, content_counts
from annoadapt.evaluation.scores.columns import arc_hits, column_hits
from annoadapt.evaluation.scores.scorer import Counts


class PipelineScorer(DepScorer):
    """Each figure is an F1. Those that are always reported are `udeval`'s, in its order."""

    figures = (
        *("tokens", "sentences", "words", "upos", "xpos", "feats", "alltags", "lemma"),
        *("uas", "las", "clas", "mlas", "blex"),
    )
    metric = "las"
    tolerant = False

    def passages(self, gold: Sentences, predicted: Sentences) -> Iterator[Passage]:
        """`udeval` may link a sentence's first multiword token with words left over from the one before."""
        held: list[Passage] = []
        for passage in super().passages(gold, predicted):
            opened = any(0 in side[0].multiwords for side in passage[:2])
            if held and not (held[0].surface and opened and _have_one_text(passage)):
                yield held.pop()
            if held:
                held[0].gold.extend(passage.gold)
                held[0].predicted.extend(passage.predicted)
            else:
                held.append(passage)
        yield from held

    def count(self, passage: Passage) -> Counts:
        gold, predicted = passage.joined()
        links = link_words(passage)
        hits = column_hits(gold, predicted, links) | arc_hits(gold, predicted, links)
        hits["words"] = [link != UNLINKED for link in links]
        hits["alltags"] = list(map(min, hits["upos"], hits["xpos"], hits["feats"]))
        counts = {name: (2 * sum(each), len(links) + len(predicted.words)) for name, each in hits.items()}
        sides = passage.gold, passage.predicted
        counts["tokens"] = _span_counts(*(_tokens(side) for side in sides))
        counts["sentences"] = _span_counts(
            *([text_of(each, passage.surface) for each in side] for side in sides)
        )
        return counts | content_counts(gold, predicted, links, hits)


def _have_one_text(passage: Passage) -> bool:
    return passage.surface or text_of(passage.gold[0], True) == text_of(passage.predicted[0], True)


def _tokens(sentences: Sentences) -> list[str]:
    return [token.text for sentence in sentences for token in tokens_of(sentence, True)]


def _span_counts(gold: list[str], predicted: list[str]) -> tuple[int, int]:
    shared = set(pairwise(cuts(gold))) & set(pairwise(cuts(predicted)))
    return 2 * len(shared), len(gold) + len(predicted)
