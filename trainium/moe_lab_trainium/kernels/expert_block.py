"""One expert on one block of tokens: share · down(silu(gate(x)) · up(x)).

A block is a list of tiles of up to 128 tokens. Gate and up come out with the width along the partitions,
which is how down needs them, so nothing is transposed between the two.
"""

import nki.isa as nisa
import nki.language as nl

from moe_lab_trainium.kernels.expert_weights import Weights, load_piece, load_scales
from moe_lab_trainium.kernels.tiling import PARTITIONS, transpose_into


def transpose_block(x_tiles: list[nl.NkiTensor]) -> list[nl.NkiTensor]:
    """Returns [128 of hidden, all of the block's tokens] for each tile of hidden."""
    hidden = x_tiles[0].shape[1]
    rows = (len(x_tiles) - 1) * PARTITIONS + x_tiles[-1].shape[0]
    steps = []
    for left in range(0, hidden, PARTITIONS):
        right = min(left + PARTITIONS, hidden)
        x_transposed_sb = nl.ndarray((right - left, rows), dtype=x_tiles[0].dtype, buffer=nl.sbuf)
        for index in range(len(x_tiles)):
            tokens = nl.ds(index * PARTITIONS, x_tiles[index].shape[0])
            transpose_into(x_transposed_sb[:, tokens], x_tiles[index][:, left:right])
        steps.append(x_transposed_sb)
    return steps


def run_expert(
    steps: list[nl.NkiTensor],
    shares: list[nl.NkiTensor],
    weights: Weights,
    expert_sb: nl.NkiTensor,
    fused: bool,
) -> list[nl.NkiTensor]:
    """steps: from transpose_block. shares: [tokens, 1] for each tile. Returns each tile's answers."""
    gate_up_scales_sb, down_scales_sb = load_scales(weights, expert_sb, steps[0].shape[1])
    width_tiles, width = weights["gate_up"].shape[1], weights["gate_up"].shape[-1]
    shape = (width, width_tiles, steps[0].shape[1])
    inner_sb = nl.ndarray(shape, dtype=steps[0].dtype, buffer=nl.sbuf)
    if not fused:
        gate_sb = nl.ndarray(shape, dtype=steps[0].dtype, buffer=nl.sbuf)
        up_sb = nl.ndarray(shape, dtype=steps[0].dtype, buffer=nl.sbuf)

    for tile in range(width_tiles):
        block_scales_sb = gate_up_scales_sb if weights["scaling"] == "block" else None
        weight_sb = load_piece(weights["gate_up"], expert_sb, tile, block_scales_sb, steps[0].dtype)
        gate_psum = project(steps, weight_sb, 0)
        up_psum = project(steps, weight_sb, len(steps))
        gate_scale, up_scale = 1.0, 1.0
        if weights["scaling"] == "channel":
            gate_scale = gate_up_scales_sb[:, 2 * tile : 2 * tile + 1]
            up_scale = gate_up_scales_sb[:, 2 * tile + 1 : 2 * tile + 2]
        if fused:
            silu_sb = nl.ndarray(gate_psum.shape, dtype=nl.float32, buffer=nl.sbuf)
            nisa.activation(dst=silu_sb, op=nl.silu, data=gate_psum, scale=gate_scale)
            nisa.scalar_tensor_tensor(
                dst=inner_sb[:, tile, :],
                data=up_psum,
                op0=nl.multiply,
                operand0=up_scale,
                op1=nl.multiply,
                operand1=silu_sb,
            )
        else:
            nisa.activation(dst=gate_sb[:, tile, :], op=nl.copy, data=gate_psum, scale=gate_scale)
            nisa.activation(dst=up_sb[:, tile, :], op=nl.copy, data=up_psum, scale=up_scale)

    if not fused:
        nisa.activation(dst=gate_sb, op=nl.silu, data=through_hbm(gate_sb))
        nisa.tensor_tensor(dst=inner_sb, data1=through_hbm(gate_sb), data2=through_hbm(up_sb), op=nl.multiply)
        inner_sb = through_hbm(inner_sb)
    hidden = (len(steps) - 1) * PARTITIONS + steps[-1].shape[0]
    return project_down(inner_sb, shares, weights, expert_sb, down_scales_sb, hidden)


def project(steps: list[nl.NkiTensor], weight_sb: nl.NkiTensor, first: int) -> nl.NkiTensor:
    """One tile of gate or up: [128 of width, tokens]. The weights stand still, so few tokens cost little."""
    product_psum = nl.ndarray((weight_sb.shape[2], steps[0].shape[1]), dtype=nl.float32, buffer=nl.psum)
    for step in range(len(steps)):
        nisa.nc_matmul(
            dst=product_psum,
            stationary=weight_sb[0 : steps[step].shape[0], first + step, :],
            moving=steps[step],
            accumulate=step > 0,
        )
    return product_psum


def project_down(
    inner_sb: nl.NkiTensor,
    shares: list[nl.NkiTensor],
    weights: Weights,
    expert_sb: nl.NkiTensor,
    scales_sb: nl.NkiTensor,
    hidden: int,
) -> list[nl.NkiTensor]:
    answers = []
    for share_sb in shares:
        answer_sb = nl.ndarray((share_sb.shape[0], hidden), dtype=inner_sb.dtype, buffer=nl.sbuf)
        answers.append(answer_sb)

    columns = weights["down"].shape[-1]
    for left in range(0, hidden, columns):
        right = min(left + columns, hidden)
        block_scales_sb = scales_sb if weights["scaling"] == "block" else None
        weight_sb = load_piece(weights["down"], expert_sb, left // columns, block_scales_sb, inner_sb.dtype)
        for index in range(len(shares)):
            rows = shares[index].shape[0]
            down_psum = nl.ndarray((rows, right - left), dtype=nl.float32, buffer=nl.psum)
            for tile in range(inner_sb.shape[1]):
                nisa.nc_matmul(
                    dst=down_psum,
                    stationary=inner_sb[:, tile, nl.ds(index * PARTITIONS, rows)],
                    moving=weight_sb[:, tile, 0 : right - left],
                    accumulate=tile > 0,
                )
            # The router's share goes on as the answer leaves PSUM.
            if weights["scaling"] == "channel":
                nisa.scalar_tensor_tensor(
                    dst=answers[index][:, left:right],
                    data=down_psum,
                    op0=nl.multiply,
                    operand0=shares[index],
                    op1=nl.multiply,
                    operand1=scales_sb[0:rows, left:right],
                )
            else:
                nisa.activation(
                    dst=answers[index][:, left:right], op=nl.copy, data=down_psum, scale=shares[index]
                )
    return answers


def through_hbm(tile_sb: nl.NkiTensor) -> nl.NkiTensor:
    """What happens between two kernels that are not fused."""
    between = nl.ndarray(tile_sb.shape, dtype=tile_sb.dtype, buffer=nl.private_hbm)
    nisa.dma_copy(dst=between, src=tile_sb)
    reloaded_sb = nl.ndarray(tile_sb.shape, dtype=tile_sb.dtype, buffer=nl.sbuf)
    nisa.dma_copy(dst=reloaded_sb, src=between)
    return reloaded_sb
