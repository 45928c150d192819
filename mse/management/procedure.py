"""A management procedure: estimate, apply the rule, limit the TAC."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from mse.biology.assumed import Biology
from mse.estimation.case import Cases
from mse.estimation.estimates.biomass import BiomassEstimate
from mse.estimation.estimates.outlook import Latest
from mse.estimation.estimator import Estimator
from mse.estimation.status import Status
from mse.management.farm_correction import FarmCorrector
from mse.management.limits import set_tac
from mse.management.rule import Rule
from mse.numerics.arrays import Floats, Integers, dense, read_only, shares
from mse.observation.data import Observations
from mse.settings.plugins import describe_error
from mse.settings.scenario import ProcedureSettings

_LARGEST_TAC = 1e30


@dataclass
class Decision:
    """Each stage's outcome, by replicate. NaN where a stage gave nothing."""

    status: Integers
    estimates: Floats  # (replicate, field of `Latest`)
    advice: Floats
    tac: Floats
    error: str = ""
    has_ssb: bool = True  # False if the estimates are of a biomass that stands in for SSB

    @classmethod
    def blank(cls, size: int) -> "Decision":
        """No outcome yet."""
        estimates = np.full((size, len(Latest._fields)), np.nan)
        return cls(np.zeros(size, dtype=np.int64), estimates, np.full(size, np.nan), np.zeros(size))


@dataclass(frozen=True)
class Procedure:
    """An estimator, a rule, and what they assume."""

    settings: ProcedureSettings
    estimator: Estimator | None
    rule: Rule
    biology: Biology
    assumed: Observations  # of these, only what is assumed of the indices and fleets is used
    correctors: tuple[FarmCorrector, ...] = ()
    allocation: tuple[float, ...] | None = None  # of the TAC among the fleets, in the base case

    @property
    def sees_truth(self) -> bool:
        """Whether the estimator is told the true stock."""
        return self.estimator is not None and self.estimator.sees_truth

    def decide(self, cases: Cases) -> Decision:
        """The TACs for a block. A failure costs only its own replicate's decision."""
        if self.allocation is not None:
            cases = replace(cases, allocation=read_only(shares(dense(self.allocation))))
        unexplained = np.zeros(len(cases), dtype=bool)
        for corrector in self.correctors:
            data, failed = corrector.correct(cases.data)
            cases, unexplained = replace(cases, data=data), unexplained | failed
        decision = self._advise_safely(cases)
        decision.status[unexplained] = Status.HARVEST_UNEXPLAINED
        decision.advice[unexplained], decision.estimates[unexplained] = np.nan, np.nan
        decision.tac = set_tac(decision.advice, cases.last_tac, self.settings)
        return decision

    def _advise_safely(self, cases: Cases) -> Decision:
        """If the block raises an error, go back and take its replicates one at a time."""
        size = len(cases)
        memories = [copy.deepcopy(memory) if memory else {} for memory in cases.memory]
        try:
            return self._advise(cases)
        except Exception as error:
            for memory, before in zip(cases.memory, memories, strict=True):
                memory.clear()
                memory.update(before)
            decision = Decision.blank(size)
            if size == 1:
                decision.status[0], decision.error = Status.ERROR, describe_error(error)
                return decision
        for row in range(size):
            alone = self._advise_safely(cases.take(np.array([row])))
            decision.status[row], decision.advice[row] = alone.status[0], alone.advice[0]
            decision.estimates[row] = alone.estimates[0]
            decision.error = decision.error or alone.error
            decision.has_ssb &= alone.has_ssb
        return decision

    def _advise(self, cases: Cases) -> Decision:
        decision, rows = Decision.blank(len(cases)), np.arange(len(cases))
        stocks = None
        if self.estimator is not None:
            estimate = self.estimator.fit_block(cases)
            decision.status = estimate.checked_status(cases)
            decision.has_ssb = not isinstance(estimate, BiomassEstimate)
            fitted = np.flatnonzero(decision.status == Status.OK)
            usable = cases
            if fitted.size < rows.size:
                estimate, usable = estimate.take(fitted), cases.take(fitted)
            if fitted.size:
                stocks = estimate.outlook(usable)
                decision.estimates[fitted] = np.stack(stocks.latest(), axis=1)
            if self.rule.uses_estimate:
                rows, cases = fitted, usable
        if rows.size == 0:
            return decision

        given = stocks if self.rule.uses_estimate else None
        advice = dense(self.rule.advise_block(replace(cases, truth=None), given), rows.shape)
        possible = (advice >= 0) & (advice < _LARGEST_TAC)
        decision.status[rows[~possible]] = Status.INVALID_RESULT
        if given is not None:
            beyond = possible & (advice > given.most_catch())
            decision.status[rows[beyond]], possible = Status.TAC_ABOVE_BIOMASS, possible & ~beyond
        decision.advice[rows[possible]] = advice[possible]
        usual = Status.NO_REFERENCE_POINT if self.rule.uses_estimate else Status.INVALID_RESULT
        decision.status[rows[np.isnan(advice)]] = self.rule.no_advice or usual
        return decision
