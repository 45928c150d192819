import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from tests.support import BSP, IDEAL, SIMPLE, changed, in_memory, write
from validation.checks.lbspr import SPR, assessed, known_traits, package_example, scenario
from validation.growing_fish import EDGES, GrowingFish

FISH = GrowingFish(m_over_k=1.5, mature=60, selected=50, f_over_m=1.0)
SHARES, TRUE_SPR = FISH.sample_and_spr()
COUNTS = np.random.default_rng(1).multinomial(1000, SHARES, 8)
BINS, TRAITS = EDGES[:-1], known_traits(FISH)
STEERED = {"estimator": {"model": "lbspr"}, "rule": {"model": "spr_target"}}
MEASURED = {"observation.length_composition": {"longline": {"sample_size": 500}}}


def table(fish=COUNTS, **more):
    cells = pd.MultiIndex.from_product([2001 + np.arange(len(fish)), BINS])
    found = pd.DataFrame({"number": fish.ravel()}, cells)
    return found.reset_index(names=["year", "length_cm"]).assign(**more)


def settings(data=None, **options):
    estimator = {"model": "lbspr", "l_inf": 100} | TRAITS | options
    return {"format": 1, "data": data or {"length_samples": table()}, "estimator": estimator}


def test_the_packages_example_under_its_conventions():
    folder = Path(os.environ.get("MSE_SAMPLES", "no samples")).parent / "studies" / "lbspr"
    if not folder.is_dir():
        pytest.skip("there is no study beside MSE_SAMPLES")
    assert all(comparison.holds for comparison in package_example(folder))


@pytest.mark.parametrize("fish", [FISH, GrowingFish(0.9, 70, 50, 0.4), GrowingFish(2.4, 50, 50, 2)])
def test_it_recovers_fish_that_keep_their_growth(fish):
    shares, spr = fish.sample_and_spr()
    fit = assessed(1e6 * shares[None], BINS, **known_traits(fish))
    assert_allclose(fit.series["spr"], spr, atol=SPR)
    assert_allclose(fit.series["sl50"], fish.selected, rtol=0.03)


def test_by_age_it_recovers_the_operating_model_and_the_groups_are_hopeful():
    results = in_memory(scenario(FISH._replace(selected=62)))
    groups, by_age, true = results.estimated_spr.values.ravel()
    assert abs(by_age - true) < SPR < groups - true


def test_an_unfished_stock_has_a_ratio_of_one():
    shares, _ = FISH._replace(f_over_m=0).sample_and_spr()
    fit = assessed(1e6 * shares[None], BINS, **TRAITS)
    assert fit.converged
    assert_allclose(fit.series["spr"], 1, atol=SPR)


def test_wide_bins_a_late_start_and_a_plus_class_change_little():
    wide = 1e6 * SHARES.reshape(1, -1, 5).sum(axis=2)
    assert_allclose(assessed(wide[:, 2:], BINS[10::5], **TRAITS).series["spr"], TRUE_SPR, atol=SPR)
    lengths = table(1e6 * np.array([SHARES, SHARES]))
    is_long = (lengths.year == 2001) & (lengths.length_cm >= 80)
    lengths["length_cm"] = lengths.length_cm.astype(int).astype(str).mask(is_long, "80+")
    pooled = lengths.groupby(["year", "length_cm"], as_index=False).sum()
    fit = mse.assess(settings({"length_samples": pooled}))
    assert_allclose(fit.series["spr"], TRUE_SPR, atol=SPR)


def test_a_raised_sample_is_no_surer_than_its_fish():
    counted, raised = (assessed(times * COUNTS, BINS, **TRAITS).series for times in (1, 1000))
    assert_allclose(raised["spr"], counted["spr"], atol=1e-5)
    widths = [np.mean(fit["spr_upper"] - fit["spr_lower"]) for fit in (counted, raised)]
    assert_allclose(*widths, rtol=0.2)


def test_the_stock_gives_what_the_options_would():
    stock = scenario(FISH)["operating_model"]["stock"]
    del stock["recruitment"]
    catch = pd.DataFrame({"year": range(2001, 2009), "catch": 100})
    data = {"length_samples": table(), "catch": catch}
    fit = mse.assess({"stock": stock, "data": data, "estimator": {"model": "lbspr"}})
    assert fit.choices == {"l_inf": "100", "cv": "0.1", "m_over_k": "1.5"}
    assert_allclose(fit.series["spr"], mse.assess(settings()).series["spr"], atol=0.002)


def test_lengths_alone_on_the_command_line(command, tmp_path):
    fish = COUNTS.copy()
    fish[2], fish[4] = 0, BINS == 60
    table(fish).to_csv(tmp_path / "lengths.csv", index=False)
    varied = {"sensitivity": {"Linf": {"parameter": "estimator.l_inf", "values": [90]}}}
    file = write(tmp_path, settings({"length_samples": "lengths.csv"}) | varied)
    checks = "--sensitivity", "--retrospective", 2
    done = command("assess", file, "--format", "json", "-o", "saved", *checks)
    found = json.loads(done.out)
    assert done.code == 0
    assert [year for year, spr in enumerate(found["series"]["spr"]) if spr is None] == [2, 4]
    assert found["warnings"] == ["the lengths of 2005 could not be fitted"]
    base, shorter = (row["last_size"] for row in found["sensitivity"])
    assert shorter > base + 0.1
    assert (tmp_path / "saved" / "series.png").exists()


def test_fish_that_outgrow_l_inf_are_remarked_on():
    assert "the SPR is too high" in mse.assess(settings(l_inf=70)).warnings[-1]


def test_a_bootstrap_with_nothing_to_resample_is_refused():
    with pytest.raises(mse.InputError, match="no fitted index"):
        mse.assess(settings(), bootstrap=5)


def test_fleets_are_weighed_by_their_catch():
    other = 1e4 * FISH._replace(f_over_m=3).sample_and_spr()[0][None].repeat(8, axis=0)
    data = {"length_samples": pd.concat([table(fleet="a"), table(other, fleet="b")])}
    with pytest.raises(mse.InputError, match="name one of them"):
        mse.assess(settings(data))
    alone = mse.assess(settings(data, fleets=["a"])).series["spr"]
    data["catch"] = pd.DataFrame({"year": range(2001, 2009), "a": 1000, "b": 1})
    assert_allclose(mse.assess(settings(data)).series["spr"], alone, atol=0.005)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"estimator.l_inf": 1000}, "give both in cm"),
        ({"estimator.maturity": {"at50": 600, "at95": 700}}, "long enough to spawn"),
        ({"estimator.m_over_k": None}, "m_over_k: this is not known"),
        ({"estimator.maturity": None}, "maturity at length is not known"),
        ({"estimator": {"model": "bsp"}}, "one account of the catch"),
        ({"data.years": {"first": 2050}}, "no fish was measured"),
    ],
)
def test_what_cannot_be_fitted_is_refused(changes, words):
    with pytest.raises(mse.InputError, match=words):
        mse.assess(changed(settings(), changes))


@pytest.mark.parametrize(
    ("procedure", "words"),
    [
        (STEERED | {"rule": IDEAL["rule"]}, "no size of stock"),
        (STEERED | {"close_below": {"depletion": 0.2}}, "no size of stock"),
        (BSP | {"rule": STEERED["rule"]}, "no SPR"),
    ],
)
def test_a_rule_must_suit_its_estimator(compute, procedure, words):
    with pytest.raises(mse.InputError, match=words):
        compute(MEASURED, {"procedures.only": procedure})


def test_the_rule_follows_the_level_and_the_trend(compute):
    rule = {"model": "spr_target", "target": 0.5, "gain": 0.3, "trend": 0.7}
    changes = {"procedures.only": STEERED | {"rule": rule}, "projection.initial_tac": 1000}
    decided = compute(MEASURED, changes).isel(operating_model=0, procedure=0, year=[0, 3, 6])
    spr = decided.estimated_spr.values
    expected = 1000 * (1 + 0.3 * (spr / 0.5 - 1)).cumprod(axis=1) * (spr / spr[:, :1]) ** 0.7
    assert_allclose(decided.tac, expected, rtol=1e-5)


def test_the_true_ratio_is_that_of_the_reference_point(compute):
    procedure = IDEAL | {"rule": {"model": "constant_f", "target": "F35%"}, "interval": 1}
    assert_allclose(compute({"procedures.only": procedure}).estimated_spr[..., 1:], 0.35, rtol=1e-5)


def test_old_lengths_give_no_advice(compute):
    ended = {"observation.length_composition.longline.years": {"last": 2021}}
    status = compute(MEASURED, ended, {"procedures.only": STEERED}).fit_status[0, 0, 0, ::3]
    assert_array_equal(status, [0, 0, mse.Status.TOO_FEW_DATA])


def test_the_check_tests_it_against_the_true_ratio():
    (test,) = mse.check(changed(SIMPLE, MEASURED, {"procedures.only": STEERED}))["estimators"]
    assert (test["quantity"], test["failed"]) == ("SPR", 0)
    assert 0.7 < test["estimated_over_true"] < 1.4
