"""A base case's real samples of ages and lengths, beside what its history expects of them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.numerics.arrays import Floats, shares, weighted_sum
from mse.observation.samplers.real_samples import RealSampler
from mse.results.variables import NONE
from mse.simulation.grid_model import GridModel, SpinUp

_MOST_MISS = 0.4  # about the root mean square of log(observed / expected), over the fish
_WORDS = {"age_composition": "ages", "length_composition": "lengths"}


class SampleFit(NamedTuple):
    """One fleet's ages or lengths. Shares and means lead with (observed, expected)."""

    classes: Floats  # ages, or the middles of bins
    shares: Floats  # (class), as a mean over the years
    means: Floats  # (year); NONE where there is no sample
    fish: float  # in all the samples

    @property
    def is_missed(self) -> bool:
        """Whether the mean shares differ by far more than so many fish can explain."""
        miss = 2 * np.linalg.norm(np.diff(np.sqrt(self.shares), axis=0))
        return bool(miss > max(_MOST_MISS, 3 * np.sqrt(self.classes.size / self.fish)))


def sample_fits(grid_model: GridModel, spin_up: SpinUp) -> Iterator[tuple[str, SampleFit]]:
    """Each under a name such as `lengths of longline`."""
    design, model = grid_model.design, spin_up.model
    records = [told.record for told in model.declared]
    for (kind, fleet), fish in design.real_samples.items():
        edges = design.length_edges if kind == "length_composition" else None
        settings, pooled = (
            getattr(design.settings, kind)[fleet],
            design.real_pooled.get((kind, fleet)),
        )
        sampler = RealSampler(fleet, settings, model, edges, fish, pooled, records)
        classes = sampler.bins + (0 if edges is None else (edges[1] - edges[0]) / 2)
        both = np.stack([shares(fish), sampler.fitted()[0]])
        means = np.where(both.any(axis=2), weighted_sum(both, classes), NONE)
        yield (
            f"{_WORDS[kind]} of {fleet}",
            SampleFit(classes, shares(both.sum(axis=1)), means, fish.sum()),
        )


def as_variables(by_model: Sequence[Mapping[str, SampleFit]]) -> xr.Dataset:
    """For the results. Classes that a sample lacks are NONE."""
    if not (every := {name: fit for fits in by_model for name, fit in fits.items()}):
        return xr.Dataset()
    classes = max(fit.classes.size for fits in by_model for fit in fits.values())
    shape, years = (len(by_model), len(every)), next(iter(every.values())).means.shape[1]
    by_class, by_year = (
        np.full((3, *shape, classes), NONE, "f4"),
        np.full((2, *shape, years), NONE, "f4"),
    )
    for model, fits in enumerate(by_model):
        for name, fit in fits.items():
            place = list(every).index(name)
            by_class[:, model, place, : fit.classes.size] = fit.classes, *fit.shares
            by_year[:, model, place] = fit.means
    found = xr.Dataset(coords={"real_sample": list(every)})
    for name, values, meaning in (
        ("class", by_class[0], "the age, or the middle of the length bin in cm"),
        ("observed", by_class[1], "the mean share of the real samples in each class"),
        ("expected", by_class[2], "that share in the base case's history"),
        ("observed_mean", by_year[0], "the mean age or length of each real sample"),
        ("expected_mean", by_year[1], "that mean in the base case's history"),
    ):
        along = (
            "operating_model",
            "real_sample",
            "history_year" if "mean" in name else "real_sample_bin",
        )
        found[f"real_sample_{name}"] = (
            along,
            values,
            {"units": "1", "long_name": f"{meaning}; -1 if none"},
        )
    return found
