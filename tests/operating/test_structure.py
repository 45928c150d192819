"""Each feature of an operating model, alone and with others, against `tests/plain_stock.py`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.simulation.recording import record_history, record_projection
from tests.plain_stock import FEATURES, FIRST, LAST, YEARLY, draw_model
from tests.support import IDEAL, changed, project, write

FATES = ("landings", "discards", "dead_catch")


def combination(seed):
    return {
        name
        for name, on in zip(FEATURES, np.random.default_rng(seed).random(99), strict=False)
        if on < 0.5
    }


CASES = {name: (seed, {name}) for seed, name in enumerate(FEATURES)}
CASES |= {f"mix {seed}": (seed, combination(seed)) for seed in range(100, 112)}
MIXES = range(100, 112)


def run(folder, model, procedure, years=3):
    settings = {"format": 1, "name": "s", "replicates": 1, "operating_model": model}
    settings |= {"projection": {"years": years}, "procedures": {"only": procedure}}
    found = project(write(folder, settings))
    return found, record_history(found.spin_up) | record_projection(found)


def whole(arrays, name):
    return np.concatenate([arrays[f"history_{name}"][0], arrays[name][0]])


@pytest.mark.parametrize("case", CASES)
def test_the_model_agrees_with_plain_numpy(tmp_path, case):
    model, plain = draw_model(*CASES[case], tmp_path)
    rule = {"model": "constant_catch", "catch": "current", "multiplier": 0.5}
    limit = {"length": 75, "discard_mortality": 0.4}
    found, arrays = run(tmp_path, model, {"rule": rule, "minimum_size": limit})
    recent = found.spin_up.model.recent_f
    f = np.concatenate([arrays["history_fleet_f"][0], arrays["fleet_effort"][0] * recent])
    assert_allclose(f[[0, LAST - FIRST]], [[0.1, 0.2], [0.35, 0.05]])
    ssb, tonnes, mean_f = plain.project(f, least=75.0)

    # A knife edge is found to within the grid of lengths; all that is smooth is exact.
    for part, tolerance in ((slice(-3), 1e-5), (slice(-3, None), 2e-3)):
        assert_allclose(whole(arrays, "ssb")[part], ssb[part], rtol=tolerance)
        assert_allclose(whole(arrays, "mean_f")[part], mean_f[part], rtol=tolerance)
        for place, name in enumerate(FATES):
            ours = whole(arrays, f"fleet_{name}")[part]
            assert_allclose(ours, tonnes[part, place], rtol=tolerance, atol=1e-6)
    assert_allclose(arrays["ssb0"], plain.ssb0, rtol=1e-5)
    assert_allclose(arrays[model["tac_limits"]], arrays["tac"], rtol=1e-8)
    assert_allclose(whole(arrays, model["tac_limits"]), whole(arrays, "catch"), rtol=1e-8)


@pytest.mark.parametrize("seed", MIXES)
def test_fish_are_conserved(tmp_path, seed):
    model, _ = draw_model(seed, combination(seed), tmp_path)
    noise = {"stock.recruitment.sigma": 0.4, "fleets.seine.variation": {"selectivity": 0.3}}
    found, _ = run(tmp_path, changed(model, noise), IDEAL)
    truth, states = found.spin_up.model, found.fishing.stocks[0].states
    for year, record in enumerate(found.fishing.stocks[0].records):
        natural = truth.population(year).season_mortality[:, :, :, None] / model["stock"]["seasons"]
        gone = (record.mean_numbers * natural).sum() + record.catch_numbers.sum()
        assert_allclose(states[year].numbers.sum(), record.survivors.sum() + gone, rtol=1e-11)
        aged_out = 0 if model["stock"]["ages"]["plus_group"] else record.survivors[..., -1].sum()
        assert_allclose(states[year + 1].numbers[..., 1:].sum(), record.survivors.sum() - aged_out)


@pytest.mark.parametrize("seed", MIXES)
def test_an_unfished_stock_stays_put(tmp_path, seed):
    model, _ = draw_model(seed, combination(seed) - YEARLY - {"initial_f"}, tmp_path)
    idle = {"history.fishing_mortality": {"seine": {FIRST: 0}, "line": {FIRST: 0}}}
    _, arrays = run(
        tmp_path, changed(model, idle), {"rule": {"model": "constant_catch", "catch": 0}}
    )
    assert_allclose(whole(arrays, "ssb"), arrays["ssb0"][0], rtol=1e-10)
    assert_allclose(whole(arrays, "recruitment"), 1e6, rtol=1e-10)


@pytest.mark.parametrize("seed", MIXES)
def test_fishing_at_fmsy_settles_at_msy_and_no_other_f_yields_more(tmp_path, seed):
    model, plain = draw_model(seed, combination(seed), tmp_path)
    light = {"history.fishing_mortality": {"seine": {FIRST: 0.02}, "line": {FIRST: 0.01}}}
    found, arrays = run(tmp_path, changed(model, light), IDEAL, years=150)
    for name, mark in (("catch", "msy"), ("ssb", "ssb_msy"), ("mean_f", "mean_f_msy")):
        assert_allclose(arrays[name][0, -1], arrays[mark][0, -1], rtol=1e-4)

    def steady_yield(multiple):
        _, ssb, tonnes, _ = plain.per_recruit(plain.reference, LAST, multiple * f)
        return plain.steady_recruits(ssb) * tonnes[FATES.index(model["tac_limits"])].sum()

    f = found.fishing.stocks[0].records[-1].fleet_f[0]
    assert_allclose(steady_yield(1 - 1e-5), arrays["msy"][0, -1], rtol=1e-4)
    assert max(steady_yield(0.97), steady_yield(1.03)) < arrays["msy"][0, -1]
    points = mse.reference_points(write(tmp_path, {"format": 1} | changed(model, light), "m.yaml"))
    assert_allclose(
        [points["MSY"], points["mean_FMSY"]], [arrays["msy"][0, 0], arrays["mean_f_msy"][0, 0]]
    )
