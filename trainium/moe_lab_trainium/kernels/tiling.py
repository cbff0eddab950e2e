"""Cutting rows into tiles, sharing the tiles between the cores, and moving them about."""

import nki.isa as nisa
import nki.language as nl

PARTITIONS = 128


def my_tile_starts(rows: int, tile_rows: int) -> list[int]:
    """The first row of each tile that this core works on. Two cores take turns."""
    starts = []
    for start in range(nl.program_id(0) * tile_rows, rows, nl.num_programs() * tile_rows):
        starts.append(start)
    return starts


def load_in_every_partition(vector: nl.NkiTensor, partitions: int) -> nl.NkiTensor:
    """vector: [width] in HBM. Returns [partitions, width] in SBUF.

    No engine broadcasts across partitions, but a DMA with a stride of 0 does.
    """
    width = vector.shape[0]
    weight_sb = nl.ndarray((partitions, width), dtype=vector.dtype, buffer=nl.sbuf)
    nisa.dma_copy(dst=weight_sb, src=vector.ap(pattern=[[0, partitions], [1, width]], offset=0))
    return weight_sb


def column(tile: nl.NkiTensor) -> nl.NkiTensor:
    """Room for one FP32 number in each of a tile's partitions."""
    return nl.ndarray((tile.shape[0], 1), dtype=nl.float32, buffer=nl.sbuf)


def transpose_tile(x_sb: nl.NkiTensor) -> nl.NkiTensor:
    """The Tensor engine sums over partitions, so the depth has to become the partition axis."""
    x_transposed_sb = nl.ndarray((x_sb.shape[1], x_sb.shape[0]), dtype=x_sb.dtype, buffer=nl.sbuf)
    transpose_into(x_transposed_sb, x_sb)
    return x_transposed_sb


def transpose_into(x_transposed_sb: nl.NkiTensor, x_sb: nl.NkiTensor) -> None:
    x_transposed_psum = nl.ndarray(x_transposed_sb.shape, dtype=x_sb.dtype, buffer=nl.psum)
    nisa.nc_transpose(dst=x_transposed_psum, data=x_sb, engine=nisa.engine.tensor)
    nisa.tensor_copy(dst=x_transposed_sb, src=x_transposed_psum)
