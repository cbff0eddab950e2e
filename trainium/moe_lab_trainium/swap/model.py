"""Finding what to swap in a model, and putting it back."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, Literal, Self

import torch
from torch.nn import Module
from transformers.models.qwen3_moe import modeling_qwen3_moe as qwen

from ..hardware import PARTITIONS
from . import forwards
from .forwards import Forward
from .masks import MaskReader
from .operations import Operations, Tally
from .runners import DEVICE, Device, Simulator
from .shards import Shard

_DTYPES = (torch.bfloat16, torch.float16, torch.float32)
_MARK = "_moe_lab_swapped"


class Swap:
    """A model's time on the NKI kernels. It ends with `undo`, or with the `with` block that holds it."""

    def __init__(self, operations: Operations, undo: Callable[[], None]) -> None:
        self._operations, self.undo = operations, undo

    @property
    def tally(self) -> Tally:
        return self._operations.tally

    def new_tally(self, timed: bool = False) -> Tally:
        """Counts from now on. With `timed`, the simulator adds up each launch's modelled time."""
        self._operations.tally = Tally(timed)
        return self.tally

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.undo()


def use_nki_kernels(
    model: Module,
    *,
    variant: Literal["fused", "naive"] = "fused",
    backend: Literal["simulator", "device"] | None = None,
    cores: Literal[1, 2] = 2,
) -> Swap:
    """Makes this one model run on our kernels, for inference, with the weights that it has now.

    `backend` follows the model's device unless it is given. `cores` are the physical NeuronCores of a launch.
    """
    if not isinstance(model, qwen.Qwen3MoePreTrainedModel):
        raise TypeError(f"The NKI kernels fit transformers' Qwen3-MoE, not {type(model).__name__}")
    backend = backend or ("device" if model.device.type == DEVICE else "simulator")
    for name, value, choices in (
        ("variant", variant, ("fused", "naive")),
        ("backend", backend, ("simulator", "device")),
        ("cores", cores, (1, 2)),
    ):
        if value not in choices:
            raise ValueError(f"{name} must be {choices[0]!r} or {choices[1]!r}, not {value!r}")
    _check_model(model, backend)
    operations = Operations(Simulator(cores) if backend == "simulator" else Device(cores), variant == "naive")

    with ExitStack() as changes:
        for module, make_forward in _replacements(model):
            changes.enter_context(_attribute(module, "forward", make_forward(module, operations)))
            changes.enter_context(_attribute(module, _MARK, True))
            if backend == "device" and isinstance(module, qwen.Qwen3MoeExperts):
                changes.enter_context(_weights_on_host(module))
        # Only a swap that failed half way is undone here.
        return Swap(operations, changes.pop_all().close)


def _check_model(model: Module, backend: str) -> None:
    if any(hasattr(module, _MARK) for module in model.modules()):
        raise ValueError("This model already runs on the NKI kernels: undo that swap first")
    dtypes = {parameter.dtype for parameter in model.parameters()}
    if len(dtypes) > 1 or not dtypes <= set(_DTYPES):
        found = " and ".join(sorted(map(str, dtypes)))
        raise ValueError(
            f"Load the model in one of bfloat16, float16 and float32, dequantised; it has {found}"
        )
    if model.config.hidden_act != "silu":
        raise ValueError(f"The NKI kernels have SiLU, and this model uses {model.config.hidden_act}")
    if any(layer.self_attn.head_dim > PARTITIONS for layer in model.base_model.layers):
        raise ValueError(f"The attention kernel takes heads of up to {PARTITIONS} numbers")
    if backend == "simulator" and model.device.type != "cpu":
        raise ValueError(f"The simulator needs the model on the CPU, not on {model.device}")


def _replacements(model: Module) -> Iterator[tuple[Module, Callable[[Module, Operations], Forward]]]:
    makers: dict[type, Callable[[Module, Operations], Forward]] = {
        qwen.Qwen3MoeDecoderLayer: forwards.decoder_layer,
        qwen.Qwen3MoeAttention: partial(forwards.attention, masks=MaskReader()),
        qwen.Qwen3MoeRMSNorm: forwards.rmsnorm,
        qwen.Qwen3MoeTopKRouter: forwards.router,
        qwen.Qwen3MoeExperts: forwards.experts,
        torch.nn.Linear: forwards.linear,
    }
    for module in model.modules():
        if module is model.get_output_embeddings():
            yield module, partial(forwards.linear, joins_columns=True)
        elif isinstance(module, qwen.Qwen3MoeMLP):
            yield module.act_fn, forwards.silu
        elif type(module) in makers:
            yield module, makers[type(module)]


@contextmanager
def _attribute(module: Module, name: str, value: Any) -> Iterator[None]:
    """Sets it on this one object. Tensor parallelism keeps its own forward there, which must come back."""
    before = vars(module).get(name)
    setattr(module, name, value)
    try:
        yield
    finally:
        delattr(module, name)
        if before is not None:
            setattr(module, name, before)


@contextmanager
def _weights_on_host(module: Module) -> Iterator[None]:
    """A logical core's 24 GB hold its 14.5 GB of experts once: in the kernels' layout, or in the model's."""
    places = {}
    for name, weight in list(module.named_parameters()):
        shard = Shard.of(weight)
        places[name] = (shard.values.device, shard.mesh, getattr(weight, "placements", None))
        setattr(module, name, torch.nn.Parameter(shard.values.cpu(), weight.requires_grad))
    del weight, shard
    try:
        yield
    finally:
        for name, (device, mesh, placements) in places.items():
            weight = getattr(module, name)
            values = weight.detach().to(device)
            if mesh is not None:
                values = torch.distributed.tensor.DTensor.from_local(values, mesh, placements)
            setattr(module, name, torch.nn.Parameter(values, weight.requires_grad))
