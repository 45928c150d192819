"""Tables by iteration, and a history of F that is scaled to a depletion."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.simulation.study import Study
from tests.support import by_year

YEARS, AGES = np.arange(1991, 2021), np.arange(10)
RATES = {1: 0.3, 2: 0.4, 3: 0.5}
ITERATED = {
    "replicates": 5,
    "history": {
        "years": {"first": 1991, "last": 2020},
        "at_age": {"numbers": "n.csv", "f": "f.csv"},
    },
    "fleets": {"longline": {}},
    "stock.natural_mortality": "m.csv",
    "stock.recruitment": {
        "model": "beverton_holt",
        "steepness": {"draws": "h.csv", "column": "h", "by": "iteration"},
    },
}


@pytest.fixture
def fits(tmp_path):
    """Numbers and F by (iteration, year, age), each with its own M and selectivity."""
    rng = np.random.default_rng(1)
    f = rng.uniform(0.1, 0.3, (3, 30, 1)) / (1 + np.exp(np.c_[[2, 3, 4]][..., None] - AGES))
    n = np.tile(1e6 * np.exp(-0.5 * AGES), (3, 30, 1))
    for y in range(1, 30):
        left = n[:, y - 1] * np.exp(-np.c_[[*RATES.values()]] - f[:, y - 1])
        n[:, y] = np.c_[rng.lognormal(13.8, 0.3, 3), left[:, :-2], left[:, -2:].sum(axis=1)]
    rows = pd.MultiIndex.from_product([RATES, YEARS], names=["iteration", "year"])
    for name, values in (("n", n), ("f", f)):
        pd.DataFrame(values.reshape(90, -1), rows, AGES).to_csv(tmp_path / f"{name}.csv")
    m = pd.DataFrame(dict.fromkeys(AGES, RATES))
    m.rename_axis("iteration").to_csv(tmp_path / "m.csv")
    (tmp_path / "h.csv").write_text("iteration,h\n3,0.9\n1,0.7\n2,0.8\n")
    return n, f


def models(file, replicates):
    return [level.spin_up(np.array(replicates)).model for level in Study.read(file).grid_models]


def test_replicates_take_the_iterations_in_turn(scenario, fits):
    (n, f), (model,) = fits, models(scenario(ITERATED), [1, 2, 3, 4])
    taken = [1, 2, 0, 1]
    assert_allclose(by_year(model.states[:-1], "numbers")[:, :, 0, 0], n[taken])
    assert_allclose(by_year(model.history[:-1], "survivors")[:, :, 0, 0, 2], n[taken, 1:, 3])
    assert_allclose(model.life.population().steepness, [0.8, 0.9, 0.7, 0.8])
    last = f[taken, -1]
    assert_allclose(model.population(30).exposure[:, 0, 0, 0, 0], last / last[:, -1:])


def test_each_iteration_is_refitted_to_its_own_catch(scenario, fits):
    grid = {"m": {"parameter": "stock.natural_mortality", "values": ["m.csv", 0.35]}}
    usual, other = models(scenario(ITERATED, {"grid": grid}), [0, 1, 2])
    assert_allclose(by_year(other.history, "catch"), by_year(usual.history, "catch"), rtol=1e-3)
    times = other.states[10].numbers[:, 0, 0, 0] / usual.states[10].numbers[:, 0, 0, 0]
    assert times[0] > 1 > times[1] > times[2]


def test_iterations_with_a_gap_are_refused(scenario, fits, tmp_path):
    file = tmp_path / "m.csv"
    file.write_text(file.read_text().replace("\n3,", "\n4,"))
    with pytest.raises(mse.InputError, match="not 1, 2, 3"):
        Study.read(scenario(ITERATED))


def test_a_depletion_scales_a_history_of_f(scenario):
    (model,) = models(scenario({"history.depletion": 0.25}), [0, 1])
    ssb0 = 1e6 * model.life.population().unfished_per_recruit
    assert_allclose(model.history[-1].ssb / ssb0, 0.25, rtol=1e-3)
    f = by_year(model.history, "fleet_f")[..., 0]
    assert_allclose(f[:, 9] / f[:, -1], 0.2 / 0.3)
