"""What the samplers of one block share: the truth, its history, and the error in its catches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mse.biology.life_history import KG_PER_TONNE
from mse.biology.population import YearRecord
from mse.numerics.arrays import Floats, dense, ratio, shares
from mse.numerics.series import mean_one
from mse.observation.design import Design
from mse.observation.logbooks import Logbooks
from mse.observation.true_stock import Declared, TrueStock
from mse.settings.observation import CatchError, FleetError
from mse.settings.quantities import Quantity


@dataclass(frozen=True)
class SampledHistory:
    """A block of replicates at the end of their history, and how they are to be sampled."""

    design: Design
    truth: TrueStock
    declared: Sequence[Declared]
    logbooks: Mapping[str, Logbooks]
    others: Mapping[str, tuple[TrueStock, Floats]] = field(default_factory=dict)  # with recent F

    @property
    def fleets(self) -> list[str]:
        """Those whose catch is observed."""
        return list(self.truth.fleets)

    def has(self, kind: str) -> bool:
        """Whether it can yield the data of the sampler of this name."""
        return True

    def counted_weight(self, year: int, fleet: str) -> Floats:
        """As `Gear.counted_weight`, for the groups of its records."""
        return self.truth.gears(year)[self.fleets.index(fleet)].counted_weight

    @property
    def shape(self) -> tuple[int, int]:
        """The number of replicates, and of all their years."""
        return self.truth.life.draws.size, self.truth.years.size

    @property
    def records(self) -> list[YearRecord]:
        """Each past year, as the fleets tell it."""
        return [year.record for year in self.declared]

    @cached_property
    def catch_error(self) -> Floats:
        """Reported over declared catch, by (replicate, year, fleet)."""
        return catch_multipliers(self.design.settings.catch, "observation.catch", self.truth)

    @cached_property
    def real_order(self) -> list[int] | None:
        """The place of each fleet in the real data, if the two have the same fleets."""
        real, fleets = self.design.real, self.truth.fleets
        if real is None or set(real.fleets) != set(fleets):
            return None
        return [real.fleets.index(name) for name in fleets]

    @cached_property
    def real_catches(self) -> list[tuple[Floats, Floats | None]]:
        """Each replicate's real tonnes by (year, fleet), and fish by (year, fleet, age).

        It is empty if there are no real catches. If the model's fleets are not the data's, they
        share each total as they do the true catch. Tonnes that were not recorded are the model's.
        """
        real, order, found = self.design.real, self.real_order, []
        if real is None or (real.catch is None and real.fleet_at_age is None):
            return []
        true_fish = np.stack([year.catch_numbers.sum(axis=(2, 3)) for year in self.records], axis=1)
        true_catch = np.stack([year.catch for year in self.records], axis=1)
        years = enumerate(real.years.tolist())
        by_year = [self.truth.fleets_in(place).catch_weight(year) for place, year in years]
        shape = true_fish[:, 0].shape
        weights = np.stack([dense(weight[:, 0, :, 0], shape) for weight in by_year], axis=1)
        counted = self._counted_over_landed()
        for row, weight in enumerate(weights):
            # Only an assessment has real fish at age, and it gives shared ages one weight.
            theirs = weight[:, :1] if order is None else weight[:, np.argsort(order)]
            catch, fish = real.catches(theirs * KG_PER_TONNE)
            if order is not None:
                catch = catch[:, order]
                catch = np.where(np.isnan(catch), true_catch[row], catch * counted[row])
                found.append((catch, None if fish is None else fish[:, order]))
                continue
            catch = catch.sum(axis=1)[:, None] * shares(true_catch[row])
            if fish is not None:
                total, even = true_fish[row].sum(axis=1, keepdims=True), 1 / len(self.truth.fleets)
                fish = fish.sum(axis=1, keepdims=True) * ratio(true_fish[row], total, even)
                catch = (fish * weight).sum(axis=2) if real.catch is None else catch
            found.append((catch, fish))
        return found

    def _counted_over_landed(self) -> Floats:
        """What a TAC counts for each tonne that is landed, by (replicate, year, fleet)."""
        found = np.ones((self.shape[0], len(self.declared), len(self.truth.fleets)))
        for year, record in enumerate(self.records):
            if (fleets := self.truth.fleets_in(year)).counted != "landings":
                landed = fleets.by_fleet([gear.fates.landings for gear in self.truth.gears(year)])
                found[:, year] = ratio(record.catch, record.weighed(landed), 1.0)
        return found


def catch_multipliers(error: CatchError, key: str, truth: TrueStock) -> Floats:
    """Error of a report or a quota, by (replicate, year, fleet): lognormal with mean 1 + bias."""
    draws, years = truth.life.draws, truth.years

    def setting(fleet: str, name: str) -> Floats:
        stated: Quantity | None = getattr(error.fleets.get(fleet, FleetError()), name)
        if stated is not None:
            return draws.value(stated, f"{key}.fleets.{fleet}.{name}")
        return draws.value(getattr(error, name) or 0.0, f"{key}.{name}")

    by_fleet = []
    for fleet in truth.fleets:
        sigma = setting(fleet, "sigma")
        noise = mean_one(sigma[:, None] * draws.shocks(f"{key}/{fleet}", years), sigma)
        by_fleet.append((1.0 + setting(fleet, "bias"))[:, None] * noise)
    return np.stack(by_fleet, axis=-1)
