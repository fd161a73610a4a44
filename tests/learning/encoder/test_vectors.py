import logging
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from transformers import AutoModel, AutoTokenizer, BertConfig, BertModel

from annoadapt.errors import DataError
from annoadapt.learning.encoder import loading
from annoadapt.learning.encoder.loading import can_quantise, quantise
from annoadapt.learning.encoder.vectors import Encoder, SubwordSplitter, VectorCache
from annoadapt.learning.runtime import Runtime


@pytest.fixture(scope="module")
def tokenizer(tiny):
    return AutoTokenizer.from_pretrained(tiny)


def test_a_word_is_the_mean_of_its_pieces_and_layers(tiny, tokenizer, encoder):
    with torch.inference_mode():
        layers = AutoModel.from_pretrained(tiny)(
            **tokenizer("ab c", return_tensors="pt"), output_hidden_states=True
        )
    pieces = np.mean([torch.layer_norm(each[0], [32]).numpy() for each in layers.hidden_states], 0)
    assert np.allclose(encoder.vectors([["ab", "c"]])[0], [pieces[1:3].mean(0), pieces[3]], atol=0.005)


@given(st.lists(st.text("abc", min_size=1, max_size=10), max_size=40))
def test_windows_hold_each_word_once_and_whole(tokenizer, words):
    found = []
    for window in SubwordSplitter(tokenizer, 32).windows(words):
        assert len(window.pieces) <= 30 and window.start == len(found)
        spans = zip(window.bounds, window.bounds[1:], strict=False)
        found += [tokenizer.decode(window.pieces[start:end]) for start, end in spans]
    assert found == words


def test_any_word_has_a_vector(encoder):
    words = ["\u200b", "𠀀", "\udc80", "[SEP]", "a" * 5000, "two words", " "]
    odd, empty, long = encoder.vectors([words, [], "ab" * 300])
    assert (odd.shape, empty.shape, long.shape) == ((7, 32), (0, 32), (600, 32))
    assert np.isfinite(odd).all() and np.abs(np.concatenate([odd, long])).sum(1).min() > 1


def test_an_unknown_mark_is_read_as_its_plain_form(encoder):
    curly, plain, unknown = encoder.vectors([["“"], ['"'], ["𠀀"]])
    assert np.array_equal(curly, plain) and not np.array_equal(curly, unknown)


def test_a_work_folder_saves_encoding_again(tiny, tmp_path):
    texts, done = [["a", "b"], "abc", ["a", "b"]], []

    @contextmanager
    def progress(title, total):
        yield done.append

    first, second = (Encoder.for_training(str(tiny), tmp_path) for _ in range(2))
    first.prepare(texts, Runtime(progress=progress))
    second._network = None
    second.prepare(texts, Runtime(progress=progress))
    assert done == [5]
    assert all(map(np.array_equal, first.vectors(texts), second.vectors(texts)))


def test_an_encoder_outlives_its_work_folder(tiny, tmp_path, encoder):
    own = Encoder.for_training(str(tiny), tmp_path / "work")
    shutil.rmtree(tmp_path / "work")
    assert np.array_equal(own.vectors(["cab"])[0], encoder.vectors(["cab"])[0])


def test_a_bounded_cache_forgets_the_oldest():
    cache = VectorCache(most=2)
    cache.add((key, key) for key in (b"a", b"b", b"c"))
    assert [cache.get(key) for key in (b"a", b"b", b"c")] == [None, b"b", b"c"]


def test_a_damaged_cache_is_named(tmp_path):
    (tmp_path / "v").write_text("no database " * 50)
    with pytest.raises(DataError, match="delete a damaged file") as caught:
        VectorCache(tmp_path / "v")
    assert caught.value.path == str(tmp_path / "v")


@pytest.mark.skipif(not can_quantise(), reason="this torch has no integer products")
def test_integer_products_keep_small_columns_beside_large_ones():
    torch.manual_seed(1)
    config = BertConfig(
        vocab_size=50, hidden_size=256, num_hidden_layers=1, num_attention_heads=2, intermediate_size=256
    )
    with torch.inference_mode():
        network, pieces = BertModel(config, add_pooling_layer=False).eval(), torch.randint(50, (4, 9))
        network.embeddings.LayerNorm.bias[:3] = 200
        query = network.encoder.layer[0].attention.self
        query.query.weight[:, :3] = 0
        inputs = network.embeddings(pieces)
        exact = query.query(inputs)
        quantise(network, pieces[:1])
        assert 0 < (query.query(inputs) - exact).std() < 0.03 * exact.std()
        assert torch.allclose(query.query(inputs[1:2]), query.query(inputs)[1:2], atol=1e-5)


@pytest.mark.parametrize("lost", ["model.safetensors", "config.json", "tokenizer.json"])
def test_an_incomplete_folder_is_refused(make_encoder, lost):
    folder = make_encoder(2)
    (folder / lost).unlink()
    with pytest.raises(DataError, match="no usable encoder"):
        loading.load_pretrained(str(folder))


def test_pickled_weights_are_not_read(make_encoder):
    folder = make_encoder(2)
    torch.save(AutoModel.from_pretrained(folder).state_dict(), folder / "pytorch_model.bin")
    (folder / "model.safetensors").unlink()
    with pytest.raises(DataError, match="safetensors"):
        loading.load_pretrained(str(folder))


def test_a_download_is_announced_and_its_failure_explained(monkeypatch, caplog):
    def offline(name, layers, *, download):
        assert download == bool(caplog.records)
        raise OSError("no route\nand much more")

    monkeypatch.setattr(loading, "_load", offline)
    with caplog.at_level(logging.WARNING), pytest.raises(DataError, match=r"the network.*\(no route\)"):
        loading.load_pretrained("some/encoder")
    assert "downloading the encoder some/encoder" in caplog.text
