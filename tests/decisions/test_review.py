"""The yearly review sees what was not tested, and passes what was."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mse
from mse.decisions.review.series import INDICES, Series
from mse.decisions.review.surprise import FALSE_ALARMS, _studentised, judge
from mse.observation.data import mean_length
from mse.simulation.recording import record_projection
from tests.support import SIMPLE, changed, project, write

NAMES = ["cpue", "<b>survey</b>", "c", "d"]
STUDY = {
    "replicates": 100,
    "history.years.first": 1982,
    "history.fishing_mortality.longline": {1982: 0.0, 2000: 0.2, 2020: 0.2},
    "observation.indices": {name: {"fleet": "longline", "sigma": 0.2} for name in NAMES},
    "observation.length_composition.longline": {"sample_size": 400, "effective_size": 100},
    "procedures.only.rule": {"model": "index_slope"},
    "robustness.overcatch": {"implementation.bias": 0.8},
}


@pytest.fixture(scope="module")
def tested(tmp_path_factory):
    """A run, and the projection of other replicates."""
    folder = tmp_path_factory.mktemp("review")
    mse.run(write(folder, changed(SIMPLE, STUDY)), folder / "out", workers=1)
    return folder, project(changed(SIMPLE, STUDY, {"seed": 2}))


def request(tested, last=2023, indices=None, overcatch=None, shift=0, **more):
    """The first of those, as tables. The last year's lengths are moved by `shift` bins."""
    folder, run = tested
    data = run.data.until(last).take(0)
    years = pd.Index(data.years, name="year")
    catch = pd.DataFrame({"catch": data.catch}, years)
    catch["catch"] *= [(overcatch or {}).get(year, 1) for year in years]
    series = pd.DataFrame({name: 50 * index.values for name, index in data.indices.items()}, years)
    sample = data.length_composition["longline"]
    fish = pd.DataFrame(400 * sample.shares, years, pd.Index(sample.bins, name="length_cm"))
    fish.loc[last] = fish.loc[last].shift(shift, fill_value=0)
    tables = {
        "catch": catch.reset_index(),
        "indices": (indices or pd.DataFrame.copy)(series).reset_index(),
        "length_samples": fish.stack().rename("number").reset_index().assign(fleet="longline"),
    }
    tacs = {y: float(run.manager.tacs[y - 1982][0]) for y in range(2021, last + 1, 3)}
    keys = {"scenario": folder / "scenario.yaml", "procedure": "only", "results": folder / "out"}
    return keys | {"data": tables, "tacs": tacs} | more


def alarms(keys):
    found = mse.review(keys).tables["checks"].query("exceptional")
    return set(zip(found["series"], found["check"], strict=True))


@pytest.mark.parametrize("last", [2020, 2022, 2029])
def test_a_tested_replicate_passes_in_any_year(tested, last):
    review = mse.review(request(tested, last))
    assert (review.summary["exceptional"], review.warnings) == (False, ())
    assert len(review.tables.get("indices", [])) == 4 * (last - 2020)


def test_four_indices_at_half_their_record_low(tested, tmp_path):
    def lowest(series):
        series.loc[2021] = series.loc[:2020].min() / 2
        return series

    review = mse.review(keys := request(tested, 2021, lowest))
    assert {(name, "record") for name in NAMES} | {("all indices", "value")} <= alarms(keys)
    assert mse.advise(keys).summary["findings"] == review.summary["findings"]
    review.save(tmp_path / "saved")
    page = (tmp_path / "saved" / "review.html").read_text(encoding="utf-8")
    assert "There are exceptional circumstances" in page
    assert "&lt;b&gt;survey" in page and "<b>survey" not in page


def test_an_index_is_judged_before_its_years_catch_is_known(tested):
    keys = request(tested, 2023, lambda series: series.mul(0.3 ** (series.index == 2023), axis=0))
    keys["data"]["catch"] = keys["data"]["catch"][:-1]
    assert ("all indices", "change") in alarms(keys)


def test_lengths_are_judged_before_their_years_catch_is_known(tested):
    keys = request(tested, 2023, lambda series: series[:-2], shift=-4)
    keys["data"]["catch"] = keys["data"]["catch"][:-2]
    assert ("mean length of longline", "change") in alarms(keys)


def test_missing_series_and_smaller_fish(tested):
    def fewer(series):
        return series.drop(columns="c").assign(d=series["d"][:-1])

    assert alarms(request(tested, indices=fewer)) == {("c", "missing"), ("d", "missing")}
    assert ("mean length of longline", "change") in alarms(request(tested, shift=-4))


@pytest.mark.parametrize(
    ("times", "is_exceptional"),
    [({2023: 2}, True), ({2021: 1.5}, True), ({2023: 0.3}, True), ({2022: 0.8, 2023: 1.05}, False)],
)
def test_the_catch_is_judged_by_the_reference_set(tested, times, is_exceptional):
    assert alarms(request(tested, overcatch=times)) == (
        {("catch", "tac")} if is_exceptional else set()
    )


def test_twice_the_tac_is_exceptional_even_if_it_was_tested():
    scenario = changed(SIMPLE, {"implementation.sigma": 0.8, "observation.indices": {}})
    catch = pd.DataFrame({"year": range(1991, 2022), "catch": 3000.0})
    keys = {"scenario": scenario, "procedure": "only", "data": {"catch": catch}}
    assert alarms(keys | {"tacs": {2021: 1500}}) == {("catch", "tac")}
    assert alarms(keys | {"tacs": {2021: 1600}}) == {("TAC", "set")}  # the rule sets 1,500 t


def test_three_times_the_tac_is_told_by_both_commands(command, tmp_path):
    file = Path(__file__).parent / "cases" / "advise_overcatch" / "advice.yaml"
    found = json.loads(command("review", file, "--format", "json").out)
    assert found["summary"]["exceptional"] is True
    assert "tac" not in found
    result = command("advise", file, "-o", "out")
    assert "exceptional circumstances: the catch in 2025 was 12,600 t, 3.00 times" in result.err
    assert "The TAC is 4,368 t" in (tmp_path / "out" / "review.html").read_text(encoding="utf-8")


def test_results_with_no_lengths_serve_for_the_rest(tested, monkeypatch):
    def older(path):
        return mse.open_results(path).drop_vars(["fleet_mean_length", "history_fleet_mean_length"])

    monkeypatch.setattr("mse.decisions.review.reviewing.open_results", older)
    review = mse.review(request(tested, overcatch={2023: 2}))
    assert review.summary["exceptional"] and "too old to hold mean lengths" in review.warnings[0]


def test_stored_mean_lengths_vary_as_those_of_drawn_samples(tested):
    run = tested[1]
    sample = run.data.length_composition["longline"]
    drawn = mean_length(sample.shares[:, -9:], sample.bins)
    stored = record_projection(run)["fleet_mean_length"][..., 0]
    assert stored.mean() == pytest.approx(drawn.mean(), rel=0.005)
    assert np.diff(stored).std() == pytest.approx(np.diff(drawn).std(), rel=0.1)


def test_a_score_is_the_residual_from_a_fit_to_the_other_rows():
    x, noise = np.random.default_rng(1).normal(size=(2, 40))
    y = 2 * x + noise
    fit = stats.linregress(x[1:], y[1:])
    variance = ((y - fit.intercept - fit.slope * x)[1:] ** 2).sum() / 37
    reach = 1 / 39 + (x[0] - x[1:].mean()) ** 2 / (39 * x[1:].var())
    expected = (y[0] - fit.intercept - fit.slope * x[0]) / np.sqrt(variance * (1 + reach))
    assert _studentised(y, [x], np.ones(40))[0][0] == pytest.approx(expected)


@pytest.mark.parametrize(("count", "simulations"), [(1, 60), (4, 60), (2, 8)])
def test_false_alarms_do_not_grow_with_the_indices(count, simulations):
    rng, years, found = np.random.default_rng(1), np.arange(12), []
    for _ in range(200):
        stock = 0.1 * rng.standard_t(4, (simulations + 1, 12)).cumsum(axis=1)
        seen = np.exp(stock + 0.2 * rng.normal(size=(count, *stock.shape)))
        series = [Series(INDICES, "", years, years > 7, rows[0], rows[1:]) for rows in seen]
        found.append(judge(series, np.ones(simulations), 3)[0][1] <= FALSE_ALARMS)
    assert np.mean(found) < 0.1
