"""Held-out measurements."""

import random
from itertools import combinations, pairwise

import torch
from tokenizers import Tokenizer
from torch import Tensor
from transformers import Qwen3MoeConfig

from training.baselines import bigram_probabilities, jensen_shannon_bits
from training.corpus.arithmetic import problems
from training.data import LONG_WINDOW, Stream, held_out_windows
from training.model import Weights, forward, rope_table, token_losses

WINDOWS_PER_KIND = 32
POSITION_BORDERS = (0, 4, 16, 64, 128, 256, 512, 768, 1024)


def _rounded(values: Tensor) -> list[float]:
    return [round(value, 4) for value in values.tolist()]


def measure(weights: Weights, config: Qwen3MoeConfig, windows: Tensor) -> tuple[Tensor, Tensor]:
    """Losses [windows, length] and loads [layers, experts]."""
    length = windows.shape[1] - 1
    losses, loads = [], []
    with torch.no_grad():
        for batch in windows.split(4096 // length):
            output = forward(weights, config, batch[:, :-1], rope_table(config, length))
            losses.append(token_losses(output.logits, batch[:, 1:]))
            loads.append(output.loads)
    return torch.cat(losses), torch.stack(loads).sum(0)


def _mean_divergence(pairs: list[tuple[Tensor, Tensor]]) -> list[float]:
    return _rounded(torch.stack([jensen_shannon_bits(*pair) for pair in pairs]).mean(0))


def evaluate(
    weights: Weights, untrained: Weights, config: Qwen3MoeConfig, streams: list[Stream]
) -> dict[str, object]:
    """The `evaluation` of training-record.json. Every kind counts equally."""
    losses, bigram_losses, halves, untrained_loads = [], [], [], []
    for stream in streams:
        windows = held_out_windows(stream, WINDOWS_PER_KIND, LONG_WINDOW)
        first, second = (measure(weights, config, half) for half in windows.chunk(2))
        losses.append(torch.cat([first[0], second[0]]).mean(0))
        halves.append((first[1], second[1]))
        untrained_loads.append(measure(untrained, config, windows)[1])
        # A bigram model per kind: it is told what it is reading, which the model has to work out.
        bigram = bigram_probabilities(stream.train, config.vocab_size)
        bigram_losses.append(-bigram[windows[:, :-1], windows[:, 1:]].log().mean())
    loss, bigram_loss = torch.stack(losses), torch.stack(bigram_losses)  # [kinds, positions], [kinds]
    loads = [first + second for first, second in halves]
    return {
        "kinds": [
            {"id": stream.kind.id, "label": stream.kind.label, "loss": own, "bigramLoss": baseline}
            for stream, own, baseline in zip(
                streams, _rounded(loss.mean(1)), _rounded(bigram_loss), strict=True
            )
        ],
        "loss": round(loss.mean().item(), 4),
        "bigramLoss": round(bigram_loss.mean().item(), 4),
        "unusedExperts": (torch.stack(loads).sum(0) == 0).sum(1).tolist(),
        "kindDivergence": {
            "trained": _mean_divergence(list(combinations(loads, 2))),
            "untrained": _mean_divergence(list(combinations(untrained_loads, 2))),
            "sameKind": _mean_divergence(halves),
        },
        "lossByPosition": [
            {"from": start, "to": end - 1, "loss": round(loss[:, start:end].mean().item(), 4)}
            for start, end in pairwise(POSITION_BORDERS)
        ],
    }


def arithmetic_accuracy(
    weights: Weights, config: Qwen3MoeConfig, tokenizer: Tokenizer
) -> dict[str, dict[str, int]]:
    """By operator: held-out problems whose whole answer greedy decoding gets right, with no other context."""
    tally = {operator: {"right": 0, "asked": 0} for operator in "+-*/"}
    for left, operator, right, answer in set(problems(random.Random(1), 5000, held_out=True)):
        question = tokenizer.encode(f"{left} {operator} {right} =").ids
        ids = torch.tensor([question + tokenizer.encode(f" {answer}\n").ids])
        with torch.no_grad():
            output = forward(weights, config, ids[:, :-1], rope_table(config, ids.shape[1] - 1))
        guesses = output.logits.argmax(-1)[0, len(question) - 1 :]
        tally[operator]["right"] += guesses.equal(ids[0, len(question) :])
        tally[operator]["asked"] += 1
    return tally
