"""A set of files as an assessment for our VPA."""

from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.importers.age_data import AgeData, as_assessment
from mse.importers.gaps import recorded_years
from mse.importers.imported import Imported
from mse.importers.importer import Options
from mse.importers.lowestoft.catch import Tables, whole_catch
from mse.importers.lowestoft.file_sets import KINDS, FileSet
from mse.importers.lowestoft.matrix import Matrix, read_matrix
from mse.importers.lowestoft.titles import NUMBERS, stated_size
from mse.importers.lowestoft.tuning import read_tuning
from mse.numerics.arrays import Booleans, Floats
from mse.tables.account import listed


def import_set(files: FileSet, options: Options) -> Imported:
    """The catch is that of every fish killed, landed or not."""
    read, notes = _read_tables(files, options), files.notes
    tables, years, ages = read.values, read.years, read.ages
    catch, catch_weight = whole_catch(read, options.numbers_in, notes)
    pm, pf = (tables.get(name, np.zeros_like(catch)) for name in ("pm", "pf"))
    data = AgeData(
        files.title,
        np.array(years),
        np.array(ages),
        catch,
        tables["nm"],
        tables["sw"],
        tables["mo"],
        {},
        _spawning_time(pm, pf, tables["mo"] > 0, files.main, notes),
        catch_weight=catch_weight,
    )
    data = data.in_years(recorded_years(catch, years, files.main, notes)).with_one_plus_group(notes)
    ages = ages[: data.ages.size]
    notes.append(f"the oldest age, {ages[-1]}, is taken to be a plus group")
    indices = read_tuning(files.tuning, ages, notes) if files.tuning else {}
    return as_assessment(data._replace(indices=indices), notes, files.main)


def _read_tables(files: FileSet, options: Options) -> Tables:
    """Each by (year, age), over the years and ages of the catch."""
    paths, m = dict(files.tables), options.natural_mortality
    catch = "total_numbers" if "total_numbers" in paths else "cn"
    for name in (catch, "sw", "nm", "mo"):
        if name not in paths and (name != "nm" or m is None):
            other = ", or give one M for all ages and years, as with --natural-mortality 0.2"
            fix = files.how_to_add(name) + other * (name == "nm")
            raise InputError(f"there is no file of {KINDS[name].holds}", fix, files.main)
    if m is not None:
        unused = paths.pop("nm", None)
        files.notes.append(
            f"M is {m:g} as asked" + (f", and {unused.name} is not used" if unused else "")
        )
    matrices = {name: read_matrix(file) for name, file in paths.items()}
    years, ages = matrices[catch].years, matrices[catch].ages
    if len(ages) < 2 or ages[0] < 0:
        problem = f"the catch cannot have the ages {ages[0]} to {ages[-1]}"
        raise InputError(problem, "give two ages or more, from 0 up", paths[catch])
    stated = {name: stated_size(name, table.title, table.file) for name, table in matrices.items()}
    tables = {} if m is None else {"nm": np.full((len(years), len(ages)), m)}
    for name, matrix in matrices.items():
        if name == "discard_numbers":
            _note_discard_ages(matrix, ages, files.notes)
        tables[name] = matrix.over(years, ages, 0.0 if name.startswith("discard") else None)
        if name not in NUMBERS and (size := stated[name] or 1) != 1:
            tables[name] *= size
            files.notes.append(
                f"the {KINDS[name].holds} of {matrix.file.name} are multiplied by {size:g}, for the"
                " unit in its title"
            )
    return Tables(tables, paths, stated, years, ages)


def _note_discard_ages(discards: Matrix, ages: range, notes: list[str]) -> None:
    if not discards.is_by_age:
        return
    if lacking := [age for age in ages if age not in discards.ages]:
        notes.append(f"{discards.file.name} has no age {listed(lacking)}, so none is discarded")
    caught = zip(discards.ages, np.nansum(discards.values, axis=0), strict=True)
    if beyond := [age for age, fish in caught if fish > 0 and age not in ages]:
        notes.append(
            f"the discards of age {listed(beyond)} are LEFT OUT: the catch has no such age"
        )


def _spawning_time(m: Floats, f: Floats, mature: Booleans, main: Path, notes: list[str]) -> float:
    """One time of year stands for the shares of M and of F that come before spawning."""
    m, f = (shares[mature & ~np.isnan(shares)] for shares in (m, f))
    if not (m.size and f.size):
        fix = "check the files of maturity, and of F and M before spawning"
        raise InputError("no age is known to spawn", fix, main)
    if np.ptp(np.r_[m, f]):
        notes.append(
            f"before spawning come {m.min():g} to {m.max():g} of M and {f.min():g} to {f.max():g}"
            f" of F. Here both are {m.mean():.3g}, the mean for M, so SSB differs from the source's"
        )
    return float(m.mean())
