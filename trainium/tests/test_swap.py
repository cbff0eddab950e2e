"""transformers' Qwen3-MoE on our kernels, against itself."""

import numpy as np
import pytest
import torch
from checkpoints import BUNDLED, FIXTURES, OUTSIDE_CASES, load, read_json, tiny_model
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays
from torch.utils.flop_counter import FlopCounterMode

from moe_lab_trainium.errors import RunError
from moe_lab_trainium.swap import use_nki_kernels
from moe_lab_trainium.swap.masks import causal_runs

OWN_CASES = ["attention-bias", "mlp-only-layers", "odd-sizes", "sliding-window", "unnormalised-top-k"]
IDS = torch.tensor([[5, 81, 3, 44, 17, 60, 9]])


@pytest.fixture(autouse=True)
def _inference():
    with torch.no_grad():
        yield


def assert_close(actual, expected):
    torch.testing.assert_close(actual, torch.as_tensor(expected), atol=2e-4, rtol=0)


def assert_gives(model, expected):
    """The last logits and every choice of experts, as transformers gave them when the case was made."""
    chosen = []
    routers = [model.model.layers[layer["layer"]].mlp.gate for layer in expected["layers"]]
    hooks = [
        router.register_forward_hook(lambda _, __, out: chosen.append(out[2].tolist())) for router in routers
    ]
    assert_close(model(torch.tensor([expected["ids"]])).logits[0, -1], expected["nextLogits"])
    assert chosen == [layer["experts"] for layer in expected["layers"]]
    for hook in hooks:
        hook.remove()


def greedy(model, ids, count=3, **options):
    return model.generate(ids, do_sample=False, max_new_tokens=count, pad_token_id=0, **options).tolist()


@pytest.mark.parametrize(
    "case",
    [*(FIXTURES / name / "expected.json" for name in OWN_CASES), *OUTSIDE_CASES],
    ids=lambda case: case.parent.name,
)
def test_a_checkpoint_gives_transformers_logits_experts_and_tokens(case):
    model, expected = load(case.parent), read_json(case)
    ids = torch.tensor([expected["ids"][:12]])
    tokens = greedy(model, ids)
    with use_nki_kernels(model):
        assert_gives(model, expected)
        assert greedy(model, ids) == tokens


@pytest.mark.parametrize("variant", ["fused", "naive"])
def test_the_bundled_model_gives_transformers_logits_experts_and_tokens(variant):
    model, case = load(BUNDLED), read_json(FIXTURES / "bundled.json")["cases"][0]
    with use_nki_kernels(model, variant=variant):
        assert_gives(model, case)
        assert greedy(model, torch.tensor([case["ids"]])) == [case["ids"] + case["greedy"][:3]]


def test_the_kernels_do_every_multiplication_that_pytorch_did():
    model = tiny_model(attn_implementation="eager", experts_implementation="eager")
    with FlopCounterMode(display=False) as before:
        model(IDS)
    with use_nki_kernels(model) as swap, FlopCounterMode(display=False) as after:
        model(IDS)
    assert (2 * swap.tally.macs, after.get_total_flops()) == (before.get_total_flops(), 0)
    assert swap.tally.launches == {
        "rmsnorm": 4,
        "matmul": 5,
        "rope": 1,
        "attention": 1,
        "add_rmsnorm": 1,
        "router": 1,
        "expert_mlp": 1,
        "add": 1,
    }


@pytest.mark.parametrize("options", [{}, {"cache_implementation": "static"}, {"num_beams": 2}])
def test_a_padded_batch_generates_the_same(options):
    model, ids = tiny_model(), torch.tensor([[0, 0, 0, 7, 30], [4, 9, 2, 50, 11]])
    options = {"attention_mask": (ids > 0).long(), **options}
    expected = greedy(model, ids, **options)
    with use_nki_kernels(model):
        assert greedy(model, ids, **options) == expected


def test_decoding_crosses_a_tile_of_keys():
    model, ids = tiny_model(), torch.arange(127)[None] % 96
    options = {
        "do_sample": False,
        "max_new_tokens": 3,
        "output_logits": True,
        "return_dict_in_generate": True,
    }
    expected = model.generate(ids, **options).logits
    with use_nki_kernels(model, cores=1):
        assert_close(torch.stack(model.generate(ids, **options).logits), torch.stack(expected))


def test_router_logits_and_hidden_states_can_still_be_read():
    model, options = tiny_model(), {"output_router_logits": True, "output_hidden_states": True}
    expected = model(IDS, **options)
    with use_nki_kernels(model):
        actual = model(IDS, **options)
    for name in ("router_logits", "hidden_states"):
        assert_close(torch.stack(actual[name]), torch.stack(expected[name]))


def test_bf16_is_as_near_the_truth_as_transformers_own_bf16():
    # With every expert chosen, rounding cannot change which.
    model = tiny_model(num_experts_per_tok=8).bfloat16()
    own = model(IDS).logits
    with use_nki_kernels(model):
        ours = model(IDS).logits
    truth = model.float()(IDS).logits
    assert ours.dtype == torch.bfloat16
    assert (ours - truth).abs().mean() < 1.5 * (own - truth).abs().mean()


def test_a_swap_touches_one_model_and_can_be_undone():
    model, other = tiny_model(), tiny_model()
    expected = model(IDS).logits
    swap = use_nki_kernels(model)
    with pytest.raises(ValueError, match="already runs"):
        use_nki_kernels(model)
    assert torch.equal(other(IDS).logits, expected)
    swap.undo()
    assert torch.equal(model(IDS).logits, expected)
    assert not swap.tally.launches


@pytest.mark.parametrize(
    ("make", "options", "error", "message"),
    [
        (lambda: torch.nn.Linear(2, 2), {}, TypeError, "not Linear"),
        (lambda: tiny_model().double(), {}, ValueError, "torch.float64"),
        (lambda: tiny_model(hidden_act="gelu"), {}, ValueError, "uses gelu"),
        (lambda: tiny_model(head_dim=256), {}, ValueError, "heads of up to 128"),
        (tiny_model, {"variant": "fast"}, ValueError, "not 'fast'"),
        (tiny_model, {"backend": "device"}, RunError, "NEURON_LOGICAL_NC_CONFIG"),
    ],
)
def test_what_cannot_run_is_refused(make, options, error, message):
    with pytest.raises(error, match=message):
        use_nki_kernels(make(), **options)


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=6)))
def test_causal_runs_rebuild_any_mask(seen):
    rebuilt = np.zeros_like(seen)
    for queries, keys in causal_runs(torch.tensor(seen)[None, None], 1, *seen.shape)[0]:
        for query in range(queries.start, queries.stop):
            rebuilt[query, keys[: len(keys) - (queries.stop - 1 - query)]] = True
    assert np.array_equal(rebuilt, seen)
