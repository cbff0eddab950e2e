"""nki.language: allocation, the launch grid, and shorthands that lower to nki.isa."""

import operator
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from .. import hardware
from ..arrays import NKI_DTYPES, DType
from . import isa
from .core import current
from .isa.control import fori_loop
from .operands import require_member, require_space, require_tiles
from .operators import ACTIVATIONS, BINARY
from .rules import KernelError, unsupported
from .tensor import MemoryRegion, Tensor


def ndarray(
    shape: Sequence[int],
    dtype: Any,
    buffer: MemoryRegion = MemoryRegion.sbuf,
    name: str = "",
    address: tuple[int, int] | None = None,
) -> Tensor:
    if address is not None:
        unsupported("allocation at a fixed address")
    if dtype is None or np.dtype(dtype) not in NKI_DTYPES.values():
        raise KernelError(f"{dtype} is not a Trainium2 dtype; use {', '.join(NKI_DTYPES)}")
    sizes = tuple(operator.index(size) for size in shape)
    return current().allocate(sizes, np.dtype(dtype), require_member(buffer, MemoryRegion), name)


def zeros(
    shape: Sequence[int], dtype: Any, buffer: MemoryRegion = MemoryRegion.sbuf, name: str = ""
) -> Tensor:
    tile = ndarray(shape, dtype, buffer, name)
    isa.memset(tile, 0)
    return tile


def _tile_like(tensor: Tensor, dtype: DType | None) -> Tensor:
    return ndarray(tensor.shape, tensor.dtype if dtype is None else dtype)


def load(src: Tensor, dtype: DType | None = None) -> Tensor:
    require_space(("hbm",), src=src)
    tile = _tile_like(src, dtype)
    isa.dma_copy(tile, src)
    return tile


def store(dst: Tensor, value: Tensor) -> None:
    require_space(("hbm",), dst=dst)
    isa.dma_copy(dst, value)


def program_id(axis: int = 0) -> int:
    if axis != 0:
        raise KernelError(f"the launch grid has only axis 0, not {axis}")
    return current().index


def num_programs(axes: int = 0) -> int:
    return current().count


def ds(start: int, size: int) -> slice:
    return slice(start, start + size)


def _range(start: int, stop: int | None = None, step: int = 1) -> range:
    return range(0, start, step) if stop is None else range(start, stop, step)


def negative(x: Tensor, dtype: DType | None = None) -> Tensor:
    result: Tensor = OPERATORS["multiply"](x, -1.0, dtype)
    return result


def _unary(name: str) -> Callable[..., Tensor]:
    def function(x: Tensor, dtype: DType | None = None) -> Tensor:
        require_tiles(x=x)
        result = _tile_like(x, dtype)
        if name == "reciprocal":
            isa.reciprocal(result, x)
        else:
            isa.activation(result, function, x)
        return result

    return _as_operator(function, name)


def _binary(name: str) -> Callable[..., Tensor]:
    def function(x: Any, y: Any, dtype: DType | None = None) -> Tensor:
        widths = [side.per_partition if isinstance(side, Tensor) else 0 for side in (x, y)]
        reverse = widths[0] < widths[1]
        data, other = (y, x) if reverse else (x, y)
        require_tiles(x=data)
        result = _tile_like(data, dtype)
        if widths[0] == widths[1] or min(widths) > 1:
            isa.tensor_tensor(result, x, y, function)
        else:
            isa.tensor_scalar(result, data, function, other, reverse)
        return result

    return _as_operator(function, name)


def _as_operator(function: Callable[..., Tensor], name: str) -> Callable[..., Tensor]:
    """In NKI, nl.add is both a function and the value that an instruction takes as `op`."""
    function.__dict__["nki_operator"] = function.__name__ = function.__qualname__ = name
    return function


OPERATORS = {name: _unary(name) for name in ACTIVATIONS} | {name: _binary(name) for name in BINARY}

EXPORTS: dict[str, Any] = {
    **NKI_DTYPES,
    **OPERATORS,
    **MemoryRegion.__members__,
    **{f.__name__: f for f in (ndarray, zeros, load, store, program_id, num_programs, ds, negative)},
    "fori_loop": fori_loop,
    **dict.fromkeys(("affine_range", "sequential_range", "static_range"), _range),
    "hbm": MemoryRegion.private_hbm,
    "NkiTensor": Tensor,
    "tile_size": SimpleNamespace(
        pmax=hardware.PARTITIONS,
        gemm_stationary_fmax=hardware.MAX_STATIONARY_COLUMNS,
        gemm_moving_fmax=hardware.MAX_MOVING_COLUMNS,
        psum_bank_fmax=hardware.PSUM_BANK_BYTES // 4,
        psum_bank_fmax_bytes=hardware.PSUM_BANK_BYTES,
        psum_num_banks=hardware.PSUM_BANKS,
        sbuf_fmax=hardware.CAPACITY["sbuf"] // 4,
        sbuf_fmax_bytes=hardware.CAPACITY["sbuf"],
    ),
}
