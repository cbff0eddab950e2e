"""From a job or a person's file to a result, on either backend."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .accuracy import judge, sample
from .arrays import Array
from .cost.estimate import Calibration, Estimate
from .cost.record import MAX_LIMIT, build_record
from .device.detect import Toolchain, find_toolchain
from .device.runner import run_on_device
from .errors import RunError
from .hardware import FP32_MATMUL_SLOWDOWN, PEAK_DMA_BYTES_PER_SECOND, PEAK_FLOPS_PER_SECOND
from .interpreter import KernelError, interpret
from .job import DEFAULT_SAMPLES, Job
from .launch import Launch, Progress
from .own_kernel import OwnKernel
from .workloads import Pair

# The float64 reference is computed for this many tokens at a time, which bounds its memory.
_CHECKED_TOKENS = 256


@dataclass(frozen=True)
class Outcome:
    outputs: list[Array]
    timing: dict[str, Any]
    # The result's modelled fields: `profile` and `record`.
    modelled: dict[str, Any] = field(default_factory=dict)


def run_job(job: Job, backend: str, progress: Progress) -> dict[str, Any]:
    toolchain = _toolchain_for(backend, progress)
    progress("inputs", "Generating the inputs")
    inputs = job.generate_inputs()
    heading = _heading(job.kernel, job.variant, job.dtype, job.cores, job.tiles)
    outcome = _run(job.launch(inputs), toolchain, heading, job.record_limit, progress)

    progress("check", "Checking the output against the reference")
    outputs = dict(zip(job.workload.outputs, outcome.outputs, strict=False))
    accuracy = check_outputs(job, inputs, outputs)
    if not accuracy["matches"]:
        problem = (
            f"is not finite: the inputs may be too large for {job.dtype}"
            if accuracy["maxDiff"] is None
            else f"is off by {accuracy['maxDiff']:.3g}, where rounding explains {accuracy['tolerance']:.3g}"
        )
        raise RunError("wrong-output", f"The output of {job.kernel} on the {backend} {problem}.")
    return _result(backend, heading, outcome, accuracy, outputs, job.samples)


def run_file(
    path: Path,
    name: str | None,
    tokens: int | None,
    dtype: str | None,
    cores: int,
    backend: str,
    progress: Progress,
) -> dict[str, Any]:
    toolchain = _toolchain_for(backend, progress)
    progress("inputs", f"Loading {path.name}")
    own = OwnKernel.load(path, name, tokens, dtype)
    # Before the run, since a kernel may write to its inputs.
    expected = own.expected_outputs()
    heading = _heading(own.source.function, "custom", own.dtype, cores, {})
    outcome = _run(Launch(own.source, own.arguments, cores), toolchain, heading, MAX_LIMIT, progress)

    accuracy: dict[str, Any] = dict.fromkeys(("maxDiff", "tolerance", "matches"))
    if expected is not None:
        progress("check", "Checking the output against the reference")
        shapes = [[list(array.shape) for array in arrays] for arrays in (expected, outcome.outputs)]
        if shapes[0] != shapes[1]:
            raise RunError(
                "invalid-job", f"reference() gives shapes {shapes[0]}, but the kernel {shapes[1]}."
            )
        accuracy = judge(zip(outcome.outputs, expected, strict=True))
    outputs = {f"output_{index}": output for index, output in enumerate(outcome.outputs)}
    return _result(backend, heading, outcome, accuracy, outputs, DEFAULT_SAMPLES)


def _toolchain_for(backend: str, progress: Progress) -> Toolchain | None:
    if backend == "simulator":
        return None
    progress("detect", "Looking for a Trainium2 and AWS's tools")
    return find_toolchain()


def _run(
    launch: Launch,
    toolchain: Toolchain | None,
    heading: dict[str, Any],
    record_limit: int | None,
    progress: Progress,
) -> Outcome:
    if toolchain is None:
        return _simulate(launch, heading, record_limit, progress)
    outputs, timing = run_on_device(launch, toolchain, progress)
    if record_limit is None:
        return Outcome(outputs, timing)
    try:
        return Outcome(outputs, timing, _simulate(launch, heading, record_limit, progress).modelled)
    except RunError as error:
        # The device knows more NKI than we do, and its measurement stands without a record.
        return Outcome(outputs, timing, {"recordError": str(error)})


def _simulate(
    launch: Launch, heading: dict[str, Any], record_limit: int | None, progress: Progress
) -> Outcome:
    progress("simulate", f"Running {heading['kernel']} in moe-lab's interpreter")
    try:
        execution = interpret(launch)
    except KernelError as error:
        raise RunError("refused", str(error)) from error
    count = sum(len(trace.instructions) for trace in execution.traces)
    progress("schedule", f"Scheduling {count:,} instructions")
    estimate = Estimate(execution.traces, Calibration.load())
    modelled = {"profile": estimate.profile}
    if record_limit is not None:
        modelled["record"] = build_record(estimate, execution.kernel_path, heading, record_limit)
    return Outcome(execution.outputs, estimate.timing(), modelled)


def check_outputs(job: Job, inputs: dict[str, Array], outputs: dict[str, Array]) -> dict[str, Any]:
    return judge(_pairs(job, inputs, outputs))


def _pairs(job: Job, inputs: dict[str, Array], outputs: dict[str, Array]) -> Iterator[Pair]:
    per_token = [name for name, axes in job.workload.inputs.items() if axes[0] == "T"]
    weights = {name: array.astype(np.float64) for name, array in inputs.items() if name not in per_token}
    for first in range(0, len(inputs[per_token[0]]), _CHECKED_TOKENS):
        rows = slice(first, first + _CHECKED_TOKENS)
        some_inputs = weights | {name: inputs[name][rows].astype(np.float64) for name in per_token}
        some_outputs = {name: output[rows] for name, output in outputs.items()}
        yield from job.workload.compare(some_inputs, some_outputs, job.params, first)


def _heading(kernel: str, variant: str, dtype: str, cores: int, tiles: dict[str, int]) -> dict[str, Any]:
    return {"kernel": kernel, "variant": variant, "dtype": dtype, "cores": cores, "tiles": tiles}


def _result(
    backend: str,
    heading: dict[str, Any],
    outcome: Outcome,
    accuracy: dict[str, Any],
    outputs: dict[str, Array],
    samples: int,
) -> dict[str, Any]:
    cores = heading["cores"]
    slowdown = FP32_MATMUL_SLOWDOWN if heading["dtype"] == "float32" else 1
    return {
        "type": "result",
        "version": 1,
        "backend": backend,
        **heading,
        "timings": [outcome.timing],
        **accuracy,
        "outputs": [sample(name, output, samples) for name, output in outputs.items()],
        "roofs": {
            "bytesPerSecond": cores * PEAK_DMA_BYTES_PER_SECOND,
            "flopsPerSecond": cores * PEAK_FLOPS_PER_SECOND / slowdown,
        },
        **outcome.modelled,
    }
