"""The paper's Table 3, against PyTorch, at Qwen3-30B-A3B's sizes."""

import pytest
from jobs import KERNELS, make_job

pytest.importorskip("torch")
from table3 import TOKEN_COUNTS, compare

CASES = [(kernel, tokens, {}) for kernel in KERNELS for tokens in TOKEN_COUNTS]
CASES += [(kernel, 129, {"variant": "naive", "cores": 1}) for kernel in KERNELS]


@pytest.mark.parametrize(("kernel", "tokens", "fields"), CASES)
def test_fp32_is_within_the_papers_bound(kernel, tokens, fields):
    assert compare(make_job(kernel, tokens, dtype="float32", **fields)).max_diff < 1e-3


@pytest.mark.parametrize(("kernel", "tokens", "fields"), CASES)
def test_bf16_is_within_its_rounding_at_every_element(kernel, tokens, fields):
    assert compare(make_job(kernel, tokens, dtype="bfloat16", **fields)).share_of_rounding <= 1
