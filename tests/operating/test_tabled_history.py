"""Histories from tables of numbers and F at age, catches in numbers, and settings in tables."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.simulation.recording import record_history
from tests.plain_stock import FEATURES, FIRST, LAST, draw_model
from tests.support import REMOVE, SIMPLE, VPA, by_year, changed, project, write

YEARS, AGES, M = np.arange(1991, 2021), np.arange(10), 0.4
TABLED = {
    "history": {
        "years": {"first": 1991, "last": 2020},
        "at_age": {"numbers": "n.csv", "f": "f.csv"},
    },
    "fleets": {"longline": {}, "seine": {}},
    "stock.recruitment": {"model": "beverton_holt", "steepness": 0.8},
    "observation.age_composition.seine": {"sample_size": 200},
}


@pytest.fixture
def assessed(tmp_path):
    """Another program's fit, as a wide table of numbers and a long one of F."""
    rng = np.random.default_rng(1)
    shapes = np.stack([1 / (1 + np.exp(3.0 - AGES)), np.exp(-((AGES - 1.0) ** 2))])
    f = rng.uniform(0.1, 0.3, (30, 2, 1)) * shapes
    n = np.tile(1e6 * np.exp(-0.5 * AGES), (30, 1))
    for y in range(1, 30):
        left = n[y - 1] * np.exp(-M - f[y - 1].sum(axis=0))
        n[y] = np.r_[rng.lognormal(13.8, 0.3), left[:-2], left[-2:].sum()]
    pd.DataFrame(n, pd.Index(YEARS, name="year"), AGES).to_csv(tmp_path / "n.csv")
    cells = pd.MultiIndex.from_product(
        [YEARS, ["longline", "seine"], AGES], names=["year", "fleet", "age"]
    )
    pd.Series(f.ravel(), cells, name="F").to_csv(tmp_path / "f.csv")
    return n, f


def test_the_history_is_the_tables(scenario, assessed):
    (n, f), run = assessed, project(scenario(TABLED, {"procedures.only": VPA}))
    model = run.spin_up.model
    z = M + f.sum(axis=1, keepdims=True)
    caught = f / z * -np.expm1(-z) * n[:, None]
    kg = 1.34e-5 * (128 * -np.expm1(-0.25 * (AGES + 1.7))) ** 3.1066
    assert_allclose(by_year(model.states, "numbers")[0, :30, 0, 0], n)
    assert_allclose(run.data.fleet_catch[2, :30], caught @ kg / 1000)
    assert_allclose(model.recent_f[0], f[-3:].mean(axis=0).max(axis=1))
    future = model.population(30).exposure[0, 0, :, 0, 0]
    assert_allclose(future, f[-1] / f[-1].max(axis=1, keepdims=True))
    assert 0.2 < model.sigma[0] < 0.4
    first = run.manager.decisions[30]
    assert_allclose(first.estimates[:, 0], model.history[-1].ssb, rtol=0.4)


def test_numbers_that_do_not_follow_from_m_and_f_are_named(scenario, assessed):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        project(scenario(TABLED))
    with pytest.warns(mse.InputWarning, match="typically 10% from the survivors"):
        project(scenario(TABLED, {"stock.natural_mortality": 0.3}))


def test_numbers_may_be_in_thousands_with_years_across_the_top(scenario, assessed, tmp_path):
    table = pd.DataFrame(assessed[0].T / 1000, pd.Index(AGES, name="Age"), YEARS)
    table.to_csv(tmp_path / "n.csv", sep=";", decimal=",")
    keys = {"history.at_age.numbers": {"file": "n.csv", "unit": "thousands"}}
    states = project(scenario(TABLED, keys)).spin_up.model.states
    assert_allclose(by_year(states, "numbers")[0, :30, 0, 0], assessed[0])


@pytest.mark.parametrize(
    ("file", "edit", "message"),
    [
        ("n.csv", lambda t: t[t.year != 2000], "no row for 2000"),
        ("n.csv", lambda t: t.drop(columns="4"), "no numbers at age 4 in 1991"),
        ("n.csv", lambda t: t.drop(columns="0"), "no recruits for 1991"),
        ("n.csv", lambda t: t.assign(**{"10": 5.0}), "the stock has no age 10"),
        ("f.csv", lambda t: t.replace("seine", "seines"), "no fleet 'seines'"),
        ("f.csv", lambda t: t[t.fleet == "seine"].drop(columns="fleet"), "does not say the fleet"),
        ("f.csv", lambda t: t[t.age != 5], "no value for age 5"),
        ("f.csv", lambda t: t[t.age != 9], "no value for age 9"),
        ("f.csv", lambda t: pd.concat([t, t[:1]]), "is also on line 2"),
        ("f.csv", lambda t: t.assign(se=0.1, G=0.2).rename(columns={"F": "H"}), "which column"),
        ("f.csv", lambda t: t.assign(F=t.F * 100), "too high"),
        ("f.csv", lambda t: t.assign(season=2), "no season '2'"),
    ],
)
def test_a_faulty_table_is_refused(scenario, assessed, tmp_path, file, edit, message):
    edit(pd.read_csv(tmp_path / file)).to_csv(tmp_path / file, index=False)
    with pytest.raises(mse.InputError, match=message):
        mse.check(scenario(TABLED))


@pytest.mark.parametrize("seed", range(4))
def test_a_model_in_seasons_and_areas_is_rebuilt_from_its_own_tables(tmp_path, seed):
    model, _ = draw_model(seed, set(FEATURES) - {"hockey_stick"}, tmp_path)
    model = changed(model, {"stock.recruitment.sigma": 0.4, "stock.recruitment.area_sigma": 0.5})
    study = changed(SIMPLE, {"operating_model": model, "observation": {}, "replicates": 1})
    source = project(write(tmp_path, study)).spin_up
    truth, numbers, f = source.model, [], []
    classes = truth.life.classes
    for year, record in enumerate(truth.history):
        rates = record.fleet_f[0, :, None, None, None] * truth.population(year).exposure[0]
        for season, group, area, age in np.ndindex(record.numbers.shape[1:]):
            kind, time = classes.groups[group], season / classes.seasons
            if classes.present(time)[group, age]:
                cell = (
                    FIRST + year,
                    season + 1,
                    kind.sex,
                    ["west", "east"][area],
                    classes.exact(kind, time)[age],
                )
                numbers.append((*cell, record.numbers[0, season, group, area, age]))
                f += [
                    (*cell, n, rates[season, i, group, area, age])
                    for i, n in enumerate(truth.fleets)
                ]
    labels = ["year", "season", "sex", "area", "age"]
    pd.DataFrame(numbers, columns=[*labels, "number"]).to_csv(tmp_path / "n.csv", index=False)
    pd.DataFrame(f, columns=[*labels, "fleet", "f"]).to_csv(tmp_path / "f.csv", index=False)
    history = {
        "years": {"first": FIRST, "last": LAST},
        "at_age": {"numbers": "n.csv", "f": "f.csv"},
    }
    rebuilt = project(write(tmp_path, changed(study, {"history": history}))).spin_up
    ours, theirs = record_history(rebuilt), record_history(source)
    for name in ("ssb", "recruitment", "fleet_landings", "fleet_discards", "fleet_f", "mean_f"):
        assert_allclose(ours[f"history_{name}"], theirs[f"history_{name}"], rtol=1e-9, atol=1e-9)
    assert_allclose(ours["unfished_ssb"], theirs["unfished_ssb"], rtol=0.5)


@pytest.mark.parametrize("counted", ["landings", "dead_catch"])
def test_recorded_catches_are_landings_in_tonnes_or_in_fish(scenario, tmp_path, counted):
    rows = "".join(f"{year},{20 + year % 7}\n" for year in YEARS)
    (tmp_path / "fish.csv").write_text(
        "year,fleet,number (thousands)\n" + rows.replace(",", ",seine,")
    )
    keeps = {"selectivity": [1.0] * 10, "retention": [0.5] * 10, "discard_mortality": 0.6}
    changes = {
        "operating_model.tac_limits": counted,
        "fleets": {"longline": keeps, "seine": keeps},
        "history.fishing_mortality": REMOVE,
        "history.catch": {"longline": dict.fromkeys(YEARS.tolist(), 300.0)},
        "history.catch_numbers": "fish.csv",
        "observation.catch.sigma": 0.3,
    }
    run = project(scenario(changes))
    past = record_history(run.spin_up) | {
        "killed": by_year(run.spin_up.model.history, "catch_numbers")
    }
    assert_allclose(
        past["history_fleet_catch_in_numbers"][0, :, 1] * 0.5 / 0.8, 1000 * (20 + YEARS % 7)
    )
    assert_allclose(past["history_fleet_landings"][:, :, 0], 300)
    assert_allclose(past["history_fleet_dead_catch"][:, :, 0], 300 * 0.8 / 0.5)
    assert_allclose(past["history_fleet_reported_catch"], past[f"history_fleet_{counted}"])


def test_f_and_recruits_may_stand_in_tables(scenario, tmp_path):
    (tmp_path / "f.csv").write_text("year,F\n1991,0\n2000,0.2\n2020,0.3\n")
    (tmp_path / "r.csv").write_text("year,recruits\n1995,3e6\n")
    tabled = {"history.fishing_mortality": "f.csv", "history.recruits": "r.csv"}
    one, other = (project(scenario(keys)) for keys in (tabled, {"history.recruits": {1995: 3e6}}))
    assert_allclose(*(by_year(run.fishing.stocks[0].records, "ssb") for run in (one, other)))


def test_a_change_to_a_table_of_biology_is_a_change_to_the_study(scenario, tmp_path):
    file, table = scenario({"stock.natural_mortality": "m.csv"}), tmp_path / "m.csv"
    table.write_text("age,M\n" + "".join(f"{age},0.4\n" for age in AGES))
    assert "m.csv" in mse.run(file, tmp_path / "out").attrs["input_hashes"]
    table.write_text(table.read_text().replace("0.4", "0.35"))
    with pytest.raises(mse.InputError):
        mse.run(file, tmp_path / "out")


def test_recent_f_sets_the_fleets_shares_of_the_future(scenario):
    same = {"fleets.seine.selectivity": [1] * 10, "fleets.longline.selectivity": [1] * 10}
    past = {
        "history.fishing_mortality.seine": {1991: 0.1},
        "history.recent_f": {"longline": 0.1, "seine": 0.3},
    }
    caught = project(scenario(same, past)).fishing.stocks[0].records[30].catch
    assert_allclose(caught[:, 1], 3 * caught[:, 0])


def test_sigma_may_come_from_some_years_and_a_grid_may_choose_rows(scenario, assessed, tmp_path):
    f = pd.read_csv(tmp_path / "f.csv")
    pd.concat([f.assign(run="a"), f.assign(run="b", F=f["F"] / 2)]).to_csv(
        tmp_path / "runs.csv", index=False
    )
    changes = {
        "history.at_age.f": {"file": "runs.csv", "where": {"run": "a"}},
        "stock.recruitment.deviation_years": {"first": 2000, "last": 2010},
        "grid.run": {"parameter": "where.run", "values": ["a", "b"]},
    }
    results = mse.run(scenario(TABLED, changes), tmp_path / "out").isel(replicate=0)
    assert_allclose(results.history_f[1], results.history_f[0] / 2, rtol=1e-6)
    past = results.isel(operating_model=0).sel(history_year=slice(2000, 2010))
    depletion = past.history_ssb / past.ssb0
    residuals = np.log(past.history_recruitment * (0.2 + 3 * depletion) / depletion).values
    assert past.recruitment_sigma.item() == pytest.approx(residuals.std(ddof=1), rel=1e-4)
