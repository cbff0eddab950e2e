"""NKI's tensor: a strided view of a buffer. Taking a view costs nothing and moves no data."""

import builtins
import enum
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NoReturn

import numpy as np

from ..arrays import Array, DType
from ..hardware import Space
from .rules import KernelError, unsupported
from .storage import Storage
from .trace import Access, Box

Shape = tuple[int, ...]


class MemoryRegion(enum.Enum):
    sbuf = enum.auto()
    psum = enum.auto()
    private_hbm = enum.auto()
    shared_hbm = enum.auto()


@lru_cache(maxsize=4096)
def _dense_strides(shape: Shape) -> Shape:
    return tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape)))


def _replaced(values: Shape, axis: int, *new: int) -> Shape:
    return (*values[:axis], *new, *values[axis + 1 :])


def _compile_time_int(value: Any) -> int:
    if isinstance(value, Tensor):
        raise KernelError(f"{value} cannot be an index or a slice: use select() or vector_select()")
    return operator.index(value)


class Tensor:
    __slots__ = ("offset", "shape", "storage", "strides")

    def __init__(self, storage: Storage, offset: int, shape: Shape, strides: Shape) -> None:
        self.storage, self.offset, self.shape, self.strides = storage, offset, shape, strides

    @classmethod
    def whole(cls, storage: Storage) -> "Tensor":
        return cls(storage, 0, storage.buffer.shape, _dense_strides(storage.buffer.shape))

    # What a kernel may ask.

    @property
    def name(self) -> str:
        return self.storage.buffer.name

    @property
    def dtype(self) -> DType:
        return self.storage.buffer.dtype

    @property
    def buffer(self) -> MemoryRegion:
        if self.space == "hbm":
            return MemoryRegion.shared_hbm if self.storage.shared else MemoryRegion.private_hbm
        return MemoryRegion[self.space]

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __repr__(self) -> str:
        return f"{self.name} {list(self.shape)}"

    # Views.

    def __getitem__(self, key: Any) -> "Tensor":
        parts = list(key) if isinstance(key, tuple) else [key]
        for position, part in enumerate(parts):
            if part is Ellipsis:
                parts[position : position + 1] = [builtins.slice(None)] * (self.ndim - len(parts) + 1)
                break
        if len(parts) > self.ndim:
            raise KernelError(f"{len(parts)} indices are too many for {self}")
        view = self
        # From the last axis, so that dropping one leaves the others' numbers alone.
        for axis in reversed(range(len(parts))):
            part, length = parts[axis], self.shape[axis]
            if isinstance(part, builtins.slice):
                start = 0 if part.start is None else _compile_time_int(part.start)
                end = length if part.stop is None else _compile_time_int(part.stop)
                step = 1 if part.step is None else part.step
                view = view.slice(axis, start + length * (start < 0), end + length * (end < 0), step)
            else:
                index = _compile_time_int(part)
                view = view._select(axis, index + length * (index < 0))
        return view

    def slice(self, dim: int, start: int, end: int, step: int = 1) -> "Tensor":
        if not 0 <= start < end <= self.shape[dim] or step < 1:
            raise KernelError(
                f"the slice {start}:{end} is empty or outside axis {dim} of {self}; "
                "NKI does not clamp, so size a ragged tile with min()"
            )
        if step != 1:
            self._spare_partition_axis(dim, "stride")
        shape = _replaced(self.shape, dim, len(range(start, end, step)))
        strides = _replaced(self.strides, dim, self.strides[dim] * step)
        return Tensor(self.storage, self.offset + start * self.strides[dim], shape, strides)

    def select(self, dim: int, index: "int | Tensor") -> "Tensor | Indirect":
        if isinstance(index, Tensor):
            return Indirect(self._select(dim, 0), self.strides[dim], self.shape[dim], scalar=index)
        return self._select(dim, index)

    def vector_select(self, dim: int, vector_offset: "Tensor") -> "Indirect":
        if dim != 0:
            raise KernelError(f"a vector of indices picks along axis 0 of {self}, not axis {dim}")
        return Indirect(self.slice(0, 0, 1), self.strides[0], self.shape[0], vector=vector_offset)

    def _select(self, dim: int, index: int) -> "Tensor":
        index = _compile_time_int(index)
        if not 0 <= index < self.shape[dim]:
            raise KernelError(f"index {index} is outside axis {dim} of {self}")
        view = self.slice(dim, index, index + 1)
        keeps_axis = self.ndim == 1 if self.space == "hbm" else dim == 0 or self.ndim == 2
        return view if keeps_axis else view.squeeze_dim(dim)

    def permute(self, dims: Sequence[int]) -> "Tensor":
        if sorted(dims) != list(range(self.ndim)):
            raise KernelError(f"{dims} is not a permutation of the axes of {self}")
        if dims[0] != 0:
            self._spare_partition_axis(0, "move")
        return self._with(tuple(self.shape[d] for d in dims), tuple(self.strides[d] for d in dims))

    def broadcast(self, dim: int, size: int) -> "Tensor":
        self._spare_partition_axis(dim, "broadcast")
        if self.shape[dim] != 1 or size < 1:
            raise KernelError(f"cannot broadcast axis {dim} of {self} to {size}: only size 1 broadcasts")
        return self._with(_replaced(self.shape, dim, size), _replaced(self.strides, dim, 0))

    def expand_dim(self, dim: int) -> "Tensor":
        self._spare_partition_axis(dim, "move")
        shape, strides = self.shape, self.strides
        return self._with((*shape[:dim], 1, *shape[dim:]), (*strides[:dim], 1, *strides[dim:]))

    def squeeze_dim(self, dim: int) -> "Tensor":
        self._spare_partition_axis(dim, "remove")
        if self.shape[dim] != 1:
            raise KernelError(f"cannot remove axis {dim} of {self}: its size is not 1")
        return self._with(_replaced(self.shape, dim), _replaced(self.strides, dim))

    def reshape(self, shape: Sequence[int]) -> "Tensor":
        if math.prod(shape) != self.size or min(shape) < 1:
            raise KernelError(f"cannot reshape {self} to {list(shape)}")
        if shape[0] != self.shape[0]:
            self._spare_partition_axis(0, "reshape")
        reshaped = self.array().reshape(shape)
        if not np.may_share_memory(reshaped, self.storage.data):
            raise KernelError(f"cannot reshape {self} to {list(shape)}: the view is not contiguous")
        return self._with(tuple(shape), tuple(stride // self.dtype.itemsize for stride in reshaped.strides))

    def reshape_dim(self, dim: int, shape: Sequence[int]) -> "Tensor":
        inferred = self.shape[dim] // abs(math.prod(shape))
        return self.reshape(_replaced(self.shape, dim, *(inferred if n == -1 else n for n in shape)))

    def flatten_dims(self, start_dim: int, end_dim: int) -> "Tensor":
        merged = math.prod(self.shape[start_dim : end_dim + 1])
        return self.reshape((*self.shape[:start_dim], merged, *self.shape[end_dim + 1 :]))

    def ap(
        self,
        pattern: Sequence[Sequence[int]],
        offset: int | None = None,
        scalar_offset: "Tensor | Register | None" = None,
        vector_offset: "Tensor | None" = None,
        indirect_dim: int = 0,
        dtype: DType | None = None,
    ) -> "Tensor | Indirect":
        if dtype is not None:
            unsupported("reinterpreting access patterns")
        if vector_offset is not None:
            if scalar_offset is not None or indirect_dim != 0:
                raise KernelError("vector_offset works on axis 0 alone, and never with scalar_offset")
            require_count(vector_offset, pattern[0][1])
            row = self._pattern([[0, 1], *pattern[1:]], offset)
            return Indirect(row, self.strides[0], self.shape[0], vector=vector_offset)
        view = self._pattern(pattern, offset)
        if scalar_offset is None:
            return view
        stride = self.strides[indirect_dim]
        fitting = (self.size - 1 - view.offset - view._reach()) // stride + 1
        return Indirect(view, stride, min(fitting, self.shape[indirect_dim]), scalar=scalar_offset)

    def _pattern(self, pattern: Sequence[Sequence[int]], offset: int | None) -> "Tensor":
        if not self.is_whole():
            raise KernelError(f"call .ap() on a whole tensor: AWS's guides disagree on a view such as {self}")
        strides, shape = tuple(pair[0] for pair in pattern), tuple(pair[1] for pair in pattern)
        view = Tensor(self.storage, offset or 0, shape, strides)
        if min(strides) < 0:
            unsupported("negative strides")
        if min(shape) < 1 or view.offset < 0 or view.offset + view._reach() >= self.size:
            raise KernelError(f"the pattern {pattern} is empty or reaches outside {self}")
        row = self.storage.buffer.row_elements
        if self.space != "hbm" and (strides[0] != row or view.offset % row + view._reach(1) >= row):
            raise KernelError(f"a pattern on {self} must start with stride {row} and stay in its partition")
        return view

    def _with(self, shape: Shape, strides: Shape) -> "Tensor":
        return Tensor(self.storage, self.offset, shape, strides)

    def _spare_partition_axis(self, dim: int, verb: str) -> None:
        if dim < 0:
            raise KernelError(f"axis {dim} is negative: count the axes of {self} from 0")
        if dim == 0 and self.space != "hbm":
            raise KernelError(f"a view cannot {verb} the partition axis of {self}")

    # What a kernel may not do.

    def __bool__(self) -> NoReturn:
        raise KernelError(f"Python runs at compile time, so the contents of {self} cannot steer it")

    def _refuse_operator(self, *_: object) -> NoReturn:
        raise KernelError(f"Python's operators do not work on {self}: use nki.isa, such as tensor_tensor")

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = _refuse_operator
    __rtruediv__ = __matmul__ = __neg__ = __pow__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse_operator

    def __setitem__(self, key: Any, value: Any) -> NoReturn:
        unsupported("assignment to a tensor: pass it as dst= to nisa.tensor_copy or nisa.dma_copy")

    def __iter__(self) -> NoReturn:
        raise KernelError(f"cannot loop over {self}: loop over a range and slice")

    # For the interpreter.

    @property
    def space(self) -> Space:
        return self.storage.buffer.space

    @property
    def per_partition(self) -> int:
        return math.prod(self.shape[1:])

    def over(self, flat: Array) -> Array:
        """This view of any array that is laid out like the buffer."""
        item = flat.itemsize
        strides = [stride * item for stride in self.strides]
        return np.ndarray(self.shape, flat.dtype, flat, self.offset * item, strides)

    def put(self, flat: Array, values: Any) -> None:
        self.over(flat)[...] = values

    def array(self) -> Array:
        return self.over(self.storage.data)

    def is_whole(self) -> bool:
        size = self.size
        return size == self.storage.data.size and _run(self.shape, self.strides, 0) == size

    def access(self) -> Access:
        buffer = self.storage.buffer
        row = buffer.row_elements
        top, left = divmod(self.offset, row)
        down, across, per_partition, run = _extent(self.shape, self.strides, row, buffer.space == "hbm")
        if left + across < row:
            box = Box(top, top + down + 1, left, left + across + 1)
        else:
            box = Box(top, top + down + (left + across) // row + 1, 0, row)
        return Access(buffer, box, self.shape[0], per_partition, run)

    def _reach(self, first_axis: int = 0) -> int:
        """How far the last element lies from the first."""
        return sum(self.strides[axis] * (self.shape[axis] - 1) for axis in range(first_axis, self.ndim))


def _run(shape: Shape, strides: Shape, first_axis: int) -> int:
    """How many elements follow one another in memory, before the first jump."""
    run = 1
    for axis in range(len(shape) - 1, first_axis - 1, -1):
        if shape[axis] > 1 and strides[axis] != run:
            break
        run *= shape[axis]
    return run


# A kernel takes the same few shapes of view thousands of times.
@lru_cache(maxsize=4096)
def _extent(shape: Shape, strides: Shape, row: int, in_hbm: bool) -> tuple[int, int, int, int]:
    """The rows down and columns across to a view's last element, its elements a partition, and its run."""
    down = sum(stride // row * (size - 1) for stride, size in zip(strides, shape, strict=True))
    across = sum(stride % row * (size - 1) for stride, size in zip(strides, shape, strict=True))
    # On chip, no run crosses from one partition to the next.
    return down, across, math.prod(shape[1:]), _run(shape, strides, 0 if in_hbm else 1)


@dataclass(eq=False)
class Register:
    """An integer that exists only on the device."""

    value: int | None = None

    def _refuse(self, *_: object) -> NoReturn:
        raise KernelError("Python cannot read a register: pass it as a loop's bound, or as scalar_offset")

    __bool__ = __index__ = __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _refuse


def require_count(indices: Tensor, count: int) -> None:
    """Indices are whole numbers in SBUF, one a partition."""
    is_tile = (
        isinstance(indices, Tensor) and indices.space == "sbuf" and indices.dtype in (np.int32, np.uint32)
    )
    if not is_tile or indices.shape != (count, 1):
        raise KernelError(f"{indices} must be a [{count}, 1] tile of int32 or uint32 in SBUF")


@dataclass(frozen=True)
class Indirect:
    """A view whose place is data. Only dma_copy takes one, and reads the indices as it runs."""

    # The view at index 0, and how far each step of the index moves it.
    first: Tensor
    stride: int
    # Indices from here on are out of bounds.
    limit: int
    scalar: Tensor | Register | None = None
    vector: Tensor | None = None

    def __post_init__(self) -> None:
        if self.first.space != "hbm":
            unsupported("indirect access to a tile on chip")
        if self.vector is not None:
            require_count(self.vector, self.vector.shape[0])
        elif not isinstance(self.scalar, Register):
            require_count(self.scalar, 1)  # type: ignore[arg-type]

    @property
    def shape(self) -> Shape:
        return self.first.shape if self.vector is None else (self.vector.shape[0], *self.first.shape[1:])

    @property
    def dtype(self) -> DType:
        return self.first.dtype
