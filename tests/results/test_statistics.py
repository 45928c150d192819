"""Every statistic, on a case small enough to work out by hand."""

import numpy as np
import pytest
import xarray as xr

import mse
from mse.results import measuring
from mse.results.summaries import summarise
from mse.settings.plugins import Plugins
from tests.support import ROOT, VPA, write

AXES = "operating_model", "procedure", "replicate", "year"


@pytest.fixture(scope="module")
def tiny():
    """Two operating models weighted 1 to 3, with one replicate of three years each."""
    values = {
        "ssb_ratio": [[1.2, 1.0, 0.3], [0.39, 0.3, 1.5]],
        "f_ratio": [[0.5, 1.0, 0.5], [0.1, 2.0, 1.1]],
        "ssb": [[120, 100, 30], [39, 30, 150]],
        "depletion": [[0.3, 0.25, 0.05], [0.1, 0.1, 0.4]],
        "f": [[0.1, 0.4, 0.2], [0, 0, 0]],
        "catch": [[10, 20, 30], [0, 0, 0]],
        "reported_catch": [[10, 10, 10], [0, 0, 0]],
        "tac": [[10, 10, 15], [8, 8, 0]],
        "advice_due": [[1, 0, 1], [1, 0, 1]],
        "fit_status": [[0, 0, 0], [0, 0, 3]],
        "estimated_depletion": [[0.6, -1, 0.15], [0.3, -1, -1]],
    }
    results = xr.Dataset({name: (AXES, np.array(v)[:, None, None]) for name, v in values.items()})
    results = results.assign_coords(year=[2021, 2022, 2023], fleet=["a", "b"], history_year=[2020])
    results = results.assign_coords(operating_model=["x", "y"], procedure=["p"])
    model, past = AXES[0], (AXES[0], "replicate", "history_year")
    return results.assign(
        weight=(model, [1, 3]),
        data_lag=(model, [1, 1]),
        sees_truth=("procedure", [0]),
        ssb0=((model, "replicate"), [[400], [400]]),
        history_ssb=(past, [[[200]], [[80]]]),
        history_f=(past, [[[0.1]], [[0.1]]]),
        history_fleet_catch=((*past, "fleet"), [[[[9, 1]]]] * 2),
        history_fleet_effort=((*past, "fleet"), [[[[2, 2]]]] * 2),
        fleet_effort=results["f"] * xr.DataArray([10, 10], dims="fleet"),
        unfished_ssb=((model, "replicate", "year"), [[[200, 200, 100]], [[390, 300, 150]]]),
        fleet_catch=results["catch"] * xr.DataArray([0.9, 0.1], dims="fleet"),
        profit=results["tac"] * xr.DataArray([1, 2], dims="vessel_fleet"),
        active_vessels=results["advice_due"] * xr.DataArray([3, 3], dims="vessel_fleet"),
    )


def mix(first, second):
    return (first + 3 * second) / 4


def test_every_statistic(tiny):
    assert mse.compare(tiny).iloc[0].to_dict() == pytest.approx(
        {
            "p_green": mix(2 / 3, 0),
            "p_orange": mix(0, 1 / 3),
            "p_yellow": mix(1 / 3, 1 / 3),
            "p_red": mix(0, 1 / 3),
            "risk": mix(1 / 3, 2 / 3),
            "risk_ever": 1,
            "risk_worst_year": mix(0, 1),
            "catch_change": (1 + 0.5) / 2,  # the second has no catch to change from
            "median_tac_change": 1,
            "largest_tac_change": 1,
            "ssb_ratio": mix(2.5, 2.19) / 3,
            "depletion": mix(0.6, 0.6) / 3,
            "dynamic_depletion": mix(0.6 + 0.5 + 0.3, 0.1 + 0.1 + 1) / 3,
            "f_ratio": mix(2, 3.2) / 3,
            "lowest_ssb": 0.3,
            "rebuilding_time": mix(0, 2),
            "p_rebuilt": 1,
            "mean_catch": mix(20, 0),
            "mean_catch_a": mix(18, 0),
            "mean_catch_b": mix(2, 0),
            "mean_reported_catch": mix(10, 0),
            "mean_hidden_catch": mix(10, 0),
            "mean_tac": mix(35, 16) / 3,
            "short_term_catch": mix(20, 0),
            "long_term_catch": mix(20, 0),
            "catch_rate": (10 / 1 + 20 / 4 + 30 / 2) / 3 / (10 / 2),  # the second never fishes
            "catch_variability": mix(10 / 20, 0),
            "tac_change": mix(0.5, 1),
            "closures": mix(0, 1 / 3),
            "mean_profit": mix(35, 16),
            "mean_vessels": 4,
            "failed_fits": mix(0, 1 / 2),
            "estimator_bias": 0.5,  # of -0.4, 0.2, and 0.5 with thrice the weight
            "estimator_error": 0.5,
            "sees_truth": False,
        }
    )


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"model": "risk_ever", "years": {"last": 2022}}, mix(0, 1)),
        ({"model": "risk", "years": {"last": 2022}, "limit": 0.35}, mix(0, 1 / 2)),
        ({"model": "risk", "limit": 0.2, "relative_to": "SSB0"}, mix(1 / 3, 2 / 3)),
        ({"model": "risk", "limit": 35, "relative_to": "tonnes"}, 1 / 3),
        ({"model": "risk_ever", "limit": 25, "relative_to": "tonnes"}, 0),
        ({"model": "risk_worst_year", "limit": 110, "relative_to": "tonnes"}, 1),
        ({"model": "risk_worst_year", "years": {"first": 2023}}, mix(1, 0)),
        ({"model": "lowest_ssb", "relative_to": "tonnes"}, 30),
        ({"model": "p_rebuilt", "level": 140, "relative_to": "tonnes"}, mix(0, 1)),
        ({"model": "largest_tac_change", "quantile": 0.2}, 0.5),
        ({"model": "lowest_ssb", "relative_to": "unfished"}, mix(0.3, 0.1)),
        ({"model": "rebuilding_time", "level": 1.3}, mix(3, 2)),
        ({"model": "p_rebuilt", "level": 1.3}, mix(0, 1)),
        ({"model": "short_term_catch", "span": 2, "fleet": "b"}, mix(1.5, 0)),
        ({"model": "long_term_catch", "span": 2}, mix(25, 0)),
        ({"model": "closures", "tonnes": 9}, mix(0, 1)),
        ({"model": "tac_change", "years": {"first": 2023}}, mix(0.5, 1)),
        ({"model": "estimator_bias", "years": {"first": 2022}}, -0.4),
        ({"model": "mean_catch", "quantile": 0.7}, 0),
        ({"model": "mean_catch", "quantile": 0.8}, 20),
    ],
)
def test_options(tiny, settings, expected):
    table = mse.compare(tiny, performance={"statistics": {"mine": settings}})
    assert table["mine"].item() == pytest.approx(expected)


def test_defaults_for_every_statistic(tiny):
    table = mse.compare(tiny, performance={"years": {"first": 2022}}, limit=1.1)
    assert table[["risk", "mean_catch"]].iloc[0].tolist() == [mix(1, 0.5), mix(25, 0)]


def test_one_limit_in_tonnes_for_every_risk(tiny):
    own = {"a": {"model": "risk", "limit": 0.35}, "b": {"model": "risk", "relative_to": "SSBMSY"}}
    settings = {"limit": 110, "relative_to": "tonnes", "statistics": own}
    row = mse.compare(tiny, performance=settings).iloc[0]
    expected = [2 / 3, 1, 1 / 3, mix(1 / 3, 2 / 3)]
    assert row[["risk", "risk_worst_year", "a", "b"]].tolist() == pytest.approx(expected)
    assert mse.compare(tiny, performance=settings, limit=0.35)["risk"].item() == pytest.approx(
        1 / 3
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"years": {"first": 1990}}, "not a projected year"),
        ({"objectives": {"p_gren": {"at_least": 0.6}}}, "did you mean 'p_green'"),
        ({"objectives": {"p_orange": {"at_most": 10}}}, "not a share"),
        ({"objectives": {"p_green": {"at_least": 60}}}, "not a share"),
        ({"statistics": {"x": {"model": "risk", "relative_to": "SSB0"}}}, "give one for SSB0"),
        ({"relative_to": "tonnes"}, "give one for tonnes"),
        ({"limit": 350000}, "add relative_to: tonnes"),
        ({"statistics": {"risk_ever": {"limit": 350000}}}, "add relative_to: tonnes"),
        ({"statistics": {"p_rebuilt": {"relative_to": "tonnes"}}}, "give one for tonnes"),
        ({"statistics": {"risk_worst_year": {"quantile": 0.5}}}, "no such chance"),
        ({"statistics": {"x": {"model": "mean_catch", "fleet": "c"}}}, "no such fleet"),
    ],
)
def test_bad_settings(tiny, settings, message):
    with pytest.raises(mse.InputError, match=message):
        mse.compare(tiny, performance=settings)


def test_the_docs_share_each_definition():
    page = (ROOT / "docs" / "comparing.md").read_text(encoding="utf-8")
    for name, kind in Plugins().of_kind(mse.Statistic).items():
        assert f"| `{name}` | {kind().describe()} |" in page


@pytest.mark.parametrize("quantile", [None, 0.3])
def test_standard_errors_match_the_spread_over_many_studies(quantile):
    """The models share their random numbers, which an error that pooled them would miss."""
    rng, weights = np.random.default_rng(1), np.array([0.1, 0.2, 0.7])
    studies = rng.normal(size=(400, 1, 200)) + rng.normal(0, 0.3, (400, 3, 200))
    found = [summarise(study, weights, quantile) for study in studies]
    claimed = np.mean([summary.se for summary in found])
    assert claimed == pytest.approx(np.std([summary.estimate for summary in found]), rel=0.1)


def test_the_choice_among_procedures(simulate, monkeypatch):
    catches = {"low": 800, "twin": 800, "high": 3500, "ruin": 30000}
    changes = {
        "procedures": {
            n: {"rule": {"model": "constant_catch", "catch": c}} for n, c in catches.items()
        },
        "grid.size": {"parameter": "stock.recruitment.r0", "values": [2e6, 1e6], "weights": [1, 3]},
        "grid.noise": {"parameter": "observation.indices.cpue.sigma", "values": [0.1, 0.2]},
        "performance.objectives": {"p_green": {"at_least": 0.6}, "risk": {"at_most": 0.15}},
        "projection.years": 30,
    }
    results = simulate(changes, replicates=20)
    analysis = mse.evaluate(results)
    verdicts = analysis.tables["verdicts"].set_index("procedure")
    assert verdicts["passes"].tolist() == [True, True, False, False]
    assert verdicts["dominated_by"].tolist() == ["", "", "", "high"]
    assert verdicts.loc["high", "worst_model"].startswith("size=1000000")
    assert [w for w in analysis.warnings if "separate" in w and "low from twin" not in w] == []
    assert "cannot separate low from twin" in analysis.warnings[0]
    shares = analysis.tables["factors"].query("procedure == 'high' and statistic == 'risk'")
    assert shares["share_of_variance"].tolist() == pytest.approx([1, 0], abs=1e-9)

    means = (
        results.catch.astype(float).mean("year").weighted(results.weight).mean("operating_model")
    )
    gaps = (means.sel(procedure="high") - means.sel(procedure="ruin")).values
    row = analysis.tables["differences"].query("procedure == 'high' and statistic == 'mean_catch'")
    expected = [gaps.mean(), gaps.std(ddof=1) / np.sqrt(20)]
    assert row[["difference", "se"]].iloc[0].tolist() == pytest.approx(expected, rel=1e-5)
    monkeypatch.setattr(measuring, "_SLICE_VALUES", 400)
    assert mse.evaluate(results).tables["statistics"].equals(analysis.tables["statistics"])


def test_a_users_statistic(command, scenario, tmp_path):
    text = """
        import mse
        class Peak(mse.Statistic):
            name, unit = "peak", "t"
            def measure(self, results):
                return results.tac.max("year")
    """
    plugin = write(tmp_path, text, "peak.py")
    assert command("run", scenario({"procedures.vpa": VPA}), "-o", "out").code == 0
    assert "peak (t)" in command("compare", "out", "--plugin", plugin).out
    assert mse.compare("out", plugins=[plugin])["peak"]["only"] == 1500


def test_a_procedure_that_misses_an_objective_dominates_none_that_meets_it(simulate):
    procedures = {f"c{c}": {"rule": {"model": "constant_catch", "catch": c}} for c in (500, 1500)}
    results = simulate(
        {"procedures": procedures, "performance.objectives.mean_catch.at_most": 1000}
    )
    assert mse.evaluate(results).tables["verdicts"]["dominated_by"].tolist() == ["", ""]
