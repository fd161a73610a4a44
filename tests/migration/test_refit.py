"""A quick refit learns the corrections, and trains only what they bear on."""

from dataclasses import replace

import pytest

import annoadapt
from annoadapt.migration.refit import refit


@pytest.fixture(scope="module")
def migration(examples):
    return annoadapt.migrate(
        examples / "migrate-old.conllu", revised=examples / "migrate-revised.conllu"
    )._migration


def test_a_new_label_is_learned_and_the_columns_are_kept(migration):
    def renamed(sentence):
        pairs = zip(sentence.words, sentence.labels, strict=True)
        return replace(sentence, labels=["det:every" if word == "every" else label for word, label in pairs])

    # Sentences that the migration has learned from already are corrected too.
    places = [n for n, each in enumerate(migration.old) if "every" in each.words]
    corrections = {n: renamed(migration.new[n]) for n in places if n < 90}
    new = refit(migration, corrections, lambda: pytest.fail("it was to be quick"))
    assert all(new.new[n] == each for n, each in corrections.items())
    rest = [n for n in places if n not in corrections]
    assert sum("det:every" in new.new[n].labels for n in rest) > 0.8 * len(rest) > 0
    assert new.pipeline.steps["columns"] is migration.pipeline.steps["columns"]
    assert new.pipeline.tokens is migration.pipeline.tokens
    assert len(new.estimate.pairs) == len(new.revisions) == len({*corrections, *range(50)})


def test_many_further_sentences_are_cross_validated(migration):
    corrections = {n: migration.new[n] for n in range(50, 80)}
    new = refit(migration, corrections, lambda: [migration.new[:80]])
    assert len(new.estimate.held_out) == 80
