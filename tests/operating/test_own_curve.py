"""A stock-recruit curve fitted to a history, which a separate NumPy model lived on a known one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.biology.curve_draws import central, posterior
from mse.biology.curve_fit import fit_curve
from mse.biology.population import BEVERTON_HOLT, HOCKEY_STICK, RICKER
from mse.simulation.study import Study
from tests.support import IDEAL, changed, in_memory, parse, write
from validation import known_recruits
from validation.known_recruits import draw_deviations, scenario, write_model

KINDS = {"beverton_holt": BEVERTON_HOLT, "ricker": RICKER, "hockey_stick": HOCKEY_STICK}
SHAPES = {
    BEVERTON_HOLT: lambda x, h: 4 * h * x / (1 - h + (5 * h - 1) * x),
    RICKER: lambda x, h: x * (5 * h) ** (1.25 * (1 - x)),
    HOCKEY_STICK: lambda x, h: np.minimum(5 * h * x, 1),
}


def fitted(folder, curve, *changes, source="tables", sigma=0.3):
    model = write_model(folder, source, draw_deviations(3, sigma, 0.0))
    file = scenario(folder, changed(model, {"stock.recruitment": {"fit": True} | curve}))
    return write(folder, changed(parse(file.read_text()), *changes))


def drawn(results, key):
    return results.drawn_value.sel(drawn_parameter=f"stock.recruitment.{key}").values[0]


@pytest.mark.parametrize("kind", SHAPES)
def test_a_mixture_finds_the_kind_and_its_parameters(kind):
    rng = np.random.default_rng(kind)
    x = rng.uniform(0.03, 1.3, 200)
    curves = posterior(
        5e6 * x, 5e6 * SHAPES[kind](x, 0.6) * rng.lognormal(-0.005, 0.1, 200), dict.fromkeys(SHAPES)
    )
    assert curves.weight[curves.kind == kind].sum() > 0.99 * curves.weight.sum()
    found = central(curves)
    assert (found.r0[0], found.steepness[0]) == pytest.approx((5e6, 0.6), rel=0.05)


def test_the_draws_agree_with_an_assessments_profile_intervals():
    rng = np.random.default_rng(1)
    x = rng.uniform(0.03, 1.0, 200)
    recruits = SHAPES[BEVERTON_HOLT](x, 0.6) * rng.lognormal(-0.125, 0.5, 200)
    curves = posterior(x, recruits, {BEVERTON_HOLT: None}).at((np.arange(2000) + 0.5) / 2000)
    profiled = fit_curve(x, recruits, BEVERTON_HOLT)[2]
    for name in ("r0", "steepness"):
        ends = np.quantile(getattr(curves, name), [0.5, 0.025, 0.975])
        assert_allclose(ends, profiled[name], rtol=0.02)


def test_a_stock_with_no_decline_breaks_near_its_lowest_ssb():
    rng = np.random.default_rng(1)
    x, recruits = rng.uniform(0.2, 0.6, 60), rng.lognormal(0, 0.1, 60)
    curves = posterior(x, recruits, {HOCKEY_STICK: None})
    breakpoints = 0.2 / curves.steepness * curves.r0
    assert x.min() * 0.999999 < breakpoints.min() < breakpoints.max() < np.median(x)


def test_the_draws_from_a_vpa_hold_the_true_curve(tmp_path):
    file = fitted(tmp_path, {"model": "beverton_holt"}, {"replicates": 100}, source="vpa")
    results = in_memory(file)
    for name, truth in (("r0", known_recruits._R0), ("steepness", known_recruits._STEEPNESS)):
        low, high = np.quantile(drawn(results, name), [0.025, 0.975])
        assert low < truth < high < 2 * low


def test_recruits_on_a_curve_give_it_and_procedures_assume_it(tmp_path):
    curve = {"model": "beverton_holt", "sigma": 0.3}
    study = Study.read(fitted(tmp_path, curve, sigma=0))
    found = study.base.model.r0[0], study.procedures["only"].biology.steepness
    assert found == pytest.approx((known_recruits._R0, known_recruits._STEEPNESS), rel=0.01)


def test_each_replicate_lives_on_its_own_curve(tmp_path):
    weights = {"beverton_holt": 2, "ricker": 1, "hockey_stick": 1}
    changes = {"replicates": 100, "procedures.only": IDEAL, "projection.years": 80}
    file = fitted(tmp_path, {"model": weights, "sigma": 0}, changes)
    results = in_memory(file)
    for name, kind in KINDS.items():
        rows = drawn(results, f"model.{name}") == 1
        assert rows.mean() == pytest.approx(weights[name] / 4, abs=0.12)
        some = results.isel(operating_model=0, procedure=0, replicate=rows)
        h = drawn(results, "steepness")[rows]
        if kind == HOCKEY_STICK:
            h = 0.2 * some.ssb0.values / drawn(results, "breakpoint_tonnes")[rows]
        expected = some.r0.values[:, None] * SHAPES[kind](some.depletion.values, h[:, None])
        assert_allclose(some.recruitment, expected, rtol=1e-4)
        assert_allclose(some.f_ratio[:, -1], 1, atol=0.01)
        if kind != HOCKEY_STICK:  # whose FMSY, with no noise, holds any SSB below the breakpoint
            assert_allclose(some.ssb_ratio[:, -1], 1, atol=0.02)
    assert np.ptp(results.history_ssb.values, axis=1).max() == 0 < results.r0.std()
    assert (in_memory(file, 3).ssb == results.ssb[:, :, :3]).all()


def test_a_breakpoint_in_tonnes_is_kept_under_any_biology(tmp_path):
    curve = {"model": "hockey_stick", "breakpoint_tonnes": 9000, "uncertainty": False}
    changes = {"stock.natural_mortality": {"uniform": [0.3, 0.4]}, "replicates": 3}
    results = in_memory(fitted(tmp_path, curve, changes))
    assert_allclose(drawn(results, "breakpoint_tonnes"), 9000, rtol=1e-6)
    past = results.isel(operating_model=0, history_year=slice(1, None))
    level = past.history_recruitment / np.minimum(past.history_ssb / 9000, 1)
    assert_allclose(results.r0[0], level.mean("history_year"), rtol=0.03)


def test_a_breakpoint_in_thousands_of_tonnes_is_doubted(tmp_path):
    with pytest.warns(mse.InputWarning, match="breakpoint_tonnes is 9 t.* thousands of tonnes"):
        Study.read(fitted(tmp_path, {"model": "hockey_stick", "breakpoint_tonnes": 9}))


def test_a_fitted_curve_and_a_stated_one_replace_each_other(tmp_path):
    write(tmp_path, write_model(tmp_path, "tables", draw_deviations(3, 0.3, 0.0)), "stated.yaml")
    model = {"format": 1, "extends": "stated.yaml", "stock": {"recruitment": {"fit": True}}}
    told = {"estimator": {"model": "vpa"}, "assumed": {"recruitment": {"steepness": 0.5}}}
    changes = {"procedures.only": IDEAL | told, "observation.indices.cpue": {"sigma": 0.2}}
    changes |= {"observation.age_composition.line.sample_size": 100}
    file = write(tmp_path, changed(parse(scenario(tmp_path, model).read_text()), changes))
    study = Study.read(file)
    assert study.procedures["only"].biology.steepness == 0.5
    assert study.base.model.life.population().steepness[0] not in (0.5, known_recruits._STEEPNESS)


@pytest.mark.parametrize(
    ("curve", "source", "message"),
    [
        ({"steepness": 0.7}, "tables", "the history decides this"),
        ({"breakpoint_tonnes": 9000}, "tables", "only a hockey_stick"),
        ({"model": ["ricker", "beverton_holt"], "fit": False}, "tables", "only fitted curves"),
        ({"model": ["rickers"]}, "tables", "ricker"),
        ({"deviation_years": {"first": 2000, "last": 2004}}, "tables", "only 5 years"),
        ({"model": "hockey_stick", "breakpoint_tonnes": 9e9}, "tables", "replace itself"),
        ({}, "aspm_ages", "towards a curve"),
    ],
)
def test_what_cannot_be_fitted_is_refused(tmp_path, curve, source, message):
    with pytest.raises(mse.InputError, match=message):
        Study.read(fitted(tmp_path, {"model": "ricker"} | curve, source=source))


def test_a_simulated_past_is_refused(compute):
    with pytest.raises(mse.InputError, match="no recruits of its own"):
        compute({"stock.recruitment": {"model": "ricker", "fit": True}})
