"""The table of words: a row for each word of a batch, and a column for all that a feature may read of it.

A feature template (see `features.templates`) joins columns of a word and of words at places near it, as in
`old_label old_head.old_tag`. A bare name is the new annotation as far as it is known, and `old_` the old one.

To add a column, add a line to COLUMNS below, or to NUMBERS or BAGS. Then name it in a template: those for
tags, features and lemmas are in `tasks.morph.templates`, those for trees in `conversion.trees.templates`,
and those for tokens beside their models in `conversion.tokens`. Saved models name these columns, so some
may be added and none changed.
"""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import chain, groupby, pairwise
from typing import NamedTuple, Protocol

import numpy as np

from annoadapt._core.weights.ranking import join_keys
from annoadapt._core.word.attributes import COLUMNS as SPELLINGS
from annoadapt._core.word.attributes import word_attributes
from annoadapt.corpus.layers import LAYERS
from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.features import legacy
from annoadapt.features.forest import Nodes
from annoadapt.features.templates import TemplateSyntax, Term
from annoadapt.features.values import Categorical, Ints, Keys, Mask, Values, joined, string_hash

# A layer's column has the layer's name, but for these.
LAYER_COLUMNS = {"tags": "tag", "other_tags": "xtag", "lemmas": "lemma", "labels": "label"}
_NESTING = {layer.name: layer.nests for layer in LAYERS if layer.kind == "spans"}
_SEPARATOR = re.compile(r"(?<=\w)[:@_/-](?=\w)")
_ATTRIBUTE = re.compile(r"(?!Space)[^=]+=[^\W\d]+")
_LABEL_PARTS = 3  # further parts of an old label are details, which few features read
_OUTSIDE = 1  # the hash of a place outside the sentence
_LARGEST_BAG = 24
_STEPS = 3  # up the old tree, from a word and from its new head


class Recut(NamedTuple):
    """Where a sentence's words came from, if its tokens changed."""

    old: Sentence
    sources: Sequence[tuple[int, ...]]  # for each word, its old words counted from 0


class Converting(Protocol):
    """A sentence on its way to the new guideline: see `conversion.step.Draft`."""

    @property
    def sentence(self) -> Sentence: ...
    @property
    def guide(self) -> Sentence: ...
    @property
    def old(self) -> Sentence | None: ...
    @property
    def sources(self) -> Sequence[tuple[int, ...]] | None: ...


class GuidedWords(NamedTuple):
    """Sentences with the layers that are given, and the same words in the old guideline."""

    sentences: Sequence[Sentence]
    guides: Sequence[Sentence] | None = None
    recuts: Sequence[Recut | None] | None = None

    @classmethod
    def of(cls, drafts: Sequence[Converting]) -> GuidedWords:
        recuts = [Recut(each.old, each.sources) if each.old and each.sources else None for each in drafts]
        return cls([each.sentence for each in drafts], [each.guide for each in drafts], recuts)


class WordTable:
    """Columns and places over all words of a batch, each worked out on first use.

    `ignored` names old features that are no evidence. `missing` fills a layer that a sentence lacks.
    """

    def __init__(self, words: GuidedWords, ignored: Sequence[str] = (), missing: str = "") -> None:
        self.words, self.ignored, self.missing = words, frozenset(ignored), missing
        self.forms = [word for sentence in words.sentences for word in sentence.words]
        self.lengths = np.array([len(sentence.words) for sentence in words.sentences], np.intp)
        self.spans = [slice(*ends) for ends in pairwise([0, *np.cumsum(self.lengths).tolist()])]
        # For each word: its row, its sentence, and the rows at which that starts and ends.
        self.word = np.arange(len(self.forms))
        self.sentence = np.repeat(np.arange(len(self.lengths)), self.lengths)
        self.end = np.cumsum(self.lengths)[self.sentence]
        self.start = self.end - self.lengths[self.sentence]
        self._places: dict[str, Ints] = {}
        self._columns: dict[str, Categorical[str]] = {}
        self._values: dict[str, Values] = {}
        self._atoms: dict[str, Keys] = {}
        self._keys: dict[tuple[Term, ...], Keys] = {}

    @cached_property
    def guides(self) -> Sequence[Sentence]:
        guides = self.words.guides
        return [Sentence(words=each.words) for each in self.words.sentences] if guides is None else guides

    def column(self, name: str) -> Categorical[str]:
        """One of COLUMNS."""
        if name not in self._columns:
            found = COLUMNS[name](self)
            self._columns[name] = found if isinstance(found, Categorical) else Categorical.of(found)
        return self._columns[name]

    def strings(self, name: str) -> list[str]:
        return self.column(name).items()

    def set(self, name: str, values: Categorical[str]) -> None:
        """Record a decision, for later ones to see."""
        self._columns[name] = values
        stale = {name} | {bag for bag, (column, _) in BAGS.items() if column == name}
        self._values.pop(name, None)
        self._atoms = {column: atoms for column, atoms in self._atoms.items() if column not in stale}
        self._keys = {
            terms: keys for terms, keys in self._keys.items() if all(t.column not in stale for t in terms)
        }

    def varies(self, name: str) -> bool:
        return name in SPELLINGS or len(self.column(BAGS[name][0] if name in BAGS else name).kinds) > 1

    def place(self, name: str) -> Ints:
        """For each word, the row of the word at one of PLACES, or -1."""
        if name not in self._places:
            self._places[name] = PLACES[name](self)
        return self._places[name]

    def place_or_self(self, name: str) -> Ints:
        return np.where(self.place(name) < 0, self.word, self.place(name))

    def pointed(self, heads: Iterable[int]) -> Ints:
        """The row of each word's head, given its number in the sentence; -1 for the root."""
        numbers = np.fromiter(heads, np.intp)
        return np.where((numbers > 0) & (self.start + numbers <= self.end), self.start + numbers - 1, -1)

    def shifted(self, rows: Ints, offset: int) -> Ints:
        moved = rows + offset
        return np.where((rows >= 0) & (self.start <= moved) & (moved < self.end), moved, -1)

    def values(self, name: str, place: str = "") -> Values:
        """One of NUMBERS, or the hashes of one of COLUMNS. At a place, 0 where there is no other word."""
        if place:
            other = self.place_or_self(place)
            return np.where(other == self.word, 0, self.values(name)[other])
        if name not in self._values:
            self._values[name] = (
                NUMBERS[name](self) if name in NUMBERS else self.column(name).array(string_hash, np.uint32)
            )
        return self._values[name]

    def key(self, template: str) -> Keys:
        """Each word's one key for a template without bags, by which words are counted."""
        found = np.full(len(self.word), string_hash(legacy.as_hashed(template, legacy.ERRORS)), np.uint64)
        for term in _COUNTED.parse([template])[0].terms:
            found = joined(found, self.values(term.column, term.place))
        return found

    def keys(self, terms: Sequence[Term]) -> Keys:
        """[word, key] of the features that join the terms: one for each item of a bag, and 0 for none."""
        terms = tuple(terms)
        if terms not in self._keys:
            if len(terms) > 1:
                keys = join_keys(self.keys(terms[:-1]), self.keys(terms[-1:]))
            else:
                keys = np.repeat(_name_key(terms[0].text if terms else ""), len(self.word), axis=0)
                keys = join_keys(keys, self._term_atoms(terms[0])) if terms else keys
            self._keys[terms] = keys
        return self._keys[terms]

    @cached_property
    def _spellings(self) -> Keys:
        return word_attributes(self.forms)

    def _term_atoms(self, term: Term) -> Keys:
        """[word, item]: the 64-bit hashes of a term's value, or of the items of its bag."""
        if term.column not in self._atoms:
            if term.column in SPELLINGS:
                atoms = self._spellings[:, [SPELLINGS.index(term.column)]]
            else:
                name, split = BAGS.get(term.column, (term.column, None))
                texts = self.column(name).kinds
                atoms = _atoms(texts)[:, None] if split is None else _bags(map(split, texts))
                if name in PIECES:
                    atoms[[not text for text in texts]] = 0
                atoms = atoms[self.column(name).codes]
            outside = np.eye(1, atoms.shape[1], dtype=np.uint64) * np.uint64(_OUTSIDE)
            self._atoms[term.column] = np.concatenate([atoms, outside])  # the row -1
        rows = self.place(term.place) if term.place else self.word
        return self._atoms[term.column][self.shifted(rows, term.offset) if term.offset else rows]


class NodeColumns(dict[str, Values]):
    """A table's columns with a value for each of `nodes`, for a ranker's `Description`. More may be added."""

    def __init__(self, table: WordTable) -> None:
        self.table, self.nodes = table, Nodes(table.lengths.tolist())

    def __contains__(self, name: object) -> bool:
        return name in COLUMNS or super().__contains__(name)

    def __missing__(self, name: str) -> Values:
        return self.setdefault(name, self.nodes.column(self.table.values(name)))

    def test(self, name: str, holds: Callable[[str], bool]) -> Mask:
        return self.nodes.spread(self.table.column(name).array(holds, np.bool_))


def _atoms(texts: Iterable[str]) -> Keys:
    """Never 0, so that an empty text is a value too."""
    return word_attributes(list(texts))[:, 0] * np.uint64(2) + np.uint64(3)


@lru_cache(maxsize=1024)
def _name_key(term: str) -> Keys:
    return _atoms([legacy.as_hashed(term, legacy.MORPH)])[None]


def _bags(bags: Iterable[list[str]]) -> Keys:
    bags = [bag[:_LARGEST_BAG] for bag in bags]
    sizes = np.array([len(bag) for bag in bags], np.intp)
    atoms = np.zeros((len(bags), sizes.max(initial=1)), np.uint64)
    atoms[np.arange(atoms.shape[1]) < sizes[:, None]] = _atoms(chain.from_iterable(bags))
    return atoms


Column = Callable[[WordTable], "Iterable[str] | Categorical[str]"]


def values_of(sentence: Sentence, layer: str, missing: str = "_") -> Sequence[str]:
    """Any layer as a string for each word.

    A head is its number, and a span is an opening on its first word and a closing on its last.
    """
    found = getattr(sentence, layer)
    if found is None:
        return [missing] * len(sentence.words)
    if layer in _NESTING:
        return _span_edges(found, len(sentence.words), _NESTING[layer])
    return list(map(str, found) if layer == "heads" else found)


def flat(sentences: Sequence[Sentence], layer: str, missing: str = "") -> list[str]:
    """A layer of all the sentences."""
    return list(chain.from_iterable(values_of(each, layer, missing) for each in sentences))


def _span_edges(spans: Sequence[Bracket], length: int, nests: bool) -> list[str]:
    opening, inside, closing = ([""] * length for _ in range(3))
    for label, start, end in spans:
        opening[start] += f"({label}"
        closing[end - 1] = f"{label})" + closing[end - 1]
        if not nests:
            inside[start + 1 : end - 1] = [label] * (end - start - 2)
    return [" ".join(filter(None, parts)) or "_" for parts in zip(opening, inside, closing, strict=True)]


def _layer(name: str, *, old: bool) -> Column:
    return lambda table: flat(table.guides if old else table.words.sentences, name, table.missing)


def _view(column: str, change: Callable[[str], str]) -> Column:
    return lambda table: table.column(column).map(change)


def _ending(column: str, size: int) -> Column:
    return _view(column, lambda text: text[-size:])


def _lexeme(lemmas: str) -> Column:
    return lambda table: (
        table.column(lemmas).beside(table.column("word")).map(lambda p: p[1] if p[0] == "_" else p[0])
    )


def label_parts(label: str) -> list[str]:
    """`nmod:poss` and `OBJ_CO` have a base and a subtype."""
    return _SEPARATOR.split(label)


@lru_cache(maxsize=2**16)
def character_kinds(text: str) -> str:
    """The word shape of a text: its kinds of character, with runs cut to one."""
    return "".join(kind for kind, _ in groupby(map(_character_kind, text)))[:6]


def _character_kind(character: str) -> str:
    category = unicodedata.category(character)
    if category == "Lo":  # letters without case differ by script, which begins their names
        return unicodedata.name(character, "?")[:2]
    return {"Lu": "A", "Ll": "a", "Nd": "0"}.get(category, character)


def _old_feats(table: WordTable) -> Categorical[str]:
    return table.column("all_old_feats").map(
        lambda text: "|".join(item for item in text.split("|") if item.partition("=")[0] not in table.ignored)
    )


def _old_spelling(table: WordTable) -> list[str]:
    """How the old lemma is spelled, beside the form."""
    return [
        f"{lemma == form} {lemma[:1].isupper()} {lemma[:2].lower() == form[:2].lower()}" if lemma else ""
        for lemma, form in zip(table.strings("old_lemma"), table.forms, strict=True)
    ]


def _old_children(column: str) -> Column:
    def describe(table: WordTable) -> list[str]:
        found: list[set[str]] = [set() for _ in range(len(table.word) + 1)]
        labels, values = table.strings("old_label"), table.strings(column)
        for head, label, value in zip(table.place("old_head").tolist(), labels, values, strict=True):
            found[head].add(f"{label} {value.lower()}")
        return ["|".join(sorted(each)) for each in found[:-1]]

    return describe


def _offset(table: WordTable, place: str) -> Ints:
    return table.place_or_self(place) - table.word


def _recut(table: WordTable) -> list[str]:
    found: list[str] = []
    sentences = table.words.sentences
    for sentence, recut in zip(sentences, table.words.recuts or [None] * len(sentences), strict=True):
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


def _pieces(describe: Callable[[Sentence, tuple[int, ...]], str]) -> Column:
    """A column that describes the old words of each joined or split word, and is empty for the others."""

    def column(table: WordTable) -> list[str]:
        found = table.strings("recut")
        for span, recut in zip(table.spans, table.words.recuts or (), strict=False):
            for row, sources in enumerate(recut.sources if recut else (), span.start):
                found[row] = describe(recut.old, sources) if recut and found[row] and sources else ""
        return found

    return column


def _piece_values(layer: str, chosen: slice) -> Column:
    return _pieces(
        lambda old, sources: "|".join((getattr(old, layer) or old.words)[i] for i in sources[chosen])
    )


def _spelled(lemmatised: Callable[[int, int], bool]) -> Column:
    """A joined word spelled from its pieces: the lemmas of those chosen by place and count, else forms."""

    def spell(old: Sentence, sources: tuple[int, ...]) -> str:
        lemmas = old.lemmas or old.words
        pieces = [(lemmas if lemmatised(at, len(sources)) else old.words)[i] for at, i in enumerate(sources)]
        return "".join(pieces) if len(pieces) > 1 else ""

    return _pieces(spell)


def _origin(table: WordTable) -> list[str]:
    found = ["kept"] * len(table.word)
    for span, recut in zip(table.spans, table.words.recuts or (), strict=False):
        for row, sources in enumerate(recut.sources if recut else (), span.start):
            if len(sources) > 1:
                found[row] = f"joined {min(len(sources), 4)}"
            elif recut and recut.old.words[sources[0]] != table.forms[row]:
                found[row] = "cut"
    return found


def moves(table: WordTable, head: Ints) -> Ints:
    """How many steps up and then down the old tree lead from each word to `head`, and on which side."""
    parent, found = table.place_or_self("old_head"), np.full(len(head), _STEPS**2)
    ours, head = table.word, np.where(head < 0, table.word, head)
    for up in range(_STEPS):
        theirs = head
        for down in range(_STEPS):
            found[(ours == theirs) & (found == _STEPS**2)] = up * _STEPS + down
            theirs = parent[theirs]
        ours = parent[ours]
    return np.asarray(2 * found + (head > table.word))


def _dependents(table: WordTable) -> Keys:
    head, sums = table.place_or_self("head"), np.zeros(len(table.word), np.uint64)
    np.add.at(sums, head, table.key("label direction") * (head != table.word))
    return sums


def _twin(table: WordTable) -> Ints:
    arcs = joined(table.key("label direction"), table.place_or_self("head"))
    _, kind, counts = np.unique(arcs, return_inverse=True, return_counts=True)
    return np.asarray(counts[kind].clip(max=2))


def _heads(sentences: Sequence[Sentence]) -> Iterable[int]:
    return chain.from_iterable(each.heads or [0] * len(each.words) for each in sentences)


def _nearest_old_child(table: WordTable, side: int) -> Ints:
    head, found = table.place("old_head"), np.full(len(table.word), -1)
    children = np.flatnonzero((head >= 0) & ((table.word - head) * side > 0))[::side]
    heads, nearest = np.unique(head[children], return_index=True)
    found[heads] = children[nearest]
    return found


PLACES: dict[str, Callable[[WordTable], Ints]] = {
    "previous": lambda table: table.shifted(table.word, -1),
    "next": lambda table: table.shifted(table.word, 1),
    "head": lambda table: table.pointed(_heads(table.words.sentences)),
    "old_head": lambda table: table.pointed(_heads(table.guides)),
    "old_grandparent": lambda table: np.append(table.place("old_head"), -1)[table.place("old_head")],
    "old_left": lambda table: _nearest_old_child(table, -1),
    "old_right": lambda table: _nearest_old_child(table, 1),
}
_FIRST, _LAST, _ALL, _PENULTIMATE = slice(1), slice(-1, None), slice(None), slice(-2, -1)
# These describe split and joined words only, and give the others no feature.
PIECES: dict[str, Column] = {
    "recut": _recut,
    "piece_tags": _piece_values("tags", _ALL),
    "piece_xtags": _piece_values("other_tags", _ALL),
    "piece_words": _piece_values("lemmas", _ALL),
    "first_tag": _piece_values("tags", _FIRST),
    "first_xtag": _piece_values("other_tags", _FIRST),
    "first_lemma": _piece_values("lemmas", _FIRST),
    "inner_xtag": _piece_values("other_tags", _PENULTIMATE),
    "last_tag": _piece_values("tags", _LAST),
    "last_xtag": _piece_values("other_tags", _LAST),
    "last_lemma": _piece_values("lemmas", _LAST),
    "last_feats": _piece_values("feats", _LAST),
    "ending_in_lemma": _spelled(lambda at, count: at == count - 1),
    "ending_in_form": _spelled(lambda at, count: at < count - 1),
    "joined_lemmas": _spelled(lambda at, count: True),
}
# Columns of strings. Templates for tags may also name SPELLINGS, the tagger's hashed affixes and shape.
COLUMNS: dict[str, Column] = {
    # Each layer, new and old: tag and old_tag, xtag, lemma, label, feats, entities and so on.
    **{LAYER_COLUMNS.get(each.name, each.name): _layer(each.name, old=False) for each in LAYERS},
    **{f"old_{LAYER_COLUMNS.get(each.name, each.name)}": _layer(each.name, old=True) for each in LAYERS},
    "all_old_feats": _layer("feats", old=True),
    "old_feats": _old_feats,  # without those that are ignored
    "old": lambda table: [""] * len(table.word),  # set for each decision: the value that it converts
    # MISC. Its attributes are those with a plain word for a value, such as flags: no numbers, no spacing.
    "old_misc": _layer("misc", old=True),
    "old_attributes": _view("old_misc", lambda misc: "|".join(filter(_ATTRIBUTE.fullmatch, misc.split("|")))),
    "old_flags": _view("old_attributes", lambda misc: "|".join(re.findall(r"[^|]+=(?:Yes|No)\b", misc))),
    # The form.
    "form": lambda table: table.forms,
    "word": _view("form", str.lower),
    "kinds": _view("form", character_kinds),
    "ending2": _ending("form", 2),
    "word_ending2": _view("ending2", str.lower),
    "word_ending3": _ending("word", 3),
    "first_letter": _view("word", lambda word: word[:1]),
    "last_letter": _ending("word", 1),
    "size": _view("word", lambda word: str(min(len(word), 4))),
    # The lemma. A lexeme is the lemma or, where there is none, the form in lower case.
    "lexeme": _lexeme("lemma"),
    "old_lexeme": _lexeme("old_lemma"),
    "old_stem": _view("old_lemma", lambda lemma: lemma.rstrip("0123456789").lower()),
    "old_spelling": _old_spelling,
    **{f"old_ending{size}": _ending("old_lemma", size) for size in (1, 2, 3, 4)},
    # The old tree: the label without its details, parts of that, the way to the head, and the children.
    "old_rel": _view("old_label", lambda label: ":".join(label_parts(label)[:_LABEL_PARTS])),
    "old_base": _view("old_label", lambda label: label_parts(label)[0]),
    "old_sub": _view("old_label", lambda label: label_parts(label)[:_LABEL_PARTS][-1]),
    "old_spine": _view("old_label", lambda label: ":".join(label_parts(label)[::_LABEL_PARTS])),
    "old_offset": lambda table: map(str, _offset(table, "old_head").clip(-2, 2).tolist()),
    "children": _old_children("old_tag"),
    "child_words": _old_children("form"),
    # Changes of tokens.
    "origin": _origin,  # whether the word was kept, cut from an old one, or joined from several
    **PIECES,
}
# Columns of numbers, all but the first about the new tree.
NUMBERS: dict[str, Callable[[WordTable], Values]] = {
    "old_direction": lambda table: np.sign(_offset(table, "old_head")) + 1,
    "direction": lambda table: np.sign(_offset(table, "head")) + 1,
    "arc_length": lambda table: (
        table.values("direction") + 3 * np.digitize(abs(_offset(table, "head")), (2, 3, 5, 9))
    ),
    "move": lambda table: moves(table, table.place("head")),
    "dependents": _dependents,  # their labels and directions
    "twin": _twin,  # whether a sibling on the same side has the same label
}


def _items(text: str) -> list[str]:
    return text.split("|") if text else []


def _tag_parts(tag: str) -> list[str]:
    """The fields of a tag like `noun-proper`, or else the characters of a positional one."""
    for separator in "-:,.+|_":
        fields = tag.split(separator)
        if len(fields) > 1 and all(len(field) > 1 for field in fields):
            return fields
    return [f"{at}{character}" for at, character in enumerate(tag)] if len(tag) > 1 else []


# Columns with several values for a word, each a feature: the column that it comes from, and how it is split.
BAGS: dict[str, tuple[str, Callable[[str], list[str]]]] = {
    "feat": ("feats", _items),
    "xpart": ("xtag", _tag_parts),
    "old_feat": ("old_feats", _items),
    "old_attribute": ("old_attributes", _items),
    "old_part": ("old_tag", _tag_parts),
    "old_xpart": ("old_xtag", _tag_parts),
    "old_xpair": ("old_xtag", lambda tag: [f"{a} {b}" for a, b in pairwise(_tag_parts(tag))]),
    "first_xpart": ("first_xtag", _tag_parts),
    "last_xpart": ("last_xtag", _tag_parts),
    "piece_tag": ("piece_tags", _items),
    "piece_xtag": ("piece_xtags", _items),
    "child": ("children", _items),
    "child_word": ("child_words", _items),
    "piece": ("piece_words", _items),
}


def _terms(*columns: str) -> set[str]:
    return {*columns, *(f"{place}.{column}" for place in PLACES for column in columns)}


SYNTAX = TemplateSyntax(
    _terms(*SPELLINGS, *COLUMNS, *BAGS), max_terms=5, max_offset=3, stars=True
)  # of `keys`
_COUNTED = TemplateSyntax(_terms(*COLUMNS, *NUMBERS), max_terms=5)
