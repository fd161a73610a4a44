"""What a program can rely on, read off whichever annoadapt is installed.

To pin a release, install it and run: python tests/release/surface.py tests/fixtures/releases/COMMIT
"""

import contextlib
import dataclasses
import inspect
import io
import json
import pickle
import re
import sys
import tempfile
from pathlib import Path

import typer

import annoadapt
from annoadapt.cli.commands import app

TESTS = Path(__file__).resolve().parent.parent
MODELS = TESTS / "fixtures" / "models"
INPUTS = TESTS / "fixtures" / "releases"
CORPORA = {
    "seg": "words.txt",
    "segpos": "words.txt",
    "pos": "words.txt",
    "dep": "trees.conllu",
    "const": "trees.mrg",
    "morph": "morph.conllu",
    "ner": "entities.tsv",
}
# Each kind of migration: the old corpus, the revised sentences, and the name of its review file.
MIGRATIONS = {
    "treebank": ("old-treebank.conllu", "revised-treebank.conllu", "review.conllu"),
    "brackets": ("old-brackets.mrg", "revised-brackets.conllu", "review.conllu"),
    "entities": ("old-entities.tsv", "entities.tsv", "review.iob"),
    "words": ("old-words.txt", "revised-words.txt", "review.txt"),
}


def oldest_model(name):
    return min(MODELS.glob(f"v*/{name}.model"))


def results():
    """One of each thing that the library returns."""
    gold = annoadapt.read_corpus(INPUTS / CORPORA["segpos"])
    model = annoadapt.load(oldest_model("segpos"))
    output = model.annotate(gold)
    adapted = annoadapt.adapt("seg", source=output, target=gold, method="transform", epochs=1)
    comparison = annoadapt.compare("segpos", gold, output, gold, samples=10)
    diff = annoadapt.guideline_diff("segpos", output, gold)
    trees = annoadapt.read_corpus(INPUTS / CORPORA["dep"])
    entities = annoadapt.read_corpus(INPUTS / CORPORA["ner"])
    migrated = annoadapt.migrate(output, revised=gold[:5])
    return {
        "Model": model,
        "bundled Model": annoadapt.load(),
        "Converter": annoadapt.load_converter(oldest_model("pos-converter")),
        "migration Converter": migrated.converter,
        "ner Model": annoadapt.load(oldest_model("ner")),
        "morph Model": annoadapt.load(oldest_model("morph")),
        "AdaptResult": adapted,
        "MigrationResult": migrated,
        "History": adapted.history,
        "Trial": adapted.history.chosen,
        "Comparison": comparison,
        "Category": comparison.breakdown[0],
        "GuidelineDiff": diff,
        "Change": diff.changes[0],
        "Example": diff.changes[0].examples[0],
        "Corpus": trees,
        "Sentence": trees[0],
        "entity Corpus": entities,
        "entity Sentence": entities[1],
        "morph Sentence": annoadapt.read_corpus(INPUTS / CORPORA["morph"])[0],
        "migrated Corpus": annoadapt.load_converter(oldest_model("migrate-treebank-converter")).convert(
            INPUTS / MIGRATIONS["treebank"][0]
        ),
        "Bracket": annoadapt.Bracket("NP", 0, 1),
        "Token": model.tokenize("他来到北京")[0],
        "DataError": annoadapt.DataError("cause", "path", 1),
    }


def parameters(function):
    return [
        {"name": each.name, "kind": each.kind.name}
        | ({} if each.default is each.empty else {"default": repr(each.default)})
        for each in inspect.signature(function).parameters.values()
    ]


def library():
    """Each public name with its parameters, or None if it is not called."""
    found = {}
    for name in annoadapt.__all__:
        value = getattr(annoadapt, name)
        built_by_users = inspect.isfunction(value) or name in ("Bracket", "Corpus", "Sentence", "Token")
        found[name] = parameters(value) if built_by_users else None
    for owner, value in results().items():
        for name in dir(value):
            if not name.startswith("_") and not hasattr(Exception, name):
                member = getattr(value, name)
                found[f"{owner}.{name}"] = parameters(member) if inspect.ismethod(member) else None
    return found


def commands():
    """Each command's arguments by position and options by flag."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            for flag in [str(arguments.index(each))] if each in arguments else each.opts:
                found[f"{name} {flag}"] = {
                    "required": each.required,
                    "takes_value": not getattr(each, "is_flag", False),
                    "repeats": each.multiple or each.nargs == -1,
                    "default": None if each.required else each.default,
                    "choices": each.metavar.split("|") if "|" in (each.metavar or "") else [],
                }
    return found


def run(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        app(list(map(str, arguments)), standalone_mode=False)
    return printed.getvalue()


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return sorted({path for each in value for path in key_paths(each, prefix)})
    items = value.items() if isinstance(value, dict) else ()
    return sorted(path for key, each in items for path in (prefix + key, *key_paths(each, f"{prefix}{key}.")))


def json_keys(task):
    corpus = INPUTS / CORPORA[task]
    with tempfile.TemporaryDirectory() as folder:
        trained, adapted, converter, output = (Path(folder, name) for name in "abcd")
        run("train", task, corpus, "-o", trained, "--epochs", 1)
        sides = "--source", corpus, "--target", corpus, "--method", "transform", "--epochs", 1
        run("adapt", task, *sides, "-o", adapted, "--save-converter", converter)
        annoadapt.load(oldest_model(task)).annotate(corpus).write(output)
        printed = {
            "info of a trained model": run("info", trained, "--json"),
            "info of an adapted model": run("info", adapted, "--json"),
            "info of a converter": run("info", converter, "--json"),
            "migrate": run("migrate", output, "--revised", corpus, "-o", Path(folder, "new"), "--json"),
            "evaluate": run("evaluate", task, corpus, output, "--json"),
            "compare": run("compare", task, corpus, output, corpus, "--samples", 10, "--json"),
        }
    return {name: key_paths(json.loads(text)) for name, text in printed.items()}


def files_written(task):
    """What the commands make of a corpus with the task's released models."""
    command = {
        "seg": ["segment", "--to", "jsonl"],
        "segpos": ["segment", "--pos"],
    }
    command |= {name: ["tag"] for name in ("pos", "morph", "ner")}
    given = INPUTS / "text.txt" if task.startswith("seg") else INPUTS / CORPORA[task]
    calls = {kind: [*command.get(task, ["parse"]), given] for kind in (task, f"{task}-cascade")}
    calls[f"{task}-converter"] = ["convert", INPUTS / CORPORA[task]]
    written = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, call in calls.items():
            run(*call, "-m", oldest_model(name), "-o", Path(folder, name))
            written[name] = Path(folder, name).read_text("utf-8")
    return written


def save_migration(kind, folder):
    """Leaves a converter and a review in `folder`, and gives the keys of the command's JSON."""
    old, revised, review = MIGRATIONS[kind]
    saved = "--save-converter", folder / f"{kind}.model.xz", "--review", folder / f"{kind}-{review}"
    with tempfile.TemporaryDirectory() as scratch:
        new = "-o", Path(scratch, "new")
        printed = {
            "migrate": run("migrate", INPUTS / old, "--revised", INPUTS / revised, *new, *saved, "--json")
        }
    printed["info"] = run("info", saved[1], "--json")
    return {name: key_paths(json.loads(text)) for name, text in printed.items()}


def converted(kind, folder):
    """What the converter saved in `folder` makes of the old corpus."""
    with tempfile.TemporaryDirectory() as scratch:
        new = Path(scratch, "new")
        run("convert", INPUTS / MIGRATIONS[kind][0], "-m", folder / f"{kind}.model.xz", "-o", new)
        return new.read_text("utf-8")


def reviewed(kind, folder):
    """What a migration takes from the review in `folder`, once its first sentence is checked."""
    old, revised, review = MIGRATIONS[kind]
    first, gap, rest = (folder / f"{kind}-{review}").read_text("utf-8").partition("\n\n")
    with tempfile.TemporaryDirectory() as scratch:
        checked, new = Path(scratch, review), Path(scratch, "new")
        checked.write_text(re.sub(r"(?m)^# highlight.*\n", "", first) + gap + rest, "utf-8")
        files = "--revised", INPUTS / revised, "--revised", checked
        printed = json.loads(run("migrate", INPUTS / old, *files, "-o", new, "--json"))
        counts = {key: printed[key] for key in ("sentences", "converted", "revised", "matched")}
        return counts | {"marks left": "review_" in new.read_text("utf-8")}


def contents(value):
    """Plain data for comparing what a pickle held with what comes out of it."""
    if isinstance(value, annoadapt.Model):
        if value.task in ("seg", "segpos", "bundled"):
            return value.segment("他来到北京")
        return contents(value.annotate(INPUTS / CORPORA[value.task]))
    if isinstance(value, annoadapt.Converter):
        return value.info["task"]
    if isinstance(value, annoadapt.Corpus):
        with tempfile.TemporaryDirectory() as folder:
            value.write(Path(folder, "corpus"))
            return Path(folder, "corpus").read_text("utf-8")
    if isinstance(value, annoadapt.Sentence):
        return [value.words, value.tags, value.heads, dataclasses.replace(value) == value]
    return list(value) if isinstance(value, annoadapt.Token) else type(value).__name__


def record(folder):
    import spacy

    from annoadapt.integrations.spacy import Tokenizer

    folder.mkdir(parents=True)
    pickled = {name: value for name, value in results().items() if not name.endswith("Result")}
    pickled["Model"] = annoadapt.load(oldest_model("seg")).with_options(user_dict=["到北"])
    surface = {
        "library": library(),
        "commands": commands(),
        "json_keys": {task: json_keys(task) for task in CORPORA},
        "files_written": {task: files_written(task) for task in CORPORA},
        "migration_keys": {kind: save_migration(kind, folder) for kind in MIGRATIONS},
        "converted": {kind: converted(kind, folder) for kind in MIGRATIONS},
        "reviewed": {kind: reviewed(kind, folder) for kind in MIGRATIONS},
        "pickled": {name: contents(value) for name, value in pickled.items()},
    }
    sections = (
        f'"{section}": {{\n'
        + ",\n".join(f'"{name}": {json.dumps(each, ensure_ascii=False)}' for name, each in entries.items())
        + "\n}"
        for section, entries in surface.items()
    )
    (folder / "surface.json").write_text("{\n" + ",\n".join(sections) + "\n}\n", "utf-8")
    (folder / "results.pickle").write_bytes(pickle.dumps({k: pickle.dumps(v) for k, v in pickled.items()}))
    tokenizer = Tokenizer(spacy.blank("xx").vocab, user_dict=["到北"])
    (folder / "spacy-tokenizer.pickle").write_bytes(pickle.dumps(type(tokenizer)))
    tokenizer.to_disk(folder / "spacy-tokenizer")


if __name__ == "__main__":
    import os

    # Relative paths, because a pickled sentence remembers the path of its file.
    MODELS, INPUTS = Path(os.path.relpath(MODELS)), Path(os.path.relpath(INPUTS))
    record(Path(sys.argv[1]))
