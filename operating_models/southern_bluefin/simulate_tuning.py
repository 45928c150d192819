"""Write the simulated CPUE and ages: the past of the scenario's first replicate."""

from pathlib import Path

import numpy as np
import pandas as pd

from mse.simulation.loop import Run
from mse.simulation.study import Study

HERE = Path(__file__).parent

study = Study.read(HERE.parents[1] / "scenarios" / "southern_bluefin.yaml")
spin_up = study.grid_models[0].spin_up(np.arange(1))
data = Run(spin_up, study.procedures["lbvpa_f01"]).data.until(2003).take(0)
years = pd.Index(data.years, name="year")

cpue = pd.DataFrame({name: index.values for name, index in data.indices.items()}, years)
cpue = cpue.rename_axis(columns="fleet").stack().dropna().rename("value")
cpue.round(4).to_csv(HERE / "simulated_cpue.csv")

sample = data.age_composition["spawning_ground"]
ages = pd.DataFrame(sample.shares * sample.sample_size[:, None], years).rename_axis(columns="age")
ages = ages.round().astype(int).stack().rename("number").reset_index().query("number > 0")
ages.assign(fleet="spawning_ground").to_csv(HERE / "simulated_ages.csv", index=False)

first, last = spin_up.model.history[0].ssb[0], spin_up.model.history[-1].ssb[0]
print(f"Its true SSB in 2003 is {last:,.0f} t, {last / first:.2f} of that in 1952.")
