"""Trying each procedure on a few replicates of the base case, whose truth is known."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.errors import warn
from mse.estimation.estimates.outlook import Latest
from mse.estimation.status import Status
from mse.management.constant_catch import ConstantCatch
from mse.management.procedure import Procedure
from mse.management.rule import Rule
from mse.numerics.arrays import Floats, Integers
from mse.simulation.grid_model import SpinUp
from mse.simulation.loop import Run
from mse.simulation.study import Study

HISTORIES = 20  # to which each estimator is fitted
_HISTORIES_FOR_CHAINS = 5  # since sampling a posterior is slow
_PROJECTIONS = 3  # replicates, in which a procedure must get going
_MOST_BIAS = 1.2  # a factor, either way, in the median estimate
_MOST_SPREAD = 3.0  # a factor, across the middle 80% of the estimates
_MOST_FAILED = 0.1  # a share of the fits


@dataclass(frozen=True)
class SelfTest:
    """One estimator's first fits. A biomass model has no SSB, so it is tested on depletion."""

    procedures: list[str]  # those that share it, and its assumptions
    quantity: str
    ratios: Floats  # estimated over true, for the fits that did not fail
    status: Integers

    @property
    def median(self) -> float:
        """Of the ratios; NaN if every fit failed."""
        return float(np.median(self.ratios)) if self.ratios.size else np.nan

    @property
    def middle(self) -> list[float]:
        """The ends of the middle 80% of the ratios."""
        return np.quantile(self.ratios, [0.1, 0.9]).tolist() if self.ratios.size else [np.nan] * 2

    @property
    def failed(self) -> float:
        """The share of fits that failed."""
        return float(np.mean(self.status != Status.OK))

    def to_dict(self) -> dict[str, Any]:
        """As `mse check --format json` prints it. `low` and `high` hold 80% of the fits."""
        low, high = self.middle
        fits = {"procedures": self.procedures, "quantity": self.quantity, "fits": self.status.size}
        ratios = {"estimated_over_true": self.median, "low": low, "high": high}
        return fits | ratios | {"failed": self.failed}

    def doubts(self) -> list[str]:
        """What is poor. A bias must be beyond the Monte Carlo error of so few fits."""
        found, logs = [], np.log(np.maximum(self.ratios, 1e-300))
        if self.failed > _MOST_FAILED:
            usual = _commonest(self.status[self.status != Status.OK])
            found.append(f"{self.failed:.0%} of its fits fail, mostly as {usual}")
        if logs.size < 2:
            return found
        if abs(np.median(logs)) > max(np.log(_MOST_BIAS), 2.5 * logs.std() / np.sqrt(logs.size)):
            found.append(f"it estimates {self.median:.2f} times the true {self.quantity}")
        low, high = self.middle
        if high > _MOST_SPREAD * low:
            found.append(
                f"the data hardly determine the stock, whose {self.quantity} is put at {low:.2f} to"
                f" {high:.2f} times the truth (the middle 80% of fits)"
            )
        return found


def self_test(study: Study) -> list[SelfTest]:
    """Test each distinct estimator that fits data, and warn of those that do poorly."""
    groups: dict[str, list[str]] = {}
    for name, procedure in study.procedures.items():
        if procedure.estimator is not None and not procedure.sees_truth:
            keys = "estimator", "assumed", "farm_correction", "cpue"
            settings = [study.document.get("procedures", name, key) for key in keys]
            groups.setdefault(repr(settings), []).append(name)
    if not groups:
        return []
    spin_up = study.base_model.spin_up(np.arange(HISTORIES))
    tests = [_test(names, study.procedures[names[0]], spin_up) for names in groups.values()]
    for test in tests:
        if doubts := test.doubts():
            warn(
                f"the estimator of {', '.join(test.procedures)} does poorly on {test.status.size}"
                f" histories of the base case: {'; '.join(doubts)}."
            )
    return tests


def _test(names: list[str], procedure: Procedure, spin_up: SpinUp) -> SelfTest:
    model, estimator = spin_up.model, procedure.estimator
    assert estimator is not None
    rows = np.arange(_HISTORIES_FOR_CHAINS if estimator.gives_draws else HISTORIES)
    cases = Run(spin_up, procedure).manager.cases(model.history_length).take(rows)
    decision = procedure.decide(cases)
    estimated = Latest(*decision.estimates.T)
    ssb = model.history[cases.data.years.size - 1].ssb[rows]
    quantity, ratios = "SSB", estimated.ssb / ssb
    if not decision.has_ssb:
        quantity, ratios = "depletion", estimated.depletion / (ssb / model.population(0).ssb0[rows])
    fitted = ~np.isnan(ratios)  # a failure of the rule alone leaves the estimate standing
    return SelfTest(names, quantity, ratios[fitted], np.where(fitted, Status.OK, decision.status))


def try_procedures(study: Study) -> None:
    """Warn of a procedure that fails at every decision, or whose TAC is zero and stays so."""
    spin_up = study.base_model.spin_up(np.arange(_PROJECTIONS))
    trial = f"in {_PROJECTIONS} trial replicates of the base case"
    for name, procedure in study.procedures.items():
        run = Run(spin_up, procedure)
        run.project()
        decisions = list(run.manager.decisions.values())
        status = np.concatenate([decision.status for decision in decisions])
        if np.all(status != Status.OK):
            usual = _commonest(status)
            error = next((f" ({decision.error})" for decision in decisions if decision.error), "")
            warn(f"every decision of {name} fails {trial}, mostly because {usual}{error}.")
        later = [decision.tac for decision in decisions[len(decisions) // 2 :]]
        if not np.any(later) and not all(map(_is_a_closure, procedure.rules)):
            warn(f"the TAC of {name} is stuck at zero {trial}.")


def _is_a_closure(rule: Rule) -> bool:
    """Whether no fishing is what the rule is for."""
    stated = [getattr(rule, key, None) for key in ("multiplier", "target")]
    return 0 in stated or (isinstance(rule, ConstantCatch) and rule.catch == 0)


def _commonest(status: Integers) -> str:
    return Status(Counter(status.tolist()).most_common(1)[0][0]).meaning
