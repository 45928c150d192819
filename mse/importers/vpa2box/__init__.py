"""A run of VPA-2BOX: its inputs as an assessment, and its results as a history."""

import re
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.importers.age_data import AgeData
from mse.importers.imported import Imported, ImportedIndex
from mse.importers.importer import Importer, Likeness, Options, files_of
from mse.importers.trial_fit import trial_fit
from mse.importers.vpa2box.control import Control, is_control_file, read_control
from mse.importers.vpa2box.data import read_data
from mse.importers.vpa2box.history import add_history
from mse.importers.vpa2box.indices import depends_on_f, index_settings, remarks_on, weighting_of
from mse.importers.vpa2box.parameters import read_parameters
from mse.importers.vpa2box.results import Results, read_results
from mse.numerics.arrays import Floats, dense

_REFITS = 4  # of our VPA, for the F on which selectivities depend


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
        parameters = read_parameters(control, data.years.size, data.ages.size, notes)
        ratios = dict(zip(data.years, parameters.ratios, strict=True))
        m = dense(parameters.natural_mortality, data.catch.shape)
        data = data._replace(natural_mortality=m).in_recorded_years(notes).without_gaps(notes)
        run = _results(control, data, notes)
        weighting, errors = weighting_of(control, parameters.variances, indices, run, notes)
        estimator = {"plus_group_age": int(data.ages[-1]), "weighting": weighting}
        estimator |= control.shrinkage
        estimator |= {"plus_group_ratio": _turns(dense([ratios[y] for y in data.years]), data)}
        notes += control.notes + remarks_on(indices, run)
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
            add_history(result, in_fish, indices, run, scale)
        elif any(map(depends_on_f, indices)):
            for _ in range(_REFITS):
                if (fit := trial_fit(result)) is None:
                    doubt = "our VPA DID NOT FIT, so those selectivities may be far out"
                    result.notes.append(doubt)
                    break
                result = assessment(dense(fit["f_at_age"]))
        return result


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
