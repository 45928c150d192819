"""Invented studies in which a release flattered a procedure, or misled its reader."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mse
from mse.results.statistics.status import in_quadrant
from tests.support import REMOVE, changed, parse, write

CASES = Path(__file__).with_name("cases")


@pytest.fixture
def case(tmp_path):
    """A copy of a case's file, with some changes."""

    def copy(name, *changes):
        folder = shutil.copytree(
            (CASES / name).parent, tmp_path / str(len(list(tmp_path.iterdir())))
        )
        return write(folder, changed(parse((CASES / name).read_text()), *changes))

    return copy


@pytest.fixture
def run(case):
    """Run a case. Any warning that the test does not expect fails it."""

    def call(name, *changes, warns=None):
        file = case(name, *changes)
        with warnings.catch_warnings():
            warnings.simplefilter("error", mse.InputWarning)
            if warns is None:
                return mse.run(file, file.parent / "out")
            with pytest.warns(mse.InputWarning, match=warns):
                return mse.run(file, file.parent / "out")

    return call


def years_sampled(results, name):
    return results.year[results.observed_index.sel(index_name=name)[0, 0, 0] > 0].values.tolist()


@pytest.mark.parametrize("name", ["s", "s_sigma"])
def test_a_history_that_contradicts_its_index_is_named(run, name):
    results = run(f"history_contradicts_index/{name}.yaml", warns="'hook_cpue'.*fall of 78%")
    assert "does not follow the real index 'hook_cpue'" in mse.cautions(results)[0]


def test_the_fitted_history_follows_that_index(run):
    fitted = {"history.depletion": REMOVE, "history.fit.initial_state": "virgin", "replicates": 8}
    results = run("history_contradicts_index/s_sigma.yaml", fitted)
    depletion = results.history_ssb[..., -1] / results.ssb0
    assert 0.1 < depletion.min() < depletion.max() < 0.25  # the index fell by 78%
    assert results.tac.sel(procedure="follow_slope").isel(year=slice(5)).median() < 870


def test_screening_refuses_that_depletion_and_narrows_a_wide_one(run):
    name, screen = "history_contradicts_index/s.yaml", {"history.screen": True, "replicates": 8}
    with pytest.raises(mse.InputError, match=r"200 of 200 .*misses the index 'hook_cpue'"):
        run(name, screen)
    results = run(name, screen, {"history.depletion": {"uniform": [0.1, 0.7]}})
    assert results.drawn_value.sel(drawn_parameter="history.depletion").max() < 0.3
    misfit = np.log(results.history_observed_index / results.history_expected_index)
    assert misfit.std("history_year").max() < 0.2


def test_a_harsher_trial_scores_no_better(run):
    results = run("shift_scores_green/s.yaml").sel(procedure="small_catch")
    green = in_quadrant(results, "green").mean(["replicate", "year"]).to_series()
    assert green["base"] > green["m_up_20"] > green["m_up_50"] >= green["m_doubled"] == 0
    assert green["die_off"] < green["base"]
    assert (results.ssb_msy == results.ssb_msy[0]).all()


def test_a_stock_with_no_ssbmsy_is_never_green(run):
    results = run("shift_scores_green/s.yaml", {"projection.reference_points": "moving"})
    doubled, higher = (results.sel(operating_model=name) for name in ("m_doubled", "m_up_20"))
    assert not in_quadrant(doubled, "green").any()
    assert not doubled.ssb_ratio.any()
    assert (higher.ssb_msy < results.ssb_msy[0]).all()


def test_an_index_that_ended_stays_ended(run):
    ended = run("ended_index/ended.yaml")
    assert years_sampled(ended, "old_survey") == []
    xr.testing.assert_equal(run("ended_index/omitted.yaml").catch, ended.catch)
    described = run("ended_index/scenario.yaml", warns="'old_survey' ended in 2006")
    xr.testing.assert_equal(described.catch, ended.catch)
    revived = run("ended_index/scenario.yaml", {"observation.indices.old_survey.revive": True})
    assert len(years_sampled(revived, "old_survey")) == 20


def test_a_biennial_index_keeps_its_beat_and_its_correlation(run):
    warns = "does not follow"
    for name in ("scenario", "every2"):
        results = run(f"biennial_index/{name}.yaml", {"projection.years": 6}, warns=warns)
        assert years_sampled(results, "cpue") == [2022, 2024, 2026]
    calm = {"procedures.c.rule.catch": 0, "replicates": 40, "observation.indices.cpue.every": 1}
    results = run("biennial_index/scenario.yaml", calm, warns=warns)
    past = np.log(
        results.history_observed_index[0, 0, 1::2] / results.history_expected_index[0, 0, 1::2]
    ).values[:, 0]
    two_years_apart = np.mean(past[1:] * past[:-1]) / past.var(ddof=1)
    errors = np.log(results.observed_index.values[0, 0, :, 60:, 0])  # the stock is steady by then
    errors -= errors.mean()
    found = [np.mean(errors[:, lag:] * errors[:, :-lag]) / errors.var() for lag in (1, 2)]
    assert_allclose(found, [two_years_apart**0.5, two_years_apart], atol=0.04)


def test_an_assessor_who_draws_m_does_worse_than_one_who_knows_it(case):
    file = case("assumed_draw_collapsed/scenario.yaml", {"replicates": 8, "projection.years": 3})
    with warnings.catch_warnings(action="ignore"):
        results = mse.run(file, file.with_suffix("")).isel(operating_model=0, year=0)
    true = results.history_ssb.sel(history_year=2019)
    right, drawn = abs(np.log(results.estimated_ssb.clip(min=1) / true)).median("replicate")
    assert drawn > 2 * right


def test_check_blames_wrong_biology_and_not_the_data(command, case):
    file = case("check_blames_data/scenario.yaml", {"projection.years": 3})
    said = command("check", file, "--format", "json")
    assert json.loads(said.out)["estimators"][0]["cause"] == "biology"
    assert "not told the truth about: natural mortality; growth and weight." in said.err
    assert "larger samples" not in said.err
    assert "Fitting the estimator of aspm to 20 histories" in said.err


def test_bridging_years_are_the_same_for_all(run):
    catch = run("bridging_effort/scenario.yaml").catch.squeeze()
    assert_allclose(catch.sel(year=[2021, 2022]), 1500, rtol=1e-6)
    assert catch.sel(procedure="capped", year=2023) < 1000


def test_a_tac_stuck_at_zero_is_found_from_the_last_fixed_one(command, case):
    assert "starts at 0" in (stuck := command("check", case("bridging_zero/scenario.yaml")).err)
    assert "slope is stuck at zero" in stuck
    assert "Warning" not in command("check", case("bridging_zero/false_alarm.yaml")).err


def test_a_rule_that_can_never_work_is_named(command, case):
    name = "triennial_slope/scenario.yaml"
    assert (
        "never work: no index has 2 values within its slope_years"
        in command("check", case(name)).err
    )
    assert (
        "Warning" not in command("check", case(name, {"procedures.slope.rule.slope_years": 6})).err
    )


@pytest.mark.parametrize("other", ["cap20", "by_effort"])
def test_an_idle_fleet_has_no_effort_to_limit(run, other):
    with pytest.raises(mse.InputError, match="'seine' has no recent effort"):
        run("idle_fleet/scenario.yaml", {f"procedures.{other}": REMOVE})


def test_an_idle_fleet_that_fishes_again_has_an_effort(run):
    plain = {"procedures.cap20.max_effort": {"line": 20}, "procedures.by_effort": REMOVE}
    seine = run("idle_fleet/scenario.yaml", plain).sel(fleet="seine")
    assert_allclose(seine.fleet_catch, 600, rtol=1e-6)
    assert_allclose(seine.fleet_effort, seine.fleet_f / 0.2, rtol=1e-6)


def test_a_redrawn_replicate_keeps_its_future(run):
    noisy = {"implementation.sigma": 0.2, "procedures.z.rule.catch": 100}
    results = run("redrawn_replicates/s.yaml", noisy, {"stock.recruitment.steepness": 1})
    assert (results.rejected_draws[0] != results.rejected_draws[1]).any()
    for luck in (results.recruitment / results.r0, results.catch):
        assert_allclose(*luck.transpose("operating_model", ...).values, rtol=1e-5)


def test_a_limit_in_tonnes_does_not_trap_a_fishery_that_reopens(run):
    results = run("reopening/scenario.yaml", {"procedures.hs.max_change": {"up_tonnes": 300}})
    rises = results.tac.diff("year")
    assert rises.max() == pytest.approx(300)
    assert (results.tac / results.advice).isel(year=-1).min() > 0.5


def test_msy_is_that_of_a_fixed_pattern_of_f(run):
    """As the manual says, fixed shares of the catch can yield more at another F."""
    last = run("msy_under_allocation/s.yaml").isel(year=-1).squeeze()
    yields = (last.catch / last.msy).to_series()
    assert yields["f100"] == pytest.approx(1, abs=1e-3)
    assert yields["f130"] == pytest.approx(1.064, abs=2e-3)
