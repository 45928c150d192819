import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mse.biology.curves import dome, logistic
from mse.biology.life_history import LifeHistory
from mse.biology.pooling import pooled_biology
from mse.biology.recruitment import expected_recruits, fit_r0, relative_recruits
from mse.numerics.random import Streams
from mse.settings.draws import Draws
from mse.settings.quantities import Limits
from mse.settings.stock import Stock
from tests.support import SIMPLE, STRUCTURED, changed


def life(*changes):
    stock = changed(SIMPLE, *changes)["operating_model"]["stock"]
    return LifeHistory(Stock.model_validate(stock), Draws())


def test_curves_pass_through_their_named_points():
    assert_allclose(logistic(np.array([3.0, 5.0]), 3, 5), [0.5, 0.95])
    assert_allclose(dome(np.array([3, 4, 6, 99.0]), 4, 1, 2, 0.2), [0.60653, 1, 0.68522, 0.2], 1e-5)


def test_weight_and_maturity_follow_length():
    stock, ages = life(), np.arange(10)
    length = 128 * (1 - np.exp(-0.25 * (ages + 1.2)))
    weight = 1.34e-5 * length**3.1066
    mature = [
        stats.norm(mean, 0.1 * mean).expect(lambda x: stats.logistic.cdf(x, 86, 11 / np.log(19)))
        for mean in length
    ]
    assert_allclose(stock.weight(0.0)[0, 0], weight)
    assert_allclose(stock.population().fecundity[0, 0] * 1000 / weight, mature, atol=1e-6)
    mid_year = 1.34e-5 * (128 * (1 - np.exp(-0.25 * (ages + 1.7)))) ** 3.1066
    assert_allclose(stock.population().catch_weight[0, 0, 0, 0] * 1000, mid_year)


def test_pooling_the_sexes_keeps_unfished_ssb_per_recruit():
    stock = life(STRUCTURED, {"stock.ages.plus_group": False})
    pooled = pooled_biology(stock).population(np.ones((1, 10)))
    assert_allclose(pooled.unfished_per_recruit, stock.population().unfished_per_recruit)


@pytest.mark.parametrize("ricker", [False, True])
def test_steepness_means_what_it_says_and_r0_is_recovered(ricker):
    assert relative_recruits(0.2, 0.7, ricker) == pytest.approx(0.7)
    assert relative_recruits(1.0, 0.7, ricker) == pytest.approx(1.0)
    spawners, h = np.linspace(1e4, 4e5, 20)[None], np.array([0.7])
    recruits = expected_recruits(spawners, np.array([1e6]), h, ricker)
    assert_allclose(fit_r0(spawners, recruits, h, ricker), 1e6)
    assert np.isnan(fit_r0(spawners, 100 * recruits, h, ricker))


@pytest.mark.parametrize(
    ("given", "exact"),
    [
        ({"uniform": [0.3, 0.5]}, stats.uniform(0.3, 0.2)),
        ({"log_uniform": [0.3, 0.9]}, stats.loguniform(0.3, 0.9)),
        ({"normal": [0.9, 0.1]}, stats.truncnorm(-7, 1, 0.9, 0.1)),
        ({"lognormal": [0.5, 0.1]}, stats.lognorm(0.1, scale=0.5)),
    ],
)
def test_drawn_parameters_follow_their_truncated_distributions(given, exact):
    quantity = Limits(0.2, 1).quantity(given)
    assert (
        stats.kstest(Draws(Streams(1, np.arange(5000))).value(quantity, "h"), exact.cdf)[1] > 0.01
    )
    assert_allclose(Draws().value(quantity, "h"), exact.median())
