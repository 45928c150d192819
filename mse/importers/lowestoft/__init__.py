"""The Lowestoft VPA suite's files, and the ICES files of SAM, which have the same layout."""

from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.importers.age_data import AgeData
from mse.importers.imported import Imported
from mse.importers.importer import Importer, Likeness, Options
from mse.importers.lowestoft.catch import whole_catch
from mse.importers.lowestoft.file_sets import FileSet, is_index_file, listed_set, named_set
from mse.importers.lowestoft.tables import Tables, read_tables
from mse.importers.lowestoft.tuning import read_tuning


class Lowestoft(Importer):
    """From the index file, which lists the others."""

    name = "lowestoft"
    takes = ("numbers_in", "natural_mortality")
    patterns = dict.fromkeys(("*.idx", "*.ind", "*index.txt", "*index.dat"), Likeness.CLOSE)

    def likeness(self, file: Path) -> Likeness | None:
        return Likeness.SURE if is_index_file(file) else super().likeness(file)

    def read(self, main: Path, options: Options) -> Imported:
        return _import_set(listed_set(main, options.natural_mortality is not None), options)


class Ices(Importer):
    """From `cn.dat` and the files beside it, whose names may share a prefix or a suffix."""

    name = "ices"
    takes = ("numbers_in", "natural_mortality")
    patterns = {"cn.dat": Likeness.SURE} | dict.fromkeys(
        ("*cn.dat", "cn[-_. 0-9]*.dat", "*[-_. ]cn[-_. 0-9]*.dat"), Likeness.LOOSE
    )

    def read(self, main: Path, options: Options) -> Imported:
        return _import_set(named_set(main), options)


def _import_set(files: FileSet, options: Options) -> Imported:
    """As an assessment for our VPA. The catch is that of every fish killed, landed or not."""
    tables, notes = read_tables(files, options), files.notes
    catch, catch_weight = whole_catch(tables, options.numbers_in, notes)
    traits = tables.of("nm"), tables.of("sw"), catch_weight, tables.of("mo")
    time = _spawning_time(tables, files.main, notes)
    data = AgeData(files.main, np.array(tables.years), np.array(tables.ages), catch, *traits, time)
    data = data.in_recorded_years(notes).with_one_plus_group(notes)
    ages = tables.ages[: data.ages.size]
    indices = read_tuning(files.tuning, ages, notes) if files.tuning else {}
    return data.as_assessment(files.title, indices, notes)


def _spawning_time(tables: Tables, main: Path, notes: list[str]) -> float:
    """One time of year stands for the shares of M and of F that come before spawning."""
    before = (tables.of(kind, otherwise=0.0) for kind in ("pm", "pf"))
    m, f = (shares[(tables.of("mo") > 0) & ~np.isnan(shares)] for shares in before)
    if not (m.size and f.size):
        fix = "check the files of maturity, and of F and M before spawning"
        raise InputError("no age is known to spawn", fix, main)
    if np.ptp(np.r_[m, f]):
        notes.append(
            f"before spawning come {m.min():g} to {m.max():g} of M and {f.min():g} to {f.max():g}"
            f" of F. Here both are {m.mean():.3g}, the mean for M, so SSB differs from the source's"
        )
    return float(m.mean())
