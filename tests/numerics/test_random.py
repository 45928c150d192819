import numpy as np
import pytest
from scipy import stats

from mse.numerics.counts import multinomial
from mse.numerics.random import Streams, gamma
from mse.numerics.series import autoregress, describe, mean_one

MANY = Streams(7, np.arange(20_000))


def test_draws_follow_their_distributions():
    assert stats.kstest(MANY.uniform("a"), "uniform").pvalue > 0.01
    assert stats.kstest(MANY.normal("a", [2000, 2001]).ravel(), "norm").pvalue > 0.01


def test_gamma_matches_scipy():
    generator = MANY.generators("gamma", 0)[0]
    assert (
        stats.kstest([gamma(generator, 2.5) for _ in range(20_000)], stats.gamma(2.5).cdf)[1] > 0.01
    )


def test_neighbouring_addresses_are_independent():
    base = MANY.normal("a", [2000, 2001])
    others = [
        base[:, 1],
        np.roll(base[:, 0], 1),
        np.roll(base[:, 1], 1),
        MANY.normal("b", 2000)[:, 0],
        Streams(8, MANY.replicates).normal("a", 2000)[:, 0],
    ]
    assert all(abs(np.corrcoef(base[:, 0], other)[0, 1]) < 0.025 for other in others)


def test_a_draw_depends_only_on_its_address():
    whole = MANY.normal("a", np.arange(2000, 2010))
    assert Streams(7, np.array([123])).normal("a", 2004)[0, 0] == whole[123, 4]


def counts_of(rows, trials, weights):
    generators = Streams(7, np.arange(rows)).generators("counts", 0).ravel()
    return multinomial(generators, np.full(rows, float(trials)), np.tile(weights, (rows, 1)))


@pytest.mark.parametrize(
    ("trials", "chance"), [(1, 0.3), (50, 0.01), (75, 0.35), (100, 0.8), (200, 0.4), (1e9, 1e-3)]
)
def test_binomial_matches_scipy(trials, chance):
    draws = counts_of(40_000, trials, [chance, 1 - chance])[:, 0]
    exact = stats.binom(int(trials), chance)
    edges = np.unique(exact.ppf(np.linspace(0.001, 0.999, 40)))
    edges = edges[edges < trials]
    seen = np.bincount(np.searchsorted(edges, draws), minlength=edges.size + 1)
    expected = np.diff(exact.cdf(edges), prepend=0, append=1) * draws.size
    assert stats.chisquare(seen, expected).pvalue > 0.001


def test_multinomial_has_the_right_mean_and_covariance():
    weights = np.array([0, 5, 1, 0, 3, 1, 0.0])
    counts = counts_of(20_000, 60, weights)
    exact = stats.multinomial(60, weights / weights.sum())
    assert (counts.sum(axis=1) == 60).all()
    np.testing.assert_allclose(counts.mean(axis=0), exact.mean(), rtol=0.01)
    np.testing.assert_allclose(np.cov(counts.T), exact.cov(), atol=0.3)


@pytest.mark.parametrize("rho", [0.0, 0.9, -0.5])
def test_autocorrelated_deviations_average_one_in_every_year(rho):
    sigma, rhos = np.full(20_000, 0.6), np.full(20_000, rho)
    series = autoregress(MANY.normal("r", np.arange(12)), sigma, rhos)
    np.testing.assert_allclose(mean_one(series, sigma).mean(axis=0), 1, atol=0.015)
    np.testing.assert_allclose(series.std(axis=0), 0.6, rtol=0.02)
    assert np.corrcoef(series[:, 5], series[:, 6])[0, 1] == pytest.approx(rho, abs=0.02)


def test_describe_recovers_a_series_with_gaps():
    shocks = Streams(1, np.arange(1)).normal("x", np.arange(50_000))
    series = 3 + autoregress(shocks, np.array([0.4]), np.array([0.6]))
    series[:, ::3] = np.nan
    np.testing.assert_allclose(np.ravel(describe(series)), [3, 0.4, 0.6], atol=0.015)
