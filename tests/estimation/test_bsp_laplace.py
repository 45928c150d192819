"""The production model's Laplace fit, against the same integral done with dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import mse
from mse.estimation.bsp import Bsp
from mse.estimation.bsp.laplace import _find_mode
from mse.estimation.bsp.model import model_of
from tests.estimation.test_bsp import cases_of, surplus, trajectory
from tests.support import project

PRIORS = {
    "times_largest_catches": 5,
    "msy": {"lognormal": [0.8, 0.25]},
    "k_range": [4, 32],
    "process_variance": {"lognormal": [0.01, 0.4]},
    "observation_variance": {"fixed": 0.0225},
    "initial_depletion": {"fixed": 1},
}
OPTIONS = {"method": "laplace", "curve": "pella_tomlinson", "shape": 0.84, "initial_sd": 0.05}


def dense_laplace(z, catch, index):
    """Minus the log marginal at log K, log MSY and log variance; and the states and their sd."""
    (k, msy, variance), unit = np.exp(z), np.sort(catch)[-5:].mean()
    r = msy / k * 0.84 * 0.84 ** (1 / -0.16)

    def residuals(x):
        p, errors = np.exp(x[:-1]), np.log(index) - x
        expected = np.log(p + surplus(p, r, 0.84) - catch[:-1] / k)
        return np.r_[
            x[:1] / 0.05, (x[1:] - expected) / variance**0.5, (errors - errors.mean()) / 0.15
        ]

    def slopes(x):  # by complex steps
        return np.array([residuals(x + 1e-30j * e).imag / 1e-30 for e in np.eye(x.size)]).T

    x = optimize.least_squares(residuals, np.zeros(index.size), slopes, xtol=1e-14, ftol=1e-14).x
    hessian = optimize.approx_fprime(x, lambda at: slopes(at).T @ residuals(at), 1e-7)
    cost = 0.5 * (residuals(x) ** 2).sum() + 0.5 * (x.size - 1) * z[2]
    cost += (
        0.5 * np.linalg.slogdet(hessian)[1]
        + np.interp(z[0], np.log([4 * unit, 32 * unit]), [-1, 1]) ** 6
    )
    cost += (
        0.5 * ((z[1] - np.log(0.8 * unit)) / 0.25) ** 2 + 0.5 * ((z[2] - np.log(0.01)) / 0.4) ** 2
    )
    return cost, x + z[0], np.linalg.inv(hessian)[-1, -1]


def test_the_mode_and_the_error_of_biomass_are_those_of_a_dense_calculation():
    rng = np.random.default_rng(3)
    biomass, catch = (series[:20] for series in trajectory(shocks=rng.normal(0, 0.1, 41)))
    index = biomass * rng.lognormal(0, 0.15, 20)
    cases = cases_of(catch, index)
    fit = Bsp(**OPTIONS, priors=PRIORS).assess(cases).parameters
    z, h = np.log([fit[name].estimate for name in ("k", "msy", "process_variance")]), 0.02
    steps = h * np.eye(3)

    def cost(step):
        return dense_laplace(z + step, catch, index)[0]

    hessian = np.array(
        [[cost(a + b) - cost(a - b) - cost(b - a) + cost(-a - b) for a in steps] for b in steps]
    ) / (4 * h * h)
    gradient = np.array([cost(step / 4) - cost(-step / 4) for step in steps]) * 2 / h
    assert np.abs(np.linalg.solve(hessian, gradient)).max() < 1e-3
    _, states, variance = dense_laplace(z, catch, index)
    moved = np.array([dense_laplace(z + step / 20, catch, index)[1][-1] for step in steps])
    slopes = (moved - states[-1]) * 20 / h
    last, sd = np.exp(states[-1]), np.sqrt(variance + slopes @ np.linalg.solve(hessian, slopes))
    assert_allclose(fit["last_biomass"][:2], [last, last * sd], rtol=5e-3)

    more = {"biomass_quantile": 0.4, "forecast": False, "f_scale": "instantaneous"}
    stock = Bsp(**OPTIONS, **more, priors=PRIORS).fit_block(cases).outlook(cases)
    f = -2 * np.log(1 - fit["msy"].estimate / fit["k"].estimate)
    expected = stats.norm.ppf(0.4, last, last * sd) * -np.expm1(-f)
    assert_allclose(stock.catch_at(2 * stock.reference_f("MSY/K")), expected, rtol=1e-3)


@pytest.mark.parametrize("options", [{"method": "laplace"}, OPTIONS | {"priors": PRIORS}])
def test_it_converges_in_the_loop(scenario, options):
    procedure = {
        "estimator": {"model": "bsp"} | options,
        "rule": {"model": "constant_f", "target": "FMSY", "multiplier": 0.7},
    }
    run = project(scenario({"procedures.only": procedure, "replicates": 30}))
    assert not np.any([decision.status for decision in run.manager.decisions.values()])


def test_priors_in_catches_are_those_in_tonnes():
    biomass, catch = trajectory()
    unit, cases = np.sort(catch)[-3:].mean(), cases_of(catch, biomass[:-1])
    scaled = Bsp(priors={"k": {"normal": [6, 2]}, "times_largest_catches": 3}).fit_block(cases)
    assert_allclose(
        scaled.k, Bsp(priors={"k": {"normal": [6 * unit, 2 * unit]}}).fit_block(cases).k
    )
    with pytest.raises(mse.SettingError, match="far below the largest catch"):
        Bsp(method="laplace", priors={"msy": {"lognormal": [0.8, 0.25]}}).check(cases)


def test_the_exact_gradient_leads_to_where_the_objective_is_level():
    """With every parameter free. With none, the search only evaluates the objective."""
    rng = np.random.default_rng(4)
    biomass, catch = (series[:30] for series in trajectory(shocks=rng.normal(0, 0.1, 41)))
    index = np.where(np.arange(30) % 7 == 3, np.nan, biomass * rng.lognormal(0, 0.15, 30))
    estimator = Bsp(method="laplace", curve="pella_tomlinson", shape=1.6)
    fit = estimator._marginal_fit(model_of(estimator._block(cases_of(catch, index)), 0), {})

    def objective(z):
        return _find_mode(fit.model, fit.options, z, np.arange(0)).objective

    z = fit.mode.z
    slopes = [(objective(z + step) - objective(z - step)) / 2e-4 for step in 1e-4 * np.eye(5)]
    assert_allclose(fit.mode.covariance @ slopes, 0, atol=2e-5)
