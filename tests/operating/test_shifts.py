"""Future changes in the stock, and the unfished twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from tests.support import EXACT, IDEAL, STRUCTURED, bluefin_scenario, project

CALM = {"stock.recruitment.sigma": 0, "stock.recruitment.steepness": 1, "replicates": 1}


def test_recruitment_fails_in_its_years_alone(compute):
    shift = {"projection.shifts.recruitment": {"multiplier": 0.3, "first": 2021, "last": 2023}}
    assert_allclose(compute(CALM, shift).recruitment[0, 0, 0], [3e5] * 3 + [1e6] * 6, rtol=1e-6)


@pytest.mark.parametrize(
    ("shift", "written"),
    [
        ("natural_mortality", {"stock.natural_mortality": 0.48}),
        ("growth", {"stock.growth.l_inf": 153.6}),
    ],
)
def test_a_shifted_stock_settles_where_one_written_that_way_does(scenario, shift, written):
    long = {"projection.years": 90, "projection.interval": 1, "procedures.only": IDEAL}
    long |= {"procedures.only.rule": {"model": "constant_f", "target": 0.2}}
    long |= {"observation.length_composition.longline.sample_size": "exact"}
    long |= {"observation.length_bins": {"first": 0, "last": 200, "width": 10}}
    shifted = project(scenario(CALM, EXACT, long, {f"projection.shifts.{shift}.multiplier": 1.2}))
    usual, other = (
        project(scenario(CALM, EXACT, long)),
        project(scenario(CALM, EXACT, long, written)),
    )
    assert_allclose(shifted.fishing.records[29].ssb, usual.fishing.records[29].ssb)
    assert_allclose(shifted.fishing.records[-1].ssb, other.fishing.records[-1].ssb)
    assert_allclose(shifted.data.catch_at_age[:, -1], other.data.catch_at_age[:, -1])
    lengths = (run.data.length_composition["longline"].shares[:, -1] for run in (shifted, other))
    assert_allclose(*lengths, atol=1e-12)
    assert_allclose(
        shifted.yardsticks[0].fishery(100)[1].msy, other.implementation.fishery(100)[1].msy
    )


def test_a_shift_in_the_past_is_refused(simulate):
    with pytest.raises(mse.InputError, match="must start in a projected year"):
        simulate({"projection.shifts.growth": {"multiplier": 0.9, "first": 2000}})


def test_the_twin_is_the_stock_that_was_never_fished(compute):
    idle = {"history.fishing_mortality": {"longline": {1991: 0}, "seine": {1991: 0}}}
    never = compute(STRUCTURED, idle, {"procedures.only.rule.catch": 0})
    assert_allclose(compute(STRUCTURED).unfished_ssb, never.ssb[:, 0], rtol=1e-6)


def test_a_fitted_stock_that_is_left_alone_nears_its_twin(tmp_path):
    closed = {"only": {"rule": {"model": "constant_catch", "catch": 0}}}
    file = bluefin_scenario(tmp_path, projection={"years": 70}, procedures=closed)
    results = mse.run(file, tmp_path / "out")
    share = (results.ssb / results.unfished_ssb).squeeze().values
    assert np.all(share[:, 0] < 0.2)
    assert_allclose(share[:, -1], 1, atol=1e-3)
