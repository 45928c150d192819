"""Future recruitment is like that of the years which the data inform."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.operating.history.past_deviations import (
    estimated_years,
    is_rough,
    is_smoothed,
    lasting_level,
)
from mse.simulation.study import Study
from tests.support import changed, parse, write
from validation.known_recruits import YEARS, draw_deviations, scenario, write_model

CASES = Path(__file__).parent / "cases"


def study(folder, source, deviations, *changes, fit=None):
    model = write_model(folder, source, deviations)
    if fit:
        write(folder, changed(parse((folder / "fit.yaml").read_text()), fit), "fit.yaml")
    return Study.read(scenario(folder, changed(model, *changes)))


def risk_ever(file, folder):
    return mse.evaluate(mse.run(file, folder)).tables["comparison"]["risk_ever"].item()


def test_years_on_the_curve_do_not_count(tmp_path):
    file = CASES / "sigma_from_flat_years" / "scenario.yaml"
    assert Study.read(file).base.model.sigma[0] == pytest.approx(0.6, abs=0.01)
    assert risk_ever(file, tmp_path / "out") == pytest.approx(0.156, abs=0.02)


def test_a_fit_to_an_index_alone_needs_sigma_and_invents_no_rho(tmp_path):
    file = shutil.copytree(CASES / "sigma_from_aspm", tmp_path / "case") / "scenario.yaml"
    with pytest.raises(mse.InputError, match=r"recruitment\.sigma: .*no ages or lengths"):
        Study.read(file)
    settings = parse(file.read_text())
    alone = write(file.parent, {"format": 1} | settings["operating_model"], "model.yaml")
    assert mse.reference_points(alone)["MSY"] > 0
    write(file.parent, changed(settings, {"stock.recruitment.sigma": 0.6}))
    model = Study.read(file).base.model
    assert (model.rho[0], model.multiplier[0]) == (0, 1)
    assert risk_ever(file, tmp_path / "out") == pytest.approx(0.266, abs=0.08)


@pytest.mark.parametrize(
    ("source", "sigma", "rho", "fit"),
    [
        ("aspm_ages", 1.0, 0.0, None),
        ("aspm_ages", 0.6, 0.6, {"estimator.recruitment_variance": 0.02}),
        ("vpa", 0.6, 0.6, None),
        ("lbvpa", 0.6, 0.0, None),
    ],
)
def test_an_assessment_of_ages_or_lengths_recovers_them(tmp_path, source, sigma, rho, fit):
    deviations = draw_deviations(20, sigma, rho)
    model = study(tmp_path, source, deviations, fit=fit).base.model
    assert model.sigma[0] == pytest.approx(deviations.std(ddof=1), rel=0.2)
    correlation = np.corrcoef(deviations[1:], deviations[:-1])[0, 1]
    assert model.rho[0] == pytest.approx(correlation, abs=0.2)


def test_only_the_cohorts_that_were_aged_count(tmp_path):
    deviations = draw_deviations(21, 0.6, 0.0)
    model = write_model(tmp_path, "aspm_index", deviations)
    ages = pd.read_csv(tmp_path / "ages.csv").query("year > 2000")
    ages["number"] = (
        100 * ages["number"] / ages.groupby("year")["number"].transform("sum")
    ).round()
    ages.to_csv(tmp_path / "aged.csv", index=False)
    fit = changed(parse((tmp_path / "fit.yaml").read_text()), {"data.age_samples": "aged.csv"})
    write(tmp_path, fit, "fit.yaml")
    found = Study.read(scenario(tmp_path, model)).base.model
    assert found.sigma[0] == pytest.approx(deviations[-23:-3].std(ddof=1), rel=0.2)


def test_the_draws_about_a_fit_share_its_sigma(tmp_path):
    found = study(tmp_path, "aspm_ages", draw_deviations(20, 0.6, 0), {"history.uncertainty": True})
    assert_allclose(
        found.grid_models[0].spin_up(np.arange(3)).model.sigma, found.base.model.sigma[0]
    )


@pytest.mark.parametrize(
    ("source", "fit", "cause"),
    [
        ("aspm_ages", {"estimator.use_ages": False}, "no ages or lengths"),
        ("aspm_ages", {"estimator.recruitment": "deterministic"}, "no variation"),
        ("sliced_vpa", None, "sliced from lengths"),
    ],
)
def test_a_fit_that_cannot_tell_sigma_asks_for_it(tmp_path, source, fit, cause):
    with pytest.raises(mse.InputError, match=rf"recruitment\.sigma: .*{cause}"):
        study(tmp_path, source, draw_deviations(20, 0.3, 0.0), fit=fit)


def test_tables_from_a_fit_to_an_index_alone_ask_for_sigma(tmp_path):
    stated = {"stock.recruitment.sigma": 0.6}
    fitted = study(tmp_path, "aspm_index", draw_deviations(20, 0.6, 0.0), stated).base.model
    smooth = np.log(fitted.deviations[0, : YEARS.size])
    with pytest.raises(mse.InputError, match=r"recruitment\.sigma: .*change smoothly"):
        study(tmp_path, "tables", smooth)
    found = study(tmp_path, "tables", smooth, stated)
    assert found.base.model.rho[0] == 0
    assert "rho is 0 unless" in found.history_warnings[0]


def test_fits_to_an_index_alone_are_mostly_known_and_hardly_ever_trusted(tmp_path):
    fits, stated = [], {"stock.recruitment.sigma": 0.6}
    for seed in range(12):
        model = write_model(tmp_path, "aspm_index", draw_deviations(seed, 0.5, 0.0), seed)
        fitted = Study.read(scenario(tmp_path, changed(model, stated))).base.model
        fits.append(np.log(fitted.deviations[0, 1 : YEARS.size]))
    assert np.mean([*map(is_smoothed, fits)]) >= 0.5
    assert np.mean([*map(is_rough, fits)]) < 0.1


def test_tables_that_may_be_smoothed_warn_of_each_key_that_they_supply(tmp_path):
    deviations = draw_deviations(3, 0.5, 0.8)
    found = study(tmp_path, "tables", deviations)
    model, (warning,) = found.base.model, found.history_warnings
    assert f"sigma {model.sigma[0]:.2f} and rho {model.rho[0]:.2f}" in warning
    assert "state stock.recruitment.sigma and stock.recruitment.rho" in warning
    sigma = {"stock.recruitment.sigma": 0.6}
    (warning,) = study(tmp_path, "tables", deviations, sigma).history_warnings
    assert "state stock.recruitment.rho;" in warning
    years = {"stock.recruitment.deviation_years": {"first": 1980, "last": 2020}}
    for settled in (sigma | {"stock.recruitment.rho": 0.5}, years):
        assert not study(tmp_path, "tables", deviations, settled).history_warnings
    assert not study(tmp_path, "tables", draw_deviations(3, 0.5, 0.0)).history_warnings


def test_an_assessments_sigma_and_rho_shape_its_fit_and_not_the_future(tmp_path):
    deviations = draw_deviations(20, 0.7, 0.0)
    penalty = {"stock.recruitment.sigma": 0.2, "stock.recruitment.rho": 0.6}
    free = study(tmp_path, "aspm_ages", deviations).base.model
    inherited = study(tmp_path, "aspm_ages", deviations, fit=penalty).base.model
    stated = study(tmp_path, "aspm_ages", deviations, penalty).base.model
    assert_allclose([inherited.sigma, inherited.rho], [free.sigma, free.rho], atol=0.03)
    assert (stated.sigma[0], stated.rho[0]) == (0.2, 0.6)
    past = [model.deviations[0, : YEARS.size] for model in (inherited, stated)]
    assert_allclose(*past)
    blind = study(tmp_path, "aspm_index", deviations, fit=penalty)
    assert (blind.base.model.sigma[0], blind.base.model.rho[0]) == (0.2, 0.6)
    assert "cannot tell the sigma and rho" in blind.history_warnings[0]


@pytest.mark.parametrize("steepness", [0.6, 0.8, 0.95])
def test_flat_years_are_found_under_another_curve_and_a_ramp(tmp_path, steepness):
    deviations = draw_deviations(22, 0.6, 0.0)
    deviations[:20], deviations[-3:] = np.linspace(0, -0.18, 20), 0.0
    model = study(tmp_path, "tables", deviations, {"stock.recruitment.steepness": steepness})
    assert model.base.model.sigma[0] == pytest.approx(deviations[20:-3].std(ddof=1), rel=0.1)


def test_a_past_below_the_curve_goes_on_and_leaves_the_reference_points(tmp_path):
    deviations, r0 = draw_deviations(23, 0.2, 0.0) + np.log(0.7), {"stock.recruitment.r0": 1e6}
    poor = study(tmp_path, "tables", deviations, r0)
    usual = study(tmp_path, "tables", deviations, r0, {"stock.recruitment.multiplier": 1})
    assert "of the stock-recruit curve" in poor.history_warnings[0]
    assert not usual.history_warnings
    models = [found.grid_models[0].spin_up(np.arange(100)).model for found in (poor, usual)]
    futures = [model.deviations[:, YEARS.size :].mean() for model in models]
    assert_allclose(futures, [np.exp(deviations).mean(), 1], rtol=0.02)
    assert_allclose(*(model.fishery(YEARS.size, None, 3.0)[1].msy for model in models))
    assert_allclose(models[0].r0, 1e6)


@pytest.mark.parametrize("rho", [0.0, 0.7])
def test_chance_seldom_passes_for_a_level_or_a_smoothed_fit(rho):
    series, curve = [draw_deviations(seed, 0.5, rho) for seed in range(300)], np.ones(YEARS.size)
    assert np.mean([lasting_level(np.exp(logs), curve, curve > 0) != 1 for logs in series]) < 0.1
    assert np.mean([is_smoothed(logs) for logs in series]) < 0.02
    assert np.mean([estimated_years(np.exp(logs), curve) for logs in series]) > 0.98


def test_an_lbvpa_of_several_fleets_gives_each_its_own_fish(tmp_path):
    model = write_model(tmp_path, "lbvpa", draw_deviations(20, 0.4, 0.0))
    lengths = pd.read_csv(tmp_path / "lengths.csv")
    netted = lengths["number"] * np.where(lengths["length_cm"] < 80, 0.8, 0.1)
    by_fleet = {"net": netted, "line": lengths["number"] - netted}
    table = pd.concat(lengths.assign(fleet=name, number=fish) for name, fish in by_fleet.items())
    table.to_csv(tmp_path / "lengths.csv", index=False)
    fit = parse((tmp_path / "fit.yaml").read_text())
    fit["fleets"]["net"] = {"selectivity": [0.1, 0.4, 1, 0.6, 0.3] + [0.2] * 8}
    write(tmp_path, fit, "fit.yaml")
    stated = {"fleets.net": {}, "stock.recruitment.sigma": 0.4, "stock.recruitment.rho": 0}
    found = Study.read(scenario(tmp_path, changed(model, stated))).base.model
    caught = sum(record.catch_numbers[0].sum(axis=(1, 2, 3)) for record in found.history)
    assert_allclose(caught, [by_fleet[name].sum() for name in found.fleets], rtol=0.02)
