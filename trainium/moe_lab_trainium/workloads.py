"""How a job's kernel name, inputs and settings become a kernel call, and how its outputs are judged.

Default sizes and input scales are not here: the TypeScript catalogue defines them, and sends them in the job.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import reference
from .arrays import Array
from .hardware import MAX_MOVING_COLUMNS, PARTITIONS
from .launch import KernelSource

Arrays = Mapping[str, Array]
Params = Mapping[str, Any]
# An output, and what it should be.
Pair = tuple[Array, Array]


@dataclass(frozen=True)
class Setting:
    """A tile size or parameter, whose type is its default's."""

    default: bool | int | float
    minimum: float = 0
    maximum: float = 1
    # The size that a tile cuts up.
    cuts: str = ""


@dataclass(frozen=True)
class Workload:
    # The module in kernels/. It has a function of the same name, and one with `_naive` after it.
    module: str
    # Each input's axes. Axes with the same name have the same size, and "T" is tokens.
    inputs: Mapping[str, tuple[str, ...]]
    # Takes some tokens' inputs and outputs, the parameters, and the first of those tokens' index.
    compare: Callable[[Arrays, Arrays, Params, int], list[Pair]]
    # The kernel's arguments, other than tile sizes.
    arguments: Callable[[Arrays, Params], dict[str, Any]] = lambda inputs, params: {**inputs, **params}
    outputs: tuple[str, ...] = ("out",)
    default_variant: str = "fused"
    extra_tiles: Mapping[str, Setting] = field(default_factory=dict)
    params: Mapping[str, Setting] = field(default_factory=dict)
    # For a size that is not free, what it must be: in words, and as a range.
    size_rules: Mapping[str, tuple[str, range]] = field(default_factory=dict)

    @property
    def variants(self) -> tuple[str, str]:
        return (self.default_variant, "naive")

    @property
    def tiles(self) -> dict[str, Setting]:
        return {"rows": Setting(PARTITIONS, 1, PARTITIONS, cuts="T"), **self.extra_tiles}

    def source(self, variant: str) -> KernelSource:
        function = self.module if variant == self.default_variant else f"{self.module}_{variant}"
        return KernelSource(f"moe_lab_trainium.kernels.{self.module}", function)


def _add_rmsnorm_arguments(inputs: Arrays, params: Params) -> dict[str, Any]:
    return {**inputs, "eps": params["eps"], "keep_residual": params["keepResidual"]}


def _compare_add_rmsnorm(inputs: Arrays, outputs: Arrays, params: Params, _: int) -> list[Pair]:
    total = inputs["x"] + inputs["residual"]
    expected = {"out": reference.rmsnorm(total, inputs["weight"], params["eps"]), "sum": total}
    return [(output, expected[name]) for name, output in outputs.items()]


def _rope_arguments(inputs: Arrays, params: Params) -> dict[str, Any]:
    q = inputs["q"]
    angles = reference.rope_angles(params["position"], q.shape[0], q.shape[2], params["theta"])
    cos, sin = (table.astype(np.float32).astype(q.dtype) for table in (np.cos(angles), np.sin(angles)))
    return {**inputs, "cos": cos, "sin": sin}


def _compare_rope(inputs: Arrays, outputs: Arrays, params: Params, first_token: int) -> list[Pair]:
    position = params["position"] + first_token
    return [(outputs[name], reference.rope(inputs[name], position, params["theta"])) for name in ("q", "k")]


def _matmul_arguments(inputs: Arrays, _: Params) -> dict[str, Any]:
    """The Tensor engine wants the depth first. A model lays its weights out so once, as it loads."""
    return {"x": inputs["x"], "weight": np.ascontiguousarray(inputs["weight"].T)}


def _router_arguments(inputs: Arrays, params: Params) -> dict[str, Any]:
    return {**_matmul_arguments(inputs, params), "top_k": params["topK"], "normalize": params["normalize"]}


def _compare_router(inputs: Arrays, outputs: Arrays, params: Params, _: int) -> list[Pair]:
    """A choice of expert is judged by the weight that the expert deserves, so near-ties may go either way."""
    deserved = reference.router_weights(inputs["x"], inputs["weight"], params["topK"], params["normalize"])
    best = -np.sort(-deserved, axis=-1)[:, : params["topK"]]
    experts = outputs["experts"].astype(np.int64)
    exists = experts < deserved.shape[1]
    chosen = np.where(exists, np.take_along_axis(deserved, experts * exists, axis=-1), np.inf)
    return [(outputs["weights"], best), (chosen, best)]


_EPS = Setting(1e-6, 1e-20, 1)

WORKLOADS: dict[str, Workload] = {
    "rmsnorm": Workload(
        "rmsnorm",
        {"x": ("T", "H"), "weight": ("H",)},
        lambda i, o, p, _: [(o["out"], reference.rmsnorm(i["x"], i["weight"], p["eps"]))],
        params={"eps": _EPS},
    ),
    "add-rmsnorm": Workload(
        "add_rmsnorm",
        {"x": ("T", "H"), "residual": ("T", "H"), "weight": ("H",)},
        _compare_add_rmsnorm,
        _add_rmsnorm_arguments,
        outputs=("out", "sum"),
        params={"eps": _EPS, "keepResidual": Setting(False)},
    ),
    "silu": Workload(
        "silu",
        {"x": ("T", "W")},
        lambda i, o, p, _: [(o["out"], reference.silu(i["x"]))],
        extra_tiles={"columns": Setting(2048, 1, 8192, cuts="W")},
    ),
    "softmax": Workload(
        "softmax",
        {"x": ("T", "W")},
        lambda i, o, p, _: [(o["out"], reference.softmax(i["x"]))],
    ),
    "rope": Workload(
        "rope",
        {"q": ("T", "Hq", "D"), "k": ("T", "Hk", "D")},
        _compare_rope,
        _rope_arguments,
        outputs=("q", "k"),
        params={"theta": Setting(1e6, 1, 1e12), "position": Setting(0, 0, 2**24)},
        size_rules={"D": ("an even head size", range(2, 2**31, 2))},
    ),
    "router": Workload(
        "router",
        {"x": ("T", "H"), "weight": ("E", "H")},
        _compare_router,
        _router_arguments,
        outputs=("weights", "experts"),
        extra_tiles={"depth": Setting(PARTITIONS, 1, PARTITIONS, cuts="H")},
        params={"topK": Setting(8, 1, 8), "normalize": Setting(True)},
        size_rules={"E": (f"8 to {MAX_MOVING_COLUMNS} experts", range(8, MAX_MOVING_COLUMNS + 1))},
    ),
    "matmul": Workload(
        "matmul",
        {"x": ("T", "K"), "weight": ("N", "K")},
        lambda i, o, p, _: [(o["out"], i["x"] @ i["weight"].T)],
        _matmul_arguments,
        default_variant="tiled",
        extra_tiles={
            "depth": Setting(PARTITIONS, 1, PARTITIONS, cuts="K"),
            "columns": Setting(MAX_MOVING_COLUMNS, 1, MAX_MOVING_COLUMNS, cuts="N"),
        },
    ),
}


def describe_workloads() -> dict[str, Any]:
    def describe(settings: Mapping[str, Setting]) -> dict[str, Any]:
        return {
            name: {"default": setting.default}
            | ({} if isinstance(setting.default, bool) else {"min": setting.minimum, "max": setting.maximum})
            for name, setting in settings.items()
        }

    kernels = {
        name: {
            "inputs": dict(workload.inputs),
            "variants": workload.variants,
            "tiles": describe(workload.tiles),
            "params": describe(workload.params),
        }
        for name, workload in WORKLOADS.items()
    }
    return {"version": 1, "kernels": kernels}
