"""Calling any kernel on NumPy arrays, on the simulator or on a device."""

from dataclasses import dataclass
from typing import Any

from .arrays import Array
from .cost.estimate import Calibration, Estimate
from .device.detect import find_toolchain
from .device.runner import run_on_device
from .errors import RunError
from .interpreter import KernelError, interpret
from .launch import KernelSource, Launch, Progress, quietly


@dataclass(frozen=True)
class Call:
    outputs: list[Array]
    # As in the protocol: it says whether it is measured or modelled, and includes the launch.
    timing: dict[str, Any]
    # The schedule behind a modelled time. None on a device.
    estimate: Estimate | None = None
    kernel_path: str = ""

    @property
    def microseconds(self) -> float:
        return float(self.timing["microseconds"])

    @property
    def profile(self) -> dict[str, Any] | None:
        return self.estimate.profile if self.estimate else None

    @property
    def flops(self) -> int | None:
        """What the Tensor engine multiplied and added, padding included."""
        return self.estimate.matmul_flops if self.estimate else None


class Caller:
    def __init__(self, backend: str = "simulator", cores: int = 2, progress: Progress = quietly) -> None:
        """Without a device, "device" raises a RunError that says why."""
        if backend not in ("simulator", "device"):
            raise RunError("invalid-job", f"The backend must be simulator or device, not {backend}.")
        self.backend, self.cores, self.progress = backend, cores, progress
        self._calibration = Calibration.load()
        self._toolchain = None
        if backend == "device":
            progress("detect", "Looking for a Trainium2 and AWS's tools")
            self._toolchain = find_toolchain()

    def call(self, kernel: str, /, **arguments: Any) -> Call:
        """`kernel` is a module in kernels/ and a function in it, such as "rmsnorm.rmsnorm_naive"."""
        module, _, function = kernel.partition(".")
        return self.launch(Launch(KernelSource.built_in(module, function or module), arguments, self.cores))

    def launch(self, launch: Launch) -> Call:
        if self._toolchain is None:
            return self.simulate(launch)
        return Call(*run_on_device(launch, self._toolchain, self.progress))

    def simulate(self, launch: Launch) -> Call:
        self.progress("simulate", f"Running {launch.source.function} in moe-lab's interpreter")
        try:
            execution = interpret(launch, self.progress)
        except KernelError as error:
            raise RunError("refused", str(error)) from error
        count = sum(len(trace.instructions) for trace in execution.traces)
        self.progress("schedule", f"Scheduling {count:,} instructions")
        estimate = Estimate(execution.traces, self._calibration, execution.scratch_bytes)
        return Call(execution.outputs, estimate.timing(), estimate, execution.kernel_path)
