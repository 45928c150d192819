"""What a reader of the comparison must also be told."""

import json
import warnings
from collections.abc import Mapping

import numpy as np
import xarray as xr

from mse.errors import FailureWarning
from mse.estimation.status import Status
from mse.numerics.arrays import Integers
from mse.results.wording import listed, quoted

_MOST_READ = 2_000_000


def cautions(results: xr.Dataset) -> list[str]:
    """Missed indices, failures, catches that could not be taken, and stand-in reference points.

    The counts are not weighted, and take in the robustness trials.

    Args:
        results: A run's results, as a dataset.

    Examples:
        >>> mse.cautions(mse.open_results("outputs/my_stock"))
    """
    notes: list[str] = json.loads(results.attrs.get("history_warnings", "[]"))
    drawn = results["rejected_draws"].size * results.sizes.get("stock", 1)
    if rejected := int(results["rejected_draws"].sum()):
        notes.append(
            f"{rejected:,} of {rejected + drawn:,} draws could not have had"
            " the recorded history, and were drawn again (see rejected_draws)."
        )
    if _counts(results["msy_at_max_f"])[1]:
        notes.append(
            "Yield has no peak in some replicates (see msy_at_max_f), so they have no SSBMSY and"
            " are never green. Their other statistics take max_f in place of FMSY."
        )
    capped = {}
    for position, name in enumerate(results["procedure"].values):
        is_capped = results["f_capped"].isel(procedure=position)
        if count := _counts(is_capped)[1]:
            capped[quoted(name)] = count, is_capped.size
    trials = ", counting the robustness trials" * bool((results["weight"] == 0).any())
    what = f"max_f kept the fleets from their catch{trials}"
    return notes + _failures(results) + _merged(capped, "years", what)


def warn_of_failures(results: xr.Dataset) -> None:
    """A warning for each way in which decisions failed."""
    for note in _failures(results) if "fit_status" in results else ():
        warnings.warn(note, FailureWarning, stacklevel=3)


def _failures(results: xr.Dataset) -> list[str]:
    found: dict[str, dict[str, tuple[int, int]]] = {}
    for position, name in enumerate(results["procedure"].values):
        procedure = results.isel(procedure=position)
        failures = _counts(procedure["fit_status"])
        for code in np.flatnonzero(failures[1:]) + 1:
            example = f", such as {procedure['first_error'].item()}" if code == Status.ERROR else ""
            counts = found.setdefault(Status(int(code)).meaning + example, {})
            counts[quoted(name)] = failures[code], _counts(procedure["advice_due"])[1]
    return [note for what, counts in found.items() for note in _merged(counts, "decisions", what)]


def _merged(counts: Mapping[str, tuple[int, int]], of: str, what: str) -> list[str]:
    """One sentence for all the procedures to which a thing happened, the worst first."""
    if len(counts) < 2:
        return [
            f"{name}: in {n:,} of {total:,} {of} {what}." for name, (n, total) in counts.items()
        ]
    shares = {name: n / total for name, (n, total) in counts.items()}
    parts = (
        f"{name} ({100 * share:.2g}%)" if share < 0.995 else f"{name} (100%)"
        for name, share in sorted(shares.items(), key=lambda pair: -pair[1])
    )
    return [f"in some {of} {what}, under {listed(parts)}."]


def _counts(codes: xr.DataArray) -> Integers:
    """How often each code occurs, read a few operating models at a time."""
    step = max(_MOST_READ * len(codes) // max(codes.size, 1), 1)
    parts = (codes.variable[i : i + step].values.ravel() for i in range(0, len(codes), step))
    return np.sum([np.bincount(part, minlength=len(Status)) for part in parts], axis=0)
