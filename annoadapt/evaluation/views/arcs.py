"""Dependency trees."""

from __future__ import annotations

from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.diff.arcs import ArcChanges
from annoadapt.evaluation.diff.result import Collector
from annoadapt.evaluation.pairing.links import Span, link_spans
from annoadapt.evaluation.scores.columns import arc_hits
from annoadapt.evaluation.scores.scorer import labels_of
from annoadapt.evaluation.views.drawing import Drawing, canvas, word_columns
from annoadapt.evaluation.views.words import View


class ArcView(View):
    beside = ("other_tags", "feats", "lemmas")

    def __init__(self) -> None:
        super().__init__("heads")

    def collectors(self) -> list[Collector]:
        return [ArcChanges()]

    def notation(self, sentence: Sentence) -> list[str]:
        arcs = zip(sentence.words, labels_of(sentence), sentence.heads or (), strict=True)
        return [f"{number}:{word}/{label}→{head}" for number, (word, label, head) in enumerate(arcs, 1)]

    def describe(self, sentence: Sentence, span: Span) -> list[str]:
        described = []
        for index in range(*span):
            word, head = sentence.words[index], (sentence.heads or [])[index]
            label = f"{sentence.labels[index]} of" if sentence.labels else "under"
            described.append(f"{word} ({label} {sentence.words[head - 1]})" if head else f"{word} (root)")
        return described

    def draw(self, sentence: Sentence, other: Sentence, window: Span, span: Span) -> Drawing:
        """The arcs with both ends in the window. Those in the span that `other` lacks are marked."""
        heads, labels = sentence.heads or [], labels_of(sentence)
        columns = word_columns(sentence, window, sentence.labels, sentence.tags)
        arcs = sorted(
            ((word, heads[word] - 1) for word in columns if heads[word] - 1 in columns),
            key=lambda arc: abs(arc[0] - arc[1]),
        )
        reached = dict.fromkeys(columns, 0)  # the level of the highest arc over the gap after each word
        levels = []
        for arc in arcs:
            gaps = range(min(arc), max(arc))
            levels.append(1 + max(reached[gap] for gap in gaps))
            reached.update(dict.fromkeys(gaps, levels[-1]))
        base = 14 + 22 * max(levels, default=0)
        drawing = canvas(columns, base + (38 if sentence.tags else 24))
        kept = arc_hits(sentence, other, link_spans(sentence.words, other.words))["las_full"]
        for (word, head), level in zip(arcs, levels, strict=True):
            changed = span[0] <= word < span[1] and not kept[word]
            x, top = columns[word][0], base - 22 * level
            origin = columns[head][0] + (6 if head < word else -6)
            drawing.draw(f"M{origin:.1f} {base}V{top}H{x}V{base}m-3 -6l3 6l3 -6", "line", changed)
            if sentence.labels:
                drawing.write((x + origin) / 2, top - 3, labels[word], "label", changed)
        for word, (x, _) in columns.items():
            drawing.write(x, base + 17, sentence.words[word], "word")
            if sentence.tags:
                drawing.write(x, base + 33, sentence.tags[word], "label")
        return drawing
