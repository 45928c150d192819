import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import optimize, stats

import mse
from mse.biology.production import equilibrium_depletion, tenth_slope_harvest
from mse.estimation.bsp import Bsp
from mse.estimation.bsp.chains import sample_chains
from mse.estimation.bsp.model import model_of
from mse.estimation.bsp.posterior import cost, new_posterior
from mse.observation.data import Index
from tests.support import BLUEFIN, BSP, changed, parse, write
from validation.checks.jags import CATCHABILITIES

METHODS = ["observation_error", "map", "mcmc"]
EFFORT = np.interp(np.arange(40), [0, 15, 22, 30, 39], [0.01, 0.3, 0.3, 0.04, 0.12])
FLAT = {"k": {"log_uniform": [1e3, 1e7]}, "r": {"uniform": [0.01, 2]}}
UNFISHED = {"initial_depletion": {"fixed": 1}}


def surplus(p, r, shape=2):
    return -r * p * np.log(p) if shape == 1 else r / (shape - 1) * p * (1 - p ** (shape - 1))


def trajectory(k=5e4, r=0.4, shape=2, start=1.0, shocks=(0,) * 41):
    p = [start * np.exp(shocks[0])]
    for rate, shock in zip(EFFORT, shocks[1:], strict=True):
        p.append((p[-1] * (1 - rate) + surplus(p[-1], r, shape)) * np.exp(shock))
    return k * np.array(p), k * np.array(p[:-1]) * EFFORT


def cases_of(catch, *indices, time=0.0, errors=None):
    series = {
        f"i{n}": Index(v[None], time, "biomass", errors=errors) for n, v in enumerate(indices)
    }
    data = mse.Observations(
        1981 + np.arange(len(catch)), ("all",), catch[None, :, None], None, series
    )
    return mse.Cases.of_data(data, None)


def noisy_cases(seed=1, process=0.15, **options):
    rng = np.random.default_rng(seed)
    biomass, catch = trajectory(shocks=rng.normal(0, process, 41))
    first, second = biomass[:-1] * rng.lognormal(0, [[0.1], [0.3]], (2, 40))
    second[::3] = np.nan
    return cases_of(catch, first, second, **options)


def assess(folder, *changes):
    settings = changed(parse((BLUEFIN / "bsp.yaml").read_text()), *changes)
    return mse.assess(write(folder, settings, "changed.yaml"))


def test_the_bluefin_posterior_is_that_of_jags():
    """Medians and standard deviations from 4 chains of 200,000 in JAGS 4.3.1."""
    jags = {
        "k": (419_200, 70_400),
        "r": (0.233, 0.089),
        "msy": (23_460, 6_610),
        "process_variance": (0.0274, 0.0183),
        "depletion": (0.222, 0.127),
    }
    fit = mse.assess(BLUEFIN / "bsp.yaml")
    assert fit.converged
    for name, (median, sd) in jags.items():
        assert fit.parameters[name].estimate == pytest.approx(median, abs=0.15 * sd), name
        assert fit.parameters[name].sd == pytest.approx(sd, rel=0.15), name
    for name, (median, sd, with_r) in CATCHABILITIES.items():
        assert fit.parameters[name].estimate == pytest.approx(median, abs=0.15 * sd), name
        assert fit.parameters[name].sd == pytest.approx(sd, rel=0.15), name
        assert fit.to_dict()["correlations"][name]["r"] == pytest.approx(with_r, abs=0.05), name


@pytest.mark.parametrize("method", METHODS)
def test_each_catchability_has_an_interval_about_its_truth(method):
    biomass, catch = trajectory()
    noise = np.random.default_rng(1).lognormal(0, 0.1, (2, 40))
    bsp = Bsp(method=method, curve="schaefer", priors=FLAT | UNFISHED)
    fit = bsp.assess(cases_of(catch, *(biomass[:-1] * noise * [[0.01], [3]])))
    for name, truth in (("i0", 0.01), ("i1", 3)):
        q = fit.parameters[f"q_{name}"]
        assert truth / 2 < q.lower < truth < q.upper < 2 * truth
        assert q.estimate == fit.indices[name].q
    assert ("correlations" in fit.tables) == ("q_i0" in fit.sampled) == (method == "mcmc")


@pytest.mark.parametrize("conjugate", [True, False])
def test_intervals_cover_as_they_claim(conjugate):
    """Draw from the prior, simulate and fit: the truth's rank among the draws must be uniform.

    The catches are fixed beforehand. Were they to follow the index, they would carry word of q,
    whose prior is flat, and the ranks would not be uniform even for a perfect sampler.
    """
    rng, ranks = np.random.default_rng(3), []
    variance = {"inverse_gamma": [4, 0.03]} if conjugate else {"lognormal": [0.01, 0.6]}
    priors = {"k": {"lognormal": [5e4, 0.15]}, "r": {"uniform": [0.35, 0.6]}}
    priors |= {"process_variance": variance, "observation_variance": variance}
    priors |= {"initial_depletion": {"uniform": [0.7, 1]}}
    bsp = Bsp(curve="schaefer", priors=priors, catch_error=0.2)
    for _ in range(150):
        k, r, start = rng.lognormal(np.log(5e4), 0.15), rng.uniform(0.35, 0.6), rng.uniform(0.7, 1)
        both = 0.03 / rng.gamma(4, size=2) if conjugate else rng.lognormal(np.log(0.01), 0.6, 2)
        (process, observation), catch, index = np.sqrt(both), [], []
        p = start * rng.lognormal(0, process)
        for reported in np.interp(np.arange(25), [0, 8, 14, 24], [1000, 5000, 1500, 2000]):
            index.append(k * p * rng.lognormal(0, observation))
            catch.append(reported)
            left = p + surplus(p, r) - catch[-1] * rng.uniform(0.8, 1.2) / k
            last, p = p, 0.5 * (left + np.hypot(left, 0.002)) * rng.lognormal(0, process)
        model = model_of(bsp._block(cases_of(np.array(catch), np.array(index))), 0)
        draws = sample_chains(model, 2, 100, 200, rng).draws
        found = [*np.moveaxis(draws.values, -1, 0), *np.exp([draws.x[..., -2], draws.x[..., -1]])]
        ranks.append(
            [(d < t).mean() for d, t in zip(found, (k, r, start, *both, last, p), strict=True)]
        )
    ranks = np.array(ranks)
    assert_allclose((abs(ranks - 0.5) < 0.45).mean(axis=0), 0.9, atol=0.07)
    assert_allclose((abs(ranks - 0.5) < 0.25).mean(axis=0), 0.5, atol=0.12)
    assert min(stats.kstest(column, "uniform").pvalue for column in ranks.T) > 0.003


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize(
    ("curve", "shape"),
    [({"curve": "schaefer"}, 2), ({}, 1), ({"curve": "pella_tomlinson", "shape": 3.0}, 3)],
)
def test_exact_data_give_the_truth(method, curve, shape):
    biomass, catch = trajectory(r=0.3 * shape, shape=shape, start=0.8)
    tiny = {"inverse_gamma": [3, 1e-6]}
    priors = FLAT | {"initial_depletion": {"uniform": [0.3, 1.2]}, "observation_variance": tiny}
    bsp = Bsp(method=method, priors=priors | {"process_variance": tiny}, **curve)
    fit = bsp.fit_block(cases_of(catch, 0.01 * np.sqrt(biomass[1:] * biomass[:-1]), time=0.5))
    assert fit.status == 0
    assert_allclose(fit.biomass[0], biomass, rtol=2e-3)
    assert_allclose([fit.k[0], fit.r[0]], [5e4, 0.3 * shape], rtol=2e-3)


def test_observation_error_matches_scipy():
    cases = noisy_cases(process=0)
    catch, index = cases.data.catch[0], cases.data.indices["i0"].values[0]

    def residuals(x):
        k, p = np.exp(x[0]), [1.0]
        for taken in catch[:-1]:
            p.append(p[-1] + surplus(p[-1], np.exp(x[1])) - taken / k)
        return np.log(index / p) - np.log(index / p).mean()

    best = optimize.least_squares(residuals, np.log([5.2e4, 0.4]), xtol=1e-14).x
    vague = {"k": {"lognormal": [5e4, 1e3]}, "r": {"lognormal": [0.4, 1e3]}}
    stated = {"curve": "schaefer", "priors": vague | UNFISHED, "indices": ["i0"]}
    fit = Bsp(method="observation_error", **stated).fit_block(cases)
    assert_allclose([fit.k[0], fit.r[0]], np.exp(best), rtol=1e-3)


def test_map_variances_are_those_of_the_exact_marginal_of_a_linear_model():
    """With no catch to speak of, the Fox model is near enough an AR(1) series in the log."""
    rng, r = np.random.default_rng(2), 1e-4
    index = np.exp(rng.normal(0, 0.05, 60).cumsum() + rng.normal(0, 0.08, 60))
    vague = {"lognormal": [0.01, 1e3]}
    priors = {"k": 1e9, "r": r, "process_variance": vague, "observation_variance": vague}
    fit = Bsp(curve="fox", priors=priors | UNFISHED).assess(cases_of(np.ones(60), index))

    def marginal(z):  # differences are free of q
        process, error = np.exp(z)
        covariance = (process + 2 * error) * np.eye(59) - error * (
            np.eye(59, k=1) + np.eye(59, k=-1)
        )
        return -stats.multivariate_normal.logpdf(np.diff(np.log(index)), cov=covariance)

    found = [fit.parameters[n].estimate for n in ("process_variance", "observation_variance_i0")]
    assert_allclose(found, np.exp(optimize.minimize(marginal, [-5, -5]).x), rtol=0.005)


def test_map_does_not_let_the_process_variance_collapse():
    vague = Bsp(priors={"process_variance": {"log_uniform": [1e-8, 1]}})
    found = [
        vague.assess(noisy_cases(seed)).parameters["process_variance"][0] for seed in range(15)
    ]
    assert min(found) > 0.15**2 / 5
    assert np.median(found) == pytest.approx(0.15**2, rel=0.25)


def test_map_agrees_with_mcmc():
    methods = Bsp(), Bsp(method="mcmc", draws=1000)
    mode, chains = (bsp.assess(noisy_cases()).parameters for bsp in methods)
    for name in ("k", "r", "msy", "process_variance", "depletion"):
        assert chains[name].lower < mode[name].estimate < chains[name].upper
        assert mode[name].lower < chains[name].estimate < mode[name].upper


@pytest.mark.parametrize("errors", [None, np.linspace(0.05, 0.3, 40)])
@pytest.mark.parametrize("variance", [{"inverse_gamma": [3, 0.01]}, {"uniform": [0, 1]}, 0.04])
def test_the_gradient_is_exact(variance, errors):
    priors = FLAT | {"initial_depletion": {"normal": [0.9, 0.2]}}
    priors |= {"process_variance": variance, "observation_variance": variance}
    bsp = Bsp(curve="pella_tomlinson", shape=1.4, priors=priors)
    posterior = new_posterior(model_of(bsp._block(noisy_cases(time=0.3, errors=errors)), 0))
    point = np.random.default_rng(1).normal(-0.2, 0.1, posterior.place.max() + 1)
    gradient, scratch = np.zeros((2, point.size))
    cost(posterior, point, gradient)
    steps = 1e-6 * np.eye(point.size)
    slopes = [
        cost(posterior, point + h, scratch) - cost(posterior, point - h, scratch) for h in steps
    ]
    assert_allclose(gradient, np.array(slopes) / 2e-6, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("method", METHODS[:2])
def test_a_stated_error_adds_to_the_variance(method):
    def fit(variance, error):
        errors = None if error is None else np.full(40, error)
        bsp = Bsp(method=method, priors={"observation_variance": variance})
        return bsp.fit_block(noisy_cases(errors=errors)).biomass

    assert_allclose(fit(0.0, 0.5), fit(0.25, None), rtol=1e-4)
    assert_allclose(fit(0.16, 0.3), fit(0.25, None), rtol=1e-4)


AWKWARD = {
    "one-way decline": (np.full(30, 1000.0), np.linspace(1, 0.2, 30)),
    "flat index": (np.linspace(100, 1000, 30), np.ones(30)),
    "rising with the catch": (np.linspace(100, 1000, 30), np.linspace(1, 5, 30)),
    "no catch at all": (np.zeros(30), np.linspace(1, 2, 30)),
    "years with no catch": (
        np.r_[np.zeros(8), np.full(12, 900), np.zeros(10)],
        2 + np.cos(np.arange(30) / 5),
    ),
    "collapse": (
        np.r_[np.full(12, 5e3), 5e3 * 0.03 ** np.arange(18)],
        np.r_[np.linspace(1, 0.1, 12), 0.1 * 0.03 ** np.arange(18)],
    ),
    "one index value": (np.ones(30), np.r_[1, np.full(29, np.nan)]),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_data_give_a_fit_or_a_named_failure(name, method):
    bsp = Bsp(method=method, **({"draws": 500} if method == "mcmc" else {}))
    fit = bsp.assess(cases_of(*AWKWARD[name]))
    assert fit.status != mse.Status.INVALID_RESULT
    assert (fit.status == mse.Status.TOO_FEW_DATA) == (
        name in ("no catch at all", "one index value")
    )
    assert fit.converged or name not in ("one-way decline", "flat index", "years with no catch")
    if fit.converged:
        assert np.isfinite(list(fit.series.values())).all()
        assert np.isfinite([value[:4] for value in fit.parameters.values()]).all()


def test_short_chains_are_reported_as_unconverged(bluefin, command):
    fit = assess(bluefin, {"estimator.draws": 20, "estimator.warmup": 40})
    assert fit.status == mse.Status.NOT_CONVERGED
    assert "R-hat" in command("assess", bluefin / "changed.yaml").err


@pytest.mark.parametrize(
    "change",
    [
        {"catch_error": 0.3},
        {"curve": "schaefer"},
        {"indices": ["i1"]},
        *({"priors": {name: 0.5}} for name in ("r", "initial_depletion", "process_variance")),
        {"priors": {"k": {"fixed": 1e5}}},
    ],
)
def test_every_option_changes_a_map_fit(change):
    usual, other = (Bsp(**options).fit_block(noisy_cases()) for options in ({}, change))
    assert not np.allclose(usual.biomass, other.biomass, rtol=1e-3)


def test_the_limits_on_mixing_are_options():
    def status(**options):
        bsp = Bsp(method="mcmc", chains=2, draws=1000, **options)
        return bsp.fit_block(noisy_cases()).status[0]

    assert [status(), status(min_ess=1e5), status(max_rhat=1.00001)] == [0, 1, 1]


def test_reference_points_of_the_curves():
    assert [equilibrium_depletion(1.0, m) for m in (1.0, 2.0)] == pytest.approx([np.exp(-1), 0.5])
    assert tenth_slope_harvest(2.0) == pytest.approx(0.9)

    def sustained(rate):
        return rate * optimize.brentq(
            lambda p: surplus(p, 0.3, 1.5) - rate * p, 1e-9, 1.1, xtol=1e-15
        )

    rate = 0.2 * tenth_slope_harvest(1.5)
    assert (sustained(rate + 1e-6) - sustained(rate - 1e-6)) / 2e-6 == pytest.approx(0.1, rel=1e-5)


def test_the_forecast_takes_the_tacs_in_force():
    cases = replace(cases_of(np.ones(2), np.ones(2)), interim_tac=np.array([[100.0]]))
    stocks = mse.BiomassEstimate(biomass=np.array([[9.0, 9, 400]]), k=1000, r=0.5).outlook(cases)
    assert stocks.catch_at(stocks.reference_f("FMSY")) == pytest.approx(0.25 * 420, rel=1e-4)
    assert stocks.status("SSBMSY", 0) == pytest.approx(420 / 500, rel=1e-4)


def test_a_rule_may_take_a_quantile_of_the_tac(simulate):
    at_mode = changed(BSP, {"estimator.curve": "schaefer", "estimator.priors": UNFISHED})
    sampled = changed(at_mode, {"estimator.method": "mcmc", "estimator.draws": 500})
    levels = {f"q{q}": changed(sampled, {"rule.quantile": q}) for q in (0.2, 0.5, 0.8)}
    results = simulate(
        {"procedures": levels | {"mode": at_mode}, "projection": {"years": 1, "data_lag": 2}}
    )
    low, median, high, mode = results.tac[0, :, :, 0].values
    assert not results.fit_status.any()
    assert (low < 0.9 * median).all()
    assert (high > 1.1 * median).all()
    assert_allclose(mode, median, rtol=0.2)


def test_assess_writes_plots_and_draws(command, bluefin):
    text = (BLUEFIN / "bsp.yaml").read_text().replace(
        "Pacific bluefin", "$\\x{$"
    ) + "  draws: 1000\n"
    file, out = write(bluefin, text, "short.yaml"), bluefin / "out"
    printed = json.loads(command("assess", file, "-o", out, "--format", "json").out)
    assert {path.stem for path in out.glob("*.png")} >= {"priors", "traces", "indices", "kobe"}
    with xr.open_datatree(out / "draws.nc") as tree:
        assert tree.posterior.biomass.sizes == {"chain": 4, "draw": 1000, "year": 54}
        assert float(tree.posterior.k.median()) == printed["parameters"]["k"]["estimate"]
        assert tree.sample_stats.diverging.sum() == printed["divergences"]
    for index in printed["indices"].values():
        inside = [
            lo < x < hi
            for x, lo, hi in zip(*map(index.get, ("observed", "lower", "upper")), strict=True)
            if x
        ]
        assert np.mean(inside) > 0.85

    assert command("assess", BLUEFIN / "vpa.yaml", "-o", out).code == 2
    assert command("assess", BLUEFIN / "vpa.yaml", "-o", out, "--overwrite").code == 0
    assert not (out / "traces.png").exists()


@pytest.mark.parametrize("method", METHODS)
def test_a_stock_too_small_for_its_catches_is_a_failure(method):
    priors = {"k": 3000, "r": 0.1, "process_variance": 1e-4, "observation_variance": 100}
    brief = {"chains": 2, "warmup": 200, "draws": 100} if method == "mcmc" else {}
    bsp = Bsp(method=method, priors=priors, **brief)
    assert bsp.fit_block(cases_of(*AWKWARD["one-way decline"])).status == mse.Status.CATCH_NOT_TAKEN
