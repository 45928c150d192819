"""The order of the procedures, their regrets, and the Kobe II matrix."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import sem

import mse
from mse.cli.options import Format
from mse.cli.results import print_comparison
from mse.presentation.findings import _drivers
from tests.support import IDEAL, SIMPLE, changed, in_memory

STUDY = {
    "replicates": 12,
    "procedures": {
        "high": {"rule": {"model": "constant_catch", "catch": 3000}},
        "low": {"rule": {"model": "constant_catch", "catch": 1000}},
        "ideal": IDEAL,
    },
    "grid.h": {"parameter": "stock.recruitment.steepness", "values": [0.6, 0.9], "weights": [1, 3]},
    "robustness.poor": {"projection.shifts.recruitment": {"multiplier": 0.7}},
    "trials_on": "grid",
}


@pytest.fixture(scope="module")
def results():
    return in_memory(changed(SIMPLE, STUDY)).assign_attrs(name="study")


def with_catches(results, high, low):
    """By model, with noise of mean zero that differs between the two procedures."""
    noise = 30.0 * np.resize([1, -1], 12)
    catch = results["catch"].copy()
    catch[:, 0] = (np.array(high)[:, None] + noise)[..., None]
    catch[:, 1] = np.array(low)[:, None, None] + 0 * catch[:, 1].values
    return results.assign(catch=catch), sem(noise)


@pytest.mark.parametrize(
    ("catch", "verdict"), [(1100, "holds"), (990, "too close to call"), (900, "changes")]
)
def test_the_order_changes_only_beyond_the_paired_error(results, catch, verdict):
    made, error = with_catches(results, [catch, 2000, 400, 800], [1000] * 4)
    tables = mse.evaluate(made).tables
    ranking = tables["ranking"].query("statistic == 'mean_catch'").set_index("where")
    assert ranking["verdict"].to_dict() == {"h=0.6": verdict, "h=0.9": "holds", "poor": "changes"}
    assert ranking.loc["poor", ["order", "reversals"]].tolist() == ["low; high", "low over high"]
    regrets = tables["regrets"].query("statistic == 'mean_catch'")
    assert regrets["procedure"].tolist() == ["high", "high", "low", "low"]
    assert_allclose(regrets["regret"], [max(1000 - catch, 0), 300, 1000, 0])
    assert_allclose(regrets["se"][1:3], error)
    assert regrets.iloc[2][["where", "against"]].tolist() == ["h=0.9", "high"]


def test_lower_is_better_in_a_risk_and_a_quantile_is_ranked_too(results):
    statistics = {"lean": {"model": "mean_catch", "quantile": 0.3}}
    bounds = {
        "lean": {"at_least": 1},
        "risk_worst_year": {"at_most": 0.5},
        "f_ratio": {"at_most": 1},
    }
    tables = mse.evaluate(
        results, performance={"statistics": statistics, "objectives": bounds}
    ).tables
    orders = tables["ranking"].query("where == 'poor'").set_index("statistic")["order"]
    assert orders[["f_ratio", "lean"]].tolist() == ["low; high", "high; low"]
    assert tables["regrets"]["se"].notna().all()


def test_the_kobe_matrix_counts_the_replicates(results):
    table = mse.evaluate(results).tables["kobe_matrix"]
    assert_allclose(table["constant_tac"][::9], [1000, 3000, np.nan])
    high, rows = results.sel(procedure="high"), table.query("procedure == 'high'")
    is_large, is_light = high["ssb_ratio"].values >= 1, high["f_ratio"].values <= 1
    expected = {"p_not_overfished": is_large, "p_no_overfishing": is_light}
    for name, found in (expected | {"p_green": is_large & is_light}).items():
        assert_allclose(rows[name], [0.25, 0.75] @ found[:2].mean(axis=1))
    assert 0 < rows["p_green"].mean() < 1


def test_the_terminal_says_so(results, capsys):
    made = with_catches(results, [900, 2000, 400, 800], [1000] * 4)[0]
    print_comparison(made.assign(first_error=("procedure", [""] * 3)), Format.table)
    said = capsys.readouterr().out
    print(said)
    assert "Kobe II matrix" in said and "Of the constant TACs, the highest" in said
    assert "changes in h=0.6 and poor" in said
    assert "high has the least regret in that: in no model or trial is it more than 300 t" in said


def test_a_factor_that_only_names_the_models_is_no_finding():
    scores = SimpleNamespace(
        models=pd.DataFrame({"fit": [*"abcd"], "growth": [*"aabb"]}),
        weights=np.ones(4),
        factors=["fit", "growth"],
        criteria=SimpleNamespace(title=str),
    )
    shares = {"factor": scores.factors, "share_of_variance": [1, 0.6], "statistic": "p_green"}
    table = pd.DataFrame(shares | {"procedure": "a"})
    (said,) = _drivers(scores, {"factors": table}, ["a"])
    assert "growth matters most to p_green: it explains 60%" in said
    assert not list(_drivers(scores, {"factors": table}, ["b"]))
    scores.models["fit"] = [*"ccdd"]  # now the two change together
    assert not list(_drivers(scores, {"factors": table}, ["a"]))
