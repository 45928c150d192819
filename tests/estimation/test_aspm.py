from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import mse
from mse.estimation.aspm import Aspm
from mse.estimation.aspm.fit import new_fits
from mse.estimation.aspm.layout import History, new_work
from mse.estimation.aspm.objective import objective
from mse.estimation.aspm.problem import make_problem
from mse.estimation.separable.estimator import SeparableVpa
from mse.numerics.minimise import new_point
from mse.simulation.loop import Run
from mse.simulation.study import Study
from tests.support import BLUEFIN, EXACT, ROOT, by_year, parse, write

STEADY = {"stock.recruitment.sigma": 0}
CONTRAST = {"history.fishing_mortality.longline": {1991: 0.0, 2005: 0.5, 2012: 0.1, 2020: 0.2}}
TWO_FLEETS = {
    "fleets.seine.selectivity": {1991: [0.5, 1, 0.5] + [0.1] * 7, 2005: [1, 1, 0.2] + [0.1] * 7},
    "history.fishing_mortality.seine": {1991: 0, 1995: 0, 2020: 0.2},
    "observation.age_composition.seine.sample_size": "exact",
    "observation.indices.young": {"ages": [0, 2], "unit": "numbers", "time": 0.2, "sigma": 0},
}
ASPM = {"estimator": {"model": "aspm"}, "rule": {"model": "constant_f", "target": "FMSY"}}


@pytest.fixture
def past(scenario):
    """The operating model and the data at the end of the history."""

    def make(*changes):
        study = Study.read(scenario(CONTRAST, *changes))
        spin_up = study.grid_models[0].spin_up(np.arange(study.settings.replicates))
        return spin_up.model, Run(spin_up, study.procedures["only"]).manager.cases(
            spin_up.model.history_length
        )

    return make


def errors(model, cases, **options):
    """Relative errors in SSB0 and depletion, and the fit."""
    fit, ssb0 = Aspm(**options).fit_block(cases), model.population(0).ssb0
    found = fit.quantities(cases)
    return found["ssb0"] / ssb0 - 1, found["depletion"] / (model.history[-1].ssb / ssb0) - 1, fit


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {"recruitment": "deterministic"}),
        ({}, {}),
        ({}, {"recruitment": "deterministic", "steepness": "estimated", "initial_state": "scaled"}),
        (TWO_FLEETS, {"weighting": "estimated"}),
        (
            TWO_FLEETS,
            {
                "selectivity": {"longline": "logistic", "seine": "by_age"},
                "periods": {"seine": [2005]},
                "max_sample_size": 1e4,
            },
        ),
        ({"stock.recruitment.model": "ricker", "stock.spawning_time": 0.5}, {}),
        ({"stock.ages": {"first": 2, "last": 11, "plus_group": False}}, {}),
    ],
)
def test_exact_data_give_virgin_biomass_and_depletion(past, changes, options):
    size, depletion, fit = errors(*past(EXACT, STEADY, changes), **options)
    assert not fit.status.any()
    assert_allclose([size, depletion], 0, atol=0.005)


def test_exact_ages_give_every_recruitment(past):
    model, cases = past(EXACT)
    fit = errors(model, cases, selectivity="logistic", max_sample_size=1e6)[2]
    assert_allclose(fit.numbers, by_year(model.history, "numbers")[:, :, 0, 0, 0], rtol=0.01)


@pytest.mark.parametrize("options", [{}, {"selectivity": "logistic"}])
@pytest.mark.parametrize(("sigma", "replicates"), [(0.25, 200), (0.4, 600)])
def test_with_realistic_noise_depletion_is_nearly_unbiased(past, options, sigma, replicates):
    noisy = {"observation.catch.sigma": 0.05, "stock.recruitment.sigma": sigma}
    _, depletion, fit = errors(*past(noisy, {"replicates": replicates}), **options)
    assert np.count_nonzero(fit.status) <= 0.02 * replicates
    assert abs(np.median(depletion)) < 0.05


def test_the_initial_state_options(past):
    long = {"history.years.first": 1850, "history.fishing_mortality.longline.1850": 0.15}
    model, cases = past(EXACT, STEADY, long, {"history.fishing_mortality.longline.1991": 0.15})
    index = cases.data.indices["cpue"]
    late = replace(index, values=index.values[:, -30:], vulnerability=index.vulnerability[-30:])
    data = mse.Observations(
        cases.data.years[-30:],
        ("longline",),
        cases.data.fleet_catch[:, -30:],
        None,
        {"cpue": late},
        selectivity=cases.data.selectivity[-30:],
    )

    def error(state):
        cut = mse.Cases.of_data(data, cases.biology)
        return abs(errors(model, cut, recruitment="deterministic", initial_state=state)[1]).max()

    assert error("equilibrium") < 0.001
    assert error("equilibrium") < error("scaled") < error("virgin")
    assert error(0.5) < error("virgin")


def evaluator(aspm, cases):
    problem = make_problem(aspm, cases)
    size = problem.start.shape[1]
    history = History(*(part[0] for part in new_fits(problem.model, size)[3:8]))

    def evaluate(x):
        point = new_point(size)
        point.x[:] = x
        return objective(
            problem.model, 0, new_work(problem.model, size), history, point
        ), point.gradient

    return problem, evaluate, history


@pytest.mark.parametrize(
    "changes",
    [
        {"stock.maturity": [0] + [1] * 9},
        {
            "stock.seasons": 3,
            "fleets.seine.seasons": [0.8, 0, 0.2],
            "stock.spawning_time": 0.4,
            "stock.recruitment.model": "ricker",
            "stock.ages.plus_group": False,
        },
    ],
)
@pytest.mark.parametrize(
    "options",
    [
        {
            "steepness": "estimated",
            "initial_state": "scaled",
            "priors": {"steepness": {"normal": [0.7, 0.1]}, "depletion": {"lognormal": [0.2, 0.3]}},
            "recruitment_rho": 0.6,
            "max_f": 0.03,
        },
        {
            "initial_state": "equilibrium",
            "selectivity": {"longline": "logistic", "seine": "by_age"},
            "periods": [2000],
            "weighting": "estimated",
        },
        {"recruitment": "deterministic", "weighting": "given"},
        {},
    ],
)
def test_the_gradient_is_exact(past, changes, options):
    noisy = {"observation.indices.young.sigma": 0.3, "observation.indices.young.every": 2}
    problem, evaluate, history = evaluator(Aspm(**options), past(TWO_FLEETS, noisy, changes)[1])
    x = problem.start[0] + np.random.default_rng(1).normal(0, 0.1, problem.start.shape[1])
    slopes = [(evaluate(x + h)[0] - evaluate(x - h)[0]) / 2e-6 for h in 1e-6 * np.eye(x.size)]
    assert_allclose(evaluate(x)[1], slopes, rtol=1e-4, atol=1e-4)
    assert history.shortfall.any() == ("max_f" in options)


@pytest.mark.parametrize("error", [0.02, 0.9])
def test_the_gradient_is_exact_with_one_index_of_stated_error(past, error):
    cases = past(TWO_FLEETS)[1]
    stated = replace(cases.data.indices["cpue"], errors=error * np.linspace(1, 4, 30))
    data = replace(cases.data, indices={**cases.data.indices, "cpue": stated})
    problem, evaluate, _ = evaluator(Aspm(), replace(cases, data=data))
    x = problem.start[0] + np.random.default_rng(1).normal(0, 0.1, problem.start.shape[1])
    slopes = [(evaluate(x + h)[0] - evaluate(x - h)[0]) / 2e-6 for h in 1e-6 * np.eye(x.size)]
    assert_allclose(evaluate(x)[1], slopes, rtol=1e-4, atol=1e-4)


def test_the_optimum_matches_scipy(past):
    aspm, cases = Aspm(selectivity="logistic", initial_state="scaled"), past()[1]
    problem, evaluate, _ = evaluator(aspm, cases)
    bounds = list(zip(problem.lower[0], problem.upper[0], strict=True))
    tight = {"ftol": 1e-15, "gtol": 1e-7, "maxiter": 5000}
    best = optimize.minimize(evaluate, problem.start[0], jac=True, bounds=bounds, options=tight)
    fits = aspm._solve(problem, cases)
    assert fits.objective[0] == pytest.approx(best.fun, abs=1e-7)
    assert_allclose(fits.x[0], best.x, atol=1e-3)


def test_standard_errors_match_the_spread_of_estimates(past):
    cases = past(STEADY, {"replicates": 300})[1]
    aspm = Aspm(recruitment="deterministic", weighting="given", max_sample_size=200)
    spread = {
        name: values.std() for name, values in aspm.fit_block(cases).quantities(cases).items()
    }
    reports = [aspm.assess(cases.take(np.array([row]))).parameters for row in range(30)]
    for name in ("ssb0", "msy", "ssb_msy", "depletion", "f_ratio"):
        assert np.mean([report[name].sd for report in reports]) == pytest.approx(
            spread[name], rel=0.15
        )


def test_its_reference_points_are_those_of_the_true_stock(past, tmp_path):
    model, cases = past(EXACT, STEADY)
    found = Aspm(initial_state="virgin").assess(cases.take(np.array([0]))).parameters
    true = mse.reference_points(write(tmp_path, model.inputs.document.data, "model.yaml"))
    for name in ("MSY", "FMSY", "SSBMSY", "F0.1", "F25%"):
        own = {"MSY": "msy", "FMSY": "f_msy", "SSBMSY": "ssb_msy"}.get(name, name)
        assert found[own].estimate == pytest.approx(true[name], rel=1e-3)
    assert found["crash_spr"].estimate == pytest.approx(0.25 / 3)


def test_a_catch_beyond_the_stock_and_a_bound_are_reported(past):
    cases = past(EXACT, STEADY)[1].take(np.array([0]))
    catch = cases.data.fleet_catch.copy()
    catch[0, -1] *= 30
    small = replace(cases, data=replace(cases.data, fleet_catch=catch), held={"ssb0": 20_000})
    fit = Aspm(recruitment="deterministic").assess(small)
    assert fit.status == mse.Status.CATCH_NOT_TAKEN
    assert "in 2020 the stock could not supply" in fit.warnings[0]
    assert np.flatnonzero(fit.details["catch_not_taken"]).tolist() == [29]

    flat = replace(cases.data.indices["cpue"], values=np.ones((1, 30)))
    bare = {"marginal": False, "initial_state": "virgin", "priors": {"ssb0": "none"}}
    fit = Aspm(use_ages=False, **bare).assess(
        replace(cases, data=replace(cases.data, indices={"cpue": flat}), memory=[{}])
    )
    assert (fit.status, fit.warnings) == (mse.Status.AT_BOUND, ("ssb0 lies on a bound",))


@pytest.mark.parametrize(
    "change",
    [
        {"recruitment_variance": 0.05},
        {"recruitment_rho": 0.6},
        {"bias_correction": 0},
        {"marginal": True},
        {"priors": {"ssb0": {"lognormal": [1e4, 0.1]}}},
        {"steepness": 0.9},
        {"initial_variance": 0.01},
        {"periods": [2005]},
        {"max_sample_size": 10},
        {"max_f": 0.3},
        {"min_sigma": 0.3},
    ],
)
def test_every_option_changes_the_fit(past, change):
    usual, cases = {"selectivity": "logistic", "initial_state": "scaled"}, past()[1]
    first, second = (Aspm(**options).fit_block(cases) for options in (usual, usual | change))
    assert not np.allclose(first.numbers, second.numbers, rtol=1e-3)


def test_in_the_loop_a_warm_start_is_the_replicates_own_and_changes_nothing(simulate):
    procedures = {"procedures": {"yearly": ASPM | {"interval": 1}}, "projection.years": 4}
    many, few = simulate(procedures, replicates=20), simulate(procedures, replicates=3)
    assert not many.fit_status.any()
    assert (many.tac[:, :, :3] == few.tac).all()
    steady = {"rule": {"model": "constant_catch", "catch": 1500}}
    both = {"warm": ASPM | steady | {"interval": 1}, "cold": ASPM | steady | {"interval": 3}}
    estimates = simulate({"procedures": both}).estimated_ssb.sel(year=2027)
    assert_allclose(estimates[:, 0], estimates[:, 1], rtol=1e-4)


def test_it_fits_the_real_bluefin_data():
    fit, vpa = mse.assess(BLUEFIN / "aspm.yaml"), mse.assess(BLUEFIN / "vpa.yaml")
    assert fit.converged
    assert not fit.details["catch_not_taken"].any()
    assert fit.series["ssb_lower"][-1] < vpa.series["ssb"][-1] < fit.series["ssb_upper"][-1]
    assert np.corrcoef(fit.series["recruitment"][-20:], vpa.series["recruitment"][-20:])[0, 1] > 0.7


def test_the_yellowfin_study(tmp_path):
    folder = ROOT / "operating_models" / "yellowfin"
    results = mse.run(ROOT / "scenarios" / "yellowfin.yaml", tmp_path, replicates=4)
    catch = pd.read_csv(folder / "catch_by_gear.csv").groupby("year")["catch_t"].sum()
    assert_allclose(results.history_catch[1, 3], catch, rtol=1e-4)
    assert not (results.fit_status == mse.Status.NOT_CONVERGED).any()
    assert mse.compare(results).failed_fits.max() < 0.03
    assert mse.assess(folder / "aspm.yaml").converged

    fitted = mse.assess(folder / "separable.yaml").details["selectivity_by_period"]
    for file in ("model.yaml", "aspm.yaml"):
        for name, fleet in parse((folder / file).read_text())["fleets"].items():
            assert_allclose(
                list(fleet["selectivity"].values()), list(fitted[name].values()), atol=1e-3
            )


def test_separable_vpa_recovers_each_fleets_selectivity(past):
    steady_mix = {
        "history.fishing_mortality": {
            "longline": {1991: 0.1, 2020: 0.4},
            "seine": {1991: 0.05, 2020: 0.2},
        }
    }
    model, cases = past(EXACT, TWO_FLEETS, steady_mix)
    f = model.history[-1].mortality[0, 0, 0, 0] - 0.4
    options = {
        "reference_age": 5,
        "terminal_f": float(f[5]),
        "terminal_selectivity": float(f[8] / f[5]),
    }
    fit = SeparableVpa(**options, periods=[2005]).assess(cases.take(np.array([0])))
    assert fit.converged
    for fleet, name in enumerate(cases.data.fleets):
        for year, curve in fit.details["selectivity_by_period"][name].items():
            assert_allclose(curve[:-1], cases.data.selectivity[year - 1991, fleet, :-1], atol=0.002)
