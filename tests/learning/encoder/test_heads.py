import numpy as np
import pytest

from annoadapt.learning.encoder.head import Sample
from annoadapt.learning.encoder.labelling import Labelled, LabellingHead
from annoadapt.learning.encoder.training import HeadExample, TrainingConfig
from annoadapt.learning.encoder.weighting import best_weight
from annoadapt.learning.runtime import Runtime
from annoadapt.tasks.dep.encoder.scorer import TreeScorer, guide_paths


def texts(seed, count):
    random = np.random.RandomState(seed)
    return ["".join(random.choice(list("abc"), random.randint(2, 8))) for _ in range(count)]


def test_labels_are_learned_from_vectors_and_context(encoder):
    def classes(text):
        return {"before": ["-", *text[:-1]], "after": [*text[1:], None]}

    seen, new = texts(1, 150), texts(2, 20)
    corpus = Labelled([Sample(text, []) for text in seen], list(map(classes, seen)))
    labeller = LabellingHead.train([corpus], TrainingConfig(encoder, Runtime(), epochs=5))
    samples = [Sample(text, []) for text in new]
    scores = labeller.scores(samples)
    for name, names in labeller.classes.items():
        right = [each for text in new for each in classes(text)[name]]
        assert (
            np.mean(
                [each in (None, names[at]) for each, at in zip(right, scores[name].argmax(1), strict=True)]
            )
            > 0.9
        )
        alone = np.concatenate([labeller.scores([each])[name] for each in samples])
        assert np.allclose(alone, scores[name], atol=1e-3)  # padding changes nothing


def test_a_change_of_the_guide_tree_is_learned(encoder):
    """Each word goes to its grandparent, which only the guide can tell."""
    random = np.random.RandomState(1)
    trees = [[random.randint(word + 1) for word in range(len(text))] for text in texts(3, 170)]
    samples = [Sample("a" * len(tree), [], tree) for tree in trees]
    answers = [np.array([[[0, *tree][head], head == 0] for head in tree]) for tree in trees]
    scorer = TreeScorer.train(
        [HeadExample(samples[:150], answers[:150])], 2, True, TrainingConfig(encoder, Runtime(), epochs=4)
    )
    heads, labels = np.concatenate(answers[150:]).T
    assert (scorer.arcs(samples[150:]).argmax(1) == heads).mean() > 0.9
    assert (scorer.labels(samples[150:], heads).argmax(1) == labels).mean() > 0.9


def test_paths_count_steps_up_and_down():
    steps = guide_paths([2, 0, 2, 3]) // 2
    assert [divmod(way, 5) for way in steps[0].tolist()] == [(2, 0), (0, 0), (1, 0), (1, 1), (1, 2)]


@pytest.mark.parametrize(
    ("score", "expected"),
    [
        (lambda weight: 1, 8),
        (lambda weight: -weight, 0),
        (lambda weight: weight, 128),
        (lambda weight: 16 <= weight <= 32, 16),
    ],
)
def test_the_weight_follows_dev(score, expected):
    assert best_weight(score, 8) == expected
