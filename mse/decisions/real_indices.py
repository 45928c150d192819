"""Real indices, in the years and units in which a procedure was tested on them."""

from dataclasses import replace

import numpy as np

from mse.errors import SettingError, choose_from, warn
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
        is_known = years <= (needed_to or 0) + plan.data_lag - plan.index_lag(name)
        count, due = np.count_nonzero(values >= 0), sampler.sampled[is_known].sum()
        if count < min(FEWEST_INDEX_VALUES, due - 1):
            problem = f"index '{name}' has {count} values, and the tests had {due} by then"
            fix = "add them" if name in series or not series else choose_from(name, series)
            raise document.error(SettingError(problem, fix, ("data", "indices")))
        values = _in_tested_years(values, years, sampler, base.model.history_length)
        if _has_a_target_in_units(procedure):
            values = _in_tested_units(values, sampler, sampler.is_real)
        errors = index.errors if errors is None else filled_errors(errors, years.size)
        found[name] = replace(index, values=values[None], errors=errors)
    return found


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
