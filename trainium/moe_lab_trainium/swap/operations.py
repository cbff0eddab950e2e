"""Each kernel as a function of PyTorch tensors, with a tally of what ran."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from ..hardware import PARTITIONS
from .masks import CausalRun
from .runners import Runner

# The router kernel's limits: the hardware finds the top 8, among logits that fit one bank of PSUM.
_ROUTER_TOP_K, _ROUTER_EXPERTS = 8, range(8, 513)
# A device compiles each shape once, so keys come in whole tiles and the position is data.
KEY_BUCKET = PARTITIONS


@dataclass
class Tally:
    """What the kernels have done since the tally began."""

    # With this set, the simulator also prices each launch, which takes about as long as running it.
    timed: bool = False
    launches: Counter[str] = field(default_factory=Counter)
    # Multiply-accumulates that the model needs, with no padding, and attention counted as a full square.
    macs: int = 0
    # Modelled, with the fixed cost of each launch.
    microseconds: float = 0


def _rows(x: Tensor) -> Tensor:
    return x.reshape(-1, x.shape[-1])


class Operations:
    def __init__(self, runner: Runner, naive: bool) -> None:
        self._runner, self._suffix = runner, "_naive" if naive else ""
        self.tally = Tally()

    def _launch(self, name: str, macs: int = 0, **arguments: Any) -> list[Tensor]:
        # Addition has only one form.
        function = name if name == "add" else name + self._suffix
        outputs, microseconds = self._runner(f"{name}.{function}", arguments, self.tally.timed)
        self.tally.launches[function] += 1
        self.tally.macs += macs
        self.tally.microseconds += microseconds or 0
        return outputs

    def rmsnorm(self, x: Tensor, weight: Tensor, eps: float) -> Tensor:
        return self._launch("rmsnorm", x=_rows(x), weight=weight, eps=eps)[0].reshape(x.shape)

    def add(self, x: Tensor, residual: Tensor) -> Tensor:
        return self._launch("add", x=_rows(x), residual=_rows(residual))[0].reshape(x.shape)

    def add_rmsnorm(self, x: Tensor, residual: Tensor, weight: Tensor, eps: float) -> tuple[Tensor, Tensor]:
        """Returns the normalised sum, and the sum."""
        normalised, total = self._launch(
            "add_rmsnorm", x=_rows(x), residual=_rows(residual), weight=weight, eps=eps, keep_residual=True
        )
        return normalised.reshape(x.shape), total.reshape(x.shape)

    def silu(self, x: Tensor) -> Tensor:
        return self._launch("silu", x=_rows(x))[0].reshape(x.shape)

    def matmul(self, x: Tensor, weight: Tensor) -> Tensor:
        """weight: [inputs, outputs]."""
        [product] = self._launch("matmul", x.numel() * weight.shape[1], x=_rows(x), weight=weight)
        return product.reshape(*x.shape[:-1], -1)

    def rope(self, q: Tensor, k: Tensor, cos: Tensor, sin: Tensor) -> tuple[Tensor, Tensor]:
        """q, k: [batch, tokens, heads, size]. cos, sin: [batch or 1, tokens, size], in two equal halves."""
        batch, tokens, _, size = q.shape
        cos, sin = (_rows(table[..., : size // 2].expand(batch, tokens, -1)) for table in (cos, sin))
        turned_q, turned_k = self._launch("rope", q=q.flatten(0, 1), k=k.flatten(0, 1), cos=cos, sin=sin)
        return turned_q.reshape(q.shape), turned_k.reshape(k.shape)

    def attention(self, q: Tensor, k: Tensor, v: Tensor, run: CausalRun, scale: float) -> Tensor:
        """One sequence's q: [queries, heads, size], and its k and v: [keys, KV heads, size]."""
        q, seen = q[run.queries], len(run.keys)
        if run.keys[-1] != seen - 1:
            chosen = torch.from_numpy(run.keys).to(k.device)
            k, v = k[chosen], v[chosen]
        first_position = None
        capacity = seen
        if len(q) < seen:
            capacity = -(-seen // KEY_BUCKET) * KEY_BUCKET
            first_position = torch.tensor([seen - len(q)], dtype=torch.int32, device=q.device)
        # A negative amount of padding cuts.
        k, v = (functional.pad(x, (0, 0, 0, 0, 0, capacity - len(x))) for x in (k, v))
        macs = 2 * q.numel() * seen
        return self._launch("attention", macs, q=q, k=k, v=v, first_position=first_position, scale=scale)[0]

    def route(self, x: Tensor, weight: Tensor, top_k: int, normalize: bool) -> tuple[Tensor, Tensor]:
        """weight: [hidden, experts]. Returns each token's shares and its experts, best first."""
        experts = weight.shape[1]
        if top_k <= _ROUTER_TOP_K and experts in _ROUTER_EXPERTS:
            shares, chosen = self._launch(
                "router", x.numel() * experts, x=x, weight=weight, top_k=top_k, normalize=normalize
            )
            return shares, chosen.to(torch.int64)
        [probabilities] = self._launch("softmax", x=self.matmul(x, weight))
        shares, chosen = probabilities.topk(top_k)
        return shares / shares.sum(dim=-1, keepdim=True) if normalize else shares, chosen

    def experts(self, x: Tensor, chosen: Tensor, shares: Tensor, width: int, **packed: Any) -> Tensor:
        """`packed` is the rest of the kernel's arguments."""
        macs = 3 * chosen.numel() * x.shape[1] * width
        experts = chosen.to(torch.int32)
        return self._launch("expert_mlp", macs, x=x, experts=experts, shares=shares, **packed)[0]
