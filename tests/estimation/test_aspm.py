from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.estimation.aspm import Aspm
from mse.estimation.separable.estimator import SeparableVpa
from tests.support import BLUEFIN, EXACT, ROOT, by_year, parse, write

STEADY = {"stock.recruitment.sigma": 0}
TWO_FLEETS = {
    "fleets.seine.selectivity": {1991: [0.5, 1, 0.5] + [0.1] * 7, 2005: [1, 1, 0.2] + [0.1] * 7},
    "history.fishing_mortality.seine": {1991: 0, 1995: 0, 2020: 0.2},
    "observation.age_composition.seine.sample_size": "exact",
    "observation.indices.young": {"ages": [0, 2], "unit": "numbers", "time": 0.2, "sigma": 0},
}
ASPM = {"estimator": {"model": "aspm"}, "rule": {"model": "constant_f", "target": "FMSY"}}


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
    recent = {name: getattr(index, name)[-30:] for name in ("vulnerability", "yearly_weight")}
    late = replace(index, values=index.values[:, -30:], **recent)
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
        ours = {"MSY": "msy", "FMSY": "f_msy", "SSBMSY": "ssb_msy"}.get(name, name)
        assert found[ours].estimate == pytest.approx(true[name], rel=1e-3)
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
    assert fit.status == mse.Status.IMPLAUSIBLE

    fit = Aspm(steepness="estimated").assess(
        past(
            EXACT,
            {"stock.recruitment.steepness": 1, "stock.recruitment.sigma": 0.05, "replicates": 1},
        )[1]
    )
    assert (fit.status, fit.warnings) == (mse.Status.AT_BOUND, ("steepness lies on a bound",))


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
