"""One process's part of the benchmark on a trn2. It follows AWS's and transformers' guides, and has not run
on a device.

transformers splits attention, the experts and the output head between the processes.
"""

import time
from contextlib import nullcontext
from typing import Any

import numpy as np
import torch
from torch import Tensor, distributed
from transformers.distributed import DistributedConfig

from ..errors import RunError
from ..launch import Progress
from ..swap import runners, use_nki_kernels
from .loading import load_config, load_model, load_prompts
from .logits import check_logits
from .replay import generate, logits_at_once, nki_ratio, replay, sample_steps
from .report import Outcomes, report, variants_of
from .settings import CORES, Settings

# A device compiles each shape once, and a static cache keeps the shapes the same from token to token.
_GENERATION = {"cache_implementation": "static", "disable_compile": True}


def _load_on_device(settings: Settings) -> Any:
    config, ranks = load_config(settings), settings.ranks
    for count, what in ((config.num_key_value_heads, "KV heads"), (config.num_experts, "experts")):
        if count % ranks:
            raise RunError("invalid-job", f"{count} {what} cannot be shared evenly by --ranks {ranks}.")
    if ranks == 1:
        return load_model(settings, settings.dtype).to(runners.DEVICE)
    sharing = DistributedConfig(tp_size=ranks, ep_size=ranks)
    return load_model(settings, settings.dtype, distributed_config=sharing)


def _speed(model: Any, prompt: Tensor, settings: Settings) -> dict[str, float]:
    """As the contest's harness times it. The first generation compiles, and is left out."""
    seconds = []
    for _ in range(1 + settings.runs):
        start = time.perf_counter()
        generate(model, prompt, settings.sequence_tokens, **_GENERATION)
        torch.neuron.synchronize()
        seconds.append(time.perf_counter() - start)
    return {
        "latency": 1000 * float(np.percentile(seconds[1:], 99)),
        "throughput": settings.runs * settings.sequence_tokens / sum(seconds[1:]),
    }


def run_measured(settings: Settings, progress: Progress) -> dict[str, Any]:
    runners.require_torch_neuron()
    progress("load", f"Loading {settings.name} onto the device")
    prompts, model = load_prompts(settings), _load_on_device(settings)
    if model.device.type != runners.DEVICE:
        raise RunError("no-device", f"transformers put the model on {model.device}, not on a NeuronCore.")

    progress("reference", "Generating with transformers' own code")
    generations = [generate(model, prompt, settings.sequence_tokens, **_GENERATION) for prompt in prompts]
    expected = [runners.to_array(logits_at_once(model, generation)) for generation in generations]
    outcomes: Outcomes = {}
    for side, variant in variants_of(settings).items():
        outcomes[side] = []
        swapped = variant and use_nki_kernels(model, variant=variant, backend="device", cores=CORES)
        with swapped or nullcontext() as swap:
            for index, (prompt, generation) in enumerate(zip(prompts, generations, strict=True)):
                progress("time", f"Prompt {index + 1} of {len(prompts)}: the {side}")
                logits, passes = replay(model, swap, generation, sample_steps(generation, 1))
                check = check_logits(runners.to_array(logits), expected[index])
                speed = _speed(model, prompt, settings)
                outcomes[side].append({**speed, "nkiRatio": nki_ratio(passes), "check": check})
    if distributed.is_initialized():
        distributed.destroy_process_group()

    return report(
        settings,
        outcomes,
        source="measured",
        hardware=f"Trainium2, {settings.ranks} logical NeuronCore{'s' if settings.ranks > 1 else ''}",
        method="The host’s clock around each whole generation, in eager mode: one to warm up, and then "
        f"{settings.runs}. Latency is their 99th percentile.",
    )
