"""The paper's Table 3: our kernels, in the interpreter, against PyTorch in FP32 on the same inputs.

python trainium/bench/table3.py
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from jobs import KERNELS, make_job
from torch.nn import functional

from moe_lab_trainium.arrays import Array
from moe_lab_trainium.interpreter import interpret
from moe_lab_trainium.job import parse_job

TOKEN_COUNTS = (1, 127, 128, 129, 640)
# The largest relative error of one rounding to BF16.
BF16_ROUNDING = 2.0**-8
# How many roundings lie between input and output. RoPE has its table, its products and their sum.
# RMSNorm rounds after each of its two products. A sum before it is rounded too, which can also move the norm.
ROUNDINGS = {"rope": 3, "rmsnorm": 2, "add-rmsnorm": 4}
# What summing in FP32, in another order than PyTorch's, can add.
FP32_NOISE = 2e-5


@dataclass(frozen=True)
class Comparison:
    max_diff: float
    # The worst element's error, over what BF16's rounding allows for that element.
    share_of_rounding: float


def _rope(x: Any) -> tuple[Any, Any]:
    """As Qwen3 writes it, with the size of the two terms that each output is the sum of."""
    tokens, _, size = x.shape
    frequencies = 1e6 ** (-torch.arange(0, size, 2, dtype=torch.float64) / size)
    angles = torch.outer(torch.arange(tokens, dtype=torch.float64), frequencies).repeat(1, 2)[:, None, :]
    straight = x * angles.cos().float()
    crossed = torch.cat((-x[..., size // 2 :], x[..., : size // 2]), dim=-1) * angles.sin().float()
    return straight + crossed, straight.abs() + crossed.abs()


def _expected(kernel: str, inputs: dict[str, Any], outputs: list[Array]) -> list[tuple[Any, Any]]:
    """Each floating-point output according to PyTorch, and the magnitude that its rounding scales with."""
    if kernel == "rope":
        return [_rope(inputs["q"]), _rope(inputs["k"])]
    x, weight = inputs["x"], inputs.get("weight")
    if kernel in ("rmsnorm", "add-rmsnorm"):
        result = functional.rms_norm(x + inputs.get("residual", 0), x.shape[1:], weight, eps=1e-6)
    elif kernel == "silu":
        result = functional.silu(x)
    elif kernel == "softmax":
        result = torch.softmax(x, dim=-1)
    elif kernel == "matmul":
        result = functional.linear(x, weight)
    else:
        probabilities = torch.softmax(functional.linear(x, weight), dim=-1)
        best = torch.topk(probabilities, 8).values
        chosen = probabilities.gather(1, torch.from_numpy(outputs[1].astype(np.int64)))
        # The same experts in the same order, unless two are tied to within FP32's noise.
        torch.testing.assert_close(chosen, best, rtol=FP32_NOISE, atol=0)
        result = best / best.sum(dim=-1, keepdim=True)
    return [(result, result.abs())]


def compare(fields: dict[str, Any]) -> Comparison:
    job = parse_job(json.dumps(fields).encode())
    inputs = job.generate_inputs()
    outputs = interpret(job.launch(inputs)).outputs
    tensors = {name: torch.from_numpy(array.astype(np.float32)) for name, array in inputs.items()}
    diffs, shares = [], []
    for output, (expected, magnitude) in zip(outputs, _expected(job.kernel, tensors, outputs), strict=False):
        error = np.abs(output.astype(np.float32) - expected.numpy())
        allowed = ROUNDINGS.get(job.kernel, 1) * BF16_ROUNDING * magnitude.numpy() + FP32_NOISE
        diffs.append(error.max())
        shares.append((error / allowed).max())
    return Comparison(float(np.max(diffs)), float(np.max(shares)))


def main() -> None:
    print("| Kernel | FP32 max diff | BF16 max diff | BF16 error ÷ rounding bound |\n|---|---|---|---|")
    for kernel in KERNELS:
        fp32, bf16 = (
            [compare(make_job(kernel, tokens, dtype=dtype)) for tokens in TOKEN_COUNTS]
            for dtype in ("float32", "bfloat16")
        )
        print(
            f"| {kernel} | {max(c.max_diff for c in fp32):.1e} | {max(c.max_diff for c in bf16):.1e} "
            f"| {max(c.share_of_rounding for c in bf16):.2f} |"
        )


if __name__ == "__main__":
    main()
