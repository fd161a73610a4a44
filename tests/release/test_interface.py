"""A program written against a release keeps working: all that it offered is still offered."""

import json
import pickle
from functools import cache

import pytest
from release import surface

RELEASES = [each for each in surface.INPUTS.iterdir() if each.is_dir()]
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
each_task = pytest.mark.parametrize("task", surface.CORPORA)
each_migration = pytest.mark.parametrize("kind", surface.MIGRATIONS)


# What a program sees now is the same whichever release it is compared with.
library, json_keys, files_written = map(cache, (surface.library, surface.json_keys, surface.files_written))


def pinned(release, section, entry=None):
    entries = json.loads((release / "surface.json").read_text("utf-8")).get(section, {})
    if entry is not None and entry not in entries:
        pytest.skip(f"{entry} came after this release")
    return entries if entry is None else entries[entry]


def positional(parameters):
    return [each["name"] for each in parameters if each["kind"].startswith("POSITIONAL")]


def test_names_and_arguments(release):
    offered = library()
    for name, old in pinned(release, "library").items():
        assert name in offered
        if old is not None:
            new = {each["name"]: each for each in offered[name]}
            assert positional(offered[name])[: len(positional(old))] == positional(old), name
            for parameter in old:
                now = new.pop(parameter["name"])
                assert parameter.get("default") in (None, now.get("default")), (name, now)
            assert all("default" in each for each in new.values()), f"{name} needs a new argument"


def test_commands_and_flags(release):
    offered, old = surface.commands(), pinned(release, "commands")
    for name, then in old.items():
        now = offered[name]
        assert now["takes_value"] == then["takes_value"], name
        assert now["required"] <= then["required"] and now["repeats"] >= then["repeats"], name
        assert then["required"] or now["default"] == then["default"], name
        assert set(now["choices"]) >= set(then["choices"]), name
    commands = {name.split()[0] for name in old}
    added = [name for name in offered.keys() - old.keys() if name.split()[0] in commands]
    assert not [name for name in added if offered[name]["required"]]


@each_task
def test_json_keys(release, task):
    printed = json_keys(task)
    for name, keys in pinned(release, "json_keys", task).items():
        assert not set(keys) - set(printed[name]), name


@each_task
def test_saved_models_write_the_same_files(release, task):
    assert files_written(task) == pinned(release, "files_written", task)


@each_migration
def test_json_keys_of_a_migration(release, kind, tmp_path):
    then = pinned(release, "migration_keys", kind)
    for name, keys in surface.save_migration(kind, tmp_path).items():
        assert not set(then[name]) - set(keys), name


@each_migration
def test_saved_migrations_write_the_same_files(release, kind):
    then = pinned(release, "converted", kind)
    assert surface.converted(kind, release) == then


@each_migration
def test_a_review_is_still_taken_as_revised(release, kind, caplog):
    then = pinned(release, "reviewed", kind)
    assert surface.reviewed(kind, release) == then
    assert "were edited" not in caplog.text  # the digests of the marked sentences still hold


def test_pickles_open(release):
    pickles = pickle.loads((release / "results.pickle").read_bytes())
    members = pinned(release, "library")
    for name, expected in pinned(release, "pickled").items():
        value = pickle.loads(pickles[name])
        assert surface.contents(value) == expected, name
        assert str(value)
        assert all(hasattr(value, each.split(".")[1]) for each in members if each.startswith(f"{name}."))


def test_a_saved_spacy_tokenizer_opens(release):
    spacy = pytest.importorskip("spacy")
    kind = pickle.loads((release / "spacy-tokenizer.pickle").read_bytes())
    tokenizer = kind(spacy.blank("xx").vocab).from_disk(release / "spacy-tokenizer")
    assert "到北" in [token.text for token in tokenizer("他来到北京")]
