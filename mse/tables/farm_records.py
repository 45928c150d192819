"""The tables of a farm fishery."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers
from mse.tables.catches import BY_AGE
from mse.tables.reader import read_table
from mse.tables.rows import Row, by_key
from mse.tables.table import Source, as_table


class Totals(NamedTuple):
    """Each year's weights in kg and counts, and the row that gives them."""

    rows: dict[int, Row]
    official_weight: Floats
    caged_weight: Floats
    total_number: Floats
    caged_number: Floats
    harvested_number: Floats
    harvested_weight: Floats


class Tags(NamedTuple):
    """Tagged fish that were caged."""

    release_length: Floats
    recapture_length: Floats
    days: Floats


def read_totals(source: Source) -> Totals:
    """The years of the table, in order."""
    names = [name + "_kg" * name.endswith("weight") for name in Totals._fields[1:]]
    rows = dict(sorted(by_key(read_table(source, ("year", *names)), "year").items()))
    columns = (np.array([row.positive(name) for row in rows.values()]) for name in names)
    totals = Totals({year: row for (year,), row in rows.items()}, *columns)
    log = next(iter(rows.values())).log
    log.report("farm totals", totals.official_weight, "kg officially caught", totals.rows)
    return totals


def read_length_at_age(source: Source) -> tuple[Integers, Floats]:
    """Ages and mean lengths, from `age,length_cm`."""
    rows = sorted(by_key(read_table(source, ("age", "length_cm")), "age").items())
    if len(rows) < 2:
        raise as_table(source).error("there is only one age", "give every age that a fish may have")
    for ((younger,), before), ((age,), row) in pairwise(rows):
        if age != younger + 1:
            raise row.error("age", f"there is no row for age {younger + 1}", "add it")
        if row.positive("length_cm") <= before.positive("length_cm"):
            raise row.error("length_cm", f"this is no longer than at age {younger}", "check both")
    ages, lengths = zip(*((age, row.number("length_cm")) for (age,), row in rows), strict=True)
    rows[0][1].log.report("length at age", lengths, "cm", ages=[f"{ages[0]}-{ages[-1]}"])
    return np.array(ages), np.array(lengths)


def read_reported_ages(source: Source, years: list[int], ages: Integers) -> Floats:
    """Fish by (year, age), from `year,age,number`. An absent age is zero."""
    numbers = np.zeros((len(years), ages.size))
    rows = read_table(source, ("year", "age", "number"), (), BY_AGE._replace(sparse=True))
    for (year, age), row in by_key(rows, "year", "age").items():
        if year not in years:
            raise row.error("year", f"the totals have no row for {year}", "add it, or remove this")
        if ages[0] <= age <= ages[-1]:
            numbers[years.index(year), age - ages[0]] = row.number("number")
        elif row.number("number") > 0:
            raise row.error("age", f"age {age} has no length", "add it to length_at_age")
    if not numbers.any(axis=1).all():
        problem = f"there are no fish in {years[numbers.any(axis=1).argmin()]}"
        raise as_table(source).error(problem, "add them, or remove its totals")
    rows[0].log.report("catch at age", numbers, "fish", years, ages=[f"{ages[0]}-{ages[-1]}"])
    return numbers


def read_tags(source: Source) -> Tags:
    """From `release_length_cm,recapture_length_cm,days`."""
    names = ("release_length_cm", "recapture_length_cm", "days")
    rows = read_table(source, names)
    tags = Tags(*(np.array([row.positive(name) for row in rows]) for name in names))
    if len(rows) < 5:
        raise as_table(source).error(f"{len(rows)} fish are too few for a line", "give 5 or more")
    if np.ptp(tags.release_length) == 0:
        raise as_table(source).error("all fish were released at one length", "state a growth line")
    rows[0].log.report(f"{len(rows):,} tagged fish", tags.release_length, "cm at release")
    return tags
