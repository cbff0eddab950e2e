"""Launching a kernel on PyTorch's tensors, in our interpreter or on a Trainium2."""

import functools
import importlib
import os
from typing import Any, NamedTuple, Protocol

import numpy as np
import torch

from ..arrays import JOB_DTYPES, Array
from ..calls import Caller
from ..errors import RunError
from ..interpreter import Kernel
from ..launch import KernelSource

# PyTorch's name for a logical NeuronCore.
DEVICE = "neuron"


class Launched(NamedTuple):
    outputs: list[torch.Tensor]
    # Modelled, launch included. None unless the simulator was asked for it.
    microseconds: float | None = None


class Runner(Protocol):
    def __call__(self, kernel: str, arguments: dict[str, Any], timed: bool) -> Launched:
        """`kernel` is "module.function" in kernels/."""


def to_array(tensor: torch.Tensor) -> Array:
    """Shares memory with a contiguous tensor on the CPU."""
    plain = tensor.detach().cpu().contiguous()
    if plain.dtype == torch.bfloat16:
        return np.asarray(plain.view(torch.int16).numpy().view(JOB_DTYPES["bfloat16"]))
    return np.asarray(plain.numpy())


def to_tensor(array: Array) -> torch.Tensor:
    if array.dtype == JOB_DTYPES["bfloat16"]:
        return torch.from_numpy(array.view(np.int16)).view(torch.bfloat16)
    return torch.from_numpy(array)


class Simulator:
    def __init__(self, cores: int) -> None:
        self._caller = Caller(backend="simulator", cores=cores)

    def __call__(self, kernel: str, arguments: dict[str, Any], timed: bool) -> Launched:
        arrays = {name: to_array(v) if torch.is_tensor(v) else v for name, v in arguments.items()}
        call = self._caller.call(kernel, **arrays)
        return Launched([to_tensor(output) for output in call.outputs], call.microseconds if timed else None)


class Device:
    """AWS's `nki` on tensors of the "neuron" device. It follows AWS's guide, and has not run on a device."""

    def __init__(self, cores: int) -> None:
        configured = os.environ.get("NEURON_LOGICAL_NC_CONFIG")
        if configured != str(cores):
            remedy = f"Set NEURON_LOGICAL_NC_CONFIG={cores} before importing torch"
            raise RunError("no-device", f"{remedy}; it is {configured or 'not set'}.")
        require_torch_neuron()
        self._cores = cores

    def __call__(self, kernel: str, arguments: dict[str, Any], timed: bool) -> Launched:
        packed = {name: v.detach().contiguous() if torch.is_tensor(v) else v for name, v in arguments.items()}
        outputs = _compiled_by_aws(kernel)[self._cores](**packed)
        return Launched(list(outputs) if isinstance(outputs, tuple | list) else [outputs])


def require_torch_neuron() -> None:
    try:
        importlib.import_module("torch_neuronx")
    except ImportError as error:
        raise RunError("no-device", f"Cannot run on a Trainium2: {error.name} is not installed.") from error
    if not hasattr(torch, "neuron"):
        raise RunError("no-device", "This torch_neuronx has no neuron device: use Neuron 2.33 or later.")


@functools.cache
def _compiled_by_aws(kernel: str) -> Any:
    module, function = kernel.split(".")
    loaded = KernelSource.built_in(module, function).load()
    if isinstance(loaded, Kernel):
        raise RunError("device", "This process has bound the kernels to the simulator: start a new one.")
    return loaded
