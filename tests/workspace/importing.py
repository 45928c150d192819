"""What the tests of importers share."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import mse
from tests.support import parse, write

CASES = Path(__file__).parent / "cases"


class Case:
    """A copy of a folder, free to change, and what is imported from it."""

    def __init__(self, name, folder):
        self.source = shutil.copytree(CASES / name, folder / name)
        self.out = folder / "out"

    def edit(self, name, old, new):
        text = (self.source / name).read_text()
        assert old in text
        write(self.source, text.replace(old, new), name)

    def load(self, main="", **options):
        mse.import_files(self.source / main, self.out, overwrite=True, **options)
        text = (self.out / "assessment.yaml").read_text(encoding="utf-8")
        heading = (line[1:] for line in text.splitlines() if line.startswith("#"))
        self.notes = " ".join(" ".join(heading).split())
        assert "DOES NOT RUN" not in self.notes
        return parse(text)

    def table(self, name):
        return pd.read_csv(self.out / f"{name}.csv")

    def catch(self):
        return self.table("catch_at_age").pivot(index="year", columns="age", values="number")


def report(case="control"):
    return (CASES / f"ss3_{case}" / "Report.sso").read_text(encoding="utf-8")


def imported(source, out, **options):
    """The warnings, as one text."""
    with pytest.warns(mse.InputWarning) as raised:
        mse.import_files(source, out, **options)
    return " ".join(str(warning.message) for warning in raised)


def run(out, every_procedure=False):
    """The results of the procedure `current`."""
    file = out / "scenario.yaml"
    if not every_procedure:
        scenario = parse(file.read_text(encoding="utf-8"))
        procedures = {"current": scenario["procedures"]["current"]}
        file = write(out, scenario | {"procedures": procedures}, "current.yaml")
    return mse.run(file, out / "run", replicates=2).sel(procedure="current").squeeze()
