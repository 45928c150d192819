import numpy as np
import pytest
from scipy import linalg, optimize

from mse.numerics import minimise, roots
from mse.numerics.linear import cholesky, cholesky_solve, solve


@pytest.mark.parametrize(
    "function",
    [np.cos, lambda x: 0.3 - x**9, lambda x: np.exp(-20 * x) - 1e-6, lambda x: np.cbrt(1.234 - x)],
)
def test_roots_match_scipy(function):
    bracket, steps = roots.Bracket(0.0, function(0.0), 3.0, function(3.0)), 0
    while not roots.is_closed(bracket):
        x = roots.next_point(bracket)
        bracket, steps = roots.narrow(bracket, x, function(x)), steps + 1
        assert steps < 100
    assert bracket.new == pytest.approx(optimize.brentq(function, 0, 3, xtol=1e-15), rel=1e-11)


@pytest.mark.parametrize("size", [1, 2, 7])
def test_linear_systems_match_scipy(size):
    rng = np.random.default_rng(size)
    matrix, vector = rng.normal(size=(size, size)), rng.normal(size=size)
    found, factor = vector.copy(), matrix @ matrix.T
    assert solve(matrix.copy(), found)
    np.testing.assert_allclose(found, linalg.solve(matrix, vector))
    assert cholesky(factor)
    cholesky_solve(factor, found := vector.copy())
    np.testing.assert_allclose(found, linalg.solve(matrix @ matrix.T, vector))


def test_singular_matrices_are_refused():
    assert not solve(np.ones((2, 2)), np.ones(2))
    assert not cholesky(np.ones((2, 2)))


@pytest.mark.parametrize("upper", [5.0, 0.7])
def test_minimiser_matches_scipy(upper):
    start = np.array([-1.2, 0.5, 0.5])
    search = minimise.new_search(start, np.full(3, -5.0), np.full(3, upper))
    going = True
    while going:
        x, gradient, hessian, _ = search.trial
        gradient[:], hessian[:] = optimize.rosen_der(x), optimize.rosen_hess(x)
        going = minimise.advance(search, optimize.rosen(x))
    bounds = [(-5, upper)] * 3
    best = optimize.minimize(
        optimize.rosen, start, jac=optimize.rosen_der, bounds=bounds, tol=1e-14
    )
    np.testing.assert_allclose(search.best.x, best.x, atol=1e-4)
    assert minimise.largest_gradient(search) < minimise.GRADIENT_TOLERANCE
    assert minimise.is_at_bound(search) == (upper < 1)


def test_a_start_that_cannot_be_evaluated_is_not_convergence():
    search = minimise.new_search(np.zeros(1), np.full(1, -1.0), np.ones(1))
    assert not minimise.advance(search, np.nan)
    assert minimise.largest_gradient(search) == np.inf
