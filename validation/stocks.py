"""Invented stocks, drawn at random, on which the estimators are tested."""

import copy
import math
from typing import Any

import numpy as np

Settings = dict[str, Any]
LAST_YEAR = 2020
QUALITIES: dict[str, Settings] = {
    "exact": {"index": 0.0, "catch": 0.0, "ages": "exact", "lengths": "exact", "years": 99},
    "good": {"index": 0.15, "catch": 0.03, "ages": 500, "lengths": 1000, "years": 99},
    "thin": {"index": 0.4, "catch": 0.1, "ages": 50, "lengths": 100, "years": 15},
}
"""The errors on the log scale, the fish sampled from each fleet, and the years of the index."""


def draw_model(seed: int, number: int) -> Settings:
    """An operating model. Its growth, ages and fishing are scaled to an M of 0.08 to 1."""
    rng = np.random.default_rng([seed, number])
    m = math.exp(rng.uniform(math.log(0.08), 0.0))
    stock = _stock(rng, m)
    count = int(rng.integers(1, 4))
    fleets = {f"fleet_{i + 1}": _fleet(rng, stock, is_main=i == 0) for i in range(count)}
    first = LAST_YEAR - int(rng.integers(29, 50))
    level = min(m * math.exp(rng.uniform(math.log(0.25), math.log(2.5))), 1.5)
    closed = range(0)
    if rng.random() < 0.25:
        start = int(rng.integers(first + 10, LAST_YEAR))
        closed = range(start, start + int(rng.integers(1, 4)))
    parts = rng.dirichlet([6.0] + [2.0] * (count - 1))
    f = {
        name: _fishing(rng, first, level * part, closed)
        for name, part in zip(fleets, parts, strict=True)
    }
    history = {"years": {"first": first, "last": LAST_YEAR}, "fishing_mortality": f}
    return {"stock": stock, "fleets": fleets, "history": history}


def with_structure(model: Settings, seed: int, number: int, by_length: bool) -> Settings:
    """The model with about half of the further features that it can have.

    An estimator that works `by_length` refuses growth by year and several birth seasons.
    """
    rng, model = np.random.default_rng([seed, number, 1]), copy.deepcopy(model)
    stock, first = model["stock"], model["history"]["years"]["first"]
    starts, curve = range(first, LAST_YEAR, 6), stock["recruitment"]

    def drawn() -> bool:
        return bool(rng.random() < 0.5)

    stock["reference_years"] = {"first": LAST_YEAR - 2, "last": LAST_YEAR}
    stock["weigh_by_length"] = drawn()
    model["tac_limits"] = "dead_catch" if drawn() else "landings"
    for name, fleet in model["fleets"].items():
        if drawn():
            selected = fleet["selectivity"]
            at50 = selected.get("at50") or selected["peak"] - selected["sd_left"]
            at95 = selected.get("at95") or selected["peak"]
            fleet["retention"] = {
                "model": "logistic",
                "by": selected["by"],
                "at50": at50,
                "at95": at95,
            }
            fleet["discard_mortality"] = rng.uniform(0.1, 1.0)
        if drawn():
            fleet["variation"] = {"selectivity": 0.1, "catchability": 0.05}
        if drawn():
            start = model["history"]["fishing_mortality"][name][first]
            model["history"].setdefault("initial_f", {})[name] = start
    if drawn():
        m = np.array(stock["natural_mortality"])
        stock["natural_mortality"] = {y: (m * rng.uniform(0.8, 1.25)).tolist() for y in starts}
    if drawn():
        stock["length_weight"] = {y: {"a": 2e-5 * rng.uniform(0.8, 1.2), "b": 3.0} for y in starts}
    if drawn():
        stock["fecundity"] = {"by": "weight", "a": 0.5, "b": 1.2}
    if drawn():
        curve |= {"model": "flat_top", "truncate": 2.0}
    if drawn() and not by_length:
        growth = stock["growth"]
        stock["growth"] = {y: growth | {"k": growth["k"] * rng.uniform(0.9, 1.1)} for y in starts}
    if stock["seasons"] > 1 and not by_length:
        stock["birth_seasons"] = rng.dirichlet([2.0] * stock["seasons"]).tolist()
        curve["season_sigma"] = 0.3
    return model


def with_start(model: Settings, seed: int, number: int, is_fished: bool) -> Settings:
    """The model with its years of rising F cut out, so that its first catches are large.

    If the stock `is_fished` before them, that was at 0.5 to 1.5 times its first F.
    """
    rng, model = np.random.default_rng([seed, number, 2]), copy.deepcopy(model)
    history, before = model["history"], rng.uniform(0.5, 1.5)
    rates = history["fishing_mortality"]
    peak = min(max(rates["fleet_1"], key=rates["fleet_1"].get), LAST_YEAR - 5)
    share = rng.uniform(0.7, 1.0)
    for name, by_year in rates.items():
        level = max(f for year, f in by_year.items() if year <= peak)
        rates[name] = {y: max(f, share * level) if y <= peak else f for y, f in by_year.items()}
        if is_fished:
            history.setdefault("initial_f", {})[name] = before * share * level
    return model


def with_collapse(model: Settings, seed: int, number: int) -> Settings:
    """The model with a low steepness, and 3 to 10 last years at an F of 1 to 2.5."""
    rng, model = np.random.default_rng([seed, number, 3]), copy.deepcopy(model)
    model["stock"]["recruitment"]["steepness"] = rng.uniform(0.4, 0.7)
    years, f = range(LAST_YEAR + 1 - int(rng.integers(3, 11)), LAST_YEAR + 1), rng.uniform(1, 2.5)
    model["history"]["fishing_mortality"]["fleet_1"] |= dict.fromkeys(years, f)
    return model


def scenario(
    model: Settings, quality: str, estimators: list[str], replicates: int, seed: int = 1
) -> Settings:
    """Three decisions, three years apart, by each estimator with its defaults.

    They aim at F40%, or at F0.1 for the production model.
    """
    data, fleets = QUALITIES[quality], model["fleets"]
    first = max(LAST_YEAR + 1 - data["years"], model["history"]["years"]["first"])
    index = {"fleet": "fleet_1", "sigma": data["index"], "years": {"first": first}}
    rules = {name: {"target": "F0.1" if name == "bsp" else "F40%"} for name in estimators}
    return {
        "format": 1,
        "name": quality,
        "seed": seed,
        "replicates": replicates,
        "operating_model": model,
        "projection": {"years": 7, "interval": 3},
        "observation": {
            "catch": {"sigma": data["catch"]},
            "indices": {"cpue": index},
            "age_composition": {name: {"sample_size": data["ages"]} for name in fleets},
            "length_composition": {name: {"sample_size": data["lengths"]} for name in fleets},
        },
        "procedures": {
            name: {"estimator": {"model": name}, "rule": {"model": "constant_f", **rule}}
            for name, rule in rules.items()
        },
    }


def with_poor_index(settings: Settings) -> Settings:
    """The scenario with a second index, whose error is 0.6. No estimator is told which is which."""
    settings = copy.deepcopy(settings)
    indices = settings["observation"]["indices"]
    indices["poor"] = indices["cpue"] | {"sigma": 0.6}
    return settings


def with_wrong_selectivity(settings: Settings, stretch: float) -> Settings:
    """The scenario, with procedures that take every curve to lie at `stretch` times its ages."""
    model = settings["operating_model"]
    growth = model["stock"]["growth"]

    def moved(curve: Settings) -> Settings:
        places = {key: curve[key] for key in curve.keys() & {"at50", "at95", "peak"}}
        if curve["by"] == "age":
            return curve | {key: stretch * (age + 0.5) - 0.5 for key, age in places.items()}
        at_birth = growth["k"] * growth["t0"]
        return curve | {
            key: -growth["l_inf"]
            * math.expm1(stretch * (math.log1p(-length / growth["l_inf"]) - at_birth) + at_birth)
            for key, length in places.items()
        }

    curves = {name: moved(fleet["selectivity"]) for name, fleet in model["fleets"].items()}
    return _assuming(settings, {"selectivity": curves})


def with_wrong_biology(settings: Settings, mortality: float = 1.0, length: float = 1.0) -> Settings:
    """The scenario, with procedures that take M and every length at age to be these multiples."""
    stock = settings["operating_model"]["stock"]
    told = {
        "natural_mortality": np.multiply(stock["natural_mortality"], mortality).tolist(),
        "growth": stock["growth"] | {"l_inf": length * stock["growth"]["l_inf"]},
    }
    return _assuming(settings, told)


def _assuming(settings: Settings, told: Settings) -> Settings:
    procedures = {name: each | {"assumed": told} for name, each in settings["procedures"].items()}
    return settings | {"procedures": procedures}


def _stock(rng: np.random.Generator, m: float) -> Settings:
    first, plus_group = int(rng.integers(0, 3)), bool(rng.random() < 0.5)
    span = rng.uniform(2.0, 3.5) if plus_group else rng.uniform(2.5, 4.5)
    last = max(math.ceil(span / m), first + 5)
    k = m / rng.uniform(0.9, 1.8)
    t0 = -min(rng.uniform(0.1, 0.25) / k, 2.0)
    mature = float(
        np.clip(t0 + rng.uniform(0.8, 1.3) / k, first + 1, first + 0.45 * (last - first))
    )
    ages = np.arange(first, last + 1)
    by_age = (m * (1 + rng.uniform(0.3, 1.0) * np.exp(-2 * ages / mature))).tolist()
    growth = {"l_inf": 75 * m ** -rng.uniform(0.3, 0.5), "k": k, "t0": t0}
    return {
        "ages": {"first": first, "last": last, "plus_group": plus_group},
        "natural_mortality": by_age if rng.random() < 0.3 else m,
        "growth": {"model": "von_bertalanffy", **growth, "cv": rng.uniform(0.04, 0.12)},
        "length_weight": {"a": 2e-5, "b": 3.0},
        "maturity": {"model": "logistic", "by": "age", "at50": mature, "at95": 1.3 * mature},
        "spawning_time": float(rng.choice([0.0, 0.0, 0.25, 0.5])),
        "seasons": int(rng.choice([1, 1, 2, 4])),
        "recruitment": {
            "model": "beverton_holt",
            "r0": 1e6,
            "steepness": rng.uniform(0.6, 0.95),
            "sigma": rng.uniform(0.2, 0.6),
            "rho": rng.uniform(0.0, 0.5),
        },
    }


def _fleet(rng: np.random.Generator, stock: Settings, is_main: bool) -> Settings:
    """The main fleet starts near maturity. The others take younger fish, mostly under a dome."""
    growth, by = stock["growth"], str(rng.choice(["age", "length"]))

    def on_axis(age: float) -> float:
        length = -growth["l_inf"] * math.expm1(-growth["k"] * (age + 0.5 - growth["t0"]))
        return age if by == "age" else length

    start = stock["maturity"]["at50"] * rng.uniform(*((0.6, 1.2) if is_main else (0.2, 0.7)))
    start = max(start, stock["ages"]["first"])
    full = start + max(0.4 * start, 0.8)
    rise = on_axis(full) - on_axis(start)
    curve: Settings = {"model": "logistic", "by": by, "at50": on_axis(start), "at95": on_axis(full)}
    if rng.random() < (0.3 if is_main else 0.75):
        curve = {"model": "dome", "by": by, "peak": on_axis(full), "sd_left": 0.85 * rise}
        curve["sd_right"] = rise * rng.uniform(1.0, 3.0)
        curve["final"] = float(rng.choice([0.0, 0.1, 0.3, 0.6]))
    seasons = rng.dirichlet([0.5] * stock["seasons"])
    seasons = np.where(seasons > 0.1, seasons, 0.0)
    return {"selectivity": curve, **({"seasons": seasons.tolist()} if rng.random() < 0.7 else {})}


def _fishing(rng: np.random.Generator, first: int, level: float, closed: range) -> dict[int, float]:
    """F rises to its level, and then falls or goes on rising."""
    peak = int(rng.integers(first + 10, LAST_YEAR - 4))
    points = level * np.array([rng.choice([0.0, 0.05, 0.2]), 1.0, rng.uniform(0.4, 1.2)])
    years = range(first, LAST_YEAR + 1)
    f = np.interp(years, [first, peak, LAST_YEAR], points)
    return {
        year: 0.0 if year in closed else float(rate) for year, rate in zip(years, f, strict=True)
    }
