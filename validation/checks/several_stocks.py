"""MixME's cod and haddock under two fleets, and ICCAT's two stocks of Atlantic bluefin."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import mse
from validation.comparison import Comparison

_PROJECTION, _HISTORY = 1e-5, 1e-4  # both sides solve the same equations
_PUBLISHED_EFFORT = 1.0976  # of OTB_A, in MixME's tests
_MEAN_F = {"cod": (0.28, [2, 4]), "had": (0.353, [3, 5])}
_FLEETS = {"A": "OTB_A", "B": "OTB_B"}
_USUAL: dict[str, Any] = {"limited_by": []}
_CASES: dict[str, tuple[tuple[float, float] | None, dict[str, Any]]] = {
    "fixed_f_min": (None, {}),
    "fixed_f_max": (None, {"stops_at": "last_quota"}),
    "fixed_catch_min": ((1000, 1000), {}),
    "fixed_catch_status_quo": ((1000, 1000), {"fleets": {"OTB_A": _USUAL, "OTB_B": _USUAL}}),
    "exceptions": ((1000, 1000), {"fleets": {"OTB_A": _USUAL, "OTB_B": {"limited_by": ["had"]}}}),
    "switching": ((25000, 12000), {}),
}
"""Each one's TACs, unless they follow a mean F, and its implementation."""
_AREAS = {"west": ["GOM", "WATL", "GSL"], "east": ["SATL", "NATL", "EATL", "MED"]}
_BLUEFIN_TACS = {"both": (2726, 40570), "west_only": (2726, 0), "east_only": (0, 40570)}


def compare(data: Path) -> Iterator[Comparison]:
    """Each figure is the largest relative error in any year."""
    yield from cod_and_haddock(data / "studies" / "cod_haddock")
    yield from bluefin(data / "studies" / "iccat_atlantic_bluefin")


def _run(scenario: dict[str, Any]) -> xr.Dataset:
    with tempfile.TemporaryDirectory() as scratch:
        whole = {"name": "check", "replicates": 1} | scenario
        with mse.run(whole, scratch, workers=1) as results:
            return results.isel(operating_model=0, replicate=0).load()


def _error(what: str, ours: Any, theirs: Any, limit: float) -> Comparison:
    """Where theirs is zero, ours must be too."""
    ours, theirs = np.ravel(ours).astype(float), np.ravel(theirs).astype(float)
    errors = np.abs(ours - theirs) / np.maximum(theirs, 1e-12)
    return Comparison.at_most(what, errors.max(), limit)


def cod_and_haddock(folder: Path) -> Iterator[Comparison]:
    """The six cases. Effort there is absolute, and here a multiple of that of 2019."""
    fleets, answers = (pd.read_csv(folder / f"{name}.csv") for name in ("fleets", "recomputed"))
    stocks, shifts = {}, {}
    for name in _MEAN_F:
        stocks[name], multiplier = _demersal(folder, name)
        first = {"multiplier": multiplier, "first": 2020, "last": 2020}
        shifts[name] = {"shifts": {"recruitment": first}}
    for case, (tonnes, implementation) in _CASES.items():
        tacs: dict[str, Any] = {}
        for place, (name, (mean_f, _)) in enumerate(_MEAN_F.items()):
            shares = fleets[fleets["stock"] == name].set_index("fleet")["quota_share"].to_dict()
            tacs[name] = {"stocks": [name], "allocation": shares}
            if tonnes is None:
                rule = {"model": "constant_f", "target": {"mean_f": mean_f}}
                tacs[name] |= {"estimator": {"model": "perfect"}, "rule": rule}
            else:
                tacs[name]["rule"] = {"model": "constant_catch", "catch": tonnes[place]}
        ours = _run(
            {
                "operating_model": {"stocks": stocks},
                "projection": {"years": 20, "max_f": 10, "stocks": shifts},
                "implementation": implementation,
                "procedures": {case: {"tacs": tacs}},
            }
        ).isel(procedure=0)
        effort = fleets.groupby("fleet")["effort_2019"].first().to_xarray() * ours["fleet_effort"]
        yield from _demersal_errors(case, ours, effort, answers[answers["case"] == case])
        if case == "fixed_f_min":
            mean = float(effort.sel(fleet="OTB_A", year=slice(2021, None)).mean())
            yield Comparison.near("MixME's effort of OTB_A", mean, _PUBLISHED_EFFORT, 5e-5)


def _demersal_errors(
    case: str, ours: xr.Dataset, effort: xr.DataArray, theirs: pd.DataFrame
) -> Iterator[Comparison]:
    pairs = {f"effort_{key}": effort.sel(fleet=fleet) for key, fleet in _FLEETS.items()}
    for name in _MEAN_F:
        pairs[f"tac_{name}"] = ours["tac_tonnes"].sel(tac_name=name)
        pairs[f"ssb_{name}"] = ours["stock_ssb"].sel(stock=name)
        for key, fleet in _FLEETS.items():
            pairs[f"catch_{name}_{key}"] = ours["stock_fleet_catch"].sel(stock=name, fleet=fleet)
    what = f"{case}: effort, TACs, catch and SSB"
    yield _error(what, [*pairs.values()], theirs[list(pairs)].T, _PROJECTION)
    wrong = sum(
        (ours["tac_fleet_choke"].sel(tac_name=name, fleet=fleet).values > 0)
        != (theirs[f"limit_{key}"] == name).to_numpy()
        for name in _MEAN_F
        for key, fleet in _FLEETS.items()
    )
    yield Comparison.at_most(f"{case}: chokes that differ", np.sum(wrong), 0)


def _demersal(folder: Path, name: str) -> tuple[dict[str, Any], float]:
    """A history of 2019 whose survivors are the fish of 2020; and what gives 2020 its recruits."""
    stock, fleets, by_age, curve = (
        pd.read_csv(folder / f"{table}.csv").query("stock == @name", local_dict={"name": name})
        for table in ("stocks", "fleets", "fleets_at_age", "recruitment")
    )
    share = by_age["landed_share"]
    by_age["weight"] = share * by_age["landed_weight"] + (1 - share) * by_age["discard_weight"]
    gears, past_f, z = {}, {}, stock["m"].to_numpy()
    for row in fleets.itertuples():
        rows = by_age[by_age["fleet"] == row.fleet]
        f = row.q * row.effort_2019 * rows["selectivity"].to_numpy()
        selectivity, weight = (f / f.max()).tolist(), rows["weight"].tolist()
        gears[row.fleet] = {"selectivity": selectivity, "catch_weight": weight}
        past_f[row.fleet], z = {2019: float(f.max())}, z + f
    numbers = np.r_[1000 * stock["n_2020"].to_numpy()[1:] * np.exp(z[:-1]), 0.0]
    tonnes = (stock["weight"] * stock["maturity"]).to_numpy() / 1000
    alive = np.exp(stock["m"] - stock["m"].cumsum()).to_numpy().copy()
    alive[-1] /= 1 - np.exp(-stock["m"].iloc[-1])
    slope, corner = 1000 * curve["slope"].item(), curve["breakpoint_t"].item()
    recruitment = {"model": "hockey_stick", "r0": slope * corner, "sigma": 0}
    first, last = stock["age"].iloc[[0, -1]].tolist()
    model = {
        "stock": {
            "ages": {"first": first, "last": last, "plus_group": True},
            "natural_mortality": stock["m"].tolist(),
            "weight": stock["weight"].tolist(),
            "maturity": stock["maturity"].tolist(),
            "f_ages": _MEAN_F[name][1],
            "recruitment": recruitment | {"breakpoint": 1 / (slope * float(alive @ tonnes))},
        },
        "fleets": gears,
        "history": {
            "years": {"first": 2019, "last": 2019},
            "initial_numbers": numbers.tolist(),
            "fishing_mortality": past_f,
        },
    }
    from_2019 = slope * min(float(numbers @ tonnes), corner)
    return model, 1000 * stock["n_2020"].iloc[0] / from_2019 if first else 1.0


def bluefin(folder: Path) -> Iterator[Comparison]:
    """The history is given the catch of both stocks together, and no F."""
    names, catch = ("eastern", "western"), pd.read_csv(folder / "fishing.csv")
    numbers = pd.read_csv(folder / "numbers.csv")
    history = {
        "years": {"first": 2000, "last": 2018},
        "catch": catch[["year", "season", "area", "fleet", "catch"]],
        "numbers": {n: numbers[numbers["stock"] == n].drop(columns="stock") for n in names},
    }
    procedures = {
        case: {
            "tacs": {
                side: {"areas": areas, "rule": {"model": "constant_catch", "catch": tonnes}}
                for (side, areas), tonnes in zip(_AREAS.items(), tacs, strict=True)
            }
        }
        for case, tacs in _BLUEFIN_TACS.items()
    }
    model = {"stocks": {name: _bluefin(folder, name) for name in names}, "history": history}
    ours = _run({"operating_model": model, "projection": {"years": 20}, "procedures": procedures})
    past, answers = (
        pd.read_csv(folder / f"{table}.csv")
        for table in ("expected_history", "recomputed_projection")
    )
    for name in names:
        stock = ours.sel(stock=name)
        ssb = np.r_[stock["history_stock_ssb"], stock["stock_ssb"][0, :1]]
        yield _error(f"{name} SSB, 2000-2019", ssb, past[past["stock"] == name]["ssb"], _HISTORY)
        for case in _BLUEFIN_TACS:
            theirs = answers[(answers["case"] == case) & (answers["stock"] == name)]
            found = [stock[key].sel(procedure=case) for key in ("stock_ssb", "stock_catch")]
            wanted = [theirs["ssb"], theirs["catch_east"] + theirs["catch_west"]]
            yield _error(f"{case}: {name} SSB and catch", found, wanted, _HISTORY)


def _bluefin(folder: Path, name: str) -> dict[str, Any]:
    biology, moves, numbers, curves, curve = (
        pd.read_csv(folder / f"{table}.csv").query("stock == @name", local_dict={"name": name})
        for table in ("biology", "movement", "numbers", "selectivity", "recruitment")
    )
    areas = [area for side in _AREAS.values() for area in side]
    cells = pd.MultiIndex.from_product([[1, 5, 9], range(1, 5), areas, areas])
    shares = moves.set_index(["age", "season", "area", "to"])["share"].reindex(cells, fill_value=0)
    by_age = shares.to_numpy().reshape(3, 4, 7, 7).repeat([4, 4, 27], axis=0)
    by_age = by_age / by_age.sum(axis=3, keepdims=True).clip(min=1e-300)
    recruits = numbers[numbers["year"] == 2019].set_index("area")["numbers"]
    stock = {
        "ages": {"first": 1, "last": 35, "plus_group": True},
        "seasons": 4,
        **{key: biology[key].tolist() for key in ("natural_mortality", "weight", "maturity")},
        "recruitment": {"model": "beverton_holt", "sigma": 0}
        | {key: float(curve[key].item()) for key in ("r0", "steepness")},
        "areas": {
            area: {
                "recruitment_share": float(recruits.get(area, 0) / recruits.sum()),
                "moves_to": {
                    to: {"seasons": by_age[:, :, source, place].T.tolist()}
                    for place, to in enumerate(areas)
                    if to != area
                },
            }
            for source, area in enumerate(areas)
        },
    }
    by_fleet = curves.groupby("fleet")["selectivity"]
    return {"stock": stock, "fleets": {n: {"selectivity": each.tolist()} for n, each in by_fleet}}
