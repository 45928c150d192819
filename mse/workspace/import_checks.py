"""Proving an import: our own equations live its history, and should give the source's results."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.biology.reference_points import HIGHEST_F
from mse.importers.ss3.reported import Reported
from mse.numerics.arrays import Floats, Integers, dense
from mse.observation.index_signal import IndexSignal
from mse.operating.inputs import ModelInputs
from mse.operating.model import OperatingModel
from mse.operating.screening import base_model
from mse.settings.document import Document
from mse.settings.plugins import Plugins
from mse.settings.scenario import Scenario
from mse.simulation.grid import resolve
from mse.simulation.recording import fleet_fates
from mse.tables.account import listed

COLUMNS = ("quantity", "of", "year", "report", "ours", "gap", "allowed", "matches", "likely_cause")
_KINDS = {  # the gap that is allowed, and the kind of cause
    "SSB": (0.01, "ssb"),
    "recruits": (0.01, "ssb"),
    "dead catch": (0.01, "catch"),
    "landings": (0.01, "catch"),
    "expected index": (0.05, "index"),
    "SSB0": (0.005, "ssb0"),
    "MSY": (0.03, "msy"),
    "SSBMSY": (0.05, "ssb_msy"),
}
_SLIGHT = 1e-4  # of a series' largest value: a smaller one is compared with this instead


class Check(NamedTuple):
    """One result, as the report has it and as we do. A reference point has no years."""

    quantity: str
    of: str
    years: Integers | None
    theirs: Floats
    ours: Floats
    causes: Sequence[str]

    @property
    def gaps(self) -> Floats:
        """Relative to the report."""
        scale = np.maximum(self.theirs, max(_SLIGHT * self.theirs.max(), 1e-6))
        return np.nan_to_num(np.abs(self.ours - self.theirs) / scale, nan=1.0)

    @property
    def matches(self) -> bool:
        """Whether every gap is within what is allowed."""
        return bool(self.gaps.max() <= _KINDS[self.quantity][0])

    def row(self) -> tuple[object, ...]:
        """Its worst year, under `COLUMNS`."""
        worst = int(self.gaps.argmax())
        year = "" if self.years is None else int(self.years[worst])
        figures = (float(f"{own[worst]:.6g}") for own in (self.theirs, self.ours))
        verdict = ("yes", "") if self.matches else ("NO", self.causes[0])
        return (
            self.quantity,
            self.of,
            year,
            *figures,
            round(float(self.gaps[worst]), 6),
            _KINDS[self.quantity][0],
            *verdict,
        )


def check_import(folder: Path, reported: Reported) -> list[Check]:
    """For the `scenario.yaml` in a folder. Its base case is the history."""
    document = resolve(Document.read(folder / "scenario.yaml"))
    settings, own = document.validate(Scenario), document.section("operating_model")
    with own.locating():
        model = base_model(ModelInputs.read(settings.operating_model, own, Plugins(())))
        marks = model.fishery(model.history_length, None, HIGHEST_F, shifted=False)[1]
    found = list(_series(model, settings, reported))
    found.append(("SSB0", "", None, dense([reported.ssb0]), marks.ssb0))
    if not math.isnan(reported.msy):
        found.append(("MSY", "", None, dense([reported.msy]), marks.msy))
        if reported.ssb_msy:
            found.append(("SSBMSY", "", None, dense([reported.ssb_msy]), marks.ssb_msy))
    return [Check(*own, reported.causes[_KINDS[own[0]][1]]) for own in found]


def _series(
    model: OperatingModel, settings: Scenario, reported: Reported
) -> Iterator[tuple[str, str, Integers | None, Floats, Floats]]:
    years, fleets, fates = model.years, list(model.fleets), fleet_fates(model, model.history, 0)
    yield "SSB", "", years, reported.ssb, dense([own.ssb[0] for own in model.history])
    yield (
        "recruits",
        "",
        years,
        reported.recruits,
        dense([own.numbers[..., 0].sum() for own in model.states[:-1]]),
    )
    for quantity, name in (("dead catch", "dead_catch"), ("landings", "landings")):
        for fleet, theirs in getattr(reported, name).items():
            yield quantity, fleet, years, theirs, fates[f"fleet_{name}"][0, :, fleets.index(fleet)]
    for name, expected in reported.indices.items():
        signal, theirs = (
            IndexSignal(name, settings.observation.indices[name], model),
            dense([*expected.values()]),
        )
        places = [year - int(years[0]) for year in expected]
        logs = dense([signal.log_abundance(at, model.history[at])[0] for at in places])
        log_q = np.median(np.log(np.maximum(theirs, 1e-300)) - logs)
        yield "expected index", name, years[places], theirs, np.exp(logs + log_q)


def checks_notes(checks: Sequence[Check]) -> list[str]:
    """A line for the results that match, and one for each kind that does not."""
    notes, matching = [], []
    for quantity in dict.fromkeys(own.quantity for own in checks):
        alike = [own for own in checks if own.quantity == quantity]
        gap, failed = (
            max(own.gaps.max() for own in alike),
            [own for own in alike if not own.matches],
        )
        if not failed:
            matching.append(f"{quantity} {gap:.2%}")
            continue
        names = f" of {listed(own.of for own in failed)}" * bool(failed[0].of)
        notes.append(
            f"beside the report's, {quantity}{names} DOES NOT MATCH: it is off by up to"
            f" {gap:.1%}. The likely cause is that {failed[0].causes[0]}"
        )
    return [f"beside the report's, the largest gaps are: {', '.join(matching)}"] * bool(
        matching
    ) + notes
