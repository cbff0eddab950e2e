"""An expert's gate, silu(gate) · up, as a start for your own kernel.

moe-lab run --file my_kernel.py --tokens 512
"""

import nki
import nki.isa as nisa
import nki.language as nl
import numpy as np
from numpy.typing import DTypeLike, NDArray

Matrix = NDArray[np.float64]


@nki.jit
def swiglu(gate: nl.NkiTensor, up: nl.NkiTensor, tile_rows: int) -> nl.NkiTensor:
    tokens, width = gate.shape
    out = nl.ndarray(gate.shape, dtype=gate.dtype, buffer=nl.shared_hbm)

    # The body runs once on each core, and the cores take turns at the tiles.
    for start in range(nl.program_id(0) * tile_rows, tokens, nl.num_programs() * tile_rows):
        rows = min(tile_rows, tokens - start)
        gate_sb = nl.ndarray((rows, width), dtype=gate.dtype, buffer=nl.sbuf)
        nisa.dma_copy(dst=gate_sb, src=gate[start : start + rows, :])
        up_sb = nl.ndarray((rows, width), dtype=up.dtype, buffer=nl.sbuf)
        nisa.dma_copy(dst=up_sb, src=up[start : start + rows, :])

        nisa.activation(dst=gate_sb, op=nl.silu, data=gate_sb)
        nisa.tensor_tensor(dst=gate_sb, data1=gate_sb, data2=up_sb, op=nl.multiply)
        nisa.dma_copy(dst=out[start : start + rows, :], src=gate_sb)
    return out


def inputs(tokens: int, dtype: DTypeLike) -> dict[str, object]:
    """The kernel's arguments, by name. Arrays go to HBM; the rest are compile-time constants."""
    gate, up = np.random.default_rng(0).uniform(-2, 2, (2, tokens, 768)).astype(dtype)
    return {"gate": gate, "up": up, "tile_rows": 128}


def reference(gate: Matrix, up: Matrix, tile_rows: int) -> Matrix:
    """Optional: what the kernel should return."""
    return np.asarray(gate / (1 + np.exp(-gate)) * up)
