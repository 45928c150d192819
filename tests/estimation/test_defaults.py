"""The estimators' defaults, on stocks that were simulated apart from this package."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from tests.estimation.test_cases import CASES
from tests.support import REMOVE, SIMPLE, changed, parse, project, write

BIOLOGY = parse((CASES / "stated_errors_unused/aspm.yaml").read_text())


def assess(file, *changes):
    settings = changed(parse((CASES / file).read_text()), *changes)
    settings["data"] = {
        key: (CASES / file).with_name(table) for key, table in settings["data"].items()
    }
    return mse.assess(settings)


@pytest.fixture
def run(tmp_path):
    def call(case, *changes):
        settings = changed(parse((CASES / case / "scenario.yaml").read_text()), *changes)
        if "extends" in settings["operating_model"]:
            settings["operating_model"]["extends"] = str(CASES / case / "model.yaml")
        return mse.run(write(tmp_path, settings), tmp_path / "out", overwrite=True)

    return call


def test_large_first_catches_are_not_taken_from_an_unfished_stock():
    fit = assess("unfished_start_assess/bsp.yaml")
    depletion = fit.parameters["depletion"]
    assert depletion.lower < 0.25 < depletion.upper
    assert depletion.estimate < 0.5
    assert fit.parameters["msy"].estimate == pytest.approx(2638, rel=0.12)
    assert any("first catches are large" in warning for warning in fit.warnings)


def test_the_aspm_estimates_the_fishing_before_its_data():
    aspm = {key: BIOLOGY[key] for key in ("stock", "fleets", "estimator")}
    fit = assess(
        "unfished_start_assess/bsp.yaml", aspm, {"indices": {"cpue": {"fleet": "longline"}}}
    )
    assert fit.parameters["depletion"].estimate == pytest.approx(0.21, rel=0.3)
    assert fit.choices["initial_state"].startswith("estimated")


def test_the_first_cohorts_do_not_set_the_unfished_size(scenario):
    """The records begin 25 years into a history of variable recruitment."""
    history = {
        "years": {"first": 1961, "last": 2020},
        "fishing_mortality": {"longline": {1961: 0.2}},
    }
    changes = {"operating_model.history": history, "stock.recruitment.sigma": 0.6, "replicates": 40}
    run = project(scenario(changes, {"stock.recruitment.rho": 0, "projection.years": 1}))
    data, ssb0 = run.data, float(run.spin_up.model.population(0).ssb0[0])
    years, model = (
        data.years[25:60],
        changed(SIMPLE, changes, {"stock.recruitment.rho": 0})["operating_model"],
    )
    errors = []
    for row in range(40):
        ages = pd.DataFrame(200 * data.age_composition["longline"].shares[row, 25:60], years)
        tables = {
            "catch": pd.DataFrame({"year": years, "longline": data.catch[row, 25:60]}),
            "indices": pd.DataFrame(
                {"year": years, "cpue": data.indices["cpue"].values[row, 25:60]}
            ),
            "age_samples": ages.stack()
            .rename_axis(["year", "age"])
            .reset_index(name="number")
            .assign(fleet="longline"),
        }
        stock = changed(model["stock"], {"recruitment.r0": REMOVE})
        settings = {
            "stock": stock,
            "fleets": model["fleets"],
            "indices": {"cpue": {"fleet": "longline"}},
        }
        size = mse.assess(settings | {"data": tables, "estimator": {"model": "aspm"}}).parameters[
            "ssb0"
        ]
        errors.append(np.log(size.estimate / ssb0) / (size.sd / size.estimate))
    assert np.mean(np.abs(errors) < 1.96) >= 0.8


def test_a_last_outlier_that_lifts_the_biomass_is_named():
    indices = pd.read_csv(CASES / "bsp_schaefer_status/indices.csv")
    indices.iloc[-1, -1] *= 8
    data = {"catch": CASES / "bsp_schaefer_status/catch.csv", "indices": indices}
    vague = {"model": "bsp", "priors": {"process_variance": 0.1}}
    assert "last two years" in " ".join(mse.assess({"data": data, "estimator": vague}).warnings)


def test_a_procedure_knows_that_its_base_case_starts_fished(run):
    told = {"procedures.bsp_told": REMOVE, "procedures.aspm_told": REMOVE}
    risk = mse.compare(run("unfished_start_in_loop", told))["risk"]
    assert risk[["bsp", "aspm"]].max() < 0.05


def test_with_no_biology_the_curve_is_foxs():
    fit = assess("bsp_schaefer_status/bsp.yaml")
    assert fit.choices["curve"].startswith("fox")
    assert fit.series["biomass_ratio"][-1] > 1 > fit.series["f_ratio"][-1]
    assert fit.parameters["msy"].estimate == pytest.approx(2463, rel=0.05)


def test_the_curve_peaks_where_the_biology_does():
    biology = {key: BIOLOGY[key] for key in ("stock", "fleets")}
    fit = assess("bsp_schaefer_status/bsp.yaml", biology, {"stock.recruitment.steepness": 0.75})
    peak = fit.parameters["b_msy"].estimate / fit.parameters["k"].estimate
    assert peak == pytest.approx(0.31, abs=0.02)
    assert fit.series["biomass_ratio"][-1] == pytest.approx(1.45, rel=0.15)


def test_stated_errors_weight_the_indices():
    fit = assess("stated_errors_unused/aspm.yaml")
    assert fit.series["ssb"][-1] == pytest.approx(6616, rel=0.12)
    assert fit.choices["weighting"].startswith("stated errors for survey, cpue")


def test_unstated_errors_are_estimated_for_each_index(tmp_path):
    folder = CASES / "stated_errors_unused"
    indices = pd.read_csv(folder / "indices.csv").drop(columns="se")
    fit = mse.assess(BIOLOGY | {"data": {"catch": folder / "catch.csv", "indices": indices}})
    assert fit.series["ssb"][-1] == pytest.approx(6616, rel=0.2)
    assert fit.indices["cpue"].sigma > 3 * fit.indices["survey"].sigma


@pytest.mark.parametrize(
    ("file", "status"),
    [
        ("aspm_ok_on_dead_stock/assess.yaml", "poor_fit"),
        ("bsp_collapse_above_k/assessment.yaml", "at_bound"),
    ],
)
def test_a_fit_that_cannot_follow_a_collapse_is_printed_and_exits_with_1(command, file, status):
    done = command("assess", CASES / file, "--format", "json")
    result = json.loads(done.out)
    assert (done.code, result["status"], result["converged"]) == (1, status, False)
    assert any("misses the index" in text for text in result["warnings"]) == (status == "poor_fit")


def test_after_a_collapse_the_vpa_forecasts_the_recruits_of_a_collapsed_stock(run):
    results = run("vpa_advice_after_collapse", {"procedures.aspm": REMOVE}).sel(procedure="vpa")
    is_ok = (results.advice_due > 0) & (results.fit_status == 0)
    assert int(is_ok.sum()) > 200
    assert float((results.advice > results.biomass).where(is_ok).mean()) < 0.03
    assert int((results.depletion[..., -1] < 1e-9).sum()) <= 1


def test_an_extinct_stock_is_never_called_healthy(run):
    results = run("extinct_stock_estimated_healthy")
    is_dead = (results.depletion < 1e-6) & (results.advice_due > 0)
    assert is_dead.sum(["operating_model", "replicate", "year"]).min() > 5
    is_ok = is_dead & (results.fit_status == 0)
    assert not (is_ok & (results.estimated_depletion > 0.05)).any()
    assert not (is_ok & (results.advice > 1)).any()
    table = mse.compare(results)
    assert table["estimator_bias"].abs().max() < 1
    assert table["mean_tac"].max() < 3500


@pytest.mark.parametrize(
    "estimator", [{"model": "vpa"}, {"model": "vpa", "slicing": True}, {"model": "lbvpa"}]
)
def test_a_survey_that_catches_nothing_needs_no_samples(run, estimator):
    samples = {name: {"sample_size": 200} for name in ("seine", "line")}
    settings = {"procedures.vpa.estimator": estimator, "observation.length_composition": samples}
    tac = run("survey_blocks_vpa", settings).tac.values
    no_survey = {
        "operating_model.fleets": REMOVE,
        "operating_model.history": REMOVE,
        "observation.indices.cpue.fleet": REMOVE,
        "observation.indices.cpue.selectivity": (1 / (1 + 19.0 ** (2 - np.arange(16)))).tolist(),
    }
    without = run("survey_blocks_vpa", settings, no_survey)
    assert not without.fit_status.any()
    assert_allclose(tac, without.tac, rtol=1e-3)


def test_a_fleet_that_will_fish_unsampled_is_named(run):
    shares = {"implementation.allocation": {"seine": 0.3, "line": 0.6, "survey": 0.1}}
    with pytest.raises(mse.InputError, match="some catch of survey has no ages"):
        run("survey_blocks_vpa", shares)
