"""The routing and the experts of a job. src/timing/expert-plan.ts and inputs.ts give the CPU the same."""

from collections.abc import Sequence

import numpy as np

from .arrays import Array, DType, Stream
from .launch import Progress
from .packing import Matrix
from .quantise import quantise

MATRICES = ("gate", "up", "down")
_REPORT_EVERY = 16


def even_counts(tokens: int, top_k: int, experts: int) -> list[int]:
    edges = (2 * np.arange(experts + 1) * tokens * top_k + experts) // (2 * experts)
    return [int(count) for count in np.diff(edges)]


def choices(counts: Sequence[int], tokens: int) -> Array:
    """[tokens, top k]. The experts, each repeated by its count, fill one column after another."""
    repeated = np.repeat(np.arange(len(counts), dtype=np.uint32), counts)
    return np.ascontiguousarray(repeated.reshape(-1, tokens).T)


def generate_experts(
    streams: dict[str, Stream], counts: Sequence[int], dtype: DType, weight_format: str, progress: Progress
) -> dict[str, list[Matrix | None]]:
    """Only those that a token chooses: one token needs 75 MB of a layer's 1.2 GB."""
    stacks: dict[str, list[Matrix | None]] = {name: [None] * len(counts) for name in MATRICES}
    used = np.flatnonzero(counts).tolist()
    for done, expert in enumerate(used):
        if done % _REPORT_EVERY == 0:
            progress("inputs", f"Generating expert {done + 1} of {len(used)}")
        for name in MATRICES:
            matrix = streams[name].generate(dtype, expert)
            stacks[name][expert] = matrix if weight_format == "native" else quantise(matrix, weight_format)
    return stacks
