"""Composite indices, which take the place of their members in a procedure's data."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.errors import SettingError, choose_from, warn
from mse.estimation.case import Cases
from mse.management.index_levels import check_base, in_years, mean_of_known
from mse.numerics.arrays import Floats, dense, ratio, read_only, shares
from mse.observation.data import Index
from mse.observation.lags import filled_to
from mse.settings.composite import Composite
from mse.settings.quantities import under

_LIKE_SCALES = 2.0


def with_composites(cases: Cases, composites: Mapping[str, Composite]) -> Cases:
    """Each composite runs as far as the latest of its members."""
    if not composites:
        return cases
    made = {name: _combined(cases, own) for name, own in composites.items()}
    used = {name for own in composites.values() for name in own.members or cases.indices}
    count = cases.data.years.size

    def to_the_catch(own: Index) -> Index:
        errors = None if own.errors is None else _lasting(own.errors, count)
        return replace(own, values=read_only(filled_to(own.values, count)), errors=errors)

    kept = {name: own for name, own in cases.data.indices.items() if name not in used}
    data = replace(cases.data, indices=kept | {n: to_the_catch(own) for n, own in made.items()})
    lagged = cases.lagged_indices and {name: cases.indices[name] for name in kept} | made
    return replace(cases, data=data, lagged_indices=lagged)


def check_composites(cases: Cases, composites: Mapping[str, Composite]) -> None:
    """Refuse members that are not there, or that lack the errors which are to weigh them."""
    for name, own in composites.items():
        for member in own.members or cases.indices:
            if member not in cases.indices:
                fix = choose_from(member, cases.indices)
                raise SettingError(f"there is no index '{member}'", fix, (name,))
            if (
                str(own.weights).startswith("inverse")
                and not _errors(cases.indices[member], 1).all()
            ):
                fix = "give it a sigma above zero or a column 'se', or choose other weights"
                raise SettingError(f"index '{member}' has no error", fix, (name, "weights"))
        if name in cases.indices and name not in (own.members or cases.indices):
            raise SettingError("an index has this name", "choose another", (name,))
        members = own.members or list(cases.indices)
        under(name, lambda span: check_base(cases, members, span), own.base_years)  # noqa: B023
        levels = [float(mean_of_known(cases.indices[member].values.ravel())) for member in members]
        if own.base_years is None and (times := max(levels) / min(levels)) > _LIKE_SCALES:
            warn(
                f"the indices of the composite '{name}' differ {times:.3g}-fold in scale, so it"
                " will"
                " follow the largest, and jump at its gaps. Give base_years to put them on one"
                " scale."
            )


def _lasting(values: Floats, years: int) -> Floats:
    return values[np.minimum(np.arange(years), len(values) - 1)]


def _errors(index: Index, years: int) -> Floats:
    return (
        np.full(years, index.sigma or 0.0)
        if index.errors is None
        else _lasting(index.errors, years)
    )


def _combined(cases: Cases, composite: Composite) -> Index:
    names = composite.members or list(cases.indices)
    members = [cases.indices[name] for name in names]
    years = max(own.values.shape[1] for own in members)
    values = np.stack([filled_to(own.values, years) for own in members], axis=2)
    if composite.base_years is not None:
        values = values / mean_of_known(in_years(values, cases, composite.base_years), 1)[:, None]
    errors = np.stack([_errors(own, years) for own in members], axis=1)
    if isinstance(composite.weights, dict):
        weights = shares(dense([*composite.weights.values()], errors.shape))
    else:
        weights = shares(errors ** -{"equal": 0, "inverse_error": 1}.get(composite.weights, 2))
    is_geometric, present = composite.mean == "geometric", weights * ~np.isnan(values)
    terms = np.nan_to_num(np.log(values) if is_geometric else values)
    mean = ratio((present * terms).sum(axis=2), present.sum(axis=2), np.nan)
    error = np.sqrt(((weights * errors) ** 2).sum(axis=1))
    follows = _vulnerability(cases, names, weights[-1])
    return Index(
        values=read_only(np.exp(mean) if is_geometric else mean),
        time=float(weights[-1] @ [own.time for own in members]),
        unit=min(own.unit for own in members),
        vulnerability=follows,
        sigma=float(error[-1]) or None,
        errors=error if all(own.errors is not None for own in members) else None,
        weight=None if follows is None else follows[-1],
        yearly_weight=follows,
    )


def _vulnerability(cases: Cases, names: list[str], weights: Floats) -> Floats | None:
    """The members' own, each scaled so that it would be one in an unfished stock."""
    each = [cases.data.indices[name].vulnerability for name in names]
    if cases.biology is None or any(own is None for own in each):
        return None
    mortality, stacked = cases.biology.natural_mortality, dense(each)
    alive = np.exp(mortality - np.cumsum(mortality))
    return np.tensordot(ratio(weights, stacked[:, 0] @ alive), stacked, 1)
