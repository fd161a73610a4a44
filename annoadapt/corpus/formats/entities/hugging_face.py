"""Hugging Face's layout for token classification: JSON with a list of `tokens` and one of `ner_tags`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from annoadapt.corpus.alignment import align
from annoadapt.corpus.entities import OUTSIDE, EntityTags, guess_scheme, inherited_entities, is_tag, read_tags
from annoadapt.corpus.formats.entities.tables import TaggedEntities, is_untouched
from annoadapt.corpus.formats.json_records import Fields, JsonLayout, load_record
from annoadapt.corpus.formats.jsonl import JsonLines
from annoadapt.corpus.layers import LAYERS, layers_of
from annoadapt.corpus.sentence import AsRead, Sentence
from annoadapt.corpus.validation import layer_problem
from annoadapt.errors import DataError

WORD_KEYS = ("words", "tokens")
NER_KEYS = ("ner_tags", "ner", "ner_labels")
_VAGUE_KEYS = ("tags", "labels")
_SAMPLE = 200  # records that the key and the scheme are told from


class HuggingFace(JsonLines, TaggedEntities):
    """The tokens may be under `words`, and a record may have the other layers of `jsonl` too."""

    name = "huggingface"
    layers = tuple(layer.name for layer in LAYERS if layer.name != "brackets")
    layout = str(JsonLayout("ner_tags", text_key="tokens"))

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        records = super().split(lines)
        ahead, sample = list(islice(records, _SAMPLE)), []
        for _, text in ahead:
            with suppress(DataError):
                sample.append(load_record(text))
        if key := entity_key(sample):
            self.describe(key=key, scheme=guess_scheme(_string_lists(sample, key)))
        for self._line, text in chain(ahead, records):
            yield self._line, text

    def parse(self, text: str) -> Sentence:
        fields = load_record(text)
        sentence, layout = self._sentence(self._as_jsonl(fields)), self.describe()
        if not sentence.words or layout.key not in fields:
            return sentence
        tags = fields[layout.key]
        if _are_numbers(tags):
            raise DataError(
                f"the tags under {layout.key} are numbers, and the file does not say what they stand for; "
                f"write their names instead, as in dataset.features[{layout.key!r}].feature.int2str(tags)"
            )
        if not _string_lists([fields], layout.key) or len(tags) != len(sentence.words):
            raise DataError(
                f"{layout.key} must have a tag for each of the {len(sentence.words)} tokens; correct it"
            )
        sentence.entities = AsRead(self.read_entities(tags, layout.scheme, None), sentence.words, tags)
        if layout.key == "tags":
            sentence.tags = EntityTags(self.pool.share(tags))
        return sentence

    def _as_jsonl(self, fields: Any) -> Fields:
        """The words, and the other keys that are well-formed layers of a Sentence."""
        key = word_key(fields)
        if key is None:
            raise DataError(
                'the line has no list of tokens; write it as {"tokens": ["Oslo"], "ner_tags": ["B-LOC"]}'
            )
        own, count = self.describe(text_key=key).key, len(fields[key])
        layers = (
            each for each in LAYERS if each.kind != "spans" and each.name != own and each.name in fields
        )
        return {"words": fields[key]} | {
            each.name: fields[each.name]
            for each in layers
            if not layer_problem(each, fields[each.name], count)
        }

    def render(self, sentence: Sentence, source: str | None) -> str:
        layout = self.describe()
        fields = load_record(source) if source else {layout.text_key: sentence.words}
        key = word_key(fields) or layout.text_key
        old, tags, entities = fields[key], fields.get(layout.key) or [], sentence.entities
        layers = {
            name: value
            for name, value in layers_of(sentence).items()
            if name != "entities" and not isinstance(value, EntityTags)
        }
        if layout.key in layers:
            raise self.refuse(sentence, f"both entities and other tags under {layout.key}")
        if (
            old == sentence.words
            and (entities is None or tags)
            and is_untouched(entities, tags, layout.scheme)
        ):
            same = source and all(fields.get(name) == value for name, value in layers.items())
            return self.as_read(source) if source and same else self.dump(fields | layers, sentence, source)
        if entities is None:
            entities = inherited_entities(
                Sentence(old, entities=read_tags(tags, layout.scheme)), sentence.words
            )
        if old != sentence.words:
            self._recut_lists(fields, old, sentence.words)
        if any(each.label != each.label.strip() or "\n" in each.label for each in entities):
            raise self.refuse(sentence, "the white space in these labels")
        fields[key] = sentence.words
        fields[layout.key] = self.spell_entities(entities, len(sentence.words), layout.scheme)
        for other in NER_KEYS:
            if other != layout.key and other in fields and fields[layout.key] != tags:
                self.notice(f"the entities under {layout.key} changed; {other} is left as it was")
        return self.dump(fields | layers, sentence, source)

    def _recut_lists(self, fields: Fields, old: list[str], new: list[str]) -> None:
        """In other lists with an item a word, a new word takes that of the old one which it overlaps most."""
        matches = align(old, new)
        for key, value in list(fields.items()):
            per_word = (
                isinstance(value, list)
                and len(value) == len(old)
                and key not in (*WORD_KEYS, self.describe().key)
            )
            if key in ("heads", "brackets", "offsets") or (per_word and not matches):
                del fields[key]
                self.notice(f"the words changed, so their {key} were removed")
            elif per_word and matches:
                fields[key] = [value[match.main] for match in matches]


def word_key(fields: Any) -> str | None:
    keys = (key for key in WORD_KEYS if isinstance(fields, dict) and isinstance(fields.get(key), list))
    return next((key for key in keys if not any(isinstance(each, dict) for each in fields[key][:1])), None)


def entity_key(records: list[Any]) -> str | None:
    """The key with entity tags. One with their names goes before one with numbers."""
    objects = [each for each in records if isinstance(each, dict)]
    keys = dict.fromkeys(
        [*NER_KEYS, *_VAGUE_KEYS, *(key for each in objects[:1] for key in each if key.startswith("ner"))]
    )
    for key in keys:
        tags = [tag for each in _string_lists(objects, key) for tag in each]
        lettered = OUTSIDE in tags and 2 * sum(map(is_tag, tags)) > len(tags)
        if tags and (key in NER_KEYS or lettered):
            return key
    numbered = (*NER_KEYS, *_VAGUE_KEYS * ("words" not in objects[0])) if objects else ()
    return next((key for key in numbered if any(_are_numbers(each.get(key)) for each in objects)), None)


def _are_numbers(tags: Any) -> bool:
    return isinstance(tags, list) and bool(tags) and all(type(tag) is int for tag in tags)


def _string_lists(records: list[Any], key: str) -> list[list[str]]:
    values = (each.get(key) for each in records if isinstance(each, dict))
    return [each for each in values if isinstance(each, list) and all(isinstance(tag, str) for tag in each)]
