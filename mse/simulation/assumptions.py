"""What a procedure assumes of the stock and the fleets: the base case, under its own changes."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from mse.biology.equilibrium import equilibrium
from mse.biology.fleet import Fleets
from mse.biology.life_history import LifeHistory
from mse.errors import SettingError, choose_from
from mse.numerics.arrays import dense, ratio
from mse.observation.data import Observations
from mse.operating.model import OperatingModel
from mse.settings.document import Document
from mse.settings.extending import overlay
from mse.settings.fleet import Fleet, MinimumSize, check_fleets
from mse.settings.stock import Stock
from mse.settings.traits import Traits
from mse.settings.varying import is_by_year
from mse.simulation.grid_model import SpinUp

_ASSUMABLE = (
    *Traits.model_fields,
    "spawning_time",
    "recruitment",
    "sexes",
    "reference_years",
    "selectivity",
)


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
            dated = [key for key, own in assumed.data.items() if is_by_year(own)]
            stock = overlay(stock.without(*dated), assumed.without("selectivity"))
        settings, stated = stock.validate(Stock), {}
        document = procedure.replaced(("stock",), stock)
        document = document.replaced(("fleets",), model.section("fleets"))
        for name in assumed.get("selectivity") or ():
            key = ("fleets", name)
            document = document.replaced(
                (*key, "selectivity"), assumed.section("selectivity", name)
            )
            stated[name] = document.section(*key).validate(Fleet)
            with document.locating():
                stated[name].check(settings, name)
        return cls(settings, stated, document)

    def describe(self, life: LifeHistory, base: SpinUp, limit: MinimumSize | None) -> Observations:
        """The indices and fleets as the procedure takes them to be, in every year.

        It is told the gear of the history, which it takes to last, and it knows its own size limit.
        """
        model, settings, last = (
            base.model,
            base.settings.operating_model,
            int(base.model.inputs.years[-1]),
        )
        fitted = {n: own for n, own in model.fitted_selectivity.items() if n not in self.stated}
        fleets = {
            name: _without_future(
                name, self.stated.get(name, own), last, name in self.stated, bool(fitted.get(name))
            )
            for name, own in settings.fleets.items()
        }
        surveys = {
            name: _without_future(name, survey, last, False, False)
            for name, survey in settings.surveys.items()
        }
        weights = model.fitted_weights
        if self.document.get("assumed", "catch_weight"):  # it replaces each fleet's own
            weights = {}
            fleets = {n: own.model_copy(update={"catch_weight": None}) for n, own in fleets.items()}

        @cache
        def under(life: LifeHistory, is_limited: bool) -> Fleets:
            in_force = limit if is_limited else None
            return Fleets(fleets, life, fitted, settings.tac_limits, in_force, weights, surveys)

        data = base.observer.describe(
            [
                under(life.in_year(year, last), bool(limit) and place >= base.first_advice)
                for place, year in enumerate(model.years.tolist())
            ]
        )
        if model.inputs.real.fleet_at_age is not None and not self.stated:
            data = replace(data, assessed_years=model.fitted_years)
        if model.inputs.source.follows_gear:
            return data
        return _with_past_fishing(data, model, [name not in self.stated for name in fleets])


def start_of(model: OperatingModel) -> tuple[int, float]:
    """The base case's first year, and its spawners on the first day over their unfished level."""
    population = model.population(0)
    idle = equilibrium(population, np.zeros((1, len(model.fleets))))
    virgin = idle.numbers[0] * idle.recruits[0]
    first, fecundity = model.history[0].numbers[0, 0], population.fecundity[0, :, None]
    return int(model.years[0]), float((first * fecundity).sum() / (virgin * fecundity).sum())


def _check_keys(assumed: Document, model: Document) -> None:
    has_sexes = model.get("stock", "sexes") is not None
    allowed = [key for key in _ASSUMABLE if key != "sexes" or has_sexes]
    for key in (key for key in assumed.data if key not in allowed):
        raise SettingError("this cannot be assumed", choose_from(key, allowed), (key,))
    if assumed.get("recruitment", "r0") is not None:
        raise SettingError("the stock's size is estimated", "remove it", ("recruitment", "r0"))
    curves, fleets = assumed.data.get("selectivity", {}), model.get("fleets")
    if not isinstance(curves, dict) or "model" in curves.keys() - fleets or None in curves.values():
        fix = f"give a curve under each fleet's name, as {{{next(iter(fleets))}: ...}}"
        raise SettingError("this is not a selectivity by fleet", fix, ("selectivity",))
    check_fleets(curves, fleets, ("selectivity",))


def _without_future(name: str, fleet: Fleet, last: int, is_stated: bool, is_fitted: bool) -> Fleet:
    """After a fitted history, every curve that a fleet states belongs to the future."""
    changes: dict[str, object] = {"selectivity": None} if is_fitted else {}
    for key in ("retention",) if is_stated or is_fitted else ("retention", "selectivity"):
        if any(known := fleet.periods(name, key)):
            changes[key] = {year: own for year, (own, _) in known.items() if year <= last} or None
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
