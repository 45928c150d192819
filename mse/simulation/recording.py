"""From a finished projection to the arrays that are stored."""

from collections.abc import Sequence

import numpy as np

from mse.biology.fishery import Benchmarks
from mse.biology.mean_f import equilibrium_mean_f, mean_f
from mse.biology.population import State, YearRecord
from mse.biology.recruitment import expected_recruits
from mse.biology.reproduction import potential, unfished_potential
from mse.numerics.arrays import Floats, dense, ratio
from mse.operating.model import OperatingModel
from mse.results.variables import (
    CURVE_DEPLETIONS,
    DISCARDS,
    EXTRAS,
    MATCHES,
    MEAN_F,
    MEAN_LENGTH,
    NONE,
)
from mse.settings.model import ModelSettings
from mse.settings.stocks import key_in_study
from mse.simulation.advised_split import Yardstick
from mse.simulation.grid_model import SpinUp
from mse.simulation.joining import Arrays, joined
from mse.simulation.loop import Run
from mse.simulation.tac_records import by_year, or_none, record_limits, record_tacs

_NEXT_TO_NONE = 1e-6  # of SSB0: an SSBMSY below this gives no ratio


def _stock(
    spin_up: SpinUp, states: Sequence[State], records: Sequence[YearRecord], start: int = 0
) -> Arrays:
    model, states, records = spin_up.model, states[start:-1], records[start:]
    fleet_catch = by_year(record.catch for record in records)
    fish = np.array([record.catch_numbers for record in records])
    arrays = {
        "ssb": by_year(record.ssb for record in records),
        "biomass": by_year(model.biomass(*year) for year in enumerate(states, start)),
        "recruitment": by_year(state.numbers[..., 0] for state in states).sum(axis=(2, 3)),
        "f": by_year(record.f for record in records),
        "catch": fleet_catch.sum(axis=2),
        "fleet_catch": fleet_catch,
        "fleet_catch_in_numbers": by_year(
            np.einsum("...i->...", fish.reshape(*fish.shape[:3], -1))
        ),
        "fleet_f": by_year(record.fleet_f for record in records),
        "f_capped": by_year(record.capped for record in records),
    }
    if DISCARDS in spin_up.extras:
        arrays |= fleet_fates(model, records, start)
    if MEAN_F in spin_up.extras and model.life.stock.f_ages:
        arrays["mean_f"] = by_year(
            mean_f(model.idle_population(year), record, _f_ages(model))
            for year, record in enumerate(records, start)
        )
    return arrays


def fleet_fates(model: OperatingModel, records: Sequence[YearRecord], start: int) -> Arrays:
    """The landings, discards and dead catch of the years from `start`, in all and by fleet."""
    found = {}
    for name in ("landings", "discards", "dead_catch"):
        years = []
        for year, record in enumerate(records, start):
            weights = [getattr(gear.fates, name) for gear in model.gears(year)]
            years.append(record.weighed(model.fleets_in(year).by_fleet(weights)))
        found[f"fleet_{name}"] = by_year(years)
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
    return by_year(found[id(yardstick)] for yardstick in yardsticks)


def record_history(spin_up: SpinUp) -> Arrays:
    """What all procedures share, by replicate."""
    stocks, observers = spin_up.stocks, [stock.observer for stock in spin_up.stocks]
    found = joined([*map(_history_of, stocks)], _models(spin_up))
    last_tacs = [stock.initial_tac for stock in stocks]
    is_total = "initial_tac" in spin_up.scenarios.totals
    found["history_last_tac"] = last_tacs[0] if is_total else np.sum(last_tacs, axis=0)
    indices = [index for observer in observers for index in observer.indices.values()]
    return (
        found
        | _drawn(spin_up)
        | _side_by_side(
            history_observed_index=[or_none(i) for each in observers for i in each.past_indices],
            history_expected_index=[or_none(index.expected) for index in indices],
        )
    )


def _history_of(spin_up: SpinUp) -> Arrays:
    model, observer = spin_up.model, spin_up.observer
    past = _stock(spin_up, model.states, model.history)
    del past["f_capped"]  # such a history would have been drawn again
    if MEAN_LENGTH in spin_up.extras:
        past["fleet_mean_length"] = or_none(observer.mean_lengths.past())
    unfished = model.life.population()._replace(r0=model.r0)
    return {f"history_{name}": values for name, values in past.items()} | {
        "history_reported_catch": observer.past_catch.sum(axis=2),
        "history_fleet_reported_catch": observer.past_catch,
        "history_fleet_effort": model.relative_effort(past["fleet_f"]),
        "history_last_tac": spin_up.initial_tac,
        **_curves(model),
        "history_unfished_ssb": by_year(ssb for _, ssb in model.twin[: model.history_length]),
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
    spin_up, start = run.spin_up, run.spin_up.model.history_length
    stocks = [_projection_of(run, place) for place in range(len(spin_up.stocks))]
    found, vessels = joined(stocks, _models(spin_up)), run.fishing.stocks[0].vessels.values()
    if spin_up.others:
        limits = {
            name: each for name, each in record_limits(run).items() if "estimated" not in name
        }
        found |= limits | {"fleet_effort": by_year(run.fishing.efforts)}
    indices = [index for each in run.monitoring.stocks for index in each.data.indices.values()]
    found |= _side_by_side(
        observed_index=[or_none(index.values[:, start:]) for index in indices],
        profit=[by_year(fleet.profits) for fleet in vessels],
        active_vessels=[by_year(fleet.counts) for fleet in vessels],
        fishing_power=[by_year(fleet.powers) for fleet in vessels],
    )
    return found | (record_tacs(run) if spin_up.tac_names else {})


def _projection_of(run: Run, place: int) -> Arrays:
    spin_up, stock = run.spin_up.stocks[place], run.fishing.stocks[place]
    model, start, data = (
        spin_up.model,
        spin_up.model.history_length,
        run.monitoring.stocks[place].data,
    )
    years, states, records = range(start, model.years.size), stock.states, stock.records
    arrays = _stock(spin_up, states, records, start)
    yardsticks = [run.yardsticks[place].yardstick(year) for year in years]
    marks = Benchmarks(*map(by_year, zip(*(marks for _, marks in yardsticks), strict=True)))
    f = by_year(stock.comparable(y).f for y in years)
    if "mean_f" in arrays:
        arrays["mean_f_msy"] = _mean_f_msy(model, yardsticks)
    ssb_msy = marks.ssb_msy * (marks.ssb_msy > _NEXT_TO_NONE * marks.ssb0)
    if MATCHES in spin_up.extras:
        arrays |= dict.fromkeys(EXTRAS[MATCHES], np.full_like(f, NONE))
        for tally in data.other_kinds.values():
            for table, (matches, comparisons) in tally.totals.items():
                arrays[f"{table}_rate"] = ratio(matches, comparisons, NONE)[:, start:]
    if MEAN_LENGTH in spin_up.extras:
        declared = run.monitoring.stocks[place].records
        arrays["fleet_mean_length"] = or_none(spin_up.observer.mean_lengths.projected(declared))
    farms = data.farms.values()
    arrays |= _side_by_side(
        farm_catch_at_age=[farm.catch_at_age[:, start:] for farm in farms],
        farm_harvested_number=[farm.harvested_number[:, start:] for farm in farms],
        farm_harvested_weight=[farm.harvested_weight[:, start:] for farm in farms],
    )
    return arrays | {
        "reproductive_potential": by_year(
            potential(model.idle_population(y), states[y].numbers, records[y].mortality)
            for y in years
        ),
        "ssb_ratio": ratio(arrays["ssb"], ssb_msy),
        "f_ratio": f / marks.f_msy,
        "depletion": arrays["ssb"] / marks.ssb0,
        **{name: values for name, values in marks._asdict().items() if name != "ssb0"},
        "reported_catch": data.catch[:, start:],
        "fleet_reported_catch": data.fleet_catch[:, start:],
        "fleet_effort": np.where(
            model.recent_f[:, None] > 0,
            by_year(stock.efforts[start:]),
            model.relative_effort(arrays["fleet_f"], start),
        ),
        **record_limits(run, place),
    }


def _models(spin_up: SpinUp) -> dict[str, ModelSettings]:
    return {stock.name: stock.settings.operating_model for stock in spin_up.stocks}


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


def drawn_values(spin_up: SpinUp) -> Arrays:
    """By replicate, each parameter of the truth that has been drawn so far."""
    return {
        key_in_study(stock.name, key): stock.model.life.draws.value(quantity, key)
        for stock in spin_up.stocks
        for key, quantity in list(stock.model.life.draws.drawn.items())
    }


def _drawn(spin_up: SpinUp) -> Arrays:
    drawn, none = drawn_values(spin_up), np.zeros(spin_up.model.r0.size)
    values = [drawn.get(name, none) for name in spin_up.drawn_parameters]
    return {"drawn_value": np.stack(values, axis=1)} if values else {}
