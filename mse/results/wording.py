"""Putting results into words: lists, counts, and the labels and descriptions of procedures."""

from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from mse.settings.yaml_files import from_yaml

_MOST_LISTED = 12


def listed(names: Iterable[str], most: int = _MOST_LISTED) -> str:
    """As "a, b and c". A long list is cut short."""
    names = list(names)
    if len(names) > most:
        names = [*names[: most - 2], f"{len(names) - most + 2} more"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def quoted(name: object) -> str:
    """A name of several words is set off from the sentence around it."""
    return f'"{name}"' if " " in str(name) else str(name)


def counted(count: int, thing: str) -> str:
    """As "1 replicate" or "1,000 replicates"."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def written_scenario(results: xr.Dataset) -> dict[str, Any]:
    """The settings that are stored with results."""
    return from_yaml(results.attrs.get("scenario", "{}"))


def written_procedures(results: xr.Dataset) -> dict[str, Mapping[str, Any]]:
    """The keys of each procedure of the results, by its name."""
    written = written_scenario(results).get("procedures", {})
    return {str(name): written.get(name, {}) for name in results["procedure"].values}


def labelled(results: xr.Dataset) -> xr.Dataset:
    """With each procedure under its label, if it has one."""
    labels = [keys.get("label") or name for name, keys in written_procedures(results).items()]
    return results.assign_coords(procedure=labels)
