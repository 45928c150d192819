"""Sorting out a wide table of fleets or indices, whichever way round it lies."""

import re

from mse.errors import choose_from
from mse.tables.account import listed
from mse.tables.columns import key_name
from mse.tables.finding import Found
from mse.tables.layouts import Wide
from mse.tables.names import could_be, heading
from mse.tables.rows import Row
from mse.tables.series_names import error_of, is_aside, is_something_else, is_total

_UNNAMED = "the unnamed total"


def keep_series(rows: list[Row], wide: Wide, found: Found) -> list[Row]:
    """The rows of real series, with their standard errors attached; and of totals of the catch."""
    if "fleet" not in rows[0].cells:
        return rows
    log, value, series = rows[0].log, wide.value, dict[str, list[Row]]()
    for row in rows:
        series.setdefault(row.cells["fleet"], []).append(row)
    chosen = {heading(own): own for own in found.columns.given.get(value, ())}
    for name in chosen.keys() - map(heading, series):
        raise log.table.error(f"there is no series '{chosen[name]}'", choose_from(name, series))
    unused, errors = [], {}
    for written, own in list(series.items()):
        name, above = heading(written), found.header.others[own[0].origin.places[value]]
        if name in chosen or written in wide.known:
            continue
        if (error := error_of(name)) is not None:
            errors[written] = error, series.pop(written)
        elif chosen or (is_aside(written) and (written or not found.is_across)):
            log.passed_over += [f"the series {written}"] * bool(written)
            del series[written]
        elif any(is_something_else(text, value) for text in (written, *above)):
            unused.append(written)
            del series[written]
    if len(series) > 1 and "" in series and value == "catch_t":
        series[_UNNAMED] = series.pop("")
        for row in series[_UNNAMED]:
            row.cells["fleet"] = _UNNAMED
    totals = [own for own in series if _is_no_index(own) and not chosen and own not in wide.known]
    for written in totals[len(totals) == len(series) :] if value == "value" else ():
        log.passed_over.append(f"the series {written}")
        del series[written]
    for written, ((owner, standard), own) in errors.items():
        owners = [name for name in series if owner in (None, heading(name))]
        if standard and value == "value" and len(owners) == 1:
            by_year = {row.cells["year"]: row.cells[value] for row in own}
            for row in series[owners[0]]:
                row.cells["se"] = by_year.get(row.cells["year"], "")
        else:
            unused.append(written)
    key = key_name(value)
    if not series:
        fix = log.table.fix(f"name one '{value}'", columns={key: unused[:1]})
        raise rows[0].error(value, f"none of {listed(unused)} looks like the {key}", fix)
    if unused:
        log.passed_over.append(f"the series {listed(unused)}")
        log.warn(f"these are not used: {', '.join(unused)}")
    only = next(iter(series))
    if value == "catch_t" and len(series) == 1 and not (chosen or could_be(only, value)):
        log.warn(f"'{only}' is taken to be the catch")
    return [row for own in series.values() for row in own]


def _is_no_index(written: str) -> bool:
    """An index may well be of all ages or all areas."""
    return is_total(written) and not re.match("all_(ages|areas|flags|countries)", heading(written))
