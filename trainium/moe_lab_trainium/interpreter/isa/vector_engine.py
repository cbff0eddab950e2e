"""The Vector engine: element-wise arithmetic, and reductions within a partition."""

import math
from collections.abc import Sequence
from numbers import Integral

import numpy as np

from ...arrays import Array, is_integer
from ...hardware import Engine
from .. import enums
from ..core import current
from ..operands import (
    choose_engine,
    per_partition_tiles,
    read,
    require_alike,
    require_extent,
    require_tiles,
    write,
)
from ..operators import BINARY, REDUCTIONS, look_up
from ..rules import KernelError
from ..tensor import Tensor

_TOP = 8
_MAX_SEARCH = 16_384
# The only tensor_scalar steps that a Trainium2's Scalar engine takes.
_SCALAR_ENGINE_STEPS = (["multiply", "add"], ["multiply"], ["add"])


def _apply(ufunc: np.ufunc, left: Array, right: Array, reverse: bool) -> Array:
    result: Array = ufunc(right, left) if reverse else ufunc(left, right)
    return result.astype(np.float32, copy=False)


def _refuse_two_psum_inputs(first: Tensor, second: Tensor) -> None:
    if first.space == second.space == "psum":
        raise KernelError(f"only one input may be in PSUM, but {first} and {second} both are")


def tensor_copy(
    dst: Tensor, src: Tensor, engine: enums.engine = enums.engine.unknown, name: str | None = None
) -> None:
    require_alike(src=src, dst=dst)
    chosen = choose_engine(engine, ("vector", "scalar", "gpsimd"), dst, src)
    current().record("tensor_copy", chosen, [src], [dst])
    write(dst, src.array())


def memset(
    dst: Tensor, value: float, engine: enums.engine = enums.engine.unknown, name: str | None = None
) -> None:
    require_tiles(dst=dst)
    if is_integer(dst.dtype) and not isinstance(value, Integral):
        raise KernelError(f"{dst} is {dst.dtype}, so memset needs an int, not {value!r}")
    current().record("memset", choose_engine(engine, ("vector", "gpsimd"), dst), [], [dst])
    dst.array()[...] = value


def tensor_tensor(
    dst: Tensor,
    data1: Tensor,
    data2: Tensor,
    op: object,
    engine: enums.engine = enums.engine.unknown,
    name: str | None = None,
) -> None:
    op_name, ufunc = look_up(op, BINARY)
    require_alike(data1=data1, data2=data2, dst=dst)
    _refuse_two_psum_inputs(data1, data2)
    tiles = (dst, data1, data2)
    # 32-bit integers go to GpSimd, whose integer arithmetic is exact where float32 is not.
    integers = all(is_integer(t.dtype) and t.dtype.itemsize == 4 and t.space == "sbuf" for t in tiles)
    chosen = choose_engine(engine, ("gpsimd", "vector") if integers else ("vector", "gpsimd"), *tiles)
    current().record("tensor_tensor", chosen, [data1, data2], [dst], op_name)
    if integers and chosen == "gpsimd":
        write(dst, ufunc(data1.array().ravel(), data2.array().ravel()).astype(dst.dtype))
    else:
        write(dst, ufunc(read(data1), read(data2)))


def tensor_scalar(
    dst: Tensor,
    data: Tensor,
    op0: object,
    operand0: Tensor | float,
    reverse0: bool = False,
    op1: object = None,
    operand1: Tensor | float | None = None,
    reverse1: bool = False,
    engine: enums.engine = enums.engine.unknown,
    name: str | None = None,
) -> None:
    """dst = (data op0 operand0) op1 operand1."""
    require_alike(data=data, dst=dst)
    if (op1 is None) != (operand1 is None):
        raise KernelError("op1 and operand1 go together")
    steps = [(*look_up(op0, BINARY), operand0, reverse0)]
    reads = [data, *per_partition_tiles(data, operand0=operand0)]
    if operand1 is not None:
        steps.append((*look_up(op1, BINARY), operand1, reverse1))
        reads += per_partition_tiles(data, operand1=operand1)
    names = [step[0] for step in steps]
    engines: tuple[Engine, ...] = ("vector", "scalar") if names in _SCALAR_ENGINE_STEPS else ("vector",)
    current().record("tensor_scalar", choose_engine(engine, engines), reads, [dst], ", ".join(names))
    values = read(data)
    for _, ufunc, operand, reverse in steps:
        values = _apply(ufunc, values, read(operand), reverse)
    write(dst, values)


def scalar_tensor_tensor(
    dst: Tensor,
    data: Tensor,
    op0: object,
    operand0: Tensor | float,
    op1: object,
    operand1: Tensor,
    reverse0: bool = False,
    reverse1: bool = False,
    name: str | None = None,
) -> None:
    """dst = (data op0 operand0) op1 operand1, where operand1 is a full tile."""
    (first_name, first), (second_name, second) = look_up(op0, BINARY), look_up(op1, BINARY)
    require_alike(data=data, operand1=operand1, dst=dst)
    _refuse_two_psum_inputs(data, operand1)
    reads = [data, operand1, *per_partition_tiles(data, operand0=operand0)]
    current().record("scalar_tensor_tensor", "vector", reads, [dst], f"{first_name}, {second_name}")
    values = _apply(first, read(data), read(operand0), reverse0)
    write(dst, _apply(second, values, read(operand1), reverse1))


def tensor_tensor_scan(
    dst: Tensor,
    data0: Tensor,
    data1: Tensor,
    initial: Tensor | float,
    op0: object,
    op1: object,
    reverse0: bool = False,
    reverse1: bool = False,
    name: str | None = None,
) -> None:
    """dst[i] = (data0[i] op0 dst[i - 1]) op1 data1[i], along each partition."""
    (first_name, first), (second_name, second) = look_up(op0, BINARY), look_up(op1, BINARY)
    require_alike(data0=data0, data1=data1, dst=dst)
    _refuse_two_psum_inputs(data0, data1)
    reads = [data0, data1, *per_partition_tiles(data0, float32=False, initial=initial)]
    current().record("tensor_tensor_scan", "vector", reads, [dst], f"{first_name}, {second_name}")
    state, states = read(initial).reshape(-1), []
    for left, right in zip(read(data0).T, read(data1).T, strict=True):
        state = _apply(second, _apply(first, left, state, reverse0), right, reverse1)
        states.append(state)
    write(dst, np.stack(states, axis=1))


def tensor_reduce(
    dst: Tensor,
    op: object,
    data: Tensor,
    axis: int | Sequence[int],
    negate: bool = False,
    keepdims: bool = False,
    name: str | None = None,
) -> None:
    op_name, ufunc = look_up(op, REDUCTIONS)
    require_tiles(data=data, dst=dst)
    axes = sorted(axis) if isinstance(axis, Sequence) else [axis]
    if not axes or axes[0] < 1 or axes != list(range(axes[0], data.ndim)):
        raise KernelError(f"tensor_reduce takes the last free axes of {data}, never axis 0; not {axis}")
    kept = math.prod(data.shape[1 : axes[0]])
    require_extent(dst, data.shape[0], kept, "dst")
    current().record("tensor_reduce", "vector", [data], [dst], op_name)
    values = ufunc.reduce(read(data).reshape(data.shape[0], kept, -1), axis=2)
    write(dst, -values if negate else values)


def reciprocal(dst: Tensor, data: Tensor, name: str | None = None) -> None:
    require_alike(data=data, dst=dst)
    current().record("reciprocal", "vector", [data], [dst])
    write(dst, 1 / read(data))


def _check_search(dst: Tensor, data: Tensor) -> None:
    require_tiles(data=data, dst=dst)
    if not _TOP <= data.per_partition <= _MAX_SEARCH:
        raise KernelError(f"the search takes {_TOP} to {_MAX_SEARCH:,} elements a partition, not {data}")
    require_extent(dst, data.shape[0], _TOP, "dst")


def max8(dst: Tensor, src: Tensor, name: str | None = None) -> None:
    _check_search(dst, src)
    current().record("max8", "vector", [src], [dst])
    write(dst, np.sort(read(src), axis=1)[:, : -_TOP - 1 : -1])


def nc_find_index8(dst: Tensor, data: Tensor, vals: Tensor, name: str | None = None) -> None:
    _check_search(dst, data)
    require_alike(dst=dst, vals=vals)
    if dst.dtype not in (np.uint16, np.uint32):
        raise KernelError(f"nc_find_index8 writes uint16 or uint32, but {dst} is {dst.dtype}")
    current().record("nc_find_index8", "vector", [data, vals], [dst])
    unclaimed, wanted = read(data).copy(), read(vals)
    positions = np.full(wanted.shape, np.iinfo(dst.dtype).max, dst.dtype)
    for slot in range(_TOP):
        matches = unclaimed == wanted[:, slot, None]
        found = np.flatnonzero(matches.any(axis=1))
        first = matches[found].argmax(axis=1)
        positions[found, slot] = first
        # A repeated value takes the next position, so tied experts are still distinct.
        unclaimed[found, first] = np.nan
    write(dst, positions)
