"""What a procedure assumes of the stock and the fleets: the base case, under its own changes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.biology.fleet import FleetGear
from mse.biology.life_history import LifeHistory
from mse.errors import SettingError, choose_from
from mse.numerics.arrays import dense, ratio
from mse.observation.data import Observations
from mse.operating.model import OperatingModel
from mse.settings.document import Document
from mse.settings.extending import overlay
from mse.settings.model import Fleet, check_fleets
from mse.settings.stock import Stock, Traits
from mse.simulation.grid_model import SpinUp

_ASSUMABLE = (*Traits.model_fields, "spawning_time", "recruitment", "sexes", "selectivity")


class _AssumedRegime(NamedTuple):
    life: LifeHistory
    fleets: dict[str, FleetGear]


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
            stock = overlay(stock, assumed.without("selectivity"))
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
                stated[name].check(settings, key)
        return cls(settings, stated, document)

    def describe(self, life: LifeHistory, base: SpinUp) -> Observations:
        """The indices and fleets as the procedure takes them to be, in every year.

        It is told the selectivity of the history, which it takes to last.
        """
        model, fleets = base.model, {}
        for name, fleet in base.settings.operating_model.fleets.items():
            fitted = {} if name in self.stated else model.fitted_selectivity.get(name, {})
            known = self.stated.get(name) or _without_future(fleet, model, bool(fitted))
            fleets[name] = FleetGear(name, known, life, fitted)
        data = base.observer.describe(_AssumedRegime(life, fleets))
        if model.inputs.real.fleet_at_age is not None and not self.stated:
            data = replace(data, assessed_years=model.fitted_years)
        if model.inputs.source.follows_gear:
            return data
        return _with_past_fishing(data, model, [name not in self.stated for name in fleets])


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


def _without_future(fleet: Fleet, model: OperatingModel, is_fitted: bool) -> Fleet:
    """After a fitted history, every curve that a fleet states belongs to the future."""
    curves, last = fleet.selectivity, model.inputs.years[-1]
    if isinstance(curves, dict):
        curves = {year: curve for year, curve in curves.items() if year <= last}
    return fleet.model_copy(update={"selectivity": None if is_fitted else curves})


def _with_past_fishing(data: Observations, model: OperatingModel, told: list[bool]) -> Observations:
    """Where the history took real lengths, a fleet's past selectivity is the F that they caused."""
    selectivity, timing, lengths = dense(data.selectivity), dense(data.timing), data.catch_at_length
    for year, record in enumerate(model.history):
        z = record.mortality[0]
        mean_numbers = (record.numbers[0] * -np.expm1(-z) / z).sum(axis=(1, 2))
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
