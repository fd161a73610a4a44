"""Train a tiny model of each task and kind, and record what it gives: python scripts/make_fixture_models.py

Run it once for each new format version. The files of a released version stay as they are for good: the tests
use them to check that old models still open and still give the same output.
"""

import json
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import annoadapt
from annoadapt.corpus.editing import edited
from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.storage.model_file import FORMAT_VERSION

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "tests" / "fixtures" / "models" / f"v{FORMAT_VERSION}"
WORDS = "source.txt", "target.txt"
TEXT = "Omar cannot drop the new\nbicycle. Sofia is famous.\n\nMei moved this violin today."
# A source, a target, and how many sentences of each it takes.
CORPORA = {
    "seg": (*WORDS, 5),
    "segpos": (*WORDS, 5),
    "pos": (*WORDS, 5),
    "morph": ("morph-source.conllu", "morph-target.conllu", 5),
    "dep": ("dep-source.conllu", "dep-target.conllu", 5),
    "const": ("const-source.mrg", "const-target.mrg", 5),
    "ner": ("ner-old.tsv", "ner-revised.tsv", 12),
}
MIGRATIONS = {
    "treebank": ("migrate-old.conllu", "migrate-revised.conllu", 20),
    "brackets": ("brackets-old.mrg", "brackets-revised.conllu", 5),
    "entities": ("ner-old.tsv", "ner-revised.tsv", 12),
}


def read(name: str) -> annoadapt.Corpus:
    return annoadapt.read_corpus(ROOT / "examples" / name, skip_invalid=True)  # one tree is broken


def layers(corpus: annoadapt.Corpus) -> list[dict[str, object]]:
    return [{name: getattr(each, name) for name in ("words", *LAYER_NAMES)} for each in corpus]


def saved_models() -> Iterator[tuple[str, annoadapt.Model | annoadapt.Converter, annoadapt.Corpus]]:
    """Each with a name, and a corpus to try it on."""
    for task, (*names, size) in CORPORA.items():
        source, target = map(read, names)
        cascade = annoadapt.adapt(
            task, source=source[:size], target=target[:size], method="cascade", epochs=3
        )
        lexicon = [word for each in target[:9] for word in each.words] if task.startswith("seg") else None
        words = annoadapt.Corpus(each.words for each in target[3:7])
        yield task, annoadapt.train(task, target[:size], epochs=3, lexicon=lexicon), words
        yield f"{task}-cascade", cascade.model, words
        assert cascade.converter is not None
        yield f"{task}-converter", cascade.converter, source[3:7]
    source, target = (read(name)[:5] for name in WORDS)
    folded = annoadapt.train("segpos", source, epochs=3, fold_traditional=True)
    yield "segpos-folded", folded, annoadapt.Corpus([["他們來到北京大學"]])
    inner = annoadapt.adapt("seg", source=source, target=target, method="cascade", epochs=3).model
    nested = annoadapt.adapt("seg", source_model=inner, target=source, method="cascade", epochs=3).model
    yield "seg-nested-cascade", nested, annoadapt.Corpus(each.words for each in target)
    key = read("migrate-key.conllu")
    words = annoadapt.Corpus(each.words for each in key[20:24])
    yield "pipeline", annoadapt.train("pipeline", key[8:16], dev=key[16:18], epochs=3), words
    for name, (*names, size) in MIGRATIONS.items():
        old, revised = map(read, names)
        yield f"migrate-{name}-converter", annoadapt.migrate(old, revised=revised[:size]).converter, old[-6:]
    old, revised = map(read, MIGRATIONS["treebank"][:2])
    ruled = annoadapt.migrate(old, revised=revised[:8], rules=[ROOT / "examples" / "migrate.grs"])
    yield "migrate-ruled-converter", ruled.converter, old[-6:]
    old = annoadapt.Corpus(enhanced(each, False) for each in key)
    revised = annoadapt.Corpus(enhanced(each, True) for each in read("amendment.conllu"))
    yield "migrate-amendment-converter", annoadapt.migrate(old, revised=revised).converter, old[-6:]


def enhanced(sentence: annoadapt.Sentence, revised: bool) -> annoadapt.Sentence:
    """With DEPS. A revised one also has a suffix on the edges of conjuncts, and MISC on names."""
    arcs = zip(sentence.heads or (), sentence.labels or (), strict=True)
    deps = [f"{head}:{label}" + ":and" * (revised and label == "conj") for head, label in arcs]
    misc = ["Name=Yes" if revised and tag == "PROPN" else "_" for tag in sentence.tags or ()]
    return edited(sentence, deps=deps, misc=misc)


def main() -> None:
    if FOLDER.exists():
        sys.exit(f"{FOLDER} exists, and released fixtures must not change")
    FOLDER.mkdir(parents=True)
    expected: dict[str, dict[str, object]] = {}
    for name, model, corpus in saved_models():
        model.save(FOLDER / f"{name}.model")
        given = annoadapt.Corpus(replace(each, origin=None) for each in corpus)  # as the test will have it
        output = model.annotate(given) if isinstance(model, annoadapt.Model) else model.convert(given)
        expected[name] = {"input": layers(given), "output": layers(output)}
        if model.task == "pipeline":
            assert isinstance(model, annoadapt.Model)
            expected[name] |= {"text": TEXT, "processed": layers(model.process(TEXT))}
    lines = (f"{json.dumps(name)}: {json.dumps(case, ensure_ascii=False)}" for name, case in expected.items())
    (FOLDER / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    main()
