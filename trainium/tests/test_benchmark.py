"""The five-prompt benchmark, on the simulator and on a stand-in for a trn2."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import torch
from checkpoints import BUNDLED, read_json, tiny_model
from stand_in import Host
from support import ROOT

from moe_lab_trainium.benchmark.loading import load_prompts
from moe_lab_trainium.benchmark.logits import check_logits
from moe_lab_trainium.benchmark.modelled import run_modelled
from moe_lab_trainium.benchmark.prompts import PROMPTS
from moe_lab_trainium.benchmark.replay import generate, nki_ratio, replay, sample_steps
from moe_lab_trainium.benchmark.settings import parse_settings
from moe_lab_trainium.errors import RunError
from moe_lab_trainium.launch import quietly
from moe_lab_trainium.swap import use_nki_kernels
from moe_lab_trainium.swap.operations import Operations

QUOTE = ["--prompt=3", "--sequence-tokens=13"]


@pytest.fixture(scope="module")
def tiny_folder(tmp_path_factory):
    """Its heads and experts divide by four."""
    folder = tmp_path_factory.mktemp("tiny model")
    model = tiny_model(vocab_size=4096, num_attention_heads=8, num_key_value_heads=4)
    model.save_pretrained(folder)
    shutil.copy(BUNDLED / "tokenizer.json", folder)
    return folder


def modelled(folder, *arguments):
    return run_modelled(parse_settings([f"--model={folder}", *arguments]), quietly)


def test_the_prompts_have_the_contests_lengths_in_any_tokenizer():
    prompts = load_prompts(parse_settings([f"--model={BUNDLED}"]))
    assert [prompt.shape[1] for prompt in prompts] == [18, 126, 43, 10, 402]
    assert all(len(prompt.text.split()) >= prompt.tokens for prompt in PROMPTS)


@pytest.mark.parametrize(
    ("token", "change", "failed"),
    [
        (slice(None), 3, 0),
        (2, -0.29, 0),
        (2, -0.31, 1),
        (1500, 0.49, 0),
        (1500, 0.51, 1),
        (1, 0.1005, 0),
        (1, 0.102, 1),
        (7, np.nan, 1),
    ],
)
def test_logits_pass_within_the_contests_tolerances(token, change, failed):
    # The largest is 10, so the likeliest 1,000 may be off by 0.3 and the rest by 0.5. The second is 9.9.
    expected = np.concatenate(([10], np.linspace(9.9, -5, 1999)))[None].astype(np.float32)
    actual = expected.copy()
    actual[0, token] += change
    assert check_logits(actual, expected)["failed"] == failed


def test_the_latency_is_that_of_a_whole_generation_on_the_kernels():
    model, prompt = tiny_model(), torch.arange(124)[None] % 96
    with use_nki_kernels(model) as swap:
        whole = swap.new_tally(timed=True)
        generation = generate(model, prompt, 134)
        totals = {}
        for samples in (1, 128):
            _, passes = replay(model, swap, generation, sample_steps(generation, samples), timed=True)
            totals[samples] = sum(each.count * each.tally.microseconds for each in passes)
    assert sample_steps(generation, 1) == {124: 4, 128: 5}
    assert totals[128] == pytest.approx(whole.microseconds, rel=1e-9)
    assert totals[1] == pytest.approx(whole.microseconds, rel=0.03)


def test_the_nki_ratio_counts_what_pytorch_still_does():
    model = tiny_model()
    generation = generate(model, torch.tensor([[1, 2, 3]]), 5)
    with use_nki_kernels(model) as swap:
        model.lm_head.forward = lambda x: x @ model.lm_head.weight.T
        _, passes = replay(model, swap, generation, {3: 1})
    # A token's projections, router and two experts; attention over 3 × 3 and 1 × 4 keys; the head twice.
    in_nki = 4 * (32 * (64 + 32 + 32 + 64) + 32 * 8 + 2 * 3 * 32 * 16) + (9 + 4) * 2 * 64
    assert nki_ratio(passes) == pytest.approx(in_nki / (in_nki + 2 * 32 * 96))


def test_a_wrong_kernel_fails_accuracy(tiny_folder, monkeypatch):
    monkeypatch.setattr(Operations, "rope", lambda self, q, k, cos, sin: (q, k))
    [prompt] = modelled(tiny_folder, *QUOTE, "--dtype=float32")["prompts"]
    assert prompt["kernels"]["check"]["failed"] == 3


def test_the_recorded_run_is_current():
    """If not, run `npm run record:paper`."""
    recorded = read_json(ROOT.parent / "public" / "paper-run.json")
    fresh = modelled(BUNDLED, *QUOTE)
    for name in ("source", "hardware", "dtype", "baseline", "method", "band"):
        assert fresh[name] == recorded[name]
    for side in ("baseline", "kernels"):
        new, old = fresh["prompts"][0][side], recorded["prompts"][3][side]
        assert (new["check"]["failed"], new["nkiRatio"]) == (0, old["nkiRatio"])
        # Another CPU rounds differently, which can change an expert.
        times = [[each["latency"] for each in outcome["passes"][:2]] for outcome in (new, old)]
        assert times[0] == pytest.approx(times[1], rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--baseline=transformers"], "needs --backend device"),
        (["--sequence-tokens=400"], "at least 404"),
        (["--samples=0"], "from 1 to 128"),
        ([f"--model={ROOT}"], "Cannot load the config"),
    ],
)
def test_bad_settings_are_refused(tiny_folder, arguments, message):
    with pytest.raises(RunError, match=message):
        modelled(tiny_folder, *arguments)


def test_the_simulator_refuses_a_full_size_model_before_loading_it(tmp_path):
    (tmp_path / "config.json").write_text('{"model_type": "qwen3_moe", "num_hidden_layers": 48}')
    with pytest.raises(RunError, match=r"29\.0 billion weights"):
        modelled(tmp_path)


def on_stand_in(host, *arguments):
    """The exit status and the last event."""
    done = subprocess.run(
        [sys.executable, "-m", "moe_lab_trainium.benchmark", "--backend=device", *arguments],
        capture_output=True,
        encoding="utf-8",
        env=os.environ | host.env | {"PYTHONPATH": str(ROOT)},
        check=False,
    )
    return done.returncode, json.loads(done.stdout.splitlines()[-1])


@pytest.fixture
def host(tmp_path):
    if sys.platform == "win32":
        pytest.skip("The stand-in's programs are shell scripts")
    host = Host(tmp_path)
    site = tmp_path / "nki env/site"
    (site / "moe_lab_trainium").symlink_to(ROOT / "moe_lab_trainium")
    return host


def test_four_processes_share_the_model_and_agree_with_transformers(host, tiny_folder):
    shutil.copy(
        ROOT / "tests/stand_in/torch_neuronx_package.py", host.folder / "nki env/site/torch_neuronx.py"
    )
    status, result = on_stand_in(host, f"--model={tiny_folder}", *QUOTE, "--runs=1", "--dtype=float32")
    assert (status, result.get("hardware")) == (0, "Trainium2, 4 logical NeuronCores"), result
    assert (result["source"], result["baseline"]) == ("measured", "transformers")
    baseline, kernels = (result["prompts"][0][side] for side in ("baseline", "kernels"))
    assert (baseline["nkiRatio"], kernels["nkiRatio"]) == (0, 1)
    assert kernels["check"]["maxDiff"] < 1e-4
    assert kernels["latency"] * kernels["throughput"] == pytest.approx(13_000)


@pytest.mark.parametrize(
    ("fault", "ranks", "message"),
    [("empty", 4, "lists no device"), ("", 8, "has 4 logical NeuronCores"), ("", 4, "lacks torch_neuronx")],
)
def test_the_device_backend_says_what_is_missing(host, fault, ranks, message):
    host.env["STAND_IN_FAULT"] = fault
    status, error = on_stand_in(host, "--model=any", f"--ranks={ranks}")
    assert (status, error["code"]) == (1, "no-device")
    assert message in error["message"]
