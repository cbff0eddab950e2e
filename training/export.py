"""Writes the model in the layout of Qwen's published checkpoints."""

import json
from pathlib import Path

from safetensors.torch import save_file
from tokenizers import Tokenizer

from training.model import Weights
from training.tokenizer import END_OF_TEXT


def write_json(path: Path, value: object, *, compact: bool = False) -> None:
    separators = (",", ":") if compact else None
    text = json.dumps(value, ensure_ascii=False, indent=None if compact else 2, separators=separators)
    path.write_text(text + "\n", "utf-8")


def write_tensors(path: Path, tensors: Weights) -> None:
    save_file({name: tensor.clone().contiguous() for name, tensor in tensors.items()}, path, {"format": "pt"})
    path.chmod(0o644)


def per_expert_layout(weights: Weights) -> Weights:
    """Splits transformers' fused expert tensors into three matrices per expert."""
    tensors = {}
    for name, tensor in weights.items():
        if ".experts." not in name:
            tensors[name] = tensor
            continue
        prefix, fused = name.rsplit(".", 1)
        parts = ["gate_proj", "up_proj"] if fused == "gate_up_proj" else ["down_proj"]
        for expert, matrices in enumerate(tensor):
            for part, matrix in zip(parts, matrices.chunk(len(parts)), strict=True):
                tensors[f"{prefix}.{expert}.{part}.weight"] = matrix
    return tensors


def export_model(folder: Path, weights: Weights, settings: dict[str, object], tokenizer: Tokenizer) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_json(folder / "config.json", settings)
    tensors = {name: weight.bfloat16() for name, weight in weights.items()}
    write_tensors(folder / "model.safetensors", per_expert_layout(tensors))
    tokenizer.save(str(folder / "tokenizer.json"), pretty=False)
    write_json(
        folder / "tokenizer_config.json",
        {
            "tokenizer_class": "Qwen2Tokenizer",
            "add_bos_token": False,
            "add_prefix_space": False,
            "bos_token": None,
            "eos_token": END_OF_TEXT,
            "pad_token": END_OF_TEXT,
            "unk_token": None,
            "clean_up_tokenization_spaces": False,
            "model_max_length": settings["max_position_embeddings"],
        },
    )
