"""Element-wise addition. It does almost nothing but move data, so the cost model is fitted on it."""

import nki
import nki.isa as nisa
import nki.language as nl

from moe_lab_trainium.kernels.tiling import my_tile_starts


@nki.jit
def add(x: nl.NkiTensor, residual: nl.NkiTensor, tile_rows: int = 128) -> nl.NkiTensor:
    """x, residual: [rows, width]."""
    out = nl.ndarray(x.shape, dtype=x.dtype, buffer=nl.shared_hbm)
    for start in my_tile_starts(x.shape[0], tile_rows):
        rows = min(tile_rows, x.shape[0] - start)
        sum_sb = add_tile(x, residual, start, rows)
        nisa.dma_copy(dst=out[start : start + rows, :], src=sum_sb)
    return out


def add_tile(x: nl.NkiTensor, residual: nl.NkiTensor, start: int, rows: int) -> nl.NkiTensor:
    """Loads the same rows of both tensors, and returns their sum in SBUF."""
    assert x.shape == residual.shape, "x and residual must have the same shape"
    x_sb = nl.ndarray((rows, x.shape[1]), dtype=x.dtype, buffer=nl.sbuf)
    nisa.dma_copy(dst=x_sb, src=x[start : start + rows, :])
    residual_sb = nl.ndarray(x_sb.shape, dtype=residual.dtype, buffer=nl.sbuf)
    nisa.dma_copy(dst=residual_sb, src=residual[start : start + rows, :])
    sum_sb = nl.ndarray(x_sb.shape, dtype=x.dtype, buffer=nl.sbuf)
    nisa.tensor_tensor(dst=sum_sb, data1=x_sb, data2=residual_sb, op=nl.add)
    return sum_sb
