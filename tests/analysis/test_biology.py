"""Growth, weight, maturity and M from sampled fish."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from statsmodels.formula.api import logit
from statsmodels.stats.diagnostic_gen import test_chisquare_binning as hosmer_lemeshow

import mse
from mse.analysis.biology.fitted_traits import bca, resamples
from mse.analysis.biology.trait_fits import TRAIT_CURVES
from mse.analysis.biology.trait_tests import average_percent_error, compare_sexes
from mse.biology.growth import CURVES
from mse.biology.life_history import LifeHistory
from mse.numerics.random import Streams
from mse.settings.document import Document
from mse.settings.draws import Draws
from mse.settings.extending import complete_model
from mse.settings.model import ModelSettings
from mse.tables.fish import read_fish
from tests.support import ALBACORE, SIMPLE, changed, write

TRUE = {"female": (103.5, 0.34, -0.53), "male": (114.0, 0.25, -1.0)}


def fish(count, seed=1, curve="von_bertalanffy", truth=TRUE, sd=3.0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"age": rng.uniform(1, 13, count), "sex": rng.choice(list(truth), count)})
    values = np.array([truth[sex] for sex in table["sex"]]).T
    length = CURVES[curve](table["age"].to_numpy(), *values) + rng.normal(0, sd, count)
    return table.assign(
        length_cm=length,
        weight_kg=3e-5 * length**2.9 * rng.lognormal(-0.02, 0.2, count),
        maturity=rng.binomial(1, 1 / (1 + 19 ** ((85 - length) / 10))),
    )


def estimates(analysis):
    return analysis.tables["parameters"].set_index(["model", "sex", "parameter"]).sort_index()


def test_his_predicted_sizes_to_their_rounding():
    """The printed parameters are rounded too, so each is moved by half its last digit."""
    parameters = pd.read_csv(ALBACORE / "published" / "growth_parameters.csv")
    for row in pd.read_csv(ALBACORE / "published" / "predicted_size.csv").itertuples():
        printed = parameters[(parameters["model"] == row.model) & (parameters["sex"] == row.sex)]
        corners = np.array(list(product(*([x - 5e-4, x + 5e-4] for x in printed["estimate"]))))
        lengths = CURVES[row.model](np.array(row.age), *corners.T)
        assert lengths.min() - 0.5 <= row.length_cm <= lengths.max() + 0.5, row
        weights = 2.964e-5 * lengths**2.928
        assert weights.min() - 0.05 <= row.weight_kg <= weights.max() + 0.05, row


def test_his_estimates_of_m():
    female = mse.natural_mortality(103.540, 0.340, -0.531, temperature=17.5)
    male = mse.natural_mortality(113.997, 0.253, -1.014, temperature=17.5)
    assert (female["pauly"], male["pauly"]) == pytest.approx((0.50, 0.40), abs=0.01)
    assert (female["hoenig"], male["hoenig"]) == pytest.approx((0.32, 0.24), abs=0.01)
    assert (round(female["longevity"]), round(male["longevity"])) == (13, 17)


def test_his_table_of_sex_ratios(command):
    """Table 3.1, from a table with only lengths and sexes. Its classes run from 81-85 cm on."""
    counts = {80: (41, 55), 81: (12, 12), 90: (21, 13), 91: (40, 16), 100: (17, 24), 101: (2, 40)}
    rows = [(cm, sex) for cm, (f, m) in counts.items() for sex in "F" * f + "M" * m + "U"]
    pd.DataFrame(rows, columns=["length_cm", "sex"]).to_csv("fish.csv", index=False)
    edges = [word for cm in range(80, 101, 5) for word in ("--length-class", cm)]
    assert command("biology", "fish.csv", *edges, "-o", "fit").code == 0
    found = pd.read_csv("fit/sex_ratio.csv")
    assert found["z"].round(2).tolist() == [-1.43, 0, 1.37, 3.21, -1.09, -5.86]
    assert (100 * found["share_female"]).round(1).tolist() == [42.7, 50, 61.8, 71.4, 41.5, 4.8]
    assert np.digitize(found["p"], [0.001, 0.01, 0.05]).tolist() == [3, 3, 3, 1, 3, 0]
    assert "not a length" in command("biology", "fish.csv", "--length-class", 0).err


def test_the_fit_of_maturity_matches_statsmodels():
    table = fish(300)[["length_cm", "maturity"]]
    found = mse.fit_biology(table, bootstrap=0)
    fit, row = (
        logit("maturity ~ length_cm", table).fit(disp=0),
        found.tables["maturity_fit"].iloc[0],
    )
    observed, expected = (np.c_[1 - part, part] for part in (table["maturity"], fit.predict()))
    test = hosmer_lemeshow(observed, expected, fit.predict(), bins=10)
    assert [*row[["hosmer_lemeshow", "df", "p"]]] == pytest.approx([test.statistic, 8, test.pvalue])
    explained = 1 - np.exp(-fit.llr / 300)
    assert row["cox_snell_r2"] == pytest.approx(explained)
    assert row["nagelkerke_r2"] == pytest.approx(explained / (1 - np.exp(fit.llnull / 150)))


@pytest.mark.parametrize(("resting", "least", "most"), [(0, 0, 0.1), (0.15, 0.7, 1)])
def test_a_curve_that_misses_resting_adults_is_warned_of(resting, least, most):
    """Chen's curve and number of fish. A resting adult is taken for an immature one."""
    rng, warned = np.random.default_rng(1), []
    for cm in rng.uniform(45, 118, (40, 293)).round():
        mature = rng.binomial(1, (1 - resting) / (1 + np.exp(28.8136 - 0.3375 * cm)))
        found = mse.fit_biology(pd.DataFrame({"length_cm": cm, "maturity": mature}), bootstrap=0)
        warned.append("maturity of both sexes shows lack of fit" in found.warnings[-1])
    assert least <= np.mean(warned) <= most


def test_known_parameters_are_recovered():
    analysis = mse.fit_biology(fish(6000), bootstrap=0)
    found = estimates(analysis)["estimate"]
    for sex, (l_inf, k, t0) in TRUE.items():
        fitted = found["von_bertalanffy", sex]
        assert (fitted["l_inf"], fitted["k"]) == pytest.approx((l_inf, k), rel=0.02)
        assert fitted["t0"] == pytest.approx(t0, abs=0.08)
    weight = found["power", "both"]
    assert weight["a"] * 90 ** weight["b"] == pytest.approx(3e-5 * 90**2.9, rel=0.006)  # the mean
    assert found["logistic", "both"].tolist() == pytest.approx([85, 95], abs=0.6)
    tests = analysis.tables["sex_tests"].set_index(["trait", "shared"])["p"]
    assert tests["growth", "l_inf"] < 1e-6 < 0.01 < tests["maturity", "all"]


@pytest.mark.parametrize(
    ("curve", "truth"), [("gompertz", (101, 0.45, 0.62)), ("richards", (98, 0.73, 2.0, 2.3))]
)
def test_another_curve_is_recovered_and_told_apart(curve, truth):
    analysis = mse.fit_biology(fish(3000, 2, curve, {"unknown": truth}, 1.0), bootstrap=0)
    table = analysis.tables["parameters"]
    assert table["estimate"][table["model"] == curve].tolist() == pytest.approx(truth, rel=0.06)
    models = analysis.tables["growth_models"].set_index("model")
    assert models.loc[curve, "delta_aicc"] < 2 < models.loc["von_bertalanffy", "delta_aicc"]
    assert (
        models.loc["von_bertalanffy", "lack_of_fit_p"] < 0.01 < models.loc[curve, "lack_of_fit_p"]
    )


def test_the_fit_and_its_errors_match_scipy():
    table = fish(300, truth={"unknown": TRUE["male"]})[["age", "length_cm"]]
    values, covariance = optimize.curve_fit(
        lambda age, a, k, t0: a * (1 - np.exp(-k * (age - t0))), *table.T.to_numpy(), TRUE["male"]
    )
    found = mse.fit_biology(table, bootstrap=300)
    fitted = estimates(found).loc["von_bertalanffy", "both"].loc[["l_inf", "k", "t0"]]
    lengths = CURVES["von_bertalanffy"](table["age"].to_numpy(), *values)
    r_squared = np.corrcoef(lengths, table["length_cm"])[0, 1] ** 2
    assert found.tables["growth_models"]["r_squared"][0] == pytest.approx(r_squared)
    assert fitted["estimate"].tolist() == pytest.approx(values, rel=1e-5)
    assert fitted["se"].tolist() == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.25)


def test_bca_matches_scipy_on_a_skewed_statistic():
    rng = np.random.default_rng(3)
    x, rows = rng.lognormal(0, 0.7, 60), np.arange(60)
    samples = resamples(np.zeros(60), 100_000, rng)
    ours = bca(lambda kept: np.array([x[kept].mean()]), np.array([x.mean()]), rows, samples)
    theirs = stats.bootstrap(
        (x,), np.mean, n_resamples=200_000, random_state=rng
    ).confidence_interval
    assert (ours.lower[0], ours.upper[0]) == pytest.approx(tuple(theirs), rel=0.01)


def test_sexes_that_are_alike_are_seldom_told_apart():
    alike, p = dict.fromkeys(TRUE, TRUE["male"]), []
    for seed in range(20):
        table = fish(150, seed, truth=alike)[["age", "sex", "length_cm"]]
        p.append(next(compare_sexes(TRAIT_CURVES[0], read_fish(table), 0, None)).p)
    assert stats.kstest(p, "uniform").pvalue > 0.01
    ratio, shuffled, *_ = compare_sexes(
        TRAIT_CURVES[0], read_fish(table), 100, np.random.default_rng(1)
    )
    assert shuffled.test == "randomisation" and shuffled.p == pytest.approx(ratio.p, abs=0.15)


def test_average_percent_error_worked_by_hand():
    readings = np.array([[4, 6, np.nan], [3, 3, 3], [9, np.nan, np.nan]])
    assert average_percent_error(readings) == (pytest.approx(10), 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t[:6], "6 fish are too few"),
        (lambda t: t.assign(age=3.5), "only one age class"),
        (lambda t: t.assign(maturity=1 * (t["length_cm"] > 85)), "perfectly separated"),
        (lambda t: t.assign(maturity=1), "all the fish are mature"),
        (lambda t: t.assign(weight_kg=1000 * t["weight_kg"]), "are they in kg"),
        (lambda t: t.assign(sex="x"), "line 2: column 'sex'"),
    ],
)
def test_the_cause_is_named(command, tmp_path, change, message):
    change(fish(120)).to_csv(tmp_path / "fish.csv", index=False)
    assert message in command("biology", "fish.csv", "--bootstrap", 0).err


def test_the_stock_block_runs_and_keeps_the_correlation(command, tmp_path):
    table = ALBACORE / "simulated_fish.csv"
    assert command("biology", table, "--bootstrap", 60, "-o", "fit").code == 0
    given = SIMPLE["operating_model"]
    model = given | {"extends": "fit/stock.yaml"}
    model["stock"] = {"recruitment": given["stock"]["recruitment"]}
    file = write(tmp_path, model, "model.yaml")
    stock = complete_model(Document.read(file)).validate(ModelSettings).stock
    life = LifeHistory(stock, Draws(Streams(1, np.arange(2000))))
    growth = stock.trait("male", "growth")[0]
    l_inf, k = (life.draws.value(getattr(growth, name), name) for name in ("l_inf", "k"))
    draws = pd.read_csv(tmp_path / "fit" / "draws.csv")
    expected = draws["male_l_inf"].corr(draws["male_k"])
    assert np.corrcoef(l_inf, k)[0, 1] == pytest.approx(expected, abs=0.02) and expected < -0.7

    scenario = write(tmp_path, changed(SIMPLE, {"operating_model": "model.yaml"}))
    assert np.unique(mse.run(scenario, "out").ssb0).size > 1
    draws[::-1].to_csv(tmp_path / "fit" / "draws.csv", index=False)
    assert "different settings or data" in command("run", scenario, "-o", "out").err


def test_young_that_cannot_be_sexed_count_in_both_sexes():
    truth = {"female": (103.5, 0.34, 0.0), "male": (114.0, 0.3, 0.0)}
    table = fish(2000, truth=truth, sd=6.0)[["age", "length_cm", "sex"]]
    unsexed = table.assign(sex=table["sex"].where(table["length_cm"] > 65))
    found = mse.fit_biology(unsexed, bootstrap=0)
    for sex, (_, k, _) in truth.items():
        fitted = estimates(found).loc[("von_bertalanffy", sex, "k"), "estimate"]
        assert fitted == pytest.approx(k, rel=0.1)
    assert found.summary["young_shared_between_sexes"] > 100
    at_random = table.assign(sex=table["sex"].where(table.index % 2 == 0))
    assert "young_shared_between_sexes" not in mse.fit_biology(at_random, bootstrap=0).summary


@pytest.mark.parametrize(
    ("curve", "truth"), [("von_bertalanffy", (110, 0.3, -0.5)), ("gompertz", (110, 0.6, 2.5))]
)
def test_the_stock_has_the_curve_that_the_fish_support(curve, truth):
    found = mse.fit_biology(fish(400, 3, curve, {"unknown": truth}), bootstrap=0)
    assert found.summary["growth"] == curve and f"model: {curve}" in found.texts["stock.yaml"]
