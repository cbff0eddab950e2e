"""The training loop, with snapshots of the held-out loss and the experts' loads."""

import logging
import time
from itertools import islice
from typing import TypedDict

import torch
from torch import Tensor
from transformers import Qwen3MoeConfig

from training.data import BATCH_TOKENS, Stream, batches
from training.evaluate import measure
from training.model import Weights, forward, initial_weights, rope_table, token_losses
from training.muon import Muon

SEED = 0
MUON_RATE = 0.01
ADAM_RATE = 0.006
WARMUP_STEPS = 40
DECAY_SHARE = 0.65

log = logging.getLogger(__name__)


class Snapshot(TypedDict):
    step: int
    heldOutLoss: float
    loads: list[list[int]]


def rate_multiplier(step: int, steps: int) -> float:
    """Warms up, holds, then falls in a straight line to zero."""
    return min((step + 1) / WARMUP_STEPS, 1.0, (steps - step) / (DECAY_SHARE * steps))


def _optimisers(weights: Weights) -> tuple[Muon, torch.optim.AdamW]:
    """Muon for attention and experts; AdamW for the embedding, routers and norms."""
    projections = {name: weight for name, weight in weights.items() if "_proj" in name}
    others = [weight for name, weight in weights.items() if name not in projections]
    groups = [
        {"params": [weight for weight in others if weight.ndim == 2], "weight_decay": 0.1},
        {"params": [weight for weight in others if weight.ndim == 1], "weight_decay": 0.0},
    ]
    return Muon(projections), torch.optim.AdamW(groups, betas=(0.9, 0.98), fused=True)


def _losses(weights: Weights, config: Qwen3MoeConfig, batch: Tensor, table: Tensor) -> tuple[Tensor, Tensor]:
    output = forward(weights, config, batch[:, :-1], table)
    return token_losses(output.logits, batch[:, 1:]).mean(), output.imbalance


def train(
    config: Qwen3MoeConfig,
    streams: list[Stream],
    probe: Tensor,
    *,
    steps: int,
    snapshot_steps: list[int],
    balance_coefficient: float,
) -> tuple[Weights, list[Snapshot]]:
    """Follows a schedule of `steps` steps, but stops at the last snapshot."""
    weights = initial_weights(config, SEED)
    muon, adam = _optimisers(weights)
    compiled_losses = torch.compile(_losses, dynamic=False, fullgraph=True)
    started = time.monotonic()

    def snapshot(step: int) -> Snapshot:
        losses, loads = measure(weights, config, probe)
        loss = round(losses.mean().item(), 4)
        log.info(
            "step %d: held-out loss %.3f, unused experts %s, %.0f tokens/s",
            *(step, loss, (loads == 0).sum(1).tolist(), step * BATCH_TOKENS / (time.monotonic() - started)),
        )
        return {"step": step, "heldOutLoss": loss, "loads": loads.tolist()}

    snapshots = [snapshot(0)]
    for step, batch in enumerate(islice(batches(streams, steps, SEED), snapshot_steps[-1])):
        loss, imbalance = compiled_losses(weights, config, batch, rope_table(config, batch.shape[1] - 1))
        (loss + balance_coefficient * imbalance).backward()
        multiplier = rate_multiplier(step, steps)
        muon.step(MUON_RATE * multiplier)
        for group in adam.param_groups:
            group["lr"] = ADAM_RATE * multiplier
        adam.step()
        adam.zero_grad()
        if step + 1 in snapshot_steps:
            snapshots.append(snapshot(step + 1))
    return {name: weight.detach() for name, weight in weights.items()}, snapshots
