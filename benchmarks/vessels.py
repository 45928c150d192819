"""CPU seconds for one replicate of 30 years, with 105 vessels that all stay in the fishery."""

import tempfile
import time
from pathlib import Path

import numpy as np

from mse.simulation.loop import Run
from mse.simulation.recording import record_projection
from mse.simulation.study import Study

BASE = (Path(__file__).resolve().parents[1] / "scenarios" / "fleet_behaviour.yaml").as_posix()
SCENARIO = f"""
format: 1
extends: '{BASE}'
operating_model:
  fleets:
    longline:
      vessels:
        classes: {{large: {{count: 45, licences: 45}}}}
        behaviour: {{model: profit, exit: 0}}
"""


def seconds_each(study: Study, size: int) -> float:
    """With the history, its logbooks, and a standardisation at every decision."""
    start = time.process_time()
    run = Run(study.grid_models[0].spin_up(np.arange(size)), study.procedures["standardised"])
    run.project()
    assert record_projection(run)["active_vessels"].min() == 105
    return (time.process_time() - start) / size


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "vessels.yaml").write_text(SCENARIO)
        vessels = Study.read(Path(folder, "vessels.yaml"))
    seconds_each(vessels, 1)  # load the compiled code
    print(f"{np.mean([seconds_each(vessels, 5) for _ in range(4)]):.2f} CPU s a replicate")
