from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.management.index_rules import IndexCombined, IndexSlope, IndexTarget
from mse.observation.data import Index

RISING = np.exp(0.1 * np.arange(6))
FALLING = np.array([8, 8, 4, np.nan, 1, np.nan])
FIRST_TWO = {"first": 2000, "last": 2001}


def tac(rule, **indices):
    series = {name: Index(values[None], 0.5, "biomass") for name, values in indices.items()}
    data = mse.Observations(2000 + np.arange(6), ("all",), np.ones((1, 6, 1)), None, series)
    cases = replace(mse.Cases.of_data(data, None), last_tac=np.array([100.0]))
    rule.check(cases, None)
    return rule.advise_block(cases, None)[0]


def test_slope():
    assert tac(IndexSlope(gain_up=1.5), a=RISING) == pytest.approx(115)
    assert tac(IndexSlope(gain_down=0.5), a=FALLING) == pytest.approx(100 - 50 * np.log(2))
    assert tac(IndexSlope(), a=RISING, b=FALLING) == pytest.approx(110 - 100 * np.log(2))
    assert tac(IndexSlope(slope_years=2), a=RISING, b=FALLING) == pytest.approx(110)
    assert tac(IndexSlope(), a=FALLING) == 0


def test_target():
    rule = IndexTarget(target_years=FIRST_TWO, multiplier=0.5, level_years=4, gain=0.4)
    assert tac(rule, a=FALLING) == pytest.approx(100 * (1 + 0.4 * (2.5 / 4 - 1)))
    assert tac(IndexTarget(target=2, indices=["b"]), a=RISING, b=FALLING) == pytest.approx(75)


def test_both():
    rule = IndexCombined(target=np.exp(0.5) / 2, level_years=1)
    assert tac(rule, a=RISING) == pytest.approx(160)


def test_targets_that_cannot_work_are_refused():
    with pytest.raises(mse.SettingError, match="several indices"):
        tac(IndexTarget(target=1), a=RISING, b=FALLING)
    with pytest.raises(mse.SettingError, match="no value"):
        tac(IndexTarget(target_years={"first": 2003, "last": 2003}), a=FALLING)


def test_in_the_loop_the_index_reaches_its_target(compute):
    rule = {
        "model": "index_combined",
        "target_years": {"first": 2020, "last": 2020},
        "multiplier": 1.3,
    }
    exact = {"stock.recruitment.sigma": 0, "observation.indices.cpue": {"sigma": 0, "time": 0}}
    results = compute(
        exact,
        {
            "procedures.only.rule": rule | {"gain_up": 3, "gain_down": 3, "gain": 0.3},
            "projection.years": 200,
        },
    )
    assert_allclose(
        results.biomass[..., 0, :, -1] / results.history_biomass[..., -1], 1.3, rtol=0.01
    )


def test_an_index_that_has_stopped_is_a_counted_failure(compute):
    changes = {
        "procedures.only.rule": {"model": "index_slope"},
        "observation.indices.cpue.years.last": 2020,
    }
    assert compute(changes).fit_status[0, 0, 0, ::3].values.tolist() == [
        0,
        0,
        mse.Status.TOO_FEW_DATA,
    ]
