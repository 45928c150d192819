"""Future changes in the stock, and the unfished twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.simulation.study import Study
from tests.support import EXACT, IDEAL, ROOT, SIMPLE, STRUCTURED, bluefin_scenario, project, write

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
    assert_allclose(
        shifted.fishing.stocks[0].records[29].ssb, usual.fishing.stocks[0].records[29].ssb
    )
    assert_allclose(
        shifted.fishing.stocks[0].records[-1].ssb, other.fishing.stocks[0].records[-1].ssb
    )
    assert_allclose(shifted.data.catch_at_age[:, -1], other.data.catch_at_age[:, -1])
    lengths = (run.data.length_composition["longline"].shares[:, -1] for run in (shifted, other))
    assert_allclose(*lengths, atol=1e-12)
    assert_allclose(
        shifted.yardsticks[0].fishery(100)[1].msy, other.yardsticks[0].fishery(100)[1].msy
    )


def shifted_by(compute, shift, replicates=1, years=9):
    changes = {"projection.shifts.recruitment": shift, "projection.years": years}
    return compute(CALM, changes, {"replicates": replicates}).recruitment.values[0, 0] / 1e6


def test_windows_multiply_and_a_trend_stays_where_it_ends(compute):
    windows = [
        {"multiplier": 0.5, "first": 2022, "duration": 2},
        {"multiplier": 2, "first": 2029},
        {"multiplier": 0.6, "first": 2023, "trend_years": 4},
    ]
    expected = [1, 0.5, 0.45, 0.8, 0.7, 0.6, 0.6, 0.6, 1.2]
    assert_allclose(shifted_by(compute, windows)[0], expected, rtol=1e-6)


def test_each_year_of_a_drawn_change_is_as_likely(compute):
    shift = {"multiplier": 0.5, "first": {"uniform": [2022, 2025]}, "duration": 3}
    is_low = shifted_by(compute, shift, 1000) < 0.75
    assert (is_low.sum(axis=1) == 3).all()
    assert_allclose(np.bincount(is_low.argmax(axis=1)) / 1000, [0] + [0.25] * 4, atol=0.04)


def test_regimes_follow_their_markov_chain(compute):
    shift = {"multiplier": 0.5, "switching": {"usual": 10, "shifted": 4}}
    is_low = shifted_by(compute, shift, 1000, 30) < 0.75
    expected = 4 / 14 * (1 - (1 - 1 / 10 - 1 / 4) ** np.arange(1, 31))
    assert_allclose(is_low.mean(axis=0), expected, atol=0.05)
    assert is_low[:, 1:][is_low[:, :-1]].mean() == pytest.approx(1 - 1 / 4, abs=0.02)


def test_one_climate_drives_every_kind_whatever_the_block(scenario, compute):
    timing = {"switching": {"usual": 3, "shifted": 3}, "first": {"normal": [2023, 1]}}
    changes = {
        "projection.shifts.recruitment": timing | {"multiplier": 0.5},
        "projection.shifts.natural_mortality": timing | {"multiplier": 1.5},
        "projection.shifts.growth": {"multiplier": {"uniform": [0.8, 1]}, "trend_years": 5},
    }
    model = Study.read(scenario(changes)).grid_models[0].spin_up(np.arange(4)).model
    m = np.stack([model.population(year).natural_mortality[:, 0, 0] for year in range(39)], axis=1)
    assert_allclose(m, np.where(model.recruitment_shift < 1, 0.6, 0.4))
    assert len(np.unique(m, axis=0)) > 2
    assert (compute(changes, replicates=1).ssb == compute(changes).ssb[:, :, :1]).all()


def test_stocks_switch_together(tmp_path):
    shift = {"multiplier": 0.5, "switching": {"usual": 3, "shifted": 3}}
    study = {key: SIMPLE[key] for key in ("format", "name", "replicates", "procedures")}
    study["operating_model"] = str(ROOT / "operating_models" / "mixed_tunas" / "model.yaml")
    study["projection"] = {"years": 9, "shifts": {"recruitment": shift}}
    stocks = Study.read(write(tmp_path, study)).grid_models[0].spin_up(np.arange(4)).stocks
    first, *others = (stock.model.recruitment_shift[:, -9:] for stock in stocks)
    assert others and first.std() > 0 and all((other == first).all() for other in others)


def test_a_trend_in_growth_is_a_curve_for_each_year(compute):
    curve = {"model": "von_bertalanffy", "k": 0.25, "t0": -1.2, "cv": 0.1}
    curves = {2020 + step: curve | {"l_inf": 128 * (1 - 0.02 * step)} for step in range(1, 10)}
    written = {"stock.growth": {1991: curve | {"l_inf": 128}} | curves}
    written["stock.reference_years"] = {"first": 2016, "last": 2020}
    trend = {"projection.shifts.growth": {"multiplier": 0.82, "trend_years": 9}}
    ours, theirs = compute(trend), compute(written)
    for name in ("ssb", "recruitment", "f", "ssb_ratio"):
        assert_allclose(ours[name], theirs[name], rtol=1e-5, err_msg=name)


@pytest.mark.parametrize(
    ("shift", "message"),
    [
        ({"first": {"uniform": [2015, 2025]}}, "must start in a projected year"),
        ({"last": 2010}, "must start in a projected year"),
        ({"first": 2025, "last": 2023}, "before the first"),
        ({"last": 2025, "duration": 2}, "already ends it"),
        ({"switching": {"usual": 0.1, "shifted": 5}}, "usual"),
        ({"first": 2025.5}, "first"),
    ],
)
def test_bad_timing_is_refused(compute, shift, message):
    with pytest.raises(mse.InputError, match=message):
        compute({"projection.shifts.growth": [{"multiplier": 0.9}, {"multiplier": 0.9} | shift]})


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
