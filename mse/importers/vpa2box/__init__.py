"""A run of VPA-2BOX: its inputs as an assessment, and its results as a history."""

import copy
import math
import re
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mse.biology.renewal import recruitment_lag
from mse.errors import InputError, InputWarning
from mse.estimation.task import AssessmentTask
from mse.importers.age_data import AgeData
from mse.importers.imported import Imported, ImportedIndex, Proof, first_and_last, rounded, scenario
from mse.importers.importer import Importer, Likeness, Options, files_of
from mse.importers.vpa2box.control import Control, is_control_file, read_control
from mse.importers.vpa2box.data import Index, read_data
from mse.importers.vpa2box.indices import depends_on_f, index_settings
from mse.importers.vpa2box.parameters import Parameters, read_parameters
from mse.importers.vpa2box.results import Results, read_results
from mse.numerics.arrays import Floats, dense
from mse.operating.history.past_deviations import FEWEST_FOR_SIGMA, FULL_SAMPLE, sampled_cohorts
from mse.settings.document import Document
from mse.settings.plugins import Plugins
from mse.settings.yaml_files import to_yaml

_DATA_CVS = 0  # the control file's code for the CVs that the data file gives
_ESTIMATED_CVS = 999  # and for those that the run estimates
_REFITS = 4  # of our VPA, for the F on which selectivities depend
_STEEPNESS = 0.8  # assumed, since the run has none


class Vpa2Box(Importer):
    """From the control file, which names the others."""

    name = "vpa2box"
    takes = ("numbers_in",)
    patterns = dict.fromkeys(("*.c[0-9]", "*.c[0-9][0-9]", "*.ctl"), Likeness.SURE)

    def recognise(self, source: Path) -> dict[Path, Likeness]:
        """A data or parameter file stands for the control file of the same name."""
        files = files_of(source)
        if source.is_file() and re.fullmatch(r"\.[dp]\d+", source.suffix.lower()):
            files = [file for file in files_of(source.parent) if file.stem == source.stem]
        return {file: found for file in files if (found := self.likeness(file))}

    def likeness(self, file: Path) -> Likeness | None:
        """Other programs also call a file `.ctl`."""
        is_another = file.suffix.lower() == ".ctl" and not is_control_file(file)
        return None if is_another else super().likeness(file)

    def read(self, main: Path, options: Options) -> Imported:
        control, notes, scale = read_control(main), list[str](), options.numbers_in or 1.0
        data, indices = read_data(control.data, notes)
        parameters = _parameters(control, data, notes)
        ratios = dict(zip(data.years, parameters.ratios, strict=True))
        m = dense(parameters.natural_mortality, data.catch.shape)
        data = data._replace(natural_mortality=m).in_recorded_years(notes).without_gaps(notes)
        run = _results(control, data, notes)
        weighting, errors = _weighting(control, parameters.variances, indices, run, notes)
        estimator = {"plus_group_age": int(data.ages[-1]), "weighting": weighting}
        estimator |= _penalties(control, notes)
        estimator |= {"plus_group_ratio": _turns(dense([ratios[y] for y in data.years]), data)}
        _remark_on(indices, run, notes)
        in_fish = data._replace(catch=scale * data.catch)

        def assessment(f: Floats | None) -> Imported:
            ours, tables = {}, dict[str, str]()
            for index in indices:
                settings = index_settings(index, data, f, tables)
                ours[index.name] = ImportedIndex(settings, index.values, errors.get(index.key, {}))
            result = in_fish.as_assessment(control.title, ours, notes)
            result.documents["assessment.yaml"]["estimator"] |= estimator
            result.tables |= tables
            return result

        result = assessment(None if run is None else run.f)
        if run is not None:
            _add_history(result, in_fish, indices, run, scale)
        elif any(map(depends_on_f, indices)):
            for _ in range(_REFITS):
                if (f := _fitted_f(result)) is None:
                    doubt = "our VPA DID NOT FIT, so those selectivities may be far out"
                    result.notes.append(doubt)
                    break
                result = assessment(f)
        return result


def _parameters(control: Control, data: AgeData, notes: list[str]) -> Parameters:
    given, file = read_parameters(control.parameters, *data.catch.shape), control.estimates
    if not given.is_estimated.any():
        return given
    cause = "there is no file of estimates"
    if file is not None:
        try:
            fitted = given.with_estimates(file)
        except InputError as error:
            cause = f"the file of estimates cannot be used ({error.problem})"
        else:
            what = "F ratios or M that the run estimates"
            notes.append(f"{what} are fixed at their values in {file.name}")
            return fitted
    notes.append(f"{cause}, so estimated F ratios or M are fixed at their STARTING values")
    return given


def _results(control: Control, data: AgeData, notes: list[str]) -> Results | None:
    if control.results is not None:
        try:
            return read_results(control.results, data)
        except InputError as error:
            cause = f"{error.problem}; {error.fix}"
            notes.append(f"{control.results.name} is NOT USED, and no model is written: {cause}")
    return None


def _turns(ratios: Floats, data: AgeData) -> dict[int, float]:
    """The first and last year of each stretch of one ratio."""
    turns = (np.diff(ratios, prepend=0) != 0) | (np.diff(ratios, append=0) != 0)
    return dict(zip(data.years[turns].tolist(), ratios[turns].tolist(), strict=True))


def _weighting(
    control: Control, variances: int, indices: list[Index], run: Results | None, notes: list[str]
) -> tuple[str, dict[int, dict[int, float]]]:
    """Our `weighting`, and any errors on the log scale by the index's key and the year."""
    wanted = [(index.key, y) for index in indices for y in index.values if index.values[y] > 0]

    def is_whole(errors: dict[int, dict[int, float]]) -> bool:
        return bool(wanted) and all(errors.get(key, {}).get(year, 0) > 0 for key, year in wanted)

    if run is not None and all(index.is_lognormal for index in indices) and is_whole(run.errors):
        notes.append("the errors of the indices are fixed at those of the run's results")
        return "given", run.errors
    stated = {
        index.key: {year: math.sqrt(math.log1p(cv**2)) for year, cv in index.cvs.items() if cv > 0}
        for index in indices
    }
    if control.index_cv == _DATA_CVS and is_whole(stated):
        notes.append("the indices are weighted by their CVs, with no scaling of their variances")
        return "given", stated
    if control.index_cv == _ESTIMATED_CVS or variances > 1:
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
    remarks: dict[str, Callable[[Index], object]] = {
        f"take their selectivity from their catches and the F of {whose}": depends_on_f,
        "have their own weights at age, as a part of their selectivity": lambda i: i.weights,
        "are means over the year, and are taken at mid-year": lambda i: i.month < 0,
        "are not lognormal in the run, but are here": lambda i: not i.is_lognormal,
        "are taken to follow spawning biomass": lambda i: i.unit == "ssb",
    }
    for remark, applies in remarks.items():
        if names := [index.name for index in indices if applies(index)]:
            notes.append(f"these indices {remark}: {', '.join(names)}")


def _fitted_f(result: Imported) -> Floats | None:
    """F by (year, age) from our VPA, if it fits. The final check raises its warnings."""
    quietly = warnings.catch_warnings(action="ignore", category=InputWarning)
    with tempfile.TemporaryDirectory() as folder, quietly:
        texts = result.tables | {"assessment.yaml": to_yaml(result.documents["assessment.yaml"])}
        for name, text in texts.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        try:
            task = AssessmentTask.read(Document.read(Path(folder, "assessment.yaml")), Plugins())
        except InputError:
            return None
        fit = task.estimator.assess(task.base_cases())
    return dense(fit.details["f_at_age"]) if fit.converged else None


def _add_history(
    result: Imported, data: AgeData, indices: list[Index], run: Results, scale: float
) -> None:
    """Add `model.yaml` and `scenario.yaml` to the assessment, whose tables they share."""
    assessment = copy.deepcopy(result.documents["assessment.yaml"])
    name, described = assessment["name"], assessment.get("indices", {})
    result.tables["numbers_at_age.csv"] = data.table("number", scale * run.numbers)
    result.tables["f_at_age.csv"] = data.table("f", rounded(run.f))
    at_age = {"numbers": "numbers_at_age.csv", "f": "f_at_age.csv"}
    history: dict[str, Any] = {"years": first_and_last(data.years), "at_age": at_age}
    if described:
        history["indices"] = "indices.csv"
    curve: dict[str, Any] = {"model": "beverton_holt", "steepness": _STEEPNESS}
    is_seen = sampled_cohorts(data.catch, np.full(data.years.size, FULL_SAMPLE))
    is_seen[: recruitment_lag(int(data.ages[0]), data.spawning_time)] = False
    if is_seen.sum() >= FEWEST_FOR_SIGMA:
        curve["deviation_years"] = first_and_last(data.years[is_seen])
    stock = assessment["stock"] | {"recruitment": curve}
    model = {"format": 1, "name": name, "stock": stock, "fleets": {"all": {}}, "history": history}
    result.documents["model.yaml"] = model

    values = {index.name: index.values for index in indices}
    for index, keys in described.items():
        keys["revive"] = any(values[index].get(year, 0) > 0 for year in data.years[-3:].tolist())
    current = {"model": "constant_catch", "catch": "current"}
    procedures: dict[str, Any] = {"current": {"rule": current}}
    if going := [index for index, keys in described.items() if keys["revive"]]:
        rule = {"model": "index_slope", "indices": going}
        procedures["trend"] = {"rule": rule, "max_change": 0.2}
    result.documents["scenario.yaml"] = scenario(name, described, procedures)
    result.notes.append(
        f"model.yaml has the run's own numbers and F. Its steepness of {_STEEPNESS} and the"
        " settings of scenario.yaml are ASSUMED, and its catches have the stock's weights"
    )
    cause = "the data file's maturity, fecundity or spawning month has changed since the run"
    result.proof = Proof(scale * run.ssb, {"ssb": cause}, ssb_rounding=scale / 2)
