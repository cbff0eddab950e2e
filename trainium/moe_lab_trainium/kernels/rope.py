"""RoPE for queries and keys: element i of each head turns with element i + half.

    first'  = first · cos - second · sin
    second' = second · cos + first · sin

q: [tokens, query heads, head size], k: [tokens, key heads, head size].
cos, sin: [tokens, head size / 2], made beforehand for each token's position.
"""

import nki
import nki.isa as nisa
import nki.language as nl

from moe_lab_trainium.kernels.tiling import my_tile_starts


@nki.jit
def rope(
    q: nl.NkiTensor, k: nl.NkiTensor, cos: nl.NkiTensor, sin: nl.NkiTensor, tile_rows: int = 128
) -> tuple[nl.NkiTensor, nl.NkiTensor]:
    """All of a token's heads share its angles, so each instruction turns them all."""
    q_out = nl.ndarray(q.shape, dtype=q.dtype, buffer=nl.shared_hbm)
    k_out = nl.ndarray(k.shape, dtype=k.dtype, buffer=nl.shared_hbm)
    for start in my_tile_starts(q.shape[0], tile_rows):
        end = min(start + tile_rows, q.shape[0])
        cos_sb, sin_sb = load_angles(cos[start:end, :], sin[start:end, :])
        rotate_heads(q_out[start:end, :, :], q[start:end, :, :], cos_sb, sin_sb)
        rotate_heads(k_out[start:end, :, :], k[start:end, :, :], cos_sb, sin_sb)
    return q_out, k_out


@nki.jit
def rope_naive(
    q: nl.NkiTensor, k: nl.NkiTensor, cos: nl.NkiTensor, sin: nl.NkiTensor, tile_rows: int = 128
) -> tuple[nl.NkiTensor, nl.NkiTensor]:
    """One head at a time: the same bytes, in many small transfers."""
    q_out = nl.ndarray(q.shape, dtype=q.dtype, buffer=nl.shared_hbm)
    k_out = nl.ndarray(k.shape, dtype=k.dtype, buffer=nl.shared_hbm)
    for start in my_tile_starts(q.shape[0], tile_rows):
        end = min(start + tile_rows, q.shape[0])
        cos_sb, sin_sb = load_angles(cos[start:end, :], sin[start:end, :])
        for head in range(q.shape[1]):
            rotate_heads(
                q_out[start:end, head : head + 1, :], q[start:end, head : head + 1, :], cos_sb, sin_sb
            )
        for head in range(k.shape[1]):
            rotate_heads(
                k_out[start:end, head : head + 1, :], k[start:end, head : head + 1, :], cos_sb, sin_sb
            )
    return q_out, k_out


def load_angles(cos: nl.NkiTensor, sin: nl.NkiTensor) -> tuple[nl.NkiTensor, nl.NkiTensor]:
    cos_sb = nl.ndarray(cos.shape, dtype=cos.dtype, buffer=nl.sbuf)
    nisa.dma_copy(dst=cos_sb, src=cos)
    sin_sb = nl.ndarray(sin.shape, dtype=sin.dtype, buffer=nl.sbuf)
    nisa.dma_copy(dst=sin_sb, src=sin)
    return cos_sb, sin_sb


def rotate_heads(out: nl.NkiTensor, x: nl.NkiTensor, cos_sb: nl.NkiTensor, sin_sb: nl.NkiTensor) -> None:
    """out, x: [rows, heads, head size] in HBM."""
    rows, heads, size = x.shape
    half = size // 2
    assert cos_sb.shape == (rows, half), "cos and sin must be [tokens, head size / 2]"
    x_sb = nl.ndarray(x.shape, dtype=x.dtype, buffer=nl.sbuf)
    nisa.dma_copy(dst=x_sb, src=x)

    # Views, which copy nothing: the two halves of each head, and the angles repeated for each head.
    first_sb = x_sb[:, :, 0:half]
    second_sb = x_sb[:, :, half:size]
    cos_heads_sb = cos_sb.expand_dim(1).broadcast(1, heads)
    sin_heads_sb = sin_sb.expand_dim(1).broadcast(1, heads)

    # Products are stored in x's dtype: with 16 bits throughout, the Vector engine is twice as fast.
    straight_sb = nl.ndarray((rows, heads, half), dtype=x.dtype, buffer=nl.sbuf)
    crossed_sb = nl.ndarray((rows, heads, half), dtype=x.dtype, buffer=nl.sbuf)
    out_sb = nl.ndarray(x.shape, dtype=x.dtype, buffer=nl.sbuf)
    nisa.tensor_tensor(dst=straight_sb, data1=first_sb, data2=cos_heads_sb, op=nl.multiply)
    nisa.tensor_tensor(dst=crossed_sb, data1=second_sb, data2=sin_heads_sb, op=nl.multiply)
    nisa.tensor_tensor(dst=out_sb[:, :, 0:half], data1=straight_sb, data2=crossed_sb, op=nl.subtract)
    nisa.tensor_tensor(dst=straight_sb, data1=second_sb, data2=cos_heads_sb, op=nl.multiply)
    nisa.tensor_tensor(dst=crossed_sb, data1=first_sb, data2=sin_heads_sb, op=nl.multiply)
    nisa.tensor_tensor(dst=out_sb[:, :, half:size], data1=straight_sb, data2=crossed_sb, op=nl.add)

    nisa.dma_copy(dst=out, src=out_sb)
