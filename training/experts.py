"""All of a layer's experts in two grouped matrix products, with no token dropped."""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

# oneDNN generates and keeps a kernel for every shape it meets. Padding the groups keeps the shapes few.
ROW_MULTIPLE = 32

# A slot is one (token, rank) choice, and a row is a slot's place once slots are sorted by expert.
# Spreading tokens to rows and summing rows into tokens are each other's gradients. Saying so keeps
# both directions as gathers; autograd alone would use a far slower scatter-add.


def _sum_rows(rows: Tensor, row_of_slot: Tensor) -> Tensor:
    total = rows[row_of_slot[:, 0]]
    for rank in range(1, row_of_slot.shape[1]):
        total = total + rows[row_of_slot[:, rank]]
    return total


class _Spread(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(context: Any, tokens: Tensor, token_of_row: Tensor, row_of_slot: Tensor) -> Tensor:
        context.save_for_backward(row_of_slot)
        return tokens[token_of_row]

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        return _sum_rows(gradient, *context.saved_tensors), None, None


class _Collect(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(context: Any, rows: Tensor, token_of_row: Tensor, row_of_slot: Tensor) -> Tensor:
        context.save_for_backward(token_of_row)
        return _sum_rows(rows, row_of_slot)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        return gradient[context.saved_tensors[0]], None, None


def _assign_rows(expert_of_slot: Tensor, loads: Tensor) -> tuple[Tensor, Tensor]:
    """Each slot's row, and the row at which each expert's padded group ends."""
    padding = -loads % ROW_MULTIPLE
    experts, slots = expert_of_slot.sort(stable=True)
    rows = torch.arange(len(slots)) + (padding.cumsum(0) - padding)[experts]
    return torch.empty_like(slots).scatter(0, slots, rows), (loads + padding).cumsum(0).int()


def mix_experts(
    x: Tensor, chosen: Tensor, shares: Tensor, loads: Tensor, gate_up: Tensor, down: Tensor
) -> Tensor:
    """x: [tokens, hidden]. chosen, shares: [tokens, top_k]. loads: [experts].

    gate_up: [experts, 2 × width, hidden], gate rows first. down: [experts, hidden, width].
    """
    row_of_slot, ends = _assign_rows(chosen.flatten(), loads)
    rows = chosen.numel() + len(loads) * ROW_MULTIPLE
    # Padding rows read token 0 with a routing weight of zero, so they add nothing to any gradient.
    token_of_slot = torch.arange(chosen.numel()) // chosen.shape[1]
    order = chosen.new_zeros(rows).scatter(0, row_of_slot, token_of_slot), row_of_slot.view_as(chosen)
    share_of_row = shares.new_zeros(rows).scatter(0, row_of_slot, shares.flatten())
    gate, up = functional.grouped_mm(_Spread.apply(x, *order), gate_up.mT, offs=ends).chunk(2, -1)
    # The routing weight goes on here, where a row is narrowest.
    inner = functional.silu(gate) * up * share_of_row[:, None]
    return _Collect.apply(functional.grouped_mm(inner, down.mT, offs=ends), *order)
