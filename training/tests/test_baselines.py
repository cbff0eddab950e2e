import pytest
import torch

from training.baselines import bigram_probabilities, jensen_shannon_bits


def test_bigram_matches_kneser_ney_worked_on_paper():
    # Pairs: 01 twice, 10 twice, 02 once. The discount is 1 / (1 + 2 × 2) = 0.2.
    # Tokens 0 to 3 follow 1, 1, 1 and 0 distinct tokens; adding one to each gives 2/7, 2/7, 2/7, 1/7.
    probabilities = bigram_probabilities(torch.tensor([0, 1, 0, 1, 0, 2]), 4)
    freed = 0.4 / 3
    after_zero = [freed * 2 / 7, 1.8 / 3 + freed * 2 / 7, 0.8 / 3 + freed * 2 / 7, freed / 7]
    assert probabilities[0].tolist() == pytest.approx(after_zero)
    assert probabilities[3].tolist() == pytest.approx([2 / 7, 2 / 7, 2 / 7, 1 / 7])


def test_bigram_learns_a_cycle_yet_rules_nothing_out():
    probabilities = bigram_probabilities(torch.arange(3000) % 3, 5)
    assert probabilities[0, 1] > 0.999
    assert probabilities.min() > 0
    assert probabilities.sum(1).tolist() == pytest.approx([1] * 5)


@pytest.mark.parametrize(
    ("first", "second", "bits"),
    [([1, 3], [10, 30], 0), ([5, 0], [0, 2], 1), ([1, 1, 0], [0, 1, 1], 0.5), ([1, 0], [1, 1], 0.311278)],
)
def test_divergence_of_known_pairs(first, second, bits):
    assert jensen_shannon_bits(torch.tensor(first), torch.tensor(second)).item() == pytest.approx(
        bits, abs=1e-6
    )
