"""Whether sentences are in a converter's source guideline, judged by what its two corpora showed."""

from __future__ import annotations

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

from annoadapt.corpus.sentence import Sentence
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import Sentences

# What messages call each layer's values.
_NAMES = {
    "script": "letters",
    "labels": "dependency labels",
    "tags": "tags",
    "brackets": "phrase labels",
    "entities": "entity labels",
}


class DetectorConfig:
    """How much text the detector reads, and how much evidence a warning takes."""

    learned_sentences = 2_000  # of each corpus
    checked_sentences = 300  # of an input
    most_contexts = 1_000  # that tell the guidelines apart; they are saved with a converter
    fewest_votes = 4  # less is no evidence
    majority = 0.8  # the share of a context's uses that its majority value must have
    unknown_values = 0.05  # the share of new values that other text in the same guideline may have
    unknown_letters = 0.5  # the same for letters of other scripts


@dataclass(frozen=True)
class GuidelineDetector:
    """Tells source from target guideline by the source's inventory and the majority values that differ.

    A majority value is what a corpus usually does in a context: with a word (its tag, its label, whether it
    is a head) or with a character or two (whether it cuts there). These tell apart guidelines that use the
    same names.
    """

    known: dict[str, list[str]]  # the source's values in each layer, and its scripts
    tolerance: dict[str, float]  # the share of other values that is no cause for doubt
    source_values: frozenset[str]
    target_values: frozenset[str]
    layers: tuple[str, ...]

    @classmethod
    def learn(cls, source: Sentences, target: Sentences, layers: Sequence[str]) -> GuidelineDetector:
        """`layers` are those that the converter reads, by their names in `Sentence`."""
        known, tolerance = {}, {}
        for layer, counts in _inventory(source, layers).items():
            total = counts.total()
            if layer == "script":
                known[layer] = sorted(name for name, count in counts.items() if 100 * count > total)
                tolerance[layer] = DetectorConfig.unknown_letters
            else:  # values seen once foretell how many new ones further text has (Good-Turing)
                known[layer] = sorted(counts)
                tolerance[layer] = DetectorConfig.unknown_values + 2 * list(counts.values()).count(1) / total
        ours, theirs = (
            _majority_values(_sample(each, DetectorConfig.learned_sentences), layers)
            for each in (source, target)
        )
        differing = [key for key in ours if key in theirs and ours[key][0] != theirs[key][0]]
        telling = sorted(differing, key=lambda key: -min(ours[key][1], theirs[key][1]))[
            : DetectorConfig.most_contexts
        ]
        source_values, target_values = (frozenset(k + side[k][0] for k in telling) for side in (ours, theirs))
        return cls(known, tolerance, source_values, target_values, tuple(layers))

    def warning(self, sentences: Sentences) -> str | None:
        """What to tell someone who converts these sentences, if they do not fit."""
        sample = _sample(sentences, DetectorConfig.checked_sentences)
        found = _inventory(sample, self.layers)
        strange = {layer: self._strange(layer, found[layer]) for layer in _NAMES if layer in self.known}
        as_source, as_target = self._votes(sample)
        if as_target >= max(DetectorConfig.fewest_votes, 2 * as_source) and not strange.get("script"):
            return (
                "the input seems to be in the target guideline already, and converting it again does harm; "
                "give the converter sentences in its source guideline"
            )
        return next(filter(None, strange.values()), None)

    def is_other_script(self, sentences: Sentences) -> bool:
        found = _inventory(_sample(sentences, DetectorConfig.checked_sentences), ())
        return "script" in self.known and self._strange("script", found["script"]) is not None

    def _strange(self, layer: str, counts: Counter[str]) -> str | None:
        new = Counter({value: counts[value] for value in sorted(counts.keys() - set(self.known[layer]))})
        if new.total() < max(DetectorConfig.fewest_votes, self.tolerance[layer] * counts.total()):
            return None
        examples = ", ".join(repr(value) for value, _ in new.most_common(3))
        return (
            f"the input does not fit the converter's source guideline: {new.total() / counts.total():.0%} "
            f"of its {_NAMES[layer]} are unknown there ({examples}), so the result may be wrong"
        )

    def favours_source(self, sentences: Sentences) -> bool:
        as_source, as_target = self._votes(_sample(sentences, DetectorConfig.checked_sentences))
        return as_source >= max(DetectorConfig.fewest_votes, 2 * as_target)

    def _votes(self, sentences: Sentences) -> tuple[int, int]:
        seen = [key + value for each in sentences for key, value in _choices(each, self.layers)]
        return sum(c in self.source_values for c in seen), sum(c in self.target_values for c in seen)

    def state(self) -> State:
        parts = {
            layer: State("inventory", {"values": values, "tolerance": self.tolerance[layer]})
            for layer, values in self.known.items()
        }
        values = {"source": sorted(self.source_values), "target": sorted(self.target_values)}
        return State("fit", {**values, "layers": list(self.layers)}, parts=parts)

    @classmethod
    def restore(cls, state: State) -> GuidelineDetector:
        return cls(
            {layer: part.strings("values") for layer, part in state.parts.items()},
            {layer: part.value("tolerance", float) for layer, part in state.parts.items()},
            frozenset(state.strings("source")),
            frozenset(state.strings("target")),
            tuple(state.strings("layers")),
        )


def _sample(sentences: Sentences, most: int) -> Sentences:
    return sentences[:: len(sentences) // most + 1]


def _values(sentence: Sentence, layers: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    """(layer, word, value). A phrase or an entity goes with its first word."""
    for layer, values in ("labels", sentence.labels), ("tags", sentence.tags):
        if layer in layers and values:
            pairs = zip(sentence.words, values, strict=False)
            yield from ((layer, word, value) for word, value in pairs if value != "_")
    for layer, spans in ("brackets", sentence.brackets), ("entities", sentence.entities):
        if layer in layers and spans:
            yield from ((layer, sentence.words[start], label) for label, start, _ in spans)


def _inventory(sentences: Sentences, layers: Sequence[str]) -> dict[str, Counter[str]]:
    found: dict[str, Counter[str]] = defaultdict(Counter)
    for character, count in Counter("".join(each.characters for each in sentences)).items():
        if script := _script(character):
            found["script"][script] += count
    for sentence in sentences:
        for layer, _, value in _values(sentence, layers):
            found[layer][value] += 1
    return found


@lru_cache(maxsize=2**14)
def _script(character: str) -> str:
    """The first word of a letter's name: "Latin", "Cjk", "Hiragana"."""
    letter = unicodedata.normalize("NFKC", character)[0]
    return unicodedata.name(letter, "").partition(" ")[0].title() if letter.isalpha() else ""


def _choices(sentence: Sentence, layers: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each context in the sentence, and what the annotation does there."""
    for layer, word, value in _values(sentence, layers):
        yield f"{layer}\t{word}\t", value
    if "heads" in layers and sentence.heads:
        heads = set(sentence.heads)
        for number, word in enumerate(sentence.words, 1):
            yield f"heads\t{word}\t", "head" if number in heads else "leaf"
    text, cuts = "".join(sentence.words), set(accumulate(map(len, sentence.words)))
    for at in range(1, len(text)):
        value, left, right = "cut" if at in cuts else "joined", text[at - 1], text[at]
        yield from ((f"words\t{pair}\t", value) for pair in (left + right, f"{left} ", f" {right}"))


def _majority_values(sentences: Sentences, layers: Sequence[str]) -> dict[str, tuple[str, int]]:
    """For each context that has one, its usual value and how often that was seen."""
    counts = Counter(choice for sentence in sentences for choice in _choices(sentence, layers))
    totals: Counter[str] = Counter()
    for (key, _), count in counts.items():
        totals[key] += count
    return {
        key: (value, n)
        for (key, value), n in counts.items()
        if n >= max(3, DetectorConfig.majority * totals[key])
    }
