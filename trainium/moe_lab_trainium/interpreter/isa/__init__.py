"""nki.isa. Every function has its published signature, and writes into `dst`."""

from ..enums import dge_mode, engine, matmul_perf_mode, oob_mode, reduce_cmd
from .control import core_barrier, register_alloc, register_load
from .dma import dma_compute, dma_copy, dma_transpose
from .gpsimd_engine import affine_select, iota
from .scalar_engine import activation, activation_reduce
from .tensor_engine import nc_matmul, nc_transpose
from .vector_engine import (
    max8,
    memset,
    nc_find_index8,
    reciprocal,
    scalar_tensor_tensor,
    tensor_copy,
    tensor_reduce,
    tensor_scalar,
    tensor_tensor,
    tensor_tensor_scan,
)

__all__ = [
    "activation",
    "activation_reduce",
    "affine_select",
    "core_barrier",
    "dge_mode",
    "dma_compute",
    "dma_copy",
    "dma_transpose",
    "engine",
    "iota",
    "matmul_perf_mode",
    "max8",
    "memset",
    "nc_find_index8",
    "nc_matmul",
    "nc_transpose",
    "oob_mode",
    "reciprocal",
    "reduce_cmd",
    "register_alloc",
    "register_load",
    "scalar_tensor_tensor",
    "tensor_copy",
    "tensor_reduce",
    "tensor_scalar",
    "tensor_tensor",
    "tensor_tensor_scan",
]
