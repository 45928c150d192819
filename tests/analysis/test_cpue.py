"""CPUE standardisation, against statsmodels' own formulas and a known truth."""

import itertools

import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols

import mse
from tests.support import write

TRUE = np.exp(-0.1 * np.arange(8))


def trips(count=3000, seed=1, interaction=0.0):
    """Unbalanced: effort moves to the better area and the larger class."""
    rng = np.random.default_rng(seed)
    year = rng.integers(0, 8, count)
    north, large = (rng.random(count) < 0.1 + 0.1 * year for _ in range(2))
    rate = TRUE[year] * 1.8**north * 1.5**large * np.exp(interaction * north * year)
    effort = rng.uniform(1, 9, count)
    table = {"year": 2000 + year, "month": rng.integers(1, 4, count)}
    table |= {"area": np.where(north, "north", "south"), "vessel_class": np.where(large, "L", "S")}
    return pd.DataFrame(
        table | {"effort": effort, "catch": effort * rate * rng.lognormal(0, 0.3, count)}
    )


def test_it_follows_the_truth_and_keeps_only_the_terms_that_matter():
    found = mse.standardise_cpue(
        trips(), interactions=["year:area"], model="lognormal", threshold=0.01
    )
    index = found.tables["index"]
    assert found.summary["model"] == "year + area + vessel_class"
    assert np.ptp(np.log(index["value"] / TRUE)) < 0.07
    assert np.ptp(np.log(index["nominal"] / TRUE)) > 0.5
    assert set(found.figures()) == {"index", "residuals"}


def test_means_errors_and_deviances_match_a_fit_to_every_trip():
    table = trips(interaction=0.1)
    found = mse.standardise_cpue(table, interactions=["year:area"], constant=0.2)
    table["y"] = np.log(table["catch"] / table["effort"] + 0.2)
    smaller, fit = (ols(f"y ~ C(year) {op} area + vessel_class", table).fit() for op in "+*")
    step = found.tables["deviance"].set_index("term").loc["year:area"]
    assert [step["deviance"], step["f"]] == pytest.approx([fit.ssr, fit.compare_f_test(smaller)[0]])
    for row in found.tables["index"].itertuples():
        cells = itertools.product([row.year], ["north", "south"], "LS")
        rows = [
            table.index[(table[["year", "area", "vessel_class"]] == list(c)).all(axis=1)][0]
            for c in cells
        ]
        mean = fit.t_test(np.asarray(fit.model.exog)[rows].mean(axis=0))
        assert row.value == pytest.approx(np.exp(mean.effect.item()) - 0.2)
        assert row.se * row.value / (row.value + 0.2) == pytest.approx(mean.sd.item())


def test_an_interaction_with_an_empty_cell_is_left_out_by_name():
    table = trips().query("not (year == 2003 and area == 'north')")
    found = mse.standardise_cpue(table, interactions=["year:area"])
    assert "empty cells, such as year 2003, area north" in found.warnings[0]
    assert np.ptp(np.log(found.tables["index"]["value"] / TRUE)) < 0.08
    with pytest.raises(mse.InputError, match="empty cells"):
        mse.standardise_cpue(table, interactions=["year:area"], stepwise=False)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (
            lambda t: t.assign(area=t["year"] > 2003),
            {},
            "area cannot be fitted: some of its levels",
        ),
        (lambda t: t.assign(year=2000), {}, "all of one year"),
        (lambda t: t.assign(effort=0), {}, "catch but no effort"),
        (lambda t: t.assign(catch=0), {}, "no complete row has any catch"),
        (lambda t: t.assign(catch=t["catch"].round(-1)), {"constant": 0}, "cannot be the constant"),
        (lambda t: t, {"interactions": ["year:aera"]}, "did you mean 'area'"),
        (lambda t: t.replace("L", "s"), {}, "also written"),
    ],
)
def test_the_cause_is_named(change, options, message):
    with pytest.raises(mse.InputError, match=message):
        mse.standardise_cpue(change(trips(300)), **options)


def test_an_assessment_reads_the_index(command, tmp_path):
    trips().to_csv("trips.csv", index=False)
    assert command("cpue", "trips.csv", "--name", "longline", "-o", "out").code == 0
    pd.DataFrame({"year": range(2000, 2008), "catch_t": 100}).to_csv("catch.csv")
    data = {"catch": "catch.csv", "indices": "out/index.csv"}
    fit = mse.assess(write(tmp_path, {"format": 1, "data": data, "estimator": {"model": "bsp"}}))
    assert fit.indices["longline"].observed == pytest.approx(pd.read_csv("out/index.csv")["value"])
