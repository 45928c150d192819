"""The catch hidden in farm growth, estimated from a fishery's own records."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from mse.analysis.farms.growth import DRAWS, fitted_growth, stated_growth
from mse.biology.farms.back_calculation import (
    BackCalculation,
    WildFish,
    back_calculate,
    date_capture,
    expected_harvest,
)
from mse.biology.farms.cages import DAYS_A_MONTH, Cages
from mse.biology.life_history import KG_PER_TONNE
from mse.estimation.report import TAILS
from mse.numerics.arrays import Floats, Integers, shares, take
from mse.results.analysis import Analysis
from mse.settings.document import Document
from mse.settings.extending import require_format
from mse.settings.farm import FarmSettings, StatedWildGrowth, TagGrowth
from mse.settings.from_python import Settings
from mse.tables import farm_records

_USUAL_SHIFTS = (-1.0, 2.0)
_FASTEST = 5.0  # cm a day, either way


class _Records:
    """The tables, with each year's month of capture solved."""

    def __init__(self, settings: FarmSettings, document: Document) -> None:
        self.totals = totals = farm_records.read_totals(document.table("data", "totals"))
        self.ages, length = farm_records.read_length_at_age(document.table("data", "length_at_age"))
        self.settings, self.years = settings, [*totals.rows]
        at_age = document.table("data", "catch_at_age")
        self.shares = shares(farm_records.read_reported_ages(at_age, self.years, self.ages))
        increment = np.diff(length, append=2 * length[-1] - length[-2])
        relation = settings.length_weight
        self.wild = WildFish(length, increment, relation.a * length**relation.b, float(relation.b))
        self.caged = totals.caged_weight / totals.caged_number  # mean kg by year
        self.harvested = totals.harvested_weight / totals.harvested_number
        self.capture = date_capture(self.wild, self.shares, self.caged, settings.harvest_month)
        if (undated := np.isnan(self.capture.month)).any():
            first = int(undated.argmax())
            year, row = [*totals.rows.items()][first]
            problem = (
                f"no month of capture explains the caged fish of {year}: they average"
                f" {self.caged[first]:.3g} kg, and wild fish of their ages"
                f" {self.shares[first] @ self.wild.weight:.3g} kg"
            )
            raise row.error("caged_weight_kg", problem, "check its units, and length_weight")

    def expected(self, cages: Cages, rows: Integers) -> Floats:
        """Kg at harvest by (row, age), for these years."""
        capture = take(self.capture, rows)
        return expected_harvest(self.wild, capture, cages, self.settings.harvest_month)

    def estimate(self, cages: Cages) -> tuple[BackCalculation, Floats]:
        """The back-calculation under each row of growth, and its tonnes by (that row, year)."""
        years = len(self.shares)
        rows = np.tile(np.arange(years), cages.slope.size)
        capture, expected = take(self.capture, rows), self.expected(cages, rows)
        found = back_calculate(capture, self.shares[rows], expected, self.harvested[rows])
        return found, found.mean_weight.reshape(-1, years) * self.totals.total_number / KG_PER_TONNE

    def implied(self, cages: Cages, position: int) -> float:
        """What must be added to the daily growth to explain a year's harvest with no shift."""

        def surplus(extra: float) -> float:
            faster = cages._replace(intercept=cages.intercept + extra)
            mean = self.expected(faster, np.array([position]))[0] @ self.shares[position]
            return float(mean - self.harvested[position])

        possible = surplus(-_FASTEST) < 0 < surplus(_FASTEST)
        return float(brentq(surplus, -_FASTEST, _FASTEST, xtol=1e-14)) if possible else np.nan


def estimate_farm_catch(file: Settings, *, wild_growth: bool = False) -> Analysis:
    """Back-calculate each year's catch from the weight of its harvest (Itoh and Takeda 2015).

    Args:
        file: A farm's YAML file, or the same as a mapping.
        wild_growth: Whether to replace the file's growth by that of wild fish.

    Examples:
        >>> mse.estimate_farm_catch("farm.yaml").tables["years"]
    """
    document = require_format(Document.read(file))
    settings, tags = document.validate(FarmSettings), None
    inputs = [document.table("data", name).file for name in vars(settings.data)]
    if wild_growth and not isinstance(settings.growth, StatedWildGrowth):
        settings = settings.model_copy(update={"growth": StatedWildGrowth()})
    if isinstance(settings.growth, TagGrowth):
        inputs.append((tagged := document.table("growth", "table")).file)
        tags = farm_records.read_tags(tagged)
    growth = stated_growth(settings) if tags is None else fitted_growth(settings, tags)
    records = _Records(settings, document)
    found, (tonnes,) = records.estimate(growth.best)
    warnings = _check(records, found.shift, growth.best)

    reported = records.totals.official_weight / KG_PER_TONNE
    drawn = np.full((1, tonnes.size), np.nan)
    if growth.draws is not None:
        trials, drawn = records.estimate(growth.draws)
        beyond = np.isinf(trials.shift).reshape(DRAWS, -1).mean(axis=0) > TAILS[0]
        for year in np.array(records.years)[beyond]:
            warnings.append(f"the interval of {year} is cut short by the ages in length_at_age")
    years = pd.DataFrame(
        {
            "year": records.years,
            "capture_month": records.capture.month,
            "age_shift": found.shift,
            "reported_t": reported,
            "estimated_t": tonnes,
            **dict(zip(("lower_t", "upper_t"), np.quantile(drawn, TAILS, axis=0), strict=True)),
            "excess_t": tonnes - reported,
            "excess": tonnes / reported - 1,
        }
    )
    lower, upper = np.quantile((drawn - reported).mean(axis=1), TAILS)
    summary = {
        "mean_excess_t": years["excess_t"].mean(),
        "mean_excess_lower_t": lower,
        "mean_excess_upper_t": upper,
        "mean_excess": years["excess"].mean(),
        "growth": growth.summary,
    }
    tables = {
        "years": years,
        "corrected_catch_at_age": _at_age(records, found),
        "implied_growth": _implied_growth(records, growth.best),
    }
    draw = partial(_figures, tags)
    return Analysis(settings.name, summary, tables, tuple(warnings), {}, draw, tuple(inputs))


def _check(records: _Records, shifts: Floats, cages: Cages) -> list[str]:
    """Refuse a harvest that no shift explains, and remark on records that are merely odd."""
    totals, remarks = records.totals, []
    for position, (year, row) in enumerate(totals.rows.items()):
        shift = shifts[position]
        if np.isinf(shift):
            end = -1 if shift > 0 else 0
            problem = (
                f"no age shift explains the harvest of {year}: its fish average"
                f" {records.harvested[position]:.3g} kg, and would reach"
                f" {records.expected(cages, np.array([position]))[0, end]:.3g} kg"
                f" if all were of age {records.ages[end]}"
            )
            fix = "check its weight and number, the growth, and the ages in length_at_age"
            raise row.error("harvested_weight_kg", problem, fix)
        if not _USUAL_SHIFTS[0] <= shift <= _USUAL_SHIFTS[1]:
            remarks.append(f"the age shift of {year} is {shift:.1f} years; check its harvest")
        if totals.harvested_number[position] < 0.5 * totals.caged_number[position]:
            remarks.append(f"under half the fish of {year} were harvested, and stand for them all")
        if totals.harvested_number[position] > 1.1 * totals.caged_number[position]:
            remarks.append(f"more fish were harvested in {year} than were caged")
        official = totals.official_weight[position] / totals.total_number[position]
        if abs(official / (caged := records.caged[position]) - 1) > 0.1:
            remarks.append(
                f"the fish of {year} average {official:.3g} kg in the official catch, and"
                f" {caged:.3g} kg when caged; that difference is part of the excess"
            )
    return remarks


def _by_year_and_age(records: _Records, **columns: Floats) -> pd.DataFrame:
    years, ages = np.meshgrid(records.years, records.ages, indexing="ij")
    columns = {"year": years, "age": ages, **columns}
    values = map(np.ravel, np.broadcast_arrays(*columns.values()))
    return pd.DataFrame(dict(zip(columns, values, strict=True)))


def _at_age(records: _Records, found: BackCalculation) -> pd.DataFrame:
    count = records.totals.total_number[:, None]
    return _by_year_and_age(
        records,
        number=found.shares * count,
        reported_number=records.shares * count,
        length_cm=records.capture.length,
        weight_kg=records.capture.weight,
    )


def _implied_growth(records: _Records, cages: Cages) -> pd.DataFrame:
    """Growth from the birthday to the harvest, were the reported ages right."""
    settings, wild = records.settings, records.wild
    extra = np.array([records.implied(cages, i) for i in range(len(records.shares))])[:, None]
    daily = cages.intercept + cages.slope * wild.length + cages.wild * wild.increment / 365
    whole, months = divmod(settings.harvest_month, 12)
    in_the_wild = wild.increment * (whole + min(months / settings.wild_growing_months, 1.0))
    stated, implied = (
        np.maximum(rate, 0) * DAYS_A_MONTH * settings.harvest_month
        for rate in (daily, daily + extra)
    )
    table = _by_year_and_age(
        records,
        intercept=cages.intercept + extra,
        start_length_cm=wild.length,
        end_length_cm=wild.length + implied,
        increment_cm=implied,
        ratio_to_wild=implied / in_the_wild,
        assumed_ratio_to_wild=stated / in_the_wild,
    )
    return table[records.shares.ravel() > 0].reset_index(drop=True)


def _figures(tags: farm_records.Tags | None, analysis: Analysis) -> dict[str, Any]:
    from mse.analysis.farms.plots import farm_figures

    return farm_figures(analysis, tags)
