"""From a finished projection to the arrays that are stored."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.biology.fishery import Benchmarks
from mse.biology.mean_f import equilibrium_mean_f, mean_f
from mse.biology.population import State, YearRecord
from mse.biology.recruitment import expected_recruits
from mse.biology.reproduction import potential, unfished_potential
from mse.estimation.estimates.outlook import Latest
from mse.management.procedure import Decision
from mse.numerics.arrays import Floats, dense, ratio
from mse.operating.model import OperatingModel
from mse.results.variables import CURVE_DEPLETIONS, DISCARDS, EXTRAS, MATCHES, MEAN_F, NONE
from mse.settings.draws import Draws
from mse.simulation.advised_split import Yardstick
from mse.simulation.grid_model import SpinUp
from mse.simulation.loop import Run

Arrays = dict[str, NDArray[Any]]
_LARGEST = float(np.finfo(np.float32).max)
_NEXT_TO_NONE = 1e-6  # of SSB0: an SSBMSY below this gives no ratio


def _by_year(values: Iterable[NDArray[Any]]) -> NDArray[Any]:
    return np.array(list(values)).swapaxes(0, 1).copy()


def _stock(
    spin_up: SpinUp, states: Sequence[State], records: Sequence[YearRecord], start: int = 0
) -> Arrays:
    model, states, records = spin_up.model, states[start:-1], records[start:]
    fleet_catch = _by_year(record.catch for record in records)
    fish = (record.catch_numbers.reshape(*record.catch.shape, -1) for record in records)
    arrays = {
        "ssb": _by_year(record.ssb for record in records),
        "biomass": _by_year(model.biomass(*year) for year in enumerate(states, start)),
        "recruitment": _by_year(state.numbers[..., 0] for state in states).sum(axis=(2, 3)),
        "f": _by_year(record.f for record in records),
        "catch": fleet_catch.sum(axis=2),
        "fleet_catch": fleet_catch,
        "fleet_catch_in_numbers": _by_year(caught.sum(axis=2) for caught in fish),
        "fleet_f": _by_year(record.fleet_f for record in records),
        "f_capped": _by_year(record.capped for record in records),
    }
    if DISCARDS in spin_up.extras:
        arrays |= fleet_fates(model, records, start)
    if MEAN_F in spin_up.extras:
        arrays["mean_f"] = _by_year(
            mean_f(model.idle_population(year), record, _f_ages(model))
            for year, record in enumerate(records, start)
        )
    return arrays


def fleet_fates(model: OperatingModel, records: Sequence[YearRecord], start: int) -> Arrays:
    """The landings, discards and dead catch of the years from `start`, in all and by fleet."""
    found = {}
    for name in ("landings", "discards", "dead_catch"):
        by_year = []
        for year, record in enumerate(records, start):
            weights = [getattr(gear.fates, name) for gear in model.gears(year)]
            by_year.append(record.weighed(model.fleets_in(year).by_fleet(weights)))
        found[f"fleet_{name}"] = _by_year(by_year)
        found[name] = found[f"fleet_{name}"].sum(axis=2)
    return found


def _f_ages(model: OperatingModel) -> slice:
    stock = model.life.stock
    return stock.ages.positions(stock.f_ages or [])


def _mean_f_msy(model: OperatingModel, yardsticks: Sequence[Yardstick]) -> Floats:
    """Years that share a yardstick share the work."""
    found = {}
    for place, (fishery, marks) in {id(yardstick): yardstick for yardstick in yardsticks}.items():
        fleet_f = fishery.pattern * marks.f_msy[:, None]
        found[place] = equilibrium_mean_f(fishery.population, fleet_f, _f_ages(model))
    return _by_year(found[id(yardstick)] for yardstick in yardsticks)


def record_history(spin_up: SpinUp) -> Arrays:
    """What all procedures share, by replicate."""
    model, observer = spin_up.model, spin_up.observer
    past = _stock(spin_up, model.states, model.history)
    del past["f_capped"]  # such a history would have been drawn again
    unfished = model.life.population()._replace(r0=model.r0)
    return {f"history_{name}": values for name, values in past.items()} | {
        "history_reported_catch": observer.past_catch.sum(axis=2),
        "history_fleet_reported_catch": observer.past_catch,
        **_side_by_side(
            history_observed_index=[*map(_or_none, observer.past_indices)],
            history_expected_index=[_or_none(i.expected) for i in observer.indices.values()],
        ),
        "history_fleet_effort": model.relative_effort(past["fleet_f"]),
        "history_last_tac": spin_up.initial_tac,
        **_curves(model),
        **_drawn(model.life.draws, spin_up.drawn_parameters),
        "history_unfished_ssb": _by_year(ssb for _, ssb in model.twin[: model.history_length]),
        "unfished_ssb": model.unfished_ssb(),
        "ssb0": model.idle_population(0).ssb0,
        "unfished_reproductive_potential": unfished_potential(unfished),
        "r0": model.r0,
        "rejected_draws": spin_up.rejected_draws,
        "recruitment_sigma": model.sigma,
        "recruitment_rho": model.rho,
        "recruitment_multiplier": model.multiplier,
    }


def record_projection(run: Run) -> Arrays:
    """One procedure's projected years, by (replicate, year)."""
    model, start = run.spin_up.model, run.spin_up.model.history_length
    years, states, records = range(start, model.years.size), run.fishing.states, run.fishing.records
    arrays = _stock(run.spin_up, states, records, start)
    yardsticks = [run.implementation.yardstick(year) for year in years]
    marks = Benchmarks(*map(_by_year, zip(*(marks for _, marks in yardsticks), strict=True)))
    f = _by_year(run.fishing.comparable_f(y) for y in years)
    if MEAN_F in run.spin_up.extras:
        arrays["mean_f_msy"] = _mean_f_msy(model, yardsticks)
    ssb_msy = marks.ssb_msy * (marks.ssb_msy > _NEXT_TO_NONE * marks.ssb0)
    if MATCHES in run.spin_up.extras:
        arrays |= dict.fromkeys(EXTRAS[MATCHES], np.full_like(f, NONE))
        for tally in run.data.other_kinds.values():
            for table, (matches, comparisons) in tally.totals.items():
                arrays[f"{table}_rate"] = ratio(matches, comparisons, NONE)[:, start:]
    undecided = Decision.blank(model.r0.size)
    decisions = [run.manager.decisions.get(year, undecided) for year in years]
    estimates = _or_none(_by_year(decision.estimates for decision in decisions))
    farms, vessels = run.data.farms.values(), run.fishing.vessels.values()
    arrays |= _side_by_side(
        observed_index=[_or_none(index.values[:, start:]) for index in run.data.indices.values()],
        farm_catch_at_age=[farm.catch_at_age[:, start:] for farm in farms],
        farm_harvested_number=[farm.harvested_number[:, start:] for farm in farms],
        farm_harvested_weight=[farm.harvested_weight[:, start:] for farm in farms],
        profit=[_by_year(fleet.profits) for fleet in vessels],
        active_vessels=[_by_year(fleet.counts) for fleet in vessels],
        fishing_power=[_by_year(fleet.powers) for fleet in vessels],
    )
    return arrays | {
        "reproductive_potential": _by_year(
            potential(model.idle_population(y), states[y].numbers, records[y].mortality)
            for y in years
        ),
        "ssb_ratio": ratio(arrays["ssb"], ssb_msy),
        "f_ratio": f / marks.f_msy,
        "depletion": arrays["ssb"] / marks.ssb0,
        **{name: values for name, values in marks._asdict().items() if name != "ssb0"},
        "reported_catch": run.data.catch[:, start:],
        "fleet_reported_catch": run.data.fleet_catch[:, start:],
        "fleet_effort": np.where(
            model.recent_f[:, None] > 0,
            _by_year(run.fishing.efforts[start:]),
            model.relative_effort(arrays["fleet_f"], start),
        ),
        "fleet_quota": _by_year(run.implementation.quotas),
        "tac": _by_year(run.manager.tacs[start:]),
        "advice_due": np.array([[year in run.manager.decisions for year in years]]),
        "fit_status": _by_year(decision.status for decision in decisions),
        "advice": _or_none(_by_year(decision.advice for decision in decisions)),
        **{f"estimated_{name}": estimates[..., i] for i, name in enumerate(Latest._fields)},
    }


def _side_by_side(**kinds: Sequence[Floats]) -> Arrays:
    """Each kind's series along a new third axis. A kind with no series is left out."""
    return {name: np.stack(series, axis=2) for name, series in kinds.items() if series}


def _curves(model: OperatingModel) -> Arrays:
    population = model.usual_population(model.history_length, model.reference[0])
    by_age = (population.exposure.sum(axis=1) * model.life.unfished_mix[:, None]).sum(axis=(2, 3))
    depletions = dense(CURVE_DEPLETIONS, (model.r0.size, len(CURVE_DEPLETIONS)))
    recruits = expected_recruits(
        depletions, np.ones(model.r0.size), population.steepness, population.curve
    )
    selectivity = ratio(by_age, by_age.max(axis=2, keepdims=True))
    return {"fleet_selectivity_at_age": selectivity, "recruits_on_curve": recruits}


def _drawn(draws: Draws, keys: Sequence[str]) -> Arrays:
    values = [draws.value(draws.drawn.get(key, 0.0), key) for key in keys]
    return {"drawn_value": np.stack(values, axis=1)} if values else {}


def _or_none(values: Floats) -> Floats:
    return np.where(np.isnan(values), NONE, np.minimum(values, _LARGEST))
