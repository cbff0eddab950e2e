"""Muon for stacks of matrices. torch.optim.Muon takes one matrix at a time, and there are 1,152 here."""

import torch
from torch import Tensor

MOMENTUM = 0.95
WEIGHT_DECAY = 0.1
NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)


def orthogonalise(matrices: Tensor) -> Tensor:
    """[count, rows, columns] with the same singular vectors, and singular values near 1."""
    tall = matrices.shape[1] > matrices.shape[2]
    x = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    x = x.mT.contiguous() if tall else x
    a, b, c = NEWTON_SCHULZ
    for _ in range(5):
        gram = x @ x.mT
        x = torch.baddbmm(x, torch.baddbmm(gram, gram, gram, beta=b, alpha=c), x, beta=a)
    return x.mT if tall else x


class Muon:
    def __init__(self, weights: dict[str, Tensor]) -> None:
        self.weights = weights
        self.momenta = {name: torch.zeros_like(weight) for name, weight in weights.items()}

    def step(self, learning_rate: float) -> None:
        for name, weight in self.weights.items():
            momentum = self.momenta[name].lerp_(weight.grad, 1 - MOMENTUM)
            direction = weight.grad.lerp_(momentum, MOMENTUM)
            rows, columns = weight.shape[-2:]
            if name.endswith("gate_up_proj"):
                rows //= 2  # gate and up are separate matrices
            update = orthogonalise(direction.reshape(-1, rows, columns)).reshape(weight.shape)
            weight.data.mul_(1 - learning_rate * WEIGHT_DECAY).add_(update, alpha=-learning_rate)
            weight.grad = None
