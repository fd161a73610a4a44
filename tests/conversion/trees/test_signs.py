import numpy as np
import pytest

from annoadapt.conversion.trees.choosing import Choices, Description
from annoadapt.conversion.trees.forest import Nodes
from annoadapt.conversion.trees.step import Signs


@pytest.mark.parametrize("wanted", [True, False])
def test_each_sign_lands_on_its_word(wanted):
    nodes = Nodes([1, 3])
    _, a, b, c = nodes.words
    word, option = np.array([a, a, c, c]), np.array([b, c, a, b])
    choices = Choices(word, option, np.zeros(4), Description({}, {}, {}))
    scores, parent = np.log([0.7, 0.3, 0.1, 0.9]), nodes.parents(np.array([0, 2, 0, 2]))
    signs = Signs(nodes, wanted)
    signs.of_families(choices, scores)
    signs.of_heads(choices, scores, parent)
    signs.of_sketch(nodes.all == c, np.log([[0.8, 0.2]] * 4), (nodes.all == a).astype(np.intp))
    expected = {"family": [0.3, 0, 0.1], "rival": [0.1, 0, 0.3], "moved": [0, 0, 1], "role": [0.8, 0.2, 0.2]}
    assert signs.of_sentence(1) == {name: pytest.approx(each) for name, each in expected.items() if wanted}
