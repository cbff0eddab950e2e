"""The enums of nki.isa, under their published names."""

import enum

engine = enum.Enum("engine", "tensor vector scalar gpsimd dma sync unknown")
reduce_cmd = enum.Enum("reduce_cmd", "idle reset reduce reset_reduce load_reduce")
dge_mode = enum.Enum("dge_mode", "unknown swdge hwdge none")
oob_mode = enum.Enum("oob_mode", "error skip")
matmul_perf_mode = enum.Enum("matmul_perf_mode", "none double_row")
