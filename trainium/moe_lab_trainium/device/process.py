"""Runs one of AWS's programs, and leaves nothing running behind it."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

# Where AWS's packages put their programs and libraries.
PROGRAMS_FOLDER = Path("/opt/aws/neuron/bin")
_LIBRARIES_FOLDER = Path("/opt/aws/neuron/lib")


class ProgramError(Exception):
    """Its message completes a sentence that starts with the program's name."""


def find_program(name: str) -> str | None:
    return shutil.which(name) or shutil.which(name, path=PROGRAMS_FOLDER)


def environment_for(python: str) -> dict[str, str]:
    """As if that Python's environment were active: NKI looks for neuronx-cc on PATH, and nrtpy for libnrt."""
    environment = dict(os.environ)
    for name, folder in (("PATH", Path(python).parent), ("LD_LIBRARY_PATH", _LIBRARIES_FOLDER)):
        environment[name] = os.pathsep.join(filter(None, (str(folder), environment.get(name))))
    # This would send a kernel call to AWS's simulator, and no device would run it.
    environment.pop("NKI_SIMULATOR", None)
    return environment


def run_program(
    command: Sequence[str],
    seconds: float,
    environment: Mapping[str, str] | None = None,
    cwd: Path | None = None,
) -> str:
    """Returns its standard output."""
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment,
            cwd=cwd,
            encoding="utf-8",
            errors="replace",
            # Its own process group, so that the compiler's children can be stopped with it.
            start_new_session=True,
        )
    except OSError as error:
        raise ProgramError(f"could not start: {error.strerror}") from error
    with process:
        try:
            output, complaints = process.communicate(timeout=seconds)
        except subprocess.TimeoutExpired:
            raise ProgramError(f"did not finish in {seconds:g} s") from None
        finally:
            if process.returncode is None:
                _stop(process)
    if process.returncode != 0:
        lines = (complaints.strip() or output.strip() or "no message").splitlines()
        ending = f"status {process.returncode}" if process.returncode > 0 else f"signal {-process.returncode}"
        raise ProgramError(f"failed with {ending}: {lines[-1][:1000]}")
    return output


def _stop(process: subprocess.Popen[str]) -> None:
    if sys.platform == "win32":
        process.kill()
    else:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
