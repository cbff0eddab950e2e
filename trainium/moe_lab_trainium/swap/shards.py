"""A weight that transformers' tensor parallelism may have split between processes."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import distributed


@dataclass(frozen=True)
class Shard:
    """This process's part of a weight, cut along `axis`. A whole weight has no axis."""

    values: torch.Tensor
    axis: int | None = None
    mesh: Any = None

    @classmethod
    def of(cls, weight: torch.Tensor) -> "Shard":
        if not hasattr(weight, "device_mesh"):
            return cls(weight.detach())
        if weight.device_mesh.ndim != 1:
            raise ValueError("The NKI kernels take tensor and expert parallelism over one group of processes")
        [placement] = weight.placements
        axis = placement.dim % weight.ndim if placement.is_shard() else None
        return cls(weight.detach().to_local(), axis, weight.device_mesh)

    @property
    def rank(self) -> int:
        return 0 if self.axis is None else int(self.mesh.get_local_rank())

    def add_up(self, part: torch.Tensor) -> torch.Tensor:
        """The sum of every process's part of a result."""
        if self.axis is not None:
            distributed.all_reduce(part, group=self.mesh.get_group())
        return part

    def join(self, columns: torch.Tensor, width: int) -> torch.Tensor:
        """Every process's columns, side by side. The last process may have fewer."""
        if self.axis is None:
            return columns
        each = -(-width // self.mesh.size())
        padded = torch.nn.functional.pad(columns, (0, each - columns.shape[-1])).contiguous()
        parts = [torch.empty_like(padded) for _ in range(self.mesh.size())]
        distributed.all_gather(parts, padded, group=self.mesh.get_group())
        return torch.cat(parts, dim=-1)[..., :width]
