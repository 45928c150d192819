"""Proving an import: our own equations live its history, and should give the source's results."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.biology.fishery import Benchmarks
from mse.biology.life_history import KG_PER_TONNE
from mse.biology.reference_points import HIGHEST_F
from mse.importers.imported import Proof, rounded
from mse.numerics.arrays import Floats, Integers, dense, ratio
from mse.numerics.random import Streams
from mse.observation.index_signal import IndexSignal
from mse.operating.inputs import ModelInputs
from mse.operating.model import OperatingModel
from mse.operating.screening import base_model, drawn_model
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
    "survivors": (0.01, "survivors"),
    "unfished SSB": (0.005, "unfished"),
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
    gaps: Floats  # relative to the report
    cause: str  # the likely one, if they do not match

    def row(self) -> tuple[object, ...]:
        """Its worst year, under `COLUMNS`."""
        worst = int(self.gaps.argmax())
        year = "" if self.years is None else int(self.years[worst])
        figures, gap = rounded([self.theirs[worst], self.ours[worst]]), float(self.gaps[worst])
        verdict = round(gap, 6), _KINDS[self.quantity][0], "NO" if self.cause else "yes", self.cause
        return self.quantity, self.of, year, *figures, *verdict


def check_import(folder: Path, proof: Proof, notes: list[str]) -> list[Check]:
    """For the `scenario.yaml` in a folder, whose base case is the history. It adds to the notes."""
    document = resolve(Document.read(folder / "scenario.yaml"))
    settings, section = document.validate(Scenario), document.section("operating_model")
    with section.locating():
        model = base_model(ModelInputs.read(settings.operating_model, section, Plugins(())))
        points = _reference_points(model, section, proof, notes)
    if (curve := model.life.stock.recruitment) and curve.sigma is None:
        notes.append(
            "future recruits vary as the run's do, in the cohorts that its catch shows well: sigma"
            f" is {model.sigma[0]:.2f}, rho is {model.rho[0]:.2f}, and they average"
            f" {model.multiplier[0]:.2f} of the stock-recruit curve"
        )
    checks = []
    for quantity, of, years, theirs, ours in (*_series(model, settings, proof), *points):
        rounding, (allowed, kind) = proof.ssb_rounding * (quantity == "SSB"), _KINDS[quantity]
        scale = np.maximum(theirs, max(_SLIGHT * theirs.max(), 1e-6))
        gaps = np.nan_to_num(np.maximum(np.abs(ours - theirs) - rounding, 0) / scale, nan=1.0)
        cause = "" if gaps.max() <= allowed else proof.causes[kind]
        checks.append(Check(quantity, of, years, theirs, ours, gaps, cause))
    notes += _verdicts(checks)
    return checks


def _reference_points(
    model: OperatingModel, document: Document, proof: Proof, notes: list[str]
) -> list[_Result]:
    """With the stock-recruit curve on which the source found its own."""
    if proof.ssb0 is None:
        return []
    imported = model
    if proof.benchmark_curve and (curve := model.life.stock.recruitment):
        settings, curve = model.inputs.settings, curve.model_copy(update=proof.benchmark_curve)
        stock = settings.stock.model_copy(update={"recruitment": curve})
        changed = settings.model_copy(update={"stock": stock})
        model = base_model(ModelInputs.read(changed, document, Plugins(())))
    marks = _marks(model)
    if theirs := proof.unlike_msy:
        ours, alike = (
            f"{msy:,.0f} t ({msy / theirs - 1:+.0%})"
            for msy in (_marks(imported).msy[0], marks.msy[0])
        )
        rest = (
            "They differ"
            if imported is model
            else f"On the report's curve it would be {alike}, which differs"
        )
        notes.append(
            f"the report's MSY is {theirs:,.0f} t a year, and OURS IS {ours}. {rest} since"
            f" {proof.causes['msy']}"
        )
    points = {"SSB0": (proof.ssb0, marks.ssb0), "MSY": (proof.msy, marks.msy)}
    points["SSBMSY"] = proof.msy and proof.ssb_msy, marks.ssb_msy
    return [(name, "", None, dense([at]), ours) for name, (at, ours) in points.items() if at]


def _marks(model: OperatingModel) -> Benchmarks:
    return model.fishery(model.history_length, None, HIGHEST_F, shifted=False)[1]


def _series(model: OperatingModel, settings: Scenario, proof: Proof) -> Iterator[_Result]:
    years, fleets, fates = model.years, list(model.fleets), fleet_fates(model, model.history, 0)
    yield "SSB", "", years, proof.ssb, dense([year.ssb[0] for year in model.history])
    if (each := proof.iterations) is not None:
        block = drawn_model(model.inputs, Streams(0, np.arange(len(each))), None)[0]
        ssb = np.stack([year.ssb for year in block.history], axis=1)
        worst = np.abs(ratio(ssb, each, 1.0) - 1).max(axis=1).argmax()
        yield "SSB", f"worst iteration, {worst + 1}", years, each[worst], ssb[worst]
    if proof.recruits is not None:
        recruits = dense([state.numbers[..., 0].sum() for state in model.states[:-1]])
        yield "recruits", "", years, proof.recruits, recruits
    if proof.survivors:
        for (area, theirs), ours in zip(proof.survivors.items(), _survivors(model).T, strict=True):
            yield "survivors", area, years[-theirs.size :], theirs, ours[-theirs.size :]
    if proof.unfished_ssb is not None:
        yield (
            "unfished SSB",
            "",
            years,
            proof.unfished_ssb,
            dense([ssb[0] for _, ssb in model.twin]),
        )
    for quantity, name in (("dead catch", "dead_catch"), ("landings", "landings")):
        for fleet, theirs in getattr(proof, name).items():
            yield quantity, fleet, years, theirs, fates[f"fleet_{name}"][0, :, fleets.index(fleet)]
    for name, expected in proof.indices.items():
        signal = IndexSignal(name, settings.observation.indices[name], model)
        places, theirs = [year - int(years[0]) for year in expected], dense([*expected.values()])
        logs = dense([signal.log_abundance(at, model.history[at])[0] for at in places])
        log_q = np.median(np.log(np.maximum(theirs, 1e-300)) - logs)
        yield "expected index", name, years[places], theirs, np.exp(logs + log_q)


def _survivors(model: OperatingModel) -> Floats:
    """Their tonnes by (later year, area), before any stated numbers take their place."""
    found = []
    for year, record in enumerate(model.history[:-1]):
        fish = model.advance(year, model.states[year], record).numbers[0, ..., 1:]
        kg = model.regimes[year + 1].life.weight(0.0)[0, :, None, 1:]
        found.append((fish * kg).sum(axis=(0, 2)) / KG_PER_TONNE)
    return dense(found)


def _verdicts(checks: Sequence[Check]) -> list[str]:
    """A note of the results that match, and one for each kind that does not."""
    notes, matching = [], []
    for quantity in dict.fromkeys(check.quantity for check in checks):
        alike = [check for check in checks if check.quantity == quantity]
        gap = max(check.gaps.max() for check in alike)
        if failed := [check for check in alike if check.cause]:
            names = f" of {listed(check.of for check in failed)}" if failed[0].of else ""
            notes.append(
                f"beside the report's, {quantity}{names} DOES NOT MATCH: it is off by up to"
                f" {gap:.1%}. The likely cause is that {failed[0].cause}"
            )
        else:
            matching.append(f"{quantity} {gap:.2%}")
    if matching:
        notes.insert(0, f"beside the report's, the largest gaps are: {', '.join(matching)}")
    return notes


def checks_figure(checks: Sequence[Check]) -> bytes:
    """A PNG with a panel for each series, and one for the reference points."""
    from matplotlib.figure import Figure

    series = [check for check in checks if check.years is not None]
    columns = 3 if len(series) < 9 else 5
    rows = len(series) // columns + 1
    figure = Figure((3 * columns, height := 0.5 + 1.9 * rows), dpi=80)
    figure.subplots_adjust(0.05, 0.35 / height, 0.99, 1 - 0.75 / height, 0.3, 0.5)
    for place, (quantity, of, years, theirs, ours, gaps, cause) in enumerate(series, 1):
        axes, times = figure.add_subplot(rows, columns, place), np.asarray(years)
        axes.plot(times, theirs, "o", color="0.6", markersize=3, label="the report")
        axes.plot(times, ours, color="C3" if cause else "C0", label="our equations")
        axes.set_title(f"{quantity} {of[:22]}: {gaps.max():.2%}", size="small", parse_math=False)
        axes.set_ylim(bottom=0)
        axes.tick_params(labelsize="x-small")
        axes.locator_params(nbins=4)
    figure.legend(handles=figure.axes[0].lines, loc="upper center", ncols=2, frameon=False)
    axes = figure.add_subplot(rows, columns, len(series) + 1)
    axes.set_axis_off()
    points = checks[len(series) :]
    lines = (f"{p.quantity}: report {p.theirs[0]:,.0f},\n    ours {p.ours[0]:,.0f}" for p in points)
    axes.text(0, 0.5, "\n".join(lines), va="center", size="small")
    figure.savefig(file := io.BytesIO(), format="png", metadata={"Software": None})
    return file.getvalue()
