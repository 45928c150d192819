"""What a reader of the comparison must also be told."""

import json
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mse.errors import FailureWarning
from mse.estimation.status import Status
from mse.numerics.arrays import Integers
from mse.results.wording import listed, quoted, written_scenario

_MOST_READ = 2_000_000
_WORSE = 2  # times its share in the weighted models, above which the trials' share is told too
_MODELS_COUNTED = re.compile(r"in \d+ of \d+ operating models(?= \(worst)|like holds in \d+ more")
_OF_YEARS = {
    "msy_at_max_f": (
        "yield has no peak, so there is no SSBMSY and the stock cannot count as green, and the"
        " highest fishing rate allowed stands in for FMSY"
    ),
    "f_capped": "the fleets could not take their catch, even at the highest fishing rate allowed",
}


class Tally(NamedTuple):
    """How often a thing happened, and how often it could have, by (procedure, operating model)."""

    what: str
    of: str
    counts: Integers
    totals: Integers


def cautions(results: xr.Dataset) -> list[str]:
    """Missed indices, failures, catches that could not be taken, and stand-in reference points.

    The counts are not weighted. Robustness trials are counted apart, where they fare much worse.

    Args:
        results: A run's results, as a dataset.

    Examples:
        >>> mse.cautions(mse.open_results("outputs/my_stock"))
    """
    return [*notes_of_the_run(results), *_rejections(results), *_told(results, tallies(results))]


def notes_of_the_run(results: xr.Dataset) -> list[str]:
    """Those that were stored with the results, whose counts of models take in any trials."""
    notes: list[str] = json.loads(results.attrs.get("history_warnings", "[]"))
    if not notes or not written_scenario(results).get("robustness"):
        return notes

    def in_full(count: re.Match[str]) -> str:
        models = count[0].replace("operating models", "models")
        return f"{models}, counting those of the robustness trials"

    return [_MODELS_COUNTED.sub(in_full, note) for note in notes]


def warn_of_failures(results: xr.Dataset) -> None:
    """A warning for each way in which decisions failed."""
    for note in _told(results, [*_failures(results)]) if "fit_status" in results else ():
        warnings.warn(note, FailureWarning, stacklevel=3)


def rejections(results: xr.Dataset) -> tuple[Integers, int]:
    """The histories that each operating model drew again, and the number that each one kept."""
    rejected = results["rejected_draws"].values
    kept = rejected[0].size * results.sizes.get("stock", 1)
    return rejected.reshape(len(rejected), -1).sum(axis=1), kept


def _rejections(results: xr.Dataset) -> Iterator[str]:
    (by_model, kept), is_weighted = rejections(results), results["weight"].values > 0
    for models, where in ((is_weighted, ""), (~is_weighted, "in the robustness trials, ")):
        if rejected := int(by_model[models].sum()):
            yield (
                f"{where}{rejected:,} of {rejected + kept * models.sum():,} simulated stocks could"
                " not have had the recorded history, and were drawn again."
            )


def tallies(results: xr.Dataset) -> list[Tally]:
    """Of whatever went amiss in any year or decision."""
    no_peak, capped = (
        Tally(what, "years", counts[..., 1], counts.sum(axis=2))
        for name, what in _OF_YEARS.items()
        for counts in [_counts(results[name])]
    )
    return [tally for tally in (no_peak, *_failures(results), capped) if tally.counts.any()]


def _failures(results: xr.Dataset) -> Iterator[Tally]:
    failures = _counts(results["fit_status"])
    codes = np.flatnonzero(failures.sum(axis=(0, 1))[1:]) + 1
    decisions = _counts(results["advice_due"])[..., 1] if codes.size else failures[..., 0]
    for code in codes:
        examples = np.full(len(failures), "")
        if code == Status.ERROR:
            examples = np.array([f", such as {error}" for error in results["first_error"].values])
        for example in dict.fromkeys(examples):
            counts = failures[..., code] * (examples == example)[:, None]
            yield Tally(Status(int(code)).meaning + str(example), "decisions", counts, decisions)


def _told(results: xr.Dataset, found: Sequence[Tally]) -> Iterator[str]:
    names = np.array([quoted(name) for name in results["procedure"].values])
    is_weighted = results["weight"].values > 0
    for tally in found:
        usual, tried = (
            np.array([tally.counts @ models, tally.totals @ models])
            for models in (is_weighted, ~is_weighted)
        )
        is_worse = tried[0] / tried[1].clip(min=1) > _WORSE * usual[0] / usual[1].clip(min=1)
        yield from _merged(tally, names[usual[0] > 0], *usual[:, usual[0] > 0])
        for note in _merged(tally, names[is_worse], *tried[:, is_worse]):
            yield f"in the robustness trials, {note}"


def _merged(tally: Tally, names: Any, counts: Integers, totals: Integers) -> Iterator[str]:
    """One sentence for all the procedures to which a thing happened, the worst first."""
    if len(names) == 1:
        yield f"{names[0]}: in {counts[0]:,} of {totals[0]:,} {tally.of} {tally.what}."
    elif len(names):
        shares = sorted(zip(names, counts / totals, strict=True), key=lambda pair: -pair[1])
        parts = (
            f"{name} ({100 * share:.2g}%)" if share < 0.995 else f"{name} (100%)"
            for name, share in shares
        )
        yield f"in some {tally.of} {tally.what}, under {listed(parts)}."


def _counts(codes: xr.DataArray) -> Integers:
    """How often each code occurs, by (procedure, operating model, code), read in slices."""
    procedures, models = codes.sizes["procedure"], codes.sizes["operating_model"]
    step = max(_MOST_READ * procedures * models // max(codes.size, 1), 1)
    counts = [
        np.bincount(model.ravel(), minlength=len(Status))
        for place in range(procedures)
        for first in range(0, models, step)
        for model in codes.isel(procedure=place, operating_model=slice(first, first + step)).values
    ]
    return np.reshape(counts, (procedures, models, -1))
