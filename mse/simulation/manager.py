"""The management stage: on the calendar of advice, the data so far become a TAC."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse.estimation.case import Cases, TrueState
from mse.management.banking import Account
from mse.management.procedure import Decision, Procedure
from mse.numerics.arrays import Floats, dense, read_only
from mse.observation.observer import Monitoring, at_lags, shortest_lag
from mse.simulation.grid_model import SpinUp
from mse.simulation.monitors import Watch


def keep_shares(decision: Decision, standing: Decision | None, procedure: Procedure) -> None:
    """Under a TAC for which no tonnes are advised, the fleets keep the shares that they had."""
    if standing is None:
        return
    advice, groups = decision.fleet_advice, [group.members for group in procedure.groups]
    for members in groups or [np.ones(advice.shape[1], dtype=bool)]:
        is_none = ~((advice > 0) & members).any(axis=1, keepdims=True)
        np.copyto(advice, standing.fleet_advice, where=is_none & members)


class Manager:
    """One procedure's decisions, by the position of their year, and the TAC of every year.

    If it sets effort, each "TAC" from its first advice is a multiple of the recent effort.
    """

    def __init__(
        self,
        spin_up: SpinUp,
        procedure: Procedure,
        monitoring: Monitoring | Watch,
        truth: Callable[[int], TrueState],
        effort: Callable[[int, Sequence[str]], Floats],
    ) -> None:
        self.spin_up, self.procedure, self.monitoring = spin_up, procedure, monitoring
        self.assessors, self._truth = procedure.assessors(spin_up.streams), truth
        self._streams, self._years = spin_up.streams, spin_up.model.years
        self._last_past = int(spin_up.model.inputs.years[-1])
        self._projection = projection = spin_up.settings.projection
        interval = procedure.settings.interval or projection.interval
        self.calendar = range(spin_up.first_advice, self._years.size, interval)
        self.decisions: dict[int, Decision] = {}
        self.memory: list[dict[str, Any]] = [{} for _ in spin_up.streams.replicates]
        self.standing: Decision | None = None  # the last one
        self.tacs = [spin_up.initial_tac] * spin_up.model.history_length
        self._allowed, self._effort = list(self.tacs), effort  # the TACs, after any banking
        self._accounts: list[Account] = []
        self.moved: dict[str, Floats] = {}  # this year's allowed catch over each TAC, if it banks

    def set_tac(self, year: int) -> Floats:
        """A fixed TAC, a new one from the estimator and the rule, or else the last one."""
        tac = self.tacs[-1]
        if year < self.calendar.start:
            tac = np.full_like(tac, self._projection.fixed_tacs[self._years[year]])
        elif year in self.calendar:
            decision = self.decisions[year] = self.decide(year)
            keep_shares(decision, self.standing, self.procedure)
            tac, self.standing = decision.tac, decision
        self.tacs.append(tac)
        self._allowed.append(tac + self._move())
        return tac

    def _move(self) -> Floats | float:
        """Bank and borrow for another year, and give the tonnes that this adds."""
        decision, limits = self.standing, self.procedure.limits
        if decision is None or not any(each.banking.is_allowed for each in limits):
            return 0.0
        tacs, has_lapsed = decision.tacs.T, np.asarray(decision.may_not_move).T
        if not self._accounts:
            replaced = zip(limits, np.asarray(decision.last_tacs).T, strict=True)
            self._accounts = [Account(each.banking, last) for each, last in replaced]
        for place, tac in enumerate(self.procedure.tacs):
            self.moved[tac.name] = self._accounts[place].next_year(tacs[place], has_lapsed[place])
        return dense(
            sum(tac * (times - 1) for tac, times in zip(tacs, self.moved.values(), strict=False))
        )

    def tac(self, name: str) -> Floats:
        """One of the TACs that its last decision set."""
        assert self.standing is not None
        return self.standing.tacs[:, [tac.name for tac in self.procedure.tacs].index(name)]

    def decide(self, year: int) -> Decision:
        """A block has one biology, so replicates whose assessors differ are taken singly."""
        cases = self.cases(year)
        if not self.assessors:
            return self.procedure.decide(cases)
        return Decision.joined(
            [
                assessor.decide(self._as_seen_by(assessor, cases.take(np.array([row]))))
                for row, assessor in enumerate(self.assessors)
            ]
        )

    def _as_seen_by(self, assessor: Procedure, cases: Cases) -> Cases:
        assumed, last_seen = assessor.assumed, int(cases.data.years[-1])
        lagged = cases.lagged_indices and {
            name: index.assuming(assumed.indices[name].first_years(index.values.shape[1]))
            for name, index in cases.lagged_indices.items()
        }
        return replace(
            cases,
            data=cases.data.assuming(assumed.until(last_seen)),
            lagged_indices=lagged,
            biology=assessor.biology.as_of(last_seen, self._last_past),
        )

    def cases(self, year: int) -> Cases:
        """What the procedure is told for the TAC of `year`, with any `assumed` at its median."""
        plan, groups = self._projection, [group.name for group in self.procedure.groups]
        last_seen = year - plan.data_lag
        full = self.monitoring.until(year - shortest_lag(plan, self.monitoring.data))
        data, lagged = at_lags(full, int(self._years[year]), plan)
        standing = self.standing.tacs.T if self.standing else ()
        return Cases(
            data=data,
            lagged_indices=lagged,
            first_year=int(self._years[min(self.calendar.start, year)]),
            last_tacs=dict(zip(groups, standing, strict=False)),
            biology=self.procedure.biology.as_of(int(self._years[last_seen]), self._last_past),
            year=int(self._years[year]),
            last_tac=read_only(self.tacs[year - 1]),
            memory=self.memory,
            streams=self._streams,
            interim_tac=dense(self._allowed[last_seen + 1 : year]).reshape(-1, len(self.memory)).T,
            max_f=self._projection.max_f,
            effort=self._effort(last_seen, data.fleets) if self.procedure.sets_effort else None,
            truth=self._truth(year) if self.procedure.sees_truth else None,
        )
