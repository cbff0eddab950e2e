"""Starts a process for each logical NeuronCore with torchrun, and passes on what they say."""

import json
import os
import subprocess
import sys
from typing import Any

from ..device.detect import MissingError, find_device, find_nki
from ..device.process import ProgramError, environment_for, run_program
from ..errors import RunError
from ..launch import Progress
from .settings import CORES

_LOGICAL_CORES_PER_CHIP = 4
_PACKAGES = ("torch", "torch_neuronx", "transformers", "accelerate", "moe_lab_trainium")
_LIST_ABSENT = "import importlib.util as u, sys; print(*(n for n in sys.argv[1:] if not u.find_spec(n)))"
_PROBE_SECONDS = 30


def own_rank() -> int | None:
    """None in the process that starts the others."""
    return int(os.environ["LOCAL_RANK"]) if "LOCAL_RANK" in os.environ else None


def _find_python(ranks: int) -> str:
    """The Python that has AWS's packages, which may be another than this one."""
    try:
        cores = find_device().chips * _LOGICAL_CORES_PER_CHIP
        if cores < ranks:
            raise MissingError(f"--ranks is {ranks}, and this instance has {cores} logical NeuronCores")
        python = find_nki().python
        absent = run_program([python, "-c", _LIST_ABSENT, *_PACKAGES], _PROBE_SECONDS).split()
        if absent:
            raise MissingError(f"{python} lacks {' and '.join(absent)}")
    except (MissingError, ProgramError) as error:
        raise RunError("no-device", f"Cannot run on a Trainium2: {error}. See docs/paper.md.") from error
    return python


def run_ranks(ranks: int, arguments: list[str], progress: Progress) -> dict[str, Any]:
    progress("detect", "Looking for a Trainium2 and AWS's tools")
    python = _find_python(ranks)
    torchrun = [
        "torch.distributed.run",
        "--standalone",
        "--local-addr=127.0.0.1",
        f"--nproc-per-node={ranks}",
    ]
    environment = environment_for(python) | {
        "NEURON_LOGICAL_NC_CONFIG": str(CORES),
        "NEURON_PLATFORM_TARGET_OVERRIDE": "trn2",
        # A file in the current folder must not stand in for a package.
        "PYTHONSAFEPATH": "1",
    }
    command = [python, "-m", *torchrun, "-m", "moe_lab_trainium.benchmark", *arguments]
    result: dict[str, Any] | None = None
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment, encoding="utf-8") as process:
        try:
            for line in process.stdout or ():
                event: Any = json.loads(line) if line.startswith('{"type":') else {"type": "noise"}
                if event["type"] == "progress":
                    progress(event["stage"], event["message"])
                elif event["type"] == "error":
                    raise RunError(event["code"], event["message"])
                elif event["type"] == "result":
                    result = event
                else:
                    print(line, end="", file=sys.stderr)
        except BaseException:
            # torchrun stops its processes in turn.
            process.terminate()
            raise
    if result is None:
        raise RunError("device", f"torchrun ended with status {process.returncode}, and no result.")
    return result
