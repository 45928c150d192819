"""The CPU time of fitting 200 histories of the tutorial's stock to its index.

python benchmarks/fitted_history.py
"""

import re
import tempfile
import time
from pathlib import Path

import numpy as np

from mse.simulation.study import Study

REPLICATES, TARGET = 200, 10.0
TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"


def main() -> None:
    """Write the tutorial's files, and time the best of three spin-ups."""
    blocks = re.findall(
        r"^`([\w.]+)`:\n\n```\w+\n(.*?)^```", TUTORIAL.read_text("utf-8"), re.M | re.S
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, text in blocks:
            Path(folder, name).write_text(text, encoding="utf-8")
        model = Study.read(Path(folder, "scenario.yaml")).base_model
    times = []
    for _ in range(3):
        start = time.process_time()
        model.spin_up(np.arange(REPLICATES))
        times.append(time.process_time() - start)
    print(f"{REPLICATES} fitted histories: {min(times):.1f} CPU s (target: under {TARGET:.0f})")


if __name__ == "__main__":
    main()
