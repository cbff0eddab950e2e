"""The contents of a buffer, who has written which of its elements, and the order that this imposes."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from .rules import KernelError
from .trace import Box, Buffer

if TYPE_CHECKING:
    from .tensor import Tensor

Log = list[tuple[Box, int]]
_ALL, _NONE = np.array(True), np.array(False)


def _overlapping(log: Log, box: Box) -> list[int]:
    top, bottom, left, right = box
    return [i for (t, b, lo, hi), i in log if t < bottom and top < b and lo < right and left < hi]


def _not_inside(log: Log, box: Box) -> Log:
    top, bottom, left, right = box
    return [(old, i) for old, i in log if old[0] < top or old[1] > bottom or old[2] < left or old[3] > right]


class ElementSet:
    """Some of a buffer's elements. Most tiles are written whole, and then need no mask."""

    def __init__(self, everything: bool = False) -> None:
        self.everything = everything
        self._mask: Array | None = None

    def add(self, view: "Tensor") -> None:
        if view.is_whole():
            self.everything = True
        elif not self.everything:
            if self._mask is None:
                self._mask = np.zeros(view.storage.data.size, bool)
            view.put(self._mask, True)

    def update(self, other: "ElementSet") -> None:
        self.everything |= other.everything
        if other._mask is not None and not self.everything:
            self._mask = other._mask if self._mask is None else self._mask | other._mask

    def discard(self, view: "Tensor") -> None:
        if self.everything:
            self.everything, self._mask = False, np.ones(view.storage.data.size, bool)
        if self._mask is not None:
            view.put(self._mask, False)

    def members(self, view: "Tensor") -> Array:
        """Which of the view's elements are in the set, as booleans that broadcast to its shape."""
        if self.everything or self._mask is None:
            return _ALL if self.everything else _NONE
        return view.over(self._mask)


@dataclass
class _History:
    """One core's dealings with a buffer, since the last barrier on it."""

    written: ElementSet = field(default_factory=ElementSet)
    # Views that were read as the caller gave them, or as a barrier left them.
    input_reads: list["Tensor"] = field(default_factory=list)
    writes: Log = field(default_factory=list)
    reads: Log = field(default_factory=list)

    @cached_property
    def read_as_given(self) -> ElementSet:
        """Asked of a core that has finished, and only if the other writes to what was given."""
        elements = ElementSet()
        for view in self.input_reads:
            elements.add(view)
        return elements


class Storage:
    def __init__(self, buffer: Buffer, data: Array, *, is_input: bool = False, shared: bool = False) -> None:
        self.buffer = buffer
        self.data = data.reshape(-1)
        self.is_input = is_input
        self.shared = shared
        # What either core may read without having written it.
        self._given = ElementSet(is_input)
        # Where a matmul may accumulate: only onto what a matmul wrote.
        self.from_matmul = ElementSet()
        self._history: defaultdict[int, _History] = defaultdict(_History)

    def note_read(self, view: "Tensor", box: Box, core: int, index: int) -> list[int]:
        """Checks that the view holds defined values, and returns the instructions that wrote them."""
        history = self._history[core]
        own = history.written.members(view)
        if own is not _ALL and not own.all():
            other = self.written_by(1 - core, view)
            if other.any() and (other & ~own).any():
                raise KernelError(
                    f"core {core} reads a part of {self.buffer.name} that the other core writes, "
                    "and nothing orders the two: put nisa.core_barrier between them"
                )
            if not (own | self._given.members(view)).all():
                raise KernelError(f"reads a part of {self.buffer.name} that was never written")
            history.input_reads.append(view)
        history.reads.append((box, index))
        return _overlapping(history.writes, box)

    def note_write(self, view: "Tensor", box: Box, core: int, index: int) -> list[int]:
        """Marks the view as written, and returns the instructions that used what it replaces."""
        history = self._history[core]
        if core == 1 and self._history[0].input_reads and self._history[0].read_as_given.members(view).any():
            raise KernelError(
                f"core {core} writes a part of {self.buffer.name} that the other core reads, "
                "and nothing orders the two"
            )
        earlier: list[int] = []
        if (history.reads or history.writes) and (
            self._given.members(view) | history.written.members(view)
        ).any():
            earlier = _overlapping(history.writes, box) + _overlapping(history.reads, box)
            # Whatever waits for this write then waits for those too, so the logs need not grow.
            history.writes = _not_inside(history.writes, box)
            history.reads = _not_inside(history.reads, box)
        history.written.add(view)
        history.writes.append((box, index))
        return earlier

    def written_by(self, core: int, view: "Tensor") -> Array:
        return self._history[core].written.members(view)

    def is_defined(self, view: "Tensor") -> bool:
        written = self.written_by(0, view) | self.written_by(1, view)
        return bool((written | self._given.members(view)).all())

    def share_writes(self) -> None:
        """At a barrier: from here on, each core may read what the other wrote."""
        for history in self._history.values():
            self._given.update(history.written)
        self._history.clear()
