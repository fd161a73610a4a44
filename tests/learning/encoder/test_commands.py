"""The manual's commands, with a real encoder; and a migration, with the tiny one."""

import json
import os
import pickle
import subprocess
import sys
from dataclasses import replace

import pytest

import annoadapt
from annoadapt.learning.encoder import weighting


def test_the_manuals_commands_with_a_real_encoder(examples, follow, monkeypatch):
    folder, steps = follow("encoder")
    monkeypatch.chdir(folder)
    assert "".join(steps[-1].stdout.split()) == "".join((examples / "text.txt").read_text("utf-8").split())
    linear = annoadapt.train("segpos", examples / "target.txt", dev=examples / "dev.txt")
    info = json.loads(run_without_torch("info", "encoder.model", "--json").stdout)
    assert 100 - info["dev_score"] < 0.8 * (100 - linear.info["dev_score"])
    assert os.path.getsize("encoder.model") < 2e6
    refused = run_without_torch("segment", "-m", "encoder.model", "examples/text.txt")
    assert refused.returncode and "[encoder]" in refused.stderr and "Traceback" not in refused.stderr


def run_without_torch(*arguments):
    program = "import sys; sys.modules['torch'] = None; from annoadapt.cli import main; main()"
    return subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, encoding="utf-8")


@pytest.fixture(scope="module")
def migration(examples, tiny):
    old, revised = (
        examples / "migrate-old.conllu",
        annoadapt.read_corpus(examples / "migrate-revised.conllu")[:6],
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(weighting, "best_weight", lambda score, usual: usual)  # a random encoder may get none
        return old, annoadapt.migrate(old, revised=revised, encoder=tiny, jobs=1)


def test_a_migrations_converter_keeps_its_heads(migration):
    old, result = migration
    converter = pickle.loads(pickle.dumps(result.converter))
    assert list(converter.convert(old)) == list(result.converter.convert(old))
    assert "encoder" in converter.info and result.estimate["las"] > result.untouched["las"]


def test_heads_add_to_the_scores_of_columns_and_trees(migration):
    pipeline, old = migration[1]._migration.pipeline, migration[1]._migration.old
    drafts = pipeline.tokens.apply([*old[:40], annoadapt.Sentence(["word"] * 401, heads=list(range(401)))])
    assert list(pipeline.encoded) == ["columns", "trees"]
    for name, own in pipeline.encoded.items():
        assert len(own.heads) == 5
        linear, light, heavy = (
            replace(pipeline.only([name]), encoded=each).annotate(drafts, judge=True)
            for each in ({}, {name: own._replace(weight=1e-6)}, {name: own})
        )
        assert [each.sentence for each in light] == [each.sentence for each in linear]
        assert [each.margins for each in heavy] != [each.margins for each in linear]


def test_the_review_and_the_report_cover_the_converted_sentences(migration, tmp_path):
    pytest.importorskip("jinja2")
    result = migration[1]
    result.write_review(tmp_path / "review.conllu")
    result.write_report(tmp_path / "report.html")
    queue = annoadapt.read_corpus(tmp_path / "review.conllu")
    assert len(queue) == len(result.corpus) - result.matched
    assert f"{result.estimate['las']:.2f}" in (tmp_path / "report.html").read_text("utf-8")
