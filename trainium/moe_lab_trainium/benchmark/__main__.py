"""python -m moe_lab_trainium.benchmark --model FOLDER. It prints the same events as `run` does."""

import sys
from typing import Any

from ..errors import RunError
from ..events import speak
from ..launch import Progress
from .ranks import own_rank, run_ranks
from .settings import parse_settings


def _benchmark(progress: Progress) -> dict[str, Any] | int:
    settings = parse_settings(sys.argv[1:])
    rank = own_rank()
    if settings.backend == "device" and rank is None:
        return run_ranks(settings.ranks, sys.argv[1:], progress)
    # PyTorch takes seconds to import, so it waits until the settings are known to be good.
    try:
        from .. import swap  # noqa: F401
    except ImportError as error:
        raise RunError("invalid-job", str(error)) from error
    if settings.backend == "simulator":
        from .modelled import run_modelled

        return run_modelled(settings, progress)
    from .measured import run_measured

    if rank == 0:
        return run_measured(settings, progress)
    run_measured(settings, lambda stage, message: None)
    return 0


if __name__ == "__main__":
    sys.exit(speak(_benchmark))
