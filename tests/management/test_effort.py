"""Advice that is a multiple of the recent effort."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.presentation.page.procedures import in_words
from mse.results.kobe_matrix import kobe_matrix
from tests.support import (
    BSP,
    IDEAL,
    ROOT,
    SIMPLE,
    STRUCTURED,
    changed,
    in_memory,
    parse,
)

STEADY = {"model": "constant_effort", "effort": 0.8}
SLOPE = {"model": "index_slope", "sets": "effort"}
BASE = {"base_years": {"first": 2010, "last": 2014}, "sets": "effort"}
YEARLY = {"projection.interval": 1}
MIXED = {
    "tacs": {
        "days": {"fleets": ["seine"], "rule": STEADY},
        "quota": {"rule": {"model": "constant_catch", "catch": 700}},
    }
}
OF_A_TAC = "mean_tac", "tac_change", "first_tac_change", "median_tac_change", "closures"


def only(rule, **more):
    return {"procedures.only": {"rule": rule, **more}}


def test_a_constant_effort_settles_where_the_closed_form_does(compute):
    """With one M, one weight and all ages mature and selected, SSB per recruit is w / (1 - S)."""
    m, f, h, r0, w = 0.3, 0.8 * 0.25, 0.75, 1e6, 0.01
    stock = {"ages": {"first": 1, "last": 4, "plus_group": True}, "natural_mortality": m}
    stock |= {"weight": [10] * 4, "maturity": [1] * 4}
    stock["recruitment"] = {"model": "beverton_holt", "r0": r0, "steepness": h, "sigma": 0}
    flat = {"fleets.longline.selectivity": [1] * 4, "projection.years": 100}
    past = {"history.fishing_mortality.longline": {1991: 0.25}, "operating_model.stock": stock}
    results = compute(past, flat, only(STEADY), replicates=1).squeeze()
    spr = np.expm1(-m) / np.expm1(-m - f)
    recruits = r0 * (4 * h - (1 - h) / spr) / (5 * h - 1)
    assert_allclose(results.f, f, rtol=1e-6)
    assert_allclose(results.ssb[-1], recruits * w / -np.expm1(-m - f), rtol=1e-6)
    assert_allclose(results.catch[-1], recruits * w * f / (m + f), rtol=1e-6)


@pytest.mark.parametrize("changes", [{}, STRUCTURED])
def test_an_overshoot_of_30_percent_gives_30_percent_more_effort(compute, changes):
    usual, over = (compute(changes, only(STEADY), {"implementation.bias": b}) for b in (0, 0.3))
    assert_allclose(usual.fleet_effort, 0.8, rtol=1e-6)
    assert_allclose(over.fleet_f, 1.3 * usual.fleet_f, rtol=1e-6)
    assert_allclose(over.fleet_advised_effort, 0.8)
    assert (over.tac == -1).all() and (over.advice == -1).all()


def test_poor_compliance_reaches_an_effort_cap():
    folder = ROOT / "tests/management/cases/effort_cap_ignores_implementation"
    given = parse((folder / "scenario.yaml").read_text())
    more = {"operating_model": str(folder / "model.yaml"), "procedures.tac.rule": STEADY}
    effort = in_memory(changed(given, more, {"procedures.tac.rule.effort": 0.7})).fleet_effort
    assert_allclose(effort[0], 0.7, rtol=1e-6)
    assert_allclose(effort[1, 0], effort[1, 1], rtol=1e-6)
    assert_allclose(effort[1].mean(), 0.7 * 1.4, rtol=0.03)
    assert_allclose(np.log(effort[1]).std(), 0.3, rtol=0.1)


@pytest.mark.parametrize(
    ("changes", "creep"),
    [
        ({"implementation.creep": 0.03}, 0.03),
        ({"implementation.fleets.longline.creep": 0.03}, 0.03),
        ({"observation.indices.cpue.creep": 0.03}, 0.03),
        ({"observation.indices.cpue": {"sigma": 0.2, "creep": 0.03}}, 0),
        ({"observation.indices.cpue.creep": 0.03, "implementation.creep": 0}, 0),
    ],
)
def test_creep_reaches_advised_effort_and_a_cap_but_no_tac(compute, changes, creep):
    procedures = {
        "effort": {"rule": STEADY},
        "cap": {"rule": {"model": "constant_catch", "catch": 1e6}, "max_effort": 0.8},
        "tac": SIMPLE["procedures"]["only"],
    }
    results = compute(changes, {"procedures": procedures}).isel(operating_model=0, replicate=0)
    assert_allclose(results.f[:2] / (1 + creep) ** np.arange(1, 10), 0.8 * 0.295, rtol=1e-5)
    assert_allclose(results.catch[2], 1500, rtol=1e-6)


def test_a_fleets_own_ceiling_is_not_overshot(compute):
    poor = {"implementation": {"bias": 0.5, "max_effort": 0.9}}
    assert_allclose(compute(only(STEADY), poor).fleet_effort, 0.9, rtol=1e-6)


def test_a_rule_that_scales_the_tac_scales_the_effort(compute):
    results = compute(only(SLOPE), {"projection.years": 1}).squeeze()
    slope = np.polyfit(range(5), np.log(results.history_observed_index[:, -5:].T), 1)[0]
    assert_allclose(results.fleet_effort, 1 + slope * np.where(slope > 0, 1, 2), rtol=1e-5)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"model": "index_ratio", "multiplier": 0.5}, lambda level: 0.5 * level),
        ({"model": "index_steps", "steps": {0: 0.5, 0.9: 1.1}}, lambda x: 0.5 + 0.6 * (x >= 0.9)),
    ],
)
def test_a_rule_on_the_level_scales_the_recent_effort(compute, rule, expected):
    results = compute(only(rule | BASE), {"projection.years": 1}, replicates=10).squeeze()
    index = results.history_observed_index.values
    level = index[:, -3:].mean(axis=1) / index[:, 19:24].mean(axis=1)
    assert_allclose(results.fleet_effort, expected(level), rtol=1e-5)


def test_a_rule_in_tonnes_sets_the_effort_that_last_took_them(compute):
    rule = {"model": "constant_catch", "catch": 1000, "sets": "effort"}
    results = compute(only(rule), {"projection.years": 1}).squeeze()
    rate = results.history_catch[:, -1] / results.history_fleet_effort[:, -1]
    assert_allclose(results.fleet_effort, 1000 / rate, rtol=1e-5)


@pytest.mark.parametrize("changes", [{}, STRUCTURED, {"projection.data_lag": 3}])
def test_a_target_f_is_met_through_effort(compute, changes):
    rule = {"model": "constant_f", "target": 0.2, "sets": "effort"}
    results = compute(changes, YEARLY, only(rule, estimator=IDEAL["estimator"]))
    assert_allclose(results.f[..., 3:], 0.2, rtol=1e-5)
    assert_allclose(results.f, 0.2, rtol=0.03)


def test_a_target_f_keeps_up_with_creep_and_reopens_after_a_closure(compute):
    rule = {"model": "hockey_stick", "target": 0.5, "limit": 0.38, "trigger": 0.4, "sets": "effort"}
    procedure = only(rule, estimator=IDEAL["estimator"])
    results = compute(YEARLY, procedure, {"implementation.creep": 0.05}, replicates=10)
    f, status = results.f.values, results.depletion.values
    after_fishing = (f[..., :-1] > 0) & (status[..., 1:] > 0.4)
    assert_allclose(f[..., 1:][after_fishing], 0.5 * 1.05, rtol=1e-5)
    assert ((f[..., :-1] == 0) & (f[..., 1:] > 0.5)).any()
    assert (results.fit_status == 0).all()


def test_a_production_model_sets_effort(compute):
    results = compute(only(BSP["rule"] | {"sets": "effort"}, estimator=BSP["estimator"]))
    first, spent = results.isel(year=0), results.history_fleet_effort.isel(history_year=-1)
    assert_allclose(first.fleet_effort * first.estimated_f_ratio / spent, 1, rtol=1e-5)


@pytest.mark.parametrize(
    ("effort", "limits", "expected"),
    [
        (0.5, {"max_change": 0.2}, [0.8, 0.64, 0.512]),
        (0.5, {"max_change": 0.2, "min_effort": 0.7}, [0.8, 0.7, 0.7]),
        (3, {"max_change": 0.2, "max_effort": 1.3}, [1.2, 1.3, 1.3]),
        (0.97, {"min_change": 0.05}, [1, 1, 1]),
        (1, {"close_below": {"index": 100}}, [0, 0, 0]),
    ],
)
def test_limits_apply_to_the_multiple(compute, effort, limits, expected):
    results = compute(only(STEADY | {"effort": effort}, **limits)).isel(replicate=0).squeeze()
    assert_allclose(results.fleet_effort, np.repeat(expected, 3), rtol=1e-6)
    assert_allclose(results.fleet_advised_effort, np.repeat(expected, 3), rtol=1e-6)


def test_a_plugin_sets_effort_and_tonnes_from_it_are_a_failure():
    def shrink(case, by=0.9):
        return by * case.last_tac

    rules = {
        name: {"model": "shrink", "sets": "effort", "by": by}
        for name, by in (("a", 0.9), ("b", 1500))
    }
    study = changed(SIMPLE, {"procedures": {name: {"rule": rules[name]} for name in rules}})
    results = in_memory(study, plugins=[shrink]).isel(replicate=0, year=[0, 3, 6]).squeeze()
    assert_allclose(results.fleet_effort, [[0.9, 0.81, 0.729], [1, 1, 1]], rtol=1e-6)
    assert_array_equal(results.fit_status[1], mse.Status.INVALID_RESULT)


def test_fixed_tacs_come_first_and_an_allocation_does_not_apply(compute):
    both = {"procedures": {"effort": {"rule": STEADY}, "tac": SIMPLE["procedures"]["only"]}}
    fixed = {"projection.fixed_tacs": {2021: 900}}
    shared = {"implementation.allocation": {"longline": 0.1, "seine": 0.9}}
    results, plain = (compute(STRUCTURED, both, fixed, more) for more in (shared, {}))
    assert_allclose(results.fleet_catch[0, :, :, 0] / [90, 810], 1, rtol=1e-6)
    assert_allclose(results.fleet_effort[0, 0, :, 1:], 0.8, rtol=1e-6)
    assert_allclose(results.f_msy[0, 0, :, 1:], plain.f_msy[0, 0, :, 1:])
    assert_array_equal(results.tac[0, 0, 0, :2], [900, -1])


@pytest.mark.filterwarnings("ignore::mse.InputWarning")
def test_status_and_the_true_spr_follow_the_fleets_that_effort_leaves(compute):
    """With the seine stopped, they are those of a procedure that allocates it nothing."""
    target = {"model": "constant_f", "target": "FMSY", "sets": "effort"}
    days = {"seine": STEADY | {"effort": 0}, "longline": target}
    perfect = {"estimator": {"model": "perfect"}}
    procedures = {
        "effort": perfect | {"tacs": {n: {"fleets": [n], "rule": r} for n, r in days.items()}},
        "tac": perfect | {"rule": target | {"sets": "catch"}, "allocation": {"longline": 1}},
    }
    results = compute(STRUCTURED, YEARLY, {"procedures": procedures}).squeeze("operating_model")
    assert_allclose(results.f_msy[0], results.f_msy[1], rtol=1e-4)
    assert_allclose(results.f_ratio[0, :, 4:], 1, rtol=1e-3)
    assert_allclose(results.estimated_spr[0, :, -1], results.estimated_spr[1, :, -1], rtol=0.02)


@pytest.mark.filterwarnings("ignore::mse.InputWarning")
def test_some_fleets_have_a_tac_and_its_statistics_are_null_for_the_others(simulate):
    procedures = {"mixed": MIXED, "effort": {"rule": SLOPE}, "tac": SIMPLE["procedures"]["only"]}
    parts = {f"{n}_tac": {"model": "mean_tac", "tac": n} for n in MIXED["tacs"]}
    changes = {"implementation.bias": 0.1, "projection.fixed_tacs": {2021: 900}}
    results = simulate(
        STRUCTURED, changes, {"procedures": procedures, "performance.statistics": parts}
    )
    mixed = results.sel(procedure="mixed", year=slice(2022, None))
    assert_allclose(mixed.fleet_effort.sel(fleet="seine"), 0.88, rtol=1e-6)
    assert_allclose(mixed.fleet_catch.sel(fleet="longline"), 770, rtol=1e-6)
    assert_allclose(mixed.tac, 700)
    assert (mixed.over_quota < 71).all()

    table = mse.compare(results)
    assert table.loc["effort", [*OF_A_TAC, "largest_tac_change"]].isna().all()
    assert table.loc["tac", list(OF_A_TAC)].notna().all()
    assert table.loc["mixed", ["first_tac_change", "days_tac"]].isna().all()
    assert table.loc["mixed", "tac_change"] == 0
    assert table.loc["mixed", "quota_tac"] > 0
    assert set(kobe_matrix(results).dropna(subset="constant_tac").procedure) == {"tac"}

    for procedure, tac in (("effort", None), ("mixed", "days")):
        told = mse.explain(results, procedure, replicate=1, year=2025, tac=tac).summary
        stored = results.fleet_advised_effort.sel(procedure=procedure, year=2025, fleet="seine")
        assert told["effort"] == pytest.approx(float(stored[0, 1]))
        assert any("times the recent effort" in sentence for sentence in told["account"])
    assert "The effort is set every 3 years" in in_words(procedures["effort"], 3)


def test_advice_on_real_data_is_that_of_the_loop(compute):
    rule = {"model": "constant_exploitation"} | BASE
    procedure = only(rule, max_change=0.5)
    run = compute(procedure, {"implementation.sigma": 0.2}).isel(replicate=0).squeeze()
    years = np.r_[run.history_year, run.year[:3]]
    catch = np.r_[run.history_reported_catch, run.reported_catch[:3]]
    index = np.r_[run.history_observed_index, run.observed_index[:3]]
    data = {
        "catch": pd.DataFrame({"year": years, "longline": catch}),
        "indices": pd.DataFrame({"year": years, "cpue": index}),
    }
    settings = {"scenario": changed(SIMPLE, procedure), "procedure": "only", "data": data}
    settings["tacs"] = {2021: float(run.fleet_advised_effort[0])}
    with pytest.raises(mse.InputError, match="effort that longline spent in 2023"):
        mse.advise(settings)
    with pytest.raises(mse.InputError, match="sets no tonnes"):
        mse.advise(settings | {"tacs": {2021: 1500}})
    spent = {2020: float(run.history_fleet_effort[-1]), 2023: float(run.fleet_effort[2])}
    advice = mse.advise(settings | {"effort": spent}).summary
    assert advice["effort"] == pytest.approx(float(run.fleet_advised_effort[3]), rel=1e-5)
    assert np.isnan(advice["tac"])
    held = mse.advise(settings | {"year": 2022}).summary
    assert held["effort"] == settings["tacs"][2021]


@pytest.mark.parametrize(
    ("procedure", "words"),
    [
        ({"rule": STEADY, "max_tac": 5000}, "max_tac: the rule sets effort"),
        ({"rule": STEADY, "max_change": {"up_tonnes": 50}}, "up_tonnes: the rule sets effort"),
        ({"rule": STEADY, "close_below": {"tac": 50}}, "tac: the rule sets effort"),
        ({"rule": STEADY, "banking": 0.1}, "banking: the rule sets effort"),
        ({"rule": STEADY, "control": "effort"}, "control: the rule sets effort"),
        (changed(MIXED, {"tacs.days.min_tac": 5}), "days.min_tac: the rule sets effort"),
        (changed(MIXED, {"tacs.days.initial_tac": 5}), "initial_tac: the rule sets effort"),
        ({"rule": {"model": "index_slope"}, "min_effort": 0.5}, "no rule sets effort"),
        ({"rule": {"model": "index_steps", "steps": {0: 1}, "catch": 9} | BASE}, "no tonnes"),
    ],
)
def test_tonnes_are_refused(compute, procedure, words):
    with pytest.raises(mse.InputError, match=words):
        compute(STRUCTURED, {"procedures.only": procedure})


def test_a_fleet_stops_at_its_effort_or_at_another_stocks_tac():
    model = str(ROOT / "operating_models" / "mixed_tunas" / "model.yaml")
    small = {"stocks": ["bigeye"], "rule": {"model": "constant_catch", "catch": 30_000}}
    choked = {"tacs": {"days": {"rule": STEADY}, "bigeye": small}}
    study = {"name": "mixed", "replicates": 2, "operating_model": model, "projection": {"years": 2}}
    results = in_memory(study | {"procedures": {"effort": {"rule": STEADY}, "choked": choked}})
    assert_allclose(results.fleet_effort[0, 0], 0.8, rtol=1e-6)
    assert_allclose(results.stock_catch.sel(procedure="choked", stock="bigeye"), 30_000, rtol=1e-6)
    assert_array_equal(results.tac[0, :, 0, 0], [-1, 30_000])
