"""The contest's test of accuracy: logits against the reference model's, position by position."""

from typing import Any

import numpy as np

from ..arrays import Array

_ABSOLUTE = 1e-5
# For the likeliest so many tokens, the error allowed as a share of the largest of their logits.
_RELATIVE = {None: 0.05, 1000: 0.03, 50: 0.03, 5: 0.03}
# Another token may win, if the reference's choice is behind it by less than this.
_DIVERGENCE = 1e-3


def _passes(actual: Array, expected: Array) -> bool:
    if not np.isfinite(actual).all():
        return False
    # Softmax ignores a constant, so the intercept of a fitted line is taken off first.
    centred = expected - expected.mean()
    slope = centred @ actual / (centred @ centred) if centred.any() else 1
    shifted = actual - (actual.mean() - slope * expected.mean())
    order = np.argsort(-expected, kind="stable")
    errors, sizes = np.abs(shifted - expected)[order], np.abs(expected)[order]
    is_close = all(errors[:k].max() <= _ABSOLUTE + share * sizes[:k].max() for k, share in _RELATIVE.items())
    return is_close and bool(actual.max() - actual[order[0]] < _DIVERGENCE)


def check_logits(actual: Array, expected: Array) -> dict[str, Any]:
    """Both are [positions, vocabulary], from the same tokens."""
    rows = zip(actual, expected, strict=True)
    max_diff = float(np.abs(actual.astype(np.float32) - expected.astype(np.float32)).max())
    return {
        "dtype": actual.dtype.name,
        "positions": len(actual),
        "failed": sum(not _passes(a.astype(np.float64), e.astype(np.float64)) for a, e in rows),
        "otherTokens": int((actual.argmax(axis=1) != expected.argmax(axis=1)).sum()),
        "maxDiff": max_diff if np.isfinite(max_diff) else None,
    }
