"""DMA: the only way between HBM and SBUF."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from .. import enums
from ..core import current
from ..indirect import PickedRows, resolve
from ..operands import require_member, require_space, write
from ..operators import look_up
from ..rules import KernelError, unsupported
from ..tensor import Indirect, Tensor

_TRANSPOSE_AXES = {2: (1, 0), 3: (2, 1, 0), 4: (3, 1, 2, 0)}

_MAX_SUMMED = 16


def _check_modes(priority: int | None, oob_mode: enums.oob_mode, dge_mode: enums.dge_mode) -> None:
    require_member(oob_mode, enums.oob_mode)
    require_member(dge_mode, enums.dge_mode)
    if priority is not None:
        raise KernelError("DMA priorities need a Trainium3")


def dma_copy(
    dst: Tensor | Indirect,
    src: Tensor | Indirect,
    priority: int | None = None,
    oob_mode: enums.oob_mode = enums.oob_mode.error,
    dge_mode: enums.dge_mode = enums.dge_mode.unknown,
    engine: enums.engine = enums.engine.unknown,
    name: str | None = None,
) -> None:
    _check_modes(priority, oob_mode, dge_mode)
    skips = oob_mode is enums.oob_mode.skip
    (dst, dst_indices), (src, src_indices) = resolve(dst, skips), resolve(src, skips)
    require_space(("hbm", "sbuf"), dst=dst, src=src)
    if dst.size != src.size:
        raise KernelError(f"dma_copy needs as many elements in {dst} as in {src}")
    if dge_mode is enums.dge_mode.hwdge and dst.dtype != src.dtype:
        raise KernelError(f"hwdge cannot convert {src.dtype} to {dst.dtype}")
    if require_member(engine, enums.engine).name != "unknown" and (
        dge_mode is not enums.dge_mode.hwdge or engine.name not in ("sync", "scalar")
    ):
        raise KernelError("dma_copy's engine is sync or scalar, and needs dge_mode=nisa.dge_mode.hwdge")
    detail = _check_picked_rows(dst, src, dge_mode)
    current().record("dma_copy", "dma", [src, *src_indices, *dst_indices], [dst], detail)
    values = src.array()
    _deliver(dst, values[dst.in_bounds] if isinstance(dst, PickedRows) else values)


def _check_picked_rows(dst: Tensor, src: Tensor, dge_mode: enums.dge_mode) -> str:
    """Says whether this is a gather, a scatter or neither."""
    if not isinstance(dst, PickedRows) and not isinstance(src, PickedRows):
        return ""
    tile = src if isinstance(dst, PickedRows) else dst
    if tile.space != "sbuf" or dst.shape[0] != src.shape[0]:
        raise KernelError(f"a gather or scatter needs one partition of SBUF for each index, not {tile}")
    if dge_mode.name in ("hwdge", "none"):
        raise KernelError("a gather or scatter needs its descriptors made in software: use dge_mode.swdge")
    if isinstance(src, PickedRows) and not src.in_bounds.all():
        unsupported("a gather that skips rows")
    if isinstance(dst, PickedRows) and dst.repeats_a_row():
        raise KernelError(f"the scatter names a row of {dst.name} twice, and nothing orders the two writes")
    return "scatter" if isinstance(dst, PickedRows) else "gather"


def _deliver(dst: Tensor, values: Array) -> None:
    contested = dst.storage.written_by(1 - current().index, dst)
    theirs = dst.array()[contested].tobytes() if contested.any() else None
    write(dst, values)
    # Work that a kernel does not split is done by both cores, which is harmless while they agree.
    if theirs is not None and theirs != dst.array()[contested].tobytes():
        raise KernelError(f"the two cores write different values to {dst}, and nothing orders the two")


def dma_compute(
    dst: Tensor,
    srcs: Sequence[Tensor],
    reduce_op: object,
    scales: Sequence[float] | None = None,
    unique_indices: bool = True,
    oob_mode: enums.oob_mode = enums.oob_mode.error,
    name: str | None = None,
) -> None:
    """dst = the sum of srcs, in FP32 and in their order."""
    look_up(reduce_op, {"add": np.add})
    require_member(oob_mode, enums.oob_mode)
    if not 1 <= len(srcs) <= _MAX_SUMMED or any(scale != 1 for scale in scales or ()):
        raise KernelError(f"dma_compute adds 1 to {_MAX_SUMMED} tensors, each with a scale of 1")
    for src in srcs:
        require_space(("hbm", "sbuf"), dst=dst, src=src)
        if dst.size != src.size:
            raise KernelError(f"dma_compute needs as many elements in {dst} as in {src}")
    current().record("dma_compute", "dma", srcs, [dst], "add")
    total = np.zeros(dst.size, np.float32)
    for src in srcs:
        total += src.array().astype(np.float32).reshape(-1)
    _deliver(dst, total)


def dma_transpose(
    dst: Tensor,
    src: Tensor,
    axes: tuple[int, ...] | None = None,
    priority: int | None = None,
    dge_mode: enums.dge_mode = enums.dge_mode.unknown,
    oob_mode: enums.oob_mode = enums.oob_mode.error,
    name: str | None = None,
) -> None:
    require_space(("sbuf",), dst=dst)
    require_space(("hbm", "sbuf"), src=src)
    _check_modes(priority, oob_mode, dge_mode)
    if dge_mode is not enums.dge_mode.unknown:
        unsupported("dma_transpose with a dge_mode")
    order = _TRANSPOSE_AXES.get(src.ndim)
    if order is None or (axes is not None and tuple(axes) != order):
        raise KernelError(f"dma_transpose's axes are one of {list(_TRANSPOSE_AXES.values())}, to suit {src}")
    if dst.dtype != src.dtype or src.dtype.itemsize not in (2, 4):
        raise KernelError(f"dma_transpose needs one dtype of 2 or 4 bytes, not {src.dtype} and {dst.dtype}")
    transposed = src.array().transpose(order)
    if dst.shape != transposed.shape:
        raise KernelError(f"dst must have shape {list(transposed.shape)}, but is {dst}")
    current().record("dma_transpose", "dma", [src], [dst])
    write(dst, transposed)
