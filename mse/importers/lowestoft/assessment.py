"""A set of files as an assessment for our VPA."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.importers.age_data import AgeData, as_assessment
from mse.importers.gaps import recorded_years
from mse.importers.imported import Imported
from mse.importers.importer import Options
from mse.importers.lowestoft.file_sets import KINDS, FileSet
from mse.importers.lowestoft.matrix import read_matrix
from mse.importers.lowestoft.tuning import read_tuning
from mse.numerics.arrays import Booleans, Floats, ratio
from mse.tables.account import listed

_Tables = Mapping[str, Floats]


def import_set(files: FileSet, options: Options) -> Imported:
    """The catch is that of every fish killed, landed or not."""
    tables, years, ages = _read_tables(files, options)
    notes = files.notes
    catch, catch_weight = _whole_catch(tables, years, notes)
    scale = options.numbers_in or _scale(tables, catch, catch_weight, notes)
    pm, pf = (tables.get(name, np.zeros_like(catch)) for name in ("pm", "pf"))
    data = AgeData(
        files.title,
        np.array(years),
        np.array(ages),
        scale * catch,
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


def _read_tables(files: FileSet, options: Options) -> tuple[_Tables, range, range]:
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
    tables = {name: matrix.over(years, ages) for name, matrix in matrices.items()}
    return tables | ({} if m is None else {"nm": np.full(tables[catch].shape, m)}), years, ages


def _whole_catch(tables: _Tables, years: range, notes: list[str]) -> tuple[Floats, Floats | None]:
    """Numbers, and any mean weights: the stated totals, or else landings and discards together."""
    gap = np.full(tables["sw"].shape, np.nan)
    landed, landed_kg, discarded, discarded_kg, total, total_kg = (
        tables.get(name, gap)
        for name in (
            *("cn", "cw", "discard_numbers", "discard_weights"),
            *("total_numbers", "total_weights"),
        )
    )
    is_added = np.isnan(total) & ~np.isnan(landed)
    if not np.isnan(total).all():
        notes.append("the catch is the stated total of landings and discards")
    if (is_added & (discarded > 0)).any():
        notes.append("the discards are added to the landings, and are all taken to die")
    has_discards = "discard_numbers" in tables or (tables.get("discard_tonnes", gap) > 0).any()
    if has_discards and (unknown := (is_added & np.isnan(discarded)).any(axis=1)).any():
        notes.append(
            f"discards at age are missing in {listed(np.array(years)[unknown], 10)}, and are TAKEN"
            " TO BE NONE there"
        )
    discarded = np.nan_to_num(discarded)
    if not {"cw", "total_weights"} & tables.keys():
        return np.where(is_added, landed + discarded, total), None
    share = np.where(discarded_kg > 0, ratio(discarded, landed + discarded), 0.0)
    mean_kg = np.where(share < 1, (1 - share) * landed_kg, 0) + share * np.nan_to_num(discarded_kg)
    mean_kg = np.where((share < 1) & ~(landed_kg > 0), landed_kg, mean_kg)
    return np.where(is_added, landed + discarded, total), np.where(total_kg > 0, total_kg, mean_kg)


def _scale(tables: _Tables, catch: Floats, catch_weight: Floats | None, notes: list[str]) -> float:
    """The fish in one unit of the catch at age: the power of 1000 that gives the stated tonnes."""
    for name, what, numbers, weights in (
        ("total_tonnes", "catch", catch, catch_weight),
        ("la", "landings", tables.get("cn", catch), tables.get("cw", catch_weight)),
    ):
        if name not in tables:
            continue
        kg = np.nansum(numbers * (tables["sw"] if weights is None else weights), axis=1)
        tonnes = tables[name][:, 0]
        if (known := (tonnes > 0) & (kg > 0)).any():
            fish = 1000 * tonnes[known] / kg[known]
            scale = float(1000.0 ** np.clip(np.rint(np.log10(np.median(fish)) / 3), -1, 3))
            notes.append(
                f"by the {what} in tonnes, each number caught stands for {scale:g} fish. They then"
                f" weigh {scale / fish.max():.0%} to {scale / fish.min():.0%} of each year's tonnes"
            )
            return scale
    notes.append("numbers are taken to be in thousands; --numbers-in changes that")
    return 1000.0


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
