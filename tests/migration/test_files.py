"""A corpus goes back into its own files, and UD's validator checks it."""

import gzip
import json
import lzma
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import time
from unittest import mock

import pytest

import annoadapt
from annoadapt import DataError, UsageError
from annoadapt.corpus.io import sources, transaction

needs_validator = pytest.mark.skipif(
    not shutil.which("udvalidate", path=sysconfig.get_path("scripts")), reason="no udtools"
)


def block(name, label="obl:tmod", comments=True):
    rows = [
        f"1 {name} {name} PROPN _ _ 2 nsubj _ _",
        "2 left leave VERB _ _ 0 root _ _",
        f"3 today today NOUN _ _ 2 {label} _ Z=1|A=2" if label else "3 again again ADV _ _ 2 advmod _ _",
    ]
    text = f"# text = {name} left {'today' if label else 'again'}\n# sent_id = {name}\n" * comments
    return text + "".join(row.replace(" ", "\t") + "\n" for row in rows) + "\n"


def amended(text):
    return text.replace("obl:tmod", "obl:unmarked")


SEEN = "".join(block(f"Al{'x' * n}") for n in range(8)) + block("Bo", None) + block("Cy", None)
REVISED = amended(SEEN)
PLAIN = block("Zoë") + block("Mary", None) + block("Renée")
SAVED = {
    "plain.conllu": str.encode,
    "deep/er/crlf.conllu": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr.conllu": lambda text: text.replace("\n", "\r").encode(),
    "mixed.conllu": lambda text: text.replace("\n", "\r\n", 2).encode(),
    "unended.conllu": lambda text: text.rstrip().encode(),
    "wide.conllu": lambda text: text.encode("utf-16"),
    "latin.conllu": lambda text: text.encode("cp1252"),
    "loose.conllu": lambda text: (
        "\n" + text.replace("\n\n", "\n \n\n").replace("\n# s", "  \n\n# s") + "# end\n"
    ).encode(),
    "bare.conllu": lambda text: "".join(x for x in text.splitlines(True) if x[0] != "#").encode(),
    "packed.conllu.gz": lambda text: gzip.compress(text.encode(), mtime=0),
    "packed.conllu.xz": lambda text: lzma.compress(text.encode()),
}
OTHERS = {
    "README.md": b"# Hi\n",
    "plans.txt": b"We should add more.\n",
    "tools/count": b"\0\xff\1",
    "n.csv": b"a,b\n1,2\n",
}


def save(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def treebank(change):
    files = {name: saved(change(PLAIN)) for name, saved in SAVED.items()}
    same = gzip.compress(block("Di", None).encode(), 1, mtime=5)
    return {**files, "seen.conllu": change(SEEN).encode(), "same.conllu.gz": same, "empty.conllu": b""}


def migrate(tmp_path, files, revised=REVISED):
    save(tmp_path, {"revised": revised})
    return annoadapt.migrate(save(tmp_path / "old", files), revised=tmp_path / "revised", jobs=1)


def command(folder, *arguments, status=0):
    line = [sys.executable, "-m", "annoadapt", "migrate", *arguments, "--revised", "revised", "--jobs", "1"]
    done = subprocess.run(line, capture_output=True, encoding="utf-8", cwd=folder)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done


def test_each_file_comes_back_with_only_its_changed_lines(tmp_path, caplog):
    result = migrate(tmp_path, treebank(str) | OTHERS)
    assert "no part of the corpus: n.csv, plans.txt" in caplog.text
    result.write(f"{tmp_path}/new/")
    assert contents(tmp_path / "new") == treebank(amended)
    untouched = (tmp_path / "old/same.conllu.gz").stat()
    result.write_in_place()
    assert contents(tmp_path / "old") == treebank(amended) | OTHERS
    assert (tmp_path / "old/same.conllu.gz").stat().st_ino == untouched.st_ino


@pytest.mark.parametrize(
    "editor",
    [
        lambda text: text.replace("Z=1|A=2", "A=2|Z=1"),
        lambda text: "".join(
            "\n".join([*x.split("\n")[1::-1], *x.split("\n")[2:], "\n"]) for x in text.split("\n\n")[:-1]
        ),
        lambda text: "".join(line for line in text.splitlines(True) if line[0] != "#"),
    ],
    ids=["sorted MISC", "sorted comments", "no comments"],
)
def test_an_editors_habits_do_not_show_in_the_files(tmp_path, editor):
    migrate(tmp_path, {"a": SEEN + PLAIN}, editor(amended(SEEN))).write_in_place()
    assert contents(tmp_path / "old") == {"a": amended(SEEN + PLAIN).encode()}


def test_a_revised_file_inside_the_old_folder_is_named(tmp_path, caplog):
    (tmp_path / "old.conllu").write_text(SEEN)
    (tmp_path / "revised.conllu").write_text(REVISED)
    annoadapt.migrate(tmp_path, revised=tmp_path / "revised.conllu")
    assert "revised.conllu is one of the old corpus's own files" in caplog.text


def test_split_and_merged_sentences_stay_in_their_file(tmp_path):
    def joined(first, second):
        rows = f"4\t{second}\t{second}\tX\t_\t_\t2\tdep\t_\t_\n\n"
        return block(first).replace("today\n#", f"today {second}\n#")[:-1] + rows

    def alone(word):
        return f"# text = {word}\n# sent_id = {word}\n1\t{word}\t{word}\tX\t_\t_\t0\troot\t_\t_\n\n"

    old = joined("Ed", "bye") + block("Flo") + alone("ciao")
    new = amended(block("Ed") + alone("bye") + joined("Flo", "ciao"))
    migrate(tmp_path, {"a": old + PLAIN, "b": SEEN}, new + amended(SEEN)).write_in_place()
    assert contents(tmp_path / "old") == {"a": (new + amended(PLAIN)).encode(), "b": amended(SEEN).encode()}


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("<s>\n{0}/N  went/V  home/{1}\n\n</s>\n", ""),
        ("{0} O\nat O\nHome B-{1}\n\n\n", "-DOCSTART- O\n\n"),
        ('{{"words":["{0}","went"], "tags": ["V", "{1}"]}}\n', ""),
        ("1\t{0}\tV\t*\n2\twent\t{1}\t1:x\n\n", "# global.columns = ID FORM UPOS MWE\n"),
    ],
    ids=["word/tag", "entities", "jsonl", "conllup"],
)
def test_other_formats_are_patched_too(tmp_path, line, start):
    def text(label, count):
        return start + "".join(line.format("ab" * n, label if n % 4 else "KEPT") for n in range(1, count))

    migrate(tmp_path, {"a": text("LOC", 14).replace("\n", "\r\n")}, text("PLACE", 10)).write_in_place()
    found, wanted = contents(tmp_path / "old")["a"].decode(), text("PLACE", 14).replace("\n", "\r\n")
    assert found.replace(" ", "") == wanted.replace(" ", "")
    assert [x for x in found.split("\n") if "PLACE" not in x] == [
        x for x in wanted.split("\n") if "PLACE" not in x
    ]


def test_files_in_another_format_keep_their_names_but_are_not_written_over(tmp_path):
    result = migrate(tmp_path, {"a.txt": "Alx/PROPN left/VERB today/NOUN\n" * 3}, block("Alx"))
    with pytest.raises(UsageError, match="word/tag files into conllu"):
        result.write_in_place()
    result.write(f"{tmp_path}/new/")
    assert annoadapt.read_corpus(tmp_path / "new/a.txt").format == "conllu"


def test_a_damaged_file_is_an_error_and_not_passed_over(tmp_path):
    with pytest.raises(DataError, match=r"b\.conllu"):
        migrate(tmp_path, {"a.conllu": SEEN, "b.conllu": "<<<<<<< ours\n" + PLAIN})


def test_nothing_is_written_over_that_was_edited_meanwhile_or_is_an_input(tmp_path):
    result = migrate(tmp_path, {"a": SEEN, "b": PLAIN})
    for folder in "old", "old/new/":
        with pytest.raises(DataError, match="input folder"):
            result.write(f"{tmp_path}/{folder}")
    before = contents(save(tmp_path / "old", {"b": PLAIN + block("Gus")}))
    with pytest.raises(DataError, match="changed since it was read"):
        result.write_in_place()
    assert contents(tmp_path / "old") == before
    with pytest.raises(UsageError, match="read whole"):
        annoadapt.migrate([["a"], ["b"]], revised=[["a"]], jobs=1).write_in_place()


def test_an_error_half_way_changes_no_file(tmp_path):
    result = migrate(tmp_path, {"a": SEEN, "b": PLAIN})
    before, replace = contents(tmp_path / "old"), os.replace

    def fails_at_b(source, target):
        if str(source).endswith(".new") and target.name == "b":
            raise OSError("the disk is gone")
        replace(source, target)

    with mock.patch("os.replace", fails_at_b), pytest.raises(DataError, match="no file was changed"):
        result.write_in_place()
    assert contents(tmp_path / "old") == before


# It dies, with no chance to clear up, just before its Nth rename or removal.
DIES = """
import contextlib, os, sys
from annoadapt.corpus.io import transaction
folder, left = sys.argv[1], int(sys.argv[2])
def count(event, arguments):
    global left
    if event in ("os.rename", "os.remove", "os.link") and (left := left - 1) < 0:
        os._exit(9)
if sys.argv[3] == "power cut":
    transaction._watchdog = lambda root: contextlib.nullcontext()
sys.addaudithook(count)
transaction.replace_files(folder, {os.path.join(folder, name): b"new" for name in ("a", "d/b")})
"""


def cut_off(folder, step, how):
    subprocess.run([sys.executable, "-c", DIES, folder, str(step), how], check=False)


@pytest.mark.parametrize("how", ["kill", "power cut"])
def test_a_run_that_dies_at_any_step_leaves_all_or_none(tmp_path, how):
    outcomes = []
    for step in range(7):
        folder = save(tmp_path / str(step), {"a": "old", "d/b": "old"})
        cut_off(folder, step, how)
        if how == "power cut":
            assert any(folder.glob(".annoadapt-journal*"))
            transaction.recover(folder)
        deadline = time.monotonic() + 60
        while any(folder.glob(".annoadapt-journal*")) and time.monotonic() < deadline:
            time.sleep(0.01)
        assert set(contents(folder)) == {"a", "d/b"}
        outcomes.append(set(contents(folder).values()))
    assert outcomes == [{b"old"}] * 5 + [{b"new"}] * 2


def test_after_a_power_cut_readers_refuse_and_migrate_starts_again(tmp_path, caplog):
    assert sources.JOURNAL == transaction.JOURNAL
    cut_off(save(tmp_path / "old", {"a": SEEN, "d/b": PLAIN}), 3, "power cut")
    assert contents(tmp_path / "old")["a"] == b"new"
    with pytest.raises(DataError, match="cut off"):
        annoadapt.read_corpus(tmp_path / "old")
    migrate(tmp_path, {}).write_in_place()
    assert contents(tmp_path / "old") == {"a": amended(SEEN).encode(), "d/b": amended(PLAIN).encode()}
    assert "put back" in caplog.text


def test_recovery_keeps_an_edit_made_since(tmp_path):
    cut_off(save(tmp_path, {"a": "old", "d/b": "old"}), 3, "power cut")
    (copy,) = transaction.recover(save(tmp_path, {"a": "mine"}))
    assert ((tmp_path / "a").read_text(), copy.read_text()) == ("mine", "old")


def test_the_command_writes_a_folder_or_in_place(tmp_path):
    save(tmp_path, {"old.conllu": SEEN + PLAIN, "revised": REVISED})
    assert "either -o" in command(tmp_path, "old.conllu", status=2).stderr
    assert "has this path" in command(tmp_path, "old.conllu", "-o", ".", status=1).stderr
    command(tmp_path, "old.conllu", "-o", "new/")
    command(tmp_path, "old.conllu", "--in-place")
    found = contents(tmp_path)
    assert found["old.conllu"] == found["new/old.conllu"] == amended(SEEN + PLAIN).encode()


@needs_validator
def test_only_new_errors_are_reported_and_lead_the_review(tmp_path):
    wrong = block("Hal", None).replace("VERB", "WORD")  # and stays so
    names = "".join(block(name, None) for name in ("Ida", "Jo", "Kit"))
    old = SEEN + wrong + names + block("Zoë")
    save(tmp_path, {"old": old, "revised": SEEN.replace("obl:tmod", "nsubj")})
    done = command(tmp_path, "old", "-o", "new", "--validate", "ud", "--review", "review", "--json")
    errors = json.loads(done.stdout)["new_errors"]
    assert {each["sent_id"] for each in errors} == {"Zoë", *(f"Al{'x' * n}" for n in range(8))}
    assert {each["test"] for each in errors} == {"too-many-subjects"}
    first = (tmp_path / "review").read_text("utf-8").split("\n\n")[0]
    assert "# sent_id = Zoë" in first and "# review_errors = word 2 [too-many-subjects]" in first


@needs_validator
@pytest.mark.parametrize("output", [["-o", "new/"], ["--in-place"]])
def test_the_validator_and_the_summary_see_what_the_files_get(tmp_path, output):
    """They keep their trees, where a single output file has the revised sentences as they were given."""
    unparsed = re.sub(r"\t\d\t[a-z:]+\t", "\t_\t_\t", SEEN)
    save(tmp_path, {"old": SEEN + PLAIN, "revised": unparsed.replace("today\tNOUN", "today\tPROPN")})
    done = command(tmp_path, "old", *output, "--validate", "ud")
    assert "changed 10 of 13 sentences" in done.stdout
    assert "no new errors" in done.stdout


@needs_validator
def test_a_language_or_format_that_the_validator_lacks_is_refused():
    for language, message in ("qq", "knows no language"), ("--help", "ISO 639"), ("en", "format words"):
        with pytest.raises(UsageError, match=message):
            annoadapt.migrate([["a"]], revised=[["a"]], validate=language)


def test_without_the_validator_it_says_what_to_install():
    with (
        mock.patch("shutil.which", return_value=None),
        pytest.raises(UsageError, match="pip install udtools"),
    ):
        annoadapt.migrate([["a"]], revised=[["a"]], validate="en")


def test_rules_alone_patch_the_files(tmp_path):
    rule = "rule r { pattern { e: H -[obl:tmod]-> D } commands { e.2 = unmarked } }\nstrat main { Onf(r) }\n"
    save(tmp_path, {"a.grs": rule})
    old = save(tmp_path / "old", treebank(str))
    annoadapt.migrate(old, rules=tmp_path / "a.grs", rules_only=True, jobs=1).write_in_place()
    assert contents(old) == treebank(amended)
