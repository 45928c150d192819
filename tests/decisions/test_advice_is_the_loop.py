"""Advice from a replicate's data is that replicate's TAC, in random scenarios.

`MSE_ADVICE_SEEDS=500` tries more of them.
"""

import os

import numpy as np
import pandas as pd
import pytest

import mse
from mse.simulation.recording import record_history, record_projection
from tests.support import SIMPLE, STRUCTURED, changed, project, write

SEEDS = range(int(os.environ.get("MSE_ADVICE_SEEDS", "10")))
BASE = {"base_years": {"first": 2008, "last": 2013}}
ON_INDICES = [
    {"model": "index_slope", "slope_years": 6},
    {"model": "index_target", "target": 0.8, "indices": ["cpue"]},
    {"model": "index_combined", "target_years": BASE["base_years"]},
    {"model": "index_ratio", **BASE},
    {"model": "constant_exploitation", "scales": "last_tac", **BASE},
    {"model": "constant_catch", "catch": "current", "multiplier": 0.8},
    {"model": "rb", "multiplier": 0.95},
    {"model": "rfb", "lc": 60, "l_inf": 128, "k": 0.25},
    {"model": "chr", "harvest_years": BASE["base_years"], "indices": ["cpue"]},
]
ON_ESTIMATES = [{"model": "constant_f", "target": "FMSY"}, {"model": "hockey_stick", "target": 0.2}]
FLEETS = ("longline", "seine")


class Dice:
    def __init__(self, seed):
        self._random = np.random.default_rng(seed)

    def pick(self, *choices):
        return choices[self._random.integers(len(choices))]

    def maybe(self, changes, chance=0.4):
        return changes if self._random.random() < chance else {}


def random_fishery(dice):
    """Two fleets, perhaps with discards, and perhaps in a stock with sexes, seasons and areas."""
    seine = {"selectivity": {"model": "logistic", "by": "age", "at50": 1, "at95": 2}}
    changes = {key: value for key, value in STRUCTURED.items() if key.endswith("seine")}
    changes |= dice.maybe(STRUCTURED, 0.25) or {"fleets.seine": seine}
    retention = {"model": "logistic", "by": dice.pick("age", "length")}
    retention |= {"at50": 1.5, "at95": 3} if retention["by"] == "age" else {"at50": 60, "at95": 75}
    discards = {"fleets.seine.retention": retention, "fleets.seine.discard_mortality": 0.7}
    changes |= dice.maybe(discards, 0.7)
    changes["operating_model.tac_limits"] = dice.pick("landings", "dead_catch", "dead_catch")
    return changes | dice.maybe({"implementation.sigma": 0.1, "implementation.bias": 0.1})


def random_calendar(dice):
    lag = dice.pick(1, 2, 3)
    changes = {"projection.data_lag": lag, "projection.interval": dice.pick(1, 2, 3)}
    lags = dice.pick(1, 2, 4, {"cpue": 1}, {"survey": 3})
    changes |= dice.maybe({"projection.lags.indices": lags}, 0.6)
    changes |= dice.maybe({"projection.lags.lengths": lag + 1}, 0.3)
    changes |= dice.maybe({"projection.initial_tac": 2500})
    return changes | dice.maybe({"projection.fixed_tacs": {2021: 2400, 2022: 2100}})


def random_survey(dice):
    """It may be patchy, have ended, or start in the projection."""
    years = dice.pick({}, {"first": 2005}, {"last": 2016}, {"first": 2022})
    return {"sigma": 0.3, "every": dice.pick(1, 2), "years": years, "ages": [1, 4]}


def random_procedure(dice):
    if estimator := dice.pick(*[None] * 6, "vpa", "vpa", "aspm", "bsp"):
        procedure = {"estimator": {"model": estimator}, "rule": dice.pick(*ON_ESTIMATES)}
        assumed = {"natural_mortality": 0.35, "length_weight": {"a": 1.5e-5, "b": 3.1066}}
        procedure |= dice.maybe({"assumed": assumed})
    else:
        procedure = {"rule": dice.pick(*ON_INDICES)}
    procedure |= dice.maybe({"composites": {"cpue": {"weights": "inverse_error"}}})
    lapse = {"up": 0.3, "down": 0.3, "lapse_below": {"index": 1.4, "base": "lowest"}}
    procedure |= dice.maybe({"max_change": dice.pick(0.5, lapse)})
    procedure |= dice.maybe({"interval": 2}, 0.2)
    procedure |= dice.maybe({"minimum_size": {"length": 65, "discard_mortality": 0.5}}, 0.25)
    small, large = dice.pick(
        ({}, {}),
        ({"share": 0.3}, {"share": 0.7}),
        ({"initial_tac": 700, "max_change": 0.1}, {"initial_tac": 1500}),
        ({"rule": {"model": "constant_catch", "catch": "current"}}, {}),
    )
    tacs = {"tacs": {"small": small | {"fleets": ["seine"]}, "large": large}}
    allocation = {"allocation": {"longline": 0.6, "seine": 0.4}}
    return procedure | (dice.maybe(tacs, 0.5) or dice.maybe(allocation))


def save(folder, name, values, **axes):
    """A long table with no rows for gaps, under its key in `data`."""
    column = {"catch": "catch_t", "indices": "value"}.get(name, "number")
    rows = pd.MultiIndex.from_product(axes.values(), names=list(axes))
    pd.Series(np.ravel(values), rows, name=column).dropna().to_csv(folder / f"{name}.csv")
    return {name: f"{name}.csv"}


def landings_of(run):
    past, future = record_history(run.spin_up), record_projection(run)
    if "fleet_landings" not in future:
        return run.data.fleet_catch[0]
    return np.concatenate([past["history_fleet_landings"][0], future["fleet_landings"][0]])


def recorded_history(folder, run):
    """A run's past landings and CPUE."""
    years = range(1991, 2021)
    table = save(folder, "catch", landings_of(run)[:30], year=years, fleet=FLEETS)["catch"]
    (folder / table).rename(folder / "past_catch.csv")
    cpue = {"year": years, "fleet": "cpue", "value": run.data.indices["cpue"].values[0, :30]}
    errors = {"se": np.linspace(0.4, 0.1, 30)}
    pd.DataFrame(cpue | errors).to_csv(folder / "past_cpue.csv", index=False)
    history = {"years": {"first": 1991, "last": 2020}, "catch": "past_catch.csv"}
    return {"operating_model.history": history | {"indices": "past_cpue.csv"}}


def real_tables(folder, run, last, catch, dice):
    """The data as they stood when the catch of `last` was known, in one of a user's forms."""
    data, plan = run.data.until(last).take(0), run.spin_up.settings.projection
    by_fleet = {"year": data.years, "fleet": FLEETS}
    tables = save(folder, "catch", catch[: data.years.size], **by_fleet)
    due = last + plan.data_lag
    indices = [
        np.where(run.data.years <= due - plan.index_lag(name), index.values[0], np.nan)
        for name, index in run.data.indices.items()
    ]
    tables |= save(folder, "indices", indices, fleet=list(data.indices), year=run.data.years)
    for kind, samples in (("age", data.age_composition), ("length", data.length_composition)):
        counts = [samples[f].shares * samples[f].sample_size[:, None] for f in FLEETS]
        bins = samples["seine"].bins
        axes = by_fleet | ({"age": bins.astype(int)} if kind == "age" else {"length_cm": bins})
        name, fish = f"{kind}_samples", np.stack(counts, axis=1)
        if dice.pick(False, True):
            name = f"catch_at_{kind}"
        if name == "catch_at_length":
            fish = data.catch_at_length.numbers
            axes = by_fleet | {"season": np.arange(fish.shape[2]) + 1, "length_cm": bins}
        tables |= save(
            folder, name, np.where(fish > 0, fish, np.nan) if kind == "length" else fish, **axes
        )
    return tables


@pytest.mark.parametrize("seed", SEEDS)
def test_advice_is_the_tac_of_the_loop(tmp_path, seed):
    dice = Dice(seed)
    fishery, procedure = random_fishery(dice), random_procedure(dice)
    sampling = {f"observation.length_composition.{fleet}.sample_size": 200 for fleet in FLEETS}
    sampling |= {"observation.indices.survey": random_survey(dice)}
    from_landings = dice.pick(False, True)
    # Discards, and the weights of a mix of sexes, are known only if the base case is the truth.
    is_known = from_landings or ("stock.sexes" in fishery and "estimator" in procedure)
    chance = {"stock.recruitment.sigma": 0} if is_known else {"observation.catch.sigma": 0.1}
    head = {"seed": seed, "replicates": 1, "procedures.only": procedure}
    scenario = changed(SIMPLE, fishery, random_calendar(dice), sampling, chance, head)
    run = project(write(tmp_path, scenario))
    if dice.pick(False, True) and is_known:  # the history is read from tables
        run = project(write(tmp_path, changed(scenario, recorded_history(tmp_path, run))))

    manager, place = run.manager, dice.pick(*run.manager.calendar, *range(30, 39, 4))
    names = list(procedure.get("tacs", ()))
    tacs = {
        1991 + at: dict(zip(names, made.tacs[0].tolist(), strict=True))
        if names
        else made.tac.item()
        for at, made in manager.decisions.items()
        if at < place
    }
    catch = landings_of(run) if from_landings else run.data.fleet_catch[0]
    last = 1991 + place - scenario["projection"]["data_lag"]
    data = real_tables(tmp_path, run, last, catch, dice)
    # A history with no discards cannot show that a table includes later ones.
    if not from_landings and "fleets.seine.retention" not in fishery and "catch" in data:
        data["catch_is"] = scenario["operating_model"].get("tac_limits", "landings")
    request = {"format": 1, "scenario": "scenario.yaml", "procedure": "only"}
    advice = mse.advise(write(tmp_path, request | {"data": data, "tacs": tacs}, "advice.yaml"))

    assert advice.summary["year"] == 1991 + place
    assert not any(advice.tables["checks"].query("check in ['set', 'revised']")["finding"])
    assert advice.summary["tac"] == pytest.approx(manager.tacs[place][0], rel=1e-4)
    if (decision := manager.decisions.get(place)) is not None:
        assert advice.summary["advice"] == pytest.approx(decision.advice[0], rel=1e-4, nan_ok=True)
        if names:
            assert advice.tables["tacs"]["tac"].tolist() == pytest.approx(
                decision.tacs[0], rel=1e-4
            )
