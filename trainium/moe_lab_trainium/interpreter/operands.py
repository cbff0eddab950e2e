"""Checks and conversions that the instructions share."""

import enum
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array, is_integer
from ..hardware import Engine, Space
from .enums import engine as EngineChoice
from .rules import KernelError, unsupported
from .tensor import Indirect, Tensor

ON_CHIP: tuple[Space, ...] = ("sbuf", "psum")
Member = TypeVar("Member", bound=enum.Enum)


def require_space(spaces: tuple[Space, ...], **operands: Any) -> None:
    for role, operand in operands.items():
        if not isinstance(operand, Tensor):
            if isinstance(operand, Indirect):
                unsupported(f"an indirect view as {role}, except in dma_copy")
            raise KernelError(f"{role} must be a tensor, not {type(operand).__name__}")
        if operand.space not in spaces:
            allowed = " or ".join(space.upper() for space in spaces)
            raise KernelError(f"{role} must be in {allowed}, but {operand} is in {operand.space.upper()}")


def require_tiles(spaces: tuple[Space, ...] = ON_CHIP, /, **operands: Any) -> None:
    """Operands of a compute engine, which reaches partitions in aligned groups of 32, 64 or 128."""
    require_space(spaces, **operands)
    for role, tile in operands.items():
        start, partitions = tile.offset // tile.storage.buffer.row_elements, tile.shape[0]
        alignment = 32 if partitions <= 32 else 64 if partitions <= 64 else 128
        if start % alignment:
            raise KernelError(
                f"{role}, {tile}, starts at partition {start}; "
                f"with {partitions} partitions it must start at a multiple of {alignment}"
            )


def require_extent(tile: Tensor, partitions: int, per_partition: int, role: str) -> None:
    if (tile.shape[0], tile.per_partition) != (partitions, per_partition):
        raise KernelError(
            f"{role} must have {partitions} partitions of {per_partition} elements, but is {tile}; "
            "nothing broadcasts by itself"
        )


def require_alike(spaces: tuple[Space, ...] = ON_CHIP, /, **operands: Any) -> None:
    """Operands of an element-wise instruction, which must all match the first."""
    require_tiles(spaces, **operands)
    first = next(iter(operands.values()))
    for role, tile in operands.items():
        require_extent(tile, first.shape[0], first.per_partition, role)


def require_member(value: Any, kind: type[Member]) -> Member:
    if not isinstance(value, kind):
        raise KernelError(f"expected a member of {kind.__name__}, not {value!r}")
    return value


def choose_engine(requested: Any, allowed: tuple[Engine, ...], *operands: Tensor) -> Engine:
    """The engine asked for or, where the compiler would choose, the first that is allowed."""
    name = require_member(requested, EngineChoice).name
    for candidate in allowed:
        if name in ("unknown", candidate):
            if candidate == "gpsimd" and any(operand.space == "psum" for operand in operands):
                raise KernelError("the GpSimd engine cannot reach PSUM")
            return candidate
    raise KernelError(f"this instruction runs on {' or '.join(allowed)}, not on the {name} engine")


def per_partition_tiles(data: Tensor, *, float32: bool = True, **operands: Any) -> list[Tensor]:
    """Checks operands that are a constant or one value a partition. Returns those that are tiles."""
    tiles = []
    for role, operand in operands.items():
        if not isinstance(operand, Real):
            require_tiles(**{role: operand})
            require_extent(operand, data.shape[0], 1, role)
            if float32 and operand.dtype != np.float32:
                raise KernelError(f"{role} must be float32, but {operand} is {operand.dtype}")
            tiles.append(operand)
    return tiles


def read(operand: Tensor | float) -> Array:
    """An operand as the engines see it: float32, [partitions, elements]."""
    if isinstance(operand, Tensor):
        return operand.array().astype(np.float32, copy=False).reshape(operand.shape[0], -1)
    return np.array(operand, np.float32)


def write(dst: Tensor, values: Array) -> None:
    """Rounds to nearest even, saturating for integers. Values already in dst's dtype are kept exactly."""
    if values.dtype != dst.dtype:
        values = values.astype(np.float32, copy=False)
        if is_integer(dst.dtype):
            limits = np.iinfo(dst.dtype)
            values = np.clip(np.rint(np.nan_to_num(values.astype(np.float64))), limits.min, limits.max)
    dst.put(dst.storage.data, values.reshape(-1, *dst.shape[1:]))
