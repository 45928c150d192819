"""Trying each procedure on a few replicates of the base case, whose truth is known."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from mse.biology.equilibrium import spawning_potential
from mse.errors import warn
from mse.estimation.estimates.outlook import Latest
from mse.estimation.lbspr import Lbspr
from mse.estimation.status import Status
from mse.management.constant_catch import ConstantCatch
from mse.management.procedure import Procedure
from mse.management.rule import Rule
from mse.numerics.arrays import Floats, Integers
from mse.results.wording import counted, listed
from mse.simulation.grid_model import SpinUp
from mse.simulation.loop import Run
from mse.simulation.manager import Manager
from mse.simulation.procedures import told_the_truth
from mse.simulation.study import Study
from mse.simulation.timing import Say, timed
from mse.simulation.told import BASE, DRAWN, STATED, knowledge, varying_in
from mse.simulation.views import viewed

HISTORIES = 20  # to which each estimator is fitted
_HISTORIES_FOR_CHAINS = 5  # since sampling a posterior is slow
_PROJECTIONS = 3  # replicates, in which a procedure must get going
_MOST_BIAS = 1.2  # a factor, either way, in the median estimate
_MOST_SPREAD = 3.0  # a factor, across the middle 80% of the estimates
_MOST_FAILED = 0.1  # a share of the fits
_MUCH_BETTER = 0.7  # the error under the true biology over that without it, if biology is a cause
_STAGES = (1, _HISTORIES_FOR_CHAINS, 10, HISTORIES)  # few, so that a verdict seldom turns on speed
_SECONDS_FOR_FITS = 20.0  # of one estimator to the histories, and as many for its refits
_SECONDS_FOR_ESTIMATORS = 40.0  # after which no more are started
_SECONDS_FOR_A_PROJECTION = 10.0  # after which it makes no more decisions
_SECONDS_FOR_PROCEDURES = 20.0  # after which only a new kind of estimator is tried
_SECONDS_UNREMARKED = 2.0  # a longer trial is reported, to show that the check goes on
_FOR_BIOLOGY = (
    "Keep that if you mean to test it. If not, bring 'assumed' and the truth's distributions"
    " closer together, or use an estimator that estimates what it is not told."
)
_FOR_DATA = (
    "The data are too weak for it, or mislead it: try larger samples, a longer index or a prior,"
    " and look for a bias in the catch, the indices or the ages, or a wrong option."
)

_Histories = Callable[[range], SpinUp]


@dataclass(frozen=True)
class SelfTest:
    """One estimator's first fits. A biomass model has no SSB, so it is tested on depletion."""

    procedures: list[str]  # those that share it, and its assumptions
    quantity: str
    ratios: Floats  # estimated over true, for the fits that did not fail
    status: Integers
    informed: "SelfTest | None" = None  # if it does poorly, its fits under the true biology
    is_slow: bool = False  # whether it had no time for all the histories

    @property
    def cause(self) -> str | None:
        """Of a poor test: `biology`, `data` or `both`."""
        if (informed := self.informed) is None:
            return None
        fails_less = self.failed > _MOST_FAILED and informed.failed < _MUCH_BETTER * self.failed
        if not (fails_less or informed.error < _MUCH_BETTER * self.error):
            return "data"
        return "both" if informed.doubts() else "biology"

    @property
    def error(self) -> float:
        """The mean size of the log ratios; NaN if every fit failed."""
        logs = np.log(np.maximum(self.ratios, 1e-300))
        return float(np.abs(logs).mean()) if logs.size else np.nan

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
        return fits | ratios | {"failed": self.failed, "cause": self.cause}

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
                f"it puts the {self.quantity} at {low:.2f} to {high:.2f} times the truth (the"
                " middle 80% of fits)"
            )
        return found


def self_test(study: Study, say: Say = lambda _: None) -> list[SelfTest]:
    """Test each distinct estimator that fits data, and warn of those that do poorly, and why."""
    groups: dict[str, list[str]] = {}
    advisers = {
        _title(name, procedure, part): part
        for name, procedure in study.procedures.items()
        for part in procedure.parts
        if part.estimator is not None and not part.sees_truth
    }
    if by_area := [name for name in advisers if advisers[name].scope.areas]:
        warn(f"an area has no true stock, so the estimator of {listed(by_area)} was not tested.")
    advisers = {name: advisers[name] for name in advisers if name not in by_area}
    for name, procedure in advisers.items():
        keys = "estimator", "assumed", "farm_correction", "cpue"
        settings = [*map(procedure.keys.get, keys), procedure.scope]
        groups.setdefault(repr(settings), []).append(name)
    histories = cache(lambda rows: study.base_model.spin_up(np.array(rows)))
    tests, spent, skipped = list[SelfTest](), 0.0, []
    for names in groups.values():
        if spent > _SECONDS_FOR_ESTIMATORS:
            skipped += names
            continue
        procedure, title = advisers[names[0]], f"the estimator of {', '.join(names)}"
        assert procedure.estimator is not None
        wanted = _HISTORIES_FOR_CHAINS if procedure.estimator.gives_draws else HISTORIES
        say(f"Fitting {title} to {wanted} histories.")
        test, seconds = _in_stages(partial(_fit, names, procedure, histories), wanted)
        if (count := test.status.size) < wanted:
            warn(f"to save time, {title} was tested on only {count} of {wanted} histories.")
        if doubts := test.doubts():
            poor = f"{title} does poorly on {count} histories of the base case: "
            poor += f"{'; '.join(doubts)}."
            if np.any(test.status != Status.ERROR):  # or else the fault is in its code
                say("It does poorly. Fitting it again, with the true biology and selectivity.")
                informed, more = _in_stages(partial(_refit, names, procedure, histories), count)
                test, seconds = replace(test, informed=informed), seconds + more
                poor += f" {_diagnosis(test, informed, study.narrowed(names[0], procedure))}"
            warn(poor)
        tests.append(replace(test, is_slow=count < wanted))
        spent += seconds
    if skipped:
        warn(f"to save time, the estimator of {listed(skipped)} was not tested.")
    return tests


def _title(name: str, procedure: Procedure, part: Procedure) -> str:
    return f"{name} ({part.title})" if procedure.advisers else name


def _in_stages(fit: Callable[[range], list[SelfTest]], wanted: int) -> tuple[SelfTest, float]:
    """Fit the first histories, as far as the last stage that there is time for."""
    parts, done, spent, each = list[SelfTest](), 0, 0.0, 0.0
    for end in _STAGES:
        if end > wanted or spent + each * (end - done) > _SECONDS_FOR_FITS:
            break
        found, seconds = timed(partial(fit, range(done, end)))
        parts, done, spent, each = parts + found, end, spent + seconds, seconds / (end - done)
    ratios = np.concatenate([part.ratios for part in parts])
    status = np.concatenate([part.status for part in parts])
    telling = max(parts, key=lambda part: part.ratios.size)  # an error leaves the quantity unknown
    return replace(telling, ratios=ratios, status=status), spent


def _fit(
    names: list[str], procedure: Procedure, histories: _Histories, rows: range
) -> list[SelfTest]:
    spin_up = histories(rows)
    models = [spin_up.stock(name).model for name in procedure.scope.stocks]
    year = spin_up.model.history_length
    seen = year - spin_up.settings.projection.data_lag
    decision = Run(spin_up, procedure.alone()).manager.decide(year)
    estimated = Latest(*decision.estimates.T)
    ssb = sum(model.history[seen].ssb for model in models)
    quantity, ratios = "SSB", estimated.ssb / ssb
    if not decision.has_ssb:
        ssb0 = sum(model.population(0).ssb0 for model in models)
        quantity, ratios = "depletion", estimated.depletion / (ssb / ssb0)
    if isinstance(procedure.estimator, Lbspr):
        true = spawning_potential(models[0].population(seen), models[0].history[seen].fleet_f)
        quantity, ratios = "SPR", estimated.spr / true
    fitted = ~np.isnan(ratios)  # a failure of the rule alone leaves the estimate standing
    return [SelfTest(names, quantity, ratios[fitted], np.where(fitted, Status.OK, decision.status))]


def _refit(
    names: list[str], procedure: Procedure, histories: _Histories, rows: range
) -> list[SelfTest]:
    """The same data, each under the truth of its own history."""
    found = []
    for alone in (range(row, row + 1) for row in rows):
        told = told_the_truth(procedure, viewed(histories(alone), procedure.scope))
        found += _fit(names, told, histories, alone)
    return found


def _diagnosis(test: SelfTest, informed: SelfTest, study: Study) -> str:
    """The cause of a poor test, the evidence for it, and the remedy."""
    low, high = informed.middle
    outcome = "; ".join(informed.doubts()) or (
        f"it estimates {informed.median:.2f} times the truth (80% within {low:.2f} to {high:.2f})"
    )
    fewer = f", in {informed.status.size} of them" * (informed.status.size < test.status.size)
    evidence = f"given the true biology and selectivity{fewer}, {outcome}."
    if test.cause == "data":
        return f"Wrong biology is not the cause: {evidence} {_FOR_DATA}"
    known = knowledge(study, test.procedures[0], varying_in(study, [study.base_model]))
    wrong = [thing for kind in (BASE, STATED, DRAWN) for thing in known.get(kind, ())]
    remedy = f"It is not told the truth about: {'; '.join(wrong)}. " * bool(wrong) + _FOR_BIOLOGY
    if test.cause == "both":
        return f"Wrong biology is only part of the cause: {evidence} {remedy} {_FOR_DATA}"
    return f"The cause is wrong biology, and not weak data: {evidence} {remedy}"


def try_procedures(
    study: Study, tests: Sequence[SelfTest] = (), say: Say = lambda _: None
) -> dict[str, float]:
    """Warn of a procedure that fails at every decision, or whose TAC is zero and stays so.

    It gives the seconds that each takes for one replicate. One that there is no time to try is
    taken to be like the last with its kind of estimator.
    """
    slow = {name for test in tests if test.is_slow for name in test.procedures}
    histories = cache(lambda count: study.base_model.spin_up(np.arange(count)))
    seconds, of_kind, spent, untried = {}, dict[object, float](), 0.0, []
    say(f"Trying {counted(len(study.procedures), 'procedure')} on the base case.")
    for name, procedure in study.procedures.items():
        is_whole, kind = False, tuple(type(part.estimator) for part in procedure.parts)
        if spent < _SECONDS_FOR_PROCEDURES or kind not in of_kind:
            is_slow = any(_title(name, procedure, part) in slow for part in procedure.parts)
            count = 1 if is_slow else _PROJECTIONS
            (run, whole), taken = timed(partial(_project, histories(count), procedure))
            of_kind[kind], spent = whole / count, spent + taken
            if is_whole := len(run.manager.decisions) == len(run.manager.calendar):
                trial = f"in {counted(count, 'trial replicate')} of the base case"
                for manager in run.managers:
                    _judge(_title(name, procedure, manager.procedure), manager, trial)
            if taken > _SECONDS_UNREMARKED:
                say(f"Tried {name}, in {taken:.0f} s.")
        seconds[name] = of_kind[kind]
        untried += [name] * (not is_whole)
    if untried:
        warn(f"to save time, no whole projection of {listed(untried)} was tried or timed.")
    return seconds


def _project(spin_up: SpinUp, procedure: Procedure) -> tuple[Run, float]:
    """As far as time allows, and the seconds of the whole projection.

    A first fit takes far longer than one that starts from the last, so it is no guide to the rest.
    """
    start, times = time.perf_counter(), []
    run = Run(spin_up, procedure)
    calendar = run.manager.calendar
    for year in calendar:
        run.project(until=min(year + calendar.step, calendar.stop))
        times.append(time.perf_counter() - start)
        if len(times) > 1 and times[-1] > _SECONDS_FOR_A_PROJECTION:
            break
    later = (times[-1] - times[0]) / max(len(times) - 1, 1)
    return run, times[0] + later * (len(calendar) - 1)


def _judge(name: str, manager: Manager, trial: str) -> None:
    decisions = list(manager.decisions.values())
    status = np.concatenate([decision.status for decision in decisions])
    if np.all(status != Status.OK):
        usual = _commonest(status)
        error = next((f" ({decision.error})" for decision in decisions if decision.error), "")
        warn(f"every decision of {name} fails {trial}, mostly because {usual}{error}.")
    later = [decision.tac for decision in decisions[len(decisions) // 2 :]]
    if not np.any(later) and not all(map(_is_a_closure, manager.procedure.rules)):
        what = "effort" if manager.procedure.sets_effort else "TAC"
        warn(f"the {what} of {name} is stuck at zero {trial}.")


def _is_a_closure(rule: Rule) -> bool:
    """Whether no fishing is what the rule is for."""
    stated = [getattr(rule, key, None) for key in ("multiplier", "target", "effort")]
    return 0 in stated or (isinstance(rule, ConstantCatch) and rule.catch == 0)


def _commonest(status: Integers) -> str:
    return Status(Counter(status.tolist()).most_common(1)[0][0]).meaning
