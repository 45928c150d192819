"""Vector code gives what NumPy does, on this processor and on one with no wide registers."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numba.core.errors import TypingError
from numpy.testing import assert_allclose, assert_array_equal

from mse.numerics import lanes
from mse.numerics.compile import inlined, kernel
from mse.numerics.lanes import across, only, spans, spread, zeros
from mse.numerics.linear import cholesky, cholesky_solve, inverse_form
from mse.numerics.vectors import add_products, add_rows, dot
from tests.support import ROOT


@kernel
def functions(x, found):
    for i in spans(0, x.size):
        found[0, i], found[1, i], found[2, i] = lanes.exp(x[i]), lanes.expm1(x[i]), lanes.log(x[i])


def test_functions():
    rng = np.random.default_rng(1)
    small = 10 ** rng.uniform(-300, 2.8, 5000)
    x = np.r_[rng.uniform(-700, 700, 5000), rng.uniform(0.5, 2, 5000), small, -small, 0, np.nan]
    found = np.full((3, x.size + 9), 7.0)
    functions(x, found)
    with np.errstate(all="ignore"):
        assert_allclose(found[:, : x.size], [np.exp(x), np.expm1(x), np.log(x)], rtol=7e-16)
    assert (found[:, x.size :] == 7).all()
    functions(np.array([-np.inf, -800, 800, np.inf]), found)
    assert_array_equal(found[0, :4], [0, 0, np.inf, np.inf])
    assert_allclose(found[2, :4], [np.nan, np.nan, np.log(800), np.inf])


@kernel
def survivors(z):
    masked = weighted = zeros()
    for i in spans(0, z.size):
        masked += only(i, lanes.exp(-z[i]))
        weighted += z[i] * lanes.exp(-z[i])
    return across(masked), across(weighted)


@pytest.mark.parametrize("count", [3, 8, 11])
def test_a_sum_leaves_out_the_padding(count):
    assert survivors(np.ones(count)) == pytest.approx([count / np.e] * 2)


@pytest.mark.parametrize(
    "term",
    [
        lambda z: lanes.exp(-z),
        lambda z: 1.0 + z,
        lambda z: z - spread(1.0),
        lambda z: z / z,
        lambda z: lanes.at_least(z, 0.1),
    ],
)
def test_a_sum_that_would_count_the_padding_is_refused(term):
    term = inlined(term)

    @kernel
    def total(z):
        sums = zeros()
        for i in spans(0, z.size):
            sums += term(z[i])
        return across(sums)

    with pytest.raises(TypingError, match="past the end of a span may not be zero"):
        total(np.ones(3))


@pytest.mark.parametrize("size", [1, 2, 3, 5, 8, 9, 23, 40])
def test_linear_algebra(size):
    rng = np.random.default_rng(size)
    rows, weights, matrix = rng.normal(size=(51, size + 2)), rng.random(51), np.zeros((size, size))
    used, vector = rows[:, :size], np.zeros(size)
    add_products(weights, rows, matrix, size)
    add_rows(weights, rows, vector, size)
    whole, wanted = used.T * weights @ used, weights @ used
    assert_allclose(np.tril(matrix), np.tril(whole), atol=1e-12)
    assert_allclose(vector, wanted, atol=1e-12)
    assert dot(rows[0], rows[1], size) == pytest.approx(used[0] @ used[1])
    assert cholesky(matrix)
    assert_allclose(np.tril(matrix), np.linalg.cholesky(whole), atol=1e-12)
    solved = np.linalg.solve(whole, wanted)
    assert inverse_form(matrix, vector.copy()) == pytest.approx(wanted @ solved)
    cholesky_solve(matrix, vector)
    assert_allclose(vector, solved, atol=1e-10)


def test_a_plain_processor(tmp_path):
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    program = "import tests.numerics.test_lanes as t; t.test_functions(); t.test_linear_algebra(23)"
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, env=os.environ | plain, check=True)
