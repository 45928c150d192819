"""The even bins that a table's lengths lie on, and the classes that cover several of them."""

import math
import re
from collections.abc import Callable
from itertools import groupby

import numpy as np

from mse.errors import InputError
from mse.numerics.arrays import Booleans, Floats, Integers
from mse.tables.labels import label, open_end, width
from mse.tables.names import heading
from mse.tables.rows import Row, grouped

OPEN = 1000  # the further classes that a plus class holds, which is more than any table has
_UNLIKELY = 1000  # to one, against all of a sample's rows being evenly spaced by chance
_BY_CHANCE = 1e6  # the same, for the fish in any part of any samples
_PLAINLY_FILLED = 12  # the samples with fish in a bin and beyond, if none has any in the next
_WINDOWS = (1, 5)  # of samples in a row that are looked at together, besides all of them
_MIDDLE = re.compile("mid|cent(re|er|ral|ro)|mean|m[eé]di[oa]|marca|milieu|moyen|中央|中值|中値")
_LOWER = re.compile("low|lwr|edge|start|inf[eé]ri|下限|(^|_|l|len|length)(min|from)")


def binned(
    rows: list[Row], width_of: Callable[[Floats], float]
) -> tuple[Floats, Integers, Integers]:
    """The bins' lower edges; each row's bin; and the further bins that it covers, above or below.

    A class is as wide as its label says, or else as the steps between the lengths suggest.
    """
    lengths, texts = np.array([row.number("length_cm") for row in rows]), [*map(_written, rows)]
    sides = np.array([*map(open_end, texts)])
    edges = np.unique(lengths[sides >= 0])
    if edges.size < 3:
        raise rows[0].found.error("there are fewer than 3 length bins", "give finer bins")
    step = usual = width_of(np.diff(edges))
    widths = np.array([width(text) or 0.0 for text in texts])
    if widths.any():  # they are in the unit that was written
        widths *= lengths.max() / float(label("length_cm", texts[lengths.argmax()]) or edges[-1])
        step = np.gcd.reduce(np.diff(1000 * edges).round().astype(int)) / 1000
        if not np.isin((lengths + widths)[widths > 0].round(6), edges.round(6)).any():
            widths += step / 1000 * (widths > 0)  # 50-54 ends where 55-59 begins
        usual = usual if np.unique(lengths[widths == 0]).size > 2 else step
    steps = (edges - edges[edges.size // 2]) / step
    if (strays := edges[np.abs(steps - steps.round()) > 1e-6]).size:
        problem = f"{strays[0]:g} does not fit the other bins, which are {step:g} cm wide"
        fix = "give lower edges, of one width in every year, and a 0 for the empty bins between"
        raise rows[(lengths == strays[0]).argmax()].error("length_cm", problem, fix)
    places = np.floor((lengths - edges[0]) / step + 1e-6).astype(int)
    further = np.ceil(np.where(widths > 0, widths, usual) / step - 1e-6).astype(int) - 1
    further = np.where(sides, OPEN * sides, further)
    first, last = min(places.min(), 0), (places + further * (sides == 0)).max()
    if last - first >= OPEN:
        raise rows[0].found.error("there are over 1000 length bins", "check the longest length")
    return edges[0] + step * np.arange(first, last + 1), places - first, further


def are_middles(bins: Floats, rows: list[Row]) -> bool:
    """Whether the lengths are the middles of their bins, and not the lower edges.

    Where nothing says, lengths that lie halfway between multiples of the width are middles.
    """
    log, step, title = rows[0].log, bins[1] - bins[0], heading(rows[0].heading("length_cm"))
    if _LOWER.search(title) or any(width(t) or open_end(t) < 0 for t in map(_written, rows)):
        return False
    if bins[0] >= step / 2 - 1e-6 and _MIDDLE.search(title):
        log.decide("the lengths are the middles of their bins, as their heading says")
        return True
    if not np.isclose(bins[0] / step % 1, 0.5):
        return False
    lengths = f"the lengths {bins[0]:g}, {bins[1]:g} and so on are taken as the"
    if title != "length_cm":
        fix = f"head them 'lower edge', or write each as {bins[0]:g}-{bins[1]:g}"
        log.warn(f"{lengths} middles of their bins. If they are the lower edges, {fix}")
        return True
    say = log.decide if np.isclose(bins[0], round(bins[0])) else log.warn
    say(f"{lengths} lower edges of their bins. If they are the middles, head them 'midpoint'")
    return False


def _written(row: Row) -> str:
    """A row's class, from its own cell or from the heading of a wide table."""
    place = row.places.get("length_cm")
    return row.heading("number") if place is None else row.written[place]


def refuse_unclear(rows: list[Row], bins: Floats, places: Integers, further: Integers) -> None:
    """Refuse fish within another class of their sample, and wide classes that do not say so."""
    cells = dict(zip(rows, zip(places, further, strict=True), strict=True))
    labels = [name for name in ("fleet", "year") if name in rows[0].cells]
    by_fleet: dict[str, list[dict[int, Row]]] = {}
    for sample in sorted(grouped(rows, labels).values(), key=lambda rows: rows[0].whole("year")):
        filled = {cells[row][0]: row for row in sample if row.number("number")}
        for row in (row for row in sample if cells[row][1]):
            first, last = sorted((cells[row][0], sum(cells[row])))
            if within := [at for at in filled if first <= at <= last and at != cells[row][0]]:
                problem = f"{_written(filled[within[0]])} lies within the class {_written(row)}"
                raise filled[within[0]].error("length_cm", problem, "pool them, or correct one")
        listed = {cells[row][0]: row for row in sample if not cells[row][1]}
        times = int(np.gcd.reduce(np.diff(sorted(listed)).astype(int)))
        if len(listed) == len(sample) and times ** (len(listed) - 1) > _UNLIKELY:
            raise _too_wide(listed[min(listed)], bins, min(listed), min(listed) + times)
        plain = {place: row for place, row in filled.items() if not cells[row][1]}
        by_fleet.setdefault(sample[0].cells.get("fleet", ""), []).append(plain)
    for samples in by_fleet.values():
        is_filled = np.array([np.isin(range(bins.size), [*sample]) for sample in samples])
        for size in (len(samples), *_WINDOWS):
            for start in range(len(samples) - size + 1):
                if wide := _wide_class(is_filled[start : start + size]):
                    row = next(each[wide[0]] for each in samples[start:] if wide[0] in each)
                    raise _too_wide(row, bins, *wide)


def _too_wide(row: Row, bins: Floats, start: int, end: int) -> InputError:
    low, high = bins[start], bins[end]
    problem = f"the bins seem {high - low:g} cm wide here, and others {bins[1] - bins[0]:g}"
    fix = f"write each wider one with both ends, as {low:g}-{high:g}; or regroup them to one width"
    return row.error("length_cm", problem, fix)


def _wide_class(is_filled: Booleans) -> tuple[int, int] | None:
    """Its first bin and the next class's, if the fish of these samples plainly skip some bins."""
    samples = is_filled.sum(axis=0)
    filled = np.flatnonzero(samples)
    steps, start = np.diff(filled), 0
    for step, run in groupby(steps.tolist()):
        count = len([*run])
        seen = samples[filled[start : start + count + 1]]
        is_comb = count > 1 and (seen.sum() - 1) * math.log(step) > math.log(_BY_CHANCE)
        spanning = is_filled[:, filled[start]] & is_filled[:, filled[start + 1] :].any(axis=1)
        is_cliff = step > 1 and start > 3 and spanning.sum() >= _PLAINLY_FILLED
        if is_comb or is_cliff:
            return filled[start], filled[start + 1]
        start += count
    return None
