"""Jobs at Qwen3-30B-A3B's sizes, for the benchmarks and tests."""

import math
from typing import Any

# The paper's six, and its matmul.
KERNELS = ("rmsnorm", "silu", "softmax", "add-rmsnorm", "rope", "router", "matmul")


def make_job(
    kernel: str, tokens: int, width: int | None = None, outputs: int | None = None, **fields: Any
) -> dict[str, Any]:
    """`width` replaces the size of x's rows, or RoPE's head size; `outputs` the rows of a weight matrix."""
    width = width or {"silu": 768, "softmax": 128, "rope": 128}.get(kernel, 2048)
    x = {"shape": [tokens, width], "scale": 4 if kernel == "softmax" else 1.732}
    norm, matrix = _gain(width), _matrix(outputs or (128 if kernel == "router" else 4096), width)
    inputs: dict[str, dict[str, dict[str, Any]]] = {
        "rmsnorm": {"x": x, "weight": norm},
        "add-rmsnorm": {"x": x, "residual": x, "weight": norm},
        "silu": {"x": x},
        "softmax": {"x": x},
        "rope": {"q": {**x, "shape": [tokens, 32, width]}, "k": {**x, "shape": [tokens, 4, width]}},
        "router": {"x": x, "weight": matrix},
        "matmul": {"x": x, "weight": matrix},
    }
    return _job(kernel, inputs[kernel], fields)


def attention_job(
    tokens: int, context: int = 0, heads: int = 32, kv_heads: int = 4, size: int = 128, **fields: Any
) -> dict[str, Any]:
    keys = _activation(context + tokens, kv_heads, size)
    return _job("attention", {"q": _activation(tokens, heads, size), "k": keys, "v": keys}, fields)


def expert_job(
    tokens: int, hidden: int = 2048, width: int = 768, experts: int = 8, top_k: int = 8, **fields: Any
) -> dict[str, Any]:
    shares = {"shape": [tokens, top_k], "scale": 0.5 / top_k, "offset": 1 / top_k}
    inputs = {"x": _activation(tokens, hidden), "shares": shares, **_experts(experts, hidden, width)}
    return _job("expert-mlp", inputs, fields)


def small_layer_job(tokens: int, context: int = 0, **fields: Any) -> dict[str, Any]:
    """Hidden size 48, 4 query and 2 KV heads of 16, and the top 2 of 8 experts of width 24."""
    inputs = {
        **dict.fromkeys(("x", "residual"), _activation(tokens, 48)),
        **dict.fromkeys(("inputGain", "postGain"), _gain(48)),
        **dict.fromkeys(("qGain", "kGain"), _gain(16)),
        **dict.fromkeys(("wk", "wv"), _matrix(32, 48)),
        "wq": _matrix(64, 48),
        "wo": _matrix(48, 64),
        "router": _matrix(8, 48),
        **_experts(8, 48, 24),
        **dict.fromkeys(("keys", "values") if context else (), _activation(context, 2, 16)),
    }
    return _job("moe-layer", inputs, {"params": {"topK": 2}, **fields})


def _activation(*shape: int) -> dict[str, Any]:
    return {"shape": list(shape), "scale": 1.732}


def _gain(size: int) -> dict[str, Any]:
    return {"shape": [size], "scale": 0.1, "offset": 1}


def _matrix(*shape: int) -> dict[str, Any]:
    return {"shape": list(shape), "scale": math.sqrt(3 / shape[-1])}


def _experts(count: int, hidden: int, width: int) -> dict[str, dict[str, Any]]:
    return {
        **dict.fromkeys(("gate", "up"), _matrix(count, width, hidden)),
        "down": _matrix(count, hidden, width),
    }


def _job(kernel: str, inputs: dict[str, dict[str, Any]], fields: dict[str, Any]) -> dict[str, Any]:
    listed = [{"name": name, "seed": seed, **entry} for seed, (name, entry) in enumerate(inputs.items(), 1)]
    return {"version": 1, "kernel": kernel, "inputs": listed, **fields}
