import os

import pytest

from annoadapt import DataError
from annoadapt.corpus.io import edits
from annoadapt.corpus.io.output import atomic_output, check_outputs


@pytest.fixture(params=["attributes", "cache"])
def folder(request, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    if request.param == "cache":
        monkeypatch.setattr(edits, "_mark", lambda path, checksum: False)
        monkeypatch.setattr(os, "link", refuse)
    (tmp_path / "work").mkdir()
    return tmp_path / "work"


def refuse(*arguments, **options):
    raise PermissionError(13, "refused")


def write(path, text):
    with atomic_output(path) as stream:
        stream.write(text.encode())


def run(path, text):
    check_outputs([path])
    write(path, text)


def contents(folder):
    return {
        each.relative_to(folder).as_posix(): each.read_text() for each in folder.rglob("*") if each.is_file()
    }


def test_a_run_leaves_nothing_beside_its_own_output(folder):
    for text in "one", "two", "two":
        run(folder / "new", text)
    assert contents(folder) == {"new": "two"}


def test_each_edit_is_kept(folder, caplog):
    for edit in "onE", "other":
        run(folder / "new", "one")
        (folder / "new").write_text(edit)
    run(folder / "new", "one")
    assert contents(folder) == {"new": "one", "edited-1-new": "onE", "edited-2-new": "other"}
    assert "kept as" in caplog.text and "edited-2-new" in caplog.text


@pytest.mark.parametrize(("text", "copies"), [("mine", 1), ("same", 0), ("", 0)])
def test_a_file_from_elsewhere_is_kept_unless_nothing_would_be_lost(folder, text, copies):
    (folder / "new").write_text(text)
    run(folder / "new", "same")
    assert len(contents(folder)) == 1 + copies


def test_an_edit_during_the_work_is_kept(folder):
    run(folder / "new", "one")
    with atomic_output(folder / "new") as stream:
        (folder / "new").write_text("edit")
        stream.write(b"two")
    assert contents(folder) == {"new": "two", "edited-1-new": "edit"}


def test_a_folders_edits_are_kept_outside_it(folder):
    (folder / "new" / "part").mkdir(parents=True)
    edits.protect(folder / "new")
    for name in "a", "part/b":
        write(folder / "new" / name, "one")
    (folder / "new/part/b").write_text("edit")
    for name in "a", "part/b":
        write(folder / "new" / name, "two")
    assert contents(folder) == {"new/a": "two", "new/part/b": "two", "edited-1-new/part/b": "edit"}


def test_an_edit_that_cannot_be_kept_is_not_written_over(folder, monkeypatch):
    (folder / "new").write_text("mine")
    monkeypatch.setattr(edits, "_back_up", refuse)
    with pytest.raises(DataError, match="cannot write"):
        run(folder / "new", "one")
    assert contents(folder) == {"new": "mine"}


def test_a_programs_own_writes_make_no_copies(folder):
    (folder / "new").write_text("mine")
    write(folder / "new", "one")
    assert contents(folder) == {"new": "one"}
