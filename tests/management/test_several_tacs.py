"""TACs for groups of fleets, and rules that give a TAC by fleet."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from tests.support import EXACT, IDEAL, STRUCTURED, by_year, project, write

TACS = {"small": {"fleets": ["seine"], "initial_tac": 400}, "large": {"initial_tac": 1000}}
PLUGIN = """
    import mse

    class ByFleet(mse.Rule):
        name, uses_estimate = "by_fleet", False
        keys: list[str] = ["seine", "longline"]

        def advise(self, case, stock):
            if case.year == 2024:
                raise RuntimeError
            return dict(zip(self.keys, [300, 900]))
"""


def catches(run):
    """By (replicate, projected year, fleet), with the longline first."""
    return by_year(run.fishing.stocks[0].records[30:], "catch")


def test_each_tac_has_its_own_limits(scenario):
    tacs = {
        "small": TACS["small"] | {"share": 0.5, "max_tac": 550},
        "large": TACS["large"] | {"share": 0.5, "max_change": 0.1},
    }
    procedure = {
        "rule": {"model": "constant_catch", "catch": 1400},
        "max_change": 0.25,
        "tacs": tacs,
    }
    run = project(scenario(STRUCTURED, {"procedures.only": procedure}))
    assert_allclose(catches(run)[0, ::3], [[900, 500], [810, 550], [729, 550]])
    assert_allclose(run.manager.tacs[30], 1400)


def test_a_tac_with_its_own_rule_goes_by_its_own_catch(scenario):
    halved = {"rule": {"model": "constant_catch", "catch": "current", "multiplier": 0.5}}
    procedure = {"tacs": {"small": {"fleets": ["seine"]} | halved, "large": halved}}
    run = project(scenario(STRUCTURED, {"procedures.only": procedure}))
    assert_allclose(catches(run)[:, -1], 0.5 * run.data.fleet_catch[:, 27:30].mean(axis=1))


@pytest.mark.parametrize(("estimator", "gap"), [("perfect", 1e-6), ("aspm", 0.05)])
def test_a_target_f_is_shared_as_the_fleets_would_take_it(scenario, estimator, gap):
    fleets = {key: value for key, value in STRUCTURED.items() if "seine" in key or "seasons" in key}
    steady = {"stock.recruitment.sigma": 0, "replicates": 1, "projection.years": 1}
    procedure = {"estimator": {"model": estimator}, "tacs": TACS}
    one, several = (
        project(scenario(fleets, EXACT, steady, {"procedures.only": IDEAL | keys}))
        for keys in ({}, procedure)
    )
    assert_allclose(catches(several), catches(one), rtol=gap)


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({"max_tac": 600}, [450, 150]),
        ({"tacs": TACS, "max_change": 0.2}, [900, 320]),
        ({"tacs": TACS, "rule": {"model": "by_fleet", "keys": ["small", "large"]}}, [900, 300]),
    ],
)
def test_a_plugin_may_give_tacs_by_fleet_which_outlast_a_failure(
    scenario, tmp_path, more, expected
):
    file = scenario(STRUCTURED, {"procedures.only": {"rule": {"model": "by_fleet"}} | more})
    run = project(file, [write(tmp_path, PLUGIN, "rule.py")])
    assert_allclose(catches(run)[:, :6], np.broadcast_to(expected, (4, 6, 2)))
    assert (run.manager.decisions[33].status == mse.Status.ERROR).all()


def test_a_users_plugin_keeps_a_name_that_a_later_release_took(scenario, tmp_path):
    plugin = write(tmp_path, PLUGIN.replace("by_fleet", "index_ratio"), "rule.py")
    run = project(
        scenario(STRUCTURED, {"procedures.only.rule": {"model": "index_ratio"}}), [plugin]
    )
    assert_allclose(run.manager.tacs[30], 1200)
