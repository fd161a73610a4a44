"""A pretrained transformer made ready to run: loaded, cut to its lower layers and quantised to 8 bits.

It comes from a folder or the Hugging Face hub, as safetensors only, and none of its code is run.
"""

from __future__ import annotations

import hashlib
import json
import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from annoadapt.corpus.notices import quote
from annoadapt.errors import DataError

DEVICE = torch.device("cuda" if torch.cuda.is_available() else "cpu")
logger = logging.getLogger("annoadapt")
_CONVERT = "pickled ones can run code, so save them as safetensors in a folder"


class LoadingConfig:
    """How much of a pretrained model is used, and how precisely."""

    kept_share = 2 / 3  # of the layers: syntax peaks in the middle ones, and the last serve the pretraining
    fewest_layers = 4  # that are kept, since the last four are mixed
    float_columns = 15  # of each product, which stay in floating point
    narrowest = 256  # input of a product that is quantised; a smaller one gains nothing


@contextmanager
def one_thread() -> Iterator[None]:
    """`jobs` decides how many cores are used, and sums that torch splits over threads round differently."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


class Pretrained(NamedTuple):
    """A loaded transformer with its tokenizer, and a digest of both."""

    tokenizer: Any
    network: Any
    layers: int
    digest: str


def load_pretrained(name: str, layers: int | None = None) -> Pretrained:
    """The encoder cut to its first `layers`. The network is asked only for what is not on this machine."""
    folder = os.path.isdir(name)
    if not folder and (os.path.isabs(name) or name.startswith(".") or os.path.exists(name)):
        raise DataError("there is no such folder; an encoder is a folder or a name on the hub", name)
    with _quiet():
        try:
            return _load(name, layers, download=False)
        except DataError:
            raise
        except Exception as error:  # transformers and its back ends share no base class
            if folder:
                raise DataError(f"this folder holds no usable encoder: {_gist(error)}", name) from None
    logger.warning("downloading the encoder %s from the Hugging Face hub; a base model is about 1 GB", name)
    with _quiet(bars=os.isatty(2)):
        try:
            return _load(name, layers, download=True)
        except DataError:
            raise
        except Exception as error:
            raise DataError(
                f"cannot get the encoder {name}; check its name and the network, or give a folder that "
                f"holds it ({_gist(error)})"
            ) from None


def _load(name: str, layers: int | None, *, download: bool) -> Pretrained:
    from transformers import AutoConfig, AutoModel, AutoTokenizer

    options: dict[str, Any] = {"local_files_only": not download, "trust_remote_code": False}
    config = AutoConfig.from_pretrained(name, **options)
    if getattr(config, "is_encoder_decoder", False) or not hasattr(config, "vocab_size"):
        raise DataError("this model is no text encoder; give one like BERT or XLM-RoBERTa", name)
    depth = config.num_hidden_layers
    kept = min(depth, layers or max(LoadingConfig.fewest_layers, round(depth * LoadingConfig.kept_share)))
    config.num_hidden_layers = kept
    for setting in "layer_types", "attention_window":  # lists with an entry for each layer
        if isinstance(getattr(config, setting, None), list):
            setattr(config, setting, getattr(config, setting)[:kept])
    _check_weights(name, config, download)
    # config.json may name a kernel on the hub, which would be fetched and run. None is transformers' own.
    kernels = dict.fromkeys(("attn_implementation", "experts_implementation"))
    network, report = AutoModel.from_pretrained(
        name, config=config, use_safetensors=True, output_loading_info=True, **kernels, **options
    )
    if missing := sorted(key for key in report["missing_keys"] if "pooler" not in key):
        raise DataError(f"the encoder's weights lack {missing[0]}, so part of it would be random", name)
    if hasattr(network, "pooler"):
        network.pooler = None
    network = network.float().eval().requires_grad_(False)
    tokenizer = AutoTokenizer.from_pretrained(name, **options)
    vocabulary = tokenizer.get_vocab()
    if len(vocabulary) <= len(tokenizer.all_special_ids) or max(vocabulary.values()) >= config.vocab_size:
        raise OSError("its tokenizer is missing or does not fit its weights")
    return Pretrained(tokenizer, network, kept, _digest(network, vocabulary))


def _check_weights(name: str, config: Any, download: bool) -> None:
    """Refuse all but plain safetensors, which `use_safetensors=True` alone does not.

    transformers unpickles a file that the config, an index of shards or an adapter names. For a model on the
    hub that has no safetensors it asks an outside service to convert it, even with `local_files_only`.
    """
    from transformers.utils import is_peft_available

    if getattr(config, "quantization_config", None):  # some quantisers fetch kernels too
        raise DataError("this model is quantised; give the one that it was made from", name)
    if is_peft_available() and _model_file(name, "adapter_config.json", download):
        raise DataError("this model has an adapter; merge that into its weights, and save them", name)
    named = getattr(config, "transformers_weights", None)
    for file in [named] if named else ["model.safetensors", "model.safetensors.index.json"]:
        files = [file]
        if file.endswith((".safetensors", ".safetensors.index.json")):
            if (path := _model_file(name, file, download)) is None:
                continue
            if file.endswith(".json"):
                files = list(json.loads(Path(path).read_bytes())["weight_map"].values())
        if other := next((each for each in files if not each.endswith(".safetensors")), None):
            raise DataError(f"its weights are in {quote(other)}, which is no safetensors; {_CONVERT}", name)
        return
    if download:
        raise DataError(f"this model has no weights in safetensors; {_CONVERT}", name)
    raise OSError(f"it has no weights in safetensors; {_CONVERT}")


def _model_file(name: str, file: str, download: bool) -> str | None:
    """Its path on this machine, or None if the model lacks it. A failing network is an error."""
    from huggingface_hub import errors, hf_hub_download, try_to_load_from_cache

    if os.path.isdir(name):
        return path if os.path.isfile(path := os.path.join(name, file)) else None
    if not download:
        return cached if isinstance(cached := try_to_load_from_cache(name, file), str) else None
    try:
        return str(hf_hub_download(name, file))
    except errors.RemoteEntryNotFoundError:
        return None


def _digest(network: torch.nn.Module, vocabulary: dict[str, int]) -> str:
    """Of the weights' values and the pieces. Names and order are left out: transformers may change them."""
    parts = sorted(hashlib.sha256(each.contiguous().numpy().data).digest() for each in network.parameters())
    pieces = json.dumps(sorted(vocabulary, key=vocabulary.__getitem__)).encode()
    return hashlib.sha256(b"".join([*parts, pieces])).hexdigest()


def _gist(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0][:200]


@contextmanager
def _quiet(*, bars: bool = False) -> Iterator[None]:
    """Without this, transformers lists every weight of the layers that are left out."""
    from transformers.utils import logging as theirs

    control: Any = theirs
    level, shown = control.get_verbosity(), control.is_progress_bar_enabled()
    control.set_verbosity_error()
    if shown and not bars:
        control.disable_progress_bar()
    try:
        yield
    finally:
        control.set_verbosity(level)
        if shown:
            control.enable_progress_bar()


def can_quantise() -> bool:
    """Newer releases of torch may drop these operations."""
    engine: Any = getattr(getattr(torch.backends, "quantized", None), "engine", None)
    return engine in ("x86", "fbgemm") and hasattr(torch, "quantize_per_channel")


def quantise(network: nn.Module, sample: Tensor) -> None:
    """In place, the matrix products to 8-bit integers, which a processor does about twice as fast.

    A few input columns of a pretrained transformer are tens of times larger than the rest, and would leave
    those no precision. They stay in floating point, as in LLM.int8(). The pieces `sample` [1, length] show
    which they are: the same ones for any text. Each row has its own scale, so that a sentence's vectors do
    not depend on its batch.
    """
    sizes: dict[nn.Module, Tensor] = {}

    def measure(layer: nn.Module, inputs: tuple[Tensor, ...]) -> None:
        sizes[layer] = inputs[0].flatten(0, -2).square().mean(0)

    layers = [each for each in network.modules() if type(each) is nn.Linear]
    hooks = [
        each.register_forward_pre_hook(measure)
        for each in layers
        if each.in_features >= LoadingConfig.narrowest
    ]
    network(input_ids=sample)
    for hook in hooks:
        hook.remove()
    for parent in list(network.modules()):
        for name, layer in parent.named_children():
            if layer in sizes and isinstance(layer, nn.Linear):
                setattr(parent, name, _Product(layer, sizes[layer].topk(LoadingConfig.float_columns).indices))


class _Product(nn.Module):
    def __init__(self, layer: nn.Linear, large: Tensor) -> None:
        super().__init__()
        self._large, self._small = large, torch.ones(layer.in_features).index_fill_(0, large, 0)
        self._bias = torch.zeros(layer.out_features) if layer.bias is None else layer.bias
        rest = layer.weight * self._small
        scales = rest.abs().amax(1).clamp(min=1e-12).double() / 127
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # deprecated; `can_quantise` looks for it
            rounded = torch.quantize_per_channel(
                rest, scales, torch.zeros_like(scales).long(), 0, torch.qint8
            )
        self._packed = torch.ops.quantized.linear_prepack(rounded, None)
        # The last row gives back what `forward` subtracts from each input row.
        self._floats = torch.cat([layer.weight[:, large].T, rounded.dequantize().sum(1)[None]])

    def forward(self, inputs: Tensor) -> Tensor:
        rows = inputs.flatten(0, -2)
        rest = rows * self._small
        lowest = rest.amin(1, keepdim=True)
        span = rest.sub_(lowest).amax(1, keepdim=True).clamp_(min=1e-12)
        outputs: Tensor = torch.ops.quantized.linear_dynamic(rest.div_(span), self._packed, True)
        torch.addcmul(self._bias, outputs, span, out=outputs)
        outputs.addmm_(torch.cat([rows[:, self._large], lowest], 1), self._floats)
        return outputs.view(*inputs.shape[:-1], -1)
