"""The past of a projected variable, on that variable's scale."""

import xarray as xr

_OVER = {"ssb_ratio": ("ssb", "ssb_msy"), "f_ratio": ("f", "f_msy"), "depletion": ("ssb", "ssb0")}


def past_of(results: xr.Dataset, name: str) -> xr.DataArray | None:
    """By `history_year`. A ratio is over the reference point of the first projected year."""
    if name not in _OVER:
        return results.get(f"history_{name}")
    source, reference = _OVER[name]
    point = results[reference].isel(year=0, drop=True, missing_dims="ignore")
    return results[f"history_{source}"] / point.where(point > 0)
