"""Per-recruit analysis, against Chen (2011, Tables 4.4 and 4.6) and closed forms."""

import json

import numpy as np
import pandas as pd
import pytest

import mse
from tests.support import ALBACORE, write

PUBLISHED = pd.read_csv(ALBACORE / "published" / "reference_points.csv")
CASES = sorted(set(zip(*(PUBLISHED[c] for c in ("sex", "selectivity_scenario", "m")), strict=True)))
GROWTH = {"female": (103.540, 0.340, -0.531), "male": (113.997, 0.253, -1.014)}


def at_age(sex, scenario):
    """Weight, maturity and selectivity, as his tables have them."""
    ages = np.arange(1, 14 if sex == "female" else 18)
    l_inf, k, t0 = GROWTH[sex]
    weight = 2.964e-5 * (l_inf * (1 - np.exp(-k * (ages + 0.5 - t0)))) ** 2.928
    young = [0.2, 1] if scenario == 1 else [0.1, 0.6]
    return weight, np.interp(ages, [3, 4, 5], [0, 0.5, 1]), np.r_[young, np.ones(ages.size - 2)]


def chen_model(sex, scenario, m):
    weight, maturity, selectivity = (part.tolist() for part in at_age(sex, scenario))
    stock = {"ages": {"first": 1, "last": len(weight), "plus_group": False}}
    stock |= {"natural_mortality": m, "weight": weight, "maturity": maturity}
    stock["recruitment"] = {"model": "beverton_holt", "r0": 1, "steepness": 1}
    return {"format": 1, "stock": stock, "fleets": {"all": {"selectivity": selectivity}}}


def plain_yield(f, m, weight, selectivity):
    z = m + f * selectivity
    alive = np.exp(-np.r_[0, np.cumsum(z)[:-1]])
    return np.sum(alive * f * selectivity / z * -np.expm1(-z) * weight)


def test_all_189_published_reference_points(tmp_path):
    found = {
        case: mse.reference_points(write(tmp_path, chen_model(*case), "m.yaml")) for case in CASES
    }
    assert len(PUBLISHED) == 189
    for row in PUBLISHED.itertuples():
        points = {
            name.lower().rstrip("%"): f
            for name, f in found[row.sex, row.selectivity_scenario, row.m].items()
        }
        name = row.reference_point.rstrip("%")
        assert points[name] == pytest.approx(
            row.f, abs={"fmax": 0.01, "f0.1": 0.02}.get(name, 0.0055)
        ), row


def test_a_grid_of_backward_differences_explains_his_higher_f01(tmp_path):
    grid = np.arange(200) / 100
    for row in PUBLISHED[PUBLISHED["reference_point"] == "f0.1"].itertuples():
        case = row.sex, row.selectivity_scenario, row.m
        weight, _, selectivity = at_age(*case[:2])
        slopes = np.diff([plain_yield(f, row.m, weight, selectivity) for f in grid])
        assert grid[1 + np.abs(slopes - 0.1 * slopes[0]).argmin()] == pytest.approx(row.f), row
        assert mse.reference_points(write(tmp_path, chen_model(*case), "m.yaml"))["F0.1"] < row.f


@pytest.fixture(scope="module")
def albacore():
    return mse.per_recruit(ALBACORE / "model.yaml", draws=0)


def test_curves_and_isopleths_match_a_plain_sum(tmp_path):
    tables = mse.per_recruit(write(tmp_path, chen_model("male", 2, 0.3)), draws=0).tables
    weight, _, selectivity = at_age("male", 2)
    for row in tables["curves"][::7].itertuples():
        assert row.yield_kg == pytest.approx(plain_yield(row.f, 0.3, weight, selectivity))
        assert row.exploitation_rate == pytest.approx(row.f / (row.f + 0.3))
    for row in tables["over_m"][::53].itertuples():
        expected = plain_yield(row.f, row.natural_mortality, weight, selectivity)
        assert row.yield_kg == pytest.approx(expected)
    for row in tables["over_age"][::53].itertuples():
        edge = np.arange(1, 18) >= row.age_at_first_capture
        assert row.yield_kg == pytest.approx(plain_yield(row.f, 0.3, weight, edge))


def test_the_sexes_average_to_the_stock(albacore):
    curves = albacore.tables["curves"].set_index(["sex", "f"])
    mean = (curves.loc["female"] + curves.loc["male"]) / 2
    assert curves.loc["both", "yield_kg"].to_numpy() == pytest.approx(mean["yield_kg"].to_numpy())
    assert curves.loc["both", "spr"].to_numpy() == pytest.approx(curves.loc["female", "spr"])
    assert set(albacore.figures()) == {"curves", "over_m", "over_age"}


def test_intervals_are_the_points_at_the_quantiles_of_m(tmp_path):
    """F0.1 rises with M, so its quantiles are those of M."""
    drawn = chen_model("female", 1, {"uniform": [0.2, 0.6]})
    table = mse.per_recruit(write(tmp_path, drawn), draws=4000).tables["reference_points"]
    row = table.set_index("reference_point").loc["F0.1"]
    for end, m in (("f_lower", 0.21), ("f", 0.4), ("f_upper", 0.59)):
        exact = mse.reference_points(write(tmp_path, chen_model("female", 1, m)))["F0.1"]
        assert row[end] == pytest.approx(exact, rel=0.01)


def test_the_command(command):
    result = command("refpoints", ALBACORE / "model.yaml", "--per-recruit", "--format", "json")
    points = json.loads(result.out)["reference_points"]
    assert {row["sex"] for row in points} == {"female", "male", "both"}
    assert command("refpoints", ALBACORE / "model.yaml", "--draws", -1).code == 2
