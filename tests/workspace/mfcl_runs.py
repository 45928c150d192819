"""Invented runs of MULTIFAN-CL, simulated in that program's own order and written as its files."""

from types import SimpleNamespace

import numpy as np

FIRST_YEAR, YEARS = 1990, 16
REGIONS = [0, 0, 1, 1]  # of a seine in tonnes, two longlines in numbers, and an index
MONTHS = (1, 4, 7, 10)  # of fishing and movement, from the start of the model's year
EDGES = np.arange(10, 130, 10)


def length(age, k, ages):
    return 30 + 70 * (1 - np.exp(-k * age)) / (1 - np.exp(-k * (ages - 1)))


def weight(cm):
    return 2e-5 * (cm**3 + 3 * cm * 5.0**2)


def simulate(steps, steepness):
    """The stock with fishing and without it. The seine's selectivity changes in 2000."""
    random, ages, periods = np.random.default_rng(steps), 6 + 2 * steps, YEARS * steps
    age, k = np.arange(ages), 0.5 / steps
    m, kg = np.linspace(0.7, 0.4, ages) / steps, weight(length(age, k, ages))
    maturity = (1 / (1 + np.exp((0.5 * ages - age) * 10 / ages))).round(4)
    dome = [np.exp(-(((age / ages - peak) / 0.2) ** 2)) for peak in (0.2, 0.4)]
    curves = [[(c / c.max()).round(4) for c in of] for of in (dome, [maturity], [age + 1], [kg])]
    out, back = random.uniform(0.02, 0.2, (2, 4, ages))
    moves = np.array([[1 - out, back], [out, 1 - back]]).transpose(2, 3, 0, 1)  # to, from
    alive = np.exp(m - m.cumsum())
    alive[-1] /= 1 - np.exp(-m[-1])
    ssb0 = 1e6 * alive @ (kg * maturity) / 1000
    alpha = 4e6 * steepness / (5 * steepness - 1)
    beta = ssb0 * (1 - steepness) / (5 * steepness - 1)
    luck = np.exp(random.normal(0, 0.3, (periods, 2)) + random.normal(0, 0.3, (periods, 1)))
    effort = random.uniform(0.5, 1.5, (YEARS * 4, 4))
    run = SimpleNamespace(**locals(), incidents=[])

    def live(q):
        fish, numbers, f = np.outer([6e5, 4e5], alive), [], np.zeros((periods, 2, ages))
        for quarter in range(YEARS * 4):
            period, month = divmod(12 * (quarter // 4) + MONTHS[quarter % 4], 12 // steps)
            if period == len(numbers):
                if period:
                    ssb = numbers[-1].sum(axis=0) @ (kg * maturity) / 1000
                    young = alpha * ssb / (beta + ssb) * luck[period] * [0.6, 0.4]
                    fish = np.c_[young, fish[:, :-2], fish[:, -2:].sum(axis=1)]
                numbers.append(fish)
            if quarter:
                fish = np.einsum("atr,ra->ta", moves[quarter % 4], fish)
            chosen = [of[-1] if quarter >= 40 else of[0] for of in curves]
            each = q * (effort[quarter] * [1, 1, 1, 0])[:, None] * chosen
            fishing = np.array([each[:2].sum(axis=0), each[2:].sum(axis=0)])
            z, cm = fishing + m * steps / 4, length(age + month / 12, k, ages)
            mean = fish * (1 - np.exp(-z)) / z
            for fishery, region in enumerate(REGIONS if q else ()):
                unit = weight(cm) / 1000 if fishery == 0 else 1.0
                seen = (mean[region] * chosen[fishery] * unit).sum()
                used = effort[quarter, fishery] if fishery < 3 else 1 / (q * seen)
                caught = q * used * chosen[fishery] * mean[region]
                tonnes = caught @ weight(cm) / 1000
                sample = np.histogram(cm, [*EDGES, 200], weights=100 * caught / caught.sum())[0]
                found = fishery, quarter, q * used * seen, used, tonnes, sample.round()
                run.incidents.append(found)
            f[period] += fishing
            fish = fish * np.exp(-z)
        return np.array(numbers), f

    (run.numbers, run.f), run.unfished = live(0.06), live(0.0)[0]
    run.ssb, run.twin = (n @ (kg * maturity) / 1000 for n in (run.numbers, run.unfished))
    run.incidents.sort(key=lambda incident: incident[:2])
    run.tonnes = np.array([incident[4] for incident in run.incidents]).reshape(4, YEARS, 4).sum(2)
    return run


def _text(sections):
    lines = []
    for heading, rows in sections.items():
        lines.append(f"# {heading}")
        lines += [" ".join(f"{value:.7g}" for value in row) for row in np.atleast_2d(rows)]
    return "\n".join(lines).replace("\n\n", "\n") + "\n"


def _flags(count, values):
    return [values.get(flag + 1, 0) for flag in range(count)]


def write_run(folder, steps=4, first_month=1, steepness=0.8, phase="09"):
    """Write the files, and return the truth."""
    run, lead = simulate(steps, steepness), (13 - first_month) % 12
    folder.mkdir(parents=True, exist_ok=True)
    fishery, quarter, catch, effort, _, samples = map(np.array, zip(*run.incidents, strict=True))
    year, month = np.divmod(12 * FIRST_YEAR + 3 * quarter + 1 - lead, 12)
    by_fishery = {
        "Time of each realization by fishery (down)": year + (month + 0.5) / 12,
        "Catchability+effort dev. by realization (across) by fishery (down)": 0.06 + 0 * catch,
        "Observed catch by fishery (down) and time (across)": catch,
        "Predicted catch by fishery (down) and time (across)": catch,
        "Observed CPUE by fishery (down) and time (across)": catch / effort,
        "Predicted CPUE by fishery (down) and time (across)": catch / effort,
    }
    by_region = {
        "Fishing mortality by age class (across), year (down) and region (block)": run.f,
        "Population Number by age (across), year (down) and region": run.numbers,
    }
    report = {
        **dict.fromkeys(("MULTIFAN-CL Viewer", "Frq file = toy.frq"), ()),
        f"Output par file = {phase}.par": (),
        "Number of time periods": run.periods,
        "Year 1": FIRST_YEAR,
        "Number of regions": 2,
        "Number of species": 1,
        "Number of age classes": run.ages,
        "Number of recruitments per year": steps,
        "Number of fisheries": 4,
        "Number of realizations per fishery": [4 * YEARS] * 4,
        "Region for each fishery": np.add(REGIONS, 1),
        "Mean lengths at age": length(run.age, run.k, run.ages),
        "SD of length at age": [5.0] * run.ages,
        "Mean weights at age": run.kg,
        "Natural mortality at age": run.m,
        "Selectivity by age class (across) and fishery (down)": np.vstack(run.curves),
        **{name: values.reshape(4, -1) for name, values in by_fishery.items()},
        **{name: np.vstack(values.swapaxes(0, 1)) for name, values in by_region.items()},
        "Adult biomass": run.ssb,
        f"alpha = {run.alpha:e}  beta =  {run.beta:e}  steepness = {steepness}": (),
        "Equilibrium adult biomass": [run.ssb0, 0.9 * run.ssb0],
        "Total biomass in absence of fishing": run.unfished @ run.kg / 1000,
        "Adult biomass in absence of fishing": run.twin,
    }
    parameters = {
        "The parest_flags": _flags(400, {}),
        "The number of age classes": run.ages,
        "age flags": _flags(200, {57: steps, 147: 1, 171: 1}),
        "fish flags": [_flags(100, {13: 12, 55: 1, 71: place == 0}) for place in range(4)],
        "percent maturity": run.maturity,
        "movement map": [1, 2, 3, 4],
        **{
            f"Movement period {date + 1}  age class {age + 1}": run.moves[date, age]
            for date, age in np.ndindex(4, run.ages)
        },
        "The von Bertalanffy parameters": [[30, 0, 50], [100, 50, 150], [run.k, 0, 1]],
        "Seasonal growth parameters": _flags(30, {27: 2e-5, 28: 3}),
    }
    weeks = [4 * ((first_month - 1 + at) % 12) + 1 for at in MONTHS]
    header = {
        "Definition of fisheries": [2, 4, 1, 0, FIRST_YEAR, 0, 0, steps, first_month, 6],
        "Relative Region Size": [1, 1],
        "Region in which each fishery is located": np.add(REGIONS, 1),
        "Incidence matrix": 1,
        "Data flags": [[1, 0, 0, 0], *[[0] * 4] * 4],
        "Season-region flags": np.ones((steps, 2)),
        "Number of movements per year": 4,
        "Weeks in which movement occurs": weeks,
        "Datasets": [catch.size, EDGES.size, 10, 10, 1, 0, 0, 0, 0],
        "age_nage   age_age1": [0, -1],
    }
    records = np.c_[year, month + 1, 1 + 0 * year, fishery + 1, catch, effort, -1 + 0 * year]
    lines = [
        " ".join(f"{value:.7g}" for value in (*record, *(sample if record[3] != 2 else [-1])))
        for record, sample in zip(records, samples, strict=True)
    ]
    (folder / f"plot-{phase}.par.rep").write_text(_text(report))
    (folder / f"{phase}.par").write_text(_text(parameters))
    (folder / "toy.frq").write_text(_text(header) + "\n".join(lines) + "\n")
    (folder / "selblocks.dat").write_text("2000")
    run.samples, run.cpue = samples.reshape(4, YEARS, 4, -1), (catch / effort).reshape(4, YEARS, 4)
    return run
