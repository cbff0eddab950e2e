"""Loading one expert's weights, piece by piece, when only the device knows which expert it is.

packing.py lays them out, so that a piece is one DMA with a long run in every partition:

    gate_up: [experts, width tiles, 128 of hidden, gate or up, hidden tiles, 128 of width]
    down:    [experts, hidden pieces, 128 of width, width tiles, 512 of hidden]

They may be INT8 or FP8, with a scale for each output channel or for each block of 128 × 128. A channel's
scale is the same all along a sum, so it is applied to the result. A block's has to go on before the sum.
"""

from typing import Any

import nki.isa as nisa
import nki.language as nl

from moe_lab_trainium.kernels.tiling import PARTITIONS

# The kernel's arguments gate_up, down, gate_up_scales, down_scales and scaling, by name.
Weights = dict[str, Any]
# Where there are no block scales, the columns that one instruction widens.
WIDENED_TOGETHER = 512


def load_scales(weights: Weights, expert_sb: nl.NkiTensor, rows: int) -> tuple[nl.NkiTensor, nl.NkiTensor]:
    """The scales of gate and up, and those of down, or None for each."""
    if weights["scaling"] == "none":
        return None, None
    scales = weights["gate_up_scales"]
    if weights["scaling"] == "block":
        gate_up_sb = load_row(scales, expert_sb, PARTITIONS)
        return gate_up_sb, load_row(weights["down_scales"], expert_sb, PARTITIONS)
    gate_up_sb = nl.ndarray((scales.shape[1], scales.shape[2]), dtype=nl.float32, buffer=nl.sbuf)
    nisa.dma_copy(dst=gate_up_sb, src=scales.select(0, expert_sb))
    return gate_up_sb, load_row(weights["down_scales"], expert_sb, min(rows, PARTITIONS))


def load_row(scales: nl.NkiTensor, expert_sb: nl.NkiTensor, partitions: int) -> nl.NkiTensor:
    """scales: [experts, count] in HBM. Returns the expert's, in every partition."""
    scales_sb = nl.ndarray((partitions, scales.shape[1]), dtype=nl.float32, buffer=nl.sbuf)
    pattern = [[0, partitions], [1, scales.shape[1]]]
    nisa.dma_copy(
        dst=scales_sb, src=scales.ap(pattern=pattern, offset=0, scalar_offset=expert_sb, indirect_dim=0)
    )
    return scales_sb


def load_piece(
    packed: nl.NkiTensor, expert_sb: nl.NkiTensor, piece: int, block_scales_sb: nl.NkiTensor, dtype: Any
) -> nl.NkiTensor:
    """packed[expert, piece], as [partitions, tiles, columns], fit to multiply activations of `dtype`."""
    experts, pieces, partitions = packed.shape[0:3]
    length = packed.size // (experts * pieces * partitions)
    shape = (partitions, length // packed.shape[-1], packed.shape[-1])
    weight_sb = nl.ndarray((partitions, length), dtype=packed.dtype, buffer=nl.sbuf)
    source = packed.ap(
        pattern=[[length, partitions], [1, length]],
        offset=piece * partitions * length,
        scalar_offset=expert_sb,
        indirect_dim=0,
    )
    nisa.dma_copy(dst=weight_sb, src=source)

    # The Tensor engine multiplies FP8 by 16-bit floats as they are, but takes no integers.
    pairs = packed.dtype == dtype or (packed.dtype == nl.float8_e4m3 and dtype != nl.float32)
    if pairs and block_scales_sb == None:
        return weight_sb.reshape(shape)
    wide_sb = nl.ndarray((partitions, length), dtype=dtype, buffer=nl.sbuf)
    step = WIDENED_TOGETHER if block_scales_sb == None else min(PARTITIONS, shape[2])
    for left in range(0, length, step):
        block = (piece * length + left) // step
        right = min(left + step, length)
        # Either engine alone would take longer over this than reading 16-bit weights does.
        nisa.tensor_scalar(
            dst=wide_sb[:, left:right],
            data=weight_sb[:, left:right],
            op0=nl.multiply,
            operand0=1.0 if block_scales_sb == None else block_scales_sb[0:partitions, block : block + 1],
            engine=nisa.engine.vector if block % 5 < 2 else nisa.engine.scalar,
        )
    return wide_sb.reshape(shape)
