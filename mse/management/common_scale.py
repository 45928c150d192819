"""The scales of several indices, from the years that they share."""

import numpy as np

from mse.numerics.arrays import Floats, ratio

_NO_LINK = 1e-6  # an eigenvalue that is only rounding


def relative_scales(first_seen: Floats, seen: Floats, is_geometric: bool) -> Floats:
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


def are_linked(values: Floats) -> bool:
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
