"""Gaps, closures and real data that are unlike the tested ones never change a TAC silently."""

import numpy as np
import pandas as pd
import pytest

import mse
from tests.support import SIMPLE, STRUCTURED, changed

YEARLY = {"projection.interval": 1}


def test_a_closure_holds_through_a_gap_in_its_index(compute):
    closed = {"procedures.only.close_below": {"index": 50}, "observation.indices.cpue.every": 2}
    assert (compute(YEARLY, closed).tac == 0).all()


def test_advice_of_nothing_keeps_the_fleets_shares(tmp_path):
    def shuts_the_seine(case):
        return {"longline": 0 if case.year == 2023 else 900, "seine": 0}

    procedure = {"procedures.only": {"rule": shuts_the_seine, "max_change": 0.3}}
    quota = mse.run(changed(SIMPLE, STRUCTURED, YEARLY, procedure), tmp_path).fleet_quota
    assert (quota.sel(fleet="seine") == 0).all()
    assert (quota.sel(fleet="longline") > 0).all()


def test_limits_that_would_freeze_the_tac_are_refused(simulate):
    with pytest.raises(mse.InputError, match="could never change"):
        simulate({"procedures.only.max_change": 0.1, "procedures.only.min_change": 0.2})


@pytest.mark.parametrize("returned", [None, True, [1, 2]])
def test_a_rule_must_return_tonnes(tmp_path, returned):
    with pytest.warns(mse.InputWarning, match="must return tonnes"):
        mse.run(SIMPLE | {"procedures": {"p": {"rule": lambda case: returned}}}, tmp_path)


def test_advice_warns_of_stale_indices_and_of_other_units(tmp_path):
    results = mse.run(SIMPLE, tmp_path)
    past = results.isel(operating_model=0, replicate=0, index_name=0)
    catch = pd.DataFrame(
        {"year": range(1991, 2024), "catch": np.r_[past.history_catch, [1500] * 3]}
    )
    index = pd.DataFrame({"year": range(1991, 2024), "cpue": 1.0})

    def warnings(catch=catch, index=index, tac=1500):
        data, tacs = {"catch": catch, "indices": index}, dict.fromkeys(range(2021, 2024), tac)
        given = {"scenario": SIMPLE, "procedure": "only", "results": results}
        return " ".join(mse.advise(given | {"data": data, "tacs": tacs}).warnings)

    assert "check its unit" not in warnings()
    assert "the tests had" not in warnings()
    assert "cpue: the last value is of 2020, and the tests had one of 2023" in warnings(
        index=index[:-3]
    )
    assert "times the scenario's" in warnings(catch=catch.assign(catch=catch["catch"] * 1000))
    assert "the TAC of 2021 is 1.5 t" in warnings(tac=1.5)


def test_findings_leave_out_a_procedure_that_never_works(command, tmp_path):
    procedures = SIMPLE["procedures"] | {"broken": {"rule": lambda case: 1 / 0}}
    goal = {"performance.objectives.risk.at_most": 1}
    mse.run(changed(SIMPLE, goal) | {"procedures": procedures}, "out")
    said = " ".join(command("compare", "out").out.split())
    assert "broken failed to give advice in 100% of its decisions" in said
    assert "They are met by only." in said
