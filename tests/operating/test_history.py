import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import mse
from tests.support import (
    BLUEFIN,
    REMOVE,
    STRUCTURED,
    bluefin_scenario,
    by_year,
    changed,
    parse,
    project,
    write,
)

STEADY = {"stock.recruitment.sigma": 0}


@pytest.mark.parametrize("first_age", [0, 1, 3])
@pytest.mark.parametrize("structure", [{}, STRUCTURED, {"stock.recruitment.model": "ricker"}])
def test_an_unfished_stock_stays_unfished(compute, structure, first_age):
    fleets = ["longline", "seine"] if structure is STRUCTURED else ["longline"]
    idle = {f"history.fishing_mortality.{fleet}": {1991: 0} for fleet in fleets}
    ages = {"stock.ages": {"first": first_age, "last": first_age + 9}}
    results = compute(structure, STEADY, idle, ages, {"procedures.only.rule.catch": 0})
    assert_allclose(results.depletion, 1, rtol=1e-6)
    assert_allclose(results.recruitment, 1e6, rtol=1e-6)


def test_f_is_interpolated_and_held_beyond_its_ends(compute):
    results = compute({"history.fishing_mortality.longline": {2000: 0.1, 2010: 0.3}})
    f = results.history_f.sel(history_year=[1991, 2000, 2005, 2020])[0, 0]
    assert_allclose(f, [0.1, 0.1, 0.2, 0.3], rtol=1e-6)


def test_a_history_of_catches_retraces_the_history_of_f_that_took_them(compute, tmp_path):
    first = compute(STRUCTURED, STEADY)
    table = first.history_fleet_catch[0, 0].to_dataframe("catch_t").reset_index()
    table.rename(columns={"history_year": "year"}).to_csv(tmp_path / "catch.csv")
    source = {"history.fishing_mortality": REMOVE, "history.catch": "catch.csv"}
    second = compute(STRUCTURED, STEADY, source)
    assert_allclose(second.history_ssb, first.history_ssb, rtol=1e-5)
    assert_allclose(second.f_msy, first.f_msy, rtol=1e-5)


CATCHES = {
    "history.fishing_mortality": REMOVE,
    "history.catch.longline": dict.fromkeys(range(1991, 2021), 1300),
}


def test_draws_that_cannot_supply_the_catches_are_drawn_again_and_counted(simulate):
    wide = {"stock.recruitment.r0": {"log_uniform": [1e5, 1e7]}}
    results = simulate(CATCHES, wide, replicates=40)
    rejected = int(results.rejected_draws.sum())
    assert rejected > 10
    assert_allclose(results.history_catch, 1300, rtol=1e-6)
    assert f"{rejected} of {rejected + 40} simulated stocks" in mse.cautions(results)[0]
    xr.testing.assert_equal(simulate(CATCHES, wide, replicates=5), results.isel(replicate=slice(5)))


def test_a_catch_history_ends_at_its_drawn_depletion(compute):
    solved = {"stock.recruitment.r0": REMOVE, "history.depletion": {"uniform": [0.3, 0.6]}}
    results = compute(CATCHES, solved, replicates=200)
    depletion = (results.history_ssb[..., -1] / results.ssb0).values.ravel()
    assert stats.kstest(depletion, stats.uniform(0.3, 0.3).cdf).pvalue > 0.01
    assert_allclose(results.history_catch, 1300, rtol=1e-6)
    one = compute(CATCHES, solved, {"history.depletion": 0.4})
    assert_allclose(one.history_ssb[..., -1] / one.ssb0, 0.4, rtol=1e-4)


def test_a_depletion_that_the_catches_rule_out_is_refused(simulate):
    early = dict.fromkeys(range(1991, 2021), 0) | {1992: 1300}
    changes = {
        "stock.recruitment.r0": REMOVE,
        "history.depletion": 0.05,
        "history.catch.longline": early,
    }
    with pytest.raises(mse.InputError, match=r"history\.depletion: no stock"):
        simulate(CATCHES, changes)


@pytest.mark.parametrize("assessment", ["vpa.yaml", "aspm.yaml"])
def test_an_assessments_uncertainty_is_carried_into_the_replicates(bluefin, assessment):
    fleets = {"fleets": {"juvenile": {}, "adult": {}}} if assessment == "aspm.yaml" else {}
    model = changed(
        parse((bluefin / "model.yaml").read_text()), {"history.assessment": assessment}, fleets
    )
    file = bluefin_scenario(bluefin, write(bluefin, model, "model.yaml"), replicates=200)
    results, fit = mse.run(file, bluefin / "out"), mse.assess(bluefin / assessment)
    spread = np.log(results.history_biomass[0, :, -1])
    sd = (
        fit.details.get("biomass_cv")
        or np.log(fit.series["biomass_upper"] / fit.series["biomass"])[-1] / 1.96
    )
    assert float(spread.std()) == pytest.approx(sd, rel=0.5)
    assert float(spread.median()) == pytest.approx(np.log(fit.series["biomass"][-1]), abs=1.5 * sd)
    assert_allclose(
        results.history_fleet_catch[0], results.history_fleet_catch[0, [0] * 200], rtol=0.06
    )


def test_recruitment_averages_the_curve_under_strong_autocorrelation(compute):
    noisy = {"model": "beverton_holt", "r0": 1e6, "steepness": 1, "sigma": 0.6, "rho": 0.8}
    results = compute({"stock.recruitment": noisy}, replicates=3000)
    assert float(results.recruitment.mean()) == pytest.approx(1e6, rel=0.02)
    assert float(np.log(results.recruitment).std()) == pytest.approx(0.6, rel=0.03)


def test_selectivity_and_reference_points_change_by_period(compute):
    young, old = ({"model": "logistic", "by": "age", "at50": a, "at95": a + 1} for a in (1, 4))
    results = compute({"fleets.longline.selectivity": {1991: young, 2025: old}})
    for year, curve in ((2024, young), (2025, old)):
        same = compute({"fleets.longline.selectivity": curve})
        assert_allclose(results.f_msy.sel(year=year), same.f_msy.sel(year=year))


def test_a_history_from_the_vpa_is_that_vpa(tmp_path):
    fit, run = mse.assess(BLUEFIN / "vpa.yaml"), project(bluefin_scenario(tmp_path))
    history = run.fishing.stocks[0].records[:53]
    assert_allclose(by_year(history, "ssb")[0], fit.series["ssb"], rtol=1e-10)
    real = np.loadtxt(BLUEFIN / "catch_at_age.csv", delimiter=",", skiprows=1)[:, 2].reshape(53, 11)
    caught = by_year(history, "catch_numbers")[0, :, :, 0, 0]
    assert_allclose(caught[:, 0], real * (np.arange(11) < 3), rtol=1e-8)
    assert_allclose(caught[:, 1], real * (np.arange(11) >= 3), rtol=1e-8)


def test_a_level_that_changes_the_past_reconditions_it(bluefin):
    grid = {
        "M": {"parameter": "stock.natural_mortality", "values": [0.3, 0.35]},
        "h": {"parameter": "stock.recruitment.steepness", "values": [0.9, 0.99]},
    }
    results = mse.run(bluefin_scenario(bluefin, grid=grid), bluefin / "out").isel(replicate=0)
    vpa = bluefin / "vpa.yaml"
    write(bluefin, vpa.read_text().replace("mortality: 0.3", "mortality: 0.35"), "vpa.yaml")
    assert_allclose(results.history_ssb[2], mse.assess(vpa).series["ssb"], rtol=1e-6)
    assert (results.history_ssb[2] > results.history_ssb[0]).all()
    assert results.r0[0] > 1.1 * results.r0[1]


def test_a_drawn_m_is_fitted_replicate_by_replicate(bluefin):
    model = parse((bluefin / "model.yaml").read_text())
    model["history"]["uncertainty"] = False
    model["stock"]["natural_mortality"] = {"uniform": [0.28, 0.4]}
    run = project(bluefin_scenario(bluefin, write(bluefin, model, "model.yaml")))
    mortality = run.spin_up.model.population(0).natural_mortality[:, 0, 0]
    assert (np.argsort(run.fishing.stocks[0].records[20].ssb) == np.argsort(mortality)).all()
    assert_allclose(
        run.fishing.stocks[0].records[20].catch,
        run.fishing.stocks[0].records[20].catch[[0, 0, 0]],
        rtol=1e-8,
    )


def test_a_drawn_steepness_that_the_history_rules_out_is_drawn_again(bluefin):
    text = (bluefin / "model.yaml").read_text().replace("0.95", "{uniform: [0.7, 0.99]}")
    run = project(bluefin_scenario(bluefin, write(bluefin, text, "model.yaml"), replicates=40))
    assert run.spin_up.rejected_draws.any()
    assert run.spin_up.model.population(0).steepness.min() > 0.75


def test_a_steepness_that_the_history_rules_out_is_refused(tmp_path):
    grid = {"h": {"parameter": "stock.recruitment.steepness", "values": [0.95, 0.5]}}
    with pytest.raises(mse.InputError, match=r"grid\.h\.values\.1: at steepness 0.5.*h=0.5"):
        mse.check(bluefin_scenario(tmp_path, grid=grid))


def test_the_models_steepness_is_that_of_the_aspm_it_is_conditioned_on(bluefin):
    text = (bluefin / "aspm.yaml").read_text() + "  steepness: 0.7\n"
    write(bluefin, text, "aspm.yaml")
    source = {"history": {"assessment": "aspm.yaml"}, "stock.recruitment.sigma": 0.4}
    model = write(bluefin, changed(parse((bluefin / "model.yaml").read_text()), source), "own.yaml")
    grid = {"h": {"parameter": "stock.recruitment.steepness", "values": [0.8, 0.95]}}
    results = mse.run(bluefin_scenario(bluefin, model, grid=grid), bluefin / "out")
    same = changed(parse((BLUEFIN / "aspm.yaml").read_text()), {"stock.recruitment.sigma": 0.4})
    assert_allclose(results.history_ssb[1, 0], mse.assess(write(bluefin, same)).series["ssb"], 1e-4)
    assert results.f_msy[0].max() < 0.9 * results.f_msy[1].min()
