"""What must hold of any study, tried on seeded random ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse.results.statistics.status import in_quadrant
from tests.support import REMOVE, changed, in_memory, write
from validation.stocks import draw_model

pytestmark = pytest.mark.filterwarnings("ignore::mse.InputWarning")


def study(seed, **more):
    """One of the short-lived drawn stocks, which are quick to simulate."""
    models = (draw_model(seed, number) for number in range(100))
    model = next(drawn for drawn in models if drawn["stock"]["ages"]["last"] < 12)
    idle = {"none": {"rule": {"model": "constant_catch", "catch": 0}}}
    settings = {"format": 1, "name": "drawn", "seed": seed, "replicates": 3, "procedures": idle}
    return settings | {"operating_model": model, "projection": {"years": 12}} | more


def run(folder, settings):
    return in_memory(write(folder, settings))


def catching(multiplier):
    return {"rule": {"model": "constant_catch", "catch": "current", "multiplier": multiplier}}


@pytest.mark.parametrize("seed", range(8))
def test_more_catch_never_raises_ssb(tmp_path, seed):
    levels = np.sort(np.random.default_rng(seed).uniform(0, 2.5, 5)).tolist()
    settings = study(seed, procedures={str(i): catching(level) for i, level in enumerate(levels)})
    ssb = run(tmp_path, settings | {"implementation": {"sigma": 0.1}}).ssb
    assert (ssb.diff("procedure") <= 1e-6 * ssb.max("procedure")).all()
    assert (ssb[:, 0, :, -1] > ssb[:, -1, :, -1]).all()


@pytest.mark.parametrize("seed", range(8))
def test_a_trial_that_lowers_ssb_never_raises_its_status(tmp_path, seed):
    rng = np.random.default_rng(seed)
    ranges = {"natural_mortality": (1.05, 3), "growth": (0.7, 0.98), "recruitment": (0.1, 0.9)}
    trials = {
        kind: {f"projection.shifts.{kind}": {"multiplier": rng.uniform(*ends), "first": 2023}}
        for kind, ends in ranges.items()
    } | {"overcatch": {"implementation.bias": rng.uniform(0.1, 1)}}
    results = run(tmp_path, study(seed, procedures={"only": catching(0.6)}, robustness=trials))
    base, green = results.isel(operating_model=0), in_quadrant(results, "green")
    is_lower = results.ssb < base.ssb
    assert is_lower[1:].any(["replicate", "year"]).all()
    assert not (is_lower & (results.ssb_ratio > base.ssb_ratio)).any()
    assert not (is_lower & green & ~green[0]).any()


@pytest.mark.parametrize(
    ("seed", "size"),
    [
        (0, {}),
        (1, {"history.depletion": 0.4}),
        (1, {"history.depletion": 0.4, "history.screen": 0.6}),
    ],
)
def test_the_units_of_an_index_change_nothing(tmp_path, seed, size):
    rng, index = np.random.default_rng(seed), {"cpue": {"fleet": "fleet_1", "sigma": 0.2}}
    settings = study(seed, observation={"indices": index}, replicates=2)
    past = run(tmp_path, settings).isel(operating_model=0, replicate=0)
    years = past.history_year.values.tolist()
    catch = {
        str(fleet): dict(zip(years, tonnes.tolist(), strict=True))
        for fleet, tonnes in zip(past.fleet.values, past.history_fleet_catch.values.T, strict=True)
    }
    rules = [
        {"model": "index_slope"},
        {"model": "index_target", "target_years": {"first": 2001, "last": 2010}},
    ]
    changes = {
        "stock.recruitment.r0": REMOVE,
        "history.fishing_mortality": REMOVE,
        "history.catch": catch,
        "history.indices": "index.csv",
        "procedures": {rule["model"]: {"rule": rule} for rule in rules},
        "procedures.model": {
            "estimator": {"model": "bsp"},
            "rule": {"model": "constant_f", "target": "FMSY"},
        },
        "projection.interval": 4,
    }
    found = []
    for unit in (1.0, 10 ** rng.uniform(-5, 5)):
        values = (unit * past.history_observed_index.values[:, 0].astype(float)).tolist()
        rows = [f"{year},{value!r}" for year, value in zip(years, values, strict=True)]
        write(tmp_path, "\n".join(["year,cpue", *rows]), "index.csv")
        found.append(run(tmp_path, changed(settings, changes, size)))
    for name in ("history_ssb", "ssb", "tac"):
        assert_allclose(found[0][name], found[1][name], rtol=1e-4)
