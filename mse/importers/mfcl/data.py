"""A run's real data: its indices and its length samples."""

from collections.abc import Mapping

import numpy as np

from mse.importers.imported import ImportedIndex, rounded
from mse.importers.mfcl.frq import Frq
from mse.importers.mfcl.layout import Layout
from mse.importers.mfcl.run import Run
from mse.numerics.arrays import Booleans, Floats, dense, ratio
from mse.text.csv_text import to_csv

_FEWEST = 3  # years with effort, short of which a fishery was not meant as an index
_VAGUEST = 1.0  # the usual log sd of an index that the run gives any weight
_FLAG_IS_SD = [2, 2, 6]  # the first release in which it is


def read_indices(layout: Layout, frq: Frq | None, in_tonnes: Booleans) -> dict[str, ImportedIndex]:
    """An index in several seasons is a series for each."""
    run, found, split = layout.run, {}, False
    cpue, predicted = run.cpue("Observed"), run.cpue("Predicted")
    cpue = frq.cpue if frq else np.where(cpue == run.observed_catch, np.nan, cpue)  # no effort
    year, step = np.divmod(layout.period, layout.steps)
    season, is_known = step * layout.parts + layout.part, (cpue > 0) & (year < layout.years.size)
    for fishery, name in enumerate(run.names()):
        rows = is_known & (run.fishery == fishery)
        if np.unique(year[rows]).size < _FEWEST or not _is_index(run, fishery):
            continue
        errors, seasons = _errors(run, frq, fishery, rows), np.unique(season[rows]).tolist()
        is_fitted = not np.median(errors[rows]) > _VAGUEST
        split |= len(seasons) > 1
        for at in seasons:
            chosen = rows & (season == at)

            def by_year(values: Floats, chosen: Booleans = chosen) -> dict[int, float]:
                years, places = np.unique(layout.years[year[chosen]], return_inverse=True)
                means = np.bincount(places, values[chosen]) / np.bincount(places)
                return dict(zip(years.tolist(), rounded(means), strict=True))

            time = round((at + 0.5) / layout.seasons, 4)
            unit = "biomass" if in_tonnes[fishery] else "numbers"
            found[f"{name}_s{at + 1}" if len(seasons) > 1 else name] = ImportedIndex(
                {"time": time, "fleet": name, "unit": unit},
                by_year(cpue),
                by_year(errors) if (errors[chosen] > 0).all() else {},
                by_year(predicted) if run.fish_flag(92)[fishery] else {},
                is_fitted,
            )
    if split:
        run.notes.append("each season of an index is a series of its own")
    return found


def _is_index(run: Run, fishery: int) -> bool:
    """One that the run marks so; or else has a token catch; or else a constant catchability."""
    if (marked := run.fish_flag(92)).any():
        return bool(marked[fishery])
    if any(map(run.is_token, range(run.fisheries))):
        return run.is_token(fishery)
    return not run.fish_flag(10)[fishery]


def _errors(run: Run, frq: Frq | None, fishery: int, rows: Booleans) -> Floats:
    """The log sd that the run assumes, by incident; 0 if that is in a data file which is missing.

    The flag that marks an index is its sd in hundredths, and its records may scale the variance.
    In earlier releases it is a penalty of 1 / (2 sd^2), like that on other fisheries' effort.
    """
    marked, scale = run.fish_flag(92)[fishery], np.ones(rows.size)
    if run.fish_flag(66)[fishery]:
        scale = frq.penalty.clip(min=0) if frq else 0 * scale
    if marked:
        scale = ratio(scale, scale[rows].mean())
    if marked and run.version >= _FLAG_IS_SD:
        return dense(marked / 100 * np.sqrt(scale))
    return dense(np.sqrt(ratio(0.5, (marked or abs(run.fish_flag(13)[fishery]) or 10) * scale)))


def lengths_table(layout: Layout, frq: Frq, fleets: Mapping[int, str]) -> str | None:
    """The samples of the fisheries that are in `fleets`, summed by year and fleet."""
    run, found = layout.run, dict[tuple[int, str], Floats]()
    is_used = frq.lengths.any(axis=1) & (layout.period < layout.periods)
    for record in np.flatnonzero(is_used & np.isin(run.fishery, list(fleets))):
        key = int(layout.years[layout.period[record] // layout.steps]), fleets[run.fishery[record]]
        found[key] = found.get(key, 0.0) + frq.lengths[record]
    rows = [
        (*key, f"{edge:g}", f"{fish:.6g}")
        for key, sample in sorted(found.items())
        for edge, fish in zip(frq.edges, sample, strict=True)
        if fish
    ]
    return to_csv(("year", "fleet", "length_cm", "number"), rows) if rows else None
