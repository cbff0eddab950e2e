"""Builds the corpus and tokenizer, trains, evaluates, and writes what the notebook reads."""

import argparse
import logging
from pathlib import Path

import torch
from transformers import AutoModelForCausalLM, Qwen3MoeConfig

from training.corpus import build_corpus
from training.data import SHORT_WINDOW, encode, held_out_windows
from training.evaluate import arithmetic_accuracy, evaluate
from training.export import export_model, write_json
from training.model import bundled_settings, initial_weights
from training.samples import samples
from training.tokenizer import END_OF_TEXT, train_tokenizer
from training.train import SEED, train

STEPS = 1600
BALANCE_COEFFICIENT = 0.02
SNAPSHOT_STEPS = (0, 10, 20, 40, 70, 120, 200, 300, 500, 800, 1200)
UNBALANCED_SNAPSHOTS = 7
PROBE_WINDOWS_PER_KIND = 32

log = logging.getLogger("training")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("packages", type=Path, help="the folder that fetch.sh filled")
    parser.add_argument("--out", type=Path, default=Path("public"), help="default: %(default)s")
    parser.add_argument("--steps", type=int, default=STEPS, help="default: %(default)s")
    arguments = parser.parse_args()
    if arguments.steps < 1:
        parser.error("--steps must be at least 1")
    if not (arguments.packages / "conda").is_dir():
        parser.error(f"{arguments.packages} holds no corpus: run training/fetch.sh on it first")
    logging.basicConfig(format="%(asctime)s %(message)s")
    log.setLevel(logging.INFO)
    torch.set_num_threads(1)

    kinds = build_corpus(arguments.packages)
    tokenizer = train_tokenizer(kinds)
    streams = [encode(kind, tokenizer) for kind in kinds]
    for stream in streams:
        log.info(
            "%s: %d training and %d held-out tokens", stream.kind.id, len(stream.train), len(stream.held_out)
        )
    probe = torch.cat([held_out_windows(stream, PROBE_WINDOWS_PER_KIND, SHORT_WINDOW) for stream in streams])
    settings = bundled_settings(tokenizer.get_vocab_size(), tokenizer.token_to_id(END_OF_TEXT))
    config = Qwen3MoeConfig.from_dict(dict(settings))
    folder = arguments.out / "model"

    snapshot_steps = [step for step in SNAPSHOT_STEPS if step < arguments.steps] + [arguments.steps]
    runs = []
    for name, coefficient, stops in (
        ("balanced", BALANCE_COEFFICIENT, snapshot_steps),
        ("unbalanced", 0, snapshot_steps[:UNBALANCED_SNAPSHOTS]),
    ):
        log.info("%s run", name)
        weights, snapshots = train(
            config,
            streams,
            probe,
            steps=arguments.steps,
            snapshot_steps=stops,
            balance_coefficient=coefficient,
        )
        runs.append({"id": name, "balanceCoefficient": coefficient, "snapshots": snapshots})
        if name == "balanced":
            export_model(folder, weights, settings, tokenizer)

    exported = dict(AutoModelForCausalLM.from_pretrained(folder, dtype=torch.float32).named_parameters())
    evaluation = evaluate(exported, initial_weights(config, SEED), config, streams)
    evaluation["arithmetic"] = arithmetic_accuracy(exported, config, tokenizer)
    log.info("%s", evaluation)
    record = {
        "version": 1,
        "experts": config.num_experts,
        "topK": config.num_experts_per_tok,
        "probeTokens": probe[:, 1:].numel(),
        "runs": runs,
        "evaluation": evaluation,
    }
    write_json(arguments.out / "training-record.json", record, compact=True)
    write_json(folder / "samples.json", samples(kinds, tokenizer), compact=True)


if __name__ == "__main__":
    main()
