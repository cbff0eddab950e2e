"""The tiles of attention, for both of its forms.

The query heads that share a KV head share a tile too: row r is head r % group of token r // group. One
matmul then serves the whole group, which fills 8 partitions in decode where a head alone would fill one.
"""

from typing import Any

import nki.isa as nisa
import nki.language as nl

from moe_lab_trainium.kernels.tiling import PARTITIONS, load_in_every_partition, transpose_tile

# A tile of queries: see load_queries.
Queries = dict[str, Any]
# Added to a hidden key's score. It is finite, so that the difference of two is still a number.
HIDDEN = -1e30
# Transposes that one bank of PSUM takes, and one instruction then copies out.
TRANSPOSES_TOGETHER = 4


def my_sections(q: nl.NkiTensor, k: nl.NkiTensor, tile_rows: int) -> list[tuple[int, int, int]]:
    """This core's work, as (KV head, first token, end). A section's tiles share each load of keys."""
    sections = []
    turn = 0
    for start in range(0, q.shape[0], tile_rows):
        for head in range(k.shape[1]):
            if turn % nl.num_programs() == nl.program_id(0):
                sections.append((head, start, min(start + tile_rows, q.shape[0])))
            turn += 1
    return sections


def load_queries(
    q: nl.NkiTensor, k: nl.NkiTensor, head: int, start: int, end: int, tile_rows: int
) -> list[Queries]:
    group = q.shape[1] // k.shape[1]
    cached = k.shape[0] - q.shape[0]
    tokens_a_tile = max(1, tile_rows // group)
    tiles = []
    for first in range(start, end, tokens_a_tile):
        last = min(first + tokens_a_tile, end)
        q_sb = nl.ndarray(((last - first) * group, q.shape[2]), dtype=q.dtype, buffer=nl.sbuf)
        nisa.dma_copy(dst=q_sb, src=q[first:last, head * group : (head + 1) * group, :])
        tiles.append(
            {
                "transposed_sb": transpose_tile(q_sb),
                "head": head,
                "group": group,
                "first": first,
                "last": last,
                # How many keys its last token sees, at most.
                "sees": cached + last,
            }
        )
    return tiles


def store_answers(out: nl.NkiTensor, tile: Queries, answers_sb: nl.NkiTensor) -> None:
    left = tile["head"] * tile["group"]
    nisa.dma_copy(dst=out[tile["first"] : tile["last"], left : left + tile["group"], :], src=answers_sb)


def load_values(v: nl.NkiTensor) -> list[nl.NkiTensor]:
    """v: [keys, head size] in HBM. Returns tiles of up to 128 keys, one a partition."""
    keys, size = v.shape
    whole = keys // PARTITIONS
    tiles = []
    if whole > 0:
        block_sb = nl.ndarray((PARTITIONS, whole, size), dtype=v.dtype, buffer=nl.sbuf)
        stacked = v[0 : whole * PARTITIONS, :].reshape_dim(0, (whole, PARTITIONS))
        nisa.dma_copy(dst=block_sb, src=stacked.permute((1, 0, 2)))
        for index in range(whole):
            tiles.append(block_sb[:, index, :])
    if keys % PARTITIONS > 0:
        ragged_sb = nl.ndarray((keys % PARTITIONS, size), dtype=v.dtype, buffer=nl.sbuf)
        nisa.dma_copy(dst=ragged_sb, src=v[whole * PARTITIONS : keys, :])
        tiles.append(ragged_sb)
    return tiles


def load_keys(k: nl.NkiTensor) -> nl.NkiTensor:
    """k: [up to 512 keys, head size] in HBM. Returns [head size, keys] in SBUF."""
    keys_psum = nl.ndarray((k.shape[1], k.shape[0]), dtype=k.dtype, buffer=nl.psum)
    left = 0
    for tile_sb in load_values(k):
        right = left + tile_sb.shape[0]
        nisa.nc_transpose(dst=keys_psum[:, left:right], data=tile_sb, engine=nisa.engine.tensor)
        left = right
    keys_sb = nl.ndarray(keys_psum.shape, dtype=k.dtype, buffer=nl.sbuf)
    nisa.tensor_copy(dst=keys_sb, src=keys_psum)
    return keys_sb


def score(tile: Queries, keys_sb: nl.NkiTensor) -> nl.NkiTensor:
    queries_sb = tile["transposed_sb"]
    scores_psum = nl.ndarray((queries_sb.shape[1], keys_sb.shape[1]), dtype=nl.float32, buffer=nl.psum)
    nisa.nc_matmul(dst=scores_psum, stationary=queries_sb, moving=keys_sb, accumulate=False)
    return scores_psum


def load_position(first_position: nl.NkiTensor, q: nl.NkiTensor, k: nl.NkiTensor) -> nl.NkiTensor:
    """first_position × group in every partition, as hide_later_keys counts; None if none is given."""
    if first_position == None:
        return None
    position_sb = nl.ndarray((PARTITIONS, 1), dtype=nl.float32, buffer=nl.sbuf)
    given_sb = load_in_every_partition(first_position, PARTITIONS)
    group = q.shape[1] // k.shape[1]
    nisa.tensor_scalar(dst=position_sb, data=given_sb, op0=nl.multiply, operand0=float(group))
    return position_sb


def hide_later_keys(scores_psum: nl.NkiTensor, tile: Queries, left: int, position_sb: nl.NkiTensor) -> None:
    """The causal mask, for scores of the keys from `left` on.

    Row r may not see a key past cached + first + r // group. Times group, that needs no division:
    (key - first) · group - r > cached · group.
    """
    rows, keys = scores_psum.shape
    group = tile["group"]
    if position_sb == None:
        cached = tile["sees"] - tile["last"]
        limit = float(cached * group)
        # Every row sees the keys up to the first token's own.
        safe = max(0, cached + tile["first"] + 1 - left)
    else:
        limit = position_sb[0:rows, :]
        safe = 0
    if safe < keys:
        mask_sb = nl.ndarray((rows, keys - safe), dtype=nl.float32, buffer=nl.sbuf)
        offset = (left + safe - tile["first"]) * group
        nisa.iota(dst=mask_sb, pattern=[[group, keys - safe]], offset=offset, channel_multiplier=-1)
        nisa.tensor_scalar(
            dst=mask_sb, data=mask_sb, op0=nl.greater, operand0=limit, op1=nl.multiply, operand1=HIDDEN
        )
        edge_psum = scores_psum[:, safe:keys]
        nisa.tensor_tensor(dst=edge_psum, data1=edge_psum, data2=mask_sb, op=nl.add)


def weigh_values(shares_sb: nl.NkiTensor, values: list[nl.NkiTensor]) -> nl.NkiTensor:
    """shares [rows, keys] · values, in PSUM. The sum is over keys, so they must become the partitions."""
    rows, keys = shares_sb.shape
    whole = keys // PARTITIONS
    mixed_psum = nl.ndarray((rows, values[0].shape[1]), dtype=nl.float32, buffer=nl.psum)
    for first in range(0, whole, TRANSPOSES_TOGETHER):
        count = min(TRANSPOSES_TOGETHER, whole - first)
        turned_psum = nl.ndarray((PARTITIONS, count, PARTITIONS), dtype=shares_sb.dtype, buffer=nl.psum)
        for index in range(count):
            piece_sb = shares_sb[:, nl.ds((first + index) * PARTITIONS, PARTITIONS)]
            nisa.nc_transpose(dst=turned_psum[:, index, 0:rows], data=piece_sb, engine=nisa.engine.tensor)
        turned_sb = nl.ndarray((PARTITIONS, count, rows), dtype=shares_sb.dtype, buffer=nl.sbuf)
        # On the Scalar engine, since the Vector engine is as busy with the maximum.
        nisa.activation(dst=turned_sb, op=nl.copy, data=turned_psum[:, :, 0:rows])
        for index in range(count):
            nisa.nc_matmul(
                dst=mixed_psum,
                stationary=turned_sb[:, index, :],
                moving=values[first + index],
                accumulate=first + index > 0,
            )
    if keys % PARTITIONS > 0:
        ragged_sb = transpose_tile(shares_sb[:, whole * PARTITIONS : keys])
        moving_sb = values[whole][0 : keys % PARTITIONS, :]
        nisa.nc_matmul(dst=mixed_psum, stationary=ragged_sb, moving=moving_sb, accumulate=whole > 0)
    return mixed_psum
