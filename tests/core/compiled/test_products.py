"""The tiled matrix products, against NumPy's, at sizes on both sides of a tile's edges."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tsvha_core.compiled.runtime.products import add_product, padded


@given(st.integers(0, 13), st.integers(0, 300), st.integers(1, 300), st.booleans())
def test_a_product_is_added_and_nothing_else_is_touched(rows, depth, columns, is_upper):
    numbers = np.random.default_rng([rows, depth, columns])
    out, right = padded(rows + 1, columns), padded(depth, columns)
    out[:, :columns] = numbers.normal(size=(rows + 1, columns))
    right[:, :columns] = (np.triu if is_upper else np.array)(numbers.normal(size=(depth, columns)))
    left = numbers.normal(size=(rows, depth + 3))
    expected = out.copy()
    expected[:rows] += left[:, :depth] @ right

    add_product(out[:rows], left, right, is_upper)
    np.testing.assert_allclose(out, expected, rtol=0, atol=1e-12)
