"""Sorting out a wide table of fleets or indices, whichever way round it lies."""

from collections.abc import Mapping

from mse.errors import warn
from mse.tables.headers import heading
from mse.tables.rows import Row
from mse.tables.series_names import TOTAL, error_of, is_aside, is_not_tonnes, is_something_else


def keep_series(rows: list[Row], value: str) -> list[Row]:
    """The rows of real series, with their standard errors attached."""
    series: dict[str, list[Row]] = {}
    for row in rows:
        series.setdefault(row.cells.get("fleet", "all"), []).append(row)
    if "fleet" not in rows[0].cells:
        return rows
    unused, errors = [], {}
    for written in list(series):
        name = heading(written)
        if (found := error_of(name)) is not None:
            errors[written] = found, series.pop(written)
        elif is_something_else(name, value):
            unused.append(written)
            del series[written]
        elif value == "catch_t" and is_not_tonnes(written):
            problem = f"'{written}' does not look like tonnes"
            raise series[written][0].error(value, problem, "give tonnes, under 'catch_t'")
    real = {written: own for written, own in series.items() if not is_aside(heading(written))}
    totals = {written: own for written, own in series.items() if TOTAL.search(heading(written))}
    series = real or dict(list(totals.items())[:1])
    for written, ((owner, standard), own) in errors.items():
        owners = [name for name in series if owner in (None, heading(name))]
        if standard and value == "value" and len(owners) == 1:
            _attach({row.cells["year"]: row.cells[value] for row in own}, series[owners[0]])
        else:
            unused.append(written)
    if not series:
        raise rows[0].error(value, "no series of the table can be this", f"name one '{value}'")
    if unused:
        warn(f"{rows[0].file}: these are not used: {', '.join(unused)}.")
    if value == "catch_t" and len(series) == 1:
        warn(f"{rows[0].file}: '{next(iter(series))}' is taken to be the catch in tonnes.")
    return [row for own in series.values() for row in own]


def _attach(errors: Mapping[str, str], rows: list[Row]) -> None:
    for row in rows:
        row.cells["se"] = errors.get(row.cells["year"], "")
