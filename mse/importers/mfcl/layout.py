"""How a run's periods, dates and age classes become our years, seasons and groups.

MULTIFAN-CL divides a year at each date of fishing or movement, and shares M equally among the
parts. So an annual run has a season for each such date, and any other has one for each period.
"""

import math

import numpy as np

from mse.importers.mfcl.run import Run
from mse.importers.models.frame import Frame
from mse.numerics.arrays import Floats, Integers, dense

_RECENT_YEARS = 10  # whose usual dates of fishing are the seasons
_CLEARLY = 0.1  # one misfit over another


def moved(fish: Floats, shares: Floats) -> Floats:
    """Fish by (period, region, age), under shares by (period, age, from, to)."""
    return dense(np.einsum("pra,part->pta", fish, shares))


class Layout(Frame):
    """An array "as reported" is by (period, part, ..., age). Months count from 0.

    Attributes:
        period: That of each incident, which may lie beyond the history's `periods`.
        part: Each incident's part of its period.
        elapsed: The months from the start of its period to each incident.
        part_months: The same for the usual date of each part.
        moves: The shares that move as each season starts, by (season, age, from, to).
    """

    def __init__(
        self,
        run: Run,
        first_month: int,
        move_months: Integers | None,
        first_projected: float = math.inf,
    ) -> None:
        self.run, self.steps, self.first_month = run, run.steps, first_month
        lead, span = (
            -first_month % 12,
            12 // run.steps,
        )  # a year is named for the one that it ends in
        self.period, self.elapsed = np.divmod(run.month + lead, span)
        if self.period.min() < 0 or self.period.max() >= run.periods:
            raise run.report.damaged("the times of fishing lie outside its periods")
        count = int(min(12 * run.periods // run.steps, first_projected + lead) // 12)
        if count < 5:
            raise run.refuse("under five years before its projection")
        self.periods = count * run.steps

        movements, dates = run.movements(), self._usual_months()
        if move_months is None:  # evenly spaced, from the first date of fishing
            moving = (dates[0] + np.linspace(0, 12, len(movements), endpoint=False)).astype(
                int
            ) % 12
        else:
            moving = (move_months + lead) % 12
        if run.regions > 1 and moving.size != len(movements):
            raise run.par.damaged(f"its {len(movements)} movements are not the data file's")
        self.part_months = np.union1d(dates, moving) if run.steps == 1 else dates[:1]
        self.part = np.abs(self.elapsed[:, None] - self.part_months).argmin(axis=1)
        self.parts = self.part_months.size

        first_age = round(max(run.age_flag(147), 0) / run.steps)  # its lag from spawning
        oldest = math.ceil((run.ages + run.steps - 2) / run.steps)  # all in the run's plus group
        years, ages = run.first_year + np.arange(count), first_age + np.arange(oldest + 1)
        seasons = run.steps * self.parts
        super().__init__(years, seasons, ["both"], range(run.steps), ages, run.regions, run.notes)

        self.moves = self._moves(movements, moving)
        steps_old = np.floor((self.exact_ages - first_age) * run.steps + 1e-6).astype(int)
        self.reported_ages = steps_old  # by (season, group, class); they may pass the last

    def _moves(self, movements: Floats, months: Integers) -> Floats:
        """Early releases use each matrix one date late, which the reported numbers show."""
        run, trials = self.run, []
        seasons = (
            months * self.steps // 12 if self.steps > 1 else self.part_months.searchsorted(months)
        )
        for late in (0, 1):
            moves = dense(np.eye(run.regions), (self.seasons, run.ages, run.regions, run.regions))
            for season, shares in zip(seasons, np.roll(movements, late, axis=0), strict=False):
                moves[season] = moves[season] @ shares
            trials.append(moves)
        usual, shifted = map(self._misplaced, trials)
        return trials[bool(shifted < _CLEARLY * usual)]

    def _misplaced(self, moves: Floats) -> float:
        """The fish that end a period in another region than the report's, with F spread evenly."""
        run, periods = self.run, np.arange(1, self.periods - 1)
        alive = run.numbers[periods]
        for part in range(self.parts):
            shares = moves[periods % self.steps * self.parts + part]
            alive = moved(alive, shares) * np.exp(-(run.f[periods] + run.m) / self.parts)
        return float(np.abs(alive[..., :-2] - run.numbers[periods + 1, :, 1:-1]).sum())

    def _usual_months(self) -> Integers:
        """Those that have fishing in at least half as many periods as the commonest one."""
        start = self.periods - _RECENT_YEARS * self.steps
        is_recent = (self.period >= start) & (self.period < self.periods)
        is_used = is_recent if is_recent.any() else slice(None)
        dates = np.unique(np.c_[self.period, self.elapsed][is_used], axis=0)[:, 1]
        months, counts = np.unique(dates, return_counts=True)
        return months[2 * counts >= counts.max()]

    def gather(self, by_incident: Floats) -> Floats:
        """Sums by (period, part, fishery)."""
        found = np.zeros((self.run.periods, self.parts, self.run.fisheries))
        np.add.at(found, (self.period, self.part, self.run.fishery), by_incident)
        return found[: self.periods]

    def ours(self, reported: Floats) -> Floats:
        """From an array by (period, part, age). Past the run's last age, its last value holds."""
        by_season = reported.reshape(-1, self.seasons, self.run.ages)
        ages = self.reported_ages.clip(0, self.run.ages - 1)
        return dense(by_season[:, np.arange(self.seasons)[:, None, None], ages])

    def constant(self, by_age: Floats) -> Floats:
        """One year of ours, from values by age or by (season, age)."""
        return self.ours(dense(by_age, (self.seasons, self.run.ages)))

    def by_year(self, by_period: Floats) -> Floats:
        """With a new second axis for the periods of each year."""
        return by_period[: self.periods].reshape(-1, self.steps, *by_period.shape[1:])

    def counted_back(self, start_flag: int, end_flag: int) -> range:
        """The periods that two age flags name, from the end; none if the first is not set."""
        start, end = (self.periods - self.run.age_flag(flag) for flag in (start_flag, end_flag))
        return range(max(start, 0), min(end, self.periods))
