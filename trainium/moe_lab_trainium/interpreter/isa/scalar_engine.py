"""The Scalar engine: scale, shift, a non-linear function and a running sum, in one pass."""

import numpy as np

from .. import enums
from ..core import current
from ..operands import (
    per_partition_tiles,
    read,
    require_alike,
    require_extent,
    require_member,
    require_tiles,
    write,
)
from ..operators import ACTIVATIONS, check_activation_input, look_up
from ..rules import KernelError
from ..tensor import Tensor


def activation(
    dst: Tensor,
    op: object,
    data: Tensor,
    bias: Tensor | float | None = None,
    scale: Tensor | float = 1.0,
    reduce_op: object = None,
    reduce_res: Tensor | None = None,
    reduce_cmd: enums.reduce_cmd = enums.reduce_cmd.idle,
    name: str | None = None,
) -> None:
    """dst = op(data · scale + bias)."""
    function_name, function = look_up(op, ACTIVATIONS)
    require_alike(data=data, dst=dst)
    bias = 0.0 if bias is None else bias
    reads = [data, *per_partition_tiles(data, scale=scale)]
    reads += per_partition_tiles(data, float32=False, bias=bias)
    command = require_member(reduce_cmd, enums.reduce_cmd).name
    if command == "load_reduce":
        raise KernelError("activation does not take reduce_cmd.load_reduce")
    resets, sums = command.startswith("reset"), command.endswith("reduce")
    if sums:
        look_up(reduce_op, {"add": np.add})
    core = current()
    accumulator = core.accumulator[: data.shape[0]]
    writes = [dst]
    if reduce_res is not None:
        require_tiles(reduce_res=reduce_res)
        require_extent(reduce_res, data.shape[0], 1, "reduce_res")
        writes.append(reduce_res)
    continues = not resets and (sums or reduce_res is not None)
    if continues and not core.accumulated_by:
        raise KernelError("the running sum was never reset: pass reduce_cmd=nisa.reduce_cmd.reset_reduce")
    after = core.accumulated_by if continues else ()
    index = core.record("activation", "scalar", reads, writes, function_name, after)

    values = read(data) * read(scale) + read(bias)
    check_activation_input(function_name, values)
    values = function(values)
    write(dst, values)
    if resets:
        accumulator[:] = 0
    if sums:
        accumulator += values.sum(axis=1, keepdims=True)
    if resets or sums:
        core.accumulated_by = (index,)
    if reduce_res is not None:
        write(reduce_res, accumulator)


def activation_reduce(
    dst: Tensor,
    op: object,
    data: Tensor,
    reduce_op: object,
    reduce_res: Tensor,
    bias: Tensor | float | None = None,
    scale: Tensor | float = 1.0,
    name: str | None = None,
) -> None:
    activation(dst, op, data, bias, scale, reduce_op, reduce_res, enums.reduce_cmd.reset_reduce)
