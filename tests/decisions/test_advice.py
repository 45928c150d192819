"""Advice from tables is the TAC that the loop set from the same data."""

import pandas as pd
import pytest

import mse
from tests.support import BSP, ROOT, VPA, project, write

SETTING = {"replicates": 30, "projection.data_lag": 2, "procedures.only.max_change": 0.3}


def request(folder, file, last=2025, scale=1.0, jump=1.0, **more):
    """The first replicate's data, written as a user's tables."""
    run = project(file)
    data = run.data.until(last).take(0)
    ages = pd.DataFrame(data.catch_at_age, pd.Index(data.years, name="year"))
    ages.rename_axis(columns="age").stack().rename("number").to_csv(folder / "ages.csv")
    pd.DataFrame({"year": data.years, "catch_t": data.catch}).to_csv(folder / "catch.csv")
    values = scale * data.indices["cpue"].values * jump ** (data.years == last)
    pd.DataFrame({"year": data.years, "fleet": "cpue", "value": values}).to_csv(folder / "i.csv")
    settings = {"format": 1, "scenario": file.name, "procedure": "only"}
    settings["data"] = {"catch": "catch.csv", "catch_at_age": "ages.csv", "indices": "i.csv"}
    settings["tacs"] = {2021 + i: float(tac[0]) for i, tac in enumerate(run.manager.tacs[30:36])}
    return write(folder, settings | more, "advice.yaml"), run.manager.tacs[36][0]


@pytest.mark.parametrize(
    "procedure",
    [
        VPA,
        BSP,
        VPA | {"estimator": {"model": "aspm"}, "assumed": {"natural_mortality": 0.35}},
        {"rule": {"model": "index_slope"}},
        {"rule": {"model": "rb", "multiplier": 1}, "composites": {"all": {}}},
        {"rule": {"model": "constant_catch", "catch": "current", "multiplier": 0.5}},
    ],
)
def test_it_is_the_tac_of_the_loop(scenario, tmp_path, procedure):
    file, tac = request(
        tmp_path, scenario({"procedures.only": procedure}, SETTING, {"replicates": 2})
    )
    summary = mse.advise(file).summary
    assert (summary["year"], summary["status"]) == (2027, "ok")
    assert summary["tac"] == pytest.approx(tac, rel=1e-5)


@pytest.mark.parametrize("procedure", [BSP, {"rule": {"model": "index_slope"}}])
def test_an_index_may_run_past_the_catch(scenario, tmp_path, procedure):
    study = scenario(
        {"procedures.only": procedure, "projection.lags.indices": 1}, SETTING, {"replicates": 2}
    )
    file, tac = request(tmp_path, study, last=2026)
    for name in ("catch.csv", "ages.csv"):
        pd.read_csv(tmp_path / name).query("year < 2026").to_csv(tmp_path / name, index=False)
    assert mse.advise(file).summary["tac"] == pytest.approx(tac, rel=1e-5)


def test_several_tacs_are_given_and_shown_by_name(scenario, tmp_path):
    procedure = {"rule": {"model": "constant_catch", "catch": 900}, "tacs": {"all": {}}}
    study = scenario({"procedures.only": procedure}, SETTING, {"replicates": 2})
    with pytest.raises(mse.InputError, match="under each of all"):
        mse.advise(request(tmp_path, study, tacs={2021: {"other": 500}})[0])
    tacs = {year: {"all": 500} for year in range(2021, 2027)}
    found = mse.advise(request(tmp_path, study, tacs=tacs)[0]).tables["tacs"]
    assert found.values.tolist() == [["all", 650, 900, 500, "max_change"]]


def test_an_index_beyond_the_simulations_gets_a_warning_in_any_units(command, scenario, tmp_path):
    study = scenario({"procedures.only": VPA}, SETTING)
    mse.run(study, "out")
    usual = mse.advise(request(tmp_path, study, scale=500, results="out")[0])
    assert not usual.tables["indices"]["outside"].iloc[-1]
    result = command("advise", request(tmp_path, study, scale=500, jump=0.2, results="out")[0])
    assert result.code == 0
    assert "exceptional circumstances: cpue in 2025" in result.err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tacs": {}}, "set for each of 2021, 2024"),
        ({"year": 2029, "between_decisions": "decide"}, "needs data to 2027"),
        ({"procedure": "onl"}, "did you mean 'only'"),
        ({"results": "other"}, "not of 'only' in this scenario"),
    ],
)
def test_bad_requests(scenario, tmp_path, change, message):
    mse.run(scenario(), tmp_path / "other")
    with pytest.raises(mse.InputError, match=message):
        mse.advise(request(tmp_path, scenario({"procedures.only": VPA}, SETTING), **change)[0])


def test_the_bluefin_example_is_valid():
    assert mse.check(ROOT / "scenarios" / "pacific_bluefin_advice.yaml")["year"] == 2005


def test_saving_never_replaces_the_data(command, scenario, tmp_path):
    file = request(tmp_path, scenario({"procedures.only": VPA}, SETTING, {"replicates": 2}))[0]
    (tmp_path / "i.csv").rename(tmp_path / "indices.csv")
    write(tmp_path, file.read_text().replace("i.csv", "indices.csv"), file.name)
    assert "one of the inputs" in command("advise", file, "-o", ".", "--overwrite").err
