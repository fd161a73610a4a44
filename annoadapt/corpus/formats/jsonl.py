"""JSON Lines: an object a sentence, with the fields of a Sentence as keys. It can hold any sentence."""

from __future__ import annotations

from itertools import accumulate, pairwise
from typing import Any

from annoadapt.corpus.alignment import inherited_tags
from annoadapt.corpus.formats.json_records import Fields, JsonRecords, load_record
from annoadapt.corpus.layers import LAYER_NAMES, LAYERS, layers_of
from annoadapt.corpus.sentence import AsRead, Bracket, Sentence
from annoadapt.corpus.validation import find_problem, layer_problem
from annoadapt.errors import DataError


class JsonLines(JsonRecords):
    """The format `jsonl`. Keys that are no layers are kept."""

    name = "jsonl"
    layers = LAYER_NAMES

    def parse(self, text: str) -> Sentence:
        return self._sentence(load_record(text))

    def _sentence(self, fields: Any) -> Sentence:
        if not isinstance(fields, dict) or not isinstance(fields.get("words"), list):
            raise DataError('the line has no list of words; write it as {"words": ["...", "..."]}')
        words = fields["words"]
        sentence = Sentence(words)
        if not words:
            return sentence
        for layer in LAYERS:
            value = fields.get(layer.name)
            if layer.kind == "spans" and isinstance(value, list):
                value = [
                    Bracket(*each) if isinstance(each, list) and len(each) == 3 else each for each in value
                ]
            if value is not None and not (layer.incidental and layer_problem(layer, value, len(words))):
                setattr(sentence, layer.name, value)
        if problem := find_problem(sentence):
            raise DataError(problem)
        sentence.words = self.pool.share(words)
        for layer in LAYERS:
            if (value := getattr(sentence, layer.name)) is not None:
                value = self.pool.share(value) if layer.kind == "strings" else value
                setattr(sentence, layer.name, AsRead(value, words) if layer.incidental else value)
        return sentence

    def render(self, sentence: Sentence, source: str | None) -> str:
        fields = {} if source is None else load_record(source)
        self._update(fields, sentence)
        return self.dump(fields, sentence, source)

    def _update(self, fields: Fields, sentence: Sentence) -> None:
        if fields and fields["words"] != sentence.words:
            self._recut(fields, self._sentence(fields), sentence)
        elif sentence.heads not in (None, fields.get("heads")) and sentence.labels is None:
            fields.pop("labels", None)
        fields.update(words=sentence.words, **layers_of(sentence))

    def _recut(self, fields: Fields, old: Sentence, new: Sentence) -> None:
        kept = {"tags": inherited_tags(old, new), "offsets": _offsets(fields.get("offsets"), old, new)}
        for name in *self.layers, "offsets":
            value = kept.get(name) or getattr(new, name, None)
            if value is not None:
                fields[name] = value
            elif not getattr(old, name, True) and fields.get(name) is not None:
                continue  # the user's own key, which only shares a layer's name
            elif fields.pop(name, None) is not None:
                self.notice(f"the words changed, so their {name} were removed")


def _offsets(spans: Any, old: Sentence, new: Sentence) -> list[list[int]] | None:
    """The new words' offsets, if the old ones were true to their words."""
    try:
        places = [
            place
            for word, (start, end) in zip(old.words, spans, strict=True)
            for character, place in zip(word, range(start, end), strict=True)
            if not character.isspace()
        ]
    except (TypeError, ValueError):
        return None
    if old.characters != new.characters:
        return None
    cuts = accumulate((len("".join(word.split())) for word in new.words), initial=0)
    return [[places[start], places[end - 1] + 1] for start, end in pairwise(cuts)]
