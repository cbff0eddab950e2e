"""A stand-in for a trn2 host, with AWS's documented programs and packages, in a temporary folder.

It computes with our interpreter and reports made-up times, so it tests the runner and not the kernels.
STAND_IN_FAULT makes one part misbehave.
"""

import shutil
import sys
from pathlib import Path

HERE = Path(__file__).parent


class Host:
    def __init__(self, folder):
        self.folder = folder
        self.log = folder / "log"
        self.log.touch()
        for program in ("neuron-ls", "neuron-explorer"):
            self._script(
                folder / "bin" / program, f'exec "{sys.executable}" "{HERE / "tools.py"}" {program} "$@"'
            )
        self._script(folder / "nki env/bin/neuronx-cc", "exit 0")
        self.env = {
            "PATH": str(folder / "bin"),
            "HOME": str(folder),
            "MOE_LAB_CACHE": str(folder / "cache"),
            "MOE_LAB_NKI_PYTHON": self.install("nki", "0.6.0"),
            "MOE_LAB_NRTPY_PYTHON": self.install("nrtpy", "1.0.0"),
            "STAND_IN_LOG": str(self.log),
        }

    def install(self, package, version):
        """A Python that sees this package alone. Returns its path."""
        site = self.folder / f"{package} env/site"
        (site / package).mkdir(parents=True, exist_ok=True)
        shutil.copyfile(HERE / f"{package}_package.py", site / package / "__init__.py")
        (site / f"{package}.dist-info").mkdir(exist_ok=True)
        (site / f"{package}.dist-info/METADATA").write_text(f"Name: {package}\nVersion: {version}\n")
        python = self.folder / f"{package} env/bin/python"
        self._script(python, f'PYTHONPATH="{site}" exec "{sys.executable}" "$@"')
        return str(python)

    def events(self):
        return self.log.read_text().splitlines()

    @staticmethod
    def _script(path, line):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"#!/bin/sh\n{line}\n")
        path.chmod(0o755)
