import re

import numpy as np
import pytest
from support import ROOT

from moe_lab_trainium.arrays import JOB_DTYPES, Stream, random_bits, random_values

# The README's table was made by its JavaScript, in Node.
VECTORS = re.findall(
    r"^\| (\d+) \| (\d+) \| (\S+) \| (\S+) \| (0x\w+) \| (\S+) \| (\S+) \|$",
    (ROOT / "README.md").read_text(encoding="utf-8"),
    re.MULTILINE,
)


def test_the_readme_has_its_vectors():
    assert len(VECTORS) == 7


@pytest.mark.parametrize(("seed", "index", "scale", "offset", "bits", "fp32", "bf16"), VECTORS)
def test_same_bits_as_javascript(seed, index, scale, offset, bits, fp32, bf16):
    assert random_bits(int(seed), int(index), 1)[0] == int(bits, 16)
    value = random_values(int(seed), int(index), 1, float(scale), float(offset))
    assert float(value[0]) == float(fp32)
    assert float(value.astype(JOB_DTYPES["bfloat16"])[0]) == float(bf16)


def test_a_large_tensor_is_its_elements_in_row_major_order():
    tensor = Stream((300, 333), seed=5, scale=2, offset=1).generate(JOB_DTYPES["float32"])
    np.testing.assert_array_equal(tensor.ravel(), random_values(5, 0, 300 * 333, 2, 1))


def test_values_are_uniform_and_seeds_unrelated():
    first, second = (Stream((200_000,), seed).generate(JOB_DTYPES["float32"]) for seed in (1, 2))
    assert abs(first.mean()) < 0.01
    assert first.var() == pytest.approx(1 / 3, rel=0.01)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.01
    assert abs(np.corrcoef(first[1:], first[:-1])[0, 1]) < 0.01
