"""One stock's true fishery under a procedure, and the reference points by which it is judged."""

from mse.biology.fishery import Split
from mse.estimation.perfect.estimator import Truth
from mse.management.groups import split_of
from mse.management.procedure import Procedure
from mse.operating.fished_stock import FishedStock
from mse.settings.procedure import NO_MEASURES
from mse.simulation.advised_split import AdvisedSplit, Yardstick
from mse.simulation.grid_model import SpinUp


class Yardsticks:
    """`adviser` is the part of the procedure that shares all of this stock's catch, if any does.

    If none does, nothing says how its catch is shared, so its reference points follow the fishing:
    each year's relative F, or under an allocation the shares in which it is first caught. Under a
    procedure that sets effort, no allocation applies.
    """

    def __init__(
        self, spin_up: SpinUp, stock: FishedStock, procedure: Procedure, adviser: Procedure | None
    ) -> None:
        self._spin_up, self._stock, self._projection = spin_up, stock, spin_up.settings.projection
        groups, rules = (adviser.groups, adviser.settings) if adviser else ((), procedure.settings)
        tacs = [tac for tac in procedure.tacs if spin_up.name in tac.stocks and not tac.is_effort]
        self._is_allocated = any(spin_up.allocation_of(tac, rules) for tac in tacs)
        self._follows_the_fishing = adviser is None
        has_its_tac = not procedure.sets_effort and any(len(tac.stocks) == 1 for tac in tacs)
        is_fixed_alone = len(spin_up.fixed_tacs[0].stocks) == 1
        self._splits = (
            split_of((), spin_up.allocation(NO_MEASURES)) if is_fixed_alone else None,
            split_of(groups, spin_up.allocation(rules)) if has_its_tac else None,
        )
        self.advised_splits: dict[int, AdvisedSplit | None] = {}  # of the years that have orders

    def fishery(self, year: int) -> Yardstick:
        """The true fishery as its catch is meant to be shared, and its reference points."""
        return self._spin_up.model.fishery(year, self._split(year), self._projection.max_f)

    def yardstick(self, year: int) -> Yardstick:
        """The same, as a year is judged. By default it has the traits of the reference years.

        Once advice has shared the catch in a way of its own, the reference points follow that.
        """
        plan, model = self._projection, self._spin_up.model
        moving = plan.reference_points == "moving"
        meant = model.fishery(year, self._split(year), plan.max_f, moving)
        advised = (
            self._as_caught(year) if self._follows_the_fishing else self.advised_splits.get(year)
        )
        return meant if advised is None else advised.yardstick(meant, model.recent_f)

    def truth(self, year: int) -> Truth:
        """What an estimator that sees the truth is told for the TAC of `year`."""
        model, seen = self._spin_up.model, year - self._projection.data_lag
        sticks = [
            self.fishery(year),
            *([self.yardstick(year)] if model.life.varies_by_year else []),
        ]
        if self._follows_the_fishing and (fished := self._as_caught(seen)):
            sticks = [fished.yardstick(stick, model.recent_f) for stick in sticks]
        record, state = self._stock.records[seen], self._stock.states[seen + 1]
        return Truth(
            fishery=sticks[0][0],
            benchmarks=sticks[-1][1],
            state=state,
            twin=model.twin[seen + 1][0],
            ssb=record.ssb,
            f=record.f,
            fleet_f=self._stock.comparable(seen).fleet_f,
            reference=sticks[1][0] if len(sticks) > 1 else None,
        )

    def _as_caught(self, year: int) -> AdvisedSplit | None:
        """How the fleets have shared the fishing since the first advice, up to a year."""
        if not self._spin_up.first_advice <= year < len(self._stock.records):
            return None
        if year not in self.advised_splits:
            before, catch = self._as_caught(year - 1), self._stock.records[year].catch
            if self._is_allocated:
                self.advised_splits[year] = AdvisedSplit.first_of(before, catch)
            else:
                fleet_f = self._stock.comparable(year).fleet_f, self._spin_up.model.recent_f
                self.advised_splits[year] = AdvisedSplit.as_fished(before, *fleet_f)
        return self.advised_splits[year]

    def _split(self, year: int) -> Split | None:
        return self._splits[year >= self._spin_up.first_advice]
