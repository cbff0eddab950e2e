"""The GpSimd engine's instructions, which compute from an element's position."""

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Array, is_integer
from ..core import current
from ..operands import read, require_alike, require_extent, require_tiles, write
from ..operators import COMPARISONS, look_up
from ..rules import KernelError
from ..tensor import Tensor

Pattern = Sequence[Sequence[int]]


def _affine_values(dst: Tensor, pattern: Pattern, offset: int, channel_multiplier: int) -> Array:
    """offset + partition · channel_multiplier + Σ step · index, as [partitions, elements]."""
    if not 1 <= len(pattern) <= 4:
        raise KernelError(f"a pattern has one to four [step, count] pairs, not {pattern}")
    require_extent(dst, dst.shape[0], math.prod(count for _, count in pattern), "dst")
    values = offset + channel_multiplier * np.arange(dst.shape[0])
    for step, count in pattern:
        values = values[..., None] + step * np.arange(count)
    return values.reshape(dst.shape[0], -1)


def iota(
    dst: Tensor, pattern: Pattern, offset: int = 0, channel_multiplier: int = 0, name: str | None = None
) -> None:
    require_tiles(("sbuf",), dst=dst)
    values = _affine_values(dst, pattern, offset, channel_multiplier)
    current().record("iota", "gpsimd", [], [dst])
    exact = is_integer(dst.dtype) and dst.dtype.itemsize == 4
    write(dst, values.astype(dst.dtype) if exact else values)


def affine_select(
    dst: Tensor,
    pattern: Pattern,
    channel_multiplier: int,
    on_true_tile: Tensor,
    on_false_value: float,
    cmp_op: object = None,
    offset: int = 0,
    name: str | None = None,
) -> None:
    require_alike(("sbuf",), dst=dst, on_true_tile=on_true_tile)
    comparison, compare = ("equal", np.equal) if cmp_op is None else look_up(cmp_op, COMPARISONS)
    keep = compare(_affine_values(dst, pattern, offset, channel_multiplier), 0)
    current().record("affine_select", "gpsimd", [on_true_tile], [dst], comparison)
    write(dst, np.where(keep, read(on_true_tile), read(on_false_value)))
