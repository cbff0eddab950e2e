"""Turning an indirect view into the elements that its indices name."""

from typing import Any

import numpy as np

from ..arrays import Array
from .rules import KernelError, unsupported
from .tensor import Indirect, Register, Tensor
from .trace import Access


class PickedRows(Tensor):
    """One row of HBM for each partition. Its `over` is a copy, so it is written through `put`."""

    __slots__ = ("_every_row", "_rows", "in_bounds")

    def __init__(self, view: Indirect, indices: Array, in_bounds: Array) -> None:
        first = view.first
        strides = (view.stride, *first.strides[1:])
        super().__init__(first.storage, first.offset, view.shape, strides)
        self._every_row = Tensor(first.storage, first.offset, (view.limit, *first.shape[1:]), strides)
        self._rows = indices[in_bounds]
        self.in_bounds = in_bounds

    def over(self, flat: Array) -> Array:
        picked: Array = self._every_row.over(flat)[self._rows]
        return picked

    def put(self, flat: Array, values: Any) -> None:
        self._every_row.over(flat)[self._rows] = values

    def is_whole(self) -> bool:
        return False

    def repeats_a_row(self) -> bool:
        return len(np.unique(self._rows)) < len(self._rows)

    def access(self) -> Access:
        """A compiler cannot know the rows, so it spans them all. Skipped rows cost as much as the others."""
        whole = self._every_row.access()
        run = self._every_row.slice(0, 0, 1).access().run
        return Access(whole.buffer, whole.box, self.shape[0], whole.per_partition, run)


def resolve(view: Tensor | Indirect, skips: bool) -> tuple[Tensor, list[Tensor]]:
    """The elements that a DMA's operand stands for now, and the tiles that hold its indices."""
    if not isinstance(view, Indirect):
        return view, []
    source = view.scalar if view.vector is None else view.vector
    tiles = [source] if isinstance(source, Tensor) else []
    for tile in tiles:
        if not tile.storage.is_defined(tile):
            raise KernelError(f"reads a part of {tile.name} that was never written")
    indices = np.array([source.value]) if isinstance(source, Register) else tiles[0].array()[:, 0]
    if indices[0] is None:
        raise KernelError("the register was never loaded")
    in_bounds = (indices >= 0) & (indices < view.limit)
    if not skips and not in_bounds.all():
        raise KernelError(
            f"index {indices[~in_bounds][0]} is outside the {view.limit} places in {view.first.name}"
        )
    if view.vector is not None:
        return PickedRows(view, indices, in_bounds), tiles
    if not in_bounds[0]:
        unsupported("skipping a whole transfer")
    first = view.first
    return Tensor(
        first.storage, first.offset + int(indices[0]) * view.stride, first.shape, first.strides
    ), tiles
