"""What a model's own files can make transformers do. Every model here is local, and no socket is opened."""

import json
import shutil
import socket
from types import SimpleNamespace

import huggingface_hub
import numpy as np
import pytest
import torch
import transformers
from transformers import AutoModel, AutoTokenizer, modeling_utils

from annoadapt.errors import DataError
from annoadapt.learning.encoder import loading
from annoadapt.learning.encoder.vectors import Encoder

INDEX = "model.safetensors.index.json"


@pytest.fixture(autouse=True)
def forbidden(monkeypatch):
    """`pytest.fail` raises no Exception, so nothing on the way swallows it."""
    for owner, name in (socket, "getaddrinfo"), (torch, "load"), (modeling_utils, "auto_conversion"):
        monkeypatch.setattr(owner, name, lambda *_, name=name, **__: pytest.fail(f"{name} was called"))
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("a connection was opened"))


@pytest.fixture
def folder(tiny, tmp_path):
    return shutil.copytree(tiny, tmp_path / "encoder")


def configure(folder, **settings):
    path = folder / "config.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | settings))


def pickle_weights(folder, name):
    weights = AutoModel.from_pretrained(folder).state_dict()
    torch.save(weights, folder / name)
    (folder / "model.safetensors").unlink()
    return weights


@pytest.mark.parametrize("key", ["attn_implementation", "_attn_implementation"])
def test_a_kernel_that_the_config_names_is_not_fetched(folder, encoder, key, monkeypatch):
    configure(folder, **{key: "some/kernel"})
    monkeypatch.setattr(
        modeling_utils, "lazy_import_flash_attention", lambda *_, **__: pytest.fail("fetched")
    )
    found = Encoder.for_training(str(folder), None).vectors(["cab"])
    assert np.array_equal(found, encoder.vectors(["cab"]))


@pytest.mark.parametrize("index", [INDEX, "other.safetensors.index.json"])
def test_pickled_shards_are_refused(folder, index):
    shards = dict.fromkeys(pickle_weights(folder, "part.bin"), "part.bin")
    (folder / index).write_text(json.dumps({"metadata": {}, "weight_map": shards}))
    configure(folder, transformers_weights=None if index == INDEX else index)
    with pytest.raises(DataError, match=r"'part\.bin', which is no safetensors"):
        loading.load_pretrained(str(folder))


def test_a_pickle_that_the_config_names_is_refused(folder):
    torch.save(AutoModel.from_pretrained(folder).state_dict(), folder / "adapter_model.bin")
    configure(folder, transformers_weights="adapter_model.bin")
    with pytest.raises(DataError, match=r"'adapter_model\.bin', which is no safetensors"):
        loading.load_pretrained(str(folder))


def test_an_adapter_is_refused_where_transformers_would_load_it(folder, monkeypatch):
    (folder / "adapter_config.json").write_text("{}")
    monkeypatch.setattr(transformers.utils, "is_peft_available", lambda: True)
    with pytest.raises(DataError, match="has an adapter"):
        loading.load_pretrained(str(folder))


def test_a_quantised_model_is_refused(folder):
    configure(folder, quantization_config={"quant_method": "mxfp4"})
    with pytest.raises(DataError, match="is quantised"):
        loading.load_pretrained(str(folder))


def test_shards_in_safetensors_are_read(folder, encoder):
    network = AutoModel.from_pretrained(folder)
    (folder / "model.safetensors").unlink()
    network.save_pretrained(folder, max_shard_size="20KB")
    assert (folder / INDEX).exists()
    assert loading.load_pretrained(str(folder)).digest == encoder.digest


@pytest.fixture
def cached(tiny, tmp_path, monkeypatch):
    """The files of some/encoder in a Hugging Face cache."""
    home, commit = tmp_path / "hub" / "models--some--encoder", "a" * 40
    (home / "refs").mkdir(parents=True)
    (home / "refs" / "main").write_text(commit)
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_CACHE", str(home.parent))
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_OFFLINE", False)
    # Its telemetry fetches a list even for a cached file.
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_DISABLE_TELEMETRY", True)
    monkeypatch.delenv("DISABLE_SAFETENSORS_CONVERSION", raising=False)
    return shutil.copytree(tiny, home / "snapshots" / commit)


def test_a_cached_model_is_not_fetched_again(cached, encoder):
    assert loading.load_pretrained("some/encoder").digest == encoder.digest


def test_nobody_is_asked_to_convert_a_cached_model(cached):
    pickle_weights(cached, "pytorch_model.bin")
    with pytest.raises(OSError, match="no weights in safetensors"):
        loading._load("some/encoder", None, download=False)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ("RemoteEntryNotFoundError", "has no weights in safetensors"),
        ("LocalEntryNotFoundError", "the network"),
    ],
)
def test_a_hub_model_without_safetensors_is_told_from_a_failing_network(answer, message, monkeypatch):
    def download(name, file):
        kind = getattr(huggingface_hub.errors, answer)
        raise kind.__new__(kind, file)  # its constructor wants an HTTP response

    config = SimpleNamespace(vocab_size=9, num_hidden_layers=2)
    monkeypatch.setattr(transformers.AutoConfig, "from_pretrained", lambda *_, **__: config)
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)
    with pytest.raises(DataError, match=message):
        loading.load_pretrained("some/encoder")


@pytest.mark.parametrize(
    ("kind", "sizes"),
    [
        ("xlnet", {"d_model": 16, "n_head": 2, "d_inner": 16, "n_layer": 6}),
        (
            "longformer",
            {"hidden_size": 16, "num_attention_heads": 2, "intermediate_size": 16, "num_hidden_layers": 6}
            | {"attention_window": [8] * 6},
        ),
    ],
)
def test_encoders_unlike_bert_give_vectors(folder, kind, sizes):
    config = transformers.AutoConfig.for_model(
        kind, vocab_size=len(AutoTokenizer.from_pretrained(folder)), **sizes
    )
    AutoModel.from_config(config).save_pretrained(folder)
    encoder = Encoder.for_training(str(folder), None)
    short, long = encoder.vectors([["ab", "c"], "abc" * 100])
    assert (encoder.layers, short.shape, long.shape) == (4, (2, 16), (300, 16))
    assert np.isfinite(long).all() and not np.array_equal(*short)
