"""What instructions and views compute, against NumPy or values worked by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import nisa, nl, run, stored, tile

X = np.arange(24, dtype=np.float32).reshape(2, 3, 4)


def output(kernel, **arguments):
    arrays = {name: np.array(value, np.float32) for name, value in arguments.items()}
    return run(kernel, **arrays).outputs[0].tolist()


@given(st.data())
def test_slices_and_permutations_are_numpys_and_their_box_holds_them(data):
    x = np.arange(5 * 6 * 7, dtype=np.float32).reshape(5, 6, 7)
    starts = [data.draw(st.integers(0, n - 1)) for n in x.shape]
    key = tuple(
        slice(start, data.draw(st.integers(start + 1, n)), data.draw(st.integers(1, 3)))
        for start, n in zip(starts, x.shape, strict=True)
    )
    order = data.draw(st.permutations(range(3)))
    execution = run(lambda x: stored(x[key].permute(order)), x=x)
    expected = x[key].transpose(order)
    np.testing.assert_array_equal(execution.outputs[0], expected)
    rows, columns = np.divmod(expected.astype(int), 6 * 7)
    box = execution.traces[0].instructions[0].reads[0].box
    assert box == (rows.min(), rows.max() + 1, columns.min(), columns.max() + 1)


@pytest.mark.parametrize(
    ("view", "expected"),
    [
        (lambda x: x[1], X[1]),
        (lambda x: nl.load(x)[1], X[1:2]),
        (lambda x: nl.load(x)[:, 0, -1], X[:, 0, 3:]),
        (lambda x: x[..., nl.ds(1, 2)], X[..., 1:3]),
        (lambda x: x.reshape_dim(2, (2, -1)), X.reshape(2, 3, 2, 2)),
        (lambda x: x[:, 1:].flatten_dims(1, 2), X[:, 1:].reshape(2, 8)),
        (lambda x: x[:, 0].expand_dim(1).broadcast(1, 3), X[:, [0, 0, 0]]),
        (lambda x: x.ap([[0, 2], [5, 3]], offset=1), [[1, 6, 11], [1, 6, 11]]),
    ],
)
def test_views(view, expected):
    assert output(lambda x: stored(view(x)), x=X) == np.array(expected).tolist()


def test_casts_round_to_even_and_saturate():
    assert output(lambda x: stored(nl.load(x, nl.bfloat16)), x=[[257, 259]]) == [[256, 260]]
    assert output(lambda x: stored(nl.load(x, nl.int8)), x=[[0.5, 1.5, 300, -300]]) == [[0, 2, 127, -128]]
    assert output(lambda x: stored(nl.load(x, nl.float8_e4m3)), x=[[240, 448]]) == [[240, np.inf]]


def test_32_bit_integers_are_exact_where_float32_is_not():
    x = np.array([[2**24 + 1]], np.int32)
    assert run(lambda x: stored(nl.add(nl.load(x), nl.load(x))), x=x).outputs[0].tolist() == [[2**25 + 2]]


def test_tensor_scalar_takes_two_steps_either_way_round():
    def kernel(x, each):
        x = nl.load(x)
        nisa.tensor_scalar(x, x, nl.subtract, nl.load(each), reverse0=True, op1=nl.maximum, operand1=0.0)
        return stored(x)

    assert output(kernel, x=[[1, 20], [3, 4]], each=[[10], [100]]) == [[9, 0], [97, 96]]


def test_activation_sums_before_rounding_and_across_calls():
    def kernel(x):
        x, scratch, total = nl.load(x), tile(1, 2, dtype="bfloat16"), tile(1, 1)
        nisa.activation(scratch, nl.square, x, reduce_op=nl.add, reduce_cmd=nisa.reduce_cmd.reset_reduce)
        nisa.activation(scratch, nl.copy, x, 1.0, 2.0, nl.add, total, nisa.reduce_cmd.reduce)
        return stored(total)

    assert output(kernel, x=[[17, 2]]) == [[289 + 4 + 35 + 5]]


def test_matmul_transposes_its_stationary_side_and_accumulates_by_default():
    def kernel(a, b):
        product = nl.ndarray((2, 1), nl.float32, nl.psum)
        for _ in range(2):
            nisa.nc_matmul(product, nl.load(a), nl.load(b))
        return stored(nl.copy(product))

    assert output(kernel, a=[[1, 2], [3, 4]], b=[[1], [10]]) == [[62], [84]]


def test_dma_transpose_reverses_the_axes():
    def kernel(x):
        transposed = tile(4, 3, 2)
        nisa.dma_transpose(transposed, x)
        return stored(transposed)

    assert output(kernel, x=X) == X.T.tolist()


def test_find_index8_gives_repeats_the_next_place_and_misses_all_ones():
    def kernel(data, vals):
        found = tile(1, 8, dtype="uint16")
        nisa.nc_find_index8(found, nl.load(data), nl.load(vals))
        return stored(found)

    found = output(kernel, data=[[5, 7, 5, 0, 1, 2, 3, 4]], vals=[[7, 5, 5, 5, 9, 4, 3, 2]])
    assert found == [[1, 0, 2, 65535, 65535, 7, 6, 5]]


def test_iota_and_affine_select_make_a_causal_mask():
    def kernel():
        numbers = tile(3, 3)
        nisa.iota(numbers, [[1, 3]], offset=1, channel_multiplier=10)
        nisa.affine_select(numbers, [[-1, 3]], 1, numbers, -1.0, nl.greater_equal)
        return stored(numbers)

    assert output(kernel) == [[1, -1, -1], [11, 12, -1], [21, 22, 23]]


def test_the_papers_silu_runs_as_printed():
    def kernel(x):
        x_tile = nl.load(x)
        return stored(nl.multiply(x_tile, nl.reciprocal(nl.add(nl.exp(nl.negative(x_tile)), 1.0))))

    assert output(kernel, x=[[0, 1]])[0] == pytest.approx([0, 0.7310586])


def test_an_instruction_waits_for_exactly_what_it_overlaps():
    def kernel():
        both = nl.ndarray((4, 8), nl.float32)
        nisa.memset(both[:, 0:4], 1)
        nisa.memset(both[:, 4:8], 2)
        out = stored(both[:, 4:8])
        nisa.memset(both[:, 2:6], 3)
        return out

    instructions = run(kernel).traces[0].instructions
    assert [set(i.after) for i in instructions] == [set(), set(), {1}, {0, 1, 2}]
