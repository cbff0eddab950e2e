import pytest
import torch
from transformers import Qwen3MoeConfig, Qwen3MoeForCausalLM

from training.model import bundled_settings, forward, rope_table, token_losses
from training.muon import orthogonalise

SMALL = {
    "hidden_size": 32,
    "head_dim": 8,
    "num_experts": 12,
    "num_experts_per_tok": 3,
    "num_hidden_layers": 2,
}


@pytest.fixture
def model():
    torch.manual_seed(0)
    config = Qwen3MoeConfig.from_dict(bundled_settings(50, 0) | SMALL)
    model = Qwen3MoeForCausalLM(config).float()
    model.set_experts_implementation("eager")
    for weight in model.parameters():
        weight.data += 0.2 * torch.randn_like(weight)
    return model


def run(model, ids):
    table = rope_table(model.config, ids.shape[1])
    return forward(dict(model.named_parameters()), model.config, ids, table)


# One token leaves most experts idle; 150 spans two blocks of queries.
@pytest.mark.parametrize("length", [1, 150])
def test_logits_loads_and_gradients_equal_transformers(model, length):
    ids, targets = torch.randint(50, (2, 2, length))
    ours, theirs = run(model, ids), model(ids, output_router_logits=True)

    torch.testing.assert_close(ours.logits, theirs.logits, atol=1e-4, rtol=1e-4)
    loads = [logits.topk(3).indices.flatten().bincount(minlength=12) for logits in theirs.router_logits]
    assert ours.loads.equal(torch.stack(loads))
    gradients = [
        torch.autograd.grad(token_losses(output.logits, targets).mean(), list(model.parameters()))
        for output in (ours, theirs)
    ]
    torch.testing.assert_close(*gradients, atol=1e-4, rtol=1e-4)


def test_the_balancing_loss_is_one_for_an_indifferent_router_and_more_for_a_biased_one(model):
    ids = torch.full((1, 8), 7)
    assert run(model, ids).imbalance > 1.5
    for layer in model.model.layers:
        layer.mlp.gate.weight.data.zero_()
    assert run(model, ids).imbalance.item() == pytest.approx(1)


@pytest.mark.parametrize("shape", [(3, 8, 32), (3, 32, 8)])
def test_muon_approximates_the_polar_factor(shape):
    torch.manual_seed(0)
    matrices = 1e-4 * torch.randn(shape)
    left, _, right = torch.linalg.svd(matrices, full_matrices=False)
    error = torch.linalg.matrix_norm(orthogonalise(matrices).float() - left @ right, ord=2)
    assert error.max() < 0.35  # five steps leave singular values between 0.68 and 1.2
