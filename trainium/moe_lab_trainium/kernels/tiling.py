"""Cutting rows into tiles, and sharing the tiles between the cores."""

import nki.isa as nisa
import nki.language as nl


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
