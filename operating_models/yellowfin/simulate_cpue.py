"""Write simulated_cpue.csv: the past indices of the first replicate of the scenario, under M2."""

from pathlib import Path

import numpy as np

from mse.simulation.loop import Run
from mse.simulation.study import Study

HERE = Path(__file__).parent

study = Study.read(HERE.parents[1] / "scenarios" / "yellowfin.yaml")
spin_up = study.grid_models[1].spin_up(np.arange(1))
data = Run(spin_up, study.procedures["index_rule"]).data.until(2000)
rows = [
    f"{year},{name},{value:.4f}\n"
    for name, index in data.indices.items()
    for year, value in zip(data.years, index.values[0], strict=True)
    if value > 0
]
(HERE / "simulated_cpue.csv").write_text("".join(["year,fleet,value\n", *rows]), encoding="utf-8")
ssb, ssb0 = spin_up.model.history[-1].ssb[0], spin_up.model.population(0).ssb0[0]
print(f"Its true SSB0 is {ssb0:,.0f} t, and its SSB in 2000 {ssb:,.0f} t.")
