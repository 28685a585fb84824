import numpy as np
import pytest

from survgen.calculus.blocks import inner_products


@pytest.mark.parametrize("length", [1, 499, 500, 501, 3846, 10_000])
@pytest.mark.parametrize(("shape", "columns"), [((1,), 1), ((13, 1), 10), ((5, 7), 2), ((43, 1), 40)])
def test_a_product_in_pieces_is_the_whole_product(shape, columns, length):
    rng = np.random.default_rng(length)
    first, second = rng.integers(-9, 10, (*shape, length)), rng.integers(-9, 10, (columns, length + 3))[:, 3:]
    assert np.array_equal(inner_products(1.0 * first, 1.0 * second), np.einsum("...n,kn->...k", first, second))
