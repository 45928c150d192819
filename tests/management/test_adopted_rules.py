"""The general rules and limits, in the loop, against their equations written out again."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.simulation.study import Study
from tests.support import IDEAL, STRUCTURED, project

BASE = {"base_years": {"first": 2011, "last": 2013}}
LENGTHS = {"observation.length_composition.longline.sample_size": 300}
SECOND = {"observation.indices.survey": {"sigma": 0.4, "every": 2}}
YEAR = 33  # of the second decision


def decided(scenario, procedure, *changes):
    """The advice and the TAC of the second decision, and the run."""
    run = project(scenario({"procedures.only": procedure}, *changes))
    decision = run.manager.decisions[YEAR]
    assert not decision.status.any()
    return decision.advice, decision.tac, run


def level(values, end=YEAR, years=3):
    return np.nanmean(values[:, end - years : end], axis=1) / np.nanmean(values[:, 20:23], axis=1)


@pytest.mark.parametrize(("lag", "index_lag"), [(1, 1), (3, 2), (1, 2)])
def test_index_ratio_counts_each_source_back_from_its_own_lag(scenario, lag, index_lag):
    rule = {"model": "index_ratio", "multiplier": 1.3, "bounds": [0.5, 1.25]} | BASE
    lags = {"projection.data_lag": lag, "projection.lags.indices": index_lag}
    advice, _, run = decided(scenario, {"rule": rule}, lags)
    x = level(run.data.indices["cpue"].values, YEAR + 1 - index_lag)
    catch = run.data.catch[:, YEAR - 2 - lag : YEAR + 1 - lag].mean(axis=1)
    assert_allclose(advice, np.clip(1.3 * x, 0.5, 1.25) * catch)


def test_index_steps(scenario):
    steps = {0: {"tonnes": 300}, 0.7: 0.8, 0.95: 1.1}
    rule = {"model": "index_steps", "catch": 1500, "multiplier": 0.9, "steps": steps} | BASE
    advice, _, run = decided(scenario, {"rule": rule}, {"replicates": 40})
    x = level(run.data.indices["cpue"].values)
    assert_allclose(advice, np.select([x >= 0.95, x >= 0.7], [1485, 1080], 300))
    assert len(set(advice)) == 3


@pytest.mark.parametrize("scales", ["catch", "last_tac"])
def test_constant_exploitation(scenario, scales):
    rule = {"model": "constant_exploitation", "multiplier": 0.9, "scales": scales} | BASE
    rule |= {"trigger": 0.9, "limit": 0.4, "floor": 0.1}
    advice, _, run = decided(scenario, {"rule": rule}, {"implementation.bias": -0.2})
    index, catch = run.data.indices["cpue"].values, run.data.catch
    then, now = (
        catch[:, years].mean(axis=1) / index[:, years].mean(axis=1)
        for years in (slice(20, 23), slice(30, 33))
    )
    target = 0.9 * then * np.interp(level(index), [0.4, 0.9], [0.1, 1])
    scaled = catch[:, 30:33].mean(axis=1) if scales == "catch" else run.manager.tacs[YEAR - 1]
    assert_allclose(advice, scaled * target / now)


def test_the_ices_rules(scenario):
    lengths = {"lc": 70, "l_inf": 128}
    for rule in (
        {"model": "rb"},
        {"model": "rfb", "k": 0.25} | lengths,
        {"model": "chr"} | lengths,
    ):
        advice, _, run = decided(scenario, {"rule": rule}, LENGTHS)
        index, sample = run.data.indices["cpue"].values, run.data.length_composition["longline"]
        width = sample.bins[1]
        large = sample.shares * (sample.bins + width > 70)
        with np.errstate(invalid="ignore"):
            f = (large * (sample.bins + width / 2)).sum(axis=2) / large.sum(axis=2) / 84.5
        b = np.minimum(index[:, 32] / (1.4 * index[:, :30].min(axis=1)), 1)
        rb = run.manager.tacs[32] * index[:, 31:33].mean(axis=1) / index[:, 28:31].mean(axis=1) * b
        rate = np.nanmean(np.where(f > 1, run.data.catch / index, np.nan)[:, :30], axis=1)
        expected = {
            "rb": 0.5 * rb,
            "rfb": 0.9 * rb * f[:, 32],
            "chr": 0.5 * index[:, 32] * rate * b,
        }
        assert_allclose(advice, expected[rule["model"]])


def test_the_hockey_stick_keeps_to_its_floor(scenario):
    rule = {"model": "hockey_stick", "target": 0.4, "limit": 0.9, "trigger": 1, "floor": 0.25}
    assert_allclose(
        decided(scenario, IDEAL | {"rule": rule})[2].fishing.stocks[0].records[YEAR].f, 0.1
    )


@pytest.mark.parametrize(
    ("weights", "share"),
    [("inverse_error", 1 / 3), ("inverse_variance", 0.2), ({"cpue": 1, "survey": 3}, 0.75)],
)
def test_a_composite_weighs_the_indices_that_each_year_has(scenario, weights, share):
    procedure = {
        "rule": {"model": "index_ratio"} | BASE,
        "composites": {"both": {"weights": weights, "rescale": False}},
    }
    advice, _, run = decided(scenario, procedure, SECOND)
    cpue, survey = (index.values for index in run.data.indices.values())
    both = np.where(np.isnan(survey), cpue, (1 - share) * cpue + share * survey)
    assert_allclose(advice, level(both) * run.data.catch[:, 30:33].mean(axis=1))


@pytest.mark.parametrize("estimator", ["vpa", "aspm", "bsp"])
def test_an_estimator_takes_a_composite_of_one_index_as_that_index(scenario, estimator):
    procedure = IDEAL | {"estimator": {"model": estimator}}
    composite = {"composites": {"c": {"mean": "geometric"} | BASE}}
    found = [decided(scenario, procedure | keys)[0] for keys in ({}, composite)]
    assert_allclose(*found, rtol=2e-3)


@pytest.mark.parametrize("estimator", ["aspm", "bsp"])
def test_an_estimator_sees_an_index_that_runs_past_the_catch(scenario, estimator):
    procedure, late = IDEAL | {"estimator": {"model": estimator}}, {"projection.data_lag": 2}
    ahead = late | {"projection.lags.indices": 1}
    jump = {"observation.indices.cpue.catchability": {2023: 3}}
    changes = [[late], [late, jump], [ahead], [ahead, jump]]
    blind, still_blind, seeing, misled = (
        decided(scenario, procedure, *keys)[0] for keys in changes
    )
    assert_allclose(blind, still_blind)
    assert (misled > 1.02 * seeing).all()


def test_samples_may_come_later_than_the_catch(scenario):
    lags = {"projection.lags": {"ages": 3, "lengths": 2}}
    data = project(scenario(LENGTHS, lags)).manager.cases(YEAR).data
    assert data.age_composition["longline"].shares[0, -3:].any(axis=1).tolist() == [1, 0, 0]
    assert data.length_composition["longline"].shares[0, -3:].any(axis=1).tolist() == [1, 1, 0]
    assert data.catch_at_age is None


@pytest.mark.parametrize(
    ("limits", "tacs"),
    [
        ({"max_change": 0.15}, [26.45, 30.4175]),
        ({"max_change": {"up": 0.15, "free_tonnes": 500}}, [523, 1023]),
        ({"max_change": {"up": 0.15, "lapse_below": {"tac": 100}}}, [1500, 1500]),
        ({"max_change": {"up": 0.15, "lapse_below": {"depletion": 0.99}}}, [1500, 1500]),
        ({"max_change": {"up": 0.15, "lapse_below": {"ssb_ratio": 0.01}}}, [26.45, 30.4175]),
        ({"max_change": {"up": 0.15, "lapse_below": {"index": 9}}}, [1500, 1500]),
        ({"max_change": {"up_tonnes": 1400}, "min_change": {"tonnes": 100}}, [1423, 1423]),
        ({"max_change": {"up_tonnes": 1400}, "min_change": 0.05}, [1423, 1500]),
        ({"max_change": 0.5, "close_below": {"index": 9} | BASE}, [11.5, 5.75]),
    ],
)
def test_limits_on_a_fishery_that_reopens_at_23_tonnes(scenario, limits, tacs):
    procedure = IDEAL | {"rule": {"model": "constant_catch", "catch": 1500}} | limits
    run = project(scenario({"procedures.only": procedure, "projection.initial_tac": 23}))
    assert_allclose([run.manager.tacs[year][0] for year in (30, 33)], tacs)


@pytest.mark.parametrize(
    ("procedure", "message"),
    [
        (
            {"rule": {"model": "index_ratio", "base_years": {"first": 2019, "last": 2021}}},
            "cannot see",
        ),
        ({"rule": {"model": "index_steps", "catch": 1, "steps": {1: 1}} | BASE}, "start at 0"),
        ({"rule": {"model": "rfb", "lc": 70, "l_inf": 128, "k": 0.1}}, "needs the lengths"),
        ({"rule": {"model": "rb"}, "close_below": {"depletion": 0.1}}, "nothing estimates"),
        ({"rule": {"model": "rb"}, "composites": {"c": {"indices": ["cpeu"]}}}, "mean 'cpue'"),
        (IDEAL | {"rule": {"model": "constant_f", "target": "MSY/K"}}, "production model"),
        (IDEAL | {"tacs": {"a": {"fleets": ["seine"]}}}, "'longline' is under no TAC"),
        (
            IDEAL | {"tacs": {"a": {"fleets": ["seine"], "share": 0.3}, "b": {}}},
            "shares add to 0.3",
        ),
    ],
)
def test_what_cannot_work_is_refused(scenario, procedure, message):
    with pytest.raises(mse.InputError, match=message):
        Study.read(scenario(STRUCTURED, {"procedures.only": procedure}))
