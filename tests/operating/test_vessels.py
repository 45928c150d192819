"""Vessels, farm operators, effort limits, closures and logbooks."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mse
from mse.simulation.recording import record_projection
from tests.support import FARM, ROOT, STRUCTURED, VPA, by_year, parse, project, write

VESSELS = "fleets.longline.vessels"
FLEET = {
    VESSELS: parse("""
        price: 5000
        capacity: 2
        travel_cost: {east: 50}
        zero_share: 0.1
        classes:
          small: {count: 12, daily_cost: 1000, annual_cost: 100000}
          large: {count: 2, licences: 8, power: 2, daily_cost: 1500, annual_cost: 100000}
    """),
    "observation.indices.cpue": {"fleet": "longline", "logbooks": True, "sigma": 0},
}
FIXED = {
    VESSELS: parse("""
        price: 1
        trips: 5
        zero_share: 0.1
        classes: {all: {count: 200}}
        behaviour: {model: fixed}
    """)
}
FREE = {"procedures.only.rule.catch": 1e7}
STEADY = FREE | {"procedures.only.max_effort": 1}


def test_identical_vessels_are_the_aggregate_fleet(compute):
    """2,000 trips with a CV of about 0.6 leave a year's effort an error of 1.4%."""
    many, one = compute(STRUCTURED, STEADY, FIXED), compute(STRUCTURED, STEADY)
    assert_allclose(many.fleet_catch, one.fleet_catch, rtol=0.05)
    assert_allclose(many.fleet_catch.mean("year"), one.fleet_catch.mean("year"), rtol=0.015)
    assert_allclose(many.ssb, one.ssb, rtol=0.015)
    assert_allclose(many.fleet_effort, 1, rtol=1e-6)


def test_with_one_area_and_no_luck_they_are_so_exactly(compute):
    calm = {f"{VESSELS}.catch_sigma": 0, f"{VESSELS}.zero_share": 0, f"{VESSELS}.capacity": 3}
    assert_allclose(compute(FIXED, calm).ssb, compute().ssb, rtol=1e-5)


def test_quotas_logbooks_and_accounts_agree(scenario):
    run = project(scenario(STRUCTURED, FLEET))
    found, books = record_projection(run), run.data.logbooks["longline"]
    catch, days = (part[:, 30:].astype(float) for part in (books.catch, books.days))
    assert_allclose(catch.sum(axis=(2, 3)), found["fleet_catch"][..., 0], rtol=1e-5)
    assert np.all(found["fleet_catch"] <= found["fleet_quota"] * (1 + 1e-5))
    assert np.mean(catch[days > 0] == 0) == pytest.approx(0.1, abs=0.04)
    daily = np.where(books.size_class == "small", 1000, 1500)[:, None] + 50 * books.area[:, 30:]
    profit = (5000 * catch - daily * days).sum(axis=(2, 3)) - 1e5 * found["active_vessels"][..., 0]
    assert_allclose(found["profit"][..., 0], profit, rtol=1e-4)
    assert_allclose(found["fleet_effort"][..., 0], days.sum(axis=(2, 3)) / 1400, rtol=1e-5)


def test_vessels_come_with_profit_and_go_without_it(compute):
    long = {"projection.years": 25}
    rich = compute(STRUCTURED, FLEET, long, {f"{VESSELS}.price": 1e5})
    poor = compute(STRUCTURED, FLEET, long, {f"{VESSELS}.price": 10})
    assert rich.active_vessels.isel(year=-1).min() > 17
    assert poor.active_vessels.isel(year=-1).max() < 2
    assert not poor.fleet_catch.sel(fleet="longline").any()


@pytest.mark.parametrize(
    "change",
    [
        {"capacity": 1},
        {"trips": 2},
        {"catch_sigma": 0.6},
        {"travel_cost.east": 2000},
        {"classes.large.licences": 3},
        {"classes.large.power": 3},
        {"classes.small.days": 100},
        *(
            {"behaviour": {"model": "profit", key: 0.9}}
            for key in ("learning", "hearsay", "choosiness", "entry", "exit")
        ),
    ],
)
def test_each_key_changes_the_run(scenario, change):
    keys, dear = {f"{VESSELS}.{k}": v for k, v in change.items()}, {f"{VESSELS}.price": 2500}
    runs = (project(scenario(STRUCTURED, FLEET, dear, change)) for change in ({}, keys))
    assert not np.allclose(*(record_projection(run)["profit"] for run in runs))


@pytest.mark.parametrize("fleet", [{}, FLEET])
def test_closures_are_respected_in_their_years(scenario, fleet):
    closures = [
        {"areas": ["east"], "years": {"first": 2024}},
        {"seasons": [1], "fleets": ["seine"]},
    ]
    run = project(scenario(STRUCTURED, fleet, {"procedures.only.closures": closures}))
    fished = (
        by_year(run.fishing.stocks[0].records[30:], "mortality")[..., 0, :, 5] > 0.2 + 1e-12
    )  # of females aged 5
    assert fished[:, :3, :, 1].any()
    assert not fished[:, 3:, :, 1].any()
    assert not by_year(run.fishing.stocks[0].records[30:], "catch_numbers")[:, :, 1, 0].any()
    assert_allclose(
        by_year(run.fishing.stocks[0].records[30:], "catch")[..., 1],
        np.stack(run.implementation.quotas, 1)[..., 1, 0],
    )


def test_closing_everything_is_no_fishing_and_no_shortfall(compute):
    results = compute(STRUCTURED, FLEET, {"procedures.only.closures": [{}]})
    assert not results.catch.any()
    assert not results.f_capped.any()


def test_an_effort_limit_is_a_limit_on_f(compute):
    results = compute(FREE, {"procedures.only.max_effort": {"longline": 0.5}})
    assert_allclose(results.f, 0.5 * 0.295, rtol=1e-6)  # the mean of the last three years
    assert not results.f_capped.any()
    assert_allclose(compute({"procedures.only.max_effort": 5}).catch, 1500, rtol=1e-6)


def test_effort_control_holds_the_effort_that_the_tac_implied(compute):
    results = compute({"procedures.only.control": "effort"}).squeeze()
    expected = 0.3 * 1500 / results.history_catch[:, -1]
    assert_allclose(results.f[:, :3], np.tile(expected, (3, 1)).T, rtol=1e-5)
    assert not np.allclose(results.catch, 1500, rtol=0.02)


def test_results_do_not_depend_on_workers_or_other_procedures(simulate):
    both = {"procedures": {"first": VPA | {"cpue": "nominal"}, "second": VPA}}
    many = simulate(STRUCTURED, FLEET, both, replicates=12, workers=3)
    few = simulate(STRUCTURED, FLEET, {"procedures": {"second": VPA}}, replicates=7, workers=1)
    xr.testing.assert_equal(few, many.isel(replicate=slice(7), procedure=[1]))
    assert not np.allclose(many.tac[:, 0], many.tac[:, 1])


def test_a_scenario_without_agents_never_imports_mesa(scenario, tmp_path):
    program = "import sys, mse; mse.run(*sys.argv[1:]); print('mesa' in sys.modules)"
    arguments = [
        sys.executable,
        "-c",
        program,
        scenario({"procedures.only.max_effort": 1}),
        tmp_path,
    ]
    assert subprocess.check_output(arguments, text=True).strip() == "False"


@pytest.mark.parametrize("procedure", ["days_at_sea", "standardised"])
def test_the_standardised_index_follows_the_stock_where_the_nominal_one_drifts(tmp_path, procedure):
    study = {"format": 1, "replicates": 1, "observation": {"indices": {"cpue": {"sigma": 0}}}}
    file = write(tmp_path, study | {"extends": str(ROOT / "scenarios" / "fleet_behaviour.yaml")})
    run = project(file, procedure=procedure)
    data, model = run.data.take(0), run.spin_up.model
    trips = data.logbooks["longline"].table(data.years)
    trips = trips.assign(catch=trips["catch"] / trips["effort"], effort=1.0)
    index = mse.standardise_cpue(trips, stepwise=False).tables["index"]
    in_loop = data.indices["cpue"].values / index["value"]
    assert_allclose(in_loop, in_loop[0], rtol=1e-6)

    each = (
        model.population(0).exposure[0, :, 0] * model.population(0).catch_weight[0, :, 0, :, None]
    )
    true = (by_year(run.fishing.stocks[0].records, "numbers")[0] * each).sum(axis=(1, 2, 3, 4))
    drift = {
        n: (index[n] / true)[-10:].mean() / (index[n] / true)[20:30].mean()
        for n in ("value", "nominal")
    }
    assert drift["value"] == pytest.approx(1, abs=0.15)
    assert drift["nominal"] > 1.7


def test_users_can_subclass_both_agents(simulate, tmp_path):
    text = """
        import mse
        class Homebody(mse.Vessel):
            name = "homebody"
            class Options(mse.Vessel.Options):
                home: str = "west"
            def choose(self, season, areas, chance):
                home = self.model.areas.index(self.options.home)
                return home if self.rng.random() < 0.9 else None
        class Honest(mse.FarmOperator):
            name = "honest"
            def choose(self, most, chance, penalty):
                return 0.0
    """
    agents = {f"{VESSELS}.behaviour": {"model": "homebody", "home": "east"}}
    agents |= {"fleets.seine.farm": FARM | {"operator": {"model": "honest"}}}
    plugins = [write(tmp_path, text, "agents.py")]
    results = simulate(STRUCTURED, FLEET, agents, plugins=plugins)
    assert_allclose(results.reported_catch, results.catch, rtol=1e-6)
    xr.testing.assert_equal(simulate(STRUCTURED, FLEET, agents, plugins=plugins), results)
    with pytest.raises(mse.InputError, match=r"Homebody.*not open"):
        simulate(
            STRUCTURED,
            FLEET,
            agents,
            {"procedures.only.closures": [{"areas": ["east"]}]},
            plugins=plugins,
        )


@pytest.mark.parametrize(("chance", "penalty"), [(0, 0), (0.1, 2), (0.5, 2), (0.5, 20)])
def test_an_operator_hides_what_pays_best(compute, chance, penalty):
    farm = {"fleets.longline.farm": FARM | {"operator": {"model": "profit", "obvious": 0.4}}}
    results = compute(farm, {"procedures.only.inspection": {"chance": chance, "penalty": penalty}})
    excess = np.linspace(0, 0.3, 3001)
    best = excess[np.argmax(excess - chance * np.minimum(excess / 0.4, 1) * penalty * excess)]
    assert_allclose(results.catch / results.reported_catch - 1, best, atol=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({f"{VESSELS}.travel_cost.north": 1}, "no area 'north'"),
        ({f"{VESSELS}.behaviour": {"model": "proft"}}, "did you mean 'profit'"),
        ({f"{VESSELS}.behaviour": {"model": "fixed", "exit": 1}}, "unknown key"),
        ({f"{VESSELS}.classes.large.licences": 1}, "too few licences"),
        ({"observation.indices.cpue.fleet": "seine"}, "only vessels keep logbooks"),
        ({"procedures.only.closures": [{"seasons": [3]}]}, "not one of the seasons"),
        ({"procedures.only.inspection": {"chance": 0.5}}, "no farm heeds this"),
        ({"history.fishing_mortality.longline": {1991: 0}}, "has not fished of late"),
    ],
)
def test_bad_settings(scenario, change, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check(scenario(STRUCTURED, FLEET, change))


def test_under_effort_control_a_fleet_comes_back_after_a_closure(compute):
    closure = {"fleets": ["seine"], "years": {"first": 2023, "last": 2023}}
    results = compute(
        STRUCTURED, {"procedures.only.control": "effort", "procedures.only.closures": [closure]}
    )
    fished = (results.fleet_catch.sel(fleet="seine") > 0).all(["replicate"]).squeeze()
    assert fished.year[~fished].values.tolist() == [2023]
