"""A sentence as the graph that rules see, and back. Rules see the basic tree, and not DEPS."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import repeat
from unicodedata import normalize

from annoadapt._core.rules.matcher import RuleGraph
from annoadapt.corpus.editing import with_cells
from annoadapt.corpus.feats import join_feats, split_feats
from annoadapt.corpus.sentence import Sentence, is_swapped
from annoadapt.rules.feature_names import COLUMNS, FORM, LEMMA, UPOS, XPOS, column_name, rule_name

Features = dict[str, str]
Edge = tuple[int, str, int]  # source, label and target; words count from 1
HEAD, LABEL = "<head>", "<label>"  # name a word's arc where its features are named too
_ANCHOR = {FORM: "__0__"}


def graph_of(sentence: Sentence) -> RuleGraph:
    """Values are in NFC, as those of a rule file are."""
    columns = [getattr(sentence, layer) for layer in _column_layers(sentence).values()]
    cells = [each or repeat("_") for each in (*columns, sentence.feats, sentence.misc)]
    heads = sentence.heads or ()
    return graph_of_columns(sentence.words, cells, heads, sentence.labels or ["_"] * len(heads))


def graph_of_columns(
    forms: Sequence[str], cells: Sequence[Iterable[str]], heads: Sequence[int], labels: Sequence[str]
) -> RuleGraph:
    """`cells` are the columns LEMMA, UPOS, XPOS, FEATS and MISC."""
    if not "".join(labels).isascii():
        labels = [normalize("NFC", label) for label in labels]
    return RuleGraph([_ANCHOR, *map(_node, forms, *cells)], heads, labels if heads else ())


def value_at(graph: RuleGraph, node: int, name: str) -> str | None:
    """A word's feature, `HEAD` or `LABEL`."""
    if name not in (HEAD, LABEL):
        return graph.nodes[node].get(name)
    edges = graph.incoming[node]
    return str(edges[0][name == LABEL]) if edges else None


def differences(old: RuleGraph, new: RuleGraph) -> list[tuple[int, str]]:
    """The nodes and names of features at which two graphs of the same words differ."""
    found = []
    for node, (before, after) in enumerate(zip(old.nodes, new.nodes, strict=True)):
        if before != after:
            found += [(node, name) for name in before | after if before.get(name) != after.get(name)]
        if old.incoming[node] != new.incoming[node]:
            found += [(node, n) for n in (HEAD, LABEL) if value_at(old, node, n) != value_at(new, node, n)]
    return found


def layer_of(sentence: Sentence, node: int, name: str) -> str:
    """The layer that holds a word's feature."""
    if name in (HEAD, LABEL):
        return "heads" if name == HEAD else "labels"
    if name in COLUMNS:
        return _column_layers(sentence)[name]
    return "misc" if is_in_misc(name, sentence.feats[node - 1] if sentence.feats else "_") else "feats"


def is_in_misc(name: str, feats: str) -> bool:
    """For a word with these FEATS. A feature that it has there stays there, whatever its name."""
    return column_name(name)[1] and name not in _features(feats, False)


def with_values(sentence: Sentence, graph: RuleGraph, places: Iterable[tuple[int, str]]) -> Sentence:
    """The sentence with the graph's value at each place, which is a node and the name of a feature."""
    cells: dict[tuple[str, int], str | int] = {}
    for node, name in places:
        layer, value = layer_of(sentence, node, name), value_at(graph, node, name)
        values, new = getattr(sentence, layer), value or "_"
        old = cells.get((layer, node - 1), values[node - 1] if values else "_")
        if layer in ("feats", "misc"):
            new = with_item(str(old), column_name(name)[0], value, layer == "misc")
        if new != str(old):
            cells[layer, node - 1] = int(new) if layer == "heads" else new
    return with_cells(sentence, cells) if cells else sentence


@lru_cache(maxsize=8192)
def with_item(column: str, name: str, value: str | None, in_misc: bool) -> str:
    """FEATS or MISC with one feature set or, for None, deleted. MISC keeps its order."""
    item = "" if value is None else f"{name}={value}"
    if not in_misc:
        return join_feats({**split_feats(column), name: item}.values())
    items = [] if column == "_" else column.split("|")
    if any(each.startswith(f"{name}=") for each in items):
        items = [item if each.startswith(f"{name}=") else each for each in items]
    else:
        later = (place for place, each in enumerate(items) if each.lower() > item.lower())
        items.insert(next(later, len(items)), item)
    return "|".join(filter(None, items)) or "_"


def tree_fault(graph: RuleGraph, roots: int = 1) -> str | None:
    """Why the graph is no tree with at most `roots` roots, if it is none."""
    if graph.incoming[0]:
        return "node 0 has a head"
    for node, edges in enumerate(graph.incoming):
        if node and len(edges) != 1:
            return f"word {node} has {len(edges) or 'no'} heads"
        if node and not edges[0][1]:
            return f"the edge to word {node} has no label"
    if len(graph.outgoing[0]) > roots:
        return f"there are {len(graph.outgoing[0])} roots"
    reached = [0]
    for node in reached:
        reached += [edge[2] for edge in graph.outgoing[node]]
    if len(reached) < len(graph.nodes):
        return f"the heads above word {min(set(range(len(graph.nodes))) - set(reached))} form a cycle"
    return None


def _column_layers(sentence: Sentence) -> dict[str, str]:
    upos, xpos = ("other_tags", "tags") if is_swapped(sentence) else ("tags", "other_tags")
    return {LEMMA: "lemmas", UPOS: upos, XPOS: xpos}


@lru_cache(maxsize=32_768)
def _node(form: str, lemma: str, upos: str, xpos: str, feats: str, misc: str) -> Features:
    """Equal words share one dictionary."""
    columns = (LEMMA, lemma), (UPOS, upos), (XPOS, xpos)
    own = {name: normalize("NFC", value) for name, value in columns if value != "_"}
    return {FORM: normalize("NFC", form), **own, **_features(misc, True), **_features(feats, False)}


@lru_cache(maxsize=8192)
def _features(column: str, in_misc: bool) -> Mapping[str, str]:
    items = (item.partition("=") for item in normalize("NFC", column).split("|"))
    found = {rule_name(name, in_misc): value for name, sign, value in items if sign}
    return {name: value for name, value in found.items() if name not in COLUMNS}
