"""How an annotation is shown to people: in the diff, in the report's drawings and in the review table."""

from __future__ import annotations

from collections import Counter

from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.diff.entities import EntityChanges
from annoadapt.evaluation.diff.result import Collector
from annoadapt.evaluation.diff.trees import ArcChanges, BracketChanges
from annoadapt.evaluation.drawing import Drawing, canvas, draw_words, word_columns
from annoadapt.evaluation.layout import width
from annoadapt.evaluation.pairing.links import UNLINKED, Span, cuts, link_spans
from annoadapt.evaluation.scores.columns import arc_hits
from annoadapt.evaluation.scores.scorer import labels_of, tags_of

_LEVEL = 30  # pixels


class View:
    """Shows words, each with a value in some layers. Other views start from this one."""

    # A treebank's other layers, for the diff; with them, tokens may be respelled.
    beside: tuple[str, ...] = ()

    def __init__(self, *layers: str) -> None:
        self.layers = layers

    def collectors(self) -> list[Collector]:
        """What finds the diff's changes in other layers than words and their columns."""
        return []

    def draw(self, sentence: Sentence, other: Sentence, window: Span, span: Span) -> Drawing:
        """The words in `window`, for a change in `span` that one of `collectors` found."""
        return draw_words(sentence, window, span, getattr(sentence, self.layers[0]))

    def notation(self, sentence: Sentence) -> list[str]:
        """Each word with its share of the annotation, so that the sentence fits one cell of a table."""
        columns = filter(None, (getattr(sentence, layer) for layer in self.layers))
        return ["/".join(map(str, values)) for values in zip(sentence.words, *columns, strict=True)]

    def describe(self, sentence: Sentence, span: Span) -> list[str]:
        """The doubtful words, on their own."""
        return self.notation(sentence)[slice(*span)]

    def lost_words(self, source: Sentence, returned: Sentence) -> list[int]:
        """The source words whose annotation a round trip did not give back."""
        pairs = [(getattr(source, name), getattr(returned, name)) for name in self.layers]
        return [
            word
            for word, link in enumerate(link_spans(source.words, returned.words))
            if link == UNLINKED
            or any(ours and theirs and ours[word] != theirs[link] for ours, theirs in pairs)
        ]


class ArcView(View):
    """Shows dependency trees, with their arcs above the words."""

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


class BracketView(View):
    """Shows constituency trees."""

    def collectors(self) -> list[Collector]:
        return [BracketChanges()]

    def notation(self, sentence: Sentence) -> list[str]:
        items = list(sentence.words)
        for label, start, end in reversed(sentence.brackets or ()):
            items[start] = f"({label} {items[start]}"
            items[end - 1] += ")"
        return items

    def describe(self, sentence: Sentence, span: Span) -> list[str]:
        return sentence.words[slice(*span)]

    def lost_words(self, source: Sentence, returned: Sentence) -> list[int]:
        ours, theirs = Counter(source.brackets or ()), Counter(returned.brackets or ())
        return [word for _, start, end in (ours - theirs) + (theirs - ours) for word in (start, end - 1)]

    def draw(self, sentence: Sentence, other: Sentence, window: Span, span: Span) -> Drawing:
        """The constituents inside the window. Those over the span that `other` lacks are marked."""
        nodes = [
            each for each in sentence.brackets or () if window[0] <= each.start and each.end <= window[1]
        ]
        widest = [""] * len(sentence.words)
        for label, start, end in nodes:
            if end - start == 1:
                widest[start] = max(widest[start], label, key=width)
        columns = word_columns(sentence, window, sentence.tags, widest)
        ours, theirs = cuts(sentence.words), cuts(other.words)
        known = Counter((label, theirs[start], theirs[end]) for label, start, end in other.brackets or ())
        # The subtrees that have no parent yet, by first word: where the top stands, and at which level.
        tops = {word: (x, 0) for word, (x, _) in columns.items()}
        placed = []
        for label, start, end in reversed(nodes):
            children = [tops.pop(word) for word in range(start, end) if word in tops]
            tops[start] = (children[0][0] + children[-1][0]) / 2, 1 + max(level for _, level in children)
            key = label, ours[start], ours[end]
            known[key] -= 1
            placed.append((label, tops[start], children, (start, end) == span and known[key] < 0))
        base = 14 + _LEVEL * max(level for _, level in tops.values())
        drawing = canvas(columns, base + 26)
        for label, (x, level), children, changed in placed:
            y = base - _LEVEL * level
            drawing.write(x, y, label, "node", changed)
            # Square branches never run through a neighbour's label.
            ends = (f"M{x:.1f} {y + 4}v5H{to:.1f}V{base - _LEVEL * below - 12}" for to, below in children)
            drawing.draw("".join(ends), "line", changed)
        for word, (x, _) in columns.items():
            drawing.write(x, base, tags_of(sentence)[word], "label")
            drawing.write(x, base + 19, sentence.words[word], "word")
        return drawing


class EntityView(View):
    """Shows entities as boxes around their words."""

    def collectors(self) -> list[Collector]:
        return [EntityChanges()]

    def notation(self, sentence: Sentence) -> list[str]:
        items = list(sentence.words)
        for label, start, end in sentence.entities or ():
            items[start] = f"[{label} {items[start]}"
            items[end - 1] += "]"
        return items

    def describe(self, sentence: Sentence, span: Span) -> list[str]:
        """With the whole of each entity that the words are in."""
        touched = [
            each[1:] for each in sentence.entities or () if each.start < span[1] and span[0] < each.end
        ]
        starts, ends = zip(span, *touched, strict=True)
        return self.notation(sentence)[min(starts) : max(ends)]

    def lost_words(self, source: Sentence, returned: Sentence) -> list[int]:
        differing = set(source.entities or ()) ^ set(returned.entities or ())
        return sorted({word for _, start, end in differing for word in range(start, end)})

    def draw(self, sentence: Sentence, other: Sentence, window: Span, span: Span) -> Drawing:
        """A box around each entity, with its label below. Those within the span are marked."""
        shown = [
            (label, max(start, window[0]), min(end, window[1]))
            for label, start, end in sentence.entities or ()
            if start < window[1] and window[0] < end
        ]
        labels = [""] * len(sentence.words)
        for label, start, _ in shown:
            labels[start] = label
        columns = word_columns(sentence, window, labels)
        drawing = canvas(columns, 48)
        for label, start, end in shown:
            left, right = columns[start][0] - columns[start][1] + 2, sum(columns[end - 1]) - 2
            changed = start < span[1] and span[0] < end
            drawing.draw(f"M{left:.1f} 2H{right:.1f}V30H{left:.1f}Z", "box", changed)
            drawing.write((left + right) / 2, 44, label, "label", changed)
        for word, (x, _) in columns.items():
            drawing.write(x, 21, sentence.words[word], "word")
        return drawing


def view_of(layers: tuple[str, ...]) -> View:
    if "brackets" in layers:
        return BracketView()
    if "heads" in layers:
        return ArcView()
    if "entities" in layers:
        return EntityView()
    return View(*(layer for layer in layers if layer != "words"))
