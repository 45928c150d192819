"""However a fishery is written, it has one status and one target."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.simulation.loop import Run
from mse.simulation.recording import record_projection
from mse.simulation.study import Study
from tests.support import SIMPLE, changed, parse, write

CASES = Path(__file__).parent / "cases"
COMPARED = (
    *("ssb", "f", "tac", "catch", "f_msy", "msy", "ssb_msy", "f_ratio", "ssb_ratio", "fit_status"),
    *("estimated_ssb", "estimated_f_ratio", "estimated_ssb_ratio"),
)
BY_FLEET = """
    import mse

    class ByFleet(mse.Rule):
        name, uses_estimate = "by_fleet", False
        tonnes: dict[str, float]

        def advise(self, case, stock):
            return self.tonnes
"""


def projected(settings, plugins=(), replicates=(0, 1)):
    """Each procedure's results."""
    study = Study.read(settings, plugins=plugins)
    spin_up, found = study.grid_models[0].spin_up(np.array(replicates)), {}
    for name, procedure in study.procedures.items():
        run = Run(spin_up, procedure)
        run.project()
        found[name] = record_projection(run)
    return found


def assert_alike(results, names=(*COMPARED, "fleet_quota"), rtol=1e-6):
    first, *others = results
    assert others and (results[first]["catch"] > 0).all()
    for other in others:
        for name in names:
            assert_allclose(
                results[other][name], results[first][name], rtol, err_msg=f"{other} {name}"
            )


def random_fishery(seed):
    """Three fleets, with discards, a lag and an interval. `a` and `b` have the same gear."""
    rng = np.random.default_rng(seed)
    young = {
        "selectivity": {"model": "dome", "by": "length", "peak": rng.uniform(55, 75)}
        | {"sd_left": 10, "sd_right": rng.uniform(10, 30)},
        "retention": {"model": "logistic", "by": "length", "at50": 45, "at95": rng.uniform(50, 60)},
        "discard_mortality": rng.uniform(0.1, 1),
    }
    old = {"selectivity": {"model": "logistic", "by": "age", "at50": rng.uniform(2, 4), "at95": 5}}
    levels = dict(zip("abc", rng.uniform(0.03, 0.15, 3).tolist(), strict=True))
    plan = {"years": 7, "interval": int(rng.integers(1, 4)), "data_lag": int(rng.integers(1, 4))}
    return rng, changed(
        SIMPLE,
        {
            "seed": seed,
            "operating_model.tac_limits": str(rng.choice(["landings", "dead_catch"])),
            "stock.recruitment.steepness": {"uniform": [0.6, 0.9]},
            "fleets": {"a": young, "b": young, "c": old},
            "history.fishing_mortality": {n: {1991: 0.01, 2010: f} for n, f in levels.items()},
            "projection": plan,
            "observation.indices.cpue.fleet": "c",
            "observation.age_composition": {name: {"sample_size": 300} for name in "abc"},
        },
    )


def random_procedure(rng, kind):
    rule = {"model": "constant_f", "target": str(rng.choice(["FMSY", "F40%", "F0.1"]))}
    procedure = {"estimator": {"model": kind}, "rule": rule}
    if kind == "index":
        procedure = {"rule": {"model": "index_slope"}}
    return procedure | {"max_change": float(rng.choice([0.15, 0.9]))}


def test_the_status_is_the_same_by_shares_as_by_allocation():
    assert_alike(projected(CASES / "several_tacs_yardstick" / "scenario.yaml"))


def test_a_target_is_met_by_shares(tmp_path):
    results = mse.run(CASES / "tac_shares_miss_target" / "scenario.yaml", tmp_path / "out")
    left = results["ssb"].isel(year=-1) / results["unfished_ssb"].values[..., -1:].mean()
    assert_allclose(left, 0.3, atol=0.02)


@pytest.mark.parametrize(("seed", "kind"), [*enumerate(["perfect", "index", "vpa", "aspm"] * 2)])
def test_shares_of_tacs_are_an_allocation(seed, kind):
    rng, settings = random_fishery(seed)
    usual, (a, b, c) = random_procedure(rng, kind), rng.dirichlet([4, 4, 4]).tolist()
    allocation = {"a": a, "b": b, "c": c}
    each = {name: {"fleets": [name], "share": share} for name, share in allocation.items()}
    two = {"old": {"fleets": ["c"], "share": c}, "young": {"share": a + b}}
    within = {"a": 0.5 * a / (a + b), "b": 0.5 * b / (a + b), "c": 0.5}
    settings["procedures"] = {
        "allocation": usual | {"allocation": allocation},
        "shares": usual | {"tacs": each},
        "reversed": usual | {"tacs": dict(reversed(each.items()))},
        "both": usual | {"tacs": two, "allocation": within},
        "allocated_tacs": usual
        | {"tacs": {"old": {"fleets": ["c"]}, "young": {}}, "allocation": allocation},
    }
    assert_alike(projected(settings), rtol=1e-4 if kind in ("vpa", "aspm") else 1e-6)


@pytest.mark.parametrize(("seed", "kind"), [*enumerate(["perfect", "index", "vpa", "aspm"], 10)])
def test_fleets_that_are_alike_under_one_tac_are_one_fleet(seed, kind):
    rng, settings = random_fishery(seed)
    usual, share = random_procedure(rng, kind), rng.uniform(0.2, 0.8)
    exact = {"observation.age_composition": {name: {"sample_size": "exact"} for name in "abc"}}
    if kind == "aspm":  # two fleets' ages count twice in its fit, so there must be no noise
        exact |= {"observation.indices.cpue.sigma": 0, "stock.recruitment.sigma": 0}
        exact |= {"stock.recruitment.steepness": 0.75}
    tacs = {"young": {"fleets": ["a", "b"], "share": share}, "old": {"share": 1 - share}}
    apart = changed(settings, exact, {"procedures.only": usual | {"tacs": tacs}})
    merged = changed(
        apart, {"procedures.only": usual | {"allocation": {"a": share, "c": 1 - share}}}
    )
    model = merged["operating_model"]
    del model["fleets"]["b"], merged["observation"]["age_composition"]["b"]
    for year, f in model["history"]["fishing_mortality"].pop("b").items():
        model["history"]["fishing_mortality"]["a"][year] += f
    for each in (apart, merged):  # so that the two fleets keep their proportions
        for f in each["operating_model"]["history"]["fishing_mortality"].values():
            f[1991] = 0.1 * f[2010]
    results = {"merged": projected(merged)["only"], "apart": projected(apart)["only"]}
    assert_alike(results, COMPARED, 0.01 if kind in ("vpa", "aspm") else 1e-6)


@pytest.mark.parametrize("seed", [20, 21])
def test_tacs_in_tonnes_have_the_status_of_their_shares(seed, tmp_path):
    rng, settings = random_fishery(seed)
    young, old = rng.uniform(200, 700, 2).tolist()

    def constant(tonnes):
        return {"rule": {"model": "constant_catch", "catch": tonnes}}

    def tacs(first, second):
        return {"tacs": {"young": {"fleets": ["a", "b"]} | first, "old": second}}

    total, share = constant(young + old), young / (young + old)
    settings["procedures"] = {
        "shares": total | tacs({"share": share}, {"share": 1 - share}),
        "starts": total | tacs({"initial_tac": young}, {"initial_tac": old}),
        "rules": tacs(constant(young), constant(old)),
        "mixed": constant(young) | tacs({"share": 1}, constant(old)),
        "plugin": tacs({}, {})
        | {"rule": {"model": "by_fleet", "tonnes": {"young": young, "old": old}}},
    }
    plugins = [write(tmp_path, BY_FLEET, "rule.py")]
    assert_alike(projected(settings, plugins))
    settings["procedures"] = {
        "allocation": total | {"allocation": {"a": share, "c": 1 - share}},
        "plugin": {"rule": {"model": "by_fleet", "tonnes": {"a": young, "b": 0, "c": old}}},
    }
    assert_alike(projected(settings, plugins))


def test_the_status_follows_a_limit_on_one_tac_for_as_long_as_it_binds():
    settings = parse((CASES / "several_tacs_yardstick" / "scenario.yaml").read_text())
    meant = settings["procedures"]["as_tacs"]
    small, large = meant["tacs"].values()
    slow = {"small": small | {"initial_tac": 290, "max_change": 0.5}, "large": large}
    settings["procedures"] = {
        "meant": meant,
        "capped": meant | {"tacs": {"small": small | {"max_tac": 290}, "large": large}},
        "halves": {"rule": {"model": "constant_catch", "catch": 580}}
        | {"allocation": {"seine": 0.5, "longline": 0.5}},
        "slow": meant | {"tacs": slow},
    }
    results = projected(settings)
    assert_alike({name: results[name] for name in ("capped", "halves")})
    assert (results["slow"]["msy"][:, :3] > 1.01 * results["meant"]["msy"][:, :3]).all()
    assert_array_equal(results["slow"]["msy"][:, 3:], results["meant"]["msy"][:, 3:])


@pytest.mark.parametrize(("seed", "kind"), [*enumerate(["perfect", "index", "vpa"], 30)])
def test_a_tac_for_all_fleets_is_the_only_tac(seed, kind):
    rng, settings = random_fishery(seed)
    usual = random_procedure(rng, kind)
    settings["procedures"] = {
        "plain": usual,
        "named": usual | {"tacs": {"all": {}}},
        "whole": usual | {"tacs": {"all": {"share": 1}}},
        "interval": usual | {"interval": settings["projection"]["interval"]},
    }
    assert_alike(projected(settings))


def test_the_status_follows_tacs_that_drift_and_depends_on_no_other_replicate():
    tacs = parse("""
        young: {fleets: [a, b], rule: {model: index_slope}}
        old: {rule: {model: constant_catch, catch: 500}}
    """)
    settings = changed(random_fishery(40)[1], {"procedures.only": {"tacs": tacs}})
    block, alone = (projected(settings, (), rows)["only"] for rows in ([0, 1, 2], [2]))
    assert_array_equal(block["msy"][2:], alone["msy"])
    share = float(alone["fleet_quota"][0, -1, 2] / alone["tac"][0, -1])
    stated = {"young": {"fleets": ["a", "b"], "share": 1 - share}, "old": {"share": share}}
    fixed = changed(settings, {"procedures.only": SIMPLE["procedures"]["only"] | {"tacs": stated}})
    assert alone["msy"][0, 0] != pytest.approx(alone["msy"][0, -1], rel=1e-3)
    assert_allclose(alone["msy"][0, -1], projected(fixed, (), [2])["only"]["msy"][0, -1], 1e-6)
