"""The parser: a converted treebank, news that the encoder parsed, and a tagger that has read all the news."""

from dataclasses import replace

import annoadapt
from annoadapt import Model, Sentence
from annoadapt.tasks.dep.parser import DependencyParser
from annoadapt.tasks.dep.tagging import JOINER
from annoadapt.tasks.folding import Folded, unfolded
from annoadapt.tasks.pos.tagger import Tagger
from annoadapt.tasks.protocol import Part, Sentences
from bundled.endings import unclosed
from bundled.news import News
from bundled.tags import compact
from bundled.teacher import taught_trees
from bundled.workshop import Workshop


def train_parser(shop: Workshop, news: News, *, hold_out: bool = False) -> Model:
    """The dev set is the only gold text in this guideline, so it is learned too, unless `hold_out`."""
    dev = shop.read("zh-ud2/dev.conllu")
    treebank = shop.text("treebank", lambda: _converted_treebank(shop, dev))
    taught, converted = _with_both_columns(shop, treebank, dev, news)
    trees = shop.text("taught-trees", lambda: taught_trees(shop, treebank, dev, taught))
    own, scored = (treebank, dev) if hold_out else ([*treebank, *dev], [])
    parser = shop.train(
        "dep", [Part(own, weight=2), Part(trees), Part(unclosed([*own, *trees]))], Part(scored), epochs=5
    )
    parts = [
        Part(_paired(own), weight=4),
        Part(_paired(taught), weight=2),
        Part(_paired(converted), weight=0.5),
        Part(_paired(unclosed([*own, *taught, *converted])), weight=2),
    ]
    return _with_tagger(parser, compact(shop.train("pos", parts, Part(_paired(scored)), epochs=5), 3))


def _converted_treebank(shop: Workshop, dev: Sentences) -> Sentences:
    old, parallel = shop.read("zh-ud1/train.conllu"), shop.read("zh-ud1/dev.conllu")
    found = annoadapt.migrate(
        old, revised=dev, parallel=parallel, keep=("lemma", "feats"), work_dir=shop.folder
    )
    return found.corpus.sentences


def _with_both_columns(
    shop: Workshop, treebank: Sentences, dev: Sentences, news: News
) -> tuple[Sentences, Sentences]:
    """The news has the UPOS of GSDSimp 2.5, as has the treebank's text, which shows how to convert them."""
    older = {
        each.characters: each for name in ("train", "dev") for each in shop.read(f"zh-gsd/{name}.conllu")
    }

    def guided(sentences: Sentences) -> Part:
        guides = [Sentence(words=each.words, tags=older[each.characters].tags) for each in sentences]
        return Part(_paired(sentences), guides)

    def convert(text: Sentences) -> Sentences:
        converter = shop.train("pos", [guided(treebank)], guided(dev), epochs=4)._annotator
        return [_unpaired(each) for each in converter.annotate(text, text)]

    return (
        shop.text("taught-xpos", lambda: convert(news.taught)),
        shop.text("converted-xpos", lambda: convert(news.converted)),
    )


def _paired(sentences: Sentences) -> list[Sentence]:
    columns = ((each.words, zip(each.tags or (), each.other_tags or (), strict=True)) for each in sentences)
    return [Sentence(words=words, tags=list(map(JOINER.join, pairs))) for words, pairs in columns]


def _unpaired(sentence: Sentence) -> Sentence:
    tags, other_tags = map(list, zip(*(pair.split(JOINER) for pair in sentence.tags or ()), strict=True))
    return Sentence(words=sentence.words, tags=tags, other_tags=other_tags)


def _with_tagger(parser: Model, tagger: Model) -> Model:
    folded, better = parser._annotator, unfolded(tagger._annotator)
    assert isinstance(folded, Folded) and isinstance(better, Tagger)
    assert isinstance(folded.inner, DependencyParser) and folded.inner.tagging is not None
    inner = replace(folded.inner, tagging=replace(folded.inner.tagging, tagger=better))
    return Model(replace(folded, inner=inner), parser.info)
