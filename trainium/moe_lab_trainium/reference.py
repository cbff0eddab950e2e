"""The plain formulas, in float64, that every run is checked against."""

import numpy as np

from .arrays import Array


def rmsnorm(x: Array, weight: Array, eps: float) -> Array:
    return np.asarray(x / np.sqrt(np.mean(x * x, axis=-1, keepdims=True) + eps) * weight)


def silu(x: Array) -> Array:
    return np.asarray(x / (1 + np.exp(-x)))


def softmax(x: Array) -> Array:
    exponentials = np.exp(x - x.max(axis=-1, keepdims=True))
    return np.asarray(exponentials / exponentials.sum(axis=-1, keepdims=True))


def rope_angles(first_position: int, tokens: int, head_size: int, theta: float) -> Array:
    """[tokens, head_size / 2]."""
    half = head_size // 2
    return np.outer(first_position + np.arange(tokens), float(theta) ** (-np.arange(half) / half))


def rope(x: Array, first_position: int, theta: float) -> Array:
    """x: [tokens, heads, head size]."""
    angles = rope_angles(first_position, x.shape[0], x.shape[2], theta)[:, None, :]
    cos, sin = np.cos(angles), np.sin(angles)
    first, second = np.split(x, 2, axis=-1)
    return np.concatenate([first * cos - second * sin, second * cos + first * sin], axis=-1)


def router_weights(x: Array, weight: Array, top_k: int, normalize: bool) -> Array:
    """[tokens, experts]: the weight that each expert would have if it were among the top k."""
    probabilities = softmax(x @ weight.T)
    if normalize:
        probabilities /= np.sort(probabilities, axis=-1)[:, -top_k:].sum(axis=-1, keepdims=True)
    return probabilities
