"""CPU time of three stocks beside each alone: `python benchmarks/several_stocks.py`."""

import time
from pathlib import Path

from mse.running.blocks import Block, simulate_block
from mse.simulation.study import Study

FOLDER = Path(__file__).parents[1] / "operating_models" / "mixed_tunas"
STOCKS, REPLICATES, REPEATS = ("bigeye", "yellowfin", "skipjack"), 200, 7
PROCEDURES = {
    "constant catch": {"rule": {"model": "constant_catch", "catch": "current"}},
    "index rule": {"rule": {"model": "index_slope"}},
    "production model": {
        "estimator": {"model": "bsp"},
        "rule": {"model": "constant_f", "target": "FMSY"},
    },
}


def block(stocks: tuple[str, ...], procedure: dict) -> Block:
    """Each stock has an index and a TAC."""
    is_several = len(stocks) > 1
    named = {name: {"stocks": [name]} if is_several else {} for name in stocks}
    indices = {name: keys | {"fleet": "purse_seine", "sigma": 0.2} for name, keys in named.items()}
    study = Study.read(
        {
            "name": "stocks",
            "replicates": REPLICATES,
            "operating_model": str(FOLDER / f"{'model' if is_several else stocks[0]}.yaml"),
            "projection": {"years": 30, "interval": 3},
            "observation": {"indices": indices},
            "procedures": {"only": procedure | ({"tacs": named} if is_several else {})},
        }
    )
    return Block(0, range(REPLICATES), study.grid_models[0], study.procedures, *study.row_types())


def seconds(work: Block) -> float:
    """The least of several times, for the history, the projection and the stored arrays."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        simulate_block(work)
        times.append(time.process_time() - start)
    return min(times)


if __name__ == "__main__":
    for title, keys in PROCEDURES.items():
        alone = [seconds(block((name,), keys)) for name in STOCKS]
        together, each = seconds(block(STOCKS, keys)), ", ".join(f"{s:.3f}" for s in alone)
        times = together / (sum(alone) / len(alone))
        print(
            f"{title}: alone {each} s; together {together:.3f} s, or {times:.2f} times their mean"
        )
