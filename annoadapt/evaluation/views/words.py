"""Words, each with a value in some layers. Other views start from this one."""

from __future__ import annotations

from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.diff.result import Collector
from annoadapt.evaluation.pairing.links import UNLINKED, Span, link_spans
from annoadapt.evaluation.views.drawing import Drawing, draw_words


class View:
    beside: tuple[
        str, ...
    ] = ()  # a treebank's other layers, for the diff; with them, tokens may be respelled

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
