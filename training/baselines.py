"""What the model is measured against: a bigram model, and the distance between two sets of loads."""

import torch
from torch import Tensor


def bigram_probabilities(tokens: Tensor, vocabulary_size: int) -> Tensor:
    """[previous, next], with interpolated Kneser-Ney smoothing and Ney's estimate of the discount."""
    pairs = tokens[:-1] * vocabulary_size + tokens[1:]
    counts = pairs.bincount(minlength=vocabulary_size**2).view(vocabulary_size, -1).double()
    # Generated text may have no rare pair at all; the floor keeps unseen pairs possible.
    once, twice = (counts == 1).sum().clamp(min=1), (counts == 2).sum()
    kept = (counts - once / (once + 2 * twice)).clamp(min=0)
    contexts = (counts > 0).sum(0) + 1
    continuation = contexts / contexts.sum()
    kept /= counts.sum(1, keepdim=True).clamp(min=1)
    return kept + (1 - kept.sum(1, keepdim=True)) * continuation


def jensen_shannon_bits(first: Tensor, second: Tensor) -> Tensor:
    """Between counts along the last axis: 0 for the same proportions, 1 for no overlap."""

    def entropy(shares: Tensor) -> Tensor:
        return torch.special.entr(shares).sum(-1) / torch.tensor(2.0).log()

    p, q = (counts.double() / counts.sum(-1, keepdim=True) for counts in (first, second))
    return entropy((p + q) / 2) - (entropy(p) + entropy(q)) / 2
