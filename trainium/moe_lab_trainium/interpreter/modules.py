"""Supplies the name `nki` while a kernel file is imported, and only then."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import ModuleType
from typing import Any, NoReturn

from . import isa, language
from .execution import jit

_RAGGED = "size a ragged tile with min() and slice to it"
_GONE = {
    "mgrid": f"is gone from NKI: {_RAGGED}",
    "arange": f"is gone from NKI: {_RAGGED}",
    "par_dim": "is gone from NKI: axis 0 is always the partition axis",
    "dynamic_range": "is gone from NKI: use range, or nl.fori_loop for a loop on the device",
    "benchmark": "is gone from NKI: run with --backend device",
    "baremetal": "is gone from NKI: use nki.jit",
    "divide": "does not compile for hardware: multiply by a reciprocal",
    **dict.fromkeys(("exponential", "activate2", "nc_matmul_mx", "float8_e4m3fn"), "needs a Trainium3"),
}


def _module(name: str, members: Mapping[str, Any]) -> ModuleType:
    def missing(attribute: str) -> NoReturn:
        reason = _GONE.get(attribute, "is not in the part of NKI that moe-lab's interpreter implements")
        raise AttributeError(f"{name}.{attribute} {reason}")

    module = ModuleType(name, "moe-lab's interpreter, not AWS's NKI.")
    module.__dict__.update(members, __getattr__=missing)
    return module


_language = _module("nki.language", language.EXPORTS)
_isa = _module("nki.isa", {name: getattr(isa, name) for name in isa.__all__})
MODULES = {
    "nki": _module("nki", {"jit": jit, "language": _language, "isa": _isa, "__path__": []}),
    "nki.language": _language,
    "nki.isa": _isa,
}


@contextmanager
def supplying_nki() -> Iterator[None]:
    """Modules imported in here are bound to the interpreter. AWS's `nki`, if loaded, is put back after."""
    displaced = {name: sys.modules[name] for name in MODULES if name in sys.modules}
    sys.modules.update(MODULES)
    try:
        yield
    finally:
        for name in MODULES:
            del sys.modules[name]
        sys.modules.update(displaced)
