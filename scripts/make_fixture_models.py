"""Train a tiny model of each task and kind, and record what it gives: python scripts/make_fixture_models.py

Run it once for each new format version. The files of a released version stay as they are for good: the tests
use them to check that old models still open and still give the same output.
"""

import json
import sys
from dataclasses import asdict
from pathlib import Path

import annoadapt
from annoadapt.storage.model_file import FORMAT_VERSION

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "tests" / "fixtures" / "models" / f"v{FORMAT_VERSION}"
CORPORA = {
    "seg": "{}.txt",
    "segpos": "{}.txt",
    "pos": "{}.txt",
    "dep": "dep-{}.conllu",
    "const": "const-{}.mrg",
}


def layers(corpus: annoadapt.Corpus) -> list[dict[str, object]]:
    return [{name: value for name, value in asdict(each).items() if name != "origin"} for each in corpus]


def main() -> None:
    if FOLDER.exists():
        sys.exit(f"{FOLDER} exists, and released fixtures must not change")
    FOLDER.mkdir(parents=True)
    expected = {}
    for task, pattern in CORPORA.items():
        source, target = (
            annoadapt.read_corpus(ROOT / "examples" / pattern.format(side)) for side in ("source", "target")
        )
        cascade = annoadapt.adapt(task, source=source[:5], target=target[:5], method="cascade", epochs=3)
        lexicon = [word for each in target[:9] for word in each.words] if task.startswith("seg") else None
        plain = annoadapt.train(task, target[:5], epochs=3, lexicon=lexicon)
        models = {task: plain, f"{task}-cascade": cascade.model}
        for name, model in models.items():
            model.save(FOLDER / f"{name}.model")
            given = annoadapt.Corpus(annoadapt.Sentence(each.words) for each in target[3:7])
            expected[name] = {"input": layers(given), "output": layers(model.annotate(given))}
        assert cascade.converter is not None
        cascade.converter.save(FOLDER / f"{task}-converter.model")
        converted = cascade.converter.convert(source[3:7])
        expected[f"{task}-converter"] = {"input": layers(source[3:7]), "output": layers(converted)}
    lines = (f"{json.dumps(name)}: {json.dumps(case, ensure_ascii=False)}" for name, case in expected.items())
    (FOLDER / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    main()
