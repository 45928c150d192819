"""Write simulated_fish.csv: as many fish of each age and sex as Chen (2011) aged, on his curves."""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
GROWTH = {"female": (103.540, 0.340, -0.531), "male": (113.997, 0.253, -1.014)}

rng = np.random.default_rng(2011)
classes = pd.read_csv(HERE / "age_length_summary.csv")
fish = classes.loc[classes.index.repeat(classes["n"]), ["age", "sex"]].reset_index(drop=True)
count, birthdays = len(fish), fish["age"].copy()
fish["age"] = (birthdays + rng.uniform(0.25, 0.75, count)).round(2)
l_inf, k, t0 = np.array([GROWTH[sex] for sex in fish["sex"]]).T
length = l_inf * -np.expm1(-k * (fish["age"] - t0)) + rng.normal(0, 4.5, count)
fish["length_cm"] = length.round()
fish["weight_kg"] = (2.964e-5 * length**2.928 * rng.lognormal(-0.0032, 0.08, count)).round(1)
fish["maturity"] = rng.binomial(1, 1 / (1 + np.exp(28.8136 - 0.3375 * length)))
for name in ("reading_1", "reading_2"):
    fish[name] = np.maximum(birthdays + rng.normal(0, 0.08 * birthdays).round().astype(int), 0)
fish.to_csv(HERE / "simulated_fish.csv", index=False, lineterminator="\n")
