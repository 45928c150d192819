"""Effective samples per CPU second of the bluefin production model, in JAGS and here.

Run it as `python benchmarks/against_jags.py`, with `jags` on the PATH (Debian's package). Both
times include warm-up. Ours is the whole of `mse.assess`, its summaries too, after compilation.
"""

import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

import mse

STOCK = Path(__file__).parents[1] / "operating_models" / "pacific_bluefin"
NAMES = ("k", "r", "msy", "process_variance", "depletion")
INDICES = pd.read_csv(STOCK / "indices.csv")
CATCHABILITIES = [f"q_{name}" for name in INDICES["fleet"].unique()]
CHAINS, WARMUP, DRAWS, THIN = 4, 5_000, 100_000, 10

# JAGS mixes better on q K than on q, so that is what it is given.
MODEL = """
model {
  log_k ~ dunif(log(33000), log(500000))
  r ~ dunif(0.01, 1)
  process_precision ~ dgamma(3, 0.01)
  for (s in 1:series) {
    level[s] ~ dunif(-20, 20)
    precision[s] ~ dgamma(3, 0.01)
    q[s] <- exp(level[s]) / k
  }
  p[1] ~ dlnorm(0, process_precision)
  for (y in 1:(years - 1)) {
    taken[y] ~ dunif(0.9 * reported[y], 1.1 * reported[y])
    left[y] <- p[y] * (1 + r * (1 - p[y])) - taken[y] / k
    p[y + 1] ~ dlnorm(log(max(left[y], 0.001)), process_precision)
  }
  for (i in 1:length(value)) {
    value[i] ~ dlnorm(level[which[i]] + log(p[year[i]]), precision[which[i]])
  }
  k <- exp(log_k)
  msy <- k * r / 4
  process_variance <- 1 / process_precision
  depletion <- p[years]
}
"""


def as_r(values: dict) -> str:
    """Data in the form that JAGS reads."""
    return "".join(
        f'"{name}" <- c({", ".join(map(repr, np.atleast_1d(value).tolist()))})\n'
        for name, value in values.items()
    )


def run_jags(folder: Path) -> tuple[dict[str, np.ndarray], float]:
    """Draws by (chain, draw), and CPU seconds."""
    catch = pd.read_csv(STOCK / "catch.csv").query("year <= 2005")
    which, names = pd.factorize(INDICES["fleet"])
    data = {"years": len(catch), "reported": catch["catch_t"], "series": len(names)}
    data |= {"value": INDICES["value"], "which": which + 1, "year": INDICES["year"] - 1951}
    (folder / "model.txt").write_text(MODEL)
    (folder / "data.txt").write_text(as_r(data))
    script = ['model in "model.txt"', 'data in "data.txt"', f"compile, nchains({CHAINS})"]
    for chain in range(1, CHAINS + 1):
        start = {"log_k": 12.9, "r": 0.3, "p": np.linspace(1, 0.3, len(catch))}
        seed = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {chain}\n'
        (folder / f"start{chain}").write_text(as_r(start) + seed)
        script.append(f'parameters in "start{chain}", chain({chain})')
    script += ["initialize", f"update {WARMUP}"]
    script += [f"monitor {name}, thin({THIN})" for name in (*NAMES, "q")]
    (folder / "script").write_text("\n".join([*script, f"update {DRAWS}", "coda *", "exit\n"]))
    done = subprocess.run(["jags", "script"], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)

    chains = np.array([np.loadtxt(folder / f"CODAchain{i + 1}.txt")[:, 1] for i in range(CHAINS)])
    places = [line.split() for line in (folder / "CODAindex.txt").read_text().splitlines()]
    draws = {name: chains[:, int(first) - 1 : int(last)] for name, first, last in places}
    draws |= {name: draws[f"q[{place}]"] for place, name in enumerate(CATCHABILITIES, 1)}
    return draws, used.ru_utime + used.ru_stime


def main() -> None:
    """Print both, and the ratio for each one's slowest main parameter."""
    if not shutil.which("jags"):
        sys.exit("This needs JAGS: on Debian, apt-get install jags")
    with tempfile.TemporaryDirectory() as folder:
        runs = {"JAGS": run_jags(Path(folder))}
    mse.assess(STOCK / "bsp.yaml")  # load the compiled code
    start = time.process_time()
    runs["ours"] = mse.assess(STOCK / "bsp.yaml").draws, time.process_time() - start

    table, names = {}, [*NAMES, *CATCHABILITIES]
    for who, (draws, seconds) in runs.items():
        table[f"{who} median"] = [np.median(draws[name]) for name in names]
        table[f"{who} sd"] = [np.std(draws[name]) for name in names]
        table[f"{who} correlation with r"] = np.corrcoef([draws[n].ravel() for n in names])[1]
        table[f"{who} per CPU s"] = [array_stats.ess(draws[name]) / seconds for name in names]
    print(pd.DataFrame(table, index=names).to_string(float_format="{:.4g}".format))
    ratio = min(table["ours per CPU s"][: len(NAMES)]) / min(table["JAGS per CPU s"][: len(NAMES)])
    print(
        f"CPU seconds: JAGS {runs['JAGS'][1]:.0f}, ours {runs['ours'][1]:.1f}. Ratio: {ratio:.0f}"
    )


if __name__ == "__main__":
    main()
