"""The implementation stage: a TAC becomes the catch or the effort that each fleet seeks."""

import numpy as np

from mse.biology.fishery import Benchmarks, Fishery
from mse.management.effort import effort_for, stated_effort
from mse.management.groups import fleet_quotas
from mse.management.payback import Payback
from mse.management.procedure import Decision, Procedure
from mse.numerics.arrays import Floats, dense
from mse.observation.data import Observations
from mse.operating.fishing import NO_LIMIT, Fishing, Orders
from mse.operating.model import Allocation
from mse.simulation.grid_model import SpinUp


class Implementation:
    """How one procedure's TACs are shared among the fleets. `quotas` has each projected year's."""

    def __init__(
        self, spin_up: SpinUp, procedure: Procedure, fishing: Fishing, data: Observations
    ) -> None:
        self._spin_up, self._fishing, self._data = spin_up, fishing, data
        self._rules, self._projection = procedure.settings, spin_up.settings.projection
        self.biology_varies = spin_up.model.life.varies_by_year
        self._groups = procedure.groups
        self._decision: Decision | None = None
        self.quotas: list[Floats] = []
        self._advised_effort: Floats | None = None
        correction = self._rules.farm_correction
        multiple = correction.payback if correction else 0.0
        self._payback = Payback(procedure.correctors, multiple) if multiple else None

    def allocation(self, year: int) -> Allocation:
        """The fleets' shares of a year's TAC, if any are set."""
        return self._spin_up.allocation(self._spin_up.measures(self._rules, year))

    def fishery(self, year: int) -> tuple[Fishery, Benchmarks]:
        """The true fishery under this allocation, and its reference points."""
        return self._spin_up.model.fishery(year, self.allocation(year), self._projection.max_f)

    def yardstick(self, year: int) -> tuple[Fishery, Benchmarks]:
        """The same, as a year is judged. By default it has the traits of the reference years."""
        plan, model = self._projection, self._spin_up.model
        moving = plan.reference_points == "moving"
        return model.fishery(year, self.allocation(year), plan.max_f, moving)

    def orders(self, year: int, tac: Floats, decision: Decision | None) -> Orders:
        """The catch that each fleet seeks, and any limit on its effort.

        Under effort control, a new decision sets the effort until the next one.
        """
        quotas = self.fishery(year)[0].quotas(self._fishing.states[year].numbers, tac)
        is_new, self._decision = decision is not self._decision, decision
        if decision is not None and (self._groups or not np.isnan(decision.fleet_advice).all()):
            own = fleet_quotas(quotas, decision.fleet_advice, decision.tacs, self._groups)
            is_usual = np.isnan(decision.fleet_advice[:, :1]) & (not self._groups)
            quotas = np.where(is_usual, quotas, own)
        if self._payback is not None and year >= self._spin_up.first_advice:
            quotas = self._payback.charge(quotas, self._data, year - self._projection.data_lag)
        self.quotas.append(quotas)
        error = self._spin_up.implementation_error[:, year]
        rules = self._spin_up.measures(self._rules, year)
        stated = stated_effort(rules, self._data.fleets, NO_LIMIT)
        if self._rules.control == "effort" and is_new:
            seen = year - self._projection.data_lag + 1
            effort = np.stack(self._fishing.efforts[:seen], axis=1)
            catch = self._data.fleet_catch[:, :seen]
            self._advised_effort = effort_for(tac, catch, effort, self.allocation(year))
        if self._advised_effort is None:
            return Orders(quotas * error, None if stated is None else dense(stated, quotas.shape))
        most = np.minimum(self._advised_effort * error, NO_LIMIT if stated is None else stated)
        return Orders(np.full(quotas.shape, NO_LIMIT), most)
