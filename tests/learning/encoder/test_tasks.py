import gc
import os
import pickle
import subprocess
import sys
from dataclasses import replace

import pytest

import annoadapt
from annoadapt import Sentence
from annoadapt.errors import ModelError, UsageError
from annoadapt.storage.model_file import load_model, save_model

WORDS = {"source": "source.txt", "target": "target.txt", "dev": "dev.txt"}
TREES = {role: f"dep-{role}.conllu" for role in WORDS}
FEATS = {role: f"morph-{role}.conllu" for role in WORDS}
FILES = {"seg": WORDS, "segpos": WORDS, "pos": WORDS, "dep": TREES, "morph": FEATS}


def corpora(examples, task, size=20):
    return {role: annoadapt.read_corpus(examples / name)[:size] for role, name in FILES[task].items()}


@pytest.fixture(scope="module", params=FILES)
def adapted(request, examples, tiny):
    task, given = request.param, corpora(examples, request.param)
    return task, given, annoadapt.adapt(task, **given, method="cascade", encoder=tiny, epochs=1, jobs=1)


def test_models_and_converters_come_back_whole(adapted, tmp_path):
    _, given, result = adapted
    result.model.save(tmp_path / "m")
    expected = list(result.model.annotate(given["dev"]))
    assert list(annoadapt.load(tmp_path / "m").annotate(given["dev"])) == expected
    assert list(pickle.loads(pickle.dumps(result.converter)).convert(given["source"])) == list(
        result.converted
    )


def test_the_protocol_holds(adapted):
    _, given, result = adapted
    model, sentences = result.model._annotator, given["dev"].sentences[:4]
    best = model.annotate(sentences)
    judged, candidates = model.judge(sentences), model.candidates(sentences, None, 3)
    assert [each.sentence for each in judged] == best == [each[0].sentence for each in candidates]
    assert all(len(margins) == len(each.words) and min(margins) >= 0 for each, margins in judged)
    assert model.score(best) == pytest.approx([each[0].score for each in candidates], rel=1e-3, abs=0.1)
    assert model.annotate([]) == []


@pytest.mark.parametrize("task", FILES)
def test_the_head_can_overrule_the_linear_model(examples, tiny, tmp_path, task):
    given = corpora(examples, task)
    model = annoadapt.train(task, given["target"], dev=given["dev"], encoder=tiny, epochs=1)
    linear = annoadapt.train(task, given["target"], dev=given["dev"], epochs=1)
    score = linear._annotator.score
    best = score(linear.annotate(given["dev"]).sentences)
    model.save(tmp_path / "m")
    state, info = load_model(tmp_path / "m")
    for weight in 0.0, 1e6:
        save_model(tmp_path / "m", replace(state, fields=dict.fromkeys(state.fields, weight)), info)
        found = annoadapt.load(tmp_path / "m").annotate(given["dev"])
        assert (score(found.sentences) == pytest.approx(best, abs=0.01)) == (weight == 0)


def test_raw_text_keeps_spaces_rules_and_dictionary(examples, tiny):
    given = corpora(examples, "segpos")
    model = annoadapt.adapt("segpos", **given, method="cascade", encoder=tiny, epochs=1).model
    texts = [each.characters for each in given["dev"]]
    assert model.with_options(rules=False).segment_batch(texts) == [
        each.words for each in model.annotate(given["dev"])
    ]
    tokens = model.with_options(user_dict={"们在北": "X"}).tokenize("我们在北京 大学看www.example.org/a")
    assert {"们在北", "京", "www.example.org/a"} <= {each.text for each in tokens}
    assert tokens[1].tag == "X" and model.segment("") == []


def test_long_sentences_are_trained_on_and_parsed(examples, tiny):
    given = corpora(examples, "dep", 5)
    long = Sentence(["word", ","] * 300, ["NOUN", "PUNCT"] * 300, list(range(600)), ["root"] + ["dep"] * 599)
    model = annoadapt.train("dep", [*given["target"], long], dev=given["dev"], encoder=tiny, epochs=1)
    parsed = model.parse(long.words)
    assert len(parsed.heads) == 600 and parsed.heads.count(0) == 1


def test_rounds_give_the_same_model_whatever_the_threads_and_resume(examples, tiny, tmp_path, caplog):
    def run(**options):
        given = corpora(examples, "seg", 8)
        result = annoadapt.adapt(
            "seg", **given, method="iterate", rounds=1, encoder=tiny, epochs=1, **options
        )
        return pickle.dumps(result.model)

    assert run(jobs=1) == run(jobs=2, work_dir=tmp_path)
    with caplog.at_level("INFO", "annoadapt"):
        assert run(work_dir=tmp_path) == run(work_dir=tmp_path)
    assert "encoder: taken from the work folder" in caplog.text and ": dev" not in caplog.text


def test_a_changed_or_moved_encoder(examples, make_encoder, tmp_path, monkeypatch):
    given, folder = corpora(examples, "pos", 5), make_encoder(3, tmp_path / "encoder")
    annoadapt.train("pos", given["target"], encoder=folder, epochs=1).save(tmp_path / "m")
    gc.collect()
    folder.rename(tmp_path / "moved")
    with pytest.raises(ModelError, match="no such folder"):
        annoadapt.load(tmp_path / "m")
    make_encoder(4, folder)
    for _ in range(2):
        with pytest.raises(ModelError, match="weights have changed"):
            annoadapt.load(tmp_path / "m")
    monkeypatch.setenv("ANNOADAPT_ENCODER", str(tmp_path / "moved"))
    assert len(annoadapt.load(tmp_path / "m").tag(["北京"])) == 1


def test_a_damaged_head_is_refused(adapted, tmp_path):
    adapted[2].model.save(tmp_path / "m")

    def parts(state):
        return [state, *(each for part in state.parts.values() for each in parts(part))]

    state, info = load_model(tmp_path / "m")
    own = [each for each in parts(state.parts["transfer"]) if each.kind.startswith("encode")]
    for table in [table for each in own for table in (each.fields, each.arrays, each.parts)]:
        for name in list(table)[:3]:
            kept = table.pop(name)
            save_model(tmp_path / "damaged", state, info)
            table[name] = kept
            with pytest.raises(ModelError, match="damaged"):
                annoadapt.load(tmp_path / "damaged")


def test_a_distilled_model_learns_from_raw_text_and_needs_no_torch(examples, tiny, tmp_path):
    given = corpora(examples, "seg")
    options = {"encoder": tiny, "distil": True, "epochs": 1}
    result = annoadapt.adapt("seg", **given, method="transform", unlabelled=examples / "text.txt", **options)
    assert [each.method for each in result.history.trials] == ["target-only", "distilled"]
    without = annoadapt.adapt("seg", **given, method="transform", **options)
    assert without.model._annotator.state().kind != "encoded"
    assert pickle.dumps(without.model._annotator.state()) != pickle.dumps(result.model._annotator.state())
    result.model.save(tmp_path / "m")
    program = "import sys, annoadapt; annoadapt.load(sys.argv[1]).segment('a'); exit('torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", program, os.fspath(tmp_path / "m")], check=True)


@pytest.mark.parametrize(
    ("task", "options", "message"),
    [
        ("const", {"encoder": "any"}, "const cannot use an encoder"),
        ("seg", {"distil": True}, "needs an encoder"),
        ("seg", {"encoder": "any", "unlabelled": [["a"]]}, "only for distilling"),
        ("seg", {"encoder": ""}, "name or a folder"),
    ],
)
def test_contradictions_are_refused(task, options, message):
    with pytest.raises(UsageError, match=message):
        annoadapt.train(task, [["a", "b"]] * 3, **options)


def test_a_pipeline_has_a_head_for_tags_feats_and_trees(examples, tiny, tmp_path):
    key, text = annoadapt.read_corpus(examples / "migrate-key.conllu"), "Omar cannot drop it. Mei moved."
    given = {"source": key[30:50], "target": key[:15], "dev": key[15:25]}
    model = annoadapt.adapt("pipeline", **given, method="merge", encoder=tiny, epochs=1, jobs=1).model
    model.save(tmp_path / "m")
    assert set(load_model(tmp_path / "m")[0].parts) == {"linear", "tags", "feats", "trees"}
    again = annoadapt.load(tmp_path / "m")
    assert again._as_bytes() == model._as_bytes()
    assert [(each, each.feats) for each in again.process(text)] == [
        (each, each.feats) for each in model.process(text)
    ]
