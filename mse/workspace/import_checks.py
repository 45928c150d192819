"""Proving an import: our own equations live its history, and should give the source's results."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.biology.reference_points import HIGHEST_F
from mse.importers.imported import Proof
from mse.numerics.arrays import Floats, Integers, dense
from mse.observation.index_signal import IndexSignal
from mse.operating.inputs import ModelInputs
from mse.operating.model import OperatingModel
from mse.operating.screening import base_model
from mse.settings.document import Document
from mse.settings.plugins import Plugins
from mse.settings.recruitment import Recruitment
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
_Result = tuple[str, str, Integers | None, Floats, Floats]  # the first fields of a `Check`


class Check(NamedTuple):
    """One result, as the report has it and as we do. A reference point has no years."""

    quantity: str
    of: str
    years: Integers | None
    theirs: Floats
    ours: Floats
    causes: Sequence[str]
    rounding: float = 0.0  # of theirs

    @property
    def gaps(self) -> Floats:
        """Relative to the report."""
        scale = np.maximum(self.theirs, max(_SLIGHT * self.theirs.max(), 1e-6))
        apart = np.maximum(np.abs(self.ours - self.theirs) - self.rounding, 0)
        return np.nan_to_num(apart / scale, nan=1.0)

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


def check_import(folder: Path, proof: Proof, notes: list[str]) -> list[Check]:
    """For the `scenario.yaml` in a folder. Its base case is the history."""
    document = resolve(Document.read(folder / "scenario.yaml"))
    settings, section = document.validate(Scenario), document.section("operating_model")
    with section.locating():
        model = base_model(ModelInputs.read(settings.operating_model, section, Plugins(())))
        points = list(_reference_points(_on_its_curve(model, section, proof), proof))
    if _curve_of(model).sigma is None:
        notes.append(
            "future recruits vary as the run's do, in the cohorts that its catch shows well: sigma"
            f" is {model.sigma[0]:.2f}, rho is {model.rho[0]:.2f}, and they average"
            f" {model.multiplier[0]:.2f} of the stock-recruit curve"
        )
    return [
        Check(
            *result, proof.causes[_KINDS[result[0]][1]], proof.ssb_rounding * (result[0] == "SSB")
        )
        for result in (*_series(model, settings, proof), *points)
    ]


def _on_its_curve(model: OperatingModel, document: Document, proof: Proof) -> OperatingModel:
    """The model with the stock-recruit curve on which the source found its reference points."""
    if not proof.benchmark_curve:
        return model
    settings = model.inputs.settings
    curve = _curve_of(model).model_copy(update=proof.benchmark_curve)
    stock = settings.stock.model_copy(update={"recruitment": curve})
    changed = settings.model_copy(update={"stock": stock})
    return base_model(ModelInputs.read(changed, document, Plugins(())))


def _curve_of(model: OperatingModel) -> Recruitment:
    assert model.life.stock.recruitment is not None
    return model.life.stock.recruitment


def _reference_points(model: OperatingModel, proof: Proof) -> Iterator[_Result]:
    if proof.ssb0 is None:
        return
    marks = model.fishery(model.history_length, None, HIGHEST_F, shifted=False)[1]
    yield "SSB0", "", None, dense([proof.ssb0]), marks.ssb0
    if proof.msy is not None:
        yield "MSY", "", None, dense([proof.msy]), marks.msy
        if proof.ssb_msy is not None:
            yield "SSBMSY", "", None, dense([proof.ssb_msy]), marks.ssb_msy


def _series(model: OperatingModel, settings: Scenario, proof: Proof) -> Iterator[_Result]:
    years, fleets, fates = model.years, list(model.fleets), fleet_fates(model, model.history, 0)
    yield "SSB", "", years, proof.ssb, dense([own.ssb[0] for own in model.history])
    if proof.recruits is not None:
        recruits = dense([state.numbers[..., 0].sum() for state in model.states[:-1]])
        yield "recruits", "", years, proof.recruits, recruits
    for quantity, name in (("dead catch", "dead_catch"), ("landings", "landings")):
        for fleet, theirs in getattr(proof, name).items():
            yield quantity, fleet, years, theirs, fates[f"fleet_{name}"][0, :, fleets.index(fleet)]
    for name, expected in proof.indices.items():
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
