"""The implementation stage: a TAC becomes the catch or the effort that each fleet seeks."""

import numpy as np

from mse.biology.fishery import Benchmarks, Fishery
from mse.management.effort import effort_for, stated_effort
from mse.numerics.arrays import Floats, dense
from mse.observation.data import Observations
from mse.operating.fishing import NO_LIMIT, Fishing, Orders
from mse.settings.scenario import ProcedureSettings
from mse.simulation.grid_model import SpinUp


class Implementation:
    """How one procedure's TACs are shared among the fleets. `quotas` has each projected year's."""

    def __init__(
        self, spin_up: SpinUp, rules: ProcedureSettings, fishing: Fishing, data: Observations
    ) -> None:
        self._spin_up, self._rules, self._fishing, self._data = spin_up, rules, fishing, data
        self._projection, fleets = spin_up.settings.projection, list(spin_up.model.fleets)
        shares = rules.allocation or spin_up.settings.implementation.allocation
        self.allocation = tuple(shares.get(name, 0.0) for name in fleets) if shares else None
        self.quotas: list[Floats] = []
        self._most_effort = stated_effort(rules, fleets, NO_LIMIT)
        self._advised_effort: Floats | None = None

    def fishery(self, year: int) -> tuple[Fishery, Benchmarks]:
        """The true fishery under this allocation, and its reference points."""
        return self._spin_up.model.fishery(year, self.allocation, self._projection.max_f)

    def orders(self, year: int, tac: Floats, is_new: bool) -> Orders:
        """The catch that each fleet seeks, and any limit on its effort.

        Under effort control, a TAC that `is_new` sets the effort until the next one.
        """
        quotas = self.fishery(year)[0].quotas(self._fishing.states[year].numbers, tac)
        self.quotas.append(quotas)
        error, stated = self._spin_up.implementation_error[:, year], self._most_effort
        if self._rules.control == "effort" and is_new:
            seen = year - self._projection.data_lag + 1
            effort = np.stack(self._fishing.efforts[:seen], axis=1)
            catch = self._data.fleet_catch[:, :seen]
            self._advised_effort = effort_for(tac, catch, effort, self.allocation)
        if self._advised_effort is None:
            return Orders(quotas * error, None if stated is None else dense(stated, quotas.shape))
        most = np.minimum(self._advised_effort * error, NO_LIMIT if stated is None else stated)
        return Orders(np.full(quotas.shape, NO_LIMIT), most)
