"""Native PyTorch as a contestant: one JSON request a line in, one number a line out."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

Json = dict[str, Any]
Call = Callable[[], list[Tensor]]


def load(folder: Path, stored: Json) -> Tensor:
    values = torch.frombuffer(bytearray((folder / stored["file"]).read_bytes()), dtype=torch.float32)
    return values.view(stored["rows"], stored["cols"]).clone()


def mixture(folder: Path, contest: Json, x: Tensor) -> Call:
    sets = [
        {name: load(folder, part).to(x.dtype) for name, part in one.items()} for one in contest["experts"]
    ]
    batches = [
        (sets[batch["expert"] % len(sets)], torch.tensor(batch["tokens"]), torch.tensor(batch["weights"]))
        for batch in contest["batches"]
    ]

    def call() -> list[Tensor]:
        out = torch.zeros(x.shape)
        for expert, tokens, weights in batches:
            rows = x[tokens]
            neurons = functional.silu(functional.linear(rows, expert["gate"])) * functional.linear(
                rows, expert["up"]
            )
            out.index_add_(0, tokens, functional.linear(neurons, expert["down"]) * weights[:, None])
        return [out]

    return call


def prepare(folder: Path, engine: str, contest: Json) -> Call:
    given = {name: load(folder, stored) for name, stored in contest["inputs"].items()}
    if contest["experts"]:
        return mixture(folder, contest, given["x"].bfloat16() if engine.endswith("BF16") else given["x"])

    def norm(x: Tensor) -> Tensor:
        return functional.rms_norm(x, x.shape[1:], given["gamma"][0], contest["epsilon"])

    def add_norm() -> list[Tensor]:
        total = given["x"] + given["residual"]
        return [norm(total), total]

    def turn(x: Tensor) -> Tensor:
        cos, sin = given["cos"][:, None], given["sin"][:, None]
        first, second = x.view(len(x), -1, 2 * cos.shape[-1]).chunk(2, dim=-1)
        return torch.cat([first * cos - second * sin, second * cos + first * sin], dim=-1).flatten(1)

    calls: dict[str, Call] = {
        "rmsnorm": lambda: [norm(given["x"])],
        "add-rmsnorm": add_norm,
        "silu": lambda: [functional.silu(given["x"])],
        "softmax": lambda: [given["x"].softmax(-1)],
        "rope": lambda: [turn(given["q"]), turn(given["k"])],
    }
    return calls[contest["workload"]]


def error(call: Call, expected: list[Tensor]) -> float:
    wanted = torch.cat(expected, dim=1)
    return float((torch.cat(call(), dim=1) - wanted).abs().max() / wanted.abs().max())


def milliseconds_per_call(call: Call, least: float) -> float:
    call()
    start, calls, elapsed = time.perf_counter(), 0, 0.0
    while elapsed <= least:
        call()
        calls += 1
        elapsed = 1000 * (time.perf_counter() - start)
    return elapsed / calls


def serve(folder: Path) -> None:
    entered: dict[str, tuple[Call, list[Tensor]]] = {}
    for request in map(json.loads, sys.stdin):
        engine, reply = request["engine"], 0.0
        if request["do"] == "prepare":
            contest = request["contest"]
            entered[engine] = (
                prepare(folder, engine, contest),
                [load(folder, one) for one in contest["expected"]],
            )
        elif request["do"] == "error":
            reply = error(*entered[engine])
        elif request["do"] == "time":
            reply = milliseconds_per_call(entered[engine][0], request["ms"])
        else:
            del entered[engine]
        print(reply, flush=True)


if __name__ == "__main__":
    torch.set_num_threads(int(sys.argv[2]))
    with torch.inference_mode():
        serve(Path(sys.argv[1]))
