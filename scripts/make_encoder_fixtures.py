"""A tiny random encoder, models on it, and what they give: python scripts/make_encoder_fixtures.py

Run it once for each new format version; the files of a released version stay as they are for good. So that
they are small, the heads' weights are rounded coarsely and the files are compressed.
"""

import json
import lzma
import os
import string
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import annoadapt
from annoadapt.api.loading import unpickle
from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.storage.model_file import FORMAT_VERSION, dump_model, parse_model
from annoadapt.storage.state import State

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "tests" / "fixtures" / "encoder" / f"v{FORMAT_VERSION}"
WORDS = ("source.txt", "target.txt")
CASCADES = {
    "seg": WORDS,
    "segpos": WORDS,
    "pos": WORDS,
    "morph": ("morph-source.conllu", "morph-target.conllu"),
    "dep": ("dep-source.conllu", "dep-target.conllu"),
    "ner": ("ner-old.tsv", "ner-revised.tsv"),
}
MIGRATIONS = {"trees": ("migrate-old.conllu", "migrate-revised.conllu"), "entities": CASCADES["ner"]}
_CAPS = {"words": 10.0, "entities": 1e9}  # a margin beyond its layer's cap, by default 20, is a constraint's


def observe(path: Path) -> list[dict[str, Any]]:
    """A model's annotation of the input beside it, with margins, which show any change in a head's scores."""
    saved: Any = unpickle(lzma.decompress(path.read_bytes()))
    given = annoadapt.read_corpus(path.with_name(path.name.replace(".model.xz", ".jsonl"))).sentences
    judged: Sequence[tuple[annoadapt.Sentence, list[float]]]
    if isinstance(saved, annoadapt.Model):
        judged = saved._annotator.judge(given)
    else:
        drafts = saved._fitted.pipeline.apply(given, judge=True)
        judged = [
            (
                each.sentence,
                [
                    min(lead, _CAPS.get(name, 20.0))
                    for name in sorted(each.margins)
                    for lead in each.margins[name]
                ],
            )
            for each in drafts
        ]
    return [
        {
            "layers": json.loads(
                json.dumps(
                    {name: value for name in ("words", *LAYER_NAMES) if (value := getattr(each, name))}
                )
            ),
            "margins": [round(float(lead), 3) for lead in margins],
        }
        for each, margins in judged
    ]


def write_encoder(folder: Path) -> None:
    import torch
    from transformers import BertConfig, BertModel, BertTokenizer

    known = sorted(
        {*(ROOT / "examples" / "target.txt").read_text("utf-8")[:600], *string.ascii_lowercase} - {" ", "\n"}
    )
    pieces = [
        "[PAD]",
        "[UNK]",
        "[CLS]",
        "[SEP]",
        "[MASK]",
        *known,
        *("##" + each for each in string.ascii_lowercase),
    ]
    torch.manual_seed(1)
    sizes = {
        "hidden_size": 16,
        "intermediate_size": 16,
        "max_position_embeddings": 32,
        "num_attention_heads": 2,
    }
    BertModel(
        BertConfig(vocab_size=len(pieces), num_hidden_layers=6, initializer_range=0.2, **sizes)
    ).save_pretrained(folder)
    BertTokenizer(vocab={piece: number for number, piece in enumerate(pieces)}).save_pretrained(folder)


def trained(encoder: Path) -> Iterator[tuple[str, annoadapt.Model | annoadapt.Converter, annoadapt.Corpus]]:
    for task, names in CASCADES.items():
        source, target = (annoadapt.read_corpus(ROOT / "examples" / name) for name in names)
        result = annoadapt.adapt(
            task, source=source[:5], target=target[:5], method="cascade", epochs=2, encoder=encoder
        )
        yield task, result.model, annoadapt.Corpus(annoadapt.Sentence(each.words) for each in target[4:7])
    for name, names in MIGRATIONS.items():
        old, revised = (annoadapt.read_corpus(ROOT / "examples" / each, skip_invalid=True) for each in names)
        yield (
            f"migration-{name}",
            annoadapt.migrate(old, revised=revised[:4], encoder=encoder).converter,
            old[:3],
        )


def shrink(state: State) -> None:
    for extra in [
        name for name in state.parts if name.startswith("head") and name[4:] > "1" and name[4:].isdigit()
    ]:
        del state.parts[extra]
    if state.kind == "encoder":
        state.fields["name"] = "./bert"
    for name, array in state.arrays.items():
        if state.kind == "encoder-head" and array.ndim == 2:
            state.arrays[name] = np.round(array * 8) / 8 + np.float16(0)  # adding turns -0 into 0
    for part in state.parts.values():
        shrink(part)


def main() -> None:
    if FOLDER.exists():
        sys.exit(f"{FOLDER} exists, and released fixtures must not change")
    write_encoder(FOLDER / "bert")
    os.chdir(FOLDER)
    expected = {}
    # Dev would give a random encoder no weight.
    with mock.patch("annoadapt.learning.encoder.weighting.best_weight", lambda score, usual: usual):
        for name, saved, given in trained(FOLDER / "bert"):
            state, info = parse_model(saved._as_bytes() or b"")
            shrink(state)
            path = FOLDER / f"{name}.model.xz"
            path.write_bytes(lzma.compress(dump_model(state, {**info, "encoder": "./bert"})))
            given.write(FOLDER / f"{name}.jsonl")
            expected[name] = observe(path)
    lines = (f"{json.dumps(name)}: {json.dumps(case, ensure_ascii=False)}" for name, case in expected.items())
    (FOLDER / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    main()
