"""The real catch is data: tables under another biology, unreported catch, and stated errors."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.simulation.study import Study
from tests.operating.test_fitted_history import from_its_data, spin_up
from tests.support import BLUEFIN, REMOVE, ROOT, SIMPLE, by_year, changed, parse, write

CASE = Path(__file__).with_name("cases") / "m_grid_rewrites_catch"
ERRORS = {"ssb": {2001: 0.1, 2020: 0.25}, "recruits": {2001: 0.2, 2020: 0.5}, "ssb0": 0.08}
KEY = "history.catch_multiplier.2003"
UNCERTAIN = {"history.uncertainty": True, "history.at_age.errors": ERRORS, "grid": REMOVE}


@pytest.fixture
def tabled(tmp_path):
    shutil.copytree(CASE, tmp_path, dirs_exist_ok=True)
    return parse((CASE / "scenario.yaml").read_text(encoding="utf-8"))


def catches(model):
    return by_year(model.history, "catch")


def test_a_grid_over_m_keeps_the_catch_and_its_ages(tmp_path, tabled):
    """The ages show total mortality, which is 0.55 in the tables."""
    results = mse.run(tmp_path / "scenario.yaml", tmp_path / "out", workers=1)
    assert_allclose(results.history_catch[:, :, -1], 3318.4, rtol=1e-4)
    assert_allclose(results.history_reported_catch, results.history_catch[[1, 1, 1]], rtol=1e-5)
    assert_allclose(results.history_f[:, 0, -1] + results.M, 0.55, rtol=0.1)
    assert np.all(np.diff(results.r0[:, 0]) > 1e5)


@pytest.mark.parametrize("times", [0.5, 5])
def test_a_change_of_scale_changes_only_the_size(tmp_path, tabled, times):
    usual, scaled = (
        spin_up(
            tmp_path, changed(tabled, {"grid": REMOVE, "history.catch_multiplier": each}), [0]
        ).model
        for each in (1, times)
    )
    assert_allclose(by_year(scaled.history, "f"), by_year(usual.history, "f"), rtol=0.01)
    assert_allclose(scaled.r0, times * usual.r0, rtol=0.01)


def test_a_refit_obeys_baranov_under_its_own_m(tmp_path, tabled):
    drawn = changed(tabled, {"grid": REMOVE, "stock.natural_mortality": {"uniform": [0.2, 0.4]}})
    model = spin_up(tmp_path, drawn, range(5)).model
    m = model.population(0).natural_mortality[:, 0]
    numbers, weight = (
        np.stack([s.numbers[:, 0, 0] for s in model.states[:-1]], 1),
        [1, 4, 9, 14, 18, 22],
    )
    f = by_year(model.history, "f")[..., None] * [0.1, 0.5, 1, 1, 1, 1]
    z = f + m[:, None]
    assert_allclose((numbers * f / z * -np.expm1(-z)) @ weight / 1000, catches(model)[..., 0])
    assert_allclose(catches(model)[:, -1], 3318.4, rtol=1e-4)
    assert_allclose(numbers[:, 1:, 1:5], (numbers * np.exp(-z))[:, :-1, :4], rtol=1e-3)
    assert_array_equal(
        numbers[3, -1], spin_up(tmp_path, drawn, [3]).model.states[-2].numbers[0, 0, 0]
    )


def test_a_model_that_extends_the_tables_is_refitted_but_other_tables_are_not(tmp_path, tabled):
    write(tmp_path, tabled["operating_model"] | {"format": 1}, "model.yaml")
    child = {"format": 1, "extends": "model.yaml", "stock": {"natural_mortality": 0.2}}
    write(tmp_path, child, "child.yaml")
    model = spin_up(
        tmp_path, changed(tabled, {"grid": REMOVE}) | {"operating_model": "child.yaml"}, [0]
    ).model
    assert catches(model)[0, -1] == pytest.approx(3318.4, rel=1e-4)
    shutil.copy(tmp_path / "f.csv", tmp_path / "other_f.csv")
    other = {"other": {"history.at_age.f": "other_f.csv", "stock.natural_mortality": 0.2}}
    study = Study.read(write(tmp_path, tabled | {"grid": {"fit": {"cases": other}}}))
    assert catches(study.grid_models[0].spin_up().model)[0, -1] == pytest.approx(5124, rel=1e-3)


def test_stated_errors_spread_the_replicates_under_one_catch(tmp_path, tabled):
    base = Study.read(write(tmp_path, changed(tabled, UNCERTAIN))).base.model
    model = spin_up(tmp_path, changed(tabled, UNCERTAIN), range(300)).model
    assert_allclose(catches(model), catches(base).repeat(300, axis=0), rtol=1e-6)
    errors = np.log(by_year(model.history, "ssb") / by_year(base.history, "ssb"))
    assert_allclose(np.median(errors, axis=0), 0, atol=0.05)
    assert_allclose(errors.std(axis=0), np.linspace(0.1, 0.25, 20), rtol=0.2)
    assert np.log(model.r0).std() == pytest.approx(0.08, rel=0.2)


def _report_with_errors(folder):
    """The control report, with CVs of 0.2 and 0.3; and its lines for covar.sso."""
    text = (ROOT / "tests/workspace/cases/ss3_control/Report.sso").read_text(encoding="utf-8")
    lines, errors = [], {}
    for line in text.splitlines():
        if line.startswith(("SSB_2", "SSB_Virgin")):
            label, value = line.split()
            errors[label], errors[label.replace("SSB", "Recr")] = 0.2 * float(value), 300.0
            line += f" {errors[label]}" + f"\n{label.replace('SSB', 'Recr')} 1000 300" * (
                "2" in label
            )
        lines.append(line)
    write(folder, "\n".join(lines) + "\n", "Report.sso")
    covar = ["active-i active-j all-i all-j Par?-i Par?-j label-i label-j corr"]
    for i, (label, sd) in enumerate(errors.items()):
        covar.append(f"{i} 0 {i} {i} Der  Std {label}   _   {sd}")
        for j, other in enumerate(list(errors)[:i]):
            between = 0.9 if "SSB" in label and "SSB" in other else 0.4
            covar.append(f"{i} {j} {i} {j} Der  Der {label} {other} {between}")
    return covar


@pytest.mark.filterwarnings("ignore::mse.InputWarning")
def test_an_import_carries_its_errors_and_their_correlations(tmp_path):
    covar = _report_with_errors(tmp_path)
    write(tmp_path, "\n".join(covar), "covar.sso")
    mse.import_files(tmp_path / "Report.sso", tmp_path / "study")
    assert_allclose(pd.read_csv(tmp_path / "study/recruits_cv.csv").cv, 0.3)
    model = Study.read(tmp_path / "study/scenario.yaml").base_model.spin_up(np.arange(200)).model
    logs = np.log(by_year(model.history, "ssb"))
    assert logs[:, -1].std() == pytest.approx(0.2, rel=0.2)
    assert np.corrcoef(logs[:, -1], np.log(model.r0))[0, 1] == pytest.approx(0.9, abs=0.07)
    write(tmp_path, "\n".join(covar[:-30]), "covar.sso")
    with pytest.raises(mse.InputError, match="cut short, or is not from the report's run"):
        mse.import_files(tmp_path / "Report.sso", tmp_path / "again")


@pytest.mark.parametrize("source", ["tables", "fitted", "depletion", "assessment"])
@pytest.mark.filterwarnings("ignore::mse.InputWarning")
def test_the_stock_loses_the_true_catch_and_procedures_see_the_reported(tmp_path, tabled, source):
    settings = changed(tabled, {"grid": REMOVE})
    if source in ("fitted", "depletion"):
        settings = from_its_data(tmp_path)[1]
        settings = changed(settings, {"history.depletion": 0.3} if source == "depletion" else {})
    elif source == "assessment":
        model = {"format": 1, "extends": str(BLUEFIN / "model.yaml")}
        settings = changed(SIMPLE, {"observation": REMOVE}) | {"operating_model": model}
    reported = spin_up(tmp_path, settings, [0, 1, 2])
    times = {2003: {"uniform": [1.2, 1.6]}}
    hidden = spin_up(tmp_path, changed(settings, {"history.catch_multiplier": times}), [0, 1, 2])
    assert_allclose(hidden.observer.past_catch, reported.observer.past_catch, rtol=1e-5)
    true, told = catches(hidden.model).sum(axis=2), catches(reported.model).sum(axis=2)
    drawn = hidden.model.life.draws.value(hidden.model.life.draws.drawn[KEY], KEY)[:, None]
    is_hidden = hidden.model.inputs.years >= 2003
    assert_allclose(true, told * np.where(is_hidden, drawn, 1), rtol=1e-3)
    assert np.ptp(drawn) > 0.01
