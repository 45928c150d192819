"""What a reader of the comparison must also be told."""

import json

import numpy as np
import xarray as xr

from mse.estimation.status import Status
from mse.numerics.arrays import Integers


def cautions(results: xr.Dataset) -> list[str]:
    """Missed indices, failures, catches that could not be taken, and stand-in reference points.

    The counts are not weighted, and take in the robustness trials.
    """
    notes: list[str] = json.loads(results.attrs.get("history_warnings", "[]"))
    if rejected := int(results["rejected_draws"].sum()):
        notes.append(
            f"{rejected:,} of {rejected + results['r0'].size:,} draws could not have had"
            " the recorded history, and were drawn again (see rejected_draws)."
        )
    if _counts(results["msy_at_max_f"])[1]:
        notes.append(
            "Yield has no peak in some replicates (see msy_at_max_f), so they have no SSBMSY and"
            " are never green. Their other statistics take max_f in place of FMSY."
        )
    for position, name in enumerate(results["procedure"].values):
        own = results.isel(procedure=position)
        failures, due = _counts(own["fit_status"]), _counts(own["advice_due"])[1]
        for code in np.flatnonzero(failures[1:]) + 1:
            example = f", such as {own['first_error'].item()}" if code == Status.ERROR else ""
            meaning = Status(int(code)).meaning + example
            notes.append(f"{name}: in {failures[code]:,} of {due:,} decisions {meaning}.")
        if capped := _counts(own["f_capped"])[1]:
            notes.append(
                f"{name}: in {capped:,} of {own['f_capped'].size:,} years max_f kept the fleets"
                " from their catch."
            )
    return notes


def _counts(codes: xr.DataArray) -> Integers:
    """How often each code occurs, read one operating model at a time."""
    parts = (codes.variable[model].values.ravel() for model in range(len(codes)))
    return np.sum([np.bincount(part, minlength=len(Status)) for part in parts], axis=0)
