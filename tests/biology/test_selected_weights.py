"""A fleet that selects by length catches the weights that it selects, and procedures know it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from tests.support import (
    EXACT,
    FARM,
    IDEAL,
    REMOVE,
    SIMPLE,
    by_year,
    changed,
    parse,
    project,
    write,
)

MODEL = parse((Path(__file__).parent / "cases" / "length_selective_weights.yaml").read_text())
BY_LENGTH = {"model": "logistic", "by": "length", "at50": 95, "at95": 103}
SELECTIVE = EXACT | {
    "fleets.longline.selectivity": BY_LENGTH,
    "stock.recruitment.sigma": 0,
    "observation.indices.cpue.sigma": 0.001,
    "replicates": 1,
    "projection.years": 1,
}
AGES = np.arange(16)


def mean_length(age):
    return 128 * (1 - np.exp(-0.19 * (age + 1.6)))


def kg(cm):
    return 1.34e-5 * cm**3.1066


def plain_msy(at50, weigh):
    """MSY and FMSY, when `weigh` gives the kg of caught fish by (age, length)."""
    z = np.linspace(-5, 5, 2001)
    shares = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
    cm = mean_length(AGES + 0.5)[:, None] * (1 + 0.1 * z)
    taken = shares / (1 + 19 ** ((at50 - cm) / 8))
    weight = (taken * weigh(cm, shares)).sum(axis=1) / taken.sum(axis=1)
    eggs = kg(mean_length(AGES)) / (1 + 19 ** ((4 - AGES) / 2))
    apical = np.arange(0, 4, 0.001)
    f = apical[:, None] * taken.sum(axis=1) / taken.sum(axis=1).max()
    alive = np.exp(0.3 + f - np.cumsum(0.3 + f, axis=1))
    alive[:, -1] /= 1 - np.exp(-0.3 - f[:, -1])
    spr = alive @ eggs / (alive[0] @ eggs)
    recruits = 1e6 * (3.2 * spr - 0.2) / (3 * spr)
    tonnes = recruits * ((alive * f / (0.3 + f) * (1 - np.exp(-0.3 - f))) @ weight) / 1000
    return tonnes.max(), apical[tonnes.argmax()]


def at_each_length(cm, shares):
    return kg(cm)


def at_the_mean_length(cm, shares):
    return kg(mean_length(AGES + 0.5))[:, None]


def as_listed(cm, shares):
    return kg(mean_length(AGES))[:, None] * cm**3 / (cm**3 @ shares)[:, None]


LISTED = {"stock.length_weight": REMOVE, "stock.weight": kg(mean_length(AGES)).tolist()}


@pytest.mark.parametrize("at50", [60, 85, 100])
@pytest.mark.parametrize(
    ("changes", "weigh"),
    [
        ({}, at_each_length),
        ({"stock.weigh_by_length": True}, at_each_length),
        ({"stock.weigh_by_length": False}, at_the_mean_length),
        ({"stock.catch_weight": kg(mean_length(AGES + 0.5)).tolist()}, at_the_mean_length),
        (LISTED, as_listed),
    ],
)
def test_msy_is_that_of_the_fish_selected(at50, changes, weigh):
    curve = {"fleets.longline.selectivity": BY_LENGTH | {"at50": at50, "at95": at50 + 8}}
    points = mse.reference_points(changed(MODEL, curve, changes))
    assert (points["MSY"], points["FMSY"]) == pytest.approx(plain_msy(at50, weigh), rel=2e-3)


def test_the_stock_itself_weighs_the_same():
    default, former = (
        mse.reference_points(changed(MODEL, more))
        for more in ({}, {"stock.weigh_by_length": False})
    )
    assert (round(default["MSY"]), round(former["MSY"])) == (3254, 2757)
    assert (default["SSB0"], default["F40%"]) == (former["SSB0"], former["F40%"])


@pytest.mark.parametrize("estimator", ["vpa", "aspm"])
def test_an_estimator_in_the_loop_is_told_the_weights(scenario, estimator):
    rule = {"rule": {"model": "constant_f", "target": "F40%"}}
    ideal, fitted = (
        project(scenario(SELECTIVE, {"procedures.only": IDEAL | rule | more}))
        for more in ({}, {"estimator": {"model": estimator}})
    )
    assert_allclose(fitted.manager.tacs[30], ideal.manager.tacs[30], rtol=0.02)


@pytest.fixture
def tables(scenario, tmp_path):
    """A simulated fishery, and the keys that read its history as real data."""
    file = scenario(SELECTIVE, {"procedures.only": IDEAL | {"estimator": {"model": "vpa"}}})
    run = project(file)
    data = run.data.until(2020).take(0)
    ages = pd.DataFrame(data.catch_at_age, pd.Index(data.years, name="year"))
    ages.rename_axis(columns="age").stack().rename("number").to_csv(tmp_path / "ages.csv")
    index = {"year": data.years, "fleet": "cpue", "value": data.indices["cpue"].values}
    pd.DataFrame(index).to_csv(tmp_path / "cpue.csv", index=False)
    return file, run, {"catch_at_age": "ages.csv", "indices": "cpue.csv"}


def test_advice_from_numbers_alone_is_the_tac_of_the_loop(tables, tmp_path):
    file, run, data = tables
    request = {"format": 1, "scenario": file.name, "procedure": "only", "data": data}
    advice = mse.advise(write(tmp_path, request, "advice.yaml"))
    assert advice.summary["tac"] == pytest.approx(run.manager.tacs[30][0], rel=1e-5)


@pytest.mark.parametrize("fleet", ["longline", "renamed"])
def test_an_assessment_and_a_history_taken_from_it_have_the_weights(tables, tmp_path, fleet):
    _, truth, data = tables
    stock = changed(SIMPLE, SELECTIVE, {"stock.recruitment.r0": REMOVE})["operating_model"]["stock"]
    assessment = {
        "format": 1,
        "stock": stock,
        "fleets": {"longline": {"selectivity": BY_LENGTH}},
        "data": data,
        "indices": {"cpue": {"fleet": "longline"}},
        "estimator": {"model": "vpa"},
    }
    if fleet != "longline":
        assessment["indices"] = {"cpue": {"ages": [4, 9]}}
    file = write(tmp_path, assessment, "assessment.yaml")
    model = {"stock": stock, "fleets": {fleet: {}}, "history": {"assessment": file.name}}
    study = changed(SIMPLE, {"operating_model": model, "observation": REMOVE, "replicates": 1})
    refitted = project(write(tmp_path, study, "refitted.yaml"))
    tonnes = by_year(truth.fishing.stocks[0].records[:30], "catch")
    assert_allclose(
        by_year(refitted.fishing.stocks[0].records[:30], "catch"), tonnes, rtol=1e-3, atol=1e-3
    )
    assert_allclose(refitted.data.fleet_catch[:, :30], tonnes, rtol=1e-3, atol=1e-3)
    assert_allclose(refitted.data.catch_weight[30:], truth.data.catch_weight[[30] * 9])
    if fleet == "longline":
        marks, fit = truth.yardsticks[0].yardstick(30)[1], mse.assess(file).series
        assert_allclose(fit["f"][-1] / fit["f_ratio"][-1], marks.f_msy, rtol=0.02)
        assert_allclose(refitted.yardsticks[0].yardstick(30)[1].msy, marks.msy, rtol=0.02)


@pytest.mark.parametrize("excess", [0.0, 0.1])
def test_a_farms_harvest_reveals_the_catch_of_the_fish_selected(scenario, excess):
    curves = {1991: BY_LENGTH, 2005: BY_LENGTH | {"at50": 75, "at95": 83}}
    farm = {
        "fleets.longline.selectivity": curves,
        "fleets.longline.farm": FARM | {"excess": excess},
    }
    run = project(scenario(SELECTIVE, farm, {"procedures.only.farm_correction": {}}))
    told, true = run.data.until(2020), by_year(run.fishing.stocks[0].records[:30], "catch")
    corrected, failed = run.procedure.correctors[0].correct(told)
    assert not failed.any()
    assert_allclose(told.fleet_catch * (1 + excess), true)
    assert_allclose(corrected.fleet_catch, true, rtol=0.02 if excess else 1e-6)
