"""Nested factors and their interactions, as in Kurota and Takahashi's (2004) model of CPUE."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg

import mse

SIZES = np.array([1.0, 2.0, 4.0, 3.0])
FACTORS = ["quarter", "month", "area", "latitude"]
PAPER = ["year:area", "quarter:area", "year:quarter"]
MODELS = [{"model": "quasi_poisson"}, {"constant": 0}, {"model": "delta_lognormal"}]


def cells(**levels):
    table = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    return table.assign(quarter=(table["month"] + 2) // 3, area_size=SIZES[table["area"]])


def every_cell():
    return cells(year=range(2000, 2005), month=range(4, 10), area=range(4), latitude=range(3))


def squares():
    """Unbalanced, with zeros, and with each area at only some of the latitudes."""
    rng = np.random.default_rng(1)
    table = every_cell().query("latitude != area").sample(2000, replace=True, random_state=rng)
    rate = np.exp(0.1 * table.eval("month - (year - 2000) * area + quarter * area + latitude"))
    effort = rng.uniform(1, 9, len(table))
    return table.assign(effort=effort, catch=rng.poisson(0.3 * effort * rate))


def design(interactions, table):
    """Indicators of the terms' levels, less those that others imply: everywhere, and as fished."""
    both = pd.concat([every_cell(), table], ignore_index=True).astype(str)
    terms = [term.split(":") for term in ["year", *FACTORS, *interactions]]
    columns = [pd.get_dummies(both[term].sum(axis=1), dtype=float) for term in terms]
    everywhere, fished = np.split(np.hstack(columns), [len(every_cell())])
    kept = linalg.qr(everywhere, pivoting=True)[2][: np.linalg.matrix_rank(everywhere)]
    return everywhere[:, kept], fished[:, kept]


@pytest.mark.parametrize("interactions", [PAPER, [*PAPER, "area:month", "month:year"]])
def test_the_papers_model_matches_statsmodels(interactions):
    table = squares()
    options = {"factors": FACTORS, "interactions": interactions, "stepwise": False}
    found, rates = (
        mse.standardise_cpue(table, model="lognormal", **options),
        table.eval("catch / effort"),
    )
    everywhere, fished = design(interactions, table)
    fit = sm.OLS(np.log(rates + 0.1 * rates.mean()).to_numpy(), fished).fit()
    last = found.tables["deviance"].query("kept").iloc[-1]
    assert [last["deviance"], last["residual_df"]] == pytest.approx([fit.ssr, fit.df_resid])
    rows = everywhere.reshape(5, 6, 4, 3, -1).mean(axis=(1, 3))
    density = np.exp(rows @ fit.params) * SIZES / SIZES.sum()
    errors = fit.t_test((density[..., None] * rows).sum(axis=1)).sd
    index = found.tables["index"]
    assert index["value"].to_numpy() == pytest.approx(density.sum(axis=1) - 0.1 * rates.mean())
    assert (index["se"] * index["value"]).to_numpy() == pytest.approx(errors)


def test_the_mean_catch_matches_statsmodels_at_the_tables_mix():
    table = squares()
    found = mse.standardise_cpue(table, factors=FACTORS, interactions=PAPER, stepwise=False)
    everywhere, fished = design(PAPER, table)
    model = sm.GLM(table["catch"], fished, sm.families.Poisson(), exposure=table["effort"])
    fit, grid = model.fit(), every_cell()
    weights = grid["area_size"] / SIZES.sum()
    for name in ("month", "latitude"):
        weights *= grid[name].map(table.groupby(name)["effort"].sum() / table["effort"].sum())
    parts = (weights.to_numpy() * np.exp(everywhere @ fit.params)).reshape(5, -1)
    slopes = (parts[..., None] * everywhere.reshape(*parts.shape, -1)).sum(axis=1)
    index = found.tables["index"]
    assert index["value"].to_numpy() == pytest.approx(parts.sum(axis=1))
    assert (index["se"] * index["value"]).to_numpy() == pytest.approx(
        fit.t_test(slopes).sd, rel=0.1
    )


def test_an_area_that_is_full_in_one_quarter_counts_for_all_its_fish():
    table = cells(year=[2000, 2001], month=range(4, 10), area=[0, 1], trip=range(3))
    seasonal = np.where(table["quarter"] == 2, 1.98, 0.02) * np.where(table["year"] == 2000, 1, 0.1)
    table = table.assign(effort=1, catch=np.where(table["area"] == 0, 1, seasonal))
    options = {"factors": FACTORS[:3], "interactions": ["quarter:area"], "stepwise": False}
    index = mse.standardise_cpue(table, **options).tables["index"]
    assert index["value"].to_numpy() == pytest.approx([1, 0.4])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("interactions", [[], ["year:region"], ["region:area"]])
def test_a_region_that_holds_areas_changes_nothing(model, interactions):
    table = every_cell().eval("region = area > 0")
    density = np.where(table["region"], 1 + table["area"], 50 * 0.5 ** (table["year"] - 2000))
    noise = np.random.default_rng(1).lognormal(0, 0.1, len(table))
    table = table.assign(effort=1, catch=density * noise)
    alone, within = (
        mse.standardise_cpue(table, factors=factors, interactions=terms, stepwise=False, **model)
        for factors, terms in ((["area"], []), (["region", "area"], interactions))
    )
    pd.testing.assert_frame_equal(within.tables["index"], alone.tables["index"])
