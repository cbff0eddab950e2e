"""Times whole runs of the simulator, from starting Python to the checked result. Needs Linux or macOS.

    python trainium/bench/simulate.py

The target: each of the paper's six kernels, at 2,048 tokens, in under 5 s and 1 GB.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from jobs import KERNELS, PAPER_KERNELS, make_job

TOKENS = 2048
TARGET_SECONDS = 5
TARGET_BYTES = 1e9
SETTINGS: list[dict[str, Any]] = [{}, {"variant": "naive"}, {"dtype": "float32"}]


def measure(job: dict[str, Any]) -> tuple[float, int, dict[str, Any]]:
    """Seconds, peak resident bytes and the result."""
    command = [sys.executable, "-m", "moe_lab_trainium", "run"]
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    started = time.perf_counter()
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, cwd=Path(__file__).parents[1], env=environment
    ) as run:
        assert run.stdin and run.stdout
        run.stdin.write(json.dumps(job).encode())
        run.stdin.close()
        result = json.loads(run.stdout.read().splitlines()[-1])
        _, _, usage = os.wait4(run.pid, 0)
    if result["type"] != "result":
        sys.exit(result["message"])
    return time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), result


def main() -> int:
    print("| Kernel | Variant | dtype | Seconds | MB | Share of target | Modelled µs | Bottleneck |")
    print("|---|---|---|---|---|---|---|---|")
    worst = 0.0
    for kernel in KERNELS:
        for fields in SETTINGS:
            seconds, peak, result = measure(make_job(kernel, TOKENS, record=True, **fields))
            share = max(seconds / TARGET_SECONDS, peak / TARGET_BYTES)
            worst = max(worst, share * (kernel in PAPER_KERNELS))
            print(
                f"| {kernel} | {result['variant']} | {result['dtype']} | {seconds:.2f} | {peak / 1e6:.0f} "
                f"| {f'{share:.0%}' if kernel in PAPER_KERNELS else 'no target'} "
                f"| {result['timings'][0]['microseconds']:.0f} | {result['profile']['bottleneck']['name']} |",
                flush=True,
            )
    print(f"\nThe worst of the paper's six takes {worst:.0%} of its target.")
    return 0 if worst < 1 else 1


if __name__ == "__main__":
    sys.exit(main())
