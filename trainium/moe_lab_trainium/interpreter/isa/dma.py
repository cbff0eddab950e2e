"""DMA: the only way between HBM and SBUF."""

from .. import enums
from ..core import current
from ..operands import require_member, require_space, write
from ..rules import KernelError, unsupported
from ..tensor import Tensor

_TRANSPOSE_AXES = {2: (1, 0), 3: (2, 1, 0), 4: (3, 1, 2, 0)}


def _check_modes(priority: int | None, oob_mode: enums.oob_mode, dge_mode: enums.dge_mode) -> None:
    require_member(oob_mode, enums.oob_mode)
    require_member(dge_mode, enums.dge_mode)
    if priority is not None:
        raise KernelError("DMA priorities need a Trainium3")


def dma_copy(
    dst: Tensor,
    src: Tensor,
    priority: int | None = None,
    oob_mode: enums.oob_mode = enums.oob_mode.error,
    dge_mode: enums.dge_mode = enums.dge_mode.unknown,
    engine: enums.engine = enums.engine.unknown,
    name: str | None = None,
) -> None:
    require_space(("hbm", "sbuf"), dst=dst, src=src)
    _check_modes(priority, oob_mode, dge_mode)
    if dst.size != src.size:
        raise KernelError(f"dma_copy needs as many elements in {dst} as in {src}")
    if dge_mode is enums.dge_mode.hwdge and dst.dtype != src.dtype:
        raise KernelError(f"hwdge cannot convert {src.dtype} to {dst.dtype}")
    if require_member(engine, enums.engine).name != "unknown" and (
        dge_mode is not enums.dge_mode.hwdge or engine.name not in ("sync", "scalar")
    ):
        raise KernelError("dma_copy's engine is sync or scalar, and needs dge_mode=nisa.dge_mode.hwdge")
    core = current()
    core.record("dma_copy", "dma", [src], [dst])
    contested = dst.storage.written_by(1 - core.index, dst)
    theirs = dst.array()[contested].tobytes() if contested.any() else None
    write(dst, src.array())
    # Work that a kernel does not split is done by both cores, which is harmless while they agree.
    if theirs is not None and theirs != dst.array()[contested].tobytes():
        raise KernelError(f"the two cores write different values to {dst}, and nothing orders the two")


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
