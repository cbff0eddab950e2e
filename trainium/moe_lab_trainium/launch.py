"""One call of one kernel: all that either backend needs to know."""

import importlib
import importlib.machinery
import importlib.util
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

Progress = Callable[[str, str], None]
"""Takes a stage and a message."""


def quietly(stage: str, message: str) -> None:
    """Progress that nobody is told of."""


@dataclass(frozen=True)
class KernelSource:
    """Where a kernel is. It is bound to whichever `nki` is importable when it is loaded."""

    # A module's name or, for a person's own kernel, a file's absolute path.
    module: str
    function: str

    @classmethod
    def built_in(cls, module: str, function: str) -> "KernelSource":
        return cls(f"moe_lab_trainium.kernels.{module}", function)

    @property
    def is_file(self) -> bool:
        return Path(self.module).is_absolute()

    def load(self) -> Any:
        module = import_file(Path(self.module)) if self.is_file else importlib.import_module(self.module)
        return getattr(module, self.function)


@dataclass(frozen=True)
class Launch:
    source: KernelSource
    # By parameter name. Arrays become tensors in HBM, and the rest compile-time constants.
    arguments: dict[str, Any]
    cores: int


def import_file(path: Path) -> ModuleType:
    """Imports a file once. As when Python runs a script, it can import its neighbours."""
    name = "moe_lab_own_kernel"
    loaded = sys.modules.get(name)
    if loaded is not None and loaded.__file__ == str(path):
        return loaded
    loader = importlib.machinery.SourceFileLoader(name, str(path))
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # Last on the path, so that a neighbour cannot take the place of an installed package.
    sys.path.append(str(path.parent))
    # Compiled from the text each time: cached bytecode misses an edit made within the same second.
    exec(loader.source_to_code(path.read_bytes(), str(path)), module.__dict__)
    return module
