"""A person's own kernel file: an @nki.jit function, `inputs()`, and perhaps `reference()`."""

import inspect
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from .arrays import FLOAT_DTYPES, JOB_DTYPES, Array
from .errors import RunError
from .interpreter import Kernel, supplying_nki
from .launch import KernelSource, import_file

MAX_FILE_BYTES = 1024 * 1024
DEFAULT_TOKENS = 128


@dataclass(frozen=True)
class OwnKernel:
    source: KernelSource
    arguments: dict[str, Any]
    _module: ModuleType

    @classmethod
    def load(cls, path: Path, name: str | None, tokens: int | None, dtype: str | None) -> "OwnKernel":
        if not path.is_file():
            raise RunError("invalid-job", f"There is no file at {path}.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise RunError("invalid-job", f"{path.name} is larger than {MAX_FILE_BYTES:,} bytes.")
        if b"\0" in path.read_bytes():
            raise RunError(
                "invalid-job", f"{path.name} is not UTF-8 text. If it is UTF-16, save it as UTF-8."
            )
        path = path.resolve()
        with _blaming(path), supplying_nki():
            module = import_file(path)
        source = KernelSource(str(path), _choose_kernel(module, path, name))
        return cls(source, _make_arguments(module, path, tokens, dtype), module)

    @property
    def dtype(self) -> str:
        """The dtype of the first floating-point input."""
        return next((value.dtype.name for value in self.arguments.values() if _is_float(value)), "float32")

    def expected_outputs(self) -> list[Array] | None:
        if not hasattr(self._module, "reference"):
            return None
        exact = {name: v.astype(np.float64) if _is_float(v) else v for name, v in self.arguments.items()}
        with _blaming(Path(self.source.module)):
            expected = self._module.reference(**exact)
            several = expected if isinstance(expected, tuple | list) else [expected]
            return [np.array(output, np.float64) for output in several]


def _is_float(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype in FLOAT_DTYPES.values()


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Turns an exception in the person's code into one line that says where."""
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        message = f"{type(error).__name__}: {error}"
        if isinstance(error, SyntaxError) and error.filename in (str(path), None):
            lines, message = [error.lineno], f"SyntaxError: {error.msg}"
        if isinstance(error, ImportError) and (error.name or "").startswith("neuronxcc"):
            message = "neuronxcc.nki is gone from the Neuron SDK: import nki, nki.language and nki.isa"
        place = f"{path.name}:{lines[-1]}" if lines and lines[-1] else path.name
        raise RunError("invalid-job", f"{place}: {message}") from error


def _choose_kernel(module: ModuleType, path: Path, name: str | None) -> str:
    kernels = {key: value for key, value in vars(module).items() if isinstance(value, Kernel)}
    if not kernels:
        raise RunError("invalid-job", f"{path.name} has no function marked @nki.jit.")
    # A kernel that the file only imports counts when it defines none itself.
    defined_here = [key for key, kernel in kernels.items() if kernel.path == str(path)] or list(kernels)
    if name is None and len(defined_here) == 1:
        return defined_here[0]
    if name is None or name not in kernels:
        problem = "several kernels" if name is None else f"no kernel called {name}"
        raise RunError(
            "invalid-job", f"{path.name} has {problem}. Pass --kernel with one of: {', '.join(kernels)}."
        )
    return name


def _make_arguments(module: ModuleType, path: Path, tokens: int | None, dtype: str | None) -> dict[str, Any]:
    make = getattr(module, "inputs", None)
    if not inspect.isfunction(make):
        raise RunError(
            "invalid-job", f"{path.name} needs a function inputs() that returns the kernel's arguments."
        )
    parameters = inspect.signature(make).parameters
    given = {"tokens": tokens, "dtype": JOB_DTYPES[dtype] if dtype else None}
    defaults = {"tokens": DEFAULT_TOKENS, "dtype": JOB_DTYPES["bfloat16"]}
    options: dict[str, object] = {}
    for option, value in given.items():
        if option not in parameters:
            if value is not None:
                raise RunError("invalid-job", f"--{option} needs inputs() in {path.name} to take `{option}`.")
        elif value is not None:
            options[option] = value
        elif parameters[option].default is inspect.Parameter.empty:
            options[option] = defaults[option]
    with _blaming(path):
        arguments = make(**options)
    if not isinstance(arguments, dict):
        raise RunError(
            "invalid-job", f"inputs() in {path.name} must return a dict of the kernel's arguments."
        )
    return arguments
