"""Our attention kernel is causal and takes no mask, so a mask becomes one or more causal launches."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import torch

from ..arrays import Array

# An additive mask hides a key with its dtype's least value, or with something nearly as small.
_HIDDEN = -1e4


class CausalRun(NamedTuple):
    """Neighbouring queries. The last sees all of `keys`, and each earlier one sees one key fewer."""

    queries: slice
    keys: Array


class MaskReader:
    """Reading a mask makes the host wait for the device, so the layers of one pass share one reading."""

    def __init__(self) -> None:
        self._last: tuple[Any, object, list[list[CausalRun]]] = (None, None, [])

    def runs(
        self, mask: Any, this_pass: object, batch: int, queries: int, keys: int
    ) -> list[list[CausalRun]]:
        """`this_pass` is any object that is new in each pass: a mask may be changed in place between them."""
        last_mask, last_pass, runs = self._last
        if mask is not last_mask or this_pass is not last_pass:
            runs = causal_runs(mask, batch, queries, keys)
            self._last = (mask, this_pass, runs)
        return runs


def causal_runs(mask: Any, batch: int, queries: int, keys: int) -> list[list[CausalRun]]:
    """Each sequence's runs. Padding costs nothing, and a sliding window one launch for each later query."""
    if mask is None:
        # As PyTorch's is_causal reads it: one query sees every key, and several start from the first.
        return [[CausalRun(slice(0, queries), np.arange(keys if queries == 1 else queries))]] * batch
    if not torch.is_tensor(mask) or mask.ndim != 4 or mask.shape[1] != 1:
        raise ValueError(
            'The NKI kernels need attn_implementation "sdpa" or "eager", and one mask for all heads'
        )
    mask = mask.cpu()[:, 0, :, :keys].expand(batch, queries, -1)
    if mask.dtype != torch.bool:
        if ((mask != 0) & (mask > _HIDDEN)).any():
            raise ValueError("The NKI kernels can hide a key, but cannot add a bias to its score")
        mask = mask == 0
    return [_runs_of(seen) for seen in mask.numpy()]


def _runs_of(seen: Array) -> list[CausalRun]:
    """seen: [queries, keys]. A query that sees nothing, as padding does, is in no run."""
    counts = seen.sum(axis=1)
    last_key = seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    loses_a_key = (seen[:-1] & ~seen[1:]).any(axis=1)
    adds_next_key = (counts[1:] == counts[:-1] + 1) & (last_key[1:] > last_key[:-1])
    continues = adds_next_key & ~loses_a_key & (counts[:-1] > 0)
    edges = [0, *(np.flatnonzero(~continues) + 1).tolist(), len(seen)]
    runs = [CausalRun(slice(a, b), np.flatnonzero(seen[b - 1])) for a, b in pairwise(edges)]
    return [run for run in runs if len(run.keys) > 0]
