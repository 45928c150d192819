import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from mse.numerics.random import Streams
from mse.simulation.study import Study
from tests.support import (
    EXACT,
    FARM,
    REMOVE,
    ROOT,
    SIMPLE,
    STRUCTURED,
    VPA,
    bluefin_scenario,
    by_year,
    changed,
    parse,
    project,
    write,
)

SOUTHERN = ROOT / "operating_models" / "southern_bluefin"
EXAMPLE = ROOT / "scenarios" / "southern_bluefin_farms.yaml"
KEY = "fleets.longline.farm"
FARMED = {KEY: FARM}
AGES = np.arange(10)
LENGTHS = 128 * (1 - np.exp(-0.25 * (AGES + 0.5 + 1.2)))
WEIGHTS = 1.34e-5 * LENGTHS**3.1066


def excess(results):
    return (results.catch / results.reported_catch - 1).squeeze().values


def test_an_honest_farm_is_an_ordinary_fleet(compute):
    usual = STRUCTURED | {"procedures.vpa": VPA, "observation.catch.sigma": 0.1}
    honest = compute(usual, {"fleets.seine.farm": FARM | {"excess": 0}})
    ordinary = compute(usual)
    xr.testing.assert_allclose(honest[list(ordinary)], ordinary, rtol=1e-6)


def test_the_quota_is_filled_by_the_report_and_the_stock_loses_the_truth(simulate):
    hidden, told = simulate(FARMED), simulate({"procedures.only.rule.catch": 1500 * 1.3})
    assert hidden.reported_catch.values == pytest.approx(1500)
    assert hidden.ssb.values == pytest.approx(told.ssb.values, rel=1e-6)
    past = hidden.isel(history_year=slice(1, None))
    assert (past.history_catch / past.history_reported_catch).values == pytest.approx(1.3)
    row = mse.compare(hidden).iloc[0]
    assert (row.mean_catch, row.mean_reported_catch) == pytest.approx((1950, 1500))
    assert row.mean_hidden_catch == pytest.approx(450)


def test_the_hidden_tonnes_of_one_fleet(simulate):
    results = simulate(STRUCTURED, {"fleets.seine.farm": FARM})
    by_fleet = {
        name: {"model": "mean_hidden_catch", "fleet": name} for name in ("seine", "longline")
    }
    row = mse.compare(results, performance={"statistics": by_fleet}).iloc[0]
    assert row.seine == pytest.approx(row.mean_catch_seine * 0.3 / 1.3, rel=1e-5)
    assert row.longline == 0


def test_the_count_is_right_and_the_ages_and_lengths_are_wrong(scenario):
    lengths = {"observation.length_composition.longline.sample_size": "exact"}
    run = project(scenario(FARMED, EXACT, lengths))
    true = by_year(run.fishing.stocks[0].records, "catch_numbers")[:, -1, 0, 0, 0]
    told, farm = run.data.catch_at_age[:, -1], run.data.farms["longline"]
    assert told.sum(axis=1) == pytest.approx(true.sum(axis=1))
    assert told @ WEIGHTS * 1.3 == pytest.approx(true @ WEIGHTS)
    assert np.diff(np.log(told / true)) / np.diff(WEIGHTS) == pytest.approx(
        np.log(told / true)[:, :2] @ [[-1], [1]] / np.diff(WEIGHTS)[0] * np.ones(9)
    )
    sizes = run.data.length_composition["longline"]
    mean = sizes.shares[:, -1] @ (sizes.bins + np.diff(sizes.bins)[0] / 2)
    assert mean == pytest.approx(told @ LENGTHS / told.sum(axis=1), abs=0.1)

    grown = LENGTHS + (0.15 - 0.00095 * LENGTHS) * 182.5
    harvest = 0.9 * true @ (1.12 * 1.39113e-5 * grown**3.090258 + 1) / 1000
    assert farm.harvested_number[:, -1] == pytest.approx(0.9 * true.sum(axis=1))
    assert farm.harvested_weight[:, -1] == pytest.approx(harvest)


def test_a_small_sample_has_the_error_of_a_mean(scenario):
    small = {KEY: FARM | {"excess": 0, "sample_size": 40}, "replicates": 200}
    run = project(scenario(small))
    true = by_year(run.fishing.stocks[0].records, "catch_numbers")[:, 30:, 0, 0, 0]
    shares = true / true.sum(axis=2, keepdims=True)
    cv = np.sqrt(shares @ WEIGHTS**2 / (shares @ WEIGHTS) ** 2 - 1)
    error = run.data.catch[:, 30:] / by_year(run.fishing.stocks[0].records, "catch")[:, 30:, 0] - 1
    assert run.data.catch[:, 30:] == pytest.approx(1500, rel=1e-8)
    assert (error / cv).std() == pytest.approx(40**-0.5, rel=0.06)
    assert abs(error.mean()) < 0.01


def test_the_level_trend_and_noise_of_the_bias(compute):
    rising = FARM | {"first_year": 2023, "excess": 0.1, "trend": 0.02}
    assert excess(compute({KEY: rising}))[0] == pytest.approx(
        [0, 0, *(0.1 + 0.02 * np.arange(7))], abs=1e-6
    )
    noisy = 1 + excess(compute({KEY: FARM | {"sigma": 0.1}, "replicates": 100}))
    assert (noisy.mean(), np.log(noisy).std()) == pytest.approx((1.3, 0.1), abs=0.01)


def test_an_excess_by_year_starts_the_farm_and_a_trend_follows_it(compute):
    dated = {2025: {"uniform": [0.3, 0.5]}, 2022: 0.1, 2024: -0.1}
    results = compute({KEY: FARM | {"excess": dated, "trend": 0.02}})
    drawn = 0.3 + 0.2 * Streams(1, np.array([0])).uniform(f"parameter/{KEY}.excess.2025")[0]
    wanted = [0, 0.1, 0.1, -0.1, *(drawn + 0.02 * np.arange(5))]
    assert excess(results)[0] == pytest.approx(wanted, abs=1e-6)
    assert np.flatnonzero(results.farm_harvested_number[0, 0, 0, :, 0])[0] == 1


def test_the_table_of_mse_farm_feeds_a_history_and_its_replay(scenario, command, tmp_path):
    estimate = mse.estimate_farm_catch(SOUTHERN / "farm.yaml")
    estimate.save(tmp_path / "farm")
    catch = {"longline": dict.fromkeys(range(1991, 2021), 1000)}
    past = {"history.fishing_mortality": REMOVE, "history.catch": catch}
    file = scenario(past, {KEY: FARM | {"excess": "farm/years.csv"}})
    stated = estimate.tables["years"].excess.tolist()
    with mse.run(file, tmp_path / "run") as results:
        hidden = results.history_catch[0, 0].values / 1000 - 1
    assert hidden == pytest.approx([0] * 10 + stated + stated[-1:] * 6, abs=1e-6)

    write(tmp_path, "year,excess\n2001,0.1\n", "farm/years.csv")
    assert (
        command("explain", "run", "--procedure", "only", "--replicate", 0, "--year", 2021).code == 0
    )
    assert "the table years.csv" in command("run", file, "-o", "run").err


def test_a_table_of_excess_may_be_negative_but_not_in_percent(compute, tmp_path):
    tabled = {KEY: FARM | {"excess": "excess.csv"}}
    write(tmp_path, "Year;Excess (t);Excess\n2021;-150;-0,1\n2022;300;0,2\n", "excess.csv")
    assert excess(compute(tabled))[0, :3] == pytest.approx([-0.1, 0.2, 0.2], abs=1e-6)
    write(tmp_path, "year,excess (%)\n2021,1\n2022,2\n", "excess.csv")
    with pytest.raises(mse.InputError, match="is a percentage"):
        compute(tabled)


def test_the_examples_two_truths_are_those_of_mse_farm():
    tables = mse.estimate_farm_catch(SOUTHERN / "farm.yaml").tables
    years, study = tables["years"], parse(EXAMPLE.read_text())
    stated = pd.read_csv(SOUTHERN / "farm_excess.csv")
    assert stated.year.tolist() == [*years.year, 2015]
    assert stated.excess.values == pytest.approx([*years.excess, years.excess.mean()], abs=1e-4)
    (intercept,) = study["grid"]["truth"]["cases"]["fast_growth"].values()
    implied = tables["implied_growth"].groupby("year").intercept.first()
    assert intercept == pytest.approx(implied.mean(), abs=1e-3)
    farmed = 0.35 * np.array([*study["projection"]["fixed_tacs"].values()])
    assert farmed == pytest.approx(years.reported_t[3:].values, rel=1e-3)


def test_payback_charges_an_honest_farm_for_fast_growth_and_video_does_not(compute):
    """Its fish gain in proportion, and so look 30% heavier at capture. Then C = 1500 - 0.3 C."""
    usual = {"model": "linear", "intercept": 0, "slope": 0.001}
    fast = usual | {"slope": (1.3 ** (1 / 3.1066) * (1 + 0.001 * 182.5) - 1) / 182.5}
    farm = FARM | {"excess": 0, "growth": fast, "harvest_weight": {"a": 1.6e-5, "b": 3.1066}}
    rule = {"rule": {"model": "constant_catch", "catch": 1500}}
    remedies = {
        "payback": rule | {"farm_correction": {"payback": 1, "growth": usual}},
        "video": rule | {"stereo_video": {}},
    }
    results = compute({KEY: farm, "procedures": remedies, "projection.years": 20})
    assert results.catch.values == pytest.approx(results.reported_catch.values)
    assert results.catch.sel(procedure="payback")[..., 10:].values == pytest.approx(
        1500 / 1.3, rel=1e-3
    )
    assert results.catch.sel(procedure="video").values == pytest.approx(1500)


def test_stereo_video_measures_its_share_from_its_year(compute):
    results = compute(
        {KEY: FARM | {"stereo_video": {"first_year": 2023, "coverage": 0.5}}},
        {"procedures.only.stereo_video": {"first_year": 2027}},
    )
    half = 1 / (0.5 + 0.5 / 1.3) - 1
    assert excess(results)[0] == pytest.approx([0.3] * 2 + [half] * 4 + [0] * 3, abs=1e-6)


def test_a_history_of_reported_catches_was_truly_larger(compute):
    catch = {"longline": dict.fromkeys(range(1991, 2021), 1000)}
    past = {"history.fishing_mortality": REMOVE, "history.catch": catch}
    results = compute(past, {KEY: FARM | {"first_year": 2001}})
    assert results.history_reported_catch.values == pytest.approx(1000)
    assert results.history_catch[0, 0].values == pytest.approx([1000] * 10 + [1300] * 20)


def test_a_history_of_reported_lengths_was_truly_older(tmp_path):
    settings, model = parse(EXAMPLE.read_text()), str(SOUTHERN / "model.yaml")
    farm = "operating_model.fleets.surface.farm"
    few = {"operating_model.extends": model, "grid": REMOVE}
    few |= {f"{farm}.excess": 0.355, f"{farm}.first_year": 1999}
    study = Study.read(write(tmp_path, changed(settings, few)))
    past = study.grid_models[0].spin_up(np.arange(2)).model
    true = by_year(past.history, "catch_numbers")[:, -6:, 0].sum(axis=(2, 3))
    told = by_year([year.record for year in past.declared], "catch_numbers")[:, -6:, 0].sum(
        axis=(2, 3)
    )
    weight = past.life.weight(0.25)[0, 0]
    assert true.sum(axis=2) == pytest.approx(told.sum(axis=2))
    assert (true @ weight / (told @ weight))[0] == pytest.approx([1] + [1.355] * 5, rel=0.005)


def corrected(scenario, *changes):
    """The data of the history as reported, as corrected, and as an honest fleet gives them."""
    usual = EXACT | {"observation.length_composition.longline.sample_size": "exact"}
    run = project(scenario(usual, FARMED, {"procedures.only.farm_correction": {}}, *changes))
    told = run.data.until(2020)
    fixed, failed = run.procedure.correctors[0].correct(told)
    assert not failed.any()
    return told, fixed, project(scenario(usual)).data.until(2020)


def test_the_correction_restores_weight_ages_and_lengths(scenario):
    told, fixed, honest = corrected(scenario)
    assert fixed.catch == pytest.approx(honest.catch, rel=0.015)
    assert fixed.catch_at_age.sum(axis=2) == pytest.approx(honest.catch_at_age.sum(axis=2))

    def means(data):
        lengths, sample = data.catch_at_length, data.length_composition["longline"]
        fish = lengths.numbers[:, -1, 0, 0]
        assert fish / fish.sum(axis=1, keepdims=True) == pytest.approx(sample.shares[:, -1])
        ages = data.age_composition["longline"].shares[:, -1]
        assert data.catch_at_age[:, -1] == pytest.approx(ages * fish.sum(axis=1, keepdims=True))
        return np.array([ages @ AGES, sample.shares[:, -1] @ sample.bins])

    left = (means(fixed) - means(honest)) / (means(told) - means(honest))
    assert np.abs(left).max() < 0.2


@pytest.mark.parametrize(
    ("assumed", "sign"),
    [
        ({"growth": {"model": "linear", "intercept": 0.18, "slope": -0.00095}}, -1),
        ({"growth": {"model": "wild"}}, 1),
        ({"months": 4}, 1),
        ({"harvest_weight": FARM["harvest_weight"] | {"factor": 1.3}}, -1),
    ],
)
def test_a_wrong_assumption_gives_a_wrong_correction(scenario, assumed, sign):
    _, fixed, honest = corrected(scenario, {"procedures.only.farm_correction": assumed})
    assert (sign * (fixed.catch[:, -1] / honest.catch[:, -1] - 1) > 0.03).all()


def test_the_correction_reaches_any_estimator_but_not_the_results(compute):
    current = {"rule": {"model": "constant_catch", "catch": "current"}}
    procedures = {"vpa": VPA, "current": current}
    procedures |= {f"{name}+": keys | {"farm_correction": {}} for name, keys in procedures.items()}
    results = compute(FARMED, EXACT, {"procedures": procedures}).isel(year=0).squeeze()
    tac = results.tac
    assert (tac.sel(procedure="current+") / tac.sel(procedure="current")).values == pytest.approx(
        1.3, rel=0.015
    )
    error = abs(
        np.log(results.estimated_ssb.sel(procedure=["vpa", "vpa+"]) / results.history_ssb[:, -1])
    )
    assert (error[1] < error[0]).all()
    assert results.reported_catch.values == pytest.approx(tac.values)


def test_a_harvest_that_nothing_explains_fails_the_decision(simulate):
    absurd = {"harvest_weight": FARM["harvest_weight"] | {"factor": 0.01}}
    results = simulate(FARMED, {"procedures.only.farm_correction": absurd})
    assert (results.fit_status.isel(year=0) == mse.Status.HARVEST_UNEXPLAINED).all()
    assert "no shift in age explains" in " ".join(mse.cautions(results))


def test_farms_do_not_depend_on_the_block(compute):
    noisy = {"fleets.seine.farm": FARM | {"sample_size": 40, "sigma": 0.1, "harvest_sigma": 0.05}}
    lengths = {f"observation.length_composition.{f}.sample_size": 50 for f in ("seine", "longline")}
    fixed = {"procedures.only": VPA | {"farm_correction": {}}}
    one, many = (compute(STRUCTURED, noisy, lengths, fixed, replicates=n) for n in (1, 5))
    xr.testing.assert_equal(one, many.isel(replicate=[0]))
    quiet = compute(STRUCTURED, noisy, {"fleets.seine.farm.harvest_sigma": 0}, replicates=1)
    loud = compute(STRUCTURED, noisy, replicates=1)
    assert 0.02 < np.log(loud.farm_harvested_weight / quiet.farm_harvested_weight).std() < 0.1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"procedures.only.stereo_video": {}}, "no fleet fishes for farms"),
        ({"procedures.only.farm_correction": {}}, "no fleet fishes for farms"),
        ({KEY: FARM | {"first_year": 2050}}, "starts after the last year"),
        (FARMED | {"procedures.only.stereo_video.first_year": 2050}, "starts after the last year"),
        ({KEY: FARM | {"excess": 35.5}}, "35.5 is too high"),
        ({KEY: FARM | {"excess": {2001: 35.5}}}, "35.5 is too high"),
        ({KEY: FARM | {"excess": {1: 0.1, 2: 0.2}}}, "none of these years is in use"),
        ({KEY: FARM | {"excess": {2050: 0.1}}}, "starts after the last year"),
        ({KEY: FARM | {"excess": {2001: 0.1}, "first_year": 1999}}, "no excess for 1999"),
        (FARMED | {"fleets.longline.selectivity": [0] * 8 + [1, 1]}, "would hide only"),
    ],
)
def test_a_farm_setting_that_cannot_act_is_refused(scenario, changes, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check(scenario(changes))


def test_a_fitted_history_cannot_hide_a_catch(tmp_path):
    model = {
        "extends": str(ROOT / "operating_models" / "pacific_bluefin" / "model.yaml"),
        "stock": {"growth": SIMPLE["operating_model"]["stock"]["growth"]},
        "fleets": {"juvenile": {"farm": FARM}},
    }
    with pytest.raises(mse.InputError, match="first_year to 2005"):
        mse.check(bluefin_scenario(tmp_path, operating_model=model))


def test_a_model_extends_another_but_not_itself(tmp_path):
    write(tmp_path, SIMPLE["operating_model"], "base.yaml")
    change = {"format": 1, "extends": "base.yaml", "stock": {"recruitment": {"r0": 2e6}}}
    base = mse.reference_points(tmp_path / "base.yaml")
    doubled = mse.reference_points(write(tmp_path, change, "more.yaml"))
    assert (doubled["MSY"], doubled["FMSY"]) == pytest.approx((2 * base["MSY"], base["FMSY"]))
    with pytest.raises(mse.InputError, match="extend each other"):
        mse.check(write(tmp_path, change, "base.yaml"))


def test_payback_brings_the_true_catch_back_to_the_quota(simulate):
    charged = FARMED | {"procedures.only.farm_correction": {"payback": 1}, "projection.years": 20}
    results = simulate(charged)
    first_debt = (results.history_catch - results.history_reported_catch)[0, :, -1]
    assert results.fleet_quota.values[0, 0, :, 0, 0] == pytest.approx(
        1500 - first_debt.values, rel=0.05
    )
    assert results.catch.values[..., 8:] == pytest.approx(1500, rel=0.03)
    honest = simulate(charged, {f"{KEY}.excess": 0, f"{KEY}.harvest_sigma": 0.02})
    assert honest.fleet_quota.max() == 1500
    assert honest.catch.mean() == pytest.approx(1500, rel=0.03)
    with pytest.raises(mse.InputError, match="no quota to charge"):
        simulate(charged, {"procedures.only.control": "effort"})


@pytest.mark.parametrize(
    "stock",
    [
        {"stock.seasons": 4},
        {"stock.seasons": 2, "stock.sexes": STRUCTURED["stock.sexes"]},
        {"stock.catch_weight": (1.3 * WEIGHTS).tolist()},
    ],
)
def test_payback_finds_the_whole_excess_whatever_the_stock(compute, stock):
    charged = {"procedures.only.farm_correction": {"payback": 1}, "projection.years": 20}
    results = compute(FARMED, charged, stock)
    assert results.catch.values[..., 8:].mean() == pytest.approx(1500, rel=0.015)


def test_payback_takes_each_replicates_draw_of_the_assumed_biology(simulate):
    def quotas(a):
        keys = {"farm_correction": {"payback": 1}, "assumed": {"length_weight": {"a": a}}}
        changes = {f"procedures.only.{key}": value for key, value in keys.items()}
        return simulate(FARMED, changes).fleet_quota.values[0, 0, 2]

    chance = Streams(1, np.array([2])).uniform("assumed/stock.length_weight.a")[0]
    drawn = quotas({"uniform": [1.2e-5, 1.6e-5]})
    assert drawn == pytest.approx(quotas(float(1.2e-5 + 0.4e-5 * chance)), rel=1e-6)


def test_a_distribution_under_farm_correction_is_drawn_for_each_replicate(compute):
    def quotas(intercept):
        growth = {"model": "linear", "intercept": intercept}
        changes = {"procedures.only.farm_correction": {"payback": 1, "growth": growth}}
        return compute(FARMED, changes).fleet_quota.values[0, 0, 2]

    chance = Streams(1, np.array([2])).uniform("assumed/farm_correction.growth.intercept")[0]
    drawn = quotas({"uniform": [0.02, 0.06]})
    assert drawn == pytest.approx(quotas(float(0.02 + 0.04 * chance)), rel=1e-6)
    assert drawn != pytest.approx(quotas(0.04), rel=1e-3)


def test_a_correction_with_no_estimator_takes_assumed_biology(compute):
    charged = FARMED | {"procedures.only.farm_correction": {"payback": 1}}
    heavier = {"procedures.only.assumed": {"length_weight": {"a": 1.5e-5, "b": 3.1066}}}
    right, wrong = compute(charged), compute(charged, heavier)
    assert abs(wrong.fleet_quota.mean() / right.fleet_quota.mean() - 1) > 0.02
