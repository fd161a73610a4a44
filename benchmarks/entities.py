"""Entities on da-entities: migrating from each format, adapting, and speed beside python-crfsuite.

    python -m benchmarks.entities CORPORA [migrate] [formats] [adapt] [--encoder NAME]

Every third sentence of `key`, from the first, is for development and is not scored here.
"""

from __future__ import annotations

import argparse
import csv
import json
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import annoadapt
from annoadapt import Corpus, Sentence
from annoadapt.corpus.entities import entities_of, read_tags, spell
from benchmarks.tables import Figure, figure_table
from benchmarks.timing import median_seconds

_FILES = ("source.iob2", "parallel.iob2", "target.tsv", "key.tsv")
_SCHEMES = ("iob2", "iob1", "ioe2", "bioes", "bilou_", "io")
_EXPORTS = ("huggingface", "webanno", "prodigy", "doccano", "labelstudio")


def f1(gold: Sequence[Sentence], predicted: Sequence[Sentence]) -> float:
    return annoadapt.evaluate("ner", gold, predicted)["f1"]


def on_test(key: Corpus, sentences: Sequence[Sentence]) -> float:
    return f1(*([each for n, each in enumerate(side) if n % 3] for side in (key, sentences)))


def migrating(
    source: Corpus, parallel: Corpus, target: Corpus, key: Corpus, **options: Any
) -> Iterator[Figure]:
    yield Figure("untouched", on_test(key, source))
    for count in (len(target),) if options.get("encoder") else (100, 250, len(target)):
        step = len(target) // count
        result = annoadapt.migrate(source, revised=target[::step], parallel=parallel[::step], **options)
        goal = ("≥", 93.5 if options.get("encoder") else 92) if step == 1 else ("", 0)
        yield Figure(f"migrated from {count:,} revised sentences", on_test(key, result.corpus), *goal)
        yield Figure("  as estimated", result.estimate["f1"])


def save_table(
    corpus: Corpus, path: Path, scheme: str = "iob2", separator: str = "\t", heading: str = ""
) -> None:
    """With a heading, the csv module writes it, and each row starts with the number of its sentence."""
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, delimiter=separator)
        table.writerows([heading.split()] * bool(heading))
        for number, sentence in enumerate(corpus, 1):
            rows = zip(sentence.words, spell(entities_of(sentence), len(sentence.words), scheme), strict=True)
            if heading:
                table.writerows((number, *row) for row in rows)
            else:
                file.writelines([*(separator.join(row) + "\n" for row in rows), "\n"])


def save_export(corpus: Corpus, path: Path, format: str, array: bool = False) -> None:
    """The text is the words with spaces between them, as a tool has it after an import of columns."""
    Corpus(Sentence(each.words, entities=list(entities_of(each))) for each in corpus).write(path, format)
    if array:
        records = list(map(json.loads, path.read_text("utf-8").rstrip().split("\n")))
        path.write_text(json.dumps(records, indent=2), "utf-8")


FORMATS: dict[str, Callable[[Corpus, Path], None]] = {
    **{f"columns in {name}": partial(save_table, scheme=name) for name in _SCHEMES},
    **{
        f"a header row and {name}": partial(save_table, separator=separator, heading="sentence word ner")
        for name, separator in (("tabs", "\t"), ("commas", ","), ("semicolons", ";"))
    },
    **{name: partial(save_export, format=name) for name in _EXPORTS},
    "doccano, as an array": partial(save_export, format="doccano", array=True),
}


def from_each_format(
    source: Corpus, parallel: Corpus, target: Corpus, key: Corpus, **options: Any
) -> Iterator[Figure]:
    """All three files are saved in one format, and the file that the migration writes is scored."""
    first = None
    with tempfile.TemporaryDirectory() as folder:
        old, aside, revised, new = (Path(folder, name) for name in ("old", "parallel", "revised", "new"))
        for name, save in FORMATS.items():
            for corpus, path in (source, old), (parallel, aside), (target, revised):
                save(corpus, path)
            annoadapt.migrate(old, revised=revised, parallel=aside, **options).corpus.write(new)
            score = on_test(key, annoadapt.read_corpus(new))
            yield Figure(f"migrated from {name}", score)
            if first is not None:
                yield Figure("  apart from IOB2 by", abs(score - first), "≤", 0.1)
            first = first or score


def crf_features(words: list[str]) -> list[list[str]]:
    """Those of python-crfsuite's CoNLL-2002 example, with a prefix and a suffix in place of the POS tags."""
    rows = []
    for at, word in enumerate(words):
        row = ["bias", f"w={word.lower()}", f"s3={word[-3:]}", f"s2={word[-2:]}", f"s1={word[-1:]}"]
        row += [
            f"p3={word[:3]}",
            f"upper={word.isupper()}",
            f"title={word.istitle()}",
            f"digit={word.isdigit()}",
        ]
        for side in -1, 1:
            if 0 <= at + side < len(words):
                other = words[at + side]
                row += [
                    f"{side}w={other.lower()}",
                    f"{side}title={other.istitle()}",
                    f"{side}upper={other.isupper()}",
                ]
            else:
                row.append(f"{side}edge")
        rows.append(row)
    return rows


def train_crf(corpus: Corpus, path: str) -> Any:
    import pycrfsuite  # type: ignore[import-untyped, import-not-found, unused-ignore]

    trainer = pycrfsuite.Trainer(verbose=False)
    for sentence in corpus:
        trainer.append(crf_features(sentence.words), spell(entities_of(sentence), len(sentence.words)))
    trainer.set_params({"c1": 0.05, "c2": 0.01, "max_iterations": 100, "feature.possible_transitions": True})
    trainer.train(path)
    tagger = pycrfsuite.Tagger()
    tagger.open(path)
    return tagger


def adapting(
    source: Corpus, parallel: Corpus, target: Corpus, key: Corpus, **options: Any
) -> Iterator[Figure]:
    """Half of the test sentences are taken out of the source, so that no model sees them."""
    gold = key[2::3]
    texts = [sentence.words for sentence in gold]
    rest = [sentence for number, sentence in enumerate(source) if number % 3 != 2]
    with tempfile.TemporaryDirectory() as folder:
        peer = train_crf(target, str(Path(folder, "crf")))

        def by_peer() -> list[list[str]]:
            return [peer.tag(crf_features(words)) for words in texts]

        # Read as IOB1, a span that starts with I counts too, which favours the peer.
        found = (read_tags(tags, "iob1") for tags in by_peer())
        crf = f1(gold, [Sentence(words, entities=each) for words, each in zip(texts, found, strict=True)])
        yield Figure("python-crfsuite on the target", crf)
        alone = f1(gold, annoadapt.train("ner", target, **options).annotate(texts, jobs=1))
        yield Figure("the target alone", alone)
        for name, pairs in ("without --parallel", None), ("with --parallel", parallel):
            result = annoadapt.adapt("ner", source=rest, target=target, parallel=pairs, **options)
            score = f1(gold, result.model.annotate(texts, jobs=1))
            yield Figure(f"adapted {name} ({result.model.info['method']})", score, ">", round(crf, 2))
            yield Figure("  over the target alone", score - alone, *(("≥", 5) if pairs else ("", 0)))
        model = result.model
        contestants = {
            "python-crfsuite": by_peer,
            "annotate": lambda: model.annotate(texts, jobs=1),
            "tag, a sentence a call": lambda: [model.tag(words) for words in texts],
        }
        seconds = median_seconds(contestants, 9, time.process_time)
    for name, spent in seconds.items():
        yield Figure(f"words a CPU second, {name}", sum(map(len, texts)) / spent)
    yield Figure(
        "annotate, times as fast as the peer", seconds["python-crfsuite"] / seconds["annotate"], "≥", 10
    )


def main() -> None:
    parts = {"migrate": migrating, "formats": from_each_format, "adapt": adapting}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART", help="migrate, formats or adapt; by default all")
    parser.add_argument("--encoder")
    parser.add_argument("--work-dir", help="keeps the encoder's vectors; for migrate only")
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    if not set(given.parts) <= set(parts):
        parser.error("the parts are migrate, formats and adapt")
    options = {name: value for name in ("jobs", "encoder", "work_dir") if (value := getattr(given, name))}
    corpora = [annoadapt.read_corpus(given.corpora / "pairs" / "da-entities" / name) for name in _FILES]
    figures = [figure for name in given.parts or parts for figure in parts[name](*corpora, **options)]
    print(figure_table(figures))
    raise SystemExit(any(figure.missed for figure in figures))


if __name__ == "__main__":
    main()
