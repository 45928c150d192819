"""The stock-recruit fit of Hsu (2007, part 4), and table 6 of Nishida and Shono (2002)."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import curve_fit

import mse
from mse.biology.curve_fit import fit_curve
from mse.biology.population import BEVERTON_HOLT
from tests.support import BLUEFIN, ROOT, changed, parse, write
from validation.checks.published_vpa import published_tables

YELLOWFIN = ROOT / "operating_models" / "yellowfin"


def published_vpa(folder, *changes):
    f = pd.read_csv(BLUEFIN / "published" / "vpa_f_at_age.csv").query("year == 2004")["f"]
    given = {"estimator.terminal_f": f.tolist(), "data.years.first": 1960}
    settings = changed(parse((BLUEFIN / "vpa.yaml").read_text()), given, *changes)
    return write(folder, settings, "changed.yaml")


def test_beverton_holt_is_that_of_his_tables(bluefin, command):
    assert "beverton_holt fitted" in command("assess", published_vpa(bluefin), "-o", "fit").out
    fit = json.loads((bluefin.parent / "fit" / "assessment.json").read_text())
    assert (bluefin.parent / "fit" / "stock_recruit.png").exists()
    stock, found = parse((BLUEFIN / "vpa.yaml").read_text())["stock"], fit["stock_recruit"]
    n, f = published_tables()
    fecundity = np.multiply(stock["weight"], stock["maturity"]) * np.exp(-0.15) / 1000
    ssb = (n * np.exp(-f / 2) @ fecundity)[:-1]
    assert found["parents"][1:] == pytest.approx(ssb, rel=0.003)

    logs = np.log([*n[1:-1, 0], fit["series"]["recruitment"][-1]])  # his last is under another M
    (alpha, beta), _ = curve_fit(lambda s, a, b: np.log(a * s / (b + s)), ssb, logs, [3e6, 3e3])
    alpha *= np.exp(np.var(logs - np.log(alpha * ssb / (beta + ssb))) / 2)
    survivors = np.exp(-0.3 * np.arange(11)) / np.r_[np.ones(10), 1 - np.exp(-0.3)]
    ssb0 = alpha * (survivors @ fecundity) - beta
    assert found["expected"][1:] == pytest.approx(alpha * ssb / (beta + ssb), rel=0.01)
    assert found["parameters"]["ssb0"]["estimate"] == pytest.approx(ssb0, rel=0.01)
    steepness = (beta + ssb0) / (5 * beta + ssb0)
    assert found["parameters"]["steepness"]["estimate"] == pytest.approx(steepness, rel=0.01)


def test_ricker_matches_statsmodels_and_the_stated_curve_is_beside_it(bluefin):
    stated = {"stock.recruitment": {"model": "ricker", "steepness": 5}}
    fit = mse.assess(published_vpa(bluefin, stated))
    found, ssb = fit.details["stock_recruit"], fit.series["ssb"][:-1]
    line = sm.OLS(np.log(fit.series["recruitment"][1:] / ssb), sm.add_constant(ssb)).fit()
    mean = ssb * np.exp(line.fittedvalues + line.resid.var() / 2)
    assert found["expected"][1:] == pytest.approx(mean, rel=1e-4)
    assert found["parameters"]["sigma"]["estimate"] == pytest.approx(np.sqrt(line.scale), rel=0.05)
    on_stated = np.interp(ssb, found["curve_ssb"], found["stated_recruits"])
    assert on_stated.sum() == pytest.approx(fit.series["recruitment"][1:].sum(), rel=0.01)


def test_recruits_that_never_level_off_give_no_size_and_exact_ones_the_truth():
    spawners = np.linspace(0.1, 1, 30)
    noise = np.random.default_rng(1).lognormal(0, 0.1, 30)
    assert np.isnan(fit_curve(spawners, 3 * spawners**1.2 * noise, BEVERTON_HOLT)[2]["r0"][0])
    exact = fit_curve(spawners, 2.8 * spawners / (0.3 + 2.5 * spawners), BEVERTON_HOLT)[2]
    assert [*exact["steepness"], *exact["r0"]] == pytest.approx([0.7] * 3 + [1] * 3, rel=1e-3)


def test_table_6_by_his_equation_13():
    fit = mse.assess(YELLOWFIN / "aspm.yaml")
    found, shown = {name: value.estimate for name, value in fit.parameters.items()}, fit.to_dict()
    stock = parse((YELLOWFIN / "aspm.yaml").read_text())["stock"]
    recent = fit.details["f_at_age"][-3:].mean(axis=0)
    z = stock["natural_mortality"] + found["f_msy"] * recent / recent.max()
    survivors = np.exp(z - np.cumsum(z)) / np.r_[np.ones(5), 1 - np.exp(-z[-1])]
    spawners = survivors @ np.multiply(stock["fecundity"], stock["maturity"]) / 1000
    alpha, beta = np.array([4 * 0.63 * found["r0"], 0.37 * found["ssb0"]]) / (5 * 0.63 - 1)
    b_msy = (alpha - beta / spawners) * survivors @ stock["weight"] / 1000
    biomass = fit.details["numbers_at_age"] @ stock["weight"] / 1000
    assert found["b_msy"] == pytest.approx(b_msy)
    assert fit.series["biomass_ratio"] == pytest.approx(biomass / b_msy)
    assert found["biomass_ratio"] == pytest.approx(biomass[-1] / b_msy)
    assert found["biomass_over_first"] == pytest.approx(biomass[-1] / biomass[0])
    printed = pd.read_csv(YELLOWFIN / "published" / "aspm_results.csv", index_col=0)["value"]
    theirs = printed["total_biomass_msy"] / printed["ssb_msy"]
    assert found["b_msy"] / found["ssb_msy"] == pytest.approx(theirs, rel=0.05)

    ssb = fit.series["ssb"]
    assert shown["stock_recruit"]["expected"] == pytest.approx(alpha * ssb / (beta + ssb))
    lines = {}
    for name, index in fit.indices.items():
        flat = np.ones(index.observed.size)
        lines[name] = [
            sm.OLS(np.log(values), flat, missing="drop").fit().ssr
            for values in (index.observed / index.fitted, index.observed)
        ]
        assert shown["indices"][name]["r_squared"] == pytest.approx(1 - np.divide(*lines[name]))
    assert shown["r_squared"] == pytest.approx(1 - np.divide(*np.sum([*lines.values()], axis=0)))
