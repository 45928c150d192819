"""Histories that are simulated forward from their first year, under drawn recruitment."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import cast

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.errors import SettingError
from mse.numerics.arrays import Booleans, Floats, dense, recent_mean
from mse.observation.data import Observations
from mse.observation.real import RealData
from mse.operating.dynamics import Conditioning, Dynamics
from mse.operating.history import fitted
from mse.operating.history.fitting import Fitting, read_options, sized
from mse.operating.history.real_indices import screen
from mse.operating.history.source import FishYear, ImpossibleDraws, Living, Past, Source
from mse.operating.history.stated import check_start, initial_state, state_recruits
from mse.settings.document import Document
from mse.tables.lengths import LengthTable

_SSB0_RANGE = (0.1, 300.0)  # as multiples of the largest catch
_BISECTIONS = 20  # the same for every replicate, so that none depends on another
_DEPLETION_TOLERANCE = 0.01  # relative


class ForwardSource(Source):
    """A subclass says only how one year is fished."""

    @abstractmethod
    def fishing(self, dynamics: Dynamics) -> FishYear:
        """The function that fishes each year of a block."""

    def as_tonnes(self, data: Observations, life: LifeHistory) -> Observations:
        """The real data, with every fleet's catch in some weight that a fit can take."""
        return data

    @cached_property
    def fitting(self) -> Fitting:
        """The fit to the real data, if those decide the stock's size."""
        if not (self.real_indices or self.history.has_samples or self.real.other_kinds):
            raise SettingError(
                "no index has three values to fit", "widen its years", ("history", "indices")
            )
        return Fitting(self.settings, self.options, partial(fitted.evidence, self, self.as_tonnes))

    @property
    def rejects_draws(self) -> bool:
        """A fit makes its own trial of the draws."""
        return not self.settings.is_fitted

    def remarks(self) -> dict[str, str]:
        return self.fitting.remarks() if self.settings.is_fitted else {}

    def cost(self, base: Source) -> float | None:
        is_like = isinstance(base, ForwardSource) and base.settings.is_fitted
        return (
            self.fitting.cost(cast(ForwardSource, base).fitting)
            if is_like and self.settings.is_fitted
            else None
        )

    def with_data(
        self, document: Document, catch: Floats | None = None, lengths: LengthTable | None = None
    ) -> RealData:
        self.options = read_options(self.settings, document)
        return sized(super().with_data(document, catch, lengths), self.options)

    @property
    def largest_catch(self) -> float:
        """The most tonnes recorded in a year."""
        return max(float(dense(self.real.catch).sum(axis=1).max()), 1e-9)

    def condition(self, life: LifeHistory) -> tuple[Conditioning, Living]:
        if not self.settings.is_fitted:
            return Conditioning(r0=life.population().r0), self._simulate
        if not self.settings.fitted_fleets:
            check_start(self.bare_dynamics(life, {}), self.history)
        life.draws.drawn.update(self.fitting.drawn)
        return fitted.conditioned(self, self.fishing, life, self.fitting.draw(life))

    def _simulate(self, dynamics: Dynamics) -> Past:
        """It ends at the depletion, if that is given."""
        check_start(dynamics, self.history)
        faults = []
        if self.history.depletion is None:
            past = self.project(dynamics, self.fishing(dynamics))
        else:
            depletion = dynamics.life.draws.value(self.history.depletion, "history.depletion")
            past, missed = self.at_depletion(dynamics, depletion)
            what = "stock that supplies the catches" if self.history.has_catches else "level of F"
            problem = f"no {what} ends at this depletion"
            reason = SettingError(problem, "widen or move the range", ("history", "depletion"))
            faults.append(ImpossibleDraws(missed, reason))
        short = np.stack([record.capped > 0 for record in past.records], axis=1)
        problem = f"the stock cannot supply the catch of {self.years[short.any(axis=0).argmax()]}"
        fix = "raise stock.recruitment.r0, and check the units of the catch"
        reason = SettingError(problem, fix, ("history", self.name))
        faults.append(ImpossibleDraws(np.asarray(short.any(axis=1)), reason))
        if self.history.screen and dynamics.life.draws.streams is not None:
            screened = screen(self.real_indices, dynamics, past.records, self.history.screen)
            faults += [ImpossibleDraws(*fault) for fault in screened]
        if any(fault.rows.any() for fault in faults):
            commonest = max(faults, key=lambda fault: int(fault.rows.sum()))
            rows = np.any([fault.rows for fault in faults], axis=0)
            raise ImpossibleDraws(rows, commonest.reason)
        return past

    def at_depletion(self, dynamics: Dynamics, depletion: Floats) -> tuple[Past, Booleans]:
        """The history whose R0 gives this depletion, and the replicates that missed it."""
        fish, per_recruit = self.fishing(dynamics), dynamics.life.population().unfished_per_recruit

        def trial(log_ssb0: Floats) -> tuple[Past, Floats]:
            dynamics.r0 = np.exp(log_ssb0) / per_recruit
            return self.project(dynamics, fish), np.exp(log_ssb0)

        return bisected(trial, np.log(self.largest_catch * dense(_SSB0_RANGE)), depletion)

    def project(self, dynamics: Dynamics, fish: FishYear) -> Past:
        """From an equilibrium, or from stated numbers."""
        states = [initial_state(dynamics, self.history)]
        records, declared = [], []
        last_f = np.zeros((dynamics.r0.size, len(dynamics.fleets)))
        for year in range(dynamics.history_length):
            record, told = fish(year, states[year].numbers, last_f)
            records.append(record)
            declared.append(told)
            states.append(dynamics.advance(year, states[year], record))
            last_f = record.fleet_f
            state_recruits(dynamics, self.history, year + 1, states[-1])
        fleet_f = np.stack([record.fleet_f for record in records], axis=1)
        return Past(states, records, declared, recent_mean(fleet_f, self.history.recent_years))


def bisected(
    trial: Callable[[Floats], tuple[Past, Floats]], ends: Floats, depletion: Floats
) -> tuple[Past, Booleans]:
    """A `trial` gives a history and its SSB0, and ends less depleted as its argument rises."""
    low, high = (np.full(depletion.size, end) for end in ends)
    for step in range(_BISECTIONS + 1):
        middle = 0.5 * (low + high) if step < _BISECTIONS else high
        past, ssb0 = trial(middle)
        short = np.any([record.capped for record in past.records], axis=0)
        excess = np.where(short, -1.0, past.records[-1].ssb / (ssb0 * depletion) - 1)
        low, high = np.where(excess < 0, middle, low), np.where(excess < 0, high, middle)
    return past, np.abs(excess) > _DEPLETION_TOLERANCE
