"""An encoder beside a source model, and beside folding."""

import pickle

import pytest

import annoadapt
from annoadapt.tasks.folding import traditional_folding


@pytest.fixture(scope="module")
def source(examples):
    return annoadapt.read_corpus(examples / "source.txt")[:40]


@pytest.fixture(scope="module")
def given(examples):
    target, dev = (annoadapt.read_corpus(examples / name)[:12] for name in ("target.txt", "dev.txt"))
    return {"target": target, "dev": dev, "epochs": 1, "jobs": 1}


@pytest.mark.parametrize("holder", ["source", "target"])
def test_a_cascade_on_a_source_model_names_the_encoder_that_it_needs(source, given, tiny, holder):
    guide = annoadapt.train("seg", source, epochs=1, encoder=tiny if holder == "source" else None)
    encoder = tiny if holder == "target" else None
    model = annoadapt.adapt("seg", source_model=guide, method="cascade", encoder=encoder, **given).model
    copy = pickle.loads(pickle.dumps(model))
    assert copy.info["encoder"] == str(tiny)
    assert list(copy.annotate(source)) == list(model.annotate(source))


def test_distilling_from_a_source_model_ends_without_the_encoder(source, given, tiny):
    guide = annoadapt.train("seg", source, epochs=1, encoder=tiny)
    result = annoadapt.adapt("seg", source_model=guide, encoder=tiny, distil=True, unlabelled=source, **given)
    assert "encoder" not in result.model.info and result.model.info["distilled_from"] == str(tiny)
    assert b"encoder-head" not in pickle.dumps(result.model)


@pytest.mark.parametrize("distil", [False, True])
def test_folding_cuts_both_scripts_alike(source, given, tiny, distil):
    options = {"encoder": tiny, "distil": distil, "unlabelled": source if distil else None}
    model = annoadapt.train(
        "seg", given["target"], dev=given["dev"], epochs=1, fold_traditional=True, **options
    )
    model = pickle.loads(pickle.dumps(model))
    unfolding = {simplified: traditional for traditional, simplified in traditional_folding().table.items()}
    text = "".join(each.characters for each in given["dev"])
    assert text.translate(unfolding) != text
    assert model.segment(text.translate(unfolding)) == [
        word.translate(unfolding) for word in model.segment(text)
    ]
