"""Softmax of each row: out = e^(x - max) / Σ e^(x - max). x: [tokens, width]."""

import nki
import nki.isa as nisa
import nki.language as nl

from moe_lab_trainium.kernels.tiling import my_tile_starts


@nki.jit
def softmax(x: nl.NkiTensor, tile_rows: int = 128) -> nl.NkiTensor:
    """Subtracting, exponentiating and summing are one instruction."""
    tokens, width = x.shape
    out = nl.ndarray(x.shape, dtype=x.dtype, buffer=nl.shared_hbm)

    for start in my_tile_starts(tokens, tile_rows):
        rows = min(tile_rows, tokens - start)
        x_sb = nl.ndarray((rows, width), dtype=x.dtype, buffer=nl.sbuf)
        nisa.dma_copy(dst=x_sb, src=x[start : start + rows, :])
        out_sb = nl.ndarray((rows, width), dtype=x.dtype, buffer=nl.sbuf)
        softmax_tile(out_sb, x_sb)
        nisa.dma_copy(dst=out[start : start + rows, :], src=out_sb)
    return out


def softmax_tile(out_sb: nl.NkiTensor, x_sb: nl.NkiTensor) -> None:
    """Writes the softmax of each partition of x_sb into out_sb."""
    rows = x_sb.shape[0]
    # With the maximum subtracted, no exponential can overflow.
    minus_max_sb = nl.ndarray((rows, 1), dtype=nl.float32, buffer=nl.sbuf)
    nisa.tensor_reduce(dst=minus_max_sb, op=nl.maximum, data=x_sb, axis=1, negate=True)
    exp_sb = nl.ndarray(x_sb.shape, dtype=nl.float32, buffer=nl.sbuf)
    sum_sb = nl.ndarray((rows, 1), dtype=nl.float32, buffer=nl.sbuf)
    nisa.activation(
        dst=exp_sb,
        op=nl.exp,
        data=x_sb,
        bias=minus_max_sb,
        reduce_op=nl.add,
        reduce_res=sum_sb,
        reduce_cmd=nisa.reduce_cmd.reset_reduce,
    )
    divide_tile(out_sb, exp_sb, sum_sb)


def divide_tile(out_sb: nl.NkiTensor, x_sb: nl.NkiTensor, divisor_sb: nl.NkiTensor) -> None:
    """out = x / divisor, with one divisor a partition. The hardware has no division."""
    inverse_sb = nl.ndarray(divisor_sb.shape, dtype=nl.float32, buffer=nl.sbuf)
    nisa.reciprocal(dst=inverse_sb, data=divisor_sb)
    nisa.tensor_scalar(dst=out_sb, data=x_sb, op0=nl.multiply, operand0=inverse_sb)


@nki.jit
def softmax_naive(x: nl.NkiTensor, tile_rows: int = 128) -> nl.NkiTensor:
    """One instruction for each step of the formula."""
    tokens, width = x.shape
    out = nl.ndarray(x.shape, dtype=x.dtype, buffer=nl.shared_hbm)

    for start in my_tile_starts(tokens, tile_rows):
        rows = min(tile_rows, tokens - start)
        x_sb = nl.ndarray((rows, width), dtype=x.dtype, buffer=nl.sbuf)
        nisa.dma_copy(dst=x_sb, src=x[start : start + rows, :])

        max_sb = nl.ndarray((rows, 1), dtype=nl.float32, buffer=nl.sbuf)
        nisa.tensor_reduce(dst=max_sb, op=nl.maximum, data=x_sb, axis=1)
        shifted_sb = nl.ndarray((rows, width), dtype=nl.float32, buffer=nl.sbuf)
        nisa.tensor_scalar(dst=shifted_sb, data=x_sb, op0=nl.subtract, operand0=max_sb)
        exp_sb = nl.ndarray((rows, width), dtype=nl.float32, buffer=nl.sbuf)
        nisa.activation(dst=exp_sb, op=nl.exp, data=shifted_sb)
        sum_sb = nl.ndarray((rows, 1), dtype=nl.float32, buffer=nl.sbuf)
        nisa.tensor_reduce(dst=sum_sb, op=nl.add, data=exp_sb, axis=1)
        out_sb = nl.ndarray((rows, width), dtype=x.dtype, buffer=nl.sbuf)
        divide_tile(out_sb, exp_sb, sum_sb)

        nisa.dma_copy(dst=out[start : start + rows, :], src=out_sb)
    return out
