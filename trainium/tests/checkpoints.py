"""Tiny checkpoints with transformers' own results, for the swap and the benchmark."""

import json
import os
from pathlib import Path

import torch
from support import ROOT
from transformers import Qwen3MoeConfig, Qwen3MoeForCausalLM

BUNDLED = ROOT.parent / "public" / "model"
FIXTURES = ROOT.parent / "src" / "model" / "fixtures"
SHARED = os.environ.get("MOE_LAB_SHARED")
OUTSIDE_CASES = sorted(Path(SHARED).glob("reference/*/expected.json")) if SHARED else []


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def load(folder):
    # transformers' default for experts takes no odd sizes.
    return Qwen3MoeForCausalLM.from_pretrained(folder, dtype=torch.float32, experts_implementation="eager")


def tiny_model(**settings):
    """Random weights, large enough that every part moves the logits."""
    sizes = {"vocab_size": 96, "hidden_size": 32, "head_dim": 16, "num_hidden_layers": 1}
    sizes |= {"num_attention_heads": 4, "num_key_value_heads": 2, "intermediate_size": 24}
    sizes |= {"num_experts": 8, "num_experts_per_tok": 2, "moe_intermediate_size": 16}
    torch.manual_seed(0)
    config = Qwen3MoeConfig(**sizes | {"initializer_range": 0.25, "norm_topk_prob": True} | settings)
    return Qwen3MoeForCausalLM(config).eval()
