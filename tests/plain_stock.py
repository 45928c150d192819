"""Operating models with drawn features, and their dynamics worked out from the settings alone.

Nothing here uses the package. Recruits arrive in their own season, and whatever goes by length is
summed over a fine grid.
"""

import itertools
from functools import cache

import numpy as np

FIRST, LAST, CHANGE = 2001, 2008, 2005
FEATURES = (
    *("yearly_m", "yearly_growth", "yearly_maturity", "fecundity", "weigh_by_length", "births"),
    *("m_by_season_of_age", "seasonal_movement", "yearly_shares", "flat_top", "hockey_stick"),
    *("retention", "dead_catch", "fleet_weights", "yearly_selectivity", "initial_f", "sexes"),
)
YEARLY = {"yearly_m", "yearly_growth", "yearly_maturity", "yearly_shares"}


def draw_model(seed, features, folder):
    """The settings, with any tables written to the folder; and the same model in plain form."""
    rng, has = np.random.default_rng(seed), lambda name: name in features
    seasons, first = int(rng.choice([2, 4])), int(rng.integers(2))
    ages = np.arange(first, first + int(rng.integers(4, 7)))
    m, later_m = np.sort(rng.uniform(0.4, 0.9, (2, ages.size)))[:, ::-1].round(3).tolist()
    growth = {"model": "von_bertalanffy", "l_inf": 150, "k": 0.4, "t0": -0.5, "cv": 0.12}
    curve = {"model": "beverton_holt", "r0": 1e6, "steepness": 0.7, "sigma": 0}
    stock = {
        "ages": {"first": first, "last": int(ages[-1]), "plus_group": bool(rng.integers(2))},
        "seasons": seasons,
        "spawning_time": float(rng.choice([0.0, 0.3, 0.5])),
        "natural_mortality": {FIRST: m, CHANGE: later_m} if has("yearly_m") else m,
        "growth": {FIRST: growth, CHANGE: growth | {"k": 0.33}} if has("yearly_growth") else growth,
        "length_weight": {"a": 2e-5, "b": 2.9},
        "weigh_by_length": has("weigh_by_length") or [False, None][seed % 2],
        "maturity": {"model": "logistic", "by": "length", "at50": 105, "at95": 120},
        "reference_years": {"first": CHANGE - 1, "last": CHANGE + 2},
        "recruitment": curve | ({"model": "flat_top"} if has("flat_top") else {}),
        "f_ages": [first + 1, first + 3],
    }
    seine = {
        "selectivity": {"model": "logistic", "by": "length", "at50": 55, "at95": 80},
        "seasons": rng.dirichlet(np.ones(seasons)).tolist(),
        "discard_mortality": 0.4,
    }
    line = {"selectivity": np.sort(rng.uniform(0.1, 1, ages.size)).round(3).tolist()}
    f = {"seine": {FIRST: 0.1, LAST: 0.35}, "line": {FIRST: 0.2, LAST: 0.05}}
    history, tables = {"years": {"first": FIRST, "last": LAST}, "fishing_mortality": f}, {}

    if has("hockey_stick"):
        stock["recruitment"] = {"model": "hockey_stick", "r0": 1e6, "breakpoint": 0.45, "sigma": 0}
    if has("sexes"):
        stock["sexes"] = {"female_share": 0.4, "male": {"length_weight": {"a": 3e-5, "b": 2.8}}}
    if has("births"):
        stock["birth_seasons"] = [0.2, 0.8] if seasons == 2 else [0.0, 0.5, 0.2, 0.3]
    if has("fecundity"):
        stock["fecundity"] = {"by": str(rng.choice(["length", "weight"])), "a": 0.01, "b": 1.3}
    if has("m_by_season_of_age"):
        exact = first + np.arange(ages.size * seasons) / seasons
        stock["natural_mortality"] = "m.csv"
        tables["m.csv"] = {(None, a): round(0.4 + np.exp(-a), 3) for a in exact.tolist()}
    if has("yearly_maturity"):
        stock["maturity"] = "maturity.csv"
        tables["maturity.csv"] = {
            (year, age): round(min(1.0, (age - first) * rng.uniform(0.3, 0.6)), 3)
            for year, age in itertools.product(range(FIRST, LAST + 1), ages.tolist())
        }
    if has("yearly_selectivity"):
        line["selectivity"] = "selectivity.csv"
        cells = itertools.product((FIRST, FIRST + 2, FIRST + 3), ages.tolist())
        tables["selectivity.csv"] = {cell: round(rng.uniform(0.1, 1), 3) for cell in cells}
    if has("seasonal_movement") or has("yearly_shares"):
        moves = {"seasons": rng.uniform(0, 0.5, seasons).tolist()}
        stock["areas"] = {
            "west": {
                "recruitment_share": {FIRST: 1, CHANGE: 0.3} if has("yearly_shares") else 1,
                "moves_to": {"east": moves if has("seasonal_movement") else 0.2},
            },
            "east": {"recruitment_share": 0.5, "moves_to": {"west": (ages / 20).tolist()}},
        }
        seine["areas"] = {"west": 1.0, "east": 0.2}
    if has("retention") or has("dead_catch"):
        seine["retention"] = {"model": "logistic", "by": "length", "at50": 70, "at95": 85}
    if has("fleet_weights"):
        line["catch_weight"] = (3.0 + 9 * ages).tolist()
    if has("initial_f"):
        history["initial_f"] = {"seine": 0.08, "line": 0.04}
    for name, cells in tables.items():
        rows = [[own for own in (*cell, value) if own is not None] for cell, value in cells.items()]
        header = ["year", "age", "value"][-len(rows[0]) :]
        (folder / name).write_text("".join(f"{','.join(map(str, r))}\n" for r in [header, *rows]))
    model = {"stock": stock, "fleets": {"seine": seine, "line": line}, "history": history}
    model["tac_limits"] = "dead_catch" if has("dead_catch") else "landings"
    return model, PlainStock(model, tables)


def logistic(curve, x):
    return 1 / (1 + 19.0 ** ((curve["at50"] - x) / (curve["at95"] - curve["at50"])))


class PlainStock:
    """Numbers are by (sex, birth season, area, age). Traits are averaged over `years`."""

    def __init__(self, model, tables):
        self.model, self.stock, self.tables = model, model["stock"], tables
        self.seasons, span = self.stock["seasons"], self.stock["ages"]
        self.ages = range(span["first"], span["last"] + 1)
        self.sexes = {"female": 0.4, "male": 0.6} if "sexes" in self.stock else {"both": 1.0}
        self.births = self.stock.get("birth_seasons", [1.0])
        self.areas = self.stock.get("areas", {"all": {"recruitment_share": 1, "moves_to": {}}})
        self.shape = len(self.sexes), len(self.births), len(self.areas), len(self.ages)
        self.reference = tuple(range(CHANGE - 1, CHANGE + 3))
        self.rates, self.gear = cache(self._rates), cache(self._gear)

    def _in_year(self, given, year):
        is_dated = isinstance(given, dict) and FIRST in given
        return given[max(start for start in given if start <= year)] if is_dated else given

    def _value(self, given, year, born, season, age):
        given, exact = self._in_year(given, year), age + (season - born) / self.seasons
        is_plus = age == self.ages[-1] and self.stock["ages"]["plus_group"]
        whole = age if is_plus else max(int(np.floor(exact)), self.ages[0])
        if isinstance(given, dict):
            return given["seasons"][season]
        if isinstance(given, str):
            table = self.tables[given]
            if (None, self.ages[0]) in table:
                return table.get((None, exact), 0.0)
            return table[max(y for y, _ in table if y <= year), whole]
        return given[whole - self.ages[0]] if isinstance(given, list) else given

    def _sizes(self, years, sex, born, time, age):
        """A grid of lengths, the share of the fish at each, their weights, and the class's."""
        curves = [self._in_year(self.stock["growth"], year) for year in years]
        exact = max(age + time - born / self.seasons, -0.49)
        mean = np.mean([c["l_inf"] * (1 - np.exp(-c["k"] * (exact - c["t0"]))) for c in curves])
        z = np.linspace(-5, 5, 4001)
        lengths, shares = mean * (1 + 0.12 * z), np.exp(-0.5 * z**2) / np.exp(-0.5 * z**2).sum()
        own = (self.stock["sexes"]["male"] if sex == "male" else self.stock)["length_weight"]
        kg = own["a"] * lengths ** own["b"]
        return lengths, shares, kg, shares @ kg if self.stock["weigh_by_length"] else kg[2000]

    def _cells(self):
        for (s, sex), born, (a, age) in itertools.product(
            enumerate(self.sexes), range(len(self.births)), enumerate(self.ages)
        ):
            yield (s, born, slice(None), a), sex, born, age

    def _rates(self, years):
        """M and the shares that leave, by season; spawning output; and the recruits' shares."""
        stock, time = self.stock, self.stock["spawning_time"]
        (m, leaving), output = np.zeros((2, self.seasons, *self.shape)), np.zeros(self.shape)

        def mean(given, *cell):
            return np.mean([self._value(given, year, *cell) for year in years])

        for at, sex, born, age in self._cells():
            for season in range(self.seasons):
                m[season][at] = mean(stock["natural_mortality"], born, season, age)
                moves = [[*own["moves_to"].values(), 0.0][0] for own in self.areas.values()]
                leaving[season][at] = [mean(own, born, season, age) for own in moves]
            lengths, shares, kg, weight = self._sizes(years, sex, born, time, age)
            if isinstance(stock["maturity"], str):
                mature = mean(stock["maturity"], born, int(time * self.seasons), age)
            else:
                mature = logistic(stock["maturity"], lengths)
            if not stock["weigh_by_length"]:
                lengths, kg = lengths[2000], weight
            if eggs := stock.get("fecundity"):
                kg = eggs["a"] * {"length": lengths, "weight": kg}[eggs["by"]] ** eggs["b"]
            output[at] = (sex != "male") * (shares * mature * kg).sum() / 1000
        by_area = np.array([mean(own["recruitment_share"], 0, 0, 0) for own in self.areas.values()])
        shares = np.einsum("s,b,r->sbr", [*self.sexes.values()], self.births, by_area)
        return m, leaving, output, shares / shares.sum()

    def _gear(self, years, year, least):
        """By fleet and season, for each unit of F: the dead, and the tonnes of each fate."""
        found = np.zeros((4, 2, self.seasons, *self.shape))
        for g, fleet in enumerate(self.model["fleets"].values()):
            timing = fleet.get("seasons", [1 / self.seasons] * self.seasons)
            reach = np.array([fleet.get("areas", {}).get(name, 1.0) for name in self.areas])
            usual = np.zeros(self.shape)
            for season, (at, sex, born, age) in itertools.product(
                range(self.seasons), self._cells()
            ):
                if (age == self.ages[0] and season < born) or not self.births[born]:
                    continue
                time, curve = (season + 0.5) / self.seasons, fleet["selectivity"]
                lengths, shares, kg, weight = self._sizes(years, sex, born, time, age)
                if isinstance(curve, dict):
                    met = shares * logistic(curve, lengths)
                else:
                    met = shares * self._value(curve, year, born, season, age)
                stated = self.stock["weigh_by_length"]
                selects = isinstance(curve, dict) if stated is None else stated
                if "catch_weight" in fleet:
                    weight = self._value(fleet["catch_weight"], year, born, season, age)
                if "catch_weight" in fleet or not selects:
                    kg = kg * weight * met.sum() / (met @ kg)
                kept = logistic(fleet["retention"], lengths) if "retention" in fleet else 1.0
                usual[at] += timing[season] * reach * (met * (kept + 0.4 * (1 - kept))).sum()
                kept = kept * np.clip((lengths - least) / (lengths[1] - lengths[0]) + 0.5, 0, 1)
                dead = kept + 0.4 * (1 - kept)
                for k, each in enumerate((1000 * dead, kg * kept, kg * (1 - kept), kg * dead)):
                    found[k, g, season][at] = timing[season] * reach * (met @ each) / 1000
            found[:, g] /= usual.max()
        return found

    def live(self, older, recruits, years, year, f, least=0.0):
        """Next year's older fish, SSB, tonnes by (fate, fleet), and the mean F."""
        (m, leaving, output, shares), gear = self.rates(years), self.gear(years, year, least)
        fish, spared, tonnes = older.copy(), older.copy(), np.zeros((3, 2))
        for season in range(self.seasons):
            if season < len(self.births):
                for own in (fish, spared):
                    own[:, season, :, 0] = recruits * shares[:, season]
            z = m[season] / self.seasons + np.tensordot(f, gear[0, :, season], 1)
            if 0 <= (until := self.stock["spawning_time"] * self.seasons - season) < 1:
                ssb = (fish * np.exp(-z * until) * output).sum()
            mean = fish * -np.expm1(-z) / np.maximum(z, 1e-300)
            tonnes += f * (gear[1:, :, season] * mean).sum(axis=(2, 3, 4, 5))
            fish, spared = fish * np.exp(-z), spared * np.exp(-m[season] / self.seasons)
            fish = fish - fish * leaving[season] + (fish * leaving[season])[:, :, ::-1]
        with np.errstate(invalid="ignore"):
            f_at_age = np.log(spared.sum(axis=(0, 1, 2)) / fish.sum(axis=(0, 1, 2)))
        older = np.concatenate([0 * fish[..., :1], fish[..., :-1]], axis=3)
        older[..., -1] += self.stock["ages"]["plus_group"] * fish[..., -1]
        return older, ssb, tonnes, f_at_age[1:4].mean()

    def per_recruit(self, years, year, f, least=0.0):
        older = np.zeros(self.shape)
        for _ in range(70):
            found = self.live(older, 1.0, years, year, f, least)
            older = found[0]
        return found

    def curve(self, ssb):
        own = self.stock["recruitment"]
        if not hasattr(self, "ssb0"):
            self.ssb0 = own["r0"] * self.per_recruit(self.reference, LAST, np.zeros(2))[1]
        if own["model"] == "hockey_stick":
            return own["r0"] * min(ssb / self.ssb0 / own["breakpoint"], 1.0)
        ssb, h = min(ssb, self.ssb0) if own["model"] == "flat_top" else ssb, own["steepness"]
        return 4 * h * own["r0"] * ssb / (self.ssb0 * (1 - h) + ssb * (5 * h - 1))

    def steady_recruits(self, ssb_per_recruit):
        recruits = 1e6
        for _ in range(3000):
            recruits = self.curve(recruits * ssb_per_recruit)
        return recruits

    def project(self, fleet_f, least=0.0):
        """Each year's SSB, tonnes and mean F, under F by (year, fleet). The future has `least`."""
        start = self.model["history"].get("initial_f", {"seine": 0.0, "line": 0.0})
        older, ssb, _, _ = self.per_recruit((FIRST,), FIRST, np.array([*start.values()]))
        recruits = self.steady_recruits(ssb)
        lag = max(self.ages[0], self.stock["spawning_time"] > 0)
        older, spawned, found = older * recruits, [ssb * recruits], []
        for year, f in enumerate(fleet_f, FIRST):
            when = ((year,), year, f) if year <= LAST else (self.reference, LAST, f, least)
            for _ in range(1 if lag else 20):
                recruits = self.curve(spawned[-1] if lag else self.live(older, recruits, *when)[1])
            older, *own = self.live(older, recruits, *when)
            spawned.append(own[0])
            found.append(own)
        return [np.array(own) for own in zip(*found, strict=True)]
