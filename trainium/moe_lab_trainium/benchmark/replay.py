"""Taking a model through tokens that are already known, to see its logits and what each pass launches.

Every side follows the reference's tokens, so one early difference cannot hide or cause the later ones.
"""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.utils.flop_counter import FlopCounterMode
from transformers import DynamicCache

from ..swap import Swap, Tally
from ..swap.operations import KEY_BUCKET


@dataclass(frozen=True)
class Generation:
    # [1, tokens]: the prompt, and what follows it.
    ids: Tensor
    prompt_tokens: int


@dataclass(frozen=True)
class Pass:
    """One forward pass, which stands for `count` like it."""

    position: int
    tokens: int
    count: int
    tally: Tally
    # Multiply-accumulates that PyTorch did itself.
    other_macs: int


def generate(model: Any, prompt: Tensor, sequence_tokens: int, **options: Any) -> Generation:
    """Greedy, and on past any end of text, as in the contest."""
    new_tokens = sequence_tokens - prompt.shape[1]
    ids = model.generate(
        prompt,
        attention_mask=torch.ones_like(prompt),
        do_sample=False,
        min_new_tokens=new_tokens,
        max_new_tokens=new_tokens,
        **options,
    )
    return Generation(ids.cpu(), prompt.shape[1])


def sample_steps(generation: Generation, samples: int) -> dict[int, int]:
    """The positions of some decoding steps, each with the number of steps that it stands for.

    Steps with as many tiles of keys launch the same shapes, and differ only in their experts.
    """
    positions = range(generation.prompt_tokens, generation.ids.shape[1] - 1)
    alike = [list(group) for _, group in groupby(positions, lambda position: position // KEY_BUCKET)]
    parts = [part for group in alike for part in np.array_split(group, min(samples, len(group)))]
    return {int(part[0]): len(part) for part in parts}


def _forward(model: Any, ids: Tensor, cache: Any, keep: int = 1) -> Tensor:
    with torch.no_grad():
        return model(ids.to(model.device), cache=cache, logits_to_keep=keep).logits[0].cpu()


def logits_at_once(model: Any, generation: Generation, cache: Any = None) -> Tensor:
    """[generated tokens, vocabulary], from a single pass."""
    ids = generation.ids
    return _forward(model, ids[:, :-1], cache, keep=ids.shape[1] - generation.prompt_tokens)


def replay(
    model: Any, swap: Swap | None, generation: Generation, steps: dict[int, int], timed: bool = False
) -> tuple[Tensor, list[Pass]]:
    """The logits of every generated token, and the passes that were run as a generation runs them.

    Those are the prefill and `steps`. The other logits, and the cache, come from one pass over all tokens.
    """
    cache, first = DynamicCache(), generation.prompt_tokens
    if swap:
        swap.new_tally()
    logits = logits_at_once(model, generation, cache)
    passes = []
    wanted = [(0, first, 1), *((position, 1, count) for position, count in steps.items())]
    # From the end, since a cache can only be cut shorter.
    for position, tokens, count in sorted(wanted, reverse=True):
        cache.crop(position - cache.get_seq_length())
        tally = swap.new_tally(timed) if swap else Tally()
        with FlopCounterMode(display=False) as counter:
            ids = generation.ids[:, position : position + tokens]
            logits[position + tokens - first] = _forward(model, ids, cache if position else DynamicCache())[0]
        passes.append(Pass(position, tokens, count, tally, counter.get_total_flops() // 2))
    return logits, passes[::-1]


def nki_ratio(passes: list[Pass]) -> float:
    """As the contest counts it: over the prefill and one decoding step."""
    in_nki = sum(each.tally.macs for each in passes[:2])
    return in_nki / (in_nki + sum(each.other_macs for each in passes[:2]))
