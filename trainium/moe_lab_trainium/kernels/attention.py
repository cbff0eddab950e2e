"""Causal, grouped-query attention: out = softmax(q · kᵀ · scale) · v, where no token sees a later one.

q: [tokens, heads, head size], k, v: [keys, KV heads, head size]. The queries are the last `tokens` of the
keys, so prefill has as many keys as tokens, and decode one token and a cache.

A device compiles each shape once. To decode without compiling at every step, pad the cache with any finite
values and pass first_position, one int32 that says where the first query stands.
`scale` is 1 / √(head size) unless it is given.
"""

import nki
import nki.isa as nisa
import nki.language as nl

from moe_lab_trainium.kernels.attention_tiles import (
    Queries,
    hide_later_keys,
    load_keys,
    load_position,
    load_queries,
    load_values,
    my_sections,
    score,
    store_answers,
    weigh_values,
)
from moe_lab_trainium.kernels.softmax import divide_tile, softmax_tile
from moe_lab_trainium.kernels.tiling import column

# For each query: minus its largest score so far, its sum of exponentials, and its weighted sum of values.
Running = tuple[nl.NkiTensor, nl.NkiTensor, nl.NkiTensor]


@nki.jit
def attention(
    q: nl.NkiTensor,
    k: nl.NkiTensor,
    v: nl.NkiTensor,
    first_position: nl.NkiTensor = None,
    scale: float = 0.0,
    tile_rows: int = 128,
    tile_columns: int = 512,
) -> nl.NkiTensor:
    """Flash attention. Keys stream past in blocks, so SBUF holds as much at any length, and HBM no scores."""
    scale = checked_scale(q, k, v, scale)
    out = nl.ndarray(q.shape, dtype=q.dtype, buffer=nl.shared_hbm)
    position_sb = load_position(first_position, q, k)

    for section in my_sections(q, k, tile_rows):
        head, start, end = section
        tiles = load_queries(q, k, head, start, end, tile_rows)
        running = []
        # Blocks that lie wholly in the future are never loaded.
        for left in range(0, tiles[-1]["sees"], tile_columns):
            right = min(left + tile_columns, tiles[-1]["sees"])
            keys_sb = load_keys(k[left:right, head, :])
            values = load_values(v[left:right, head, :])
            for index in range(len(tiles)):
                seen = min(right, tiles[index]["sees"]) - left
                if seen > 0:
                    scores_psum = score(tiles[index], keys_sb[:, 0:seen])
                    hide_later_keys(scores_psum, tiles[index], left, position_sb)
                    if left == 0:
                        running.append(start_softmax(scores_psum, values, scale))
                    else:
                        running[index] = continue_softmax(running[index], scores_psum, values, scale)
        for index in range(len(tiles)):
            answers_sb = nl.ndarray(running[index][2].shape, dtype=q.dtype, buffer=nl.sbuf)
            divide_tile(answers_sb, running[index][2], running[index][1])
            store_answers(out, tiles[index], answers_sb)
    return out


def start_softmax(scores_psum: nl.NkiTensor, values: list[nl.NkiTensor], scale: float) -> Running:
    minus_max_sb = column(scores_psum)
    nisa.tensor_scalar(dst=minus_max_sb, data=largest(scores_psum), op0=nl.multiply, operand0=-scale)
    sum_sb, mixed_psum = exponentiate_and_mix(scores_psum, minus_max_sb, values, scale)
    mixed_sb = nl.ndarray(mixed_psum.shape, dtype=nl.float32, buffer=nl.sbuf)
    nisa.activation(dst=mixed_sb, op=nl.copy, data=mixed_psum)
    return minus_max_sb, sum_sb, mixed_sb


def continue_softmax(
    running: Running, scores_psum: nl.NkiTensor, values: list[nl.NkiTensor], scale: float
) -> Running:
    """The online softmax: when the maximum rises, all that was summed before shrinks to match."""
    old_minus_max_sb, sum_sb, mixed_sb = running
    minus_max_sb = column(scores_psum)
    nisa.tensor_scalar(
        dst=minus_max_sb,
        data=largest(scores_psum),
        op0=nl.multiply,
        operand0=-scale,
        op1=nl.minimum,
        operand1=old_minus_max_sb,
    )
    shrink_sb = column(scores_psum)
    nisa.activation(dst=shrink_sb, op=nl.exp, data=old_minus_max_sb, scale=-1.0, bias=minus_max_sb)

    block_sum_sb, mixed_psum = exponentiate_and_mix(scores_psum, minus_max_sb, values, scale)
    nisa.activation(dst=sum_sb, op=nl.copy, data=sum_sb, scale=shrink_sb, bias=block_sum_sb)
    nisa.scalar_tensor_tensor(
        dst=mixed_sb, data=mixed_sb, op0=nl.multiply, operand0=shrink_sb, op1=nl.add, operand1=mixed_psum
    )
    return minus_max_sb, sum_sb, mixed_sb


def largest(scores_psum: nl.NkiTensor) -> nl.NkiTensor:
    largest_sb = column(scores_psum)
    nisa.tensor_reduce(dst=largest_sb, op=nl.maximum, data=scores_psum, axis=1)
    return largest_sb


def exponentiate_and_mix(
    scores_psum: nl.NkiTensor, minus_max_sb: nl.NkiTensor, values: list[nl.NkiTensor], scale: float
) -> tuple[nl.NkiTensor, nl.NkiTensor]:
    """One block's sum of exponentials, and its values weighted by them."""
    exp_sb = nl.ndarray(scores_psum.shape, dtype=values[0].dtype, buffer=nl.sbuf)
    sum_sb = column(scores_psum)
    nisa.activation(
        dst=exp_sb,
        op=nl.exp,
        data=scores_psum,
        scale=scale,
        bias=minus_max_sb,
        reduce_op=nl.add,
        reduce_res=sum_sb,
        reduce_cmd=nisa.reduce_cmd.reset_reduce,
    )
    return sum_sb, weigh_values(exp_sb, values)


@nki.jit
def attention_naive(
    q: nl.NkiTensor,
    k: nl.NkiTensor,
    v: nl.NkiTensor,
    first_position: nl.NkiTensor = None,
    scale: float = 0.0,
    tile_rows: int = 128,
    tile_columns: int = 512,
) -> nl.NkiTensor:
    """As three kernels would: every score into HBM, a softmax of each row, then the values."""
    scale = checked_scale(q, k, v, scale)
    out = nl.ndarray(q.shape, dtype=q.dtype, buffer=nl.shared_hbm)
    position_sb = load_position(first_position, q, k)
    sections = my_sections(q, k, tile_rows)

    tiles = []
    scores = []
    for section in sections:
        head, start, end = section
        tiles.append(load_queries(q, k, head, start, end, tile_rows))
        scores.append(write_scores(tiles[-1], k[:, head, :], position_sb, scale, tile_columns))

    for section_scores in scores:
        for tile_scores in section_scores:
            scores_sb = nl.ndarray(tile_scores.shape, dtype=q.dtype, buffer=nl.sbuf)
            nisa.dma_copy(dst=scores_sb, src=tile_scores)
            shares_sb = nl.ndarray(tile_scores.shape, dtype=q.dtype, buffer=nl.sbuf)
            softmax_tile(shares_sb, scores_sb)
            nisa.dma_copy(dst=tile_scores, src=shares_sb)

    for at in range(len(sections)):
        values = load_values(v[:, sections[at][0], :])
        for index in range(len(tiles[at])):
            shares_sb = nl.ndarray(scores[at][index].shape, dtype=q.dtype, buffer=nl.sbuf)
            nisa.dma_copy(dst=shares_sb, src=scores[at][index])
            mixed_psum = weigh_values(shares_sb, values)
            answers_sb = nl.ndarray(mixed_psum.shape, dtype=q.dtype, buffer=nl.sbuf)
            nisa.tensor_copy(dst=answers_sb, src=mixed_psum)
            store_answers(out, tiles[at][index], answers_sb)
    return out


def write_scores(
    tiles: list[Queries], k: nl.NkiTensor, position_sb: nl.NkiTensor, scale: float, tile_columns: int
) -> list[nl.NkiTensor]:
    """k: [keys, head size]. Returns each tile's [rows, keys] in HBM, hidden keys included."""
    keys = k.shape[0]
    blocks = []
    for left in range(0, keys, tile_columns):
        blocks.append(load_keys(k[left : min(left + tile_columns, keys), :]))
    written = []
    for tile in tiles:
        scores_sb = nl.ndarray((tile["transposed_sb"].shape[1], keys), dtype=k.dtype, buffer=nl.sbuf)
        for left in range(0, keys, tile_columns):
            scores_psum = score(tile, blocks[left // tile_columns])
            hide_later_keys(scores_psum, tile, left, position_sb)
            right = left + scores_psum.shape[1]
            nisa.activation(dst=scores_sb[:, left:right], op=nl.copy, data=scores_psum, scale=scale)
        scores = nl.ndarray(scores_sb.shape, dtype=k.dtype, buffer=nl.private_hbm)
        nisa.dma_copy(dst=scores, src=scores_sb)
        written.append(scores)
    return written


def checked_scale(q: nl.NkiTensor, k: nl.NkiTensor, v: nl.NkiTensor, scale: float) -> float:
    tokens, heads, size = q.shape
    assert k.shape == v.shape and k.shape[2] == size, "k and v must both be [keys, KV heads, head size]"
    assert k.shape[0] >= tokens, "the keys must include the queries' own"
    assert heads % k.shape[1] == 0, "each KV head must serve the same number of query heads"
    assert size <= 128 and heads // k.shape[1] <= 128, "a head, and a group of heads, must fit 128 partitions"
    assert scale >= 0, "scale must not be negative"
    return scale if scale > 0 else float(size**-0.5)
