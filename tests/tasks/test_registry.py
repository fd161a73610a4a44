"""A task from outside the package, a lemmatiser by lookup, gets all that the package's own tasks get."""

import csv
import pickle
import subprocess
import sys
from dataclasses import dataclass, replace

import pytest

import annoadapt
from annoadapt import Sentence, tasks
from annoadapt.evaluation.diff.result import Example, Tally
from annoadapt.evaluation.scores.scorer import TaskScorer
from annoadapt.evaluation.views import View
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import Annotator, Candidate, Judged, Task, Trained
from annoadapt.tasks.spec import TaskSpec


class LemmaScorer(TaskScorer):
    figures, metric = ("lemmas",), "lemmas"

    def count(self, passage):
        hits = [hit for _, hit in self.recalled(passage)]
        return {"lemmas": (sum(hits), len(hits))}

    def recalled(self, passage):
        gold, predicted = passage.joined()
        return ((ours, ours == theirs) for ours, theirs in zip(gold.lemmas, predicted.lemmas, strict=True))


class LemmaChanges(Tally):
    def add(self, before, after):
        self.see(before.lemmas)
        for at, (old, new) in enumerate(zip(before.lemmas, after.lemmas, strict=True)):
            if old != new:
                example = Example(before.words[at], before, after, (at, at + 1), (at, at + 1))
                super().add("changed", f"{old} → {new}", old, example)


class LemmaView(View):
    def collectors(self):
        return [LemmaChanges("lemmas")]


@dataclass
class Lookup(Annotator):
    """From a word or, in a transfer model, from its guide's lemma. What it has not seen is copied."""

    table: dict
    guided: bool

    def annotate(self, sentences, guides=None, *, foreign=False):
        found = ([self.table.get(key, key) for key in keys] for keys in keys_of(sentences, guides))
        return [replace(each, lemmas=lemmas) for each, lemmas in zip(sentences, found, strict=True)]

    def candidates(self, sentences, guides, count, *, foreign=False):
        return [[Candidate(each, 1.0)] for each in self.annotate(sentences, guides)]

    def score(self, sentences, guides=None):
        pairs = zip(sentences, self.annotate(sentences, guides), strict=True)
        return [float(given.lemmas == own.lemmas) for given, own in pairs]

    def judge(self, sentences, guides=None, *, foreign=False):
        margins = ([float(key in self.table) for key in keys] for keys in keys_of(sentences, guides))
        return list(map(Judged, self.annotate(sentences, guides), margins))

    def state(self):
        return State("lookup", {"table": self.table, "guided": self.guided})


def keys_of(sentences, guides):
    return [each.words for each in sentences] if guides is None else [each.lemmas for each in guides]


class LemmaTask(Task):
    spec = TaskSpec(
        "lemma",
        reads=("words",),
        writes=("lemmas",),
        scorer=lambda gold: LemmaScorer(),
        own_view=lambda: LemmaView("lemmas"),
    )
    metric = "accuracy"

    def check(self, sentences):
        self.spec.require_annotation(sentences)

    def train(self, data, settings, runtime):
        table = {}
        for keys, sentence in zip(keys_of(data.sentences, data.guides), data.sentences, strict=True):
            table = dict(zip(keys, sentence.lemmas, strict=True)) | table
        return Trained(Lookup(table, data.guided), [])

    def restore(self, state):
        return Lookup(state.value("table", dict), state.value("guided", bool))


def corpus(*texts):
    rows = [zip(*(item.split("/") for item in text.split()), strict=True) for text in texts]
    return [Sentence(words=list(words), lemmas=list(lemmas)) for words, lemmas in rows]


SOURCE = corpus("it/it is/is", "it/it was/is", "cats/cat are/is")
TARGET = corpus("it/it is/be", "dogs/dog are/be")
DEV = corpus("cats/cat was/be")


@pytest.fixture(scope="module")
def result():
    tasks.register(LemmaTask)
    yield annoadapt.adapt("lemma", source=SOURCE, target=TARGET, dev=DEV)
    del tasks._TASKS["lemma"]


def test_it_is_trained_saved_evaluated_and_compared(result, tmp_path):
    annoadapt.train("lemma", TARGET, dev=DEV).save(tmp_path / "m")
    plain = annoadapt.load(tmp_path / "m")
    assert annoadapt.evaluate("lemma", TARGET + DEV, plain.annotate(TARGET + DEV))["lemmas"] == 100 * 4 / 6
    adapted, gold = pickle.loads(pickle.dumps(result.model)), DEV * 12
    comparison = annoadapt.compare("lemma", gold, plain.annotate(gold), adapted.annotate(gold))
    assert comparison.difference == 100 and comparison.p_value < 0.05


def test_it_converts_with_a_review_and_a_diff(result, tmp_path):
    result.converter.save(tmp_path / "c")
    converted = annoadapt.load_converter(tmp_path / "c").convert(SOURCE, review=tmp_path / "r.tsv")
    assert [each.lemmas for each in converted] == [["it", "be"], ["it", "be"], ["cat", "be"]]
    with open(tmp_path / "r.tsv", encoding="utf-8-sig", newline="") as stream:
        assert next(csv.DictReader(stream, delimiter="\t"))["converted"] == "⟦cats/cat⟧ are/be"
    diff = annoadapt.guideline_diff("lemma", SOURCE, converted)
    assert diff.changed_sentences == 3
    assert [(change.pattern, change.count) for change in diff.changes] == [("is → be", 3)]


def test_its_report_draws_its_layer(result, tmp_path):
    pytest.importorskip("matplotlib")
    result.write_report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "is → be" in page and ">be</text>" in page


def test_what_it_does_not_declare_is_refused(result):
    with pytest.raises(annoadapt.ModelError, match="cannot parse; give a dep, const or pipeline model"):
        result.model.parse(["cats"])
    with pytest.raises(annoadapt.UsageError, match="not to lemma"):
        annoadapt.evaluate("lemma", DEV, DEV, punctuation=False)
    with pytest.raises(annoadapt.DataError, match="no lemmas"):
        annoadapt.evaluate("lemma", DEV, [["cats", "was"]])
    with pytest.raises(annoadapt.UsageError, match="already"):
        tasks.register(LemmaTask)


def test_help_and_evaluation_import_no_models():
    program = (
        "import sys, annoadapt, annoadapt.cli.commands; annoadapt.evaluate('seg', [['a']], [['a']]);"
        "print([name for name in sys.modules if name == 'numpy' or name.endswith(('.task', '.protocol'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
