import pickle

import pytest

import annoadapt
from annoadapt.learning.encoder import weighting
from annoadapt.tasks import encoded as heads


@pytest.fixture
def corpora(examples, monkeypatch):
    for module in weighting, heads:  # a random encoder may get no weight
        monkeypatch.setattr(module, "best_weight", lambda score, usual: usual)
    return [annoadapt.read_corpus(examples / f"ner-{name}.tsv")[:12] for name in ("old", "revised")]


def test_a_head_joins_the_scores_and_is_saved(corpora, tiny):
    revised = corpora[1]
    linear, encoded = (annoadapt.train("ner", revised, epochs=2, encoder=each) for each in (None, tiny))
    scores = [
        each._annotator.score(revised) for each in (linear, encoded, pickle.loads(pickle.dumps(encoded)))
    ]
    assert all(map(float.__gt__, scores[0], scores[1])) and scores[1] == scores[2]


def test_a_migration_adds_a_heads_scores(corpora, tiny):
    old, revised = corpora
    result = annoadapt.migrate(old, revised=revised[:5], encoder=tiny, jobs=1)
    assert "entities" in result._migration.pipeline.encoded
    again = pickle.loads(pickle.dumps(result.converter)).convert(old[5:])
    assert [each.entities for each in again] == [each.entities for each in result.corpus[5:]]
