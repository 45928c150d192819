"""The `lbvpa` plugin: fitting, and its report."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.estimation.case import Cases
from mse.estimation.estimates.age import AgeEstimate, require_biology
from mse.estimation.fitting.cautions import stale_indices, vague_size
from mse.estimation.fitting.indices import by_index, chosen_indices
from mse.estimation.fitting.length_keys import require_lengths
from mse.estimation.lbvpa.by_age import ByAge
from mse.estimation.lbvpa.fits import LOST, PARTS, SHORT, Fits, new_fits
from mse.estimation.lbvpa.options import LbVpaOptions
from mse.estimation.lbvpa.pulses.fit import fit_block
from mse.estimation.lbvpa.pulses.model import make_model
from mse.estimation.report import Assessment, Parameter
from mse.estimation.status import Status

_LISTED = 3


class LbVpa(LbVpaOptions):
    """Cohorts that supply a catch at length, tuned to indices (Kurota and Takahashi 2004)."""

    name = "lbvpa"

    def profilable(self, cases: Cases) -> list[str]:
        years, ages = cases.data.years, require_biology(cases.biology).ages
        first = years[0] - (ages.size - 1) * self.has_pulses
        return [f"recruitment_{year}" for year in range(first, years[-1] + 1)]

    def for_bootstrap(self, cases: Cases) -> ByAge | None:
        return None if self.has_pulses else ByAge.of(self, cases)

    def fit_block(self, cases: Cases) -> AgeEstimate:
        is_alike = self.mean_cpue or self.weighting == "equal" or not self.weights_by_level
        if not is_alike and len(cases) > 1:  # each replicate weights its indices by its own means
            rows = np.arange(len(cases))[:, None]
            return AgeEstimate.stack([self.fit_block(cases.take(row)).take(0) for row in rows])
        if self.has_pulses:
            return self._as_estimate(self._solve(cases), cases)
        return ByAge.of(self, cases).fit_block(cases)

    def assess(self, cases: Cases) -> Assessment:
        if not self.has_pulses:
            return ByAge.of(self, cases).assess(cases)
        fits = self._solve(cases)
        estimate = self._as_estimate(fits, cases)
        report = self.report(estimate, cases)
        if not np.isfinite(fits.numbers).all():
            return report
        series, recruits = dict(report.series), np.exp(fits.x[0])
        recruits *= series["recruitment"][-1] / recruits[-1]  # back to the start of the year
        sds = {"ssb": fits.ssb_sd[0], "recruitment": fits.recruitment_sd[0, -report.years.size :]}
        for name, sd in sds.items():
            factor = np.exp(1.96 * np.minimum(sd, 20))
            series[f"{name}_lower"] = series[name] / factor
            series[f"{name}_upper"] = series[name] * factor
        errors = map(Parameter, recruits, recruits * fits.recruitment_sd[0])
        untaken, lost = _untaken(fits, cases), fits.untaken[0, :, :, LOST].sum(axis=(1, 2))
        details = {
            "objective_parts": dict(zip(PARTS, fits.parts[0], strict=True)),
            "ages": require_biology(cases.biology).ages,
            "numbers_at_age": estimate.numbers[0],
            "f_at_age": fits.f[0],
            "short_bins": untaken,
            "catch_not_taken": lost,
        }
        doubts = report.warnings + stale_indices(cases.data, self.indices)
        doubts += vague_size(fits.ssb_sd[0, -1], "the last SSB", "") if report.converged else ()
        doubts += _remarks(untaken, lost.sum(), float(require_lengths(cases).numbers.sum()))
        indices = chosen_indices(cases.data, self.indices)
        return replace(
            report,
            series=series,
            parameters=dict(zip(self.profilable(cases), errors, strict=True)),
            indices=self.by_errors.fits(indices, fits.abundance[0]),
            details=details,
            warnings=doubts,
        )

    def _as_estimate(self, fits: Fits, cases: Cases) -> AgeEstimate:
        """The paper's model counts its fish at the first pulse, and not at the year's start."""
        start = float(require_lengths(cases).times[0])
        before = np.exp(require_biology(cases.biology).natural_mortality * start)
        return AgeEstimate(
            status=fits.status,
            objective=fits.parts.sum(axis=1),
            numbers=fits.numbers * before,
            fishing_mortality=fits.f,
            fitted_indices=by_index(cases.data, self.indices, fits.abundance),
        )

    def _solve(self, cases: Cases) -> Fits:
        """Start from this replicate's last fit, then from two levels of steady recruitment."""
        model, lengths = make_model(self, cases), require_lengths(cases)
        fish = lengths.numbers.sum(axis=(2, 3, 4))
        largest, start = np.log(np.maximum(fish.max(axis=1), 1e-30)), float(lengths.times[0])
        level = np.repeat(largest[:, None], model.kind.size, axis=1)
        starts = np.stack([np.nan * level, level + 2.0, level + 1.0], axis=1)
        for row, memory in enumerate(cases.memory):
            if (last := memory.get("lbvpa")) is not None:
                starts[row, 0] = np.pad(last, (0, model.kind.size - last.size), mode="edge")
        starts += cases.jitters(model.kind.size)[:, None]
        lower, upper = level - 25, level + 12
        m = require_biology(cases.biology).natural_mortality
        for name, value in cases.held.items():
            cohort = self.profilable(cases).index(name)
            lower[:, cohort] = upper[:, cohort] = np.log(value) - m[0] * start
        fits = new_fits((*fish.shape, *model.catch.shape[-2:]), m.size, model.indices.time.size)
        fit_block(model, starts, lower, upper, float(self.max_cv), fits)
        for row in np.flatnonzero(fits.status == Status.OK).tolist():
            cases.memory[row]["lbvpa"] = fits.x[row].copy()
        return fits


def _untaken(fits: Fits, cases: Cases) -> list[dict[str, Any]]:
    """Every bin that fell short of its catch by a fish or more, the largest first."""
    untaken, bins = fits.untaken[0, :, :, SHORT], require_lengths(cases).bins
    found = [
        {
            "year": int(cases.data.years[year]),
            "season": int(season) + 1,
            "length_cm": float(bins[i]),
            "number": float(untaken[year, season, i]),
            "empty": bool(fits.present[0, year, season, i] < 1),
        }
        for year, season, i in np.argwhere(untaken >= 1)
    ]
    return sorted(found, key=lambda short: -short["number"])


def _remarks(untaken: list[dict[str, Any]], lost: float, caught: float) -> tuple[str, ...]:
    remarks = []
    for empty, why in ((True, "hold no fish"), (False, "hold too few fish")):
        if bins := [short for short in untaken if short["empty"] == empty]:
            total = sum(short["number"] for short in bins)
            worst = "; ".join(
                "{number:,.0f} in {year}, season {season}, at {length_cm:g} cm".format(**short)
                for short in bins[:_LISTED]
            )
            remarks.append(
                f"{total:,.0f} fish ({total / caught:.2%} of the catch) were caught in {len(bins)}"
                f" bin(s) that {why}: {worst}. The JSON lists them all under short_bins"
            )
    if lost >= 1:
        which = "of those fish" if untaken else "fish"
        where = "the next bins either" if untaken else "their ages"
        remarks.append(f"{lost:,.0f} {which} could not be taken from {where}")
    return tuple(remarks)
