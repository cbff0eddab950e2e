"""Ways to run a kernel from a test."""

import json
import os
import subprocess
import sys
from pathlib import Path

from moe_lab_trainium.interpreter import Kernel, execute, interpret
from moe_lab_trainium.interpreter.modules import MODULES
from moe_lab_trainium.job import parse_job
from moe_lab_trainium.run import run_job

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples" / "my_kernel.py"
COMMAND = [sys.executable, "-m", "moe_lab_trainium"]
nl, nisa = MODULES["nki.language"], MODULES["nki.isa"]


def parse(job):
    return parse_job(json.dumps(job).encode())


def simulate(job):
    """A job's result."""
    return run_job(parse(job), "simulator", lambda stage, message: None)


def interpret_job(job, **replaced):
    """A job's execution, with some of its inputs replaced."""
    parsed = parse(job)
    return interpret(parsed.launch(parsed.generate_inputs() | replaced))


def run(body, cores=1, **arguments):
    return execute(Kernel(body), arguments, cores)


def tile(*shape, dtype="float32", buffer=None):
    """A tile of zeros."""
    return nl.zeros(shape, dtype, buffer or nl.sbuf)


def stored(value):
    """An output that holds this tile."""
    out = nl.ndarray(value.shape, value.dtype, nl.shared_hbm)
    nisa.dma_copy(dst=out, src=value)
    return out


def command(*arguments, job=None, env=None):
    """The exit status, the JSON lines and standard error of a real process."""
    text = job if isinstance(job, str) else json.dumps(job) if job else ""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=text,
        capture_output=True,
        encoding="utf-8",
        cwd=ROOT,
        env=os.environ | (env or {}),
        check=False,
    )
    return done.returncode, [json.loads(line) for line in done.stdout.splitlines()], done.stderr
