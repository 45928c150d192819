"""The review: every check of one request, as a verdict, tables and a page."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.decisions.advice_task import AdviceTask
from mse.decisions.review.catches import catch_rows
from mse.decisions.review.gaps import doubts, gaps
from mse.decisions.review.revisions import revisions
from mse.decisions.review.series import may_need_units, real_series
from mse.decisions.review.stated_tacs import stated_tacs
from mse.decisions.review.surprise import FALSE_ALARMS, judge
from mse.decisions.review.verdict import (
    COLUMNS,
    catch_name,
    findings,
    of_catches,
    of_checks,
    of_gaps,
    of_revisions,
    of_tacs,
    verdict,
)
from mse.errors import InputError, collecting_warnings, for_the_user, warn
from mse.output.paths import without_folders
from mse.presentation.review_page import Panel, review_page
from mse.results.analysis import Analysis
from mse.results.storage import open_results
from mse.running.provenance import are_of, check_identified, input_files
from mse.running.tuned_on import stale_tunings
from mse.settings.from_python import Settings
from mse.settings.plugins import PluginFiles

WINDOW = 3  # the years that a review looks back, unless decisions lie further apart
_FEW = 50  # simulations, with fewer than which a fall is caught less often
_MOST = 10_000  # and more than these would change nothing


class Reviewed(Analysis):
    """An analysis whose JSON also has the verdict as `summary.exceptional`."""

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"summary": {"exceptional": self.summary["exceptional"]}}


@dataclass
class Comparison:
    """The real data beside the simulations."""

    checks: list[dict[str, Any]] = field(default_factory=list)
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    panels: list[Panel] = field(default_factory=list)
    simulations: int = 0


def review(file: Settings, *, plugins: PluginFiles = ()) -> Analysis:
    r"""Check for exceptional circumstances: real data unlike those that a procedure was tested on.

    It works in any year, and sets no TAC. `summary["exceptional"]` is the verdict, and `save`
    also writes the page `review.html`.

    Args:
        file: An advice file, which names a scenario, a procedure and real data; or the same as a
            mapping.
        plugins: One or more of your own rules, estimators or statistics: files, classes, functions.

    Examples:
        >>> review = mse.review("advice.yaml")
        >>> print(review.summary["exceptional"], *review.summary["findings"], sep="\n")
    """
    with collecting_warnings(also_raises=True) as raised:
        task = AdviceTask.read(file, plugins, sets_tac=False)
    return reviewed(task, Analysis("", {"year": task.year}, {}, tuple(raised)))


def reviewed(task: AdviceTask, advice: Analysis) -> Analysis:
    """The review, after whatever was advised."""
    year, task = task.year, task.under_review()
    with collecting_warnings() as notes:
        revised = [*of_revisions(revisions(task))]
        compared = _compare(task)
    notes += [note.rstrip(".") for note in stale_tunings(task.whole, [task.settings.procedure])]
    notes = [*dict.fromkeys([*advice.warnings, *notes, *doubts(task)])]
    checks = pd.DataFrame([*of_gaps(gaps(task)), *revised, *compared.checks], columns=COLUMNS)
    checks = checks.astype({"exceptional": bool})
    found, said = findings(checks), advice.summary.get("account")
    headline, name = verdict(checks), f"{task.study.settings.name}: {task.settings.procedure}"
    page = review_page(
        title=_title(task),
        year=year,
        headline=headline,
        findings=found,
        account=without_folders(said or []),
        checks=checks,
        panels=compared.panels,
        notes=without_folders([*map(for_the_user, notes)]),
        simulations=compared.simulations,
        false_alarms=FALSE_ALARMS,
    )
    summary = advice.summary | {"exceptional": bool(found), "verdict": headline, "findings": found}
    summary["account"] = said or [headline, *(f"- {finding}." for finding in found)]
    alarms = [f"exceptional circumstances: {finding}" for finding in found if said]
    tables = {"checks": checks} | {
        n: pd.DataFrame(rows) for n, rows in compared.tables.items() if rows
    }
    warnings, texts = (*notes, *alarms), {"review.html": page}
    return Reviewed(
        name, summary, advice.tables | tables, warnings, texts, advice._draw, _inputs(task)
    )


def _title(task: AdviceTask) -> str:
    """The stock, if it has a name, and then what was tested."""
    model, stocks = task.study.settings.operating_model, task.procedure.scope.stocks
    stock = model.name if "name" in model.model_fields_set else ""
    if len(task.whole.base.others) and (len(stocks) > 1 or not stock):
        stock = " and ".join(stocks)
    tested = f"procedure {task.settings.procedure} of the study {task.study.settings.name}"
    return ", ".join(filter(None, [stock, task.settings.tac, tested]))


def _inputs(task: AdviceTask) -> tuple[Path, ...]:
    given = [key for key, table in task.settings.data if table and key not in ("years", "catch_is")]
    return *(task.document.table("data", key).file for key in given), *input_files(task.whole)


def _compare(task: AdviceTask) -> Comparison:
    """With no new data, nothing need be simulated."""
    window = max(WINDOW, task.calendar.step)
    has_news = task.last_year >= task.study.axes["year"][0]
    if not (has_news or task.settings.results or (task.indices and may_need_units(task.procedure))):
        return Comparison([*of_tacs(stated_tacs(task, None), task.year - window)])
    with _simulations(task) as results:
        weights = np.repeat(results["weight"].values, results.sizes["replicate"]).astype(float)
        series = real_series(task, results.sel(year=slice(task.last_year)))
        catches = [*catch_rows(task, results, weights)]
        tacs = [*of_tacs(stated_tacs(task, results), task.year - window)]
    judged = judge(series, weights, window)
    if weights.size < _FEW and any(each.is_compared[each.is_new].any() for each in series):
        limit = "can miss much" if judged else "cannot judge any series"
        warn(f"with {weights.size} simulation(s) the review {limit}; run {_FEW} or more.")
    checks = [*tacs, *of_catches(catches, window), *of_checks(judged)]
    found = Comparison(checks, simulations=weights.size)
    for each in series:
        ranges = each.ranges(weights)
        found.tables.setdefault(each.kind, []).extend(each.rows(ranges))
        found.panels.append(Panel(each.name, each.years, each.real, *ranges))
    found.tables["catches"] = catches
    found.panels[:0] = _catch_panels(task, catches)
    return found


def _catch_panels(task: AdviceTask, catches: list[dict[str, Any]]) -> Iterator[Panel]:
    """A lone TAC's catch is drawn with its history."""
    by_name = dict([*pd.DataFrame(catches).groupby("name", sort=False)]) if catches else {}
    for name, rows in by_name.items():
        table = rows.set_index("year")
        if len(by_name) == 1:
            past = pd.Series(task.data.catch[0], task.data.years).loc[: table.index[0] - 1]
            table = pd.concat([past.to_frame("catch"), table])
        lower, upper = (table[end] * table["tac"] for end in ("lower", "upper"))
        columns = table.index, table["catch"], lower, upper, table["tac"]
        yield Panel(catch_name(str(name)), *(column.to_numpy() for column in columns))


@contextmanager
def _simulations(task: AdviceTask) -> Iterator[xr.Dataset]:
    """Those of the procedure in the reference set, without the robustness trials."""
    with tempfile.TemporaryDirectory() as scratch, _results(task, Path(scratch)) as results:
        models = np.flatnonzero(results["weight"].values > 0)
        replicates = slice(max(_MOST // models.size, 1))
        chosen = results.sel(procedure=task.settings.procedure)
        yield chosen.isel(operating_model=models, replicate=replicates)


def _results(task: AdviceTask, scratch: Path) -> xr.Dataset:
    """The stored ones, with what they kept of their histories' faults; or else new ones."""
    name, whole = task.settings.procedure, task.whole
    if task.settings.results is None:
        from mse.running.commands import run_study

        return run_study(replace(whole, procedures={name: whole.procedures[name]}), scratch)
    path = (task.document.origin("results").file or Path()).parent / task.settings.results
    with ExitStack() as unless_returned:
        results = unless_returned.enter_context(open_results(path))
        check_identified(results.attrs, path)
        if not are_of(results.attrs, whole, name):
            problem = f"these results are not of '{name}' in this scenario"
            raise InputError(problem, "run the scenario again, or leave 'results' out", path)
        for warning in json.loads(results.attrs.get("history_warnings", "[]")):
            warn(warning)
        unless_returned.pop_all()
    return results
