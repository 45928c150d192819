"""One stock's true fishery under a procedure, and the reference points by which it is judged."""

from mse.biology.fishery import Split
from mse.estimation.perfect.estimator import Truth
from mse.management.groups import split_of
from mse.management.procedure import Procedure
from mse.operating.fished_stock import FishedStock
from mse.settings.procedure import NO_MEASURES, ProcedureSettings
from mse.simulation.advised_split import AdvisedSplit, Yardstick
from mse.simulation.grid_model import SpinUp


class Yardsticks:
    """`adviser` is the procedure that shares out all of this stock's catch, if there is one.

    Under a procedure that `sets_effort`, no allocation applies.
    """

    def __init__(
        self,
        spin_up: SpinUp,
        stock: FishedStock,
        rules: ProcedureSettings,
        adviser: Procedure | None,
        sets_effort: bool,
    ) -> None:
        self._spin_up, self._stock, self._projection = spin_up, stock, spin_up.settings.projection
        groups, rules = (adviser.groups, adviser.settings) if adviser else ((), rules)
        self._splits = (
            split_of((), spin_up.allocation(NO_MEASURES)),
            None if sets_effort else split_of(groups, spin_up.allocation(rules)),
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
        advised = self.advised_splits.get(year)
        return meant if advised is None else advised.yardstick(meant, model.recent_f)

    def truth(self, year: int) -> Truth:
        """What an estimator that sees the truth is told for the TAC of `year`."""
        (fishery, marks), reference = self.fishery(year), None
        if self._spin_up.model.life.varies_by_year:
            reference, marks = self.yardstick(year)
        seen = year - self._projection.data_lag
        record, state = self._stock.records[seen], self._stock.states[seen + 1]
        return Truth(
            fishery=fishery,
            benchmarks=marks,
            state=state,
            twin=self._spin_up.model.twin[seen + 1][0],
            ssb=record.ssb,
            f=record.f,
            reference=reference,
        )

    def _split(self, year: int) -> Split | None:
        return self._splits[year >= self._spin_up.first_advice]
