"""The implementation stage: a TAC becomes the catch or the effort that each fleet seeks."""

import numpy as np

from mse.biology.fishery import Benchmarks, Fishery, Split
from mse.estimation.perfect.estimator import Truth
from mse.management.farm_correction import Payback
from mse.management.groups import fleet_quotas, split_of
from mse.management.limits import effort_for, stated_effort
from mse.management.procedure import Decision, Procedure
from mse.numerics.arrays import Floats, dense
from mse.observation.data import Observations
from mse.operating.fishing import NO_LIMIT, Fishing, Orders
from mse.settings.procedure import NO_MEASURES
from mse.simulation.advised_split import AdvisedSplit
from mse.simulation.grid_model import SpinUp


class Implementation:
    """How one procedure's TACs are shared among the fleets. `quotas` has each projected year's."""

    def __init__(
        self,
        spin_up: SpinUp,
        procedure: Procedure,
        assessors: list[Procedure],
        fishing: Fishing,
        data: Observations,
    ) -> None:
        self._spin_up, self._fishing, self._data = spin_up, fishing, data
        self._rules, self._projection = procedure.settings, spin_up.settings.projection
        self._groups = procedure.groups
        self._splits = (
            split_of((), spin_up.allocation(NO_MEASURES)),
            split_of(self._groups, spin_up.allocation(self._rules)),
        )
        self._advised_splits: dict[int, AdvisedSplit | None] = {}  # of the years that have orders
        self._decision: Decision | None = None
        self.quotas: list[Floats] = []
        self._advised_effort: Floats | None = None
        correction = self._rules.farm_correction
        multiple = correction.payback if correction else 0.0
        correctors = [assessor.correctors for assessor in assessors or [procedure]]
        self._payback = Payback(correctors, multiple) if multiple else None

    def allocation(self, year: int) -> tuple[float, ...] | None:
        """The fleets' shares of a year's TAC, if any are set."""
        return self._spin_up.allocation(self._spin_up.measures(self._rules, year))

    def fishery(self, year: int) -> tuple[Fishery, Benchmarks]:
        """The true fishery as its catch is meant to be shared, and its reference points."""
        return self._spin_up.model.fishery(year, self._split(year), self._projection.max_f)

    def yardstick(self, year: int) -> tuple[Fishery, Benchmarks]:
        """The same, as a year is judged. By default it has the traits of the reference years.

        Once advice has shared the catch in a way of its own, the reference points follow that.
        """
        plan, model = self._projection, self._spin_up.model
        moving = plan.reference_points == "moving"
        meant = model.fishery(year, self._split(year), plan.max_f, moving)
        advised = self._advised_splits.get(year)
        return meant if advised is None else advised.yardstick(meant, model.recent_f)

    def truth(self, year: int) -> Truth:
        """What an estimator that sees the truth is told for the TAC of `year`."""
        (fishery, marks), reference = self.fishery(year), None
        if self._spin_up.model.life.varies_by_year:
            reference, marks = self.yardstick(year)
        seen = year - self._projection.data_lag
        record, state = self._fishing.records[seen], self._fishing.states[seen + 1]
        return Truth(
            fishery=fishery,
            benchmarks=marks,
            state=state,
            twin=self._spin_up.model.twin[seen + 1][0],
            ssb=record.ssb,
            f=record.f,
            reference=reference,
        )

    def orders(self, year: int, tac: Floats, decision: Decision | None) -> Orders:
        """The catch that each fleet seeks, and any limit on its effort.

        Under effort control, a new decision sets the effort until the next one.
        """
        quotas, advised = self._share(year, tac, decision), self._advised_splits.get(year - 1)
        is_new, self._decision = decision is not self._decision, decision
        if is_new and decision is not None:
            is_allocated = self.allocation(year) is not None
            advised = AdvisedSplit.after(advised, decision, quotas, self._groups, is_allocated)
        self._advised_splits[year] = advised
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

    def _split(self, year: int) -> Split | None:
        return self._splits[year >= self._spin_up.first_advice]

    def _share(self, year: int, tac: Floats, decision: Decision | None) -> Floats:
        """Within a TAC the fleets share as advised, or as allocated, or at their relative F."""
        fishery, numbers = self.fishery(year)[0], self._fishing.states[year].numbers
        if decision is None or not self._groups:
            usual = fishery.quotas(numbers, tac)
            if decision is None or np.isnan(decision.fleet_advice).all():
                return usual
            advised = fleet_quotas(usual, decision.fleet_advice, decision.tacs, ())
            return np.where(np.isnan(decision.fleet_advice[:, :1]), usual, advised)
        if (allocation := self.allocation(year)) is not None:
            usual = dense(allocation, fishery.pattern.shape)
        else:
            members = np.array([group.members for group in self._groups])
            recent_f = self._spin_up.model.recent_f
            usual = fishery.team_quotas(numbers, decision.tacs, members, recent_f)
        return fleet_quotas(usual, decision.fleet_advice, decision.tacs, self._groups)
