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
    rng, states, owners = np.random.default_rng(1), 11, [0, 0, 1, 2]
    weight, earlier, own, in_parameter = (
        np.pad(rng.uniform(-1, 2, (count, states)), ((0, 0), (0, 1))) for count in (3, 3, 3, 4)
    )
    weight, earlier[:, 0] = weight.clip(0), 0.0
    rows = banded.Rows(0 * weight, weight, earlier, own, in_parameter, np.array([0, 2, 3, 4]))
    slopes, t = np.zeros((3, states, states + 4)), np.arange(states)
    slopes[:, t, t], slopes[:, t[1:], t[:-1]] = own[:, :-1], earlier[:, 1:-1]
    slopes[owners, :, states + np.arange(4)] = in_parameter[:, :-1]
    extra, system = rng.uniform(0, 1, states + 4), banded.new_system(states, 4)
    matrix = np.einsum("sti,st,stj->ij", slopes, weight[:, :-1], slopes) + np.diag(extra)
    assert banded.factorise(rows, extra, system) == pytest.approx(np.linalg.slogdet(matrix)[1])
    banded.solve(system, solution := extra.copy())
    assert solution == pytest.approx(np.linalg.solve(matrix, extra))
    banded.leverages(rows, system, variances := np.zeros((3, states)), 0)
    assert variances == pytest.approx((slopes @ np.linalg.inv(matrix) * slopes).sum(axis=2))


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
