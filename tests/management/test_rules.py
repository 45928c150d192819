import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from tests.support import EXACT, IDEAL, SIMPLE, STRUCTURED, VPA, changed, write

STEADY = {"stock.recruitment.sigma": 0}
YEARLY = {"projection.interval": 1}
SHARES = {"longline": 0.3, "seine": 0.7}


def only(*changes):
    return {"procedures.only": changed(*changes)}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"stock.recruitment.model": "ricker", "projection.data_lag": 3},
        STRUCTURED,
        STRUCTURED | {"implementation.allocation": SHARES, "projection.data_lag": 2},
    ],
)
def test_fishing_at_fmsy_settles_at_msy(compute, changes):
    last = compute(STEADY, changes, only(IDEAL), {"projection.years": 150}).isel(year=-1)
    for ratio in (last.f_ratio, last.ssb_ratio, last.catch / last.msy):
        assert_allclose(ratio, 1, rtol=1e-5)


def test_the_loop_and_refpoints_agree(simulate, tmp_path):
    points = mse.reference_points(write(tmp_path, changed(SIMPLE, STRUCTURED)["operating_model"]))
    results = simulate(STRUCTURED)
    for name, stored in {
        "FMSY": "f_msy",
        "MSY": "msy",
        "SSBMSY": "ssb_msy",
        "SSB0": "ssb0",
    }.items():
        assert_allclose(results[stored], points[name], rtol=1e-6)


@pytest.mark.parametrize("target", ["F0.1", "F25%", "F37.5%", "FMSY"])
def test_with_exact_data_the_vpa_advises_as_the_truth_would(compute, target):
    rule = {"model": "hockey_stick", "target": target, "limit": 0.2, "trigger": 0.6}
    both = {"procedures": {"vpa": VPA | {"rule": rule}, "ideal": IDEAL | {"rule": rule}}}
    settled = {"history.years.first": 1900, "history.fishing_mortality.longline": {1900: 0.3}}
    results = compute(STEADY, EXACT, settled, both, {"projection": {"years": 1, "data_lag": 3}})
    for name in ("tac", "estimated_ssb_ratio", "estimated_f_ratio", "estimated_depletion"):
        assert_allclose(results[name][:, 0], results[name][:, 1], rtol=1e-4)


@pytest.mark.parametrize("allocation", [{}, {"allocation": SHARES}])
def test_a_target_f_is_met_across_the_data_lag(compute, allocation):
    procedure = only(IDEAL, {"rule.target": 0.25, "rule.multiplier": 0.8}, allocation)
    results = compute(STRUCTURED, STEADY, YEARLY, procedure, {"projection.data_lag": 3})
    assert_allclose(results.f[..., 2:], 0.2, rtol=1e-5)  # the first two guess at unseen catches


@pytest.mark.parametrize("yardstick", ["SSB0", "SSBMSY"])
def test_the_hockey_stick_ramps_f(compute, yardstick):
    limit, trigger = (0.3, 0.4) if yardstick == "SSB0" else (1.1, 1.4)
    rule = {"model": "hockey_stick", "target": 0.6, "limit": limit, "trigger": trigger}
    procedure = only(IDEAL, {"rule": rule | {"relative_to": yardstick}})
    results = compute(YEARLY, procedure, replicates=30)
    status = results.depletion if yardstick == "SSB0" else results.ssb_ratio
    assert status.min() < limit < trigger < status.max()
    assert_allclose(results.f, np.interp(status, [limit, trigger], [0, 0.6]), atol=1e-5)


def test_the_original_forty_ten_rule_ramps_catch(compute):
    rule = {"model": "hockey_stick", "target": "FMSY", "ramp": "catch"}
    both = {"procedures": {"ramped": IDEAL | {"rule": rule}, "full": IDEAL}}
    first = compute(both).isel(operating_model=0, year=0)
    depletion = first.depletion[0]
    assert (depletion < 0.4).any()
    share = np.minimum((depletion - 0.1) / 0.3 * 0.4 / depletion, 1)
    assert_allclose(first.tac[0], share * first.tac[1], rtol=1e-5)


def test_current_catch_is_fixed_at_the_first_decision(compute):
    rule = {"catch": "current", "years": 4, "multiplier": 0.5, "model": "constant_catch"}
    results = compute({"procedures.only.rule": rule, "projection.data_lag": 2})
    seen = results.history_catch.sel(history_year=slice(2016, 2019)).mean("history_year")
    assert_allclose(results.tac / seen, 0.5, rtol=1e-6)


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({"max_change": 0.1}, [1100, 1210, 1331]),
        ({"max_change": {"up": 0.25}}, [1250, 1500, 1500]),
        ({"max_change": {"down": 0.5}, "rule.catch": 200}, [500, 250, 200]),
        ({"max_change": 0.1, "max_tac": 1050}, [1050, 1050, 1050]),
        ({"max_change": 0.1, "min_tac": 1400}, [1400, 1500, 1500]),
    ],
)
def test_limits_and_bounds(compute, limits, expected):
    results = compute(only(SIMPLE["procedures"]["only"], limits), {"projection.initial_tac": 1000})
    assert_allclose(results.tac[0, 0, 0], np.repeat(expected, 3))
    assert_allclose(results.advice[0, 0, 0, :2], [limits.get("rule.catch", 1500), -1])


def test_a_closed_fishery_can_reopen_despite_a_change_limit(compute):
    results = compute({"projection.initial_tac": 0, "procedures.only.max_change": 0.1})
    assert_allclose(results.tac, 1500)


def test_bridging_years_come_before_the_first_advice(compute):
    changes = {"projection.fixed_tacs": {2021: 900, 2022: 1000}, "procedures.only.interval": 4}
    results = compute(changes, {"procedures.only.max_change": 0.2}).isel(replicate=0).squeeze()
    assert_allclose(results.catch, [900, 1000] + [1200] * 4 + [1440] * 3, rtol=1e-6)
    assert_array_equal(results.year[results.advice_due == 1], [2023, 2027])


def test_allocation_and_implementation_error(compute):
    error = {"allocation": SHARES, "sigma": 0.1, "fleets": {"seine": {"bias": 0.2}}}
    changes = {"implementation": error, "procedures.only.rule.catch": 500}
    results = compute(STRUCTURED, changes, replicates=300)
    assert_allclose(results.fleet_quota[0, 0, 0, 0], [150, 350])
    ratio = results.fleet_catch / results.fleet_quota
    assert_allclose(ratio.mean(ratio.dims[:-1]), [1, 1.2], rtol=0.01)
    assert_allclose(np.log(ratio).std(ratio.dims[:-1]), 0.1, rtol=0.05)


def test_a_target_that_does_not_exist_is_a_counted_failure(simulate):
    refuge = {"fleets.longline.selectivity": [0] * 8 + [1, 1], "projection.initial_tac": 100}
    results = simulate(refuge, only(IDEAL, {"rule.target": "F25%"}))
    assert (results.fit_status[..., ::3] == mse.Status.NO_REFERENCE_POINT).all()
    assert_allclose(results.tac, 100)
    assert_allclose(results.f_msy, 3.0)
    assert "no peak" in mse.cautions(results)[0]
