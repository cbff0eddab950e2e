"""NumPy arrays in NKI's dtypes, and the generator that gives the browser's inputs bit for bit."""

import math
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


def _mix(state: Array) -> NDArray[np.uint32]:
    """Chris Wellons's lowbias32 hash."""
    state = (state ^ (state >> 16)) * np.uint32(0x7FEB352D)
    state = (state ^ (state >> 15)) * np.uint32(0x846CA68B)
    return np.asarray(state ^ (state >> 16), np.uint32)


def random_bits(seed: int, start: int, count: int) -> NDArray[np.uint32]:
    key = _mix(np.array([(seed + 0x9E3779B9) % 2**32], np.uint32))
    return _mix(key + np.arange(start, start + count, dtype=np.uint32))


def random_values(seed: int, start: int, count: int, scale: float, offset: float) -> NDArray[np.float32]:
    unit = (random_bits(seed, start, count) >> 8) / 2**23 - 1
    return np.asarray(unit * scale + offset, np.float32)


def generate(shape: tuple[int, ...], dtype: DType, seed: int, scale: float = 1, offset: float = 0) -> Array:
    """Uniform values in offset ± scale."""
    values = np.empty(math.prod(shape), dtype)
    for start in range(0, values.size, _CHUNK):
        chunk = values[start : start + _CHUNK]
        chunk[:] = random_values(seed, start, chunk.size, scale, offset)
    return values.reshape(shape)
