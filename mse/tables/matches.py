"""Tables of genetic matches: close-kin pairs and gene tags. Each reader gives its columns."""

import re
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from mse.numerics.arrays import Floats, Integers
from mse.tables.cells import narrow
from mse.tables.reader import read_table
from mse.tables.readings import replayable
from mse.tables.rows import Ages, Row, by_key
from mse.tables.table import Source

Columns = dict[str, Floats]
PARENTS = ("cohort", "juvenile_year", "adult_year", "adult_age", "comparisons", "pairs")
SIBLINGS = ("cohort", "later_cohort", "juvenile_year", "comparisons", "pairs", "detected")
GENE_TAGS = ("year", "age", "released", "scanned", "matches")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_POOLED = re.compile(r"(?<![eE])\+|[<>≤≥]|\d ?p(lus)?$|以上", re.IGNORECASE)
_UNLIKELY, _BEYOND_CHANCE = 5.4, 13.8  # deviances with chances of about 1 in 100 and 10,000


@replayable
def read_parent_offspring(source: Source, years: Integers, ages: Ages) -> Columns:
    """An adult needs its real age, even in the plus group, to give its age at the birth."""
    rows, possible = read_table(source, PARENTS), []
    _check_unpooled(rows, PARENTS[:4])
    for (cohort, _, year, age), row in by_key(rows, *PARENTS[:4]).items():
        _check_order(row, "cohort", "juvenile_year")
        _check_share(row, "pairs", "comparisons")
        if age > ages.last and not ages.plus_group:
            raise row.error("adult_age", f"the stock has no age {age}", "raise stock.ages.last")
        if 0 < year - cohort <= age - ages.first:
            possible.append(row)
        elif row.number("pairs"):
            problem = f"an adult aged {age} in {year} is no parent of the cohort of {cohort}"
            fix = "it must have been in the stock then, and killed in a later year; check the row"
            raise row.error("pairs", problem, fix)
    if impossible := len(rows) - len(possible):
        rows[0].log.passed_over.append(f"{impossible} row(s) whose adults cannot be the parents")

    def span(row: Row) -> tuple[int, int]:
        return row.whole("cohort"), max(row.whole("juvenile_year"), row.whole("adult_year"))

    return _columns(rows[0], possible, PARENTS, "parent-offspring pairs", years, span)


@replayable
def read_half_siblings(source: Source, years: Integers) -> Columns:
    """The `juvenile_year` is that in which the later of the two fish was sampled."""
    rows = read_table(source, SIBLINGS)
    _check_unpooled(rows, SIBLINGS[:3])
    for (cohort, later, _), row in by_key(rows, *SIBLINGS[:3]).items():
        if later <= cohort:
            fix = "put the earlier cohort first, and leave out the pairs within one cohort"
            raise row.error("later_cohort", f"{later} is not after {cohort}", fix)
        _check_order(row, "later_cohort", "juvenile_year")
        _check_share(row, "pairs", "comparisons")
        if row.positive("detected") > 1:
            raise row.error("detected", "this is over 1", "give a share, as 0.68 for 68%")

    def span(row: Row) -> tuple[int, int]:
        return row.whole("cohort"), row.whole("juvenile_year")

    return _columns(rows[0], rows, SIBLINGS, "half-sibling pairs", years, span)


@replayable
def read_gene_tags(source: Source, years: Integers, ages: Ages) -> Columns:
    """The `year` and the `age` are those of release, and the cohort is scanned a year later."""
    rows = read_table(source, GENE_TAGS)
    _check_unpooled(rows, GENE_TAGS[:2])
    for row in by_key(rows, "year", "age").values():
        if not ages.first <= (age := row.whole("age")) < ages.last:
            fix = f"give the age at release, from {ages.first} to {ages.last - 1}"
            raise row.error("age", f"no cohort of the stock can be tagged at age {age}", fix)
        if age != rows[0].whole("age"):
            problem = f"line {rows[0].line} has another age, and only one release age can be used"
            raise row.error("age", problem, "keep the releases of one age")
        _check_share(row, "matches", "scanned")
        _check_share(row, "matches", "released")

    def span(row: Row) -> tuple[int, int]:
        return row.whole("year"), row.whole("year") + 1

    return _columns(rows[0], rows, GENE_TAGS, "gene tags", years, span)


def _check_unpooled(rows: list[Row], columns: Sequence[str]) -> None:
    for row, column in product(rows, columns):
        if _POOLED.search(narrow(row.cells[column])):
            unit = "age" if column.endswith("age") else "year"
            problem = f"'{row.cells[column]}' pools {unit}s, but a match's chance needs the {unit}"
            fix = f"give a row for each real {unit}, or leave out all of the pooled rows"
            raise row.error(column, problem, fix)


def _lack_of_zeros(counts: Floats) -> float:
    """The deviance by which zeros are too few for the ones and twos.

    Those three are as 1 : m : m^2 / 2 in Poisson counts of mean m, and unequal means add zeros.
    """
    zeros, ones, twos = seen = (counts[:, None] == np.arange(3)).sum(axis=0)
    if ones**2 <= 2 * zeros * twos:
        return 0.0
    average = (ones + 2 * twos) / seen.sum()
    mean = np.roots([1 - average / 2, 1 - average, -average]).max()
    odds = np.array([1, mean, mean**2 / 2])
    expected = seen.sum() * odds / odds.sum()
    return float(2 * seen @ np.log(np.maximum(seen, 1) / expected))


def _check_zeros(first: Row, counts: Floats, found: str) -> None:
    """Without the comparisons that found nothing, the stock seems smaller than it is."""
    lack, fix = _lack_of_zeros(counts), "add a row for all that was compared with no match"
    problem = f"{(counts == 0).sum()} of {counts.size} rows have 0 {found}, and"
    problem += f" {(counts == 1).sum()} have 1, so those with no match"
    if lack > _BEYOND_CHANCE:
        raise first.found.error(f"{problem} were left out", fix)
    if lack > _UNLIKELY and counts.all():
        first.log.warn(f"{problem} may have been left out; if so, {fix}")


def _check_order(row: Row, born: str, sampled: str) -> None:
    if row.whole(sampled) < row.whole(born):
        problem = f"this is before the fish were born, in {row.whole(born)}"
        raise row.error(sampled, problem, "give the year in which they were sampled")


def _check_share(row: Row, part: str, whole: str) -> None:
    if row.number(whole) < 1000 and _THOUSANDS.fullmatch(row.cells[whole]):
        problem = f"'{row.cells[whole]}' may be in thousands"
        raise row.error(whole, problem, "write the count with no separators or decimals")
    if row.number(part) > row.number(whole):
        problem = f"there are more {part} than '{whole}', {row.number(whole):g}"
        raise row.error(part, problem, "check both columns")


def _columns(
    first: Row,
    rows: list[Row],
    names: Sequence[str],
    holds: str,
    years: Integers,
    span: Callable[[Row], tuple[int, int]],
) -> Columns:
    """Of the rows whose `span`, from birth or release to the last sample, lies in the `years`."""
    used = [row for row in rows if years[0] <= span(row)[0] and span(row)[1] <= years[-1]]
    within = f"{years[0]}-{years[-1]}"
    if not used:
        fix = "check its years, or leave the table out"
        raise first.found.error(f"no row that could hold a match lies within {within}", fix)
    if outside := len(rows) - len(used):
        first.log.warn(f"{outside} row(s) reach outside {within}, and are not used")
    columns = {name: np.array([row.number(name) for row in used]) for name in names}
    found = "pairs" if "pairs" in names else "matches"
    trials = columns["comparisons" if found == "pairs" else "scanned"]
    _check_zeros(first, columns[found][trials > 0], found)
    first.log.report(holds, columns[found], found, [year for row in used for year in span(row)])
    return columns
