"""What a rule may ask of an estimated stock."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers

Yardstick = Literal["SSB0", "SSBMSY", "RP0", "unfished", "tonnes"]
Twin = Callable[[], Floats]
"""The SSB of the unfished twin in the year of the TAC, which is worked out only if it is wanted."""


class Latest(NamedTuple):
    """The estimates for the last year of data, by replicate. NaN where there is none."""

    ssb: Floats
    f: Floats
    ssb_ratio: Floats
    f_ratio: Floats
    depletion: Floats
    spr: Floats  # the spawning potential ratio that the year's fishing would lead to


class Outlooks(ABC):
    """A block of estimated stocks, forecast to the year of the TAC. NaN means "does not exist".

    Examples:
        >>> def advise_block(self, cases, stocks: mse.Outlooks):  # of a rule
        ...     return stocks.catch_at(0.8 * stocks.reference_f("FMSY"))
    """

    @abstractmethod
    def reference_f(self, target: str | float) -> Floats:
        """The F of a target such as "F0.1", "F25%" or "FMSY"."""

    @abstractmethod
    def catch_at(self, f: Floats) -> Floats:
        """The catch in tonnes that this F would take in the year of the TAC."""

    @abstractmethod
    def status(self, relative_to: Yardstick, f: Floats) -> Floats:
        """The stock in the year of the TAC, at this F.

        It is the SSB in "tonnes", or over "SSB0", "SSBMSY" or that of the "unfished" twin; or the
        reproductive potential over "RP0".
        """

    @abstractmethod
    def latest(self) -> Latest:
        """The estimates that are stored with the results."""

    @abstractmethod
    def take(self, rows: Integers) -> "Outlooks":
        """Some of the replicates."""

    def mean_f(self, f: Floats) -> Floats:
        """The mean over the stock's `f_ages` that this F would give in the year of the TAC."""
        return np.full(np.shape(f), np.nan)

    def f_at_mean(self, mean_f: Floats) -> Floats:
        """The F that would give this mean over the stock's `f_ages` in the year of the TAC."""
        return np.full(np.shape(mean_f), np.nan)

    def spr(self) -> Floats:
        """The spawning potential ratio that the fishing of the last data would lead to."""
        return self.latest().spr

    def last_f(self) -> Floats:
        """That of the last year of data, on the scale that `catch_at` takes."""
        return self.latest().f

    def most_catch(self) -> Floats | float:
        """The biomass that there is to catch in the year of the TAC. No TAC may be above it."""
        return np.inf

    def fleet_shares(self, tac: Floats) -> Floats | None:
        """How the fleets would share a catch, by (replicate, fleet), if the estimate has them."""
        return None

    def draws(self) -> "Outlooks":
        """Each replicate's posterior draws, in turn, as one long block. By default, itself."""
        return self


def twin_rows(twin: Twin, rows: Integers) -> Twin:
    """That of some of the replicates."""
    return lambda: twin()[rows]


@dataclass(frozen=True)
class Outlook:
    """One replicate's estimated stock. Its methods are those of `Outlooks`, on plain numbers.

    Examples:
        >>> def cautious(case, stock: mse.Outlook):
        ...     return stock.catch_at(stock.reference_f("FMSY")) * min(stock.status("SSBMSY"), 1)
    """

    _block: Outlooks

    def reference_f(self, target: str | float) -> float:
        """The F of a target such as "F0.1", "F25%" or "FMSY"."""
        return float(self._block.reference_f(target)[0])

    def catch_at(self, f: float) -> float:
        """The catch in tonnes that this F would take in the year of the TAC."""
        return float(self._block.catch_at(np.full(1, float(f)))[0])

    def mean_f(self, f: float) -> float:
        """The mean over the stock's `f_ages` that this F would give in the year of the TAC."""
        return float(self._block.mean_f(np.full(1, float(f)))[0])

    def f_at_mean(self, mean_f: float) -> float:
        """The F that would give this mean over the stock's `f_ages` in the year of the TAC."""
        return float(self._block.f_at_mean(np.full(1, float(mean_f)))[0])

    def spr(self) -> float:
        """The spawning potential ratio that the fishing of the last data would lead to."""
        return float(self._block.spr()[0])

    def status(self, relative_to: Yardstick = "SSB0", f: float = 0.0) -> float:
        """The stock in the year of the TAC, at this F, in "tonnes" or over a yardstick."""
        return float(self._block.status(relative_to, np.full(1, float(f)))[0])
