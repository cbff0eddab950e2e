"""Registers, loops on the device, and the barrier between the two cores."""

import operator
from collections.abc import Callable, Sequence

import numpy as np

from .. import enums
from ..core import current
from ..operands import require_member, require_space
from ..rules import KernelError
from ..tensor import Register, Tensor


def register_alloc(x: int | None = None) -> Register:
    return Register(None if x is None else operator.index(x))


def register_load(dst: Register, src: Tensor) -> None:
    require_space(("hbm", "sbuf"), src=src)
    if not isinstance(dst, Register) or src.size != 1 or src.dtype not in (np.int32, np.uint32):
        raise KernelError(f"register_load takes a register and one int32 or uint32, not {src}")
    current().record("register_load", "gpsimd", [src], [])
    dst.value = int(src.array().item())


def _bound(bound: int | Register) -> int:
    if not isinstance(bound, Register):
        return operator.index(bound)
    if bound.value is None:
        raise KernelError("the register was never loaded")
    return bound.value


def fori_loop(
    lower: int | Register, upper: int | Register, body_fun: Callable[[Register], object], step: int = 1
) -> None:
    """The device has one copy of the body, with one set of tiles, so passes do not overlap."""
    if not isinstance(step, int) or step < 1:
        raise KernelError("a loop's step must be a positive int, known at compile time")
    core, indices = current(), range(_bound(lower), _bound(upper), step)
    core.loop_lengths.append(len(indices))
    for index in indices:
        core.fence("fori_loop", "iteration")
        if body_fun(Register(index)) is not None:
            raise KernelError("the body of fori_loop cannot return a value")
    core.fence("fori_loop", "end")


def core_barrier(
    data: Tensor, cores: Sequence[int], engine: enums.engine = enums.engine.gpsimd, name: str | None = None
) -> None:
    core = current()
    require_space(("hbm",), data=data)
    require_member(engine, enums.engine)
    if not data.storage.shared or tuple(cores) != (0, 1) or core.count != 2:
        raise KernelError("core_barrier takes a tensor in shared HBM and cores=(0, 1), in a launch of two")
    core.fence("core_barrier")
    core.turns.meet(core.index, data.storage)
