"""Composite indices, which take the place of their members in a procedure's data."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from mse.errors import SettingError, choose_from, warn
from mse.estimation.case import Cases
from mse.management.index_levels import check_base, in_years, mean_of_known
from mse.numerics.arrays import Floats, dense, ratio, read_only, shares
from mse.observation.data import Index, filled_to
from mse.observation.record import lasting
from mse.settings.composite import Composite
from mse.settings.quantities import under

_NO_LINK = 1e-6  # an eigenvalue that is only rounding


def with_composites(cases: Cases, composites: Mapping[str, Composite]) -> Cases:
    """Each composite runs as far as the latest of its members."""
    if not composites:
        return cases
    made = {name: _combined(cases, composite) for name, composite in composites.items()}
    used = {name for parts in composites.values() for name in parts.members or cases.indices}
    count = cases.data.years.size

    def to_the_catch(index: Index) -> Index:
        errors = None if index.errors is None else lasting(index.errors, count)
        return replace(index, values=read_only(filled_to(index.values, count)), errors=errors)

    kept = {name: index for name, index in cases.data.indices.items() if name not in used}
    indices = kept | {name: to_the_catch(index) for name, index in made.items()}
    lagged = cases.lagged_indices and {name: cases.indices[name] for name in kept} | made
    return replace(cases, data=replace(cases.data, indices=indices), lagged_indices=lagged)


def check_composites(cases: Cases, composites: Mapping[str, Composite]) -> None:
    """Refuse members that are not there, or that lack the errors which are to weigh them."""
    for name, composite in composites.items():
        members, span = composite.members or list(cases.indices), composite.base_years
        needs_errors = str(composite.weights).startswith("inverse")
        for member in members:
            if member not in cases.indices:
                fix = choose_from(member, cases.indices)
                raise SettingError(f"there is no index '{member}'", fix, (name,))
            if needs_errors and not _errors(cases.indices[member], 1).all():
                fix = "give it a sigma above zero or a column 'se', or choose other weights"
                raise SettingError(f"index '{member}' has no error", fix, (name, "weights"))
        if name in cases.indices and name not in members:
            raise SettingError("an index has this name", "choose another", (name,))
        under(name, partial(check_base, cases, members), span)
        values = [cases.indices[member].values for member in members]
        if composite.rescale and span is None and not _are_linked(_side_by_side(values)):
            warn(
                f"some indices of the composite '{name}' have no year in common, so they are joined"
                " as if the stock did not change between neighbouring years. If they are already on"
                " one scale, say 'rescale: false'."
            )


def _side_by_side(values: list[Floats]) -> Floats:
    """By (replicate, year, member)."""
    years = max(series.shape[1] for series in values)
    return np.stack([filled_to(series, years) for series in values], axis=2)


def _errors(index: Index, years: int) -> Floats:
    if index.errors is None:
        return np.full(years, index.sigma or 0.0)
    return lasting(index.errors, years)


def _combined(cases: Cases, composite: Composite) -> Index:
    """Rescaled members take the weighted mean of their scales, so alike units are kept."""
    names = composite.members or list(cases.indices)
    members = [cases.indices[name] for name in names]
    values = _side_by_side([member.values for member in members])
    years = values.shape[1]
    errors = np.stack([_errors(member, years) for member in members], axis=1)
    if isinstance(composite.weights, dict):
        weights = shares(dense([*composite.weights.values()], errors.shape))
    else:
        weights = shares(errors ** -{"equal": 0, "inverse_error": 1}.get(composite.weights, 2))
    is_geometric = composite.mean == "geometric"
    if composite.base_years is not None:
        bases = mean_of_known(in_years(values, cases, composite.base_years), 1)
        values = ratio(values, bases[:, None], np.nan)
    elif composite.rescale:
        first_seen = _side_by_side([in_years(member.values, cases, None) for member in members])
        scales = _relative_scales(first_seen, values, is_geometric)[:, None]
        counted = (weights[: first_seen.shape[1]] * ~np.isnan(first_seen)).sum(axis=1)[:, None]
        usual = _mean(scales, np.where(counted.any(2, keepdims=True), counted, 1.0), is_geometric)
        values = values * (usual[..., None] / scales)
    error = np.sqrt(((weights * errors) ** 2).sum(axis=1))
    follows, bare = _vulnerability(cases, names, weights[-1])
    fleet, *others = {member.fleet for member in members}
    return Index(
        values=read_only(_mean(values, weights, is_geometric)),
        time=float(weights[-1] @ [member.time for member in members]),
        unit=min(member.unit for member in members),
        vulnerability=follows,
        sigma=float(error[-1]) or None,
        errors=error if all(member.errors is not None for member in members) else None,
        fleet=None if others else fleet,
        yearly_weight=bare,
    )


def _mean(values: Floats, weights: Floats, is_geometric: bool) -> Floats:
    """Along the last axis, of those that are known."""
    present = weights * ~np.isnan(values)
    with np.errstate(divide="ignore"):  # a zero makes a geometric mean zero
        terms = np.where(present > 0, np.log(values) if is_geometric else values, 0.0)
    mean = ratio((present * terms).sum(axis=-1), present.sum(axis=-1), np.nan)
    return np.exp(mean) if is_geometric else mean


def _vulnerability(cases: Cases, names: list[str], weights: Floats) -> list[Floats | None]:
    """The members', each scaled to one in an unfished stock; and that without a fleet's curve."""
    members = [cases.data.indices[name] for name in names]
    if cases.biology is None or any(member.vulnerability is None for member in members):
        return [None, None]
    mortality = cases.biology.natural_mortality
    stacked = dense([(member.vulnerability, member.yearly_weight) for member in members])
    alive = np.exp(mortality - np.cumsum(mortality))
    return [*np.tensordot(ratio(weights, stacked[:, 0, 0] @ alive), stacked, 1)]


def _relative_scales(first_seen: Floats, seen: Floats, is_geometric: bool) -> Floats:
    """Each index's scale by (replicate, index), from values by (replicate, year, index).

    Each pair is compared by its means over the years that it shares, and the scales are the least
    squares fit to all pairs, on the log scale. The years of the first decision settle all that they
    can, so that a scale does not drift. Indices with no year in common are joined by neighbouring
    years, and one that starts later is scaled by the years seen since.
    """
    size, _, count = seen.shape
    logs, unsettled = np.zeros((size, count, 1)), np.eye(count) - 1 / count
    for values in (first_seen, seen):
        for join in (np.asarray, _with_the_year_before):
            if np.abs(unsettled).max() < _NO_LINK:
                break
            links, gaps = _comparisons(join(values), is_geometric)
            inverse = _pseudo_inverse(unsettled @ links @ unsettled)
            logs = logs + inverse @ (gaps - links @ logs)
            unsettled = unsettled - inverse @ links @ unsettled
    return np.exp(logs[..., 0])


def _are_linked(values: Floats) -> bool:
    """Whether shared years lead from each index that has values to every other."""
    links, _ = _comparisons(values, is_geometric=False)
    started = (values > 0).any(axis=1).sum(axis=1)
    return bool(((np.linalg.eigvalsh(links) > _NO_LINK).sum(axis=1) >= started - 1).all())


def _comparisons(values: Floats, is_geometric: bool) -> tuple[Floats, Floats]:
    """The normal equations of the log scales. A pair counts once for each year that it shares."""
    known = values > 0 if is_geometric else values >= 0
    terms = np.log(np.where(known, values, 1.0)) if is_geometric else np.where(known, values, 0.0)
    shared, sums = (np.einsum("ryi,ryj->rij", part, 1.0 * known) for part in (1.0 * known, terms))
    if not is_geometric:
        shared = shared * ((sums > 0) & (sums.swapaxes(1, 2) > 0))
        sums = shared * np.log(np.where(shared > 0, ratio(sums, shared), 1.0))
    links = shared.sum(axis=2, keepdims=True) * np.eye(values.shape[2]) - shared
    return links, (sums - sums.swapaxes(1, 2)).sum(axis=2, keepdims=True)


def _with_the_year_before(values: Floats) -> Floats:
    """With each year's gaps filled from the last year before it that has any value."""
    places = np.arange(values.shape[1]) * ~np.isnan(values).all(axis=2)
    latest = np.maximum.accumulate(places, axis=1)[:, :-1, None]
    before = np.take_along_axis(values, latest, axis=1)
    return np.where(np.isnan(values[:, 1:]), before, values[:, 1:])


def _pseudo_inverse(matrices: Floats) -> Floats:
    """NumPy's own has a relative threshold, so it would invert a matrix of rounding errors."""
    sizes, directions = np.linalg.eigh(matrices)
    inverses = ratio(1.0, sizes * (sizes > _NO_LINK))
    return (directions * inverses[:, None]) @ directions.swapaxes(1, 2)
