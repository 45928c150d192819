"""What is made of a study of several stocks: statistics, tuning, advice, replays and the report."""

import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from tests.mixed_stocks import fixed, random_stock, study
from tests.support import changed, write

INDICES = {f"{name}_cpue": {"stocks": [name], "fleet": "line", "sigma": 0.2} for name in "ab"}
SLOPE = {"model": "index_slope", "slope_years": 3}


class LowestCatch(mse.Statistic):
    name, unit = "lowest_catch", "t"

    def measure(self, results):
        return results.catch.min("year")


def follow(case):
    (index,) = case.indices.values()
    return case.last_tac * index.values[-1] / index.values[-2]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("stocks"), np.random.default_rng(5)
    for name in "ab":
        model = changed(random_stock(rng), {"stock.recruitment.sigma": 0.6, "format": 1})
        write(folder, model, f"{name}.yaml")
    write(folder, {"format": 1, "stocks": {name: f"{name}.yaml" for name in "ab"}}, "model.yaml")
    procedures = {
        "apart": {"rule": SLOPE, "tacs": {name: {"stocks": [name]} for name in "ab"}},
        "areas": {
            "tacs": {
                "west": fixed(1500, areas=["west"]),
                "east": {"areas": ["east"], "rule": SLOPE},
            }
        },
    }
    tuning = {
        "areas": {
            "parameter": "tacs.west.rule.catch",
            "range": [0, 9000],
            "statistic": "depletion_b",
            "target": 0.35,
        }
    }
    scenario = study({}, procedures, format=1, observation={"indices": INDICES}, replicates=6)
    write(folder, scenario | {"operating_model": "model.yaml", "tuning": tuning})
    mse.run(folder / "scenario.yaml", folder / "run").close()
    return folder


def test_statistics_are_by_stock_by_tac_and_of_all_at_once(folder):
    table = mse.compare(folder / "run", plugins=LowestCatch, limit=2)
    with mse.open_results(folder / "run") as results:
        stored = results.isel(operating_model=0).load()
    green = (stored["stock_ssb_ratio"] >= 1) & (stored["stock_f_ratio"] <= 1)
    over = ("replicate", "year")
    under = stored.sel(tac_name="a", fleet="line")
    for name, expected in {
        "p_green": green.all("stock").mean(over),
        "p_green_b": green.sel(stock="b").mean(over),
        "risk": (stored["stock_ssb_ratio"] < 2).any("stock").mean(over),
        "mean_catch": stored["stock_catch"].sum("stock").mean(over),
        "lowest_catch_a": stored["stock_catch"].sel(stock="a").min("year").mean("replicate"),
        "mean_tac_west": [np.nan, 1500],
        "choke_a_line": [under["tac_fleet_choke"][0].mean(), np.nan],
        "uptake_a_line": (
            under["tac_fleet_catch"].sum("year") / under["tac_fleet_quota"].sum("year")
        ).mean("replicate"),
    }.items():
        assert_allclose(table[name], expected, rtol=1e-5, err_msg=name)
    assert_allclose(mse.compare(mse.of_stock(folder / "run", "b"))["p_green"], table["p_green_b"])


def test_a_rule_for_one_stock_works_unchanged(folder):
    tacs = {name: {"stocks": [name]} for name in "ab"}
    scenario = {
        "extends": str(folder / "scenario.yaml"),
        "procedures": {"apart": {"rule": {"model": "follow"}, "tacs": tacs}},
    }
    with mse.run(scenario, folder / "plugin", plugins=follow) as results:
        found = results.sel(procedure="apart", tac_name="b", index_name="b_cpue").isel(
            operating_model=0
        )
        tac, index = found["tac_tonnes"].values, found["observed_index"].values
    assert_allclose(tac[:, 2:] / tac[:, 1:-1], index[:, 1:-1] / index[:, :-2], rtol=1e-5)


def test_tuning_meets_a_target_for_one_stock(folder):
    mse.tune(folder / "scenario.yaml", folder / "tuned", workers=1)
    (tuned,) = folder.rglob("*tuned.yaml")
    with mse.run(tuned, folder / "again") as results:
        depletion = results["stock_depletion"].sel(procedure="areas", stock="b").mean()
    assert float(depletion) == pytest.approx(0.35, abs=0.005)


@pytest.mark.parametrize(("procedure", "tac"), [("apart", "b"), ("areas", "east")])
def test_advice_from_a_replicates_data_is_its_tac(folder, procedure, tac):
    with mse.open_results(folder / "run") as results:
        stored = results.isel(operating_model=0, replicate=1).sel(procedure=procedure).load()
    replay = mse.explain(folder / "run", procedure, 1, 2024, tac=tac)
    tonnes = stored["tac_tonnes"].sel(tac_name=tac).to_series()
    assert replay.summary["tac"] == pytest.approx(tonnes[2024])
    data = replay.tables["data"]
    assert_allclose(data["catch"][-3:], stored["tac_catch"].sel(tac_name=tac)[:3], rtol=1e-6)
    catch = pd.DataFrame({"year": data["year"], "seine": data["catch"], "line": 0.0})
    indices = data.drop(columns="catch").rename(columns=lambda name: name.removeprefix("index_"))
    request = {
        "scenario": str(folder / "scenario.yaml"),
        "procedure": procedure,
        "results": str(folder / "run"),
    }
    request |= {"data": {"catch": catch, "indices": indices}, "tacs": tonnes[:3].to_dict()}
    assert mse.advise(request | {"tac": tac}).summary["tac"] == pytest.approx(
        tonnes[2024], rel=1e-6
    )
    with pytest.raises(mse.InputError, match="decided apart"):
        mse.advise(request)
    catch.loc[catch["year"] == 2023, "seine"] = 2 * tonnes[2023]
    catches = mse.review(request | {"tac": tac}).tables["catches"]
    assert catches[["name", "outside"]].values.tolist() == [[tac, False], [tac, False], [tac, True]]


def test_the_report_the_export_and_the_check_show_each_stock(folder):
    page = mse.report(folder / "run").read_text(encoding="utf-8")
    for words in ("The stock over time: a", "The past stock: b", "All green", "Which quotas stop"):
        assert words in page
    exported = gzip.decompress(mse.export(folder / "run").read_bytes())
    assert all(words in exported for words in (b"SSB/SSBMSY, b", b"TAC (t), TAC west"))
    assert mse.check(folder / "model.yaml") | {"tables": 0} == {
        "kind": "operating model",
        "stocks": 2,
        "fleets": 2,
        "tables": 0,
    }
    with pytest.raises(mse.InputError, match="of_stock"):
        mse.plots.kobe(folder / "run")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"history.years.first": 2010}, "years of the history"),
        (
            {"stock.seasons": 3, "fleets.line.seasons": None, "fleets.seine.seasons": None},
            "seasons",
        ),
        ({"stock.areas.north": {"recruitment_share": 0}}, "areas"),
        (None, "a fleet's name"),
    ],
)
def test_stocks_that_disagree_are_refused_with_both_files(tmp_path, change, words):
    rng = np.random.default_rng(0)
    other = changed(random_stock(rng), change) if change else random_stock(rng, ["seine", "hook"])
    files = {
        "a": write(tmp_path, random_stock(rng), "one.yaml"),
        "b": write(tmp_path, other, "two.yaml"),
    }
    with pytest.raises(mse.InputError, match=rf"disagree on .*{words}.*one\.yaml.*two\.yaml"):
        mse.check(study({name: str(file) for name, file in files.items()}, {"p": fixed(0)}))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"procedures.p.tacs.a.stocks": ["c"]}, "no stock 'c'"),
        ({"procedures.p.tacs.a.areas": ["north"]}, "no area 'north'"),
        ({"procedures.p.tacs.a.areas": ["west"]}, "under no TAC in east"),
        ({"procedures.p.tacs.a.indices": ["cpue"]}, "no index 'cpue'"),
        ({"implementation.fleets.line.limited_by": ["c"]}, "neither a TAC nor a stock"),
        ({"projection.stocks.a.years": 3}, "cannot have its own 'years'"),
        ({"observation.age_composition.pole.sample_size": 5}, "no fleet 'pole'"),
        (
            {"operating_model.recruitment_correlation": {"a": {"b": 0.1}, "b": {"a": 0.2}}},
            "two values",
        ),
        ({"procedures.p": {"estimator": {"model": "perfect"}, **fixed(1)}}, "truth of one stock"),
        (
            {"grid.m": {"parameter": "stocks.c.stock.natural_mortality", "values": [1]}},
            "no stock 'c'",
        ),
    ],
)
def test_a_scenario_that_does_not_fit_its_stocks_is_refused(changes, words):
    rng = np.random.default_rng(0)
    stocks = {name: random_stock(rng) for name in "ab"}
    scenario = study(stocks, {"p": {"tacs": {"a": fixed(10, stocks=["a"])}}})
    with pytest.raises(mse.InputError, match=words):
        mse.check(changed(scenario, changes))
