"""Random stocks under shared fleets, and a plain NumPy model of them that shares no code."""

import numpy as np

AREAS, FLEETS, YEARS = ("west", "east"), ("seine", "line"), 6
PAST = {"first": 2016, "last": 2020}


def random_stock(rng, fleets=FLEETS, ages=None):
    """Two seasons and two areas, with no noise. It is a model by itself."""
    ages = ages or int(rng.integers(4, 12))
    rising = np.linspace(0.1, 1, ages)
    gears = {}
    for name in fleets:
        curve = rising ** rng.uniform(0.5, 2) if name != "seine" else rising[::-1]
        gears[name] = {"selectivity": curve.tolist(), "seasons": [0.3, 0.7]}
        gears[name]["areas"] = {"west": 1.0, "east": float(rng.uniform(0.2, 1))}
    stock = {
        "ages": {"first": 1, "last": ages, "plus_group": True},
        "seasons": 2,
        "natural_mortality": float(rng.uniform(0.2, 0.6)),
        "weight": (rng.uniform(5, 50) * rising**2).tolist(),
        "maturity": rising.round().tolist(),
        "recruitment": {"model": "beverton_holt", "r0": 1e6, "steepness": 0.8, "sigma": 0},
        "areas": {
            "west": {"recruitment_share": 0.7, "moves_to": {"east": float(rng.uniform(0, 0.4))}},
            "east": {"recruitment_share": 0.3, "moves_to": {"west": float(rng.uniform(0, 0.4))}},
        },
    }
    past_f = {name: {2016: float(rng.uniform(0.05, 0.25))} for name in fleets}
    return {
        "stock": stock,
        "fleets": gears,
        "history": {"years": PAST, "fishing_mortality": past_f},
    }


def study(model, procedures, **more):
    several = {"stocks": model} if "stock" not in model and "stocks" not in model else model
    scenario = {"name": "mixed", "replicates": 2, "projection": {"years": YEARS}}
    return scenario | {"operating_model": several, "procedures": procedures} | more


def fixed(tonnes, **keys):
    return {"rule": {"model": "constant_catch", "catch": tonnes}} | keys


class PlainStock:
    """Numbers by (area, age). Effort is by (fleet, area), as a multiple of that of the history."""

    def __init__(self, model):
        stock, fleets = model["stock"], model["fleets"]
        self.m, self.kg = stock["natural_mortality"], np.array(stock["weight"])
        self.fecundity = self.kg * stock["maturity"] / 1000
        out = [stock["areas"][a]["moves_to"][b] for a, b in (AREAS, AREAS[::-1])]
        self.moves = np.array([[1 - out[0], out[0]], [out[1], 1 - out[1]]])
        self.unit_f = np.zeros((len(FLEETS), 2, 2, self.kg.size))  # (fleet, season, area, age)
        for name, fleet in fleets.items():
            shape = np.einsum(
                "s,c,a->sca", fleet["seasons"], [*fleet["areas"].values()], fleet["selectivity"]
            )
            self.unit_f[FLEETS.index(name)] = (
                shape * model["history"]["fishing_mortality"][name][2016]
            )
        self.numbers, self.ssb0 = np.zeros((2, self.kg.size)), None
        for _ in range(400):
            self.advance(np.zeros((2, 2)))
        self.ssb0 = self.ssb
        self.past_catch = [self.advance(np.ones((2, 2))) for _ in range(5)]

    @property
    def ssb(self):
        return (self.numbers * self.fecundity).sum()

    def live(self, effort):
        """The survivors, and tonnes by (fleet, season, area)."""
        numbers, catch = self.numbers, np.zeros((len(FLEETS), 2, 2))
        for season in range(2):
            f = self.unit_f[:, season] * effort[..., None]
            z = self.m / 2 + f.sum(axis=0)
            catch[:, season] = (f / z * numbers * (1 - np.exp(-z)) * self.kg / 1000).sum(axis=2)
            numbers = self.moves.T @ (numbers * np.exp(-z))
        return numbers, catch

    def advance(self, effort):
        x = 1.0 if self.ssb0 is None else self.ssb / self.ssb0
        survivors, catch = self.live(effort)
        recruits = 1e6 * 3.2 * x / (0.2 + 3 * x) * np.array([0.7, 0.3])
        self.numbers = np.c_[recruits, survivors[:, :-1]]
        self.numbers[:, -1] += survivors[:, -1]
        return catch


def project_plainly(models, uptakes):
    """SSB and catch by (year, stock). `uptakes` takes the catch by (stock, fleet, area)."""
    stocks, ssb, catches = [*map(PlainStock, models.values())], [], []
    for _ in range(YEARS):
        effort = np.ones((2, 2))
        for _ in range(300):
            effort = effort / uptakes(np.array([s.live(effort)[1].sum(axis=1) for s in stocks]))
        ssb.append([stock.ssb for stock in stocks])
        catches.append([stock.advance(effort).sum() for stock in stocks])
    return np.array(ssb), np.array(catches)
