"""Importing a run: its inputs as an assessment, and its results as a history."""

import math
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import InputError, InputWarning
from mse.estimation.task import AssessmentTask
from mse.importers.age_data import AgeData, as_assessment
from mse.importers.gaps import recorded_years
from mse.importers.imported import Imported, ImportedIndex
from mse.importers.vpa2box.control import Control, read_control
from mse.importers.vpa2box.data import SPAWNING, Index, read_data
from mse.importers.vpa2box.history import add_history
from mse.importers.vpa2box.indices import depends_on_f, index_settings
from mse.importers.vpa2box.parameters import Parameters, read_parameters
from mse.importers.vpa2box.results import Results, read_results
from mse.numerics.arrays import Floats, dense
from mse.settings.document import Document
from mse.settings.plugins import Plugins
from mse.settings.yaml_files import to_yaml

_OWN_CVS, _ESTIMATED_CVS = 0, 999
_REFITS = 4


def import_vpa2box(file: Path, numbers_in: float | None) -> Imported:
    """From the control file, which names the others."""
    control, notes, scale = read_control(file), list[str](), numbers_in or 1.0
    data, indices = read_data(control.data, control.title, notes)
    parameters = _parameters(control, data, notes)
    data = data._replace(natural_mortality=dense(parameters.natural_mortality, data.catch.shape))
    kept = recorded_years(data.catch, data.years.tolist(), control.data, notes)
    data = data.in_years(kept).without_gaps(control.data, notes)
    run = _results(control, data, notes)
    weighting, errors = _weighting(control, parameters, indices, run, notes)
    estimator = {"plus_group_age": int(data.ages[-1]), "weighting": weighting}
    estimator |= _penalties(control, notes)
    data = data._replace(
        estimator=estimator | {"plus_group_ratio": _turns(parameters.ratios[kept], data)}
    )
    _remark_on(indices, run, notes)

    def assessment(f: Floats | None) -> tuple[Imported, AgeData]:
        tables: dict[str, str] = {}
        ours = {
            own.name: ImportedIndex(
                index_settings(own, data, f, tables), own.values, errors.get(own.key, {})
            )
            for own in indices
        }
        whole = data._replace(catch=scale * data.catch, indices=ours)
        result = as_assessment(whole, notes, control.data)
        result.tables |= tables
        return result, whole

    result, whole = assessment(None if run is None else run.f)
    if run is not None:
        add_history(result, whole, run, scale)
    elif any(map(depends_on_f, indices)):
        for _ in range(_REFITS):
            if (f := _fitted_f(result)) is None:
                result.notes.append("our VPA DID NOT FIT, so those selectivities may be far out")
                break
            result, _ = assessment(f)
    return result


def _parameters(control: Control, data: AgeData, notes: list[str]) -> Parameters:
    given = read_parameters(control.parameters, *data.catch.shape)
    if not given.is_estimated.any():
        return given
    try:
        if control.estimates is not None:
            fitted = given.with_estimates(control.estimates)
            name = control.estimates.name
            notes.append(
                f"F ratios or M that the run estimates are fixed at their values in {name}"
            )
            return fitted
        cause = "there is no file of estimates"
    except InputError as error:
        cause = f"the file of estimates cannot be used ({error.problem})"
    notes.append(f"{cause}, so estimated F ratios or M are fixed at their STARTING values")
    return given


def _results(control: Control, data: AgeData, notes: list[str]) -> Results | None:
    if control.results is None:
        return None
    try:
        return read_results(control.results, data)
    except InputError as error:
        notes.append(
            f"{control.results.name} is NOT USED, and no model is written: {error.problem};"
            f" {error.fix}"
        )
        return None


def _turns(ratios: Floats, data: AgeData) -> dict[int, float]:
    """The first and last year of each stretch of one ratio."""
    turns = (np.diff(ratios, prepend=0) != 0) | (np.diff(ratios, append=0) != 0)
    return dict(zip(data.years[turns].tolist(), ratios[turns].tolist(), strict=True))


def _weighting(
    control: Control,
    parameters: Parameters,
    indices: list[Index],
    run: Results | None,
    notes: list[str],
) -> tuple[str, dict[int, dict[int, float]]]:
    """Our `weighting`, and any errors on the log scale by the index's key and the year."""

    def is_whole(errors: dict[int, dict[int, float]]) -> bool:
        wanted = [(own.key, y) for own in indices for y, value in own.values.items() if value > 0]
        return bool(wanted) and all(errors.get(key, {}).get(y, 0) > 0 for key, y in wanted)

    if run is not None and all(own.is_lognormal for own in indices) and is_whole(run.errors):
        notes.append("the errors of the indices are fixed at those of the run's results")
        return "given", run.errors
    stated = {
        own.key: {y: math.sqrt(math.log1p(cv**2)) for y, cv in own.cvs.items() if cv > 0}
        for own in indices
    }
    if control.index_cv == _OWN_CVS and is_whole(stated):
        notes.append("the indices are weighted by their CVs, with no scaling of their variances")
        return "given", stated
    if control.index_cv == _ESTIMATED_CVS or parameters.variances > 1:
        notes.append("each index has its own estimated variance, even if the run shares some")
        return "estimated", {}
    notes.append("the indices are weighted equally")
    return "equal", {}


def _penalties(control: Control, notes: list[str]) -> dict[str, Any]:
    if control.has_tags:
        notes.append("the tagging data are not carried over")
    if control.has_recruit_penalty:
        notes.append("the penalties on recruitment are not carried over")
    if control.linked_years < 2 or control.link_sd <= 0:
        notes.append("the last year's F is estimated with our usual shrinkage")
        return {}
    notes.append(
        "our shrinkage stands in for the link between the last years' vulnerabilities, so expect"
        " the last recruits to differ"
    )
    return {"shrinkage": round(control.link_sd**-2, 4), "recent_years": control.linked_years - 1}


def _remark_on(indices: list[Index], run: Results | None, notes: list[str]) -> None:
    whose = "our own fit, as the run's results are not at hand" if run is None else "the run"
    remarks = {
        f"take their selectivity from their catches and the F of {whose}": map(
            depends_on_f, indices
        ),
        "have their own weights at age, as a part of their selectivity": (
            own.weights for own in indices
        ),
        "are means over the year, and are taken at mid-year": (own.month < 0 for own in indices),
        "are not lognormal in the run, but are here": (not own.is_lognormal for own in indices),
        "are taken to follow spawning biomass": (own.unit == SPAWNING for own in indices),
    }
    for remark, applies in remarks.items():
        if names := [own.name for own, it in zip(indices, applies, strict=True) if it]:
            notes.append(f"these indices {remark}: {', '.join(names)}")


def _fitted_f(result: Imported) -> Floats | None:
    """F by (year, age) from our VPA, if it fits."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the final check raises them
        texts = result.tables | {"assessment.yaml": to_yaml(result.documents["assessment.yaml"])}
        for name, text in texts.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        try:
            task = AssessmentTask.read(Document.read(Path(folder, "assessment.yaml")), Plugins())
        except InputError:
            return None
        fit = task.estimator.assess(task.base_cases())
    return dense(fit.details["f_at_age"]) if fit.converged else None
