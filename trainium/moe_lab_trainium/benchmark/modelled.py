"""The benchmark in our interpreter. Every time comes from the cost model, and none from a clock."""

from typing import Any

from ..cost.estimate import Calibration
from ..errors import RunError
from ..hardware import describe_cores
from ..launch import Progress
from ..swap import use_nki_kernels
from ..swap.operations import KEY_BUCKET
from ..swap.runners import to_array
from .loading import load_config, load_model, load_prompts
from .logits import check_logits
from .replay import Pass, generate, logits_at_once, nki_ratio, replay, sample_steps
from .report import Outcomes, report, variants_of
from .settings import CORES, Settings

_MOST_EXPERT_WEIGHTS = 500_000_000
# In BF16, rounding alone changes some tokens' experts. FP32 shows whether the kernels are right.
_CHECKED_DTYPE = "float32"


def _require_small(settings: Settings) -> None:
    config = load_config(settings)
    weights = 3 * config.num_hidden_layers * config.num_experts
    weights *= config.hidden_size * config.moe_intermediate_size
    if weights > _MOST_EXPERT_WEIGHTS:
        raise RunError(
            "invalid-job",
            f"The experts of {settings.name} have {weights / 1e9:.1f} billion weights, and the simulator "
            f"takes {_MOST_EXPERT_WEIGHTS / 1e9} billion. On a trn2, use --backend device.",
        )


def _speed(passes: list[Pass], sequence_tokens: int, calibration: Calibration) -> dict[str, Any]:
    latency = sum(each.count * each.tally.microseconds for each in passes) / 1000
    launches = sum(each.count * each.tally.launches.total() for each in passes)
    return {
        "latency": round(latency, 4),
        "throughput": round(1000 * sequence_tokens / latency, 4),
        "nkiRatio": nki_ratio(passes),
        "launchLatency": round(launches * calibration.launch_microseconds / 1000, 4),
        "passes": [
            {"position": each.position, "tokens": each.tokens, "count": each.count}
            | {"latency": round(each.tally.microseconds / 1000, 6)}
            for each in passes
        ],
    }


def run_modelled(settings: Settings, progress: Progress) -> dict[str, Any]:
    progress("load", f"Loading {settings.name}")
    _require_small(settings)
    prompts, calibration = load_prompts(settings), Calibration.load()
    models = {dtype: load_model(settings, dtype) for dtype in (_CHECKED_DTYPE, settings.dtype)}
    variants = variants_of(settings)
    outcomes: Outcomes = {side: [{} for _ in prompts] for side in variants}

    for index, prompt in enumerate(prompts):
        heading = f"Prompt {index + 1} of {len(prompts)}"
        progress("reference", f"{heading}: generating with transformers' own code")
        generation = generate(models[_CHECKED_DTYPE], prompt, settings.sequence_tokens)
        own = {dtype: to_array(logits_at_once(model, generation)) for dtype, model in models.items()}
        if settings.dtype != _CHECKED_DTYPE:
            outcomes.setdefault("roundingCheck", []).append(
                check_logits(own[settings.dtype], own[_CHECKED_DTYPE])
            )
        for dtype, model in models.items():
            timed = dtype == settings.dtype
            steps = sample_steps(generation, settings.samples if timed else 1)
            for side, variant in variants.items():
                progress("simulate", f"{heading}: the {variant} kernels in {dtype}")
                with use_nki_kernels(model, variant=variant, cores=CORES) as swap:
                    logits, passes = replay(model, swap, generation, steps, timed)
                outcome = outcomes[side][index]
                check = "check" if dtype == _CHECKED_DTYPE else "timedCheck"
                outcome[check] = check_logits(to_array(logits), own[dtype])
                if timed:
                    outcome |= _speed(passes, settings.sequence_tokens, calibration)

    steps_run = "every decoding step"
    if settings.samples < KEY_BUCKET:
        steps_run = f"{settings.samples} in every {KEY_BUCKET} decoding steps, which stand for the rest"
    return report(
        settings,
        outcomes,
        source="modelled",
        hardware=describe_cores(CORES),
        method=f"The sum of the launches’ modelled times, for the prefill and {steps_run}. "
        "PyTorch’s work between launches is not counted.",
        band={"low": calibration.band_low, "high": calibration.band_high},
    )
