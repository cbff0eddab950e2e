"""The NeuronCore that is running: it allocates buffers and records instructions."""

import linecache
import math
import re
import sys
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType, FrameType

import numpy as np

from ..arrays import Array, DType
from ..hardware import CAPACITY, PARTITIONS, Engine, Space
from .rules import KernelError
from .storage import Storage
from .tensor import MemoryRegion, Shape, Tensor
from .trace import Buffer, Instruction, Location, Trace
from .turns import Turns

MAX_INSTRUCTIONS = 500_000
_REPORT_EVERY = 2_000
# A logical core shares one 24 GiB stack of HBM.
MAX_HBM_TENSOR_BYTES = 24 * 2**30

INTERPRETER_FOLDER = str(Path(__file__).parent)
_ASSIGNED_NAME = re.compile(r"\s*(\w+)\s*=[^=]")


def _kernel_frame() -> FrameType:
    """The innermost frame of the kernel's own code."""
    frame = sys._getframe(1)
    while frame.f_code.co_filename.startswith(INTERPRETER_FOLDER) and frame.f_back:
        frame = frame.f_back
    return frame


def _variable_name() -> str:
    """The variable that the calling line assigns to, which names a tile better than a number would."""
    frame = _kernel_frame()
    while (
        (line := linecache.getline(frame.f_code.co_filename, frame.f_lineno)).lstrip().startswith("return ")
    ):
        if frame.f_back is None:
            break
        frame = frame.f_back
    match = _ASSIGNED_NAME.match(line)
    return match[1] if match else "tile"


@dataclass
class Core:
    index: int
    count: int
    kernel: CodeType
    # Both cores run the same allocations in shared HBM, and the nth of each is the same memory.
    shared: list[Storage]
    turns: Turns
    # Told the number of instructions so far, now and then.
    report: Callable[[int], None]
    trace: Trace = field(default_factory=Trace)
    # The Scalar engine's running sum for each partition, and the instruction that last changed it.
    accumulator: Array = field(default_factory=lambda: np.full((PARTITIONS, 1), np.nan, np.float32))
    accumulated_by: tuple[int, ...] = ()
    # How often each loop on the device ran.
    loop_lengths: list[int] = field(default_factory=list)
    hbm_buffers: list[Buffer] = field(default_factory=list)
    _shared_allocations: int = 0
    _last_fence: int = -1

    def allocate(self, shape: Shape, dtype: DType, region: MemoryRegion, name: str) -> Tensor:
        spaces: dict[MemoryRegion, Space] = {MemoryRegion.sbuf: "sbuf", MemoryRegion.psum: "psum"}
        buffer = Buffer(name or _variable_name(), spaces.get(region, "hbm"), shape, dtype)
        _check_size(buffer)
        if region is MemoryRegion.private_hbm:
            self.hbm_buffers.append(buffer)
        if region is not MemoryRegion.shared_hbm:
            return Tensor.whole(Storage(buffer, np.empty(shape, dtype)))
        if self._shared_allocations == len(self.shared):
            self.shared.append(Storage(buffer, np.empty(shape, dtype), shared=True))
            self.hbm_buffers.append(buffer)
        storage = self.shared[self._shared_allocations]
        self._shared_allocations += 1
        if (storage.buffer.shape, storage.buffer.dtype) != (shape, dtype):
            raise KernelError("both cores must allocate the same tensors in shared HBM, in the same order")
        return Tensor.whole(storage)

    def record(
        self,
        op: str,
        engine: Engine,
        reads: Sequence[Tensor],
        writes: Sequence[Tensor],
        detail: str = "",
        after: Sequence[int] = (),
    ) -> int:
        """Checks an instruction's operands against memory, and appends it. Returns its index."""
        index = len(self.trace.instructions)
        if index == MAX_INSTRUCTIONS:
            raise KernelError(f"the kernel passes {MAX_INSTRUCTIONS:,} instructions a core: use larger tiles")
        if index % _REPORT_EVERY == _REPORT_EVERY - 1:
            self.report(index + 1)
        read = tuple([view.access() for view in reads])
        written = tuple([view.access() for view in writes])
        earlier = set(after)
        for view, access in zip(reads, read, strict=True):
            earlier.update(view.storage.note_read(view, access.box, self.index, index))
        for view, access in zip(writes, written, strict=True):
            if 0 in view.strides and any(
                s == 0 and n > 1 for s, n in zip(view.strides, view.shape, strict=True)
            ):
                raise KernelError(f"cannot write to {view}, which is a broadcast")
            earlier.update(view.storage.note_write(view, access.box, self.index, index))
            if op == "nc_matmul":
                view.storage.from_matmul.add(view)
            else:
                view.storage.from_matmul.discard(view)
        earlier.discard(index)
        if self._last_fence > max(earlier, default=-1):
            earlier = {self._last_fence}
        instruction = Instruction(op, detail, engine, read, written, tuple(earlier), self._location())
        self.trace.instructions.append(instruction)
        return index

    def fence(self, op: str, detail: str = "") -> None:
        """An instruction that waits for all before it, and that all after it wait for."""
        before = range(self._last_fence + 1, len(self.trace.instructions))
        self._last_fence = self.record(op, "gpsimd", [], [], detail, before)
        self.trace.fences.append(self._last_fence)

    def _location(self) -> Location:
        inner = outer = _kernel_frame()
        while outer.f_code is not self.kernel and outer.f_back:
            outer = outer.f_back
        return Location(inner.f_code.co_filename, inner.f_lineno, outer.f_lineno)


def _check_size(buffer: Buffer) -> None:
    described = f"{buffer.name} {list(buffer.shape)}"
    if not buffer.shape or min(buffer.shape) < 1:
        raise KernelError(f"{described} is empty")
    if buffer.space == "hbm":
        if math.prod(buffer.shape) * buffer.dtype.itemsize > MAX_HBM_TENSOR_BYTES:
            raise KernelError(f"{described} is larger than a core's 24 GiB of HBM")
    elif len(buffer.shape) < 2:
        raise KernelError(f"{described} is on chip, so it needs a partition axis and a free axis")
    elif buffer.shape[0] > PARTITIONS:
        raise KernelError(f"{described} has {buffer.shape[0]} partitions, and a NeuronCore has {PARTITIONS}")
    elif buffer.footprint > CAPACITY[buffer.space]:
        raise KernelError(
            f"{described} needs {buffer.footprint:,} bytes a partition, "
            f"and {buffer.space.upper()} has {CAPACITY[buffer.space]:,}"
        )


running: ContextVar[Core] = ContextVar("running")


def current() -> Core:
    core = running.get(None)
    if core is None:
        raise KernelError("NKI calls work only inside an @nki.jit kernel")
    return core
