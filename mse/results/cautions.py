"""What a reader of the comparison must also be told."""

import numpy as np
import xarray as xr

from mse.estimation.status import Status


def cautions(results: xr.Dataset) -> list[str]:
    """Failures, catches that could not be taken, and stand-in reference points. Counts are raw."""
    notes = []
    if rejected := int(results["rejected_draws"].sum()):
        notes.append(
            f"{rejected:,} of {rejected + results['r0'].size:,} draws could not have had"
            " the recorded history, and were drawn again (see rejected_draws)."
        )
    if results["msy_at_max_f"].any():
        notes.append(
            "Yield has no peak in some replicates (see msy_at_max_f), so their MSY reference"
            " points are taken at max_f."
        )
    for position, name in enumerate(results["procedure"].values):
        own = results.isel(procedure=position)
        codes, counts = np.unique(own["fit_status"].values, return_counts=True)
        for code, count in zip(codes[codes != 0], counts[codes != 0], strict=True):
            example = f", such as {own['first_error'].item()}" if code == Status.ERROR else ""
            due = int(own["advice_due"].sum())
            notes.append(
                f"{name}: in {count:,} of {due:,} decisions {Status(code).meaning}{example}."
            )
        if capped := int(own["f_capped"].sum()):
            notes.append(
                f"{name}: in {capped:,} of {own['f_capped'].size:,} years max_f kept the fleets"
                " from their catch."
            )
    return notes
