import operator
import random

import pytest
import torch

from training.corpus import Kind
from training.corpus.arithmetic import problems
from training.corpus.split import Split, split_documents
from training.data import Stream, batches, held_out_windows

OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def test_copies_of_a_document_fall_on_one_side():
    train, held_out = split_documents([f"document {number}" for number in range(400)] * 2)
    assert 5 < len(held_out) < 40
    assert set(train).isdisjoint(held_out)


def test_a_document_that_quotes_the_training_text_is_not_held_out():
    quotation = "word " * 30
    assert split_documents(f"document {number}\n{quotation}" for number in range(400)).held_out == []


def test_sums_are_right_and_no_rearrangement_of_a_held_out_sum_is_trained_on():
    def facts(held_out, count):
        found = set()
        for left, sign, right, answer in problems(random.Random(0), count, held_out):
            assert OPERATIONS[sign](left, right) == answer
            found.add((sign in "+-", *sorted([left, right, answer])))
        return found

    assert facts(False, 30000).isdisjoint(facts(True, 500))


def stream(token, share):
    tokens = torch.full((2000,), token)
    return Stream(Kind("kind", "Kind", share, Split([], [])), tokens, torch.arange(101), torch.tensor([0]))


def test_batches_hold_each_kind_in_its_share_and_end_with_long_windows():
    all_batches = list(batches([stream(0, 0.75), stream(1, 0.25)], steps=10, seed=0))
    assert [batch.float().mean().item() for batch in all_batches] == [0.25] * 10
    assert all_batches[0].shape == (32, 129)
    assert all_batches[-1].shape == (4, 1025)


def test_evaluation_predicts_no_token_twice():
    assert held_out_windows(stream(0, 1), 4, 25)[:, 1:].flatten().tolist() == list(range(1, 101))
    with pytest.raises(ValueError, match="too little held-out text"):
        held_out_windows(stream(0, 1), 4, 26)
