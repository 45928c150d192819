"""The file for Slick: what its charts would show, and how R reads it."""

import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.presentation.slick import slick_object
from mse.results.scores import Scores
from tests.support import BSP, IDEAL, main_statistics

CASES = Path(__file__).with_name("cases")
STUDY = {
    "name": "<b>Thon</b>",
    "procedures.idéal": IDEAL,
    "grid.h": {"parameter": "stock.recruitment.steepness", "values": [0.7, 0.9], "weights": [1, 2]},
    "robustness": {"overcatch": {"implementation.bias": 0.2}},
}
READ = """
    s <- attributes(readRDS(commandArgs(TRUE)[1])); series <- attributes(s$Timeseries)
    writeLines(c(s$Title, attr(s$MPs, "Code"), unlist(attr(s$OMs, "Design"))), useBytes = TRUE)
    cat(dim(series$Value), series$TimeNow, "\\n", series$Value[3, 2, 2, 4, ], "\\n")
    cat(colMeans(attr(s$Quilt, "Value")[1:3, , 4]), "\\n")
    cat(is.nan(series$Value[1, 1, 1, 6, 1]), "\\n")
"""


def exported(results, **options):
    """The slots of each part, and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        slots = slick_object(results, Scores.of(results, briefly=True, **options)).slots
    parts = {name: getattr(part, "slots", part) for name, part in slots.items()}
    for chart in ("Quilt", "Tradeoff", "Boxplot", "Spider", "Timeseries"):
        parts[chart] = parts[chart] | {"Value": np.stack(*parts[chart]["Value"])}
    return parts, " ".join(str(warning.message) for warning in caught)


def selected(slick, preset):
    """The rows whose levels a preset ticks."""
    design, ticks = slick["OMs"]["Design"].value, slick["OMs"]["Preset"][preset]
    ticked = [
        np.isin(column, np.array([*dict.fromkeys(column)])[places - 1])
        for column, places in zip(design, ticks, strict=True)
    ]
    return np.all(ticked, axis=0)


def shown(slick, chart, preset="Reference"):
    """By code, the plain means that Slick takes."""
    values = slick[chart]["Value"]
    by_row = values.mean(axis=0) if chart == "Boxplot" else values
    return dict(zip(slick[chart]["Code"], by_row[selected(slick, preset)].mean(0).T, strict=True))


def test_risks_are_turned_and_a_quantile_is_left_out(tmp_path):
    case = shutil.copytree(CASES / "slick_quantile_and_direction", tmp_path / "case")
    mse.import_files(case / "Report.sso", output=case / "m")
    results = mse.run(case / "s.yaml", tmp_path / "out", replicates=8, workers=1)
    (slick, said), table = exported(results), main_statistics(results)
    for chart in ("Quilt", "Tradeoff", "Boxplot", "Spider"):
        means = shown(slick, chart)
        assert not {"low_catch", "risk", "first_tac_change"} & {*means}
        for name in ("risk", "risk_ever", "catch_variability", "failed_fits"):
            assert_allclose(means[f"1 - {name}"], 1 - table[name], atol=1e-6)
        assert table.index[means["1 - risk"].argmin()] == "high"
        scale = slick["Quilt"]["Value"][..., 3].max() if chart == "Spider" else 1
        assert_allclose(means["mean_catch"] * scale, table["mean_catch"], rtol=1e-6)
    assert "low_catch is left out" in said and r"low\_catch is left out" in slick["Introduction"]
    trial = mse.evaluate(results).tables["operating_models"].query("operating_model == 'poor'")
    assert_allclose(shown(slick, "Quilt", "Trial: poor")["mean_catch"], trial["mean_catch"])


@pytest.mark.parametrize(("weights", "rows"), [([1, 2], 3), ([0.35, 0.65], 20), ([1, np.pi], 2)])
def test_the_models_have_their_weights(simulate, weights, rows):
    trials = {"robustness.reference": {"implementation.bias": 0.5}}
    results = simulate(STUDY, trials, {"grid.h.weights": weights, "replicates": 20})
    (slick, said), table = exported(results), main_statistics(results)
    reference = selected(slick, "Reference")
    assert reference.tolist() == [True] * rows + [False] * 3
    assert ("factors are left out" in said) == (rows == 2)
    for name in ("p_green", "mean_catch"):
        assert_allclose(shown(slick, "Tradeoff")[name], table[name], rtol=1e-6)
    ssb = slick["Timeseries"]["Value"][:, reference, 1, 3, -1]
    of_first = ssb == results.ssb.values[0, 1, :, -1, None]
    assert (of_first | (ssb == results.ssb.values[1, 1, :, -1, None])).all()
    assert of_first.mean() == pytest.approx(weights[0] / sum(weights), abs=1 / ssb.size)


def test_one_model_shows_its_quantiles_and_nothing_that_is_missing(simulate):
    results = simulate({"procedures.only": BSP, "robustness": STUDY["robustness"]})
    statistics = {"low": {"model": "mean_catch", "quantile": 0.3}, "estimator_error": {}}
    bounds = {"f_ratio": {"at_most": 1}, "first_tac_change": {"at_least": -0.2}}
    performance = {"statistics": statistics, "objectives": bounds}
    slick, said = exported(results, performance=performance)
    table, means = mse.compare(results, performance=performance), shown(slick, "Quilt")
    assert_allclose(means["low"], table["low"])
    assert_allclose(means["1 - estimator_error"], 1 - table["estimator_error"])
    assert_allclose(means["minus f_ratio"], -table["f_ratio"])
    assert_allclose(means["first_tac_change"], table["first_tac_change"])
    assert "low and estimator_error are left out of Slick's box plots" in said
    slick, said = exported(simulate(), performance=performance)
    assert "estimator_error is left out of Slick, which cannot" in said
    assert np.isfinite(slick["Quilt"]["Value"]).all()


def test_a_statistic_across_replicates_has_the_whole_sets_value(simulate):
    results = simulate(STUDY, {"performance.statistics.risk_worst_year": {"limit": 0.9}})
    (slick, said), risks = exported(results), main_statistics(results)["risk_worst_year"]
    assert 0 < risks.max() < 1
    assert_allclose(shown(slick, "Quilt")["1 - risk_worst_year"], 1 - risks)
    assert "1 - Worst-year risk, whole set" in slick["Quilt"]["Label"]
    assert "risk_worst_year is left out of Slick's box plots" in said


def test_names_are_not_markup(tmp_path):
    results = mse.run(CASES / "slick_names/s.yaml", tmp_path, workers=1)
    statistics = {"<a href=x>[b](c)": {"model": "p_orange"}}
    slick, _ = exported(results, performance={"statistics": statistics})
    as_html = "".join([*slick["MPs"]["Code"], slick["Introduction"], slick["Title"]])
    assert not {*"<>&"} & {*as_html} and r"\[b\](c)" in slick["Introduction"]
    assert "</script><b id=p>x" in slick["MPs"]["Label"]
    assert "<script>alert(1)</script>\n=cmd" in slick["MPs"]["Description"]
    assert "SSB >= SSBMSY" in slick["Boxplot"]["Description"][0]
    slick, _ = exported(results, performance={"statistics": {"a&copy": {"model": "p_green"}}})
    assert "a+copy" in slick["Spider"]["Label"] and "a&copy" in slick["Quilt"]["Label"]


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_reads_the_results(simulate, tmp_path):
    results = simulate(STUDY)
    file = mse.export(results)
    (tmp_path / "read.R").write_text(READ)
    done = subprocess.run(["Rscript", tmp_path / "read.R", file], capture_output=True, check=True)
    *texts, shape, ssb, catch, is_nan = done.stdout.decode().splitlines()
    assert texts[:3] == ["\u2039b\u203aThon\u2039/b\u203a", "only", "idéal"]
    assert texts[3:] == [
        "0.7",
        "0.9",
        "0.9",
        "base",
        "base",
        *["reference"] * 3,
        "overcatch",
        "base",
    ]
    assert (shape.split(), is_nan.strip()) == (["4", "5", "2", "6", "39", "2020"], "FALSE")
    one = results.isel(replicate=2, operating_model=1, procedure=1)
    assert_allclose(np.array(ssb.split(), float), np.r_[one.history_ssb, one.ssb], rtol=1e-6)
    assert_allclose(
        np.array(catch.split(), float), main_statistics(results)["mean_catch"], rtol=1e-5
    )


def test_nothing_else_is_replaced(command, scenario):
    mse.run(scenario(), "out")
    assert command("export", "out", "--to", "slick").code == 0
    assert (
        "holds the results" in command("export", "out", "-o", "out/results.nc", "--overwrite").err
    )
    assert "never replaced" in command("export", "out", "-o", "s0.yaml", "--overwrite").err
    assert "--overwrite" in command("export", "out", "-o", "out/results.slick").err
    assert "slick" in command("export", "out", "--to", "excel").err
