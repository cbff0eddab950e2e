"""The residual connection and the norm after it: out = RMSNorm(x + residual).

x, residual: [tokens, hidden], weight: [hidden]. A decoder layer needs the sum again for its next residual
connection; with keep_residual, the kernels return (out, sum).
"""

import nki
import nki.isa as nisa
import nki.language as nl

from moe_lab_trainium.kernels.add import add_tile
from moe_lab_trainium.kernels.rmsnorm import normalize_tile
from moe_lab_trainium.kernels.tiling import load_in_every_partition, my_tile_starts


@nki.jit
def add_rmsnorm(
    x: nl.NkiTensor,
    residual: nl.NkiTensor,
    weight: nl.NkiTensor,
    eps: float = 1e-6,
    keep_residual: bool = False,
    tile_rows: int = 128,
) -> nl.NkiTensor:
    """The sum stays in SBUF: three tensors cross to or from HBM, or four with keep_residual."""
    tokens = x.shape[0]
    out = nl.ndarray(x.shape, dtype=x.dtype, buffer=nl.shared_hbm)
    if keep_residual:
        total = nl.ndarray(x.shape, dtype=x.dtype, buffer=nl.shared_hbm)
    weight_sb = load_in_every_partition(weight, min(tile_rows, tokens))

    for start in my_tile_starts(tokens, tile_rows):
        rows = min(tile_rows, tokens - start)
        sum_sb = add_tile(x, residual, start, rows)
        if keep_residual:
            nisa.dma_copy(dst=total[start : start + rows, :], src=sum_sb)
        out_sb = normalize_tile(sum_sb, weight_sb, eps)
        nisa.dma_copy(dst=out[start : start + rows, :], src=out_sb)
    return (out, total) if keep_residual else out


@nki.jit
def add_rmsnorm_naive(
    x: nl.NkiTensor,
    residual: nl.NkiTensor,
    weight: nl.NkiTensor,
    eps: float = 1e-6,
    keep_residual: bool = False,
    tile_rows: int = 128,
) -> nl.NkiTensor:
    """Add, then norm, as two kernels would: the sum goes out to HBM and comes back. Five tensors cross."""
    tokens, hidden = x.shape
    total = nl.ndarray(x.shape, dtype=x.dtype, buffer=nl.shared_hbm)
    for start in my_tile_starts(tokens, tile_rows):
        rows = min(tile_rows, tokens - start)
        sum_sb = add_tile(x, residual, start, rows)
        nisa.dma_copy(dst=total[start : start + rows, :], src=sum_sb)

    # Each core reads back only the rows that it wrote, so the two need no barrier.
    out = nl.ndarray(x.shape, dtype=x.dtype, buffer=nl.shared_hbm)
    weight_sb = load_in_every_partition(weight, min(tile_rows, tokens))
    for start in my_tile_starts(tokens, tile_rows):
        rows = min(tile_rows, tokens - start)
        reloaded_sb = nl.ndarray((rows, hidden), dtype=x.dtype, buffer=nl.sbuf)
        nisa.dma_copy(dst=reloaded_sb, src=total[start : start + rows, :])
        out_sb = normalize_tile(reloaded_sb, weight_sb, eps)
        nisa.dma_copy(dst=out[start : start + rows, :], src=out_sb)
    return (out, total) if keep_residual else out
