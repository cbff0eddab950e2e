"""Qwen3-MoE arranged for quick training on one CPU core. The maths is transformers' own."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional
from transformers import Qwen3MoeConfig, Qwen3MoeForCausalLM

from training.experts import mix_experts

Weights = dict[str, Tensor]
"""Tensors under transformers' names, experts fused."""

QUERY_BLOCK = 128


class Output(NamedTuple):
    logits: Tensor  # [batch, length, vocabulary]
    loads: Tensor  # [layers, experts]: tokens sent to each expert
    imbalance: Tensor  # the balancing loss, averaged over layers; 1 when routing is even


def bundled_settings(vocab_size: int, eos_token_id: int) -> dict[str, object]:
    """config.json, with the keys that Qwen's published checkpoints use."""
    return {
        "architectures": ["Qwen3MoeForCausalLM"],
        "model_type": "qwen3_moe",
        "vocab_size": vocab_size,
        "eos_token_id": eos_token_id,
        "hidden_size": 128,
        "hidden_act": "silu",
        "num_hidden_layers": 3,
        "num_attention_heads": 4,
        "num_key_value_heads": 2,
        "head_dim": 32,
        "attention_bias": False,
        "num_experts": 128,
        "num_experts_per_tok": 8,
        "moe_intermediate_size": 32,
        "norm_topk_prob": True,
        "decoder_sparse_step": 1,
        "mlp_only_layers": [],
        "intermediate_size": 256,  # unused: no layer is dense
        "rms_norm_eps": 1e-6,
        "rope_theta": 10000.0,
        "rope_scaling": None,
        "max_position_embeddings": 1024,
        "initializer_range": 0.02,
        "tie_word_embeddings": True,
        "torch_dtype": "bfloat16",
    }


def initial_weights(config: Qwen3MoeConfig, seed: int) -> Weights:
    torch.manual_seed(seed)
    return dict(Qwen3MoeForCausalLM(config).float().named_parameters())


def rms_norm(x: Tensor, gain: Tensor, eps: float) -> Tensor:
    return x * torch.rsqrt(x.square().mean(-1, keepdim=True) + eps) * gain


def rope_table(config: Qwen3MoeConfig, length: int) -> Tensor:
    """[2, length, 1, head_dim / 2]: the cosine and sine of every pair's angle."""
    half = config.head_dim // 2
    frequencies = config.rope_parameters["rope_theta"] ** (-torch.arange(half) / half)
    angles = torch.outer(torch.arange(length), frequencies)[:, None]
    return torch.stack([angles.cos(), angles.sin()])


def rope(heads: Tensor, table: Tensor) -> Tensor:
    x, y = heads.chunk(2, -1)
    cos, sin = table
    return torch.cat([x * cos - y * sin, x * sin + y * cos], -1)


def causal_attention(query: Tensor, key: Tensor, value: Tensor) -> Tensor:
    """query: [batch, kv_heads, length, group, head_dim], already scaled. key and value have no group.

    Queries go in blocks, so that most of the masked half of the scores is never computed.
    """
    length, group = query.shape[2:4]
    blocks = []
    for start in range(0, length, QUERY_BLOCK):
        end = min(start + QUERY_BLOCK, length)
        scores = query[:, :, start:end].flatten(2, 3) @ key[:, :, :end].mT
        positions = torch.arange(start * group, end * group) // group
        future = torch.arange(end) > positions[:, None]
        shares = scores.masked_fill(future, -torch.inf).softmax(-1)
        blocks.append(shares @ value[:, :, :end])
    return torch.cat(blocks, 2).unflatten(2, (length, group))


def attend(x: Tensor, layer: Weights, table: Tensor, config: Qwen3MoeConfig) -> Tensor:
    heads, kv_heads, eps = config.num_attention_heads, config.num_key_value_heads, config.rms_norm_eps
    projection = torch.cat([layer[f"self_attn.{name}_proj.weight"] for name in "qkv"])
    projected = functional.linear(x, projection).unflatten(-1, (-1, config.head_dim))
    query, key, value = projected.split([heads, kv_heads, kv_heads], 2)
    query = rope(rms_norm(query, layer["self_attn.q_norm.weight"], eps), table) * config.head_dim**-0.5
    key = rope(rms_norm(key, layer["self_attn.k_norm.weight"], eps), table)
    mixed = causal_attention(
        query.unflatten(2, (kv_heads, -1)).transpose(1, 2),
        key.transpose(1, 2),
        value.transpose(1, 2),
    )
    return functional.linear(mixed.transpose(1, 2).flatten(2), layer["self_attn.o_proj.weight"])


def route(x: Tensor, layer: Weights, top_k: int) -> tuple[Tensor, Tensor, Tensor]:
    """x: [tokens, hidden]. Returns the experts' mixed output, their loads and the balancing loss."""
    logits = functional.linear(x, layer["mlp.gate.weight"])
    experts = logits.shape[-1]
    best, chosen = logits.topk(top_k, sorted=False)
    slots = chosen.flatten()
    loads = torch.zeros(experts, dtype=torch.long).scatter_add(0, slots, torch.ones_like(slots))
    # Switch Transformer's loss: each expert's share of the tokens times its mean probability.
    imbalance = experts * (loads / len(slots) * logits.softmax(-1).mean(0)).sum()
    gate_up, down = (layer[f"mlp.experts.{name}_proj"] for name in ("gate_up", "down"))
    # A softmax over the chosen logits equals the full softmax, renormalised.
    return mix_experts(x, chosen, best.softmax(-1), loads, gate_up, down), loads, imbalance


def decoder_layer(
    x: Tensor, layer: Weights, table: Tensor, config: Qwen3MoeConfig
) -> tuple[Tensor, Tensor, Tensor]:
    normed = rms_norm(x, layer["input_layernorm.weight"], config.rms_norm_eps)
    x = x + attend(normed, layer, table, config)
    normed = rms_norm(x, layer["post_attention_layernorm.weight"], config.rms_norm_eps)
    mixed, loads, imbalance = route(normed.flatten(0, 1), layer, config.num_experts_per_tok)
    return x + mixed.view_as(x), loads, imbalance


def forward(weights: Weights, config: Qwen3MoeConfig, ids: Tensor, table: Tensor) -> Output:
    """ids: [batch, length]."""
    embedding = weights["model.embed_tokens.weight"]
    x = functional.embedding(ids, embedding)
    all_loads, imbalances = [], []
    for index in range(config.num_hidden_layers):
        prefix = f"model.layers.{index}."
        layer = {name[len(prefix) :]: tensor for name, tensor in weights.items() if name.startswith(prefix)}
        x, loads, imbalance = decoder_layer(x, layer, table, config)
        all_loads.append(loads)
        imbalances.append(imbalance)
    x = rms_norm(x, weights["model.norm.weight"], config.rms_norm_eps)
    logits = functional.linear(x, embedding)
    return Output(logits, torch.stack(all_loads), torch.stack(imbalances).mean())


def token_losses(logits: Tensor, targets: Tensor) -> Tensor:
    """Cross-entropy in nats, shaped like `targets`."""
    losses = functional.cross_entropy(logits.flatten(0, 1), targets.flatten(), reduction="none")
    return losses.view_as(targets)
