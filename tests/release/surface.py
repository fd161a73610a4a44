"""What a program can rely on, read off whichever annoadapt is installed.

To pin a release, install it and run: python tests/release/surface.py tests/fixtures/releases/COMMIT
"""

import contextlib
import dataclasses
import inspect
import io
import json
import pickle
import sys
import tempfile
from pathlib import Path

import typer

import annoadapt
from annoadapt.cli.commands import app

TESTS = Path(__file__).resolve().parent.parent
MODELS = TESTS / "fixtures" / "models" / "v1"
CORPORA = {
    task: TESTS / "fixtures" / "releases" / name
    for task, name in {
        "seg": "words.txt",
        "segpos": "words.txt",
        "pos": "words.txt",
        "dep": "trees.conllu",
        "const": "trees.mrg",
    }.items()
}


def results():
    """One of each thing that the library returns."""
    gold = annoadapt.read_corpus(CORPORA["segpos"])
    model = annoadapt.load(MODELS / "segpos.model")
    output = model.annotate(gold)
    adapted = annoadapt.adapt("seg", source=output, target=gold, method="transform", epochs=1)
    comparison = annoadapt.compare("segpos", gold, output, gold, samples=10)
    diff = annoadapt.guideline_diff("segpos", output, gold)
    trees = annoadapt.read_corpus(CORPORA["dep"])
    return {
        "Model": model,
        "bundled Model": annoadapt.load(),
        "Converter": annoadapt.load_converter(MODELS / "pos-converter.model"),
        "AdaptResult": adapted,
        "MigrationResult": annoadapt.migrate(output, revised=gold[:5]),
        "History": adapted.history,
        "Trial": adapted.history.chosen,
        "Comparison": comparison,
        "Category": comparison.breakdown[0],
        "GuidelineDiff": diff,
        "Change": diff.changes[0],
        "Example": diff.changes[0].examples[0],
        "Corpus": trees,
        "Sentence": trees[0],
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
    corpus = CORPORA[task]
    with tempfile.TemporaryDirectory() as folder:
        trained, adapted, converter, output = (Path(folder, name) for name in "abcd")
        run("train", task, corpus, "-o", trained, "--epochs", 1)
        sides = "--source", corpus, "--target", corpus, "--method", "transform", "--epochs", 1
        run("adapt", task, *sides, "-o", adapted, "--save-converter", converter)
        annoadapt.load(MODELS / f"{task}.model").annotate(corpus).write(output)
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
    command = {"seg": ["segment", "--to", "jsonl"], "segpos": ["segment", "--pos"], "pos": ["tag"]}
    given = CORPORA[task].with_name("text.txt") if task.startswith("seg") else CORPORA[task]
    calls = {kind: [*command.get(task, ["parse"]), given] for kind in (task, f"{task}-cascade")}
    calls[f"{task}-converter"] = ["convert", CORPORA[task]]
    written = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, call in calls.items():
            run(*call, "-m", MODELS / f"{name}.model", "-o", Path(folder, name))
            written[name] = Path(folder, name).read_text("utf-8")
    return written


def contents(value):
    """Plain data for comparing what a pickle held with what comes out of it."""
    if isinstance(value, annoadapt.Model):
        return value.segment("他来到北京")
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
    pickled["Model"] = annoadapt.load(MODELS / "seg.model").with_options(user_dict=["到北"])
    surface = {
        "library": library(),
        "commands": commands(),
        "json_keys": {task: json_keys(task) for task in CORPORA},
        "files_written": {task: files_written(task) for task in CORPORA},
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
    MODELS = Path(os.path.relpath(MODELS))
    CORPORA = {task: Path(os.path.relpath(path)) for task, path in CORPORA.items()}
    record(Path(sys.argv[1]))
