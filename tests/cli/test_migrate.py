import csv
import json
import re
import shutil
import subprocess
import sys
import sysconfig

import pytest

import annoadapt


def run(*arguments, cwd=None, status=0):
    line = [sys.executable, "-m", "annoadapt", *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, encoding="utf-8", cwd=cwd)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def blocks(path):
    return path.read_text("utf-8").strip().split("\n\n")


@pytest.fixture(scope="module")
def walked(follow):
    """The guide's folder, and its steps from the new guideline on."""
    folder, steps = follow("migration")
    return folder, steps[2:]


def test_the_new_corpus_has_the_revised_sentences_as_given_and_loses_none(walked, examples):
    folder, (migrated, *_) = walked
    new, revised = blocks(folder / "new.conllu"), blocks(examples / "migrate-revised.conllu")
    assert new[: len(revised)] == revised
    assert len(new) == len(blocks(examples / "migrate-old.conllu"))
    assert [n for n, block in enumerate(new, 1) if "# migration_warning" in block] == [77]
    assert any("\tcannot\t" in block and "\tnot\t" in block for block in new[len(revised) :])
    assert "matched 50 of 50" in migrated.stderr
    assert "cycle" in migrated.stderr
    assert "if left untouched" in migrated.stdout


def test_the_new_corpus_is_valid(walked):
    program = shutil.which("udvalidate", path=sysconfig.get_path("scripts")) or pytest.skip("no udtools")
    done = subprocess.run(
        [program, "--lang", "en", "--level", "2", walked[0] / "new.conllu"], capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode(errors="replace")


def test_the_saved_converter_writes_the_same(walked):
    assert blocks(walked[0] / "again.conllu")[50:] == blocks(walked[0] / "new.conllu")[50:]


def test_the_review_file_has_the_converted_sentences_in_another_order(walked):
    queue = [re.sub("# (highlight|review_).*\n", "", each) for each in blocks(walked[0] / "check.conllu")]
    converted = blocks(walked[0] / "new.conllu")[50:]
    assert queue != converted
    assert sorted(queue) == sorted(converted)


def test_json_a_table_to_review_and_a_report(examples, tmp_path):
    pytest.importorskip("matplotlib")
    inputs = examples / "migrate-old.conllu", "--revised", examples / "migrate-revised.conllu"
    outputs = "-o", "new.conllu", "--review", "check.tsv", "--report", "report.html", "--json"
    found = json.loads(run("migrate", *inputs, *outputs, "--keep", "tree", "lemma", cwd=tmp_path).stdout)
    assert found["estimate"]["feats"] > found["untouched"]["feats"]
    assert found["estimate"]["lemma"] < 95
    assert [each["sentence"] for each in found["broken"]] == [77]
    with (tmp_path / "check.tsv").open(encoding="utf-8-sig", newline="") as stream:
        numbers = [int(row["sentence"]) for row in csv.DictReader(stream, dialect="excel-tab")]
    assert sorted(numbers) == list(range(51, 151))
    assert "untouched" in (tmp_path / "report.html").read_text("utf-8")


def test_the_old_corpus_is_never_overwritten(examples, tmp_path):
    old = shutil.copy(examples / "migrate-old.conllu", tmp_path)
    run("migrate", old, "--revised", examples / "migrate-revised.conllu", "-o", old, status=1)
    assert blocks(tmp_path / "migrate-old.conllu") == blocks(examples / "migrate-old.conllu")


def test_a_converted_treebank_points_to_migrate_when_other_columns_differ(examples, tmp_path):
    annoadapt.read_corpus(examples / "migrate-old.conllu", skip_invalid=True)[:30].write(tmp_path / "old")
    inputs = "--source", "old", "--target", examples / "migrate-revised.conllu", "--converted", "new"
    done = run("adapt", "dep", *inputs, "-o", "model", "--rounds", 1, "--epochs", 1, cwd=tmp_path)
    assert re.search("feats.*annoadapt migrate", done.stderr)
