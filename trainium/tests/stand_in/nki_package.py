"""Installed as `nki`: a call on NumPy arrays compiles, runs, and leaves a NEFF in NKI_ARTIFACTS_DIR."""

import json
import os
import shutil
import sys
import time
from pathlib import Path

import numpy as np

from moe_lab_trainium.interpreter import Kernel, execute
from moe_lab_trainium.interpreter.modules import MODULES

# Like AWS's package, this one reads its settings as it is imported.
SETTINGS = dict(os.environ)
FAULT = SETTINGS.get("STAND_IN_FAULT")
language = sys.modules["nki.language"] = MODULES["nki.language"]
isa = sys.modules["nki.isa"] = MODULES["nki.isa"]


class Jitted:
    def __init__(self, function, cores=1):
        self.function, self.cores = function, cores

    def __getitem__(self, cores):
        return Jitted(self.function, cores)

    def __call__(self, **arguments):
        artifacts = Path(SETTINGS["NKI_ARTIFACTS_DIR"])
        assert not any(artifacts.iterdir())
        assert SETTINGS["NEURON_PLATFORM_TARGET_OVERRIDE"] == "trn2"
        assert SETTINGS["NEURON_LOGICAL_NC_CONFIG"] == str(self.cores)
        assert "NKI_SIMULATOR" not in SETTINGS
        assert shutil.which("neuronx-cc")
        with Path(SETTINGS["STAND_IN_LOG"]).open("a") as log:
            print("compile" + f" {os.getpid()} {Path.cwd()}" * (FAULT == "hang"), file=log)
        print("Compiler status PASS")
        if FAULT == "hang":
            time.sleep(60)
        if FAULT == "compile":
            raise RuntimeError("[NCC_EVRF066] first line\nsecond line")
        if FAULT == "crash":
            os._exit(3)
        module = self.function.__module__
        neff = {
            "module": module if "." in module else self.function.__code__.co_filename,
            "function": self.function.__name__,
            "cores": self.cores,
            "inputs": [name for name, value in arguments.items() if isinstance(value, np.ndarray)],
            "constants": {
                name: value for name, value in arguments.items() if not isinstance(value, np.ndarray)
            },
        }
        if FAULT != "no-neff":
            (artifacts / "build").mkdir()
            (artifacts / "build" / "kernel.neff").write_text(json.dumps(neff))
        return simulate(self)(**arguments)


def jit(function):
    return Jitted(function)


def simulate(kernel):
    def call(**arguments):
        outputs = execute(Kernel(kernel.function), arguments, kernel.cores).outputs
        return outputs[0] if len(outputs) == 1 else tuple(outputs)

    return call
