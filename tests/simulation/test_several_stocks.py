"""Several stocks in the loop: against a plain model, and against what must hold of any."""

import copy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.simulation.loop import Run
from mse.simulation.study import Study
from tests.mixed_stocks import (
    AREAS,
    FLEETS,
    PAST,
    PlainStock,
    fixed,
    project_plainly,
    random_stock,
    study,
)
from tests.support import FARM, IDEAL, SIMPLE, STRUCTURED, changed, in_memory

SEEDS = range(3)
SHARES = {"seine": 0.6, "line": 0.4}
NOISY = {"stock.recruitment.sigma": 0.5}


def two_stocks(seed):
    rng = np.random.default_rng(seed)
    return {"a": random_stock(rng), "b": random_stock(rng)}


def first(scenario, **options):
    return in_memory(scenario, **options).isel(operating_model=0, procedure=0, replicate=0)


def recent_catch(model):
    return float(PlainStock(model).past_catch[-1].sum())


def by_stock(tonnes, **keys):
    return {"p": {"tacs": {name: fixed(tonnes[name], stocks=[name], **keys) for name in tonnes}}}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("rule", "choose"), [("first_quota", np.max), ("last_quota", np.min)])
def test_fleets_stop_at_their_first_quota_or_their_last(seed, rule, choose):
    stocks = two_stocks(seed)
    tonnes = {"a": 0.6 * recent_catch(stocks["a"]), "b": 0.7 * recent_catch(stocks["b"])}
    quotas = np.outer([*tonnes.values()], [*SHARES.values()])
    keys = {"allocation": SHARES, "stops_at": rule}
    ours = first(study(stocks, by_stock(tonnes), implementation=keys))
    ssb, catch = project_plainly(stocks, lambda c: choose(c.sum(axis=2) / quotas, axis=0)[:, None])
    assert_allclose(ours["stock_ssb"], ssb, rtol=1e-6)
    assert_allclose(ours["stock_catch"], catch, rtol=1e-6)
    uptake = ours["tac_fleet_uptake"].values
    assert_allclose(choose(uptake, axis=1), 1, rtol=1e-6)
    assert_array_equal(ours["tac_fleet_choke"], np.isclose(uptake, 1, rtol=2e-6))
    excess = (ours["tac_fleet_catch"] - quotas).clip(min=0).sum(("tac_name", "fleet"))
    assert_allclose(ours["over_quota"], excess, atol=1e-2)
    assert bool(ours["over_quota"].max() > 1) == (rule == "last_quota")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("count", [1, 2])
def test_tacs_by_area_take_the_stocks_that_are_there(seed, count):
    stocks = dict(list(two_stocks(seed).items())[:count])
    tonnes = sum(map(recent_catch, stocks.values())) * np.array([0.2, 0.5])
    tacs = {
        area: fixed(float(each), areas=[area]) for area, each in zip(AREAS, tonnes, strict=True)
    }
    ours = first(study(stocks if count > 1 else stocks["a"], {"p": {"tacs": tacs}}))
    ssb, catch = project_plainly(stocks, lambda c: c.sum(axis=(0, 1)) / tonnes)
    assert_allclose(ours["ssb"], ssb.sum(axis=1), rtol=1e-6)
    assert_allclose(ours["tac_catch"], np.broadcast_to(tonnes, (6, 2)), rtol=1e-6)
    if count > 1:
        assert_allclose(ours["stock_catch"], catch, rtol=1e-6)


def test_one_rule_shares_its_advice_among_areas():
    stock = two_stocks(0)["a"]
    areas = {area: {"areas": [area]} for area in AREAS}
    stated = {"west": areas["west"] | {"share": 0.25}, "east": areas["east"] | {"share": 0.75}}
    procedures = {"stated": fixed(1000, tacs=stated), "usual": fixed(1000, tacs=areas)}
    ours = in_memory(study(stock, procedures))["tac_catch"].values[0, :, 0, -1]
    last = PlainStock(stock).past_catch[-1].sum(axis=(0, 1))
    assert_allclose(ours, [[250, 750], 1000 * last / last.sum()], rtol=1e-6)


def test_a_cap_in_one_area_lies_within_the_total():
    stock = two_stocks(1)["a"]
    whole = 0.8 * recent_catch(stock)
    tacs = {"all": fixed(whole), "west": fixed(0.1 * whole, areas=["west"])}
    ours = first(study(stock, {"p": {"tacs": tacs}}))
    assert_allclose(ours["tac_catch"].sel(tac_name="west"), 0.1 * whole, rtol=1e-6)
    assert (ours["catch"] < whole).all()
    assert_allclose(ours["tac"], whole, rtol=1e-6)


@pytest.mark.parametrize(
    ("cap", "west"), [({"max_tac": 100}, 100), ({"share": 0.05}, 50), ({}, 1000)]
)
def test_a_cap_takes_nothing_from_the_tac_that_it_lies_within(cap, west):
    tacs = {"west": {"areas": ["west"]} | cap, "all": {}}
    ours = first(study(two_stocks(1)["a"], {"p": fixed(1000, tacs=tacs)}))
    assert_allclose(ours["tac_tonnes"], [[west, 1000]] * 6, rtol=1e-6)


@pytest.mark.parametrize("name", ["a", "b"])
def test_one_stocks_bias_reaches_its_part_of_a_shared_tac(name):
    keys = {"stocks": {name: {"bias": 0.5}}}
    ours = first(study(two_stocks(0), {"p": fixed(2000)}, implementation=keys))
    counted = ours["catch"] - ours["stock_catch"].sel(stock=name) / 3
    assert_allclose(counted, 2000, rtol=0.02)


def test_a_stock_has_no_tac_or_allocation_of_its_own_under_a_shared_tac():
    keys = {"stocks": {"a": {"allocation": {"seine": 0.01, "line": 0.99}}}}
    usual, ours = (
        in_memory(study(two_stocks(0), {"p": fixed(900)}, implementation=each))
        for each in ({}, keys)
    )
    assert_array_equal(ours["stock_f_msy"], usual["stock_f_msy"])
    assert (ours["stock_tac"] == -1).all()


def test_a_stock_is_judged_at_its_own_shares_of_a_mixtures_allocation():
    stocks = two_stocks(0)
    ours = first(study(stocks, {"p": fixed(900)}, implementation={"allocation": SHARES}))
    caught = ours["stock_fleet_catch"].sel(stock="b")[0].astype(float)
    shares = (caught / caught.sum()).to_series().to_dict()
    alone = first(study(stocks["b"], {"p": fixed(900)}, implementation={"allocation": shares}))
    assert_allclose(ours["stock_f_msy"].sel(stock="b"), alone["f_msy"], rtol=1e-5)


def test_indices_of_one_name_are_told_apart_by_their_stocks():
    seen = {"stocks": {name: {"indices": {"cpue": {"sigma": 0.3}}} for name in "ab"}}
    rule = {"model": "index_slope", "slope_years": 3}
    both, only = (
        {"rule": rule | {"indices": ["b/cpue"]}},
        {"tacs": {"b": {"stocks": ["b"], "rule": rule}}},
    )
    ours = in_memory(study(two_stocks(0), {"both": both, "only": only}, observation=seen))
    assert list(ours["index_name"].values) == ["a/cpue", "b/cpue"]
    change = (ours["tac_tonnes"].isel(year=0) / ours["tac_replaced"]).max("tac_name").values[0]
    assert_allclose(change[0], change[1], rtol=1e-6)


def test_exceptions_a_ceiling_and_a_quota_of_zero():
    stocks = two_stocks(2)
    procedure = by_stock({"a": 0, "b": 1e7})

    def effort(**keys):
        return first(study(stocks, procedure, implementation=keys))["fleet_effort"].values

    assert not effort().any()
    fleets = {"seine": {"limited_by": []}, "line": {"limited_by": ["b"], "max_effort": 1.5}}
    assert_allclose(effort(fleets=fleets), [[1, 1.5]] * 6, rtol=1e-6)
    assert_allclose(effort(stops_at="last_quota", max_effort=2), 2, rtol=1e-6)


def test_a_fleet_is_not_stopped_by_a_stock_that_it_does_not_catch():
    rng = np.random.default_rng(3)
    stocks = {"a": random_stock(rng, ["seine"]), "b": random_stock(rng)}
    ours = first(study(stocks, by_stock({"a": 0, "b": 500}), implementation={"allocation": SHARES}))
    assert_allclose(ours["fleet_catch"], [[0, 200]] * 6, rtol=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_stocks_with_no_shared_fleet_behave_as_they_do_alone(seed):
    """One of them is fished as hard as max_f allows, which must not hold back the other."""
    rng = np.random.default_rng(seed)
    stocks = {"a": random_stock(rng, ["seine", "pole"]), "b": random_stock(rng, ["line"])}
    procedures = {"a": fixed(1e7), "b": IDEAL}
    tacs = {name: {"stocks": [name]} | procedures[name] for name in stocks}
    model = {"stocks": stocks, "fleets": ["seine", "pole", "line"]}
    together = in_memory(study(model, {"p": {"tacs": tacs}}))
    for name, stock in stocks.items():
        alone, part = in_memory(study(stock, {"p": procedures[name]})), mse.of_stock(together, name)
        assert set(alone) <= set(part)
        for variable in set(alone) - {"sees_truth"}:
            assert_allclose(part[variable], alone[variable], rtol=1e-6, err_msg=variable)


@pytest.mark.parametrize("seed", SEEDS)
def test_splitting_a_stock_into_halves_changes_no_total(seed):
    """The rule sees the summed index, with the same errors, and the VPA the summed ages."""
    whole = random_stock(np.random.default_rng(seed), ages=8)
    half = changed(whole, {"stock.recruitment.r0": 5e5})
    exact = {name: {"sample_size": "exact"} for name in FLEETS}
    seen = {"indices": {"cpue": {"fleet": "line", "sigma": 0.2}}, "age_composition": exact}
    rule = {"model": "index_slope", "slope_years": 3}
    areas = {area: {"areas": [area], "rule": rule} for area in AREAS}
    vpa = {"estimator": {"model": "vpa"}, "rule": {"model": "constant_f", "target": 0.2}}
    procedures = {"index": {"rule": rule}, "areas": {"tacs": areas}, "vpa": vpa}
    one, two = (
        in_memory(study(model, procedures, observation=seen))
        for model in (whole, {"x": half, "y": half})
    )
    for name in ("ssb", "catch", "fleet_catch", "tac", "observed_index", "ssb_ratio", "f_ratio"):
        assert_allclose(two[name], one[name], rtol=1e-5, err_msg=name)
    assert one["tac"].std("year").min() > 0
    assert (one["fit_status"] == 0).mean(("replicate", "year")).min() > 0.5


def test_a_list_of_one_is_the_lone_stock():
    scenario = changed(SIMPLE, STRUCTURED, {"procedures.only": IDEAL, "implementation.sigma": 0.1})
    alone = in_memory(scenario)
    listed = in_memory(
        scenario | {"operating_model": {"stocks": {"a": scenario["operating_model"]}}}
    )
    for name in alone:
        assert_array_equal(listed[name], alone[name], err_msg=name)
    assert_array_equal(listed["stock_ssb"].sel(stock="a"), alone["ssb"])


def test_recruitment_is_correlated_as_stated_whatever_the_order():
    rng, rhos = np.random.default_rng(0), {"a": 0.6, "b": 0.2, "c": 0.0}
    stocks = {
        n: changed(random_stock(rng), NOISY, {"stock.recruitment.rho": rhos[n]}) for n in rhos
    }

    def deviations(order):
        model = {
            "stocks": {n: stocks[n] for n in order},
            "recruitment_correlation": {"a": {"b": -0.7}},
        }
        base = Study.read(study(model, {"p": fixed(0)}, projection={"years": 40})).base_model
        spin_up = base.spin_up(np.arange(200))
        return np.log([spin_up.stock(name).model.deviations[:, 10:].ravel() for name in rhos])

    logs = deviations("abc")
    expected = -0.7 * np.sqrt((1 - 0.6**2) * (1 - 0.2**2)) / (1 - 0.6 * 0.2)
    assert_allclose(np.corrcoef(logs)[np.triu_indices(3, 1)], [expected, 0, 0], atol=0.04)
    assert_allclose(logs.std(axis=1), 0.5, rtol=0.04)
    assert_allclose(deviations("cba"), logs, atol=1e-12)


def test_grids_trials_and_draws_reach_each_stock():
    stocks = {
        n: changed(stock, {"stock.recruitment.steepness": {"uniform": [0.6, 0.9]}})
        for n, stock in two_stocks(0).items()
    }
    grid = {"m": {"parameter": "stocks.b.stock.natural_mortality", "values": [0.3, 0.5]}}
    trials = {
        "both": {"stock.recruitment.r0": 2e6},
        "poor_b": {"projection.stocks.b.shifts.recruitment.multiplier": 0.5},
        "same": {"projection.max_f": 3},
    }
    ours = in_memory(study(stocks, {"p": fixed(0)}, grid=grid, robustness=trials))
    ssb0, recruits = ours["stock_ssb0"].values[:, 0], ours["stock_recruitment"].values[:, 0, 0, 0]
    assert ssb0[0, 0] == ssb0[1, 0]
    assert ssb0[0, 1] > ssb0[1, 1]
    assert_allclose(ssb0[2] / ssb0[4], 2, rtol=1e-6)
    assert_allclose(recruits[3] / recruits[4], [1, 0.5], rtol=1e-6)
    keys = [f"stocks.{name}.stock.recruitment.steepness" for name in stocks]
    assert len({*ours["drawn_value"].sel(drawn_parameter=keys).values[0].ravel()}) == 4


@pytest.mark.parametrize("columns", [["season", "area"], ["area"], []])
def test_a_history_is_recovered_from_the_combined_catch(columns):
    """Here the scale of each selectivity is that stock's F, so that the true effort is one."""
    stocks = two_stocks(4)
    stocks["b"]["fleets"]["line"]["areas"] = stocks["a"]["fleets"]["line"]["areas"]
    apart = first(study(stocks, {"p": fixed(2000)}))
    catch = sum(np.array(PlainStock(stock).past_catch) for stock in stocks.values())
    cells = pd.MultiIndex.from_product([range(2016, 2021), FLEETS, (1, 2), AREAS])
    table = pd.Series(
        catch.ravel(), cells.set_names(["year", "fleet", "season", "area"]), name="catch"
    )
    unknown = copy.deepcopy(stocks)
    for stock in unknown.values():
        for name, f in stock.pop("history")["fishing_mortality"].items():
            fleet = stock["fleets"][name]
            fleet["selectivity"] = [f[2016] * each for each in fleet["selectivity"]]
    table = table.groupby(["year", "fleet", *columns]).sum()
    history = {"years": PAST, "catch": (table if columns else table.unstack()).reset_index()}
    ours = first(study({"stocks": unknown, "history": history}, {"p": fixed(2000)}))
    for name in ("history_stock_ssb", "history_stock_fleet_catch", "stock_ssb", "fleet_effort"):
        assert_allclose(ours[name], apart[name], rtol=1e-5, err_msg=name)


def test_a_tac_sees_its_own_areas_and_indices_and_no_stock_of_origin():
    stocks = {name: random_stock(np.random.default_rng(len(name)), ages=6) for name in ("a", "bb")}
    indices = {
        "larvae": {"stocks": ["bb"], "unit": "ssb", "sigma": 0},
        "west": {"areas": ["west"], "unit": "ssb", "sigma": 0},
        "east": {"areas": ["east"], "sigma": 0},
        "both": {"unit": "ssb", "sigma": 0},
    }
    tacs = {
        "west": fixed(300, areas=["west"]),
        "east": fixed(700, areas=["east"], indices=["west"]),
    }
    tacs["bb"] = fixed(1e6, stocks=["bb"])
    read = Study.read(study(stocks, {"p": {"tacs": tacs}}, observation={"indices": indices}))
    run = Run(read.base, read.procedures["p"])
    run.project()
    west, east, alone = (manager.cases(10).data for manager in run.managers)
    assert [sorted(data.indices) for data in (west, east, alone)] == [
        ["both", "larvae", "west"],
        ["west"],
        ["larvae"],
    ]
    past = sum(np.array(PlainStock(stock).past_catch) for stock in stocks.values()).sum(axis=2)
    assert_allclose(west.fleet_catch[0, :5], past[..., 0], rtol=1e-9)
    assert_allclose([west.catch[0, 5:], east.catch[0, 5:]], [[300] * 5, [700] * 5], rtol=1e-9)
    ssb = np.array([[year.ssb[0] for year in stock.records[:10]] for stock in run.fishing.stocks])
    for name, follows in (("larvae", ssb[1]), ("both", ssb.sum(axis=0))):
        catchability = west.indices[name].values[0] / follows
        assert_allclose(catchability, catchability[0], rtol=1e-9)


def test_a_sample_is_of_the_mixture_unless_it_names_a_stock():
    stocks = {name: random_stock(np.random.default_rng(len(name)), ages=6) for name in ("a", "bb")}
    samples = {
        "seine": {"sample_size": "exact"},
        "line": {"sample_size": "exact", "stocks": ["bb"]},
    }
    read = Study.read(study(stocks, {"p": fixed(500)}, observation={"age_composition": samples}))
    run = Run(read.base, read.procedures["p"])
    run.project()
    seen = run.manager.cases(10).data.age_composition
    fish = np.array(
        [stock.records[8].catch_numbers[0].sum(axis=(1, 2)) for stock in run.fishing.stocks]
    )
    for fleet, caught in (("seine", fish[:, 0].sum(axis=0)), ("line", fish[1, 1])):
        assert_allclose(seen[fleet].shares[0, 8], caught / caught.sum(), rtol=1e-9)


def test_an_estimator_for_some_fleets_gives_them_only_their_part_of_its_advice():
    stock = two_stocks(0)["a"]
    split = {"seine": IDEAL | {"fleets": ["seine"]}, "line": IDEAL}
    by_area = {area: IDEAL | {"areas": [area]} for area in AREAS}
    procedures = {"whole": IDEAL, "fleets": {"tacs": split}, "areas": {"tacs": by_area}}
    tac = in_memory(study(stock, procedures))["tac"].values[0, :, 0, 0]
    assert_allclose(tac, tac[0], rtol=1e-6)


def test_farms_hide_catch_under_a_tac_of_two_stocks():
    stock = changed(SIMPLE, {"fleets.longline.farm": FARM})["operating_model"]
    honest = changed(SIMPLE, {"stock.natural_mortality": 0.3})["operating_model"]
    ours = first(study({"farmed": stock, "honest": honest}, {"p": fixed(1000)}))
    assert_allclose(ours["reported_catch"], 1000, rtol=1e-6)
    hidden = ours["stock_catch"] / ours["stock_reported_catch"]
    assert_allclose(hidden, [[1.3, 1]] * 6, rtol=1e-5)
    assert_allclose(ours["over_quota"], ours["catch"] - 1000, rtol=1e-4)


def test_fixed_tacs_are_the_same_under_every_procedure():
    stocks = two_stocks(1)
    areas = {"tacs": {area: fixed(100, areas=[area]) for area in AREAS}}
    procedures = by_stock({"a": 50, "b": 50}) | {"areas": areas, "one": fixed(10)}
    together = {"years": 3, "fixed_tacs": {2021: 900}}
    ours = in_memory(study(stocks, procedures, projection=together)).isel(year=0)
    assert_allclose(ours["catch"], 900, rtol=1e-6)
    assert_allclose(ours["tac_replaced"].sum("tac_name"), 900, rtol=1e-6)
    apart = {name: {"fixed_tacs": {2021: tonnes}} for name, tonnes in (("a", 30), ("b", 5000))}
    ours = in_memory(study(stocks, procedures, projection={"years": 3, "stocks": apart})).isel(
        year=0
    )
    assert_allclose(ours["stock_catch"].sel(stock="a"), 30, rtol=1e-6)


def test_closures_reach_every_stock():
    stocks, closed = two_stocks(0), {"closures": [{"areas": ["west"]}]}
    tacs = {"west": fixed(300, areas=["west"]), "east": fixed(400, areas=["east"])}
    ours = first(study(stocks, {"p": {"tacs": tacs} | closed}))
    assert_allclose(ours["tac_catch"], [[0, 400]] * 6, rtol=1e-6)


def test_a_replicate_does_not_depend_on_its_block():
    stocks = {name: changed(stock, NOISY) for name, stock in two_stocks(0).items()}
    model = {"stocks": stocks, "recruitment_correlation": {"a": {"b": 0.5}}}
    tacs = {name: IDEAL | {"stocks": [name]} for name in stocks}
    scenario = study(model, {"p": {"tacs": tacs}}, implementation={"sigma": 0.1})
    few, many = (in_memory(scenario, replicates=count) for count in (1, 7))
    for name in (name for name in few if "replicate" in few[name].dims):
        assert_array_equal(few[name], many[name].isel(replicate=[0]), err_msg=name)
