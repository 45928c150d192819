"""Advice from landings, in a year with no decision, and from a survey that caught nothing."""

import json
import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest

import mse
from tests.support import SIMPLE, STRUCTURED, changed, parse, project, write


@pytest.fixture
def case(tmp_path):
    """Copy a case, change its advice and its scenario, and give the advice file."""

    def copy(name, file="advice.yaml", advice=None, scenario=None):
        shutil.copytree(Path(__file__).parent / "cases" / name, tmp_path, dirs_exist_ok=True)
        for target, changes in (("scenario.yaml", scenario), (file, advice)):
            write(tmp_path, changed(parse((tmp_path / target).read_text()), changes or {}), target)
        return tmp_path / file

    return copy


def edit(file, column, change):
    table = pd.read_csv(file, index_col="year").astype({column: float})
    table.assign(**{column: change(table[column])}).to_csv(file)


def test_the_landings_of_the_history_give_the_tac_of_the_run(case, tmp_path):
    with warnings.catch_warnings(action="error", category=mse.InputWarning):
        advice = mse.advise(case("advise_dead_catch"))
    assert (advice.summary["tac"], advice.warnings) == (pytest.approx(372.3, abs=0.05), ())
    stated = case("advise_dead_catch", advice={"data.catch_is": "dead_catch"})
    assert mse.advise(stated).summary["tac"] == pytest.approx(296.2, abs=0.05)


def test_a_table_of_dead_catch_is_known_for_one(case, tmp_path):
    file = case("advise_dead_catch")
    dead = project(tmp_path / "scenario.yaml", procedure="trend").data.catch[0, :20]
    edit(tmp_path / "catch.csv", "catch", lambda _: dead.round())
    shutil.move(tmp_path / "catch.csv", tmp_path / "dead.csv")
    file = case("advise_dead_catch", advice={"data.catch": "dead.csv"})
    assert mse.advise(file).summary["tac"] == pytest.approx(372.3, abs=0.5)
    edit(tmp_path / "dead.csv", "catch", lambda tonnes: 0.9 * tonnes)
    with pytest.warns(mse.InputWarning, match="does not show whether"):
        mse.advise(file)


@pytest.fixture(scope="module")
def discarding(tmp_path_factory):
    """A run whose history is of F, so that each replicate has catches of its own."""
    folder = tmp_path_factory.mktemp("discarding")
    rule = {"model": "index_ratio", "base_years": {"first": 2015, "last": 2018}}
    fishery = {
        "fleets.longline.retention": {"model": "logistic", "by": "age", "at50": 3, "at95": 5},
        "fleets.longline.discard_mortality": 0.8,
        "operating_model.tac_limits": "dead_catch",
        "stock.recruitment.sigma": 0.5,
        "observation.catch.sigma": 0.1,
        "observation.indices.survey.sigma": 0.2,
        "projection.data_lag": 2,
        "projection.lags.indices.survey": 1,
        "procedures.only": {"rule": rule, "composites": {"both": {"mean": "geometric"}}},
        "replicates": 3,
    }
    results = mse.run(write(folder, changed(SIMPLE, fishery)), folder / "out", workers=1)
    return folder, results.sel(procedure="only").isel(operating_model=0, replicate=2).load()


def first_advice(discarding, catch, times=1.0, **data):
    folder, replicate = discarding
    indices = replicate["history_observed_index"]
    for name, values in (("catch", times * replicate[catch]), ("index", indices)):
        table = values.transpose("history_year", ...).to_pandas().rename_axis("year")
        table.to_csv(folder / f"{name}.csv")
    request = {"format": 1, "scenario": "scenario.yaml", "procedure": "only", "results": "out"}
    data = {"catch": "catch.csv", "indices": "index.csv"} | data
    return write(folder, request | {"data": data, "year": 2021}, "advice.yaml")


@pytest.mark.parametrize(
    ("catch", "times", "kind"),
    [
        ("history_fleet_landings", 1, "landings"),
        ("history_fleet_reported_catch", 1, "dead_catch"),
        ("history_fleet_reported_catch", 1.5, "landings"),
    ],
)
def test_a_table_is_of_landings_unless_a_replicate_shows_otherwise(discarding, catch, times, kind):
    stated = mse.advise(first_advice(discarding, catch, times, catch_is=kind))
    advice = mse.advise(first_advice(discarding, catch, times))
    assert advice.summary["tac"] == stated.summary["tac"]
    assert any("does not show whether" in note for note in advice.warnings) == (times != 1)
    if times == 1:
        loop = discarding[1]["tac"][0].item()
        assert advice.summary["tac"] == pytest.approx(loop, rel=0.1 if kind == "landings" else 1e-4)


def test_the_series_that_are_cut_are_named(discarding):
    warned = mse.advise(first_advice(discarding, "history_fleet_landings")).warnings
    (note,) = (note for note in warned if "cut after" in note)
    assert "cut after 2019: the catch, the index '" in note and "survey" not in note


def test_a_zero_in_a_geometric_composite_is_refused(discarding):
    file = first_advice(discarding, "history_fleet_landings")
    edit(file.parent / "index.csv", "survey", lambda index: index.where(index.index < 2020, 0))
    with pytest.raises(mse.InputError, match="'survey' is 0 in 2020, and the geometric composite"):
        mse.advise(file)


def test_every_warning_is_printed_once_and_is_in_the_json(case, command):
    result = command("advise", zero_survey(case, None), "--format", "json")
    warned = json.loads(result.out)["warnings"]
    assert any("nothing was caught" in note for note in warned)
    printed = [line for line in result.err.splitlines() if line.startswith("Warning")]
    assert printed == [f"Warning: {note}." for note in warned]


def test_an_index_in_other_units_meets_its_target_as_it_did_in_the_tests(case, tmp_path):
    rule = {"procedures.trend.rule": {"model": "index_target", "target": 0.8}}
    file = case("advise_dead_catch", advice={"data.indices": "new.csv"}, scenario=rule)
    edit(shutil.copy(tmp_path / "index.csv", tmp_path / "new.csv"), "cpue", lambda i: 1.15 * i)
    with pytest.warns(mse.InputWarning, match="1.15 times its scale"):
        summary = mse.advise(file).summary
    level = (0.624 + 0.620 + 0.617) / 3
    assert summary["tac"] == pytest.approx(summary["last_tac"] * (1 + 0.5 * (level / 0.8 - 1)))


def test_values_that_the_scenario_leaves_out_are_not_used(case, tmp_path):
    file = case("advise_dead_catch", scenario={"observation.indices.cpue.missing": [2020]})
    tac = project(tmp_path / "scenario.yaml", procedure="trend").manager.tacs[20][0]
    with pytest.warns(mse.InputWarning, match="leaves out the index 'cpue' in 2020"):
        assert mse.advise(file).summary["tac"] == pytest.approx(tac)


def test_a_year_with_no_decision_keeps_the_tac_and_checks_the_index(case, command, tmp_path):
    result = command("advise", case("advise_off_year"), "-o", "out")
    assert (result.code, "next TAC for 2024" in result.out) == (0, True)
    assert "The TAC in force is 36,000 t" in result.out
    row = pd.read_csv(tmp_path / "out" / "advice.csv").iloc[0]
    assert row[["year", "tac", "status"]].tolist() == [2022, 36000, "no_decision"]
    assert pd.read_csv(tmp_path / "out" / "indices.csv")["year"].tolist() == [2021]


def test_a_decision_may_be_asked_for_between_two(case):
    advice = mse.advise(case("advise_off_year", advice={"between_decisions": "decide"}))
    assert advice.summary["tac"] == pytest.approx(0.85 * 36000)
    assert "every 3 years from 2021, not in 2022" in advice.warnings[0]


def zero_survey(case, rule, **advice):
    procedure = {"procedures.rb.rule": rule} if rule else {}
    return case("ices_zero_index", "rb_zero.yaml", advice, procedure)


@pytest.mark.parametrize(
    ("rule", "tonnes"),
    [
        (None, 0),
        ({"model": "chr", "harvest_years": {"first": 2001, "last": 2005}}, 0),
        ({"model": "index_target", "target": 10}, 100 * (1 + 0.5 * (25 / 30 - 1))),
        ({"model": "index_ratio", "base_years": {"first": 2001, "last": 2002}}, 100 * 25 / 33),
    ],
)
def test_a_survey_that_caught_nothing_counts_as_zero(case, rule, tonnes):
    with pytest.warns(mse.InputWarning, match="nothing was caught"):
        summary = mse.advise(zero_survey(case, rule)).summary
    assert (summary["status"], summary["tac"]) == ("ok", pytest.approx(tonnes))


def test_a_zero_in_the_base_years_leaves_the_safeguard_working(case, tmp_path):
    file = zero_survey(case, None)
    edit(tmp_path / "index_zero.csv", "survey", lambda i: i.replace({0: 5.6, 9: 0}))
    assert mse.advise(file).summary["safeguard_b"] == pytest.approx(5.6 / (1.4 * 8))


def test_five_empty_surveys_close_the_fishery(case, tmp_path):
    file = zero_survey(case, None)
    edit(tmp_path / "index_zero.csv", "survey", lambda i: i.where(i.index < 2007, 0))
    assert mse.advise(file).summary["tac"] == 0


def test_a_zero_is_refused_where_its_logarithm_is_taken(case):
    with pytest.raises(mse.InputError, match="0 in 2011, and index_slope takes its logarithm"):
        mse.advise(zero_survey(case, {"model": "index_slope"}))
    fitted = {"procedures.rb.estimator.model": "bsp"}
    with pytest.raises(mse.InputError, match="0 in 2011, and bsp takes its logarithm"):
        mse.advise(case("ices_zero_index", "rb_zero.yaml", scenario=fitted))


def test_with_no_tonnes_advised_the_fleets_keep_their_shares(scenario, tmp_path):
    def closes_later(case):
        return {"longline": 900, "seine": 300} if case.year == 2021 else {"longline": 0, "seine": 0}

    procedure = {"rule": {"model": "closes_later"}, "max_change": 0.5}
    file = scenario(STRUCTURED, {"procedures.only": procedure, "observation.indices": {}})
    catch = {"year": range(1991, 2024), "longline": 1000.0, "seine": 1000.0}
    pd.DataFrame(catch).to_csv(tmp_path / "catch.csv", index=False)
    request = {"scenario": str(file), "procedure": "only", "tacs": {2021: 1200}}
    advice = mse.advise(request | {"data": {"catch": tmp_path / "catch.csv"}}, plugins=closes_later)
    assert advice.tables["fleets"]["tac"].tolist() == pytest.approx([450, 150])
