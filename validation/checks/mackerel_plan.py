"""A plan in tonnes on the imported mackerel, beside the same plan in plain NumPy."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

import mse
from mse.numerics.arrays import Floats
from validation.comparison import ROOT, Comparison
from validation.needs import RARELY

_PLAN = ROOT / "validation" / "mackerel_plan.yaml"
_SAME = 1e-4  # these repeat a sum, so only the results' single precision is allowed for
_M, _LIMIT, _BREAKPOINT = 0.15, 1.8e6, 0.2
_F_AGES = slice(4, 9)
_JUDGED = slice(5, None)  # the years from 2021


class Mackerel(NamedTuple):
    """Arrays by age, in tonnes. The selectivity has a mean of one over the `f_ages`."""

    selectivity: Floats
    catch_weight: Floats
    spawning_weight: Floats
    spawning_time: float

    def catch(self, numbers: Floats, f: Floats) -> Floats:
        """Baranov's, by replicate."""
        fishing = f[:, None] * self.selectivity
        caught = numbers * fishing / (fishing + _M) * -np.expm1(-fishing - _M)
        return np.asarray(caught @ self.catch_weight)

    def ssb(self, numbers: Floats, f: Floats) -> Floats:
        """At the time of spawning."""
        alive = numbers * np.exp(-self.spawning_time * (f[:, None] * self.selectivity + _M))
        return np.asarray(alive @ self.spawning_weight)

    def f_for(self, numbers: Floats, tac: Floats) -> Floats:
        """By bisection, up to an apical F of 3."""
        low, high = np.zeros(len(tac)), np.full(len(tac), 3 / self.selectivity.max())
        for _ in range(50):
            is_short = self.catch(numbers, middle := (low + high) / 2) < tac
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return low

    def aged(self, numbers: Floats, f: Floats, recruits: Floats) -> Floats:
        """The next year's numbers."""
        left = numbers * np.exp(-f[:, None] * self.selectivity - _M)
        return np.column_stack([recruits, left[:, :-2], left[:, -2:].sum(axis=1)])


def _read(source: Path, imported: Path, f_at_age: Floats) -> Mackerel:
    """The future has the mean traits of the last five years, and the mean F of the last three."""
    weight, catch_weight, mature = (
        pd.read_csv(imported / f"{name}.csv").pivot(index="year", columns="age").loc[2011:2015]
        for name in ("weight", "catch_weight", "maturity")
    )
    shares, before = (np.loadtxt(source / f"{n}.dat", skiprows=5)[:36] for n in ("mo", "pm"))
    recent, spawning = f_at_age[-3:].mean(axis=0), weight.mean().values * mature.mean().values
    weights = catch_weight.mean().to_numpy() / 1000, spawning / 1000
    return Mackerel(recent / recent[_F_AGES].mean(), *weights, before[shares > 0].mean())


def _project(
    stock: Mackerel, fit: mse.Assessment, luck: xr.Dataset, target: float, trigger: float
) -> Floats:
    """SSB by (replicate, year) under the shortcut.

    It takes R0, the deviations in recruitment and the errors from the results of one procedure.
    """
    r0, ssb0 = luck.r0.values, luck.ssb0.values

    def on_curve(ssb: Floats) -> Floats:
        return np.asarray(r0 * np.minimum(ssb / ssb0 / _BREAKPOINT, 1))

    their_ssb = np.hstack([luck.history_ssb[:, -2:], luck.ssb]).T
    errors = luck.estimated_ssb.values.T / their_ssb[:-2]
    deviations = luck.recruitment.values.T / [on_curve(ssb) for ssb in their_ssb[1:-1]]

    before = np.tile(fit.details["numbers_at_age"][-1], (r0.size, 1))
    left = before * np.exp(-fit.details["f_at_age"][-1] - _M)
    ssb = [np.full(r0.size, value) for value in fit.series["ssb"][-2:]]
    numbers = stock.aged(left * np.exp(_M), np.zeros(r0.size), on_curve(ssb[-1]) * deviations[0])
    tac, full = luck.history_last_tac.values.astype(float), np.full(r0.size, target)
    for error, deviation in zip(errors, np.roll(deviations, -1, axis=0), strict=True):
        seen = before * error[:, None]
        f = stock.f_for(seen, tac)
        seen = stock.aged(seen, f, on_curve(stock.ssb(seen, f)))
        advice = stock.catch(seen, full * np.minimum(stock.ssb(seen, full) / trigger, 1))
        tac = np.where(ssb[-2] * error < 2e6, advice, np.clip(advice, 0.8 * tac, 1.25 * tac))
        ssb.append(stock.ssb(numbers, f := stock.f_for(numbers, tac)))
        before, numbers = numbers, stock.aged(numbers, f, on_curve(ssb[-1]) * deviation)
    return np.transpose(ssb[2:])


def _risks(ssb: Floats) -> list[float]:
    """ICES's three."""
    is_below = ssb[:, _JUDGED] < _LIMIT
    return [is_below.mean(), is_below.any(axis=1).mean(), is_below.mean(axis=0).max()]


def compare(data: Path) -> Iterator[Comparison]:
    """Every candidate's risks are counted afresh, and the shortcut's are also simulated afresh."""
    source = data / "samples" / "ices_mackerel"
    with tempfile.TemporaryDirectory() as name:
        mse.import_files(source, folder := Path(name, "mackerel"))
        fit = mse.assess(folder / "assessment.yaml")
        stock = _read(source, folder, fit.details["f_at_age"])
        results = mse.run(shutil.copy(_PLAN, folder), folder / "run", workers=1).load()
        table = mse.compare(folder / "run")
    risks, results = table[["risk", "risk_ever", "risk_worst_year"]], results.squeeze()
    ssb = dict(zip(table.index, results.ssb.values, strict=True))
    yield Comparison.at_most("lines of YAML", len(_PLAN.read_bytes().splitlines()), 39)
    gap = np.abs(risks.to_numpy() - [*map(_risks, ssb.values())]).max()
    yield Comparison.at_most("all 18 candidates: largest gap in the risks, counted", gap, _SAME)
    luck, ssb_gaps, risk_gaps = results.sel(procedure="shortcut_0.2_3000000"), [], []
    for name in table.index[table["sees_truth"]]:
        plain = _project(stock, fit, luck, *map(float, name.split("_")[1:]))
        ssb_gaps.append(np.abs(plain / ssb[name] - 1).max())
        risk_gaps.append(np.abs(risks.loc[name] - _risks(plain)).max())
    yield Comparison.at_most(
        "the shortcut's 9: largest gap in SSB, simulated", max(ssb_gaps), _SAME
    )
    yield Comparison.at_most("the shortcut's 9: largest gap in the risks", max(risk_gaps), _SAME)
    yield Comparison.at_most("decisions that fail", table["failed_fits"].max(), RARELY)
