"""Decides what is held out, from the text alone, so that copies always fall on the same side."""

import hashlib
import random
from collections.abc import Iterable
from typing import NamedTuple

HELD_OUT_ONE_IN = 20
TELLING_LINE_LENGTH = 80


class Split(NamedTuple):
    train: list[str]
    held_out: list[str]


def is_held_out(text: str) -> bool:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) % HELD_OUT_ONE_IN == 0


def _telling_lines(document: str) -> set[str]:
    """Lines too long to recur by chance."""
    return {line for line in map(str.strip, document.splitlines()) if len(line) >= TELLING_LINE_LENGTH}


def split_documents(documents: Iterable[str]) -> Split:
    """Shuffles and splits. A held-out document that shares a long line with the training text is dropped."""
    shuffled = list(documents)
    random.Random(0).shuffle(shuffled)
    train = [document for document in shuffled if not is_held_out(document)]
    seen = {line for document in train for line in _telling_lines(document)}
    candidates = dict.fromkeys(filter(is_held_out, shuffled))
    return Split(train, [document for document in candidates if seen.isdisjoint(_telling_lines(document))])
