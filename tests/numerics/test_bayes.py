import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mse.numerics import banded, priors, sampler
from mse.numerics.random import Streams
from mse.settings.priors import Prior


@pytest.mark.parametrize(
    "prior",
    [
        Prior("uniform", 0.1, 2),
        Prior("log_uniform", 0.1, 2),
        Prior("normal", 0.5, 0.4),
        Prior("lognormal", 0.5, 0.4),
        Prior("inverse_gamma", 3, 0.5),
    ],
)
def test_priors_are_scipys_densities_on_the_free_scale(prior):
    coded, z = np.array(prior.coded(), dtype=float), np.linspace(-2, 1, 3001)
    value, slope, cost, cost_slope, _ = np.array([priors.at(coded, x) for x in z]).T
    assert np.ptp(np.log(prior.density(value) * value * slope) + cost) < 1e-10
    assert_allclose(np.gradient(np.log(value), z)[1:-1], slope[1:-1], rtol=1e-5)
    assert_allclose(np.gradient(cost, z)[1:-1], cost_slope[1:-1], atol=1e-4)
    assert priors.at(coded, priors.centre(coded)).cost_slope == pytest.approx(0, abs=1e-12)
    assert priors.at(coded, priors.position(coded, 0.7)).value == pytest.approx(0.7)


def test_the_banded_system_matches_dense_algebra():
    rng, states, size = np.random.default_rng(1), 8, 11
    first = rng.integers(0, states - 1, 40)
    columns = np.column_stack([first, first + 1, rng.integers(states, size, (40, 2))])
    rows = banded.Rows(np.zeros(40), rng.uniform(1, 2, 40), columns, rng.normal(size=(40, 4)))
    slopes, extra, system = np.zeros((40, size)), rng.uniform(0, 1, size), banded.new_system(8, 3)
    np.add.at(slopes, (np.arange(40)[:, None], columns), rows.slopes)
    matrix = (slopes.T * rows.weight) @ slopes + np.diag(extra)

    assert banded.factorise(rows, extra, system) == pytest.approx(np.linalg.slogdet(matrix)[1])
    banded.solve(system, solution := extra.copy())
    assert_allclose(solution, np.linalg.solve(matrix, extra))
    banded.leverages(rows, system, variances := np.zeros(40), 0)
    assert_allclose(variances, np.diag(slopes @ np.linalg.solve(matrix, slopes.T)))


def test_the_sampler_draws_from_a_skewed_correlated_target():
    """The log of a gamma variable, and four normal ones about it, under a poor scale."""
    generator, scale = Streams(1, np.arange(1)).generators("chain", 0)[0], np.tri(5) * 0.5
    scale = sampler.scale_of(scale @ scale.T)
    chain, draws = sampler.new_chain(np.zeros(5), scale, 0.1, generator), []

    def cost():
        x, gap = chain.x[0], chain.x[1:] - chain.x[0]
        chain.gradient[:] = [np.exp(x) - 2 - gap.sum(), *gap]
        return np.exp(x) - 2 * x + 0.5 * gap @ gap

    for draw in range(6300):
        sampler.begin(chain, cost())
        while sampler.extend(chain, cost()):
            pass
        if draw < 300:
            sampler.adapt(chain, draw, 300, 0.1)
        draws.append(chain.x.copy())
    draws = np.array(draws[300::3])
    assert stats.kstest(draws[:, 0], stats.loggamma(2).cdf).pvalue > 0.01
    assert stats.kstest((draws[:, 1:] - draws[:, :1]).ravel(), "norm").pvalue > 0.01


def test_the_samplers_scale_gives_the_covariance_of_a_long_chain_tied_by_a_few_parameters():
    rng, size = np.random.default_rng(1), 101
    steps, ties = np.eye(size) - 0.8 * np.eye(size, k=-1), rng.normal(size=(size, 5))
    covariance = np.linalg.inv(steps.T @ steps) + ties @ ties.T
    windows = sampler.scale_of(covariance)
    columns = np.eye((len(windows) + 1) * 16, size, k=-16)
    for block, window in enumerate(windows):
        columns[16 * block : 16 * block + 32] = window @ columns[16 * block : 16 * block + 32]
    assert columns[:size] @ columns[:size].T == pytest.approx(covariance, abs=1e-6)
