"""SiLU: out = x / (1 + e^-x), element by element. x: [tokens, width]."""

import nki
import nki.isa as nisa
import nki.language as nl

from moe_lab_trainium.kernels.tiling import my_tile_starts


@nki.jit
def silu(x: nl.NkiTensor, tile_rows: int = 128, tile_columns: int = 2048) -> nl.NkiTensor:
    """The Scalar engine has SiLU built in: one instruction a tile."""
    tokens, width = x.shape
    out = nl.ndarray(x.shape, dtype=x.dtype, buffer=nl.shared_hbm)

    for start in my_tile_starts(tokens, tile_rows):
        rows = min(tile_rows, tokens - start)
        for left in range(0, width, tile_columns):
            columns = min(tile_columns, width - left)
            x_sb = nl.ndarray((rows, columns), dtype=x.dtype, buffer=nl.sbuf)
            nisa.dma_copy(dst=x_sb, src=x[start : start + rows, left : left + columns])
            out_sb = nl.ndarray((rows, columns), dtype=x.dtype, buffer=nl.sbuf)
            nisa.activation(dst=out_sb, op=nl.silu, data=x_sb)
            nisa.dma_copy(dst=out[start : start + rows, left : left + columns], src=out_sb)
    return out


@nki.jit
def silu_naive(x: nl.NkiTensor, tile_rows: int = 128, tile_columns: int = 2048) -> nl.NkiTensor:
    """The paper's five steps: negate, exp, add 1, reciprocal, multiply."""
    tokens, width = x.shape
    out = nl.ndarray(x.shape, dtype=x.dtype, buffer=nl.shared_hbm)

    for start in my_tile_starts(tokens, tile_rows):
        rows = min(tile_rows, tokens - start)
        for left in range(0, width, tile_columns):
            columns = min(tile_columns, width - left)
            x_sb = nl.ndarray((rows, columns), dtype=x.dtype, buffer=nl.sbuf)
            nisa.dma_copy(dst=x_sb, src=x[start : start + rows, left : left + columns])

            negated_sb = nl.ndarray((rows, columns), dtype=nl.float32, buffer=nl.sbuf)
            nisa.tensor_scalar(dst=negated_sb, data=x_sb, op0=nl.multiply, operand0=-1.0)
            exp_sb = nl.ndarray((rows, columns), dtype=nl.float32, buffer=nl.sbuf)
            nisa.activation(dst=exp_sb, op=nl.exp, data=negated_sb)
            one_plus_sb = nl.ndarray((rows, columns), dtype=nl.float32, buffer=nl.sbuf)
            nisa.tensor_scalar(dst=one_plus_sb, data=exp_sb, op0=nl.add, operand0=1.0)
            # The dearest step: eight cycles an element on the Vector engine.
            sigmoid_sb = nl.ndarray((rows, columns), dtype=nl.float32, buffer=nl.sbuf)
            nisa.reciprocal(dst=sigmoid_sb, data=one_plus_sb)
            out_sb = nl.ndarray((rows, columns), dtype=x.dtype, buffer=nl.sbuf)
            nisa.tensor_tensor(dst=out_sb, data1=x_sb, data2=sigmoid_sb, op=nl.multiply)

            nisa.dma_copy(dst=out[start : start + rows, left : left + columns], src=out_sb)
    return out
