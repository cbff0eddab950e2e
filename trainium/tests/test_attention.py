"""Flash attention and its naive form, against PyTorch's."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jobs import attention_job
from support import interpret_job, parse, simulate

from moe_lab_trainium.calls import Caller

torch = pytest.importorskip("torch")


def expected(q, k, v, scale=None):
    q, k, v = (torch.from_numpy(x.astype(np.float32)).transpose(0, 1) for x in (q, k, v))
    sees = torch.ones(q.shape[1], k.shape[1], dtype=torch.bool).tril(k.shape[1] - q.shape[1])
    attend = torch.nn.functional.scaled_dot_product_attention
    return attend(q, k, v, attn_mask=sees, scale=scale, enable_gqa=True).transpose(0, 1).numpy()


def error_of(job):
    [out] = interpret_job(job).outputs
    return np.abs(out.astype(np.float32) - expected(**parse(job).generate_inputs())).max()


@settings(max_examples=25)
@given(
    tokens=st.integers(1, 150),
    context=st.sampled_from([0, 0, 1, 127, 600]),
    group=st.sampled_from([1, 3, 8]),
    kv_heads=st.integers(1, 3),
    size=st.integers(1, 128),
    tiles=st.fixed_dictionaries({"rows": st.integers(40, 128), "columns": st.integers(100, 512)}),
    variant=st.sampled_from(["flash", "naive"]),
    cores=st.integers(1, 2),
)
def test_any_ragged_size_and_tiling_gives_pytorchs_answer(tokens, context, group, kv_heads, size, **fields):
    job = attention_job(tokens, context, group * kv_heads, kv_heads, size, dtype="float32", **fields)
    assert error_of(job) < 1e-5


@pytest.mark.parametrize("variant", ["flash", "naive"])
@pytest.mark.parametrize(("tokens", "context"), [(129, 0), (1, 1024)])
def test_bf16_at_the_real_models_heads(variant, tokens, context):
    # Two steps of BF16, for outputs below 2.
    assert error_of(attention_job(tokens, context, variant=variant)) < 2**-6


def test_tiles_of_one_work():
    assert error_of(attention_job(3, 2, 4, 2, 5, dtype="float32", tiles={"rows": 1, "columns": 1})) < 1e-5


def test_8192_tokens_take_no_scratch_where_the_naive_form_stores_every_score():
    long = simulate(attention_job(8192, heads=1, kv_heads=1, size=16))
    assert (long["matches"], long["profile"]["scratchBytes"]) == (True, 0)
    naive = simulate(attention_job(300, heads=2, kv_heads=1, size=16, variant="naive"))
    assert naive["profile"]["scratchBytes"] == 2 * 300 * 300 * 2


def test_a_cache_longer_than_sbuf_streams_through_it():
    assert error_of(attention_job(1, 40_960, 2, 1, dtype="float32")) < 1e-5


def test_flash_skips_the_half_of_the_scores_that_is_hidden():
    flash, naive = (
        simulate(attention_job(512, heads=8, kv_heads=1, size=16, variant=variant))["profile"]["matmulFlops"]
        for variant in ("flash", "naive")
    )
    assert naive == 2 * 2 * 8 * 512 * 512 * 16
    assert 0.5 < flash / naive < 0.52


@pytest.mark.parametrize("kernel", ["attention.attention", "attention.attention_naive"])
@pytest.mark.parametrize("position", [0, 130, 635])
def test_a_padded_cache_takes_the_position_as_data(kernel, position):
    q, k, v = parse(attention_job(5, 635, 4, 2, 16, dtype="float32")).generate_inputs().values()
    used = position + 5
    k[used:], v[used:] = 1e4, 1e4
    call = Caller().call(kernel, q=q, k=k, v=v, first_position=np.array([position], np.int32), scale=0.3)
    np.testing.assert_allclose(call.outputs[0], expected(q, k[:used], v[:used], 0.3), atol=1e-5)


def test_a_maximum_that_leaps_in_a_later_block_overflows_nothing():
    job = attention_job(1, 299, 1, 1, 1, dtype="float32", tiles={"columns": 100})
    k = np.full((300, 1, 1), -1e4, np.float32)
    k[[150, 250]] = 1e4
    v = np.arange(300, dtype=np.float32).reshape(k.shape)
    assert interpret_job(job, q=np.ones((1, 1, 1), np.float32), k=k, v=v).outputs[0].item() == 200


def test_two_cores_share_the_work_and_agree_with_one():
    one, two = (interpret_job(attention_job(200, 0, 4, 2, 16, cores=cores)) for cores in (1, 2))
    assert one.outputs[0].tobytes() == two.outputs[0].tobytes()
    assert [2 * len(trace.instructions) for trace in two.traces] == [len(one.traces[0].instructions)] * 2
