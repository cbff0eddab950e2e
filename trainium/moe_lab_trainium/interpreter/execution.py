"""Runs a kernel's body once for each core, and checks what only a finished trace shows."""

import inspect
import math
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import NKI_DTYPES, Array
from ..hardware import CAPACITY
from ..launch import Progress, quietly
from .core import INTERPRETER_FOLDER, Core, running
from .rules import KernelError
from .storage import Storage
from .tensor import Tensor
from .trace import Buffer, Trace
from .turns import Turns


@dataclass(frozen=True)
class Kernel:
    function: Callable[..., Any]

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """One kernel may call another, which is inlined."""
        return self.function(*args, **kwargs)

    @property
    def path(self) -> str:
        return self.function.__code__.co_filename


def jit(fn: Callable[..., Any] | None = None, **kwargs: Any) -> Any:
    if "platform_target" in kwargs:
        raise KernelError("jit(platform_target=) is gone from NKI: set NEURON_PLATFORM_TARGET_OVERRIDE")
    return Kernel if fn is None else Kernel(fn)


@dataclass(frozen=True)
class Execution:
    outputs: list[Array]
    # One for each core.
    traces: list[Trace]
    kernel_path: str
    # HBM that the kernel allocated, besides its outputs.
    scratch_bytes: int


def execute(
    kernel: Kernel, arguments: Mapping[str, Any], cores: int, progress: Progress = quietly
) -> Execution:
    """The equivalent of `kernel[cores](**arguments)`. As on a device, writing an input changes the array."""
    if cores not in (1, 2):
        raise KernelError(f"a launch takes 1 or 2 cores, not {cores}")
    name = kernel.function.__name__
    bound = {key: _bind(key, value) for key, value in arguments.items()}
    try:
        inspect.signature(kernel.function).bind(**bound)
    except TypeError as error:
        raise KernelError(f"the inputs do not fit {name}: {error}") from None

    def report(core: int, count: int) -> None:
        progress("simulate", f"Running {name} on core {core}: {count:,} instructions so far")

    shared: list[Storage] = []
    turns = Turns()
    first, *others = every = [
        Core(index, cores, kernel.function.__code__, shared, turns, partial(report, index))
        for index in range(cores)
    ]
    second = partial(_run_body, kernel, bound, others[0]) if others else None
    returned = turns.run(partial(_run_body, kernel, bound, first), second)
    if first.loop_lengths != every[-1].loop_lengths:
        raise KernelError(
            "the two cores' loops on the device must run equally often, or the result is undefined"
        )
    for core in every:
        _check_capacity(core.trace)
    outputs = returned if isinstance(returned, tuple | list) and returned else [returned]
    arrays = [_collect(output) for output in outputs]
    kept = [*outputs, *(value for value in bound.values() if isinstance(value, Tensor))]
    traces = [core.trace for core in every]
    return Execution(
        arrays, traces, kernel.path, _scratch_bytes(every, {view.storage.buffer for view in kept})
    )


def _scratch_bytes(cores: list[Core], kept: set[Buffer]) -> int:
    scratch = {buffer for core in cores for buffer in core.hbm_buffers} - kept
    return sum(math.prod(buffer.shape) * buffer.dtype.itemsize for buffer in scratch)


def _bind(name: str, value: Any) -> Any:
    if isinstance(value, list):
        raise KernelError(f"{name} is a list, and NKI takes tuples")
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype not in NKI_DTYPES.values():
        raise KernelError(f"{name} is {value.dtype}, which a Trainium2 lacks; use {', '.join(NKI_DTYPES)}")
    if value.size == 0 or value.ndim == 0:
        raise KernelError(f"{name} has shape {list(value.shape)}: a tensor needs an axis, and none empty")
    buffer = Buffer(name, "hbm", value.shape, value.dtype)
    return Tensor.whole(Storage(buffer, np.ascontiguousarray(value), is_input=True, shared=True))


def _run_body(kernel: Kernel, arguments: Mapping[str, Any], core: Core) -> Any:
    token = running.set(core)
    try:
        # The hardware overflows to infinity without complaint.
        with np.errstate(all="ignore"):
            return kernel.function(**arguments)
    except Exception as error:
        raise KernelError(_explain(error)) from error
    finally:
        running.reset(token)


def _explain(error: Exception) -> str:
    """The error, after the line of the kernel that caused it."""
    message = str(error) if isinstance(error, KernelError) else f"{type(error).__name__}: {error}"
    if isinstance(error, TypeError) and "'mask'" in message:
        message = "masks are gone from NKI: size a ragged tile with min() and slice to it"
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(INTERPRETER_FOLDER)]
    own = [frame for frame in own if not frame.filename.startswith(str(Path(np.__file__).parent))]
    return f"{Path(own[-1].filename).name}:{own[-1].lineno}: {message}" if own else message


def _check_capacity(trace: Trace) -> None:
    """A tile holds its space from its first use to its last; the compiler then reuses it."""
    live: dict[Buffer, None] = {}
    used = dict.fromkeys(CAPACITY, 0)
    for index, instruction in enumerate(trace.instructions):
        tiles = dict.fromkeys(instruction.tiles())
        for tile in tiles:
            if tile not in live:
                live[tile] = None
                used[tile.space] += tile.footprint
            if used[tile.space] > CAPACITY[tile.space]:
                rivals = sorted((t for t in live if t.space == tile.space), key=lambda t: -t.footprint)
                raise KernelError(
                    f"{Path(instruction.location.path).name}:{instruction.location.line}: "
                    f"{tile.space.upper()} is full: {len(rivals)} live tiles need {used[tile.space]:,} "
                    f"bytes a partition, and it has {CAPACITY[tile.space]:,}. "
                    f"The largest: {', '.join(f'{t.name} {list(t.shape)}' for t in rivals[:3])}"
                )
        for tile in tiles:
            if trace.uses[tile][-1] == index:
                del live[tile]
                used[tile.space] -= tile.footprint


def _collect(output: Any) -> Array:
    if not isinstance(output, Tensor) or not output.storage.shared:
        raise KernelError(f"a kernel returns tensors allocated with buffer=nl.shared_hbm, not {output!r}")
    if not output.storage.is_defined(output):
        raise KernelError(f"a part of the output {output} was never written")
    return output.array()
