"""What a procedure assumes of the stock and the fleets: the base case, under its own changes."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from mse.biology.equilibrium import equilibrium
from mse.biology.fleet import Fleets
from mse.biology.life_history import LifeHistory
from mse.errors import InputError, SettingError, choose_from
from mse.numerics.arrays import Floats, dense, ratio
from mse.observation.data import Observations
from mse.observation.true_stock import AssumedFleets
from mse.operating.model import OperatingModel
from mse.settings.document import Document
from mse.settings.extending import overlay
from mse.settings.fleet import Fleet, MinimumSize, check_fleets
from mse.settings.keys import dotted
from mse.settings.quantities import distributions_in
from mse.settings.stock import Stock
from mse.settings.traits import Traits
from mse.settings.varying import is_by_year
from mse.simulation.grid_model import SpinUp

_ASSUMABLE = ("spawning_time", "recruitment", "sexes", "reference_years", "selectivity")
"""What a procedure may assume, beside the stock's traits."""


@dataclass(frozen=True)
class Assumptions:
    """The stock that a procedure assumes, and the fleets whose selectivity it states itself."""

    stock: Stock
    stated: dict[str, Fleet]
    document: Document  # of the procedure, with that `stock` and those `fleets`

    @classmethod
    def read(cls, procedure: Document, model: Document) -> "Assumptions":
        """Lay the procedure's `assumed` over the operating model as it is written."""
        stock, assumed = model.section("stock"), procedure.section("assumed")
        if assumed.data is not None:
            with assumed.locating():
                _check_keys(assumed, model)
                if assumed.get("recruitment", "fit") or assumed.get(
                    "recruitment", "breakpoint_tonnes"
                ):
                    fix = "state a curve, or remove this to assume the base case's"
                    raise SettingError(
                        "only the operating model's curve is fitted", fix, ("recruitment",)
                    )
            dated = [key for key, value in assumed.data.items() if is_by_year(value)]
            stock = overlay(stock.without(*dated), assumed.without("selectivity"))
        settings, stated = _validated(stock, assumed), dict[str, Fleet]()
        document = procedure.replaced(("stock",), stock)
        document = document.replaced(("fleets",), model.section("fleets"))
        for name in assumed.get("selectivity") or ():
            curve = assumed.section("selectivity", name)
            document = document.replaced(("fleets", name, "selectivity"), curve)
            stated[name] = document.section("fleets", name).validate(Fleet)
            with document.locating():
                stated[name].check(settings, name)
        return cls(settings, stated, document)

    @property
    def drawn(self) -> dict[str, str]:
        """Each distribution that it assumes: its key as written, by the name of its stream."""
        found = {}
        for key in distributions_in(self.document.get("assumed")):
            is_curve = key[0] == "selectivity"
            place = ("fleets", key[1], "selectivity", *key[2:]) if is_curve else ("stock", *key)
            found[dotted(*place)] = dotted(*key)
        for key in distributions_in(self.document.get("farm_correction")):
            found[dotted("farm_correction", *key)] = dotted("farm_correction", *key)
        return found

    def fitted_curve(self, base: SpinUp) -> dict[str, Floats]:
        """The base case's, as `Draws.fitted`, unless the procedure states a curve."""
        curve = self.stock.recruitment
        return base.model.life.draws.fitted if curve and curve.fit else {}

    def describe(self, life: LifeHistory, base: SpinUp, limit: MinimumSize | None) -> Observations:
        """The indices and fleets as the procedure takes them to be, in every year.

        It is told the gear of the history, which it takes to last, and it knows its own size limit.
        """
        model, settings = base.model, base.settings.operating_model
        last, weights = int(model.inputs.years[-1]), model.fitted_weights
        fitted = {
            n: curves for n, curves in model.fitted_selectivity.items() if n not in self.stated
        }
        fleets = {}
        for name, fleet in (settings.fleets | self.stated).items():
            if fitted.get(name):  # every curve that it states belongs to the future
                fleet = fleet.model_copy(update={"selectivity": None})
            if self.document.get("assumed", "catch_weight"):  # it replaces each fleet's own
                fleet, weights = fleet.model_copy(update={"catch_weight": None}), {}
            dated = ("retention",) if name in self.stated else ("retention", "selectivity")
            fleets[name] = _without_future(name, fleet, last, *dated)
        surveys = {
            name: _without_future(name, survey, last, "retention", "selectivity")
            for name, survey in settings.surveys.items()
        }

        @cache
        def under(life: LifeHistory, is_limited: bool) -> Fleets:
            in_force = limit if is_limited else None
            counted = settings.tac_limits
            return Fleets(fleets, life, fitted, counted, in_force, weights, surveys, model.spreads)

        assumed = [
            under(life.in_year(year, last), bool(limit) and place >= base.first_advice)
            for place, year in enumerate(model.years.tolist())
        ]
        return described(assumed, base, self.stated)


def _validated(stock: Document, assumed: Document) -> Stock:
    """The model is sound by itself, so a clash with one of its keys is the assumption's fault."""
    try:
        return stock.validate(Stock)
    except InputError as error:
        path = (error.key or "").split(".")
        if assumed.data is None or "stock" not in path:
            raise
        changed = tuple(key for key in assumed.data if key in path)[:1]
        problem = (
            f"with the operating model's {dotted(*path[path.index('stock') :])}, {error.problem}"
        )
        raise assumed.error(SettingError(problem, error.fix, changed)) from None


def described(assumed: AssumedFleets, base: SpinUp, stated: Collection[str] = ()) -> Observations:
    """The indices and fleets of one history, under these fleets in each year."""
    model, data = base.model, base.observer.describe(assumed)
    if model.inputs.real.fleet_at_age is not None and not stated:
        data = replace(data, assessed_years=model.fitted_years)
    if model.inputs.source.follows_gear:
        return data
    return _with_past_fishing(data, model, [name not in stated for name in model.fleets])


def start_of(model: OperatingModel) -> tuple[int, float]:
    """The base case's first year, and its spawners on the first day over their unfished level."""
    population = model.population(0)
    idle = equilibrium(population, np.zeros((1, len(model.fleets))))
    virgin = idle.numbers[0] * idle.recruits[0]
    first, fecundity = model.history[0].numbers[0, 0], population.fecundity[0, :, None]
    return int(model.years[0]), float((first * fecundity).sum() / (virgin * fecundity).sum())


def _check_keys(assumed: Document, model: Document) -> None:
    has_sexes = model.get("stock", "sexes") is not None
    allowed = [key for key in (*Traits.model_fields, *_ASSUMABLE) if key != "sexes" or has_sexes]
    if others := [key for key in assumed.data if key not in allowed]:
        raise SettingError("this cannot be assumed", choose_from(others[0], allowed), (others[0],))
    if assumed.get("recruitment", "r0") is not None:
        raise SettingError("the stock's size is estimated", "remove it", ("recruitment", "r0"))
    curves, fleets = assumed.data.get("selectivity", {}), model.get("fleets")
    if not isinstance(curves, dict) or "model" in curves.keys() - fleets or None in curves.values():
        fix = f"give a curve under each fleet's name, as {{{next(iter(fleets))}: ...}}"
        raise SettingError("this is not a selectivity by fleet", fix, ("selectivity",))
    check_fleets(curves, fleets, ("selectivity",))


def _without_future(name: str, fleet: Fleet, last: int, *keys: str) -> Fleet:
    """With only those periods of these settings that start by the last year of the history."""
    changes = {}
    for key in keys:
        if any(known := fleet.periods(name, key)):
            past = {year: curve for year, (curve, _) in known.items() if year <= last}
            changes[key] = past or None
    return fleet.model_copy(update=changes)


def _with_past_fishing(data: Observations, model: OperatingModel, told: list[bool]) -> Observations:
    """Where the history does not follow the gear, a fleet's past selectivity is its past F."""
    selectivity, timing, lengths = dense(data.selectivity), dense(data.timing), data.catch_at_length
    for year, record in enumerate(model.history):
        mean_numbers = record.mean_numbers[0].sum(axis=(1, 2))
        f = ratio(record.catch_numbers[0].sum(axis=2), mean_numbers)
        for fleet in np.flatnonzero(np.array(told) & f.any(axis=(1, 2))):
            total = f[fleet].sum(axis=0)
            selectivity[year, fleet] = total / total.max()
            timing[year, fleet] = np.where(total > 0, ratio(f[fleet], total), timing[year, fleet])
    if lengths is not None:
        at_length = dense(lengths.selectivity)
        at_length[: model.history_length, told] = np.nan
        lengths = replace(lengths, selectivity=at_length)
    return replace(data, selectivity=selectivity, timing=timing, catch_at_length=lengths)
