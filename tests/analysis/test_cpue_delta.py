"""The delta-lognormal model and errors by vessel, against statsmodels and a known truth."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit
from statsmodels.formula.api import glm, ols

import mse

YEARS, AREAS = 5, ["east", "north", "west"]
FORMULA = "~ 0 + C(year) + C(area, Sum)"
DELTA = {"model": "delta_lognormal", "factors": ["area"], "stepwise": False, "cluster": "none"}


def trips(count=2500, seed=1, vessels=40):
    """Each vessel has good and bad years, in which it both finds more often and catches more."""
    rng = np.random.default_rng(seed)
    year, vessel = rng.integers(YEARS, size=count), rng.integers(vessels, size=count)
    area = rng.binomial(2, 0.2 + 0.15 * year)
    luck = rng.normal(0, 0.4, (YEARS, vessels))[year, vessel]
    caught = rng.random(count) < expit(1 - 0.4 * year + 0.5 * (area - 1) + luck)
    rate = np.exp(-0.1 * year + 0.3 * (area - 1) + luck + rng.normal(0, 0.4, count))
    effort = rng.uniform(1, 9, count)
    table = {"year": 2001 + year, "area": np.take(AREAS, area), "vessel": vessel, "effort": effort}
    return pd.DataFrame(table | {"catch": caught * rate * effort})


def both_parts(table, **clustered):
    table = table.assign(hit=1.0 * (table["catch"] > 0))
    positive = table.query("hit > 0").eval("y = log(catch / effort)")
    fits = []
    for model, trips in (
        (glm("hit" + FORMULA, table, family=sm.families.Binomial()), table),
        (ols("y" + FORMULA, positive), positive),
    ):
        fits.append(
            model.fit(**clustered, cov_kwds={"groups": trips["vessel"]} if clustered else None)
        )
    return fits


def test_both_parts_match_fits_to_every_trip():
    found, (chances, sizes) = mse.standardise_cpue(trips(), **DELTA), both_parts(trips())
    index, chance = found.tables["index"], expit(chances.params.to_numpy()[:YEARS])
    value = chance * np.exp(sizes.params.to_numpy()[:YEARS] + sizes.scale / 2)
    errors = np.hypot((1 - chance) * chances.bse.to_numpy()[:YEARS], sizes.bse.to_numpy()[:YEARS])
    assert index["value"].to_numpy() == pytest.approx(value)
    assert index["se"].to_numpy() == pytest.approx(errors, rel=1e-5)
    deviances = found.tables["deviance"].query("term == 'area'")["deviance"].tolist()
    assert deviances == pytest.approx([chances.deviance, sizes.ssr])
    assert set(found.figures()) == {"index", "residuals"}


@pytest.mark.parametrize("terms", [["area"], ["area", "vessel"]])
def test_errors_by_vessel_match_the_sandwich(terms):
    table = trips().eval("y = log(catch / effort + 0.1)")
    found = mse.standardise_cpue(
        table, factors=terms, stepwise=False, constant=0.1, cluster="vessel"
    )
    model = ols("y ~ 0 + C(year) + " + " + ".join(f"C({term}, Sum)" for term in terms), table)
    fit, index = (
        model.fit(cov_type="cluster", cov_kwds={"groups": table["vessel"]}),
        found.tables["index"],
    )
    assert (index["se"] * index["value"] / (index["value"] + 0.1)).to_numpy() == pytest.approx(
        fit.bse.to_numpy()[:YEARS]
    )


def test_delta_errors_by_vessel_match_the_two_sandwiches_and_their_covariance():
    table = trips()
    index = mse.standardise_cpue(table, **DELTA | {"cluster": "vessel"}).tables["index"]
    pulls = []
    for fit in both_parts(table, cov_type="cluster"):
        rows = fit.model.data.row_labels
        scores = fit.model.exog * (fit.model.endog - fit.fittedvalues.to_numpy())[:, None]
        by_vessel = pd.DataFrame(scores).groupby(table["vessel"][rows].to_numpy()).sum().to_numpy()
        by_vessel = (by_vessel @ np.asarray(fit.normalized_cov_params))[:, :YEARS]
        pulls.append(by_vessel * fit.bse.to_numpy()[:YEARS] / np.linalg.norm(by_vessel, axis=0))
    joint = (1 - index["chance"].to_numpy()) * pulls[0] + pulls[1]
    assert index["se"].to_numpy() == pytest.approx(np.linalg.norm(joint, axis=0), rel=1e-5)


def test_only_the_errors_by_vessel_cover_the_truth():
    luck = 0.4 * np.sqrt(2) * np.polynomial.hermite.hermgauss(20)[0]
    weights = np.polynomial.hermite.hermgauss(20)[1] / np.sqrt(np.pi)
    year = np.arange(YEARS)[:, None]
    truth = (expit(1 - 0.4 * year + luck) * np.exp(-0.1 * year + luck + 0.08)) @ weights
    covered = {"none": [], "vessel": []}
    for seed, cluster in itertools.product(range(16), covered):
        index = mse.standardise_cpue(trips(seed=seed), **DELTA | {"cluster": cluster}).tables[
            "index"
        ]
        covered[cluster] += [*((index["lower"] < truth) & (truth < index["upper"]))]
    assert np.mean(covered["vessel"]) > 0.87 and np.mean(covered["none"]) < 0.8


def test_years_and_levels_with_one_outcome():
    table = trips().query("year != 2001 or catch > 0")
    table.loc[table["year"] == 2005, "catch"] = 0.0
    barren = table.query("year > 2001").head(30).assign(area="lagoon", catch=0.0)
    found = mse.standardise_cpue(pd.concat([table, barren]), **DELTA)
    index, chances = found.tables["index"], both_parts(table.query("2001 < year < 2005"))[0]
    assert index["year"].tolist() == [2001, 2002, 2003, 2004]
    assert index["chance"].tolist() == pytest.approx([1, *expit(chances.params.to_numpy()[:3])])
    assert "no trip caught anything in 2005" in found.warnings[0] and "lagoon" in found.warnings[1]
    positive = mse.standardise_cpue(trips().query("catch > 0"), **DELTA | {"cluster": "vessel"})
    assert positive.tables["index"]["chance"].tolist() == [1] * YEARS


def test_logbooks_take_the_keys_of_a_table(command):
    table = trips().round(3).assign(species="ALB")
    coded = table.head(5).assign(catch=-9), table.assign(species="BET", catch=1.0)
    written = pd.concat([table, *coded]).rename(columns={"effort": "Anzuelos"})
    written.to_csv("trips.csv", sep=";", decimal=",", index=False)
    options = [
        "--column",
        "effort=Anzuelos",
        "--where",
        "species=ALB",
        "--model",
        "delta-lognormal",
    ]
    assert "--missing -9" in command("cpue", "trips.csv", *options).err
    assert command("cpue", "trips.csv", *options, "--missing", "-9", "-o", "out").code == 0
    clean = mse.standardise_cpue(table, model="delta_lognormal").tables["index"]
    assert pd.read_csv("out/index.csv")["value"].to_numpy() == pytest.approx(clean["value"])


def test_a_long_table_with_many_vessels_shows_its_progress():
    said, table = [], trips(101_000, vessels=200).round(2)
    found = mse.standardise_cpue(table, factors=["vessel"], stepwise=False, progress=said.append)
    assert found.tables["deviance"]["df"].iloc[-1] == 199
    assert said[0].startswith("Read 20%") and said[-1].startswith("Fitting")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "gamma"}, "use one of: quasi_poisson, lognormal, delta_lognormal"),
        ({"model": "delta_lognormal", "constant": 1.0}, "has no constant"),
        ({"cluster": "boat"}, "lacks boat"),
        ({"cluster": "year"}, "cannot be grouped"),
    ],
)
def test_the_cause_is_named(options, message):
    with pytest.raises(mse.InputError, match=message):
        mse.standardise_cpue(trips(100), **options)
