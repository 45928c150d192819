"""A scenario, read and checked from end to end."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mse.errors import InputError, KeyPath, SettingError, choose_from, warn
from mse.management.procedure import Procedure
from mse.observation.data import NO_SAMPLES
from mse.observation.samplers.programme import programmes
from mse.results.criteria import Criteria, check_bound, check_objectives
from mse.results.variables import (
    BY_TAC,
    CURVE_DEPLETIONS,
    DISCARDS,
    EFFORT,
    EXTRAS,
    MATCHES,
    MEAN_F,
    MEAN_LENGTH,
    VARIABLES,
    Variable,
    with_stocks,
)
from mse.settings.document import DOCUMENTS, TABLE_USES, Document
from mse.settings.exits import without_exiting
from mse.settings.extending import extended, require_format
from mse.settings.from_python import Settings
from mse.settings.plugins import PluginFiles, Plugins
from mse.settings.scenario import MOST_REPLICATES, Scenario
from mse.settings.stocks import Stocks
from mse.simulation.candidates import with_candidates
from mse.simulation.fit_weights import weighted_by_fit
from mse.simulation.grid import Variant, expand, resolve, with_base_model
from mse.simulation.grid_model import GridModel, SpinUp
from mse.simulation.joining import shared_labels
from mse.simulation.outline import outline
from mse.simulation.procedures import (
    assemble_procedure,
    check_procedures,
    doubts_of_tonnes,
    read_procedure,
)
from mse.simulation.size import check_size
from mse.simulation.understudy import compiling_ahead
from mse.simulation.vetting import Findings, history_warnings, vet
from mse.simulation.views import viewed
from mse.tables.readings import READINGS


@dataclass(frozen=True)
class Study:
    """The operating models and procedures of a scenario."""

    settings: Scenario
    document: Document
    plugins: Plugins
    grid_models: list[GridModel]
    procedures: dict[str, Procedure]
    base: SpinUp
    base_model: GridModel
    findings: list[Findings]  # of each operating model
    given: Document | None = None  # the scenario as it was written
    documents: dict[Path, Document] = field(default_factory=dict)  # each YAML file that was read
    readings: dict[Path, dict[str, Any]] = field(default_factory=dict)
    table_uses: dict[Path, set[KeyPath]] = field(default_factory=dict)

    @classmethod
    def read(
        cls,
        file: Settings,
        replicates: int | None = None,
        plugins: PluginFiles = (),
        was_run: bool = False,
    ) -> "Study":
        """Raise `InputError` for anything that would stop a run. Cheap checks come first.

        If it `was_run`, and will not be again, only the base case's history is built and checked.
        """
        with (
            DOCUMENTS.taking() as documents,
            READINGS.taking() as read,
            TABLE_USES.taking() as uses,
        ):
            study = cls.of(given := Document.read(file), replicates, plugins, was_run)
        return replace(study, given=given, documents=documents, readings=read, table_uses=uses)

    @classmethod
    @without_exiting()
    def of(
        cls, given: Document, replicates: int | None, plugins: PluginFiles, was_run: bool = False
    ) -> "Study":
        """As `read`, for a scenario that is already in hand."""
        written = with_base_model(_with_replicates(extended(require_format(given)), replicates))
        registry = Plugins(plugins)
        written = with_candidates(written, registry)
        document = resolve(written)
        stocks = Stocks.read(document)
        settings = stocks.first
        with document.locating():
            check_size(stocks)
        parts = {n: read_procedure(n, document, stocks, registry) for n in settings.procedures}
        with compiling_ahead([each.estimator for part in parts.values() for each in part.advisers]):
            base, levels = _read_grid(stocks, written, document, registry)
            spin_up, of_base = vet(base)
            procedures = {name: assemble_procedure(parts[name], spin_up) for name in parts}
            findings, samples = [], NO_SAMPLES.union(*(p.samples_read for p in procedures.values()))
            for level in () if was_run else levels:
                is_base = level.inputs is base.inputs
                history, found = (spin_up, of_base) if is_base else vet(level, samples)
                check_procedures(history, procedures)
                findings.append(found)
            with document.locating():
                levels = weighted_by_fit(levels, base) if settings.grid_weights == "fit" else levels
        findings = findings or [of_base] * len(levels)
        drawn = tuple(dict.fromkeys(key for found in findings for key in found.drawn))
        stored = {"drawn_parameters": drawn, "extras": _extras(levels, procedures.values())}
        if base.others or any(procedure.tacs for procedure in settings.procedures.values()):
            named = (tac.name for procedure in procedures.values() for tac in procedure.tacs)
            stored["tac_names"] = tuple(dict.fromkeys(named))
        levels = [replace(level, **dict[str, Any](stored)) for level in levels]
        study = cls(settings, document, registry, levels, procedures, spin_up, base, findings)
        if was_run:
            return study
        for name in levels[0].variant.values.keys() & {*study.variables, *study.axes}:
            problem = "results already use this name"
            raise document.error(SettingError(problem, "rename the factor", ("grid", name)))
        for warning in (*study.history_warnings, *doubts_of_tonnes(spin_up, procedures)):
            warn(warning)
        study._check_tuning(study.criteria())
        return study

    @property
    def trials(self) -> dict[str, tuple[int, ...]]:
        """The positions of each robustness trial's operating models."""
        names = [model.variant.trial.name for model in self.grid_models]
        return {
            trial: tuple(place for place, name in enumerate(names) if name == trial)
            for trial in self.settings.robustness
        }

    @property
    def history_warnings(self) -> list[str]:
        """What is wrong with the histories. The results keep these, for every later reader."""
        return history_warnings(self.grid_models, self.findings)

    def with_values(self, name: str, values: Sequence[float]) -> Document:
        """The scenario, with the parameters that a procedure's `tuning` names set to these."""
        document, plan = self.document, self.settings.tuning[name]
        for parameter, value in zip(plan.ranges, values, strict=True):
            key = "tuning", name, *(("parameters", parameter) if plan.parameters else ["parameter"])
            with document.locating():
                parts = parameter.split(".")
                path = document.path(parts, ("procedures", name), key, into_lists=True)
            document = document.replaced(path, Document(value, {(): document.origin(*key)}))
        return document

    def varied(self, name: str, values: Sequence[float]) -> Procedure:
        """That procedure at those values."""
        document = self.with_values(name, values)
        parts = read_procedure(name, document, self.base.scenarios, self.plugins)
        procedure = assemble_procedure(parts, self.base)
        check_procedures(self.base, {name: procedure})
        return procedure

    def narrowed(self, name: str, adviser: Procedure) -> "Study":
        """As one part of a procedure has it: its own first stock, and itself under this name."""
        if adviser.scope.indices is None:
            return self
        view, stock = viewed(self.base, adviser.scope), adviser.scope.stocks[0]
        document = self.base.scenarios.scenarios[stock].document
        return replace(
            self,
            settings=view.settings,
            document=document.replaced(("procedures", name), adviser.keys),
            grid_models=[level.stock(stock) for level in self.grid_models],
            procedures={name: adviser},
            base=view,
            base_model=self.base_model.stock(stock),
        )

    def whole_numbers(self, name: str) -> list[bool]:
        """Which of the parameters that are tuned take only whole numbers."""
        lows = [as_given(ends[0]) for ends in self.settings.tuning[name].ranges.values()]
        self.varied(name, lows)
        found = []
        for place, low in enumerate(lows):
            try:
                self.varied(name, [*lows[:place], float(low), *lows[place + 1 :]])
                found.append(False)
            except InputError:
                found.append(True)
        return found

    def _check_tuning(self, criteria: Criteria) -> None:
        for name, plan in self.settings.tuning.items():
            with self.document.locating("tuning", name):
                if name not in self.procedures:
                    fix = choose_from(name, self.procedures)
                    raise SettingError("there is no such procedure", fix)
                key = "maximise" if plan.parameters else "statistic"
                if getattr(plan, key) not in criteria.statistics:
                    fix = choose_from(getattr(plan, key), criteria.statistics)
                    raise SettingError("there is no such statistic", fix, (key,))
                check_bound(criteria.statistics[plan.statistic], plan.target, "target")
                check_objectives(plan.objectives or {}, criteria.statistics)
                if plan.holds_in != "average" and not plan.parameters:
                    criteria.better_end(plan.statistic)
                if plan.parameters and not (plan.objectives or criteria.objectives):
                    example = "objectives: {risk: {at_most: 0.1}}"
                    fix = f"add them here or under performance, as {example}"
                    raise SettingError("there are no objectives to meet", fix)
            for ends in zip(*plan.ranges.values(), strict=True):
                self.varied(name, [*map(as_given, ends)] if plan.parameters else ends)

    def criteria(self) -> Criteria:
        """The statistics and objectives."""
        given = self.document.section("performance")
        given = replace(given, data=given.data or {})
        past_ssb = {stock.name: stock.past_ssb for stock in self.base.stocks}
        return Criteria.read(given, self.plugins, self.outline(), self.variables, past_ssb)

    @property
    def axes(self) -> dict[str, Any]:
        """The labels along each dimension of the results."""
        first, model = self.grid_models[0], self.settings.operating_model
        shared = shared_labels([stock.inputs.settings for stock in first.stocks])
        axes = {
            "operating_model": [grid_model.variant.name for grid_model in self.grid_models],
            "procedure": list(self.procedures),
            "replicate": np.arange(self.settings.replicates),
            "year": first.years[first.inputs.years.size :],
            "history_year": first.inputs.years,
            "fleet": shared["fleet"],
            "age": np.array(shared["age"]),
            "curve_depletion": np.array(CURVE_DEPLETIONS),
        }
        optional = {
            "drawn_parameter": list(first.drawn_parameters),
            "index_name": first.index_names,
            "vessel_fleet": [name for name, fleet in model.fleets.items() if fleet.vessels],
            "farm": shared["farm"],
            "stock": [stock.name for stock in first.stocks if stock.name],
            "tac_name": list(first.tac_names),
        }
        return axes | {axis: labels for axis, labels in optional.items() if labels}

    @property
    def variables(self) -> dict[str, Variable]:
        """What this study stores."""
        axes = self.axes.keys()
        found = {name: kind for name, kind in VARIABLES.items() if axes >= set(kind.dimensions)}
        for extra in sorted(self.grid_models[0].extras):
            found |= EXTRAS[extra]
        if "stock" in axes:
            found = with_stocks(found, is_several=bool(self.base.others))
        return found | (BY_TAC if "tac_name" in axes else {})

    @property
    def replicate_years(self) -> int:
        """The projected years, over all operating models, procedures and replicates."""
        runs = len(self.grid_models) * len(self.procedures) * self.settings.replicates
        return runs * self.settings.projection.years

    def row_types(self) -> tuple[np.dtype[Any], np.dtype[Any]]:
        """One replicate's record: of what procedures share, and of one procedure."""
        axes, shared, separate = self.axes, list[Any](), list[Any]()
        for name, variable in self.variables.items():
            inner = variable.dimensions[variable.dimensions.index("replicate") + 1 :]
            fields = separate if "procedure" in variable.dimensions else shared
            fields.append((name, variable.dtype, tuple(len(axes[axis]) for axis in inner)))
        return np.dtype(shared), np.dtype(separate)

    def outline(self) -> xr.Dataset:
        """The axes of the results, and what is known of them before any simulation."""
        return outline(self.axes, self.grid_models, self.findings, self.procedures)


def _with_replicates(document: Document, replicates: int | None) -> Document:
    if replicates is None:
        return document
    if not 1 <= replicates <= MOST_REPLICATES:
        fix = f"give a number from 1 to {MOST_REPLICATES:,}"
        raise InputError(f"{replicates} is not allowed", fix, key="replicates")
    origin = document.origin("replicates")
    return document.replaced(("replicates",), Document(replicates, {(): origin}))


def _read_grid(
    stocks: Stocks, written: Document, document: Document, plugins: Plugins
) -> tuple[GridModel, list[GridModel]]:
    """The base case, and each operating model. With no grid, the first of those is the base."""
    base = GridModel.read(Variant("base", 1.0, {}, stocks, document), stocks, plugins)
    levels = [
        GridModel.read(variant, stocks, plugins).ordered_as(base)
        if variant.trial.name or (stocks.first.grid and variant.weight)
        else replace(base, variant=variant)
        for variant in expand(written, stocks.first)
    ]
    for level in levels:
        _check_alike(level, base)
    return base, levels


def _extras(grid_models: list[GridModel], procedures: Iterable[Procedure]) -> frozenset[str]:
    """The optional results that any procedure, or any stock of any model, calls for."""
    stocks = [stock for level in grid_models for stock in level.stocks]
    wanted = {
        DISCARDS: any(stock.scenario.settings.has_discards for stock in stocks),
        MEAN_F: any(stock.inputs.settings.stock.f_ages is not None for stock in stocks),
        EFFORT: any(tac.is_effort for procedure in procedures for tac in procedure.tacs),
        MEAN_LENGTH: any(stock.design.settings.length_composition for stock in stocks),
        MATCHES: any(kind.sources(stock.design)[0] for stock in stocks for kind in programmes()),
    }
    return frozenset(extra for extra in wanted if wanted[extra])


def _check_alike(grid_model: GridModel, base: GridModel) -> None:
    """All operating models share the axes of the results, and give procedures the same data."""

    def shape(of: GridModel) -> dict[str, object]:
        model = of.inputs.settings
        return {
            "stocks": list(of.variant.stocks.scenarios),
            "years": (of.years[0], of.inputs.years[-1], of.years[-1]),
            "ages": model.stock.ages,
            "f_ages": model.stock.f_ages,
            "fleets": list(model.fleets),
            "farms": [name for name, fleet in model.fleets.items() if fleet.farm],
            "fleets with vessels": [name for name, fleet in model.fleets.items() if fleet.vessels],
            "indices": list(of.design.indices),
        }

    for ours, theirs in zip(map(shape, grid_model.stocks), map(shape, base.stocks), strict=False):
        for what in (what for what in ours if ours[what] != theirs[what]):
            problem = f"the level {grid_model.variant.name} changes the {what}"
            fix = f"check the spelling of the parameter; all levels must have the same {what}"
            section = "grid" if grid_model.variant.weight else "robustness"
            raise grid_model.variant.document.error(SettingError(problem, fix, (section,)))


def as_given(value: float) -> float:
    """A whole number as an integer, which every numeric option takes."""
    return int(value) if value % 1 == 0 else value
