"""Refuses a job whose sizes do not fit together, or that is too large, before any work is done."""

import math
from typing import TYPE_CHECKING, NoReturn

from .arrays import JOB_DTYPES
from .errors import RunError
from .hardware import MAX_MOVING_COLUMNS, PARTITIONS
from .interpreter.core import MAX_INSTRUCTIONS

if TYPE_CHECKING:
    from .job import Job

MAX_ELEMENTS = 2**27
MAX_EXPERT_BYTES = 3_000_000_000
MAX_SCORES = 2**29
MAX_TILES = 65_536

Sizes = dict[str, int]


def refuse(message: str) -> NoReturn:
    raise RunError("invalid-job", message)


def _at_most(limit: int, count: float, subject: str, unit: str, advice: str = "") -> None:
    if count > limit:
        refuse(f"{subject} {math.ceil(count):,} {unit}, and the limit is {limit:,}{advice and ': '}{advice}.")


def sizes_of(job: "Job") -> Sizes:
    """The size of each named axis."""
    sizes: Sizes = {"k": job.params["topK"]} if "topK" in job.params else {}
    for name, stream in job.inputs.items():
        axes = job.workload.inputs[name]
        for axis, size in zip(axes, stream.shape, strict=True):
            if sizes.setdefault(axis, size) != size:
                refuse(f"{name} is [{', '.join(axes)}], but its {axis} is {size} and not {sizes[axis]}.")
    for axis, (rule, allowed) in job.workload.size_rules.items():
        if sizes[axis] not in allowed:
            refuse(f"{job.kernel} needs {rule}, not {sizes[axis]}.")
    return sizes


def check_sizes(job: "Job", sizes: Sizes) -> None:
    for name, stream in job.inputs.items():
        if not job.workload.is_stack(name):
            _at_most(MAX_ELEMENTS, math.prod(stream.shape), f"{name} has", "elements")
    # Only a product can be larger than its inputs.
    _at_most(
        MAX_ELEMENTS, sizes["T"] * max(sizes.get("N", 1), sizes.get("Q", 1)), "The output has", "elements"
    )
    if job.kernel == "moe-layer":
        sizes = sizes | _layer_heads(sizes)
    if "S" in sizes:
        _check_attention(job, sizes)
    if job.workload.has_experts:
        _check_experts(job, sizes)
    elif "S" not in sizes:
        tiles = math.prod(
            math.ceil(sizes[s.cuts] / job.tiles[name]) for name, s in job.workload.tiles.items()
        )
        if job.variant == "naive":
            tiles *= sizes.get("Hq", 0) + sizes.get("Hk", 1)
        _at_most(MAX_TILES, tiles, "The job takes", "tiles", "use larger tiles or less data")


def _layer_heads(sizes: Sizes) -> Sizes:
    heads = {"Hq": sizes["Q"] // sizes["D"], "Hk": sizes["KV"] // sizes["D"]}
    if sizes["Q"] % sizes["D"] or sizes["KV"] % sizes["D"] or sizes.get("Hk", heads["Hk"]) != heads["Hk"]:
        refuse("wq, wk and wv must each have a whole number of heads, and the cache as many as wk.")
    return heads | {"S": sizes["T"] + sizes.get("C", 0)}


def _check_instructions(job: "Job", count: float, advice: str) -> None:
    _at_most(MAX_INSTRUCTIONS, count / job.cores, "The job takes about", "instructions a core", advice)


def _check_attention(job: "Job", sizes: Sizes) -> None:
    tokens, keys, group = sizes["T"], sizes["S"], sizes["Hq"] // sizes["Hk"]
    if keys < tokens:
        refuse(f"The {keys} keys must include those of the {tokens} queries.")
    if sizes["Hq"] % sizes["Hk"] or group > PARTITIONS:
        refuse(f"Each KV head must serve the same number of query heads, and at most {PARTITIONS}.")
    if job.variant == "naive":
        _at_most(
            MAX_SCORES, sizes["Hq"] * tokens * keys, "Naive attention would store", "scores", "use flash"
        )
    rows, columns = job.tiles.get("rows", PARTITIONS), job.tiles.get("columns", MAX_MOVING_COLUMNS)
    tiles = sizes["Hk"] * math.ceil(tokens / max(1, rows // group))
    blocks = math.ceil((keys if job.variant == "naive" else keys - tokens / 2) / columns)
    _check_instructions(
        job, tiles * blocks * (9 + 2 * math.ceil(columns / PARTITIONS)), "use larger tiles or less data"
    )


def _check_experts(job: "Job", sizes: Sizes) -> None:
    tokens, hidden, width = sizes["T"], sizes["H"], sizes["W"]
    stored = 3 * sizes["E"] * hidden * width * JOB_DTYPES[job.dtype].itemsize
    _at_most(MAX_EXPERT_BYTES, stored, "The experts take", "bytes")
    _at_most(4 * MAX_ELEMENTS, tokens * sizes["k"] * hidden, "The experts' answers have", "elements")
    rows = 1 if job.variant == "unbatched" else job.params["blockRows"] or PARTITIONS
    blocks = sum(math.ceil(count / rows) for count in job.counts)
    weight_tiles = 3 * math.ceil(hidden / PARTITIONS) * math.ceil(width / PARTITIONS)
    _check_instructions(job, blocks * (20 + weight_tiles), "use larger blocks or less data")
