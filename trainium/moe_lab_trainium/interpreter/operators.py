"""What each operator of nki.language computes, and which instructions accept it."""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array
from .rules import KernelError

Meaning = TypeVar("Meaning")

BINARY: dict[str, np.ufunc] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "maximum": np.maximum,
    "minimum": np.minimum,
    "equal": np.equal,
    "not_equal": np.not_equal,
    "less": np.less,
    "less_equal": np.less_equal,
    "greater": np.greater,
    "greater_equal": np.greater_equal,
}
REDUCTIONS = {name: BINARY[name] for name in ("add", "multiply", "maximum", "minimum")}
COMPARISONS = {name: ufunc for name, ufunc in BINARY.items() if name not in (*REDUCTIONS, "subtract")}

# The Scalar engine approximates these with polynomials; here they are as exact as float32 allows.
ACTIVATIONS: dict[str, Callable[[Array], Array]] = {
    "copy": lambda x: x,
    "square": np.square,
    "abs": np.abs,
    "relu": lambda x: np.maximum(x, 0),
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "rsqrt": lambda x: 1 / np.sqrt(x),
    "reciprocal": lambda x: 1 / x,
    "sigmoid": lambda x: 1 / (1 + np.exp(-x)),
    "silu": lambda x: x / (1 + np.exp(-x)),
    "tanh": np.tanh,
    "sin": np.sin,
}
# Outside these, the Scalar engine's result is invalid. For reciprocal, the range is of the magnitude.
_VALID_INPUTS = {
    "log": (2.0**-64, 2.0**64),
    "sqrt": (2.0**-116, 2.0**118),
    "rsqrt": (2.0**-87, 2.0**97),
    "reciprocal": (2.0**-42, 2.0**42),
    "sin": (-math.pi, math.pi),
}


def look_up(op: Any, accepted: Mapping[str, Meaning]) -> tuple[str, Meaning]:
    """The name and meaning of an operator such as nl.add."""
    name = getattr(op, "nki_operator", "")
    if name not in accepted:
        given = f"nl.{name}" if name else repr(op)
        raise KernelError(f"{given} is not an operator here; use nl.{', nl.'.join(accepted)}")
    return name, accepted[name]


def check_activation_input(name: str, values: Array) -> None:
    if name in _VALID_INPUTS:
        low, high = _VALID_INPUTS[name]
        checked = np.abs(values) if name == "reciprocal" else values
        outside = (checked < low) | (checked > high)
        if outside.any():
            raise KernelError(
                f"the Scalar engine's {name} is valid from {low:.3g} to {high:.3g}, "
                f"but is given {values[outside][0]:.3g}"
            )
