"""The forward method that takes the place of each module's own, with the same arguments and results.

Each is made once, and lays the module's weights out for the kernels as it is made.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import Module

from ..packing import pack_experts
from .masks import MaskReader
from .operations import Operations
from .runners import to_array, to_tensor
from .shards import Shard

Forward = Callable[..., Any]


def rmsnorm(module: Module, operations: Operations) -> Forward:
    weight = Shard.of(module.weight).values
    return lambda hidden_states: operations.rmsnorm(hidden_states, weight, module.variance_epsilon)


def silu(_: Module, operations: Operations) -> Forward:
    return operations.silu


def linear(module: Module, operations: Operations, joins_columns: bool = False) -> Forward:
    """Split by outputs, each process keeps its own unless `joins_columns`. Split by inputs, they add up."""
    shard = Shard.of(module.weight)
    weight = shard.values.t().contiguous()
    bias = None if module.bias is None else Shard.of(module.bias).values

    def forward(input: Tensor) -> Tensor:
        product = operations.matmul(input, weight)
        if shard.axis == 1:
            product = shard.add_up(product)
        if bias is not None:
            product = product + bias
        return shard.join(product, module.out_features) if joins_columns and shard.axis == 0 else product

    return forward


def attention(module: Module, operations: Operations, masks: MaskReader) -> Forward:
    def forward(
        hidden_states: Tensor,
        position_embeddings: tuple[Tensor, Tensor],
        attention_mask: Tensor | None,
        cache: Any = None,
        **kwargs: Any,
    ) -> tuple[Tensor, None]:
        batch, tokens, _ = hidden_states.shape
        in_heads = (batch, tokens, -1, module.head_dim)
        q = module.q_norm(module.q_proj(hidden_states).view(in_heads))
        k = module.k_norm(module.k_proj(hidden_states).view(in_heads))
        v = module.v_proj(hidden_states).view(in_heads)
        q, k = operations.rope(q, k, *position_embeddings)
        if cache is not None:
            cached = cache.update(k.transpose(1, 2), v.transpose(1, 2), module.layer_idx, kwargs=kwargs)
            k, v = (heads_first.transpose(1, 2) for heads_first in cached)

        mixed = torch.zeros_like(q)
        plan = masks.runs(attention_mask, position_embeddings, batch, tokens, k.shape[1])
        for row, runs in enumerate(plan):
            for run in runs:
                mixed[row, run.queries] = operations.attention(q[row], k[row], v[row], run, module.scaling)
        # Flash attention never holds the weights that transformers would return second.
        return module.o_proj(mixed.reshape(batch, tokens, -1)), None

    return forward


def router(module: Module, operations: Operations) -> Forward:
    weight = Shard.of(module.weight).values.t().contiguous()

    def forward(hidden_states: Tensor) -> tuple[Tensor | None, Tensor, Tensor]:
        x = hidden_states.reshape(-1, module.hidden_dim)
        # The kernel keeps its logits on the chip. Only hooks read them, as output_router_logits does.
        logits = operations.matmul(x, weight) if module._forward_hooks else None
        return logits, *operations.route(x, weight, module.top_k, module.norm_topk_prob)

    return forward


def experts(module: Module, operations: Operations) -> Forward:
    gate_up, down = Shard.of(module.gate_up_proj), Shard.of(module.down_proj)
    if gate_up.axis not in (None, 0):
        raise ValueError("The NKI kernels need each process to hold whole experts: use ep_size")
    device, (count, _, width) = down.values.device, down.values.shape
    gate, up = np.split(to_array(gate_up.values), 2, axis=1)
    packed = {
        name: to_tensor(value).to(device) if isinstance(value, np.ndarray) else value
        for name, value in pack_experts(gate, up, to_array(down.values)).items()
    }
    # Without its values, so that the model's own copy of them can leave the device.
    group = Shard(torch.empty(0), down.axis, down.mesh)
    is_shared = group.axis is not None

    def forward(hidden_states: Tensor, top_k_index: Tensor, top_k_weights: Tensor) -> Tensor:
        chosen = top_k_index
        if is_shared:
            # The kernel skips an expert past its last, which stands for those of other processes.
            chosen = top_k_index - group.rank * count
            chosen = torch.where((chosen >= 0) & (chosen < count), chosen, count)
        mixed = operations.experts(hidden_states, chosen, top_k_weights, width, partial=is_shared, **packed)
        return group.add_up(mixed)

    return forward


def decoder_layer(module: Module, operations: Operations) -> Forward:
    norm = module.post_attention_layernorm
    weight = Shard.of(norm.weight).values

    def forward(hidden_states: Tensor, attention_mask: Tensor | None = None, **kwargs: Any) -> Tensor:
        normalised = module.input_layernorm(hidden_states)
        attended, _ = module.self_attn(hidden_states=normalised, attention_mask=attention_mask, **kwargs)
        normalised, residual = operations.add_rmsnorm(attended, hidden_states, weight, norm.variance_epsilon)
        return operations.add(module.mlp(normalised), residual)

    return forward
