"""What `mse cpue` gives with no options, against simulated truths and statsmodels."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.formula.api import glm
from threadpoolctl import threadpool_limits

import mse
from validation.checks.cpue import errors_and_coverage, logbooks

CASES = Path(__file__).with_name("cases")
MODELS = ["quasi_poisson", "lognormal", "delta_lognormal"]


def index_of(table, **options):
    return mse.standardise_cpue(table, **options).tables["index"]


def depletion(table, **options):
    values = index_of(table, **options)["value"]
    return values.iloc[-1] / values.iloc[0]


def exact(count=1500, seed=0):
    """Trips of 12 vessels with next to no noise, from a stock that halves."""
    rng = np.random.default_rng(seed)
    year = rng.integers(6, size=count)
    vessel = year + rng.integers(7, size=count)
    catch = 0.5 ** (year / 5) * 1.1**vessel * rng.lognormal(0, 0.01, count)
    return pd.DataFrame({"year": 2001 + year, "vessel": vessel, "effort": 1.0, "catch": catch})


def test_counts_with_zeros_keep_their_trend():
    rng, stock = (
        np.random.default_rng(0),
        zip(range(2016, 2021), [1, 0.8, 0.6, 0.4, 0.2], strict=True),
    )
    catches = {year: rng.poisson(size * 5 * rng.gamma(2, 0.5, 20000)) for year, size in stock}
    table = pd.DataFrame(catches).melt(var_name="year", value_name="catch").assign(effort=1)
    assert index_of(table)["value"].to_numpy() == pytest.approx([5, 4, 3, 2, 1], rel=0.02)


def test_a_significant_term_is_kept_however_little_it_explains():
    rng, years = np.random.default_rng(0), []
    for year, share in zip(range(2016, 2021), [0.02, 0.1, 0.5, 0.9, 0.98], strict=True):
        new = rng.random(4000) < share
        catch = np.where(new, 1.3, 1) * np.exp(rng.normal(0, 1, 4000))
        years.append(pd.DataFrame({"year": year, "vessel_class": new, "effort": 1, "catch": catch}))
    assert depletion(pd.concat(years)) == pytest.approx(1, abs=0.05)
    assert depletion(pd.concat(years), threshold=0.01) > 1.2


def test_a_term_that_moves_the_index_is_kept_though_it_is_not_significant():
    year, new = np.repeat([2001, 2002], 20), np.repeat([0, 1, 0, 1], [18, 2, 2, 18])
    catch = 1.3**new * np.tile([0.3, 1.7], 20)
    table = pd.DataFrame({"year": year, "vessel_class": new, "effort": 1, "catch": catch})
    step = mse.standardise_cpue(table).tables["deviance"].iloc[1]
    assert step["kept"] and step["p"] > 0.05 and depletion(table) == pytest.approx(1)


def test_vessels_are_tried_and_group_the_errors():
    found = mse.standardise_cpue(CASES / "cpue_vessel_left_out.csv")
    assert depletion(CASES / "cpue_vessel_left_out.csv") == pytest.approx(0.25, rel=0.1)
    assert found.summary["cluster"] == "vessel" and not found.warnings
    assert mse.standardise_cpue(exact(), cluster="none").summary["cluster"] is None


@pytest.mark.parametrize(
    ("heading", "options"),
    [
        ("Vessel ID", {}),
        ("Buque", {}),
        ("boat", {"cluster": "boat"}),
        ("boat", {"factors": "boat"}),
    ],
)
def test_a_column_of_vessels_has_many_names(heading, options):
    found = mse.standardise_cpue(exact().rename(columns={"vessel": heading}), **options)
    values = found.tables["index"]["value"]
    assert values[5] / values[0] == pytest.approx(0.5, rel=0.01) and found.summary["cluster"]


@pytest.mark.parametrize("model", MODELS)
def test_vessels_are_fitted_within_their_classes_and_areas(model):
    table = exact().eval("vessel_class = vessel // 6").eval("area = vessel % 3")
    options = {"model": model} | ({"constant": 0} if model == "lognormal" else {})
    assert depletion(table, **options) == pytest.approx(0.5, rel=0.01)
    assert depletion(table, **options, stepwise=False) == pytest.approx(0.5, rel=0.01)


def test_years_whose_vessels_are_unnamed_are_kept():
    table = exact()
    found = mse.standardise_cpue(table.assign(vessel=table["vessel"].where(table["year"] > 2001)))
    index = found.tables["index"]
    assert index["value"][5] / index["value"][1] == pytest.approx(0.5**0.8, rel=0.01)
    assert index["year"][0] == 2001 and index["se"][0] > index["se"].median() / 2
    assert "no vessel of 2001 fished in the other years" in " ".join(found.warnings)


def test_vessels_that_cannot_be_fitted_are_named_and_do_not_stop_the_index():
    found = mse.standardise_cpue(exact(3100).assign(vessel=range(3100)))
    assert "vessel is left out: the model is too large" in found.warnings[0]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("options", [{}, {"factors": ["area"], "interactions": ["area:year"]}])
def test_areas_count_by_their_size(model, options):
    found = depletion(CASES / "cpue_areas_unweighted.csv", model=model, **options)
    assert found == pytest.approx(0.9 * np.exp(-0.9) + 0.1 * np.exp(0.9), rel=0.05)


def test_areas_of_unknown_size_are_added_up_alike_with_a_warning():
    options = {"interactions": ["year:area"], "weight_areas": False}
    found = mse.standardise_cpue(CASES / "cpue_areas_unweighted.csv", **options)
    values = found.tables["index"]["value"]
    assert values[9] / values[0] == pytest.approx(np.cosh(0.9), rel=0.05)
    assert "taken to be of one size" in found.warnings[-1]


def test_an_area_with_no_catch_is_empty_and_one_with_no_trips_is_predicted():
    table = pd.read_csv(CASES / "cpue_areas_unweighted.csv")
    whole, cell = index_of(table), (table["year"] == 2004) & (table["area"] == "small")
    large = table.query("year == 2004 and area == 'large'")["catch"].mean() / 1000
    assert index_of(table.assign(catch=table["catch"] * ~cell))["value"][4] == pytest.approx(
        0.9 * large
    )
    found = mse.standardise_cpue(table[~cell])
    gapped = found.tables["index"]
    assert gapped["value"].drop(4).to_numpy() == pytest.approx(whole["value"].drop(4))
    assert gapped["value"][4] == pytest.approx(whole["value"][4], rel=0.05)
    assert gapped["se"][4] > 2 * whole["se"][4] and "year 2004, area small" in found.warnings[0]


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        (lambda table: table["area_size"] * table["year"], "the area 'large' has the sizes"),
        (lambda table: table["area_size"].where(table["area"] == "large"), "'small' has no size"),
        (lambda table: table["area_size"].round(), "a size of 0"),
        (lambda table: "big", "'big' is not a number"),
    ],
)
def test_a_bad_size_is_named(sizes, message):
    with pytest.raises(mse.InputError, match=message):
        index_of(pd.read_csv(CASES / "cpue_areas_unweighted.csv").assign(area_size=sizes))


def test_the_index_and_its_errors_match_statsmodels():
    table = logbooks(1, vessels=40, counts=1.0)[0].drop(columns="area")
    found = mse.standardise_cpue(table, stepwise=False)
    formula, index = "catch ~ 0 + C(year) + C(month) + C(vessel)", found.tables["index"]
    model = glm(formula, table, family=sm.families.Poisson(), exposure=table["effort"])
    with threadpool_limits(1):
        fit = model.fit(cov_type="cluster", cov_kwds={"groups": table["vessel"]})
    years = np.exp(fit.params.to_numpy()[:10])
    ratios = index["value"].to_numpy() / years
    assert ratios == pytest.approx(ratios[0])
    assert found.tables["deviance"]["deviance"].iloc[-1] == pytest.approx(fit.deviance)
    centring = np.eye(10) - 0.1
    errors = np.sqrt(np.diag(centring @ fit.cov_params().to_numpy()[:10, :10] @ centring))
    assert index["se"].mean() == pytest.approx(errors.mean(), rel=0.15)


def test_levels_and_years_that_caught_nothing():
    table = exact()
    table.loc[(table["vessel"] == 5) | (table["year"] == 2003), "catch"] = 0.0
    found = mse.standardise_cpue(table)
    assert depletion(table) == pytest.approx(0.5, rel=0.01)
    assert 2003 not in {*found.tables["index"]["year"]} and "in 2003" in found.warnings[-1]
    assert set(found.figures()) == {"index", "residuals"}


def test_the_intervals_hold_the_truth_where_vessels_have_good_and_bad_years():
    bias, coverage = errors_and_coverage(20, vessels=40)
    assert bias == pytest.approx(1, abs=0.1) and 0.9 < coverage < 0.995
