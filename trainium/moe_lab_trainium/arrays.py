"""NumPy arrays in NKI's dtypes, and the generator that gives the browser's inputs bit for bit."""

import math
from dataclasses import dataclass
from typing import Any

import ml_dtypes
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
DType = np.dtype[Any]

JOB_DTYPES: dict[str, DType] = {
    "bfloat16": np.dtype(ml_dtypes.bfloat16),
    "float32": np.dtype(np.float32),
    "float16": np.dtype(np.float16),
}
FLOAT_DTYPES: dict[str, DType] = {
    **JOB_DTYPES,
    "float8_e4m3": np.dtype(ml_dtypes.float8_e4m3),
    "float8_e5m2": np.dtype(ml_dtypes.float8_e5m2),
}
NKI_DTYPES: dict[str, DType] = {
    **FLOAT_DTYPES,
    **{name: np.dtype(name) for name in ("int8", "int16", "int32", "uint8", "uint16", "uint32")},
}

# Small enough that the float64 intermediates stay in cache.
_CHUNK = 1 << 15


def is_integer(dtype: DType) -> bool:
    return dtype.kind in "iu"


def _mix(state: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """Chris Wellons's lowbias32 hash, in place."""
    state ^= state >> 16
    state *= np.uint32(0x7FEB352D)
    state ^= state >> 15
    state *= np.uint32(0x846CA68B)
    state ^= state >> 16
    return state


def random_bits(seed: int, start: int, count: int) -> NDArray[np.uint32]:
    state = np.arange(start, start + count, dtype=np.uint32)
    state += _mix(np.array([(seed + 0x9E3779B9) % 2**32], np.uint32))
    return _mix(state)


def random_values(seed: int, start: int, count: int, scale: float, offset: float) -> NDArray[np.float32]:
    # Whole numbers from -2²³ up, whose product with scale / 2²³ rounds as (bits / 2²³ - 1) · scale does.
    steps = (random_bits(seed, start, count) >> 8).view(np.int32) - 2**23
    values = steps * (scale / 2**23)
    values += offset
    return values.astype(np.float32)


@dataclass(frozen=True)
class Stream:
    """A tensor of uniform values in offset ± scale."""

    shape: tuple[int, ...]
    seed: int
    scale: float = 1
    offset: float = 0

    def generate(self, dtype: DType, index: int | None = None) -> Array:
        """All of it, or only [index]."""
        shape = self.shape if index is None else self.shape[1:]
        values = np.empty(math.prod(shape), dtype)
        first = (index or 0) * values.size
        for start in range(0, values.size, _CHUNK):
            chunk = values[start : start + _CHUNK]
            chunk[:] = random_values(self.seed, first + start, chunk.size, self.scale, self.offset)
        return values.reshape(shape)
