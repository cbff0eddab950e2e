"""Reads a job, and refuses a bad or oversized one before any work is done. README.md gives the format."""

import json
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

from .arrays import JOB_DTYPES, Array, generate
from .cost.record import DEFAULT_LIMIT, MAX_LIMIT
from .errors import RunError
from .launch import Launch
from .workloads import WORKLOADS, Setting, Workload

MAX_JOB_BYTES = 64 * 1024
MAX_ELEMENTS = 2**27
MAX_TILES = 65_536
DEFAULT_SAMPLES = 64

_OPTIONS = {
    "cores": Setting(2, 1, 2),
    "record": Setting(False),
    "recordLimit": Setting(DEFAULT_LIMIT, 1, MAX_LIMIT),
    "samples": Setting(DEFAULT_SAMPLES, 0, 4096),
}
_SIZE = Setting(1, 1, MAX_ELEMENTS)
_SEED = Setting(0, 0, 2**32 - 1)
_MAGNITUDE = Setting(0.0, -1e30, 1e30)


@dataclass(frozen=True)
class Input:
    shape: tuple[int, ...]
    seed: int
    scale: float
    offset: float


@dataclass(frozen=True)
class Job:
    kernel: str
    variant: str
    dtype: str
    cores: int
    tiles: dict[str, int]
    params: dict[str, Any]
    inputs: dict[str, Input]
    # None when no record is wanted.
    record_limit: int | None
    samples: int

    @property
    def workload(self) -> Workload:
        return WORKLOADS[self.kernel]

    def generate_inputs(self) -> dict[str, Array]:
        dtype = JOB_DTYPES[self.dtype]
        return {name: generate(i.shape, dtype, i.seed, i.scale, i.offset) for name, i in self.inputs.items()}

    def launch(self, inputs: Mapping[str, Array]) -> Launch:
        tiles = {f"tile_{name}": size for name, size in self.tiles.items()}
        arguments = self.workload.arguments(inputs, self.params) | tiles
        return Launch(self.workload.source(self.variant), arguments, self.cores)


def _refuse(message: str) -> NoReturn:
    raise RunError("invalid-job", message)


def _show(value: Any) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else f"a list of {len(value)}"
    text = json.dumps(value)
    return text if len(text) <= 40 else f"{text[:40]}…"


def _choice(label: str, value: Any, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        choices = f"one of {', '.join(allowed)}" if allowed else "left out"
        _refuse(f"{label} must be {choices}, not {_show(value)}.")
    return value


def _value(label: str, value: Any, setting: Setting) -> Any:
    kind = type(setting.default)
    if kind is bool:
        if not isinstance(value, bool):
            _refuse(f"{label} must be true or false, not {_show(value)}.")
        return value
    in_range = type(value) in (int, float) and setting.minimum <= value <= setting.maximum
    if not in_range or (kind is int and value != int(value)):
        noun, form = ("a whole number", ",") if kind is int else ("a number", "g")
        limits = f"from {setting.minimum:{form}} to {setting.maximum:{form}}"
        _refuse(f"{label} must be {noun} {limits}, not {_show(value)}.")
    return kind(value)


def _object(label: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        _refuse(f"{label} must be a JSON object, not {_show(value)}.")
    return value


def _settings(label: str, given: Any, settings: Mapping[str, Setting]) -> dict[str, Any]:
    for name in _object(label, given):
        _choice(f"A name in {label}", name, settings)
    return {name: _value(f"{label}.{name}", given.get(name, s.default), s) for name, s in settings.items()}


def _inputs(given: Any, workload: Workload) -> dict[str, Input]:
    if not isinstance(given, list):
        _refuse(f"inputs must be a list, not {_show(given)}.")
    names = [_choice("An input's name", _object("An input", i).get("name"), workload.inputs) for i in given]
    if sorted(names) != sorted(workload.inputs):
        _refuse(f"inputs must hold each of {', '.join(workload.inputs)} once.")
    inputs = {}
    for name, entry in zip(names, given, strict=True):
        shape, axes = entry.get("shape"), workload.inputs[name]
        if not isinstance(shape, list) or len(shape) != len(axes):
            _refuse(f"The shape of {name} must be [{', '.join(axes)}], not {_show(shape)}.")
        inputs[name] = Input(
            tuple(_value(f"Each size of {name}", size, _SIZE) for size in shape),
            _value(f"The seed of {name}", entry.get("seed"), _SEED),
            _value(f"The scale of {name}", entry.get("scale", 1), _MAGNITUDE),
            _value(f"The offset of {name}", entry.get("offset", 0), _MAGNITUDE),
        )
    return inputs


def _check_sizes(job: Job) -> None:
    sizes: dict[str, int] = {}
    for name, axes in job.workload.inputs.items():
        for axis, size in zip(axes, job.inputs[name].shape, strict=True):
            if sizes.setdefault(axis, size) != size:
                _refuse(f"{name} is [{', '.join(axes)}], but its {axis} is {size} and not {sizes[axis]}.")
    for axis, (rule, allowed) in job.workload.size_rules.items():
        if sizes[axis] not in allowed:
            _refuse(f"{job.kernel} needs {rule}, not {sizes[axis]}.")

    elements = {name: math.prod(entry.shape) for name, entry in job.inputs.items()}
    # Only a product can be larger than its inputs.
    elements["The output"] = sizes["T"] * sizes.get("N", 1)
    for name, count in elements.items():
        if count > MAX_ELEMENTS:
            _refuse(f"{name} has {count:,} elements, and the limit is {MAX_ELEMENTS:,}.")
    tiles = math.prod(math.ceil(sizes[s.cuts] / job.tiles[name]) for name, s in job.workload.tiles.items())
    if job.variant == "naive":
        tiles *= sizes.get("Hq", 0) + sizes.get("Hk", 1)
    if tiles > MAX_TILES:
        _refuse(
            f"The job takes {tiles:,} tiles, and the limit is {MAX_TILES:,}: use larger tiles or less data."
        )


def parse_job(text: bytes) -> Job:
    if len(text) > MAX_JOB_BYTES:
        _refuse(f"The job is larger than {MAX_JOB_BYTES:,} bytes.")
    if not text.strip():
        _refuse("There is no job on standard input. Send one as JSON, or pass --file for your own kernel.")
    try:
        fields = _object("The job", json.loads(text))
    except RecursionError:
        _refuse("The job is nested too deeply.")
    except ValueError as error:
        _refuse(f"The job is not JSON: {error}.")
    if fields.get("version") != 1:
        _refuse(f"The job's version must be 1, not {_show(fields.get('version'))}.")
    kernel = _choice("kernel", fields.get("kernel"), WORKLOADS)
    workload = WORKLOADS[kernel]
    options = {name: _value(name, fields.get(name, s.default), s) for name, s in _OPTIONS.items()}
    job = Job(
        kernel=kernel,
        variant=_choice("variant", fields.get("variant", workload.default_variant), workload.variants),
        dtype=_choice("dtype", fields.get("dtype", "bfloat16"), JOB_DTYPES),
        cores=options["cores"],
        tiles=_settings("tiles", fields.get("tiles", {}), workload.tiles),
        params=_settings("params", fields.get("params", {}), workload.params),
        inputs=_inputs(fields.get("inputs"), workload),
        record_limit=options["recordLimit"] if options["record"] else None,
        samples=options["samples"],
    )
    _check_sizes(job)
    return job
