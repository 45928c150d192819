"""Simulating each operating model's base case, to learn before a run what it can and cannot do."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from mse.biology.population import HOCKEY_STICK
from mse.errors import InputError
from mse.management.groups import split_of
from mse.observation.data import EVERY_SAMPLE
from mse.operating.screening import check_draws, unscreened_share
from mse.results.tonnes import far_from_history
from mse.results.wording import listed
from mse.settings.draws import OF_THE_MODEL
from mse.settings.procedure import NO_MEASURES
from mse.settings.quantities import Quantity
from mse.settings.stocks import key_in_study
from mse.simulation.fleet_checks import check_effort_limits
from mse.simulation.grid_model import GridModel, SpinUp
from mse.simulation.index_misfit import Misfit, index_misfits, misfit_warnings
from mse.simulation.sample_fits import SampleFit, sample_fits

_SCREENED_HISTORIES = 5  # whose median stands for a screened history


class Findings(NamedTuple):
    """What is kept of one operating model's base case."""

    drawn: dict[str, Quantity]  # the parameters that each replicate draws, by their keys
    misfits: dict[str, Misfit]
    remarks: dict[str, str]  # by their kind
    samples: dict[str, SampleFit]


def vet(grid_model: GridModel, samples: frozenset[str] = EVERY_SAMPLE) -> tuple[SpinUp, Findings]:
    """The history with no noise, which shows whether the level can be conditioned at all."""
    variant, found = grid_model.variant, Findings({}, {}, {}, {})
    try:
        spin_up = typical = grid_model.spin_up(samples=samples)
        with variant.document.locating():
            check_effort_limits(
                variant.settings, _idle_fleets(spin_up), spin_up.scenarios.every_fleet
            )
        failing = [
            _check_draws(*stock) for stock in zip(grid_model.stocks, spin_up.stocks, strict=True)
        ]
        if any(stock.inputs.source.history.screen for stock in grid_model.stocks):
            typical = grid_model.spin_up(np.arange(_SCREENED_HISTORIES))  # the base case is not
    except InputError as error:
        where = f" (in the operating model {variant.name})" * (variant.name != "base")
        raise InputError(error.problem + where, *error.args[1:]) from None
    for stock, share in zip(grid_model.stocks, failing, strict=True):
        histories = spin_up.stock(stock.name), typical.stock(stock.name)
        drawn, misfits, remarks, fits = _findings(stock, *histories, share)
        of = f" ({stock.name})" * bool(grid_model.others)
        found.drawn.update({key_in_study(stock.name, key): drawn[key] for key in drawn})
        found.misfits.update({name + of: misfit for name, misfit in misfits.items()})
        found.remarks.update(
            {kind + of: f"for {stock.name}, " * bool(of) + remarks[kind] for kind in remarks}
        )
        found.samples.update({name + of: fit for name, fit in fits.items()})
    return spin_up, found


def _idle_fleets(spin_up: SpinUp) -> list[str]:
    """Those that have no recent effort on any stock."""
    models = [stock.model for stock in spin_up.stocks]
    active = {n for model in models for n in compress(model.fleets, model.has_recent_effort[0])}
    return [name for name in spin_up.scenarios.every_fleet if name not in active]


def _check_draws(stock: GridModel, spin_up: SpinUp) -> float:
    """It gives the share of the draws that contradict a real index, if they are all kept."""
    inputs, last = stock.inputs, stock.inputs.years.size - 1
    with inputs.document.locating():
        check_draws(inputs, spin_up.streams.seed)
        failing = unscreened_share(inputs)
        spin_up.model.regimes[last].farms.check(last, spin_up.model.history[last])
    return failing


def _findings(stock: GridModel, spin_up: SpinUp, typical: SpinUp, failing: float) -> Findings:
    drawn = spin_up.model.life.draws.drawn
    of_the_model = {key: drawn[key] for key in drawn if key.startswith(OF_THE_MODEL)}
    remarks = stock.inputs.source.remarks() | _on_f_msy(spin_up)
    curve = stock.inputs.settings.stock.recruitment
    tonnes = curve.breakpoint_tonnes if curve else None
    for remark in far_from_history({"recruitment.breakpoint_tonnes": tonnes}, spin_up.past_ssb):
        remarks["breakpoint"] = remark
    for programme in typical.observer.programmes.values():
        remarks |= programme.remarks()
    if failing:
        remarks["unscreened"] = (
            f"{failing:.0%} of the drawn histories contradict a real index. That is too many to"
            " reject, so all are kept. Leave out r0 and depletion, to fit them to the indices"
        )
    fits = dict(sample_fits(stock, spin_up))
    if missed := [name for name, fit in fits.items() if fit.is_missed]:
        remarks["samples"] = (
            f"the history does not fit the real {listed(missed)}, so its status is in doubt. Check"
            " growth and any stated selectivity. 'mse check -o DIR' draws the fits"
        )
    return Findings(of_the_model, index_misfits(typical), remarks, fits)


def _on_f_msy(spin_up: SpinUp) -> dict[str, str]:
    """A remark, if varying recruitment lowers a hockey stick's FMSY."""
    model = spin_up.model
    if HOCKEY_STICK not in model.life.population().curve:
        return {}
    split, max_f = split_of((), spin_up.allocation(NO_MEASURES)), spin_up.settings.projection.max_f
    remark = model.fishery(model.history_length, split, max_f, shifted=False)[0].f_msy_remark()
    return {"f_msy": remark} if remark else {}


def history_warnings(grid_models: Sequence[GridModel], findings: Sequence[Findings]) -> list[str]:
    """The sources' doubts, and the real indices that the histories do not follow."""
    model = grid_models[0].inputs.settings
    advice = "Procedures will take that misfit for error. 'mse check -o DIR' draws the fits."
    if model.history and model.history.has_catches and not model.is_fitted:
        advice += (
            " Leave out r0 and depletion to fit the history to the indices, or add 'screen: true'"
            " to the history."
        )
    by_name = dict(zip((level.variant.name for level in grid_models), findings, strict=True))
    misfits = {name: found.misfits for name, found in by_name.items()}
    stocks = (stock for level in grid_models for stock in level.stocks)
    doubts = dict.fromkeys(
        f"for {stock.name}, " * bool(stock.name) + doubt
        for stock in stocks
        for doubt in stock.inputs.source.doubts
    )
    return [*doubts, *_remarks(by_name), *misfit_warnings(misfits, advice)]


def _remarks(findings: dict[str, Findings]) -> Iterator[str]:
    """One of each kind, in the words of the first operating model that has it."""
    by_kind: dict[str, dict[str, str]] = {}
    for name, found in findings.items():
        for kind, remark in found.remarks.items():
            by_kind.setdefault(kind, {})[name] = remark
    for by_model in by_kind.values():
        (name, remark), *others = by_model.items()
        where = f"in the operating model {name}, " * (len(findings) > 1)
        yield f"{where}{remark}." + f" The like holds in {len(others)} more." * bool(others)
