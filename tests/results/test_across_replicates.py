"""Statistics that are no average of the replicates, against NumPy and repeated studies."""

from pathlib import Path

import numpy as np
import pytest

import mse
from mse.results import measuring
from mse.results.measuring import summary_of
from mse.results.statistics.status import RiskWorstYear
from mse.results.statistics.yields import MedianTacChange
from mse.results.summaries import standard_error
from tests.support import IDEAL, in_memory, parse

CASE = Path(__file__).with_name("cases") / "risk3_zero_error" / "scenario.yaml"
STUDY = {
    "replicates": 12,
    "projection.years": 15,
    "procedures.only": IDEAL,
    "grid.h": {"parameter": "stock.recruitment.steepness", "values": [0.6, 0.9], "weights": [1, 2]},
    "robustness": {"overcatch": {"implementation.bias": 0.5}},
}


class LeanestYear(mse.Statistic):
    name, unit, better = "leanest_year", "t", "higher"

    def measure(self, results):
        return results.catch

    def across(self, values, weights):
        return (weights @ values).min()


def test_the_worst_years_risk_has_an_error():
    results = in_memory(CASE)
    performance = parse(CASE.read_text())["performance"]
    row = mse.evaluate(results, performance=performance).tables["objectives"].iloc[0]
    assert row["estimate"] == pytest.approx((results.ssb.values < 350000).mean(axis=2).max())
    binomial = np.sqrt(row["estimate"] * (1 - row["estimate"]) / 100)
    assert row["se"] == pytest.approx(binomial, rel=0.3)
    assert row["too_close_to_call"]


def test_each_matches_numpy_however_the_results_are_sliced(compute, monkeypatch):
    results = compute(STUDY)
    tac, catch, ssb = (results[name].values[[0, 1, 1], 0] for name in ("tac", "catch", "ssb"))
    limit, cycles = float(np.median(ssb)), tac[..., results.advice_due.values[0, 0, 0] > 0]
    changes = abs(cycles[..., 1:] / cycles[..., :-1] - 1)
    expected = {
        "risk_worst_year": (ssb < limit).mean(axis=(0, 1)).max(),
        "median_tac_change": np.median(np.median(changes, axis=2)),
        "largest_tac_change": changes.max(),
        "catch_change": abs(catch[..., 1:] / catch[..., :-1] - 1).mean(),
        "leanest_year": catch.mean(axis=(0, 1)).min(),
    }
    monkeypatch.setattr(measuring, "_SLICE_VALUES", 100)
    performance = {"limit": limit, "relative_to": "tonnes"}
    tables = mse.evaluate(results, performance=performance, plugins=LeanestYear).tables
    assert tables["comparison"].iloc[0][[*expected]].to_dict() == pytest.approx(expected, rel=1e-5)
    by_model = (results.ssb.values[:, 0] < limit).mean(axis=1).max(axis=1)
    assert tables["operating_models"]["risk_worst_year"].tolist() == pytest.approx(by_model)
    assert (tables["statistics"].set_index("statistic")["se"][[*expected]] > 0).all()


@pytest.mark.parametrize("statistic", [RiskWorstYear(), MedianTacChange()])
def test_errors_match_the_spread_over_many_studies(statistic):
    """The models and the two procedures share most of their random numbers."""
    rng, weights, firsts, seconds = np.random.default_rng(1), np.array([0.3, 0.7]), [], []
    for _ in range(100):
        first = rng.normal(size=(1, 100, 8)) + rng.normal(0, 0.3, (2, 100, 8))
        first += np.linspace(0, 1, 8)
        for found, values in ((firsts, first), (seconds, first + rng.normal(0, 0.2, first.shape))):
            measured = (values < -1) * 1.0 if statistic.uses_only_means else values[..., 0]
            found.append(summary_of(statistic, measured, weights))
    spread = np.std([summary.estimate for summary in firsts])
    assert np.mean([summary.se for summary in firsts]) == pytest.approx(spread, rel=0.25)
    pairs = list(zip(firsts, seconds, strict=True))
    paired = np.mean([standard_error(a.influence - b.influence) for a, b in pairs])
    gaps = np.std([a.estimate - b.estimate for a, b in pairs])
    assert 0.8 * gaps < paired < spread


def test_a_measure_that_pools_replicates_is_refused():
    class Pooled(mse.Statistic):
        name = "pooled"

        def measure(self, results):
            below = (results.ssb < 350000).astype(float)
            worst = below.mean("replicate").max("year")
            return worst.broadcast_like(below.isel(year=0, drop=True))

    with pytest.raises(mse.InputError, match=r"depends on the others(.|\n)*'across'"):
        mse.compare(in_memory(CASE), plugins=Pooled)


def test_a_worst_year_before_management_is_pointed_out(compute):
    results = compute({"procedures.only.rule.catch": 0})
    performance = {
        "statistics": {"risk_worst_year": {"limit": float(results.ssb_ratio[..., 0].max()) + 0.01}}
    }
    said = mse.evaluate(results, performance=performance).warnings
    assert any(note.startswith("Worst-year risk is decided before management") for note in said)


def test_it_can_be_tuned_to(scenario, tmp_path):
    plan = {"range": [0.5, 2], "statistic": "risk_worst_year", "target": 0.5, "tolerance": 0.03}
    file = scenario(STUDY, {"tuning.only": plan, "performance.limit": 0.9})
    row = mse.tune(file, tmp_path / "tuned", workers=2).tables["tuning"].iloc[0]
    again = mse.compare(in_memory(tmp_path / "tuned" / "tuned.yaml"), limit=0.9)
    assert row["estimate"] == pytest.approx(again["risk_worst_year"].item())
    assert row["estimate"] == pytest.approx(0.5, abs=0.03) and 0.05 < row["se"] < 0.2
