"""Real indices, in the years and units in which a procedure was tested on them."""

from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from mse.errors import SettingError, warn
from mse.estimation.case import Cases
from mse.management.index_levels import series as index_series
from mse.management.index_rules import IndexSlope, IndexTarget
from mse.management.procedure import Procedure
from mse.numerics.arrays import Floats, Integers
from mse.observation.data import Index, filled_to
from mse.observation.index_signal import wanted_years
from mse.observation.real import FEWEST_INDEX_VALUES, filled_errors
from mse.observation.samplers.indices import IndexSampler
from mse.settings.document import Document
from mse.settings.keys import OpenYears
from mse.simulation.grid_model import SpinUp
from mse.tables.account import listed
from mse.tables.indices import Series, read_indices

SAME_UNITS = 1.25  # the factor by which chance may move the mean of a simulated index
ROUNDING = 0.02  # the share by which two accounts of one figure may differ


def read_real_indices(
    document: Document, span: OpenYears, procedure: Procedure, base: SpinUp, needed_to: int | None
) -> dict[str, Index]:
    """Each index that the procedure was tested with, by (1, year) over all the tested years.

    If they are `needed_to` the year of the last catch, one with too few values by then is refused.
    """
    tested, years, series = procedure.assumed.indices, procedure.assumed.years, {}
    if document.get("data", "indices") is not None:
        table = document.table("data", "indices")
        series = read_indices(table, years[years <= span.last], span, allows_zero=True)
        for name in sorted(series.keys() - tested.keys()):
            warn(f"the index '{name}' of {table.written} is not in the scenario, and is unused.")
    found, plan = {}, base.settings.projection
    for name, index in tested.items():
        sampler = base.observer.indices[name]
        values, errors = series.get(name, Series(np.zeros(0), None))
        values = filled_to(values[None], years.size)[0]
        errors = index.errors if errors is None else filled_errors(errors, years.size)
        with document.locating("data", "indices"):
            values, joined = _with_its_history(values, years, sampler)
        if errors is not None and index.errors is not None:
            errors = np.r_[index.errors[:joined], errors[joined:]]
        is_known = years <= (needed_to or 0) + plan.data_lag - plan.index_lag(name)
        count, due = np.count_nonzero(values >= 0), sampler.sampled[is_known].sum()
        if count < min(FEWEST_INDEX_VALUES, due - 1):
            problem = f"index '{name}' has {count} values, and the tests had {due} by then"
            fix = "add them" if name in series else f"add the series '{name}' to the table"
            for alike in get_close_matches(name, series.keys() - tested.keys(), n=1):
                fix += f", or rename '{alike}' if it is that index"
            raise document.error(SettingError(problem, fix, ("data", "indices")))
        values = _in_tested_years(values, years, sampler, base.model.history_length)
        if _has_a_target_in_units(procedure):
            values = _in_tested_units(values, sampler, sampler.is_real)
        found[name] = replace(index, values=values[None], errors=errors)
    return found


def units_of(given: Floats, tested: Floats) -> float:
    """The usual ratio of two accounts of an index; 1 if a few of its values are as they were."""
    shared = (given > 0) & (tested > 0)
    times = given[shared] / tested[shared]
    unchanged = np.isclose(times, 1, rtol=1e-3).sum()
    if unchanged >= min(FEWEST_INDEX_VALUES, times.size):
        return 1.0
    return float(np.median(times))


def _with_its_history(values: Floats, years: Integers, sampler: IndexSampler) -> tuple[Floats, int]:
    """An index that starts late gets the scenario's real values before it; and how many years.

    Its scale must come from the history, since that of the new years would hide any change in them.
    """
    name, past = sampler.name, sampler.history.shape[-1]
    tested, given = np.flatnonzero(sampler.sampled[:past]), np.flatnonzero(values >= 0)
    if not (tested.size and given.size):
        return values, 0
    shared, earlier = np.count_nonzero(values[tested] > 0), tested[tested < given[0]]
    fix = f"give all of its values, from {years[tested[0]]} on"
    if not (sampler.is_real and earlier.size):
        if not shared and (values[past:] >= 0).any():
            raise SettingError(f"index '{name}' has no year of the history to fix its scale", fix)
        return values, 0
    units = units_of(values[:past], sampler.history)
    if shared < FEWEST_INDEX_VALUES and abs(units - 1) > ROUNDING:
        problem = (
            f"index '{name}' is {units:.3g} times the scenario's in the {shared} year(s) that both"
            " have, which are too few to tell new units from a revision"
        )
        raise SettingError(problem, fix)
    scale = (
        "and are taken to be in its units"
        if units == 1
        else f"times {units:.3g} for the table's units"
    )
    warn(
        f"the index '{name}' starts in {years[given[0]]}, so the scenario's own values of"
        f" {years[earlier[0]]}-{years[earlier[-1]]} are put before it, {scale}."
    )
    values = values.copy()
    values[earlier] = units * sampler.history[earlier]
    return values, int(earlier[-1]) + 1


def _in_tested_years(values: Floats, years: Integers, sampler: IndexSampler, past: int) -> Floats:
    """A zero is a gap where the scenario's history has one, and otherwise a true zero."""
    is_past_gap = ~sampler.sampled[: years.size] & (np.arange(years.size) < past)
    values = np.where(is_past_gap & (values == 0), np.nan, values)
    wanted = wanted_years(sampler.settings, years)
    if left_out := years[~wanted & ~np.isnan(values)].tolist():
        warn(
            f"the scenario leaves out the index '{sampler.name}' in {listed(left_out, 5)}, so those"
            " values are not used. To use them, test the procedure with them."
        )
    if empty := years[wanted & (values == 0)].tolist():
        warn(
            f"the index '{sampler.name}' is 0 in {listed(empty, 5)}, which is taken to mean that"
            " nothing was caught. If it was not measured, leave the cell empty."
        )
    return np.where(wanted, values, np.nan)


def _has_a_target_in_units(procedure: Procedure) -> bool:
    return any(isinstance(rule, IndexTarget) and rule.target for rule in procedure.rules)


def _in_tested_units(values: Floats, sampler: IndexSampler, is_real: bool) -> Floats:
    """With the geometric mean that it had over the history of the tests."""
    tested = (sampler.history if is_real else sampler.expected[0])[: values.size]
    given = values[: tested.size]
    shared = (given > 0) & sampler.sampled[: tested.size]
    logs = np.log(given[shared] / tested[shared])
    if not logs.size or abs(logs.mean()) < (1e-9 if is_real else np.log(SAME_UNITS)):
        return values
    times = np.exp(logs.mean())
    warn(
        f"the index '{sampler.name}' is {times:.4g} times its scale in the tests, and is divided"
        " by that, since the rule's target is in the units of the tests."
    )
    return values / times


def check_logarithms(cases: Cases, prepared: Cases, procedure: Procedure) -> None:
    """Refuse a zero where the procedure takes a logarithm. `prepared` have its composites."""
    for name, composite in procedure.settings.composites.items():
        if composite.mean == "geometric":
            for member in composite.members or cases.indices:
                _refuse_zeros(cases, member, f"the geometric composite '{name}'", 0)
    rules = [rule for rule in procedure.rules if isinstance(rule, IndexSlope)]
    for reader in [*rules, procedure.estimator] if procedure.estimator else rules:
        recent_years = reader.slope_years if isinstance(reader, IndexSlope) else 0
        for name in index_series(prepared, getattr(reader, "indices", None)):
            _refuse_zeros(prepared, name, reader.name, recent_years)


def _refuse_zeros(cases: Cases, index: str, reader: str, recent_years: int) -> None:
    """In the index's recent years, or in all of them if that number is 0."""
    values = index_series(cases, [index])[index][0]
    years = (cases.data.years[0] + np.arange(values.size))[-recent_years:]
    if empty := years[values[-recent_years:] == 0].tolist():
        raise SettingError(
            f"'{index}' is 0 in {listed(empty, 5)}, and {reader} takes its logarithm",
            "if nothing was caught, give the least value that could have been measured;"
            " if it was not measured, leave the cell empty",
            ("indices",),
        )
