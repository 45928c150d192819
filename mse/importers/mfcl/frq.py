"""A run's data file: units, dates, effort and length samples."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.errors import InputError
from mse.importers.mfcl.run import Run
from mse.importers.mfcl.sections import AGAIN, read_mfcl, sibling, to_numbers
from mse.numerics.arrays import Booleans, Floats, Integers, dense

_WITHOUT = "or move it away, to import the history without it"
_POINTER = "version https://git-lfs"  # how the stand-in for a large file starts
_YEAR, _MONTH, _WEEK, _FISHERY, _CATCH, _EFFORT, _PENALTY = range(7)


class Frq(NamedTuple):
    """Its records are in the order of the report's incidents."""

    first_month: int  # of the model's year, from 0
    move_months: Integers  # from 0, in the order of the run's movements
    in_tonnes: Booleans  # by fishery
    first_projected: float  # in months from the report's first January; infinite if none is
    cpue: Floats  # NaN where catch or effort is missing
    penalty: Floats
    edges: Floats  # the lower ones of the length bins, in cm
    lengths: Floats  # fish by (record, bin)
    has_weights: bool


class _Stream:
    """The numbers of a file, read in order."""

    def __init__(self, file: Path, text: str) -> None:
        self.file, self._place = file, 0
        if isinstance(values := to_numbers(re.sub("#.*", "", text).split()), str):
            raise self.error(f"'{values[:30]}' is not a number")
        self._values = values

    def error(self, problem: str) -> InputError:
        return InputError(
            f"this is cut short or damaged: {problem}", f"{AGAIN}; {_WITHOUT}", self.file
        )

    def take(self, count: float, what: str) -> Floats:
        start, self._place = self._place, self._place + int(count)
        if not start <= self._place <= self._values.size:
            raise self.error(f"it ends before {what}")
        return self._values[start : self._place]

    def sample(self, bins: float, what: str) -> Floats | None:
        """One negative number stands for a whole sample that is missing."""
        if not bins or (first := self.take(1, what))[0] < 0:
            return None
        return np.r_[first, self.take(bins - 1, what)]


def read_frq(run: Run) -> Frq | None:
    """None if it is not beside the report."""
    others = [at for at in run.file.parent.iterdir() if re.search(r"(?i)\.frq(\.gz)?$", at.name)]
    file = sibling(run.file, run.report.stated("Frq file"))
    file = file or (others[0] if len(others) == 1 else None)
    if file is None or (text := read_mfcl(file)).startswith(_POINTER):
        return None
    stream = _Stream(file, text)
    regions, fisheries, has_incidence, *_, steps, month, version = stream.take(10, "its first line")
    if (max(regions, 1), fisheries, max(steps, 1)) != (run.regions, run.fisheries, run.steps):
        raise _of_another_run(file, f"has {regions:g} regions and {fisheries:g} fisheries", run)
    pairs = run.regions * (run.regions - 1) // 2 if has_incidence else 0
    stream.take(run.regions + run.fisheries + pairs, "the data flags")
    flags = stream.take(5 * run.fisheries, "the data flags").reshape(5, -1)
    stream.take(run.steps * run.regions * (version > 4), "the season-region flags")
    first_month = int(month) - 1 if 1 <= month <= 12 else 0
    weeks = dense([4 * first_month + 1])
    if version >= 4:
        weeks = stream.take(stream.take(1, "the movements")[0], "the weeks of movement")
    count, bins, shortest, width, _, weight_bins, *_ = stream.take(9, "the size bins")
    age_bins = stream.take(2, "the age bins")[0] if version >= 5 else 0
    if count != run.fishery.size:
        raise _of_another_run(file, f"has {count:,.0f} records", run)
    if not (0 <= bins < 1000 and (width > 0 or not bins)):
        raise stream.error(f"there cannot be {bins:g} length bins of {width:g} cm")

    records, lengths = np.full((int(count), 7), -1.0), np.zeros((int(count), int(bins)))
    fields, has_weights = 7 if version >= 6 else 6, False
    for place, record in enumerate(records):
        what = f"the end of record {place + 1:,} of {count:,.0f}"
        record[:fields] = stream.take(fields, what)
        if not (1 <= record[_MONTH] <= 12 and 1 <= record[_FISHERY] <= fisheries):
            raise stream.error(f"record {place + 1:,} does not start with a date and a fishery")
        if (fish := stream.sample(bins, what)) is not None:
            lengths[place] = fish.clip(min=0)
        has_weights |= stream.sample(weight_bins, what) is not None
        stream.sample(age_bins, what)
    order = np.lexsort(records.T[[_WEEK, _MONTH, _YEAR, _FISHERY]])
    records, lengths = records[order], lengths[order]
    _check_records(file, records, run)

    catch, effort = records[:, _CATCH], records[:, _EFFORT]
    projected = 12 * (flags[1] - run.first_year) + flags[2].clip(min=1) - 1
    return Frq(
        first_month=first_month,
        move_months=(weeks.astype(np.int64) - 1) // 4 % 12,
        in_tonnes=flags[0] == 1,
        first_projected=projected[flags[1] > 0].min(initial=np.inf),
        cpue=np.where((catch >= 0) & (effort > 0), catch, np.nan) / effort.clip(min=1e-300),
        penalty=records[:, _PENALTY],
        edges=shortest + width * np.arange(bins),
        lengths=lengths,
        has_weights=has_weights,
    )


def _check_records(file: Path, records: Floats, run: Run) -> None:
    if not np.array_equal(records[:, _FISHERY] - 1, run.fishery):
        raise _of_another_run(file, "has other numbers of records for its fisheries", run)
    is_known = records[:, _CATCH] > 0
    differs = ~np.isclose(records[:, _CATCH], run.observed_catch, 0.01, 0.01) & is_known
    if differs.any():
        year, month, _, fishery, catch, *_ = records[differs.argmax()]
        place = f"for fishery {fishery:g} in month {month:g} of {year:g}"
        raise _of_another_run(file, f"has a catch of {catch:g} {place}", run)


def _of_another_run(file: Path, fault: str, run: Run) -> InputError:
    problem = f"this {fault}, which does not fit {run.file.name}"
    return InputError(problem, f"put the run's own data file there; {_WITHOUT}", file)
