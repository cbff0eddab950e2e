"""Compiled kernels (NEFF files), kept in the user's cache folder."""

import contextlib
import hashlib
import json
import os
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .detect import Environment
from .steps import Layout

_KERNELS_FOLDER = Path(__file__).parents[1] / "kernels"
_NEFF, _MANIFEST = "kernel.neff", "manifest.json"
_VERSION = 1


@dataclass(frozen=True)
class Compiled:
    neff: Path
    outputs: list[Layout]
    compile_microseconds: float


def entry_for(request: dict[str, Any], nki: Environment) -> Path:
    """A folder named for all that shapes the NEFF: the call, the kernel files, the compiler, its flags."""
    sources = [path.read_text(encoding="utf-8") for path in sorted(_KERNELS_FOLDER.glob("*.py"))]
    facts = [_VERSION, request, sources, nki.version, nki.compiler_version, os.environ.get("NEURON_CC_FLAGS")]
    key = hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()
    usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "moe-lab"
    return Path(os.environ.get("MOE_LAB_CACHE") or usual).absolute() / "neff" / key[:32]


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def load(entry: Path) -> Compiled | None:
    """None if the entry is absent or damaged."""
    try:
        manifest = json.loads((entry / _MANIFEST).read_text(encoding="utf-8"))
        if manifest["sha256"] == _digest(entry / _NEFF):
            return Compiled(entry / _NEFF, manifest["outputs"], manifest["compileMicroseconds"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return None


def store(entry: Path, compiled: Compiled) -> None:
    """An entry appears whole or not at all. A cache that cannot be written only costs a later compile."""
    manifest = {
        "version": _VERSION,
        "sha256": _digest(compiled.neff),
        "outputs": compiled.outputs,
        "compileMicroseconds": compiled.compile_microseconds,
    }
    with contextlib.suppress(OSError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=entry.parent) as scratch:
            draft = Path(scratch) / "entry"
            draft.mkdir()
            shutil.copyfile(compiled.neff, draft / _NEFF)
            (draft / _MANIFEST).write_text(json.dumps(manifest), encoding="utf-8")
            shutil.rmtree(entry, ignore_errors=True)
            draft.rename(entry)
