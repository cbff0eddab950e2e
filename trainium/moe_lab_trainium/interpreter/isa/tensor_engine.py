"""The Tensor engine: a 128 × 128 systolic array that reads SBUF and writes PSUM."""

import numpy as np

from ...arrays import is_integer
from ...hardware import MAX_MOVING_COLUMNS, MAX_STATIONARY_COLUMNS, PARTITIONS, PSUM_BANK_BYTES
from .. import enums
from ..core import current
from ..operands import choose_engine, read, require_extent, require_member, require_tiles, write
from ..rules import KernelError, unsupported
from ..tensor import Tensor

_VECTOR_TRANSPOSE_SIZE = 32


def _require_one_bank(dst: Tensor) -> None:
    box, item = dst.access().box, dst.dtype.itemsize
    if box.column_start * item // PSUM_BANK_BYTES != (box.column_end * item - 1) // PSUM_BANK_BYTES:
        raise KernelError(f"{dst} crosses from one PSUM bank of {PSUM_BANK_BYTES:,} bytes into the next")


def _check_matmul(dst: Tensor, stationary: Tensor, moving: Tensor) -> None:
    require_tiles(("sbuf",), stationary=stationary, moving=moving)
    require_tiles(("psum",), dst=dst)
    if stationary.shape[0] != moving.shape[0]:
        raise KernelError(f"nc_matmul contracts over partitions, which differ in {stationary} and {moving}")
    if stationary.per_partition > MAX_STATIONARY_COLUMNS:
        raise KernelError(f"stationary has at most {MAX_STATIONARY_COLUMNS} columns, but is {stationary}")
    if moving.per_partition > MAX_MOVING_COLUMNS:
        raise KernelError(f"moving has at most {MAX_MOVING_COLUMNS} columns, but is {moving}")
    require_extent(dst, stationary.per_partition, moving.per_partition, "dst")
    if dst.dtype != np.float32:
        raise KernelError(f"nc_matmul accumulates in float32, but {dst} is {dst.dtype}")
    _require_one_bank(dst)
    if is_integer(stationary.dtype) or is_integer(moving.dtype):
        raise KernelError("nc_matmul does not multiply integers")
    if (stationary.dtype == np.float32) != (moving.dtype == np.float32):
        raise KernelError(f"nc_matmul cannot pair {stationary.dtype} with {moving.dtype}")


def nc_matmul(
    dst: Tensor,
    stationary: Tensor,
    moving: Tensor,
    is_stationary_onezero: bool = False,
    is_moving_onezero: bool = False,
    is_transpose: bool = False,
    accumulate: bool | None = None,
    tile_position: tuple[int, ...] = (),
    tile_size: tuple[int, ...] = (),
    perf_mode: enums.matmul_perf_mode = enums.matmul_perf_mode.none,
    name: str | None = None,
) -> None:
    """dst[M, N] = stationary[K, M]ᵀ · moving[K, N]."""
    double_row = require_member(perf_mode, enums.matmul_perf_mode).name != "none"
    if is_transpose or tile_position or tile_size or double_row:
        unsupported("nc_matmul's transpose, tiling and double-row modes")
    _check_matmul(dst, stationary, moving)
    started = bool(dst.storage.from_matmul.members(dst).all())
    if accumulate and not started:
        raise KernelError(f"accumulating onto {dst} is undefined until a matmul has overwritten it")
    adds = started if accumulate is None else accumulate
    reads = [stationary, moving, dst] if adds else [stationary, moving]
    current().record("nc_matmul", "tensor", reads, [dst], "accumulate" if adds else "")
    product = read(stationary).T @ read(moving)
    if adds:
        product += read(dst)
    write(dst, product)


def nc_transpose(
    dst: Tensor, data: Tensor, engine: enums.engine = enums.engine.unknown, name: str | None = None
) -> None:
    require_tiles(dst=dst, data=data)
    chosen = choose_engine(engine, ("tensor", "vector") if dst.space == "psum" else ("vector", "tensor"))
    if chosen == "tensor":
        require_tiles(("sbuf",), data=data)
        require_tiles(("psum",), dst=dst)
        _require_one_bank(dst)
    limit = PARTITIONS if chosen == "tensor" else _VECTOR_TRANSPOSE_SIZE
    if max(data.shape[0], data.per_partition) > limit:
        raise KernelError(f"the {chosen} engine transposes at most {limit} × {limit}, not {data}")
    require_extent(dst, data.per_partition, data.shape[0], "dst")
    if dst.dtype != data.dtype:
        raise KernelError(f"nc_transpose keeps the dtype, {data.dtype}, but {dst} is {dst.dtype}")
    current().record("nc_transpose", chosen, [data], [dst])
    write(dst, data.array().reshape(data.shape[0], -1).T)
