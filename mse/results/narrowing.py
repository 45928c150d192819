"""The results of one stock or one TAC, in the form of those of a study that has no others."""

import xarray as xr

from mse.errors import InputError
from mse.results.variables import BY_TAC, LONE_NAMES, OF_NO_STOCK, by_stock

OF_STOCK = "of_stock"
"""The attribute that names the stock of narrowed results."""
TAC_NAMES = {name: name.removeprefix("tac_") for name in BY_TAC if name.startswith("tac_")} | {
    "tac_tonnes": "tac",
    "tac_replaced": "history_last_tac",
}
"""What each variable by TAC is called in the results of one."""


def stocks_of(results: xr.Dataset) -> list[str]:
    """None for a lone stock that has no name."""
    return [*map(str, results["stock"].values)] if "stock" in results.dims else []


def has_several_stocks(results: xr.Dataset) -> bool:
    """If so, they hold sums over the stocks, and the status of the worst one in each year."""
    return results.sizes.get("stock", 0) > 1


def require_one_stock(results: xr.Dataset) -> xr.Dataset:
    """For whatever cannot show several."""
    if has_several_stocks(results):
        fix = f"choose one, as mse.of_stock(results, '{stocks_of(results)[0]}')"
        raise InputError("these results are of several stocks", fix)
    return results


def each_stock(results: xr.Dataset) -> dict[str, xr.Dataset]:
    """By name. A lone stock's are the results themselves, with no name."""
    if not has_several_stocks(results):
        return {"": results}
    return {name: for_stock(results, name) for name in stocks_of(results)}


def for_stock(results: xr.Dataset, name: str) -> xr.Dataset:
    """With only its own fleets, ages, indices, samples and drawn parameters."""
    found = results.sel(stock=name, drop=True).drop_dims("tac_name", errors="ignore")
    for axis in {"fleet", "age", "index_name", "drawn_parameter", "real_sample"} & {*found.dims}:
        found = found.isel({axis: found[f"stock_has_{axis}"].values > 0})
    found = found.drop_dims([axis for axis, size in found.sizes.items() if not size])
    lone = [name for name in (*LONE_NAMES, "years_to_recruit") if name not in OF_NO_STOCK]
    found = found.drop_vars([*lone, *BY_TAC], errors="ignore")
    found = found.rename_vars({by_stock(name): name for name in lone if by_stock(name) in found})
    return found.assign_attrs({OF_STOCK: name})


def for_tac(results: xr.Dataset, name: str) -> xr.Dataset:
    """Its own advice, quotas and catch, in place of those of the whole procedure."""
    found = results.sel(tac_name=name, drop=True)
    return found.drop_vars(
        [*TAC_NAMES.values(), "fleet_advised_effort"], errors="ignore"
    ).rename_vars(TAC_NAMES)
