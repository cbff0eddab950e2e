"""What a run of the benchmark is asked to do. Nothing here imports PyTorch."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

from ..errors import RunError
from ..events import Parser
from .prompts import PROMPTS, Prompt

# A logical NeuronCore of a trn2 is two physical ones, and a launch uses both.
CORES: Final = 2


@dataclass(frozen=True)
class Settings:
    model: str
    name: str
    backend: str
    baseline: str
    dtype: str
    prompts: list[Prompt]
    sequence_tokens: int
    samples: int
    runs: int
    ranks: int


def _whole_number(least: int, most: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not least <= int(text) <= most:
            raise RunError("invalid-job", f"Expected a number from {least} to {most}, not {text}.")
        return int(text)

    return whole_number


def parse_settings(arguments: list[str]) -> Settings:
    parser = Parser(prog="python -m moe_lab_trainium.benchmark", description="See `moe-lab paper --help`.")
    parser.add_argument("--model", required=True)
    parser.add_argument("--name")
    parser.add_argument("--backend", choices=("simulator", "device"), default="simulator")
    parser.add_argument("--baseline", choices=("naive", "transformers"))
    parser.add_argument("--dtype", choices=("bfloat16", "float32"), default="bfloat16")
    parser.add_argument("--prompt", type=_whole_number(0, len(PROMPTS) - 1))
    parser.add_argument("--sequence-tokens", type=_whole_number(2, 8192), default=640)
    parser.add_argument("--samples", type=_whole_number(1, 128), default=2)
    parser.add_argument("--runs", type=_whole_number(1, 1000), default=20)
    parser.add_argument("--ranks", type=_whole_number(1, 64), default=4)
    options = vars(parser.parse_args(arguments))

    is_modelled = options["backend"] == "simulator"
    options["baseline"] = options["baseline"] or ("naive" if is_modelled else "transformers")
    if is_modelled and options["baseline"] == "transformers":
        raise RunError(
            "invalid-job", "Only NKI kernels can be modelled: that baseline needs --backend device."
        )
    options["name"] = options["name"] or options["model"]
    chosen = options.pop("prompt")
    prompts = list(PROMPTS) if chosen is None else [PROMPTS[chosen]]
    longest = max(prompt.tokens for prompt in prompts)
    if options["sequence_tokens"] < longest + 2:
        raise RunError(
            "invalid-job",
            f"A prompt has {longest} tokens, so --sequence-tokens must be at least {longest + 2}.",
        )
    return Settings(prompts=prompts, **options)
