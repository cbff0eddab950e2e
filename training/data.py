"""Token streams, and the windows that training and evaluation cut from them."""

from collections.abc import Iterator
from dataclasses import dataclass

import torch
from tokenizers import Tokenizer
from torch import Tensor

from training.corpus import Kind
from training.tokenizer import END_OF_TEXT

BATCH_TOKENS = 4096
SHORT_WINDOW = 128
LONG_WINDOW = 1024
LONG_WINDOWS_FROM = 0.7  # of the way through training; every third batch from then on


@dataclass(frozen=True)
class Stream:
    """One kind's documents, end to end, with an end-of-text token after each."""

    kind: Kind
    train: Tensor
    held_out: Tensor
    line_starts: Tensor  # offsets into `train`


def encode(kind: Kind, tokenizer: Tokenizer) -> Stream:
    train, held_out = (
        torch.cat([torch.tensor(tokenizer.encode(document + END_OF_TEXT).ids) for document in documents])
        for documents in kind.documents
    )
    pieces = [tokenizer.decode([token], False) for token in range(tokenizer.get_vocab_size())]
    ends_line = torch.tensor([piece.endswith(("\n", END_OF_TEXT)) for piece in pieces])
    return Stream(kind, train, held_out, ends_line[train].nonzero().flatten() + 1)


def _training_window(stream: Stream, length: int, generator: torch.Generator) -> Tensor:
    # Half of the windows start a line, as prompts do. The rest reach the far ends of long paragraphs.
    if torch.rand((), generator=generator) < 0.5:
        start = stream.line_starts[torch.randint(len(stream.line_starts), (), generator=generator)]
    else:
        start = torch.randint(len(stream.train), (), generator=generator)
    return stream.train[(start + torch.arange(length + 1)) % len(stream.train)]


def batches(streams: list[Stream], steps: int, seed: int) -> Iterator[Tensor]:
    """[windows, length + 1] per step. Every batch holds each kind in its share, as nearly as it can."""
    generator = torch.Generator().manual_seed(seed)
    borders = torch.tensor([stream.kind.share for stream in streams]).cumsum(0)[:-1]
    for step in range(steps):
        length = LONG_WINDOW if step >= LONG_WINDOWS_FROM * steps and step % 3 == 0 else SHORT_WINDOW
        count = BATCH_TOKENS // length
        kinds = torch.bucketize((torch.arange(count) + torch.rand((), generator=generator)) / count, borders)
        yield torch.stack([_training_window(streams[kind], length, generator) for kind in kinds])


def held_out_windows(stream: Stream, count: int, length: int) -> Tensor:
    """[count, length + 1], spread evenly over the held-out text. No token is predicted twice."""
    stride = (len(stream.held_out) - 1) // count
    if stride < length:
        raise ValueError(f"{stream.kind.id} has too little held-out text for {count} windows of {length}")
    return stream.held_out.unfold(0, length + 1, stride)[:count]
