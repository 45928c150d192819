"""Invented stocks on which a release gave wrong fits with the status `ok`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.results.statistics.estimation import truth_at_the_lag
from tests.support import REMOVE, ROOT, changed, parse, write

CASES = Path(__file__).with_name("cases")


@pytest.fixture
def run(tmp_path):
    """Run a case, and add each estimate of SSB over the truth as `error`."""

    def call(file, *changes, only=None):
        settings = changed(parse((CASES / file).read_text()), *changes)
        settings["procedures"] = {
            n: settings["procedures"][n] for n in only or settings["procedures"]
        }
        results = mse.run(write(tmp_path, settings), tmp_path / "out")
        assert not results.fit_status.any()
        return results.assign(error=results.estimated_ssb / truth_at_the_lag(results, "ssb"))

    return call


def test_a_forecast_shares_the_tac_as_the_procedure_will(run):
    results = run("allocation_ignored/scenario.yaml")
    shared = results.sel(procedure=["perfect_alloc", "aspm_alloc", "vpa_alloc"])
    assert_allclose(shared.tac[..., 0], 1131, rtol=0.06)
    assert_allclose(shared.f_ratio, 1, atol=0.2)


def test_the_aspm_uses_ages_and_the_mean_recruitment_by_default(run):
    results = run("aspm_defaults/s.yaml", {"replicates": 8}, only=["default"])
    assert float(results.error.median()) == pytest.approx(1, abs=0.02)


def test_a_fleet_of_the_last_quarter(run):
    results = run("late_season/s.yaml")
    assert_allclose(results.error, 1, atol=0.04)
    assert_allclose(results.ssb_ratio[..., -10:].mean("year"), 1, atol=0.05)


@pytest.mark.parametrize("file", ["slow", "exact"])
def test_the_lbvpa_takes_its_defaults_from_the_stock(run, file):
    assert_allclose(run(f"lbvpa_defaults/{file}.yaml", only=["default"]).error, 1, atol=0.03)


def test_the_lbvpa_is_right_on_a_history_from_tables(run):
    folder = CASES / "lbvpa_table_history"
    tables = {"history.at_age": {name: str(folder / f"{name}.csv") for name in ("numbers", "f")}}
    assert_allclose(run(folder / "scenario.yaml", tables).error, 1, atol=0.25)


def test_the_papers_lbvpa_takes_exact_lengths(run):
    paper = {"procedures.default.estimator.growth_sd": 0.17, "replicates": 2}
    assert_allclose(run("lbvpa_defaults/exact.yaml", paper).error, 1, atol=0.25)


def test_a_growth_curve_that_never_levels_off_has_no_estimate():
    for growth in ("richards", "von_bertalanffy", "gompertz"):
        with pytest.raises(mse.InputError, match="level off"):
            mse.fit_biology(CASES / "richards_interval/fish.csv", growth=growth, bootstrap=200)


def test_a_thinly_sampled_last_age_is_pooled(run):
    error = run("vpa_absurd_but_ok/thin_last_age.yaml").error
    assert float(error.median()) == pytest.approx(1, abs=0.05)
    assert 0.5 < error.min() < error.max() < 2


def test_the_farm_study_needs_no_plus_group_age(tmp_path):
    settings = parse((ROOT / "scenarios/southern_bluefin_farms.yaml").read_text())
    usual = changed(settings["procedures"]["no_remedy"], {"estimator": {"model": "vpa"}})
    model = str(ROOT / "operating_models/southern_bluefin/model.yaml")
    changes = {"grid": REMOVE, "procedures": {"only": usual}, "operating_model.extends": model}
    from_2004 = {"projection.years": 7, "projection.fixed_tacs": REMOVE, "performance": REMOVE}
    file = write(tmp_path, changed(settings, changes, from_2004))
    results = mse.run(file, tmp_path / "out", replicates=7)
    error = results.estimated_ssb / truth_at_the_lag(results, "ssb")
    assert not results.fit_status.any()
    assert 0.5 < error.min() < error.max() < 2
    assert (results.tac < results.biomass).all()


@pytest.mark.parametrize(
    ("file", "truth", "tolerance"),
    [
        ("assessment", "truth", 1e-4),
        ("assessment_control", "truth", 1e-4),
        ("no_plus_group/assessment", "no_plus_group/truth", 0.02),
    ],
)
def test_two_closed_years_in_mid_series(file, truth, tolerance):
    fit = mse.assess(CASES / f"vpa_closure/{file}.yaml")
    assert fit.converged
    true = pd.read_csv(CASES / f"vpa_closure/{truth}.csv").ssb
    assert_allclose(fit.series["ssb"], true, rtol=tolerance)


@pytest.mark.parametrize("file", ["s", "control_with_plus_group"])
def test_pooled_fish_die_at_the_last_age(run, file):
    only = ["perfect", "unpooled", "pooled_15", "pooled_20"]
    results = run(f"vpa_pooled_plus_group/{file}.yaml", only=only)
    assert_allclose(results.error, 1, atol=0.003)
    assert_allclose(results.tac / results.tac[:, 0], 1, atol=0.003)


def test_slicing_works_by_default(run):
    error = run("vpa_sliced/s.yaml", only=["default", "plus6"]).error
    assert_allclose(np.median(error, axis=2), 1, atol=0.1)


def test_slicing_by_cuts_is_refused_with_what_to_write_instead(tmp_path):
    settings = parse((CASES / "vpa_sliced/s.yaml").read_text())
    cuts = changed(settings["procedures"]["plus6"], {"estimator.slicing": "cuts"})
    with pytest.raises(mse.InputError, match=r"(?s)estimator\.slicing.*write slicing: true"):
        mse.run(write(tmp_path, settings | {"procedures": {"cuts": cuts}}), tmp_path, replicates=1)
