"""Jobs at Qwen3-30B-A3B's sizes, for the benchmarks and tests."""

import math
from typing import Any

PAPER_KERNELS = ("rmsnorm", "silu", "softmax", "add-rmsnorm", "rope", "router")
KERNELS = (*PAPER_KERNELS, "matmul")


def make_job(
    kernel: str, tokens: int, width: int | None = None, outputs: int | None = None, **fields: Any
) -> dict[str, Any]:
    """`width` replaces the size of x's rows, or RoPE's head size; `outputs` the rows of a weight matrix."""
    width = width or {"silu": 768, "softmax": 128, "rope": 128}.get(kernel, 2048)
    x = {"shape": [tokens, width], "scale": 4 if kernel == "softmax" else 1.732}
    norm = {"shape": [width], "scale": 0.1, "offset": 1}
    matrix = {
        "shape": [outputs or (128 if kernel == "router" else 4096), width],
        "scale": math.sqrt(3 / width),
    }
    inputs: dict[str, dict[str, dict[str, Any]]] = {
        "rmsnorm": {"x": x, "weight": norm},
        "add-rmsnorm": {"x": x, "residual": x, "weight": norm},
        "silu": {"x": x},
        "softmax": {"x": x},
        "rope": {"q": {**x, "shape": [tokens, 32, width]}, "k": {**x, "shape": [tokens, 4, width]}},
        "router": {"x": x, "weight": matrix},
        "matmul": {"x": x, "weight": matrix},
    }
    listed = [
        {"name": name, "seed": seed, **entry} for seed, (name, entry) in enumerate(inputs[kernel].items(), 1)
    ]
    return {"version": 1, "kernel": kernel, "inputs": listed, **fields}
