"""Tuning keeps only the histories that fit its budget, and finds the same whichever those are."""

import tracemalloc
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import mse
from mse.decisions import probes
from mse.decisions.kept_pasts import KeptPasts, bytes_held
from mse.simulation.study import Study

TUNING = {
    "replicates": 20,
    "grid.h": {"parameter": "stock.recruitment.steepness", "values": [0.7, 0.8, 0.9]},
    "robustness": {"over": {"implementation.bias": 0.3}},
    "tuning.only": {"range": [0.2, 3], "statistic": "p_green", "target": 0.6, "tolerance": 0.05},
}


def test_the_same_is_found_with_any_budget_and_workers(scenario, tmp_path, monkeypatch):
    simulated, past = [], probes.Probe._past
    monkeypatch.setattr(probes.Probe, "_past", lambda at: simulated.append(at) or past(at))

    def tuned(workers):
        simulated.clear()
        tables = mse.tune(scenario(TUNING), tmp_path / "t", workers=workers, overwrite=True).tables
        return tables, Counter((at.seed, at.position, at.replicates) for at in simulated).values()

    usual, times = tuned(1)
    assert max(times) == 1 and usual["tuning"]["reached"].item()
    monkeypatch.setattr(probes, "_KEPT_HERE", 1.5 * bytes_held(past(simulated[0])))
    found, times = tuned(3)
    assert max(times) > len(found["trials"])
    for name, table in usual.items():
        pd.testing.assert_frame_equal(found[name], table, check_exact=True)


def test_a_history_is_weighed_as_the_allocator_counts_it(scenario):
    model = Study.read(scenario()).grid_models[0]
    model.spin_up(np.arange(2))
    tracemalloc.start()
    try:
        spin_up = model.spin_up(np.arange(250))
        allocated = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert bytes_held(spin_up) == pytest.approx(allocated, rel=0.1)


def test_every_seed_shares_one_budget_and_a_past_that_grows_is_weighed_again():
    kept = KeptPasts(3.5e6)

    def simulated(user, growth=0):
        made = []
        for block in range(5):
            with kept.using((user, block), user, lambda: made.append(0) or [bytes(10**6)]) as past:
                past.append(bytes(growth))
            assert kept.size <= 3.5e6
        return len(made)

    assert [simulated(seed) for seed in "aaabbaa"] == [5, 2, 2, 5, 2, 5, 2]
    assert [simulated("a", 10**6) for _ in range(6)][-1] > 2
