"""A scenario, read and checked from end to end."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from mse.errors import InputError, SettingError, choose_from
from mse.inputs.document import Document
from mse.inputs.extending import extended, require_format
from mse.inputs.plugins import PluginFiles, Plugins
from mse.inputs.scenario import MOST_REPLICATES, Scenario
from mse.inputs.stock import Stock
from mse.management.procedure import Procedure
from mse.operating.screening import check_draws
from mse.results.criteria import Criteria, check_bound
from mse.results.variables import VARIABLES, Variable
from mse.simulation.cell import Cell, World
from mse.simulation.grid import Level, expand, resolve
from mse.simulation.procedures import assemble_procedure, check_procedures, read_procedure
from mse.simulation.size import check_size


@dataclass(frozen=True)
class Study:
    """The operating models and procedures of a scenario."""

    settings: Scenario
    document: Document
    plugins: Plugins
    cells: list[Cell]
    procedures: dict[str, Procedure]
    base: World

    @classmethod
    def read(
        cls, file: str | os.PathLike[str], replicates: int | None = None, plugins: PluginFiles = ()
    ) -> "Study":
        """Raise `InputError` for anything that would stop a run. Cheap checks come first."""
        written = _with_replicates(extended(require_format(Document.read(file))), replicates)
        document, registry = resolve(written), Plugins(plugins)
        settings = document.validate(Scenario)
        with document.locating():
            check_size(settings)
        stock = settings.operating_model.stock
        parts = {name: read_procedure(name, document, registry) for name in settings.procedures}
        base = Cell.read(Level("base", 1.0, {}, settings, document), stock, registry)
        cells = [Cell.read(level, stock, registry) for level in expand(written, settings)]
        for cell in cells:
            _check_alike(cell, base)

        world = _base_world(base)
        procedures = {name: assemble_procedure(name, part, world) for name, part in parts.items()}
        for cell in cells:
            same = not settings.grid and cell.level.weight > 0
            check_procedures(world if same else _base_world(cell), procedures, document)
        study = cls(settings, document, registry, cells, procedures, world)
        study._check_tuning(study.criteria())
        return study

    def with_value(self, name: str, value: float) -> Document:
        """The scenario, with the parameter that a procedure's `tuning` names set to a value."""
        document, key = self.document, ("tuning", name, "parameter")
        with document.locating():
            parts = self.settings.tuning[name].parameter.split(".")
            path = document.path(parts, ("procedures", name), key)
        return document.replaced(path, Document(value, {(): document.origin(*key)}))

    def varied(self, name: str, value: float) -> Procedure:
        """That procedure at that value."""
        document = self.with_value(name, value)
        base = replace(self.base, settings=document.validate(Scenario))
        procedure = assemble_procedure(name, read_procedure(name, document, self.plugins), base)
        check_procedures(base, {name: procedure}, document)
        return procedure

    def assumed_stock(self, name: str) -> Stock:
        """The stock as a procedure takes it to be."""
        return read_procedure(name, self.document, self.plugins).stock

    def _check_tuning(self, criteria: Criteria) -> None:
        for name, plan in self.settings.tuning.items():
            with self.document.locating("tuning", name):
                if name not in self.procedures:
                    fix = choose_from(name, self.procedures)
                    raise SettingError("there is no such procedure", fix)
                if plan.statistic not in criteria.statistics:
                    fix = choose_from(plan.statistic, criteria.statistics)
                    raise SettingError("there is no such statistic", fix, ("statistic",))
                check_bound(criteria.statistics[plan.statistic], plan.target, "target")
            for end in plan.range:
                self.varied(name, end)

    def criteria(self) -> Criteria:
        """The statistics and objectives."""
        given = self.document.section("performance")
        given = replace(given, data=given.data or {})
        return Criteria.read(given, self.plugins, self.outline(), self.variables)

    @property
    def axes(self) -> dict[str, Any]:
        """The labels along each dimension of the results."""
        first, model = self.cells[0], self.settings.operating_model
        axes = {
            "operating_model": [cell.level.name for cell in self.cells],
            "procedure": list(self.procedures),
            "replicate": np.arange(self.settings.replicates),
            "year": first.years[first.blueprint.years.size :],
            "history_year": first.blueprint.years,
            "fleet": list(model.fleets),
        }
        if first.design.indices:
            axes["index_name"] = list(first.design.indices)
        if manned := [name for name, fleet in model.fleets.items() if fleet.vessels]:
            axes["vessel_fleet"] = manned
        if farms := [name for name, fleet in model.fleets.items() if fleet.farm]:
            ages = model.stock.ages
            axes |= {"farm": farms, "age": np.arange(ages.first, ages.last + 1)}
        return axes

    @property
    def variables(self) -> dict[str, Variable]:
        """What this study stores."""
        axes = self.axes.keys()
        return {name: own for name, own in VARIABLES.items() if axes >= set(own.dimensions)}

    @property
    def replicate_years(self) -> int:
        """The projected years, over all operating models, procedures and replicates."""
        runs = len(self.cells) * len(self.procedures) * self.settings.replicates
        return runs * self.settings.projection.years

    def row_types(self) -> tuple[np.dtype[Any], np.dtype[Any]]:
        """One replicate's record: of what procedures share, and of one procedure."""
        axes, fields = self.axes, ([], [])  # type: ignore[var-annotated]
        for name, own in self.variables.items():
            inner = own.dimensions[own.dimensions.index("replicate") + 1 :]
            shape = tuple(len(axes[axis]) for axis in inner)
            fields["procedure" in own.dimensions].append((name, own.dtype, shape))
        return np.dtype(fields[0]), np.dtype(fields[1])

    def outline(self) -> xr.Dataset:
        """The axes of the results, and what is known of them before any simulation."""
        levels, results = [cell.level for cell in self.cells], xr.Dataset(coords=self.axes)
        lags = [level.settings.projection.data_lag for level in levels]
        sees = [procedure.sees_truth for procedure in self.procedures.values()]
        for name, values, kind, meaning in (
            ("weight", [level.weight for level in levels], float, "plausibility"),
            (
                "is_trial",
                [not level.weight for level in levels],
                np.int8,
                "1 in a robustness trial",
            ),
            ("data_lag", lags, np.int16, "years from the last data to the TAC"),
            ("sees_truth", sees, np.int8, "1 if the estimator is told the truth"),
        ):
            axis = "procedure" if name == "sees_truth" else "operating_model"
            results[name] = axis, np.array(values, kind), {"units": "1", "long_name": meaning}
        return results


def _with_replicates(document: Document, replicates: int | None) -> Document:
    if replicates is None:
        return document
    if not 1 <= replicates <= MOST_REPLICATES:
        fix = f"give a number from 1 to {MOST_REPLICATES:,}"
        raise InputError(f"{replicates} is not allowed", fix, key="replicates")
    origin = document.origin("replicates")
    return document.replaced(("replicates",), Document(replicates, {(): origin}))


def _check_alike(cell: Cell, base: Cell) -> None:
    """All operating models share the axes of the results, and give procedures the same data."""

    def outline(of: Cell) -> dict[str, object]:
        model = of.level.settings.operating_model
        return {
            "years": (of.years[0], of.blueprint.years[-1], of.years[-1]),
            "ages": model.stock.ages,
            "fleets": list(model.fleets),
            "farms": [name for name, fleet in model.fleets.items() if fleet.farm],
            "fleets with vessels": [name for name, own in model.fleets.items() if own.vessels],
            "indices": list(of.design.indices),
        }

    for what, value in outline(cell).items():
        if value != outline(base)[what]:
            problem = f"the level {cell.level.name} changes the {what}"
            fix = f"check the spelling of the parameter; all levels must have the same {what}"
            section = "grid" if cell.level.weight else "robustness"
            raise cell.level.document.error(SettingError(problem, fix, (section,)))


def _base_world(cell: Cell) -> World:
    """The history with no noise, which shows whether the level can be conditioned at all."""
    try:
        world = cell.spin_up()
        with cell.blueprint.document.locating():
            check_draws(cell.blueprint, cell.level.settings.seed)
            world.model.farms.check(world.model.history[-1])
    except InputError as error:
        where = f" (in the operating model {cell.level.name})" if cell.level.name != "base" else ""
        raise InputError(error.problem + where, *error.args[1:]) from None
    return world
