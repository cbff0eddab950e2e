"""How a job's kernel name, inputs and settings become a kernel call, and how its outputs are judged.

Default sizes and input scales are not here: the TypeScript catalogue defines them, and sends them in the job.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import comparisons, reference
from .arrays import Array
from .comparisons import Batch, Pair
from .hardware import MAX_MOVING_COLUMNS, PARTITIONS
from .launch import KernelSource
from .packing import pack_experts

# Arrays, but for the experts' matrices, which come one by one.
Inputs = Mapping[str, Any]
Params = Mapping[str, Any]


@dataclass(frozen=True)
class Setting:
    """A tile size or parameter, whose type is its default's."""

    default: bool | int | float
    minimum: float = 0
    maximum: float = 1
    # The size that a tile cuts up.
    cuts: str = ""


_ROWS = {"rows": Setting(PARTITIONS, 1, PARTITIONS, cuts="T")}


@dataclass(frozen=True)
class Workload:
    # The module in kernels/. It has a function of the same name, and one with `_naive` after it.
    # A layer has none: layer.py calls the others.
    module: str
    # Each input's axes. Axes with the same name have the same size, and "T" is tokens.
    inputs: Mapping[str, tuple[str, ...]]
    compare: Callable[[Batch], list[Pair]]
    # The kernel's arguments, other than tile sizes.
    arguments: Callable[[Inputs, Params], dict[str, Any]] = lambda inputs, params: {**inputs, **params}
    outputs: tuple[str, ...] = ("out",)
    # The default first. Any after the second is the kernel's `schedule`.
    variants: tuple[str, ...] = ("fused", "naive")
    tiles: Mapping[str, Setting] = field(default_factory=_ROWS.copy)
    params: Mapping[str, Setting] = field(default_factory=dict)
    # For a size that is not free, what it must be: in words, and as a range.
    size_rules: Mapping[str, tuple[str, range]] = field(default_factory=dict)
    # Inputs that may all be left out.
    optional: tuple[str, ...] = ()
    # Whether the reference is so dear that a long run checks only some of its tokens.
    is_sampled: bool = False

    @property
    def has_experts(self) -> bool:
        return "gate" in self.inputs

    def is_stack(self, name: str) -> bool:
        """Whether an input holds a matrix for each expert."""
        return self.has_experts and name in ("gate", "up", "down")

    def source(self, variant: str = "") -> KernelSource:
        return KernelSource.built_in(self.module, self.module + "_naive" * (variant == "naive"))


def depth_first(weight: Array) -> Array:
    """As the Tensor engine wants a checkpoint's matrix. A model lays its weights out so once, as it loads."""
    return np.ascontiguousarray(weight.T)


def rope_tables(q: Array, first_position: int, theta: float) -> dict[str, Array]:
    angles = reference.rope_angles(first_position + np.arange(len(q)), q.shape[2], theta)
    return {f.__name__: f(angles).astype(np.float32).astype(q.dtype) for f in (np.cos, np.sin)}


def _add_rmsnorm_arguments(inputs: Inputs, params: Params) -> dict[str, Any]:
    return {**inputs, "eps": params["eps"], "keep_residual": params["keepResidual"]}


def _rope_arguments(inputs: Inputs, params: Params) -> dict[str, Any]:
    return {**inputs, **rope_tables(inputs["q"], params["position"], params["theta"])}


def _matmul_arguments(inputs: Inputs, _: Params) -> dict[str, Any]:
    return {"x": inputs["x"], "weight": depth_first(inputs["weight"])}


def _router_arguments(inputs: Inputs, params: Params) -> dict[str, Any]:
    return {**_matmul_arguments(inputs, params), "top_k": params["topK"], "normalize": params["normalize"]}


def _expert_arguments(inputs: Inputs, params: Params) -> dict[str, Any]:
    routed = {name: inputs[name] for name in ("x", "experts", "shares")}
    packed = pack_experts(inputs["gate"], inputs["up"], inputs["down"])
    return {**routed, **packed, "block_rows": params["blockRows"]}


_EPS = Setting(1e-6, 1e-20, 1)
_THETA = Setting(1e6, 1, 1e12)
_TOP_K = Setting(8, 1, 8)
_BLOCK_ROWS = Setting(0, 0, MAX_MOVING_COLUMNS)
_ROUTER_EXPERTS = (f"8 to {MAX_MOVING_COLUMNS} experts", range(8, MAX_MOVING_COLUMNS + 1))
_EXPERTS = {"gate": ("E", "W", "H"), "up": ("E", "W", "H"), "down": ("E", "H", "W")}

WORKLOADS: dict[str, Workload] = {
    "rmsnorm": Workload(
        "rmsnorm", {"x": ("T", "H"), "weight": ("H",)}, comparisons.rmsnorm, params={"eps": _EPS}
    ),
    "add-rmsnorm": Workload(
        "add_rmsnorm",
        {"x": ("T", "H"), "residual": ("T", "H"), "weight": ("H",)},
        comparisons.add_rmsnorm,
        _add_rmsnorm_arguments,
        outputs=("out", "sum"),
        params={"eps": _EPS, "keepResidual": Setting(False)},
    ),
    "silu": Workload(
        "silu",
        {"x": ("T", "W")},
        comparisons.silu,
        tiles=_ROWS | {"columns": Setting(2048, 1, 8192, cuts="W")},
    ),
    "softmax": Workload("softmax", {"x": ("T", "W")}, comparisons.softmax),
    "rope": Workload(
        "rope",
        {"q": ("T", "Hq", "D"), "k": ("T", "Hk", "D")},
        comparisons.rope,
        _rope_arguments,
        outputs=("q", "k"),
        params={"theta": _THETA, "position": Setting(0, 0, 2**24)},
        size_rules={"D": ("an even head size", range(2, 2**31, 2))},
    ),
    "router": Workload(
        "router",
        {"x": ("T", "H"), "weight": ("E", "H")},
        comparisons.router,
        _router_arguments,
        outputs=("weights", "experts"),
        tiles=_ROWS | {"depth": Setting(PARTITIONS, 1, PARTITIONS, cuts="H")},
        params={"topK": _TOP_K, "normalize": Setting(True)},
        size_rules={"E": _ROUTER_EXPERTS},
    ),
    "matmul": Workload(
        "matmul",
        {"x": ("T", "K"), "weight": ("N", "K")},
        comparisons.matmul,
        _matmul_arguments,
        variants=("tiled", "naive"),
        tiles={
            **_ROWS,
            "depth": Setting(PARTITIONS, 1, PARTITIONS, cuts="K"),
            "columns": Setting(MAX_MOVING_COLUMNS, 1, MAX_MOVING_COLUMNS, cuts="N"),
        },
    ),
    "attention": Workload(
        "attention",
        {"q": ("T", "Hq", "D"), "k": ("S", "Hk", "D"), "v": ("S", "Hk", "D")},
        comparisons.attention,
        variants=("flash", "naive"),
        tiles=_ROWS | {"columns": Setting(MAX_MOVING_COLUMNS, 1, MAX_MOVING_COLUMNS, cuts="S")},
        size_rules={"D": (f"a head size of at most {PARTITIONS}", range(1, PARTITIONS + 1))},
        is_sampled=True,
    ),
    "expert-mlp": Workload(
        "expert_mlp",
        {"x": ("T", "H"), "shares": ("T", "k"), **_EXPERTS},
        comparisons.expert_mlp,
        _expert_arguments,
        variants=("fused", "naive", "balanced", "unbatched"),
        tiles={},
        params={"blockRows": _BLOCK_ROWS},
        size_rules={
            "E": (f"at most {MAX_MOVING_COLUMNS} experts", range(1, MAX_MOVING_COLUMNS + 1)),
            "k": ("at most 16 experts a token", range(1, 17)),
        },
        is_sampled=True,
    ),
    "moe-layer": Workload(
        "",
        {
            **dict.fromkeys(("x", "residual"), ("T", "H")),
            **dict.fromkeys(("inputGain", "postGain"), ("H",)),
            **dict.fromkeys(("qGain", "kGain"), ("D",)),
            "wq": ("Q", "H"),
            **dict.fromkeys(("wk", "wv"), ("KV", "H")),
            "wo": ("H", "Q"),
            "router": ("E", "H"),
            **_EXPERTS,
            **dict.fromkeys(("keys", "values"), ("C", "Hk", "D")),
        },
        comparisons.moe_layer,
        outputs=("out", "sum"),
        tiles={},
        params={"eps": _EPS, "theta": _THETA, "topK": _TOP_K, "blockRows": _BLOCK_ROWS},
        size_rules={
            "E": _ROUTER_EXPERTS,
            "D": (f"an even head size of at most {PARTITIONS}", range(2, PARTITIONS + 1, 2)),
        },
        optional=("keys", "values"),
        is_sampled=True,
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
