"""A management procedure: estimate, apply the rule, limit the TAC."""

import copy
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.fishery import Split
from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.estimates.base import Estimate
from mse.estimation.estimates.biomass import BiomassEstimate
from mse.estimation.estimates.outlook import Latest, Outlooks
from mse.estimation.estimates.partial_f import TeamCases
from mse.estimation.estimator import Estimator
from mse.estimation.status import Status
from mse.management.composite import with_composites
from mse.management.effort import ABSURD_EFFORT, effort_limits, under_effort
from mse.management.farm_correction import FarmCorrector
from mse.management.groups import Advice, Group, first_shares, first_tacs, group_shares, split_of
from mse.management.limits import is_below, limited
from mse.management.rule import Rule
from mse.management.tacs import Scope, Tac
from mse.numerics.arrays import Booleans, Floats, Integers, dense, read_only, shares, stacked
from mse.numerics.random import Streams
from mse.observation.data import EVERY_SAMPLE, NO_SAMPLES, Observations
from mse.settings.document import Document
from mse.settings.limits import TacLimits
from mse.settings.plugins import describe_error, is_built_in
from mse.settings.procedure import ProcedureSettings

_LARGEST_TAC = 1e30  # tonnes, which the results' single precision can still add up
_BY_REPLICATE = "status", "advice", "estimates", "fleet_advice", "group_advice", "sets_split"


@dataclass
class Working:
    """What lay behind the decision of a block of one."""

    cases: Cases  # as the estimator and the rule got them
    series: dict[str, Floats] = field(default_factory=dict)  # of the estimate, by year
    inner_values: dict[str, float] = field(default_factory=dict)
    fit: tuple[Cases, Estimate, Outlooks] | None = None  # its data, itself and its forecast


@dataclass
class Decision:
    """Each stage's outcome, by replicate. NaN where a stage gave nothing."""

    status: Integers
    estimates: Floats  # (replicate, field of `Latest`)
    advice: Floats
    tac: Floats
    fleet_advice: Floats  # (replicate, fleet), if the rule gave it so
    group_advice: Floats  # (replicate, group), if the procedure sets several TACs
    sets_split: Booleans  # as `Advice.sets_split`
    steps: list[dict[str, Floats]] = field(default_factory=list)  # of each TAC, as `limited` gives
    closed: Booleans | None = None  # where `close_below` replaced the rule's advice
    working: Working | None = None  # if the procedure `keeps_working`
    error: str = ""
    last_tacs: Floats | None = None  # (replicate, group): those that it replaced
    may_not_move: Booleans | None = None  # (replicate, group): where banking has lapsed
    has_ssb: bool = True  # False if the estimates are of a biomass that stands in for SSB

    @classmethod
    def blank(cls, size: int, fleets: int = 0, groups: int = 0) -> "Decision":
        """No outcome yet."""
        return cls(
            status=np.zeros(size, dtype=np.int64),
            estimates=np.full((size, len(Latest._fields)), np.nan),
            advice=np.full(size, np.nan),
            tac=np.zeros(size),
            fleet_advice=np.full((size, fleets), np.nan),
            group_advice=np.full((size, groups), np.nan),
            sets_split=np.zeros(size, dtype=bool),
        )

    @classmethod
    def joined(cls, parts: Sequence["Decision"]) -> "Decision":
        """Those of several blocks, as one."""
        names = *_BY_REPLICATE, "tac", "closed", "last_tacs", "may_not_move"
        arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        steps = [
            {key: np.concatenate([step[key] for step in of_tac]) for key in of_tac[0]}
            for of_tac in zip(*(part.steps for part in parts), strict=True)
        ]
        error = next((part.error for part in parts if part.error), "")
        has_ssb, working = all(part.has_ssb for part in parts), parts[0].working
        return cls(**arrays, steps=steps, working=working, error=error, has_ssb=has_ssb)

    @property
    def tacs(self) -> Floats:
        """By (replicate, group). A procedure with one TAC has one column."""
        return stacked([steps["max_tac"] for steps in self.steps])

    def fail(self, rows: Integers | Booleans, status: Status) -> None:
        """These replicates have no advice."""
        self.status[rows], self.sets_split[rows] = status, False
        self.advice[rows] = self.fleet_advice[rows] = self.group_advice[rows] = np.nan


@dataclass(frozen=True)
class Procedure:
    """An estimator, a rule, and what they assume. It has no rule if each TAC has its own.

    If its TACs are set from different data, it only holds `advisers`, which each decide some.
    """

    settings: ProcedureSettings
    estimator: Estimator | None
    rule: Rule | None
    biology: Biology
    assumed: Observations  # of these, only what is assumed of the indices and fleets is used
    correctors: tuple[FarmCorrector, ...] = ()
    allocation: tuple[float, ...] | None = None  # of the TAC among the fleets, in the base case
    groups: tuple[Group, ...] = ()
    keeps_working: bool = False
    drawn: tuple[str, ...] = ()  # each distribution under `assumed`, and the value taken for it
    draw: "Callable[[Procedure, Streams], Procedure] | None" = None  # those of one replicate
    tacs: tuple[Tac, ...] = ()  # what it limits, in the order of its groups
    scope: Scope = field(default_factory=Scope)
    advisers: tuple["Procedure", ...] = ()
    keys: Document = field(
        default_factory=lambda: Document.of({})
    )  # its settings, where they were written

    @property
    def parts(self) -> tuple["Procedure", ...]:
        """Those that make decisions."""
        return self.advisers or (self,)

    def deciding(self, tac: str | None) -> "Procedure":
        """The part that sets a TAC, or the only TAC of a stock. With no name, its only part."""
        names = [each.name for each in self.tacs]
        by_name = [part for part in self.parts if any(each.name == tac for each in part.tacs)]
        by_stock = [part for part in self.parts if tac is None or tac in part.scope.stocks]
        if len(found := by_name or by_stock) != 1:
            problem = f"there is no TAC '{tac}'" if tac else "these TACs are decided apart"
            raise SettingError(problem, f"name one of: {', '.join(names)}")
        return found[0]

    @property
    def sets_effort(self) -> bool:
        """Whether all that it decides, in place of TACs, are multiples of the recent effort."""
        return any(self.tacs) and all(tac.is_effort for tac in self.tacs)

    @cached_property
    def limits(self) -> list[TacLimits]:
        """Those of each of its groups, or else its own."""
        if self.sets_effort:
            return [effort_limits(self.settings, self.tacs[0].fleets)]
        return [group.settings for group in self.groups] or [self.settings]

    @property
    def title(self) -> str:
        """An adviser's TACs, in words."""
        return " and ".join(tac.name for tac in self.tacs)

    def alone(self) -> "Procedure":
        """One of a procedure's `parts`, as a procedure whose decisions can be tried."""
        return self if self.scope.indices is None else replace(self, advisers=(self,))

    def assessors(self, streams: Streams) -> list["Procedure"]:
        """If `assumed` has distributions, itself with each replicate's draws for their medians."""
        if self.draw is None:
            return []
        return [self.draw(self, Streams(streams.seed, row)) for row in streams.replicates[:, None]]

    @property
    def sees_truth(self) -> bool:
        """Whether the estimator is told the true stock."""
        return any(part.estimator is not None and part.estimator.sees_truth for part in self.parts)

    @property
    def rules(self) -> list[Rule]:
        """Its own, and those of its groups and its advisers."""
        if self.advisers:
            return [rule for adviser in self.advisers for rule in adviser.rules]
        rules = self.rule, *(group.rule for group in self.groups)
        return [rule for rule in rules if rule is not None]

    @property
    def samples_read(self) -> frozenset[str]:
        """The kinds of sample that it may look at."""
        if self.advisers:
            return NO_SAMPLES.union(*(adviser.samples_read for adviser in self.advisers))
        parts: list[Rule | Estimator] = [*self.rules, *filter(None, [self.estimator])]
        found = NO_SAMPLES.union(*(part.samples_read() for part in parts))
        is_ours = all(map(is_built_in, parts))
        return found if is_ours and not self.correctors else EVERY_SAMPLE

    def reads_kind(self, name: str) -> bool:
        """Whether it may look at a sampling programme's data: to fit them, or as an index."""
        lapsing = (part for each in self.limits for part in (each.max_change, each.banking))
        levels = self.settings.close_below, *(part.lapse_below for part in lapsing)
        return (
            bool(self.estimator and self.estimator.fits_kind(name))
            or any(
                name in (getattr(part, "indices", None) or ()) for part in (*self.rules, *levels)
            )
            or not all(map(is_built_in, self.rules))
        )

    @cached_property
    def split(self) -> Split | None:
        """How its catch is meant to be shared, by the `allocation` and the shares of its TACs."""
        return split_of(self.groups, self.allocation)

    def prepared(self, cases: Cases) -> Cases:
        """With the procedure's own allocation, composite indices and TACs."""
        if self.sets_effort:
            cases = under_effort(cases, np.isin(cases.data.fleets, self.tacs[0].fleets))
        if self.allocation is not None:
            cases = replace(cases, allocation=read_only(shares(dense(self.allocation))))
        if self.groups:
            last = cases.last_tacs or first_tacs(self.groups, cases)
            cases = replace(cases, last_tacs=last, last_tac=dense(sum(last.values())))
        if self.split is not None and self.split.teams is None:
            cases = replace(cases, allocation=read_only(dense(self.split.shares)))
        elif self.split is not None:
            cases = TeamCases.of(cases, self.split)
        return with_composites(cases, self.settings.composites)

    def decide(self, cases: Cases) -> Decision:
        """The TACs for a block. A failure costs only its own replicate's decision."""
        cases, unexplained = self.prepared(cases), np.zeros(len(cases), dtype=bool)
        for corrector in self.correctors:
            data, failed = corrector.correct(cases.data)
            cases, unexplained = replace(cases, data=data), unexplained | failed
        decision = self._advise_safely(cases)
        decision.fail(unexplained, Status.HARVEST_UNEXPLAINED)
        decision.estimates[unexplained] = np.nan
        latest, fallback = Latest(*decision.estimates.T), self.settings.fallback.multiplier
        closed = decision.closed = is_below(self.settings.close_below, cases, latest)
        decision.fail(closed, Status.OK)
        decision.advice[closed] = decision.group_advice[closed] = 0.0
        by_tac = [group.cases(cases) for group in self.groups] or [cases]
        advised, lapsed = decision.group_advice.T if self.groups else [decision.advice], []
        for advice, of_tac, limits in zip(advised, by_tac, self.limits, strict=True):
            decision.steps.append(limited(advice, of_tac, latest, limits, fallback))
            lapsed.append(is_below(limits.banking.lapse_below, of_tac, latest) | closed)
        decision.tac, decision.may_not_move = decision.tacs.sum(axis=1), np.stack(lapsed, axis=1)
        decision.last_tacs = np.stack([of_tac.last_tac for of_tac in by_tac], axis=1)
        return decision

    def _blank(self, cases: Cases) -> Decision:
        blank = Decision.blank(len(cases), len(cases.data.fleets), len(self.groups))
        return replace(blank, working=Working(cases)) if self.keeps_working else blank

    def _advise_safely(self, cases: Cases) -> Decision:
        """If the block raises an error, go back and take its replicates one at a time."""
        size = len(cases)
        before = {row: _copied(memory) for row, memory in enumerate(cases.memory) if memory}
        try:
            return self._advise(cases)
        except (Exception, SystemExit) as error:
            for row, memory in enumerate(cases.memory):
                memory.clear()
                memory.update(before.get(row, {}))
            decision = self._blank(cases)
            if size == 1 and isinstance(error, MemoryError):
                raise  # or the results would depend on the machine
            if size == 1:
                decision.status[0], decision.error = Status.ERROR, describe_error(error)
                return decision
        for row in range(size):
            alone = self._advise_safely(cases.take(np.array([row])))
            for name in _BY_REPLICATE:
                getattr(decision, name)[row] = getattr(alone, name)[0]
            decision.error = decision.error or alone.error
            decision.has_ssb &= alone.has_ssb
        return decision

    def _advise(self, cases: Cases) -> Decision:
        decision, rows = self._blank(cases), np.arange(len(cases))
        uses_estimate = self.rule is not None and self.rule.uses_estimate
        if len(self.groups) > 1:
            first_shares(self.groups, cases)
        stocks = None if self.estimator is None else _estimate(self.estimator, cases, decision)
        if not uses_estimate:
            stocks = None
        elif (rows := np.flatnonzero(decision.status == Status.OK)).size < len(cases):
            cases = cases.take(rows)
        if rows.size == 0:
            return decision

        cases = replace(cases, truth=None)
        advice, by_fleet, by_group, sets_split = self._apply_rules(cases, stocks)
        if decision.working is not None:
            decision.working.inner_values = self._inner_values(cases, stocks)
        decision.advice[rows], decision.sets_split[rows] = advice, sets_split
        decision.fleet_advice[rows] = np.nan if by_fleet is None else by_fleet
        decision.group_advice[rows] = np.nan if by_group is None else by_group
        possible = (advice >= 0) & (advice < (ABSURD_EFFORT if self.sets_effort else _LARGEST_TAC))
        decision.fail(rows[~possible], Status.INVALID_RESULT)
        if stocks is not None and not self.sets_effort:
            decision.fail(rows[possible & (advice > stocks.most_catch())], Status.TAC_ABOVE_BIOMASS)
        usual = Status.NO_REFERENCE_POINT if uses_estimate else Status.INVALID_RESULT
        decision.fail(rows[np.isnan(advice)], self.rules[0].no_advice or usual)
        return decision

    def _inner_values(self, cases: Cases, stocks: Outlooks | None) -> dict[str, float]:
        found = dict(self.rule.inner_values(cases, stocks)) if self.rule else {}
        for group in self.groups:
            values = group.rule.inner_values(group.cases(cases), None) if group.rule else {}
            found |= {f"{group.name}_{name}": value for name, value in values.items()}
        return {name: float(np.ravel(value)[0]) for name, value in found.items()}

    def _apply_rules(self, cases: Cases, stocks: Outlooks | None) -> Advice:
        advise = self.rule and (
            self.rule.effort_block if self.sets_effort else self.rule.advise_block
        )
        advice = Advice.of(advise(cases, stocks) if advise else 0.0, cases, self.groups)
        if advice.by_fleet is not None and (self.sets_effort or self.settings.control == "effort"):
            raise ValueError(
                "effort control takes one number, and the rule gave one for each fleet"
            )
        if not self.groups:
            return advice
        parts, sets_split = advice.by_group, True
        if parts is None:
            meant = group_shares(self.groups, cases, stocks, advice.total)
            sets_split = meant is None or any(group.rule is not None for group in self.groups)
            split = first_shares(self.groups, cases) if meant is None else meant
            parts = advice.total[:, None] * split
        for place, group in enumerate(self.groups):
            if group.rule is not None:
                given = group.rule.advise_block(group.cases(cases), None)
                parts[:, place] = Advice.of(given, cases, ()).total
        total = np.where((parts < 0).any(axis=1), -1.0, parts.sum(axis=1))
        return Advice(total, advice.by_fleet, parts, sets_split)


def _copied(memory: dict[str, Any]) -> dict[str, Any]:
    """Numbers and arrays of them need no deep copy, which is slow."""
    found = memory.copy()
    for key, value in memory.items():
        if type(value) is np.ndarray and value.dtype.kind == "f":
            found[key] = value.copy()
        elif value is None or isinstance(value, float):
            continue
        elif str(key).startswith("mse."):  # a TAC's own memory, or what is set only once
            found[key] = _copied(value) if isinstance(value, dict) else value
        else:
            return copy.deepcopy(memory)
    return found


def limits_applied(decision: Decision, row: int) -> list[dict[str, float]]:
    """For each of one replicate's TACs: the keys that changed it, and the tonnes after each."""
    advised = decision.group_advice[row] if decision.group_advice.size else decision.advice[[row]]
    found, is_closed = [], decision.closed is not None and decision.closed[row]
    for tac, steps in zip(advised.tolist(), decision.steps, strict=True):
        changes = {"close_below": 0.0} if is_closed else {}
        for key, after in steps.items():
            if after[row] != tac and not np.isnan(after[row]):
                changes[key] = tac = float(after[row])
        found.append(changes)
    return found


def as_fitted(estimator: Estimator, cases: Cases) -> Cases:
    """With any years past the catch that this estimator's fit takes in."""
    return cases.to_last_index() if estimator.fits_past_the_catch and cases.years_ahead else cases


def _estimate(estimator: Estimator, cases: Cases, decision: Decision) -> Outlooks | None:
    """Put the status and the estimates in the decision, and forecast the fits that succeed."""
    seen = as_fitted(estimator, cases)
    ahead = seen.data.years.size - cases.data.years.size
    estimate = estimator.fit_block(seen)
    decision.status = estimate.checked_status(seen)
    decision.has_ssb = not isinstance(estimate, BiomassEstimate)
    if decision.working is not None:
        with np.errstate(all="ignore"), suppress(Exception):  # a failed fit may hold anything
            series = estimate.series(seen)
            decision.working.series = {name: values[0] for name, values in series.items()}
    fitted = np.flatnonzero(decision.status == Status.OK)
    if not fitted.size:
        return None
    if fitted.size < len(cases):
        estimate, seen = estimate.take(fitted), seen.take(fitted)
    stocks = estimate.outlook(seen)
    if decision.working is not None:
        decision.working.fit = seen, estimate, stocks
    known = estimate.without_last(ahead).outlook(cases.take(fitted)) if ahead else stocks
    decision.estimates[fitted] = np.stack(known.latest(), axis=1)
    return stocks
