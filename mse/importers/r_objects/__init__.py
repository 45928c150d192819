"""The objects that FLR, SAM and openMSE save. R is not needed, and nothing is evaluated."""

from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.importers.imported import Imported
from mse.importers.importer import Importer, Likeness, Options
from mse.importers.r_objects import finding
from mse.importers.r_objects.flr import import_flstock
from mse.importers.r_objects.openmse import import_om
from mse.importers.r_objects.sam import import_sam


class RObjects(Importer):
    """From an RData or RDS file."""

    name = "r"
    takes = ("numbers_in", "first_year", "objects")
    patterns = {f"*{suffix}": Likeness.LOOSE for suffix in finding.SUFFIXES}

    def likeness(self, file: Path) -> Likeness | None:
        """A file of indices goes with that of a stock."""
        found = super().likeness(file)
        return Likeness.ALONE if found and finding.is_of_indices(file) else found

    def read(self, main: Path, options: Options) -> Imported:
        notes: list[str] = []
        stock, holder, indices = finding.choose(main, options.objects or (), notes)
        if options.first_year and finding.role(stock) != finding.OM:
            problem = f"this is only for an openMSE model, and {stock.path} has its own years"
            raise InputError(problem, "leave it out", key="first_year")
        with np.errstate(all="ignore"):  # gaps are NaN, and what is written is checked for them
            if finding.role(stock) == finding.FLSTOCK:
                return import_flstock(stock, indices, options, notes)
            if finding.role(stock) == finding.SAM:
                return import_sam(stock, options, notes)
            return import_om(stock, holder, options, notes)
