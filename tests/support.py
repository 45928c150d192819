"""Small scenarios for the tests, and ways to change and run them."""

import copy
import textwrap
from pathlib import Path

import numpy as np
from ruamel.yaml import YAML

from mse.results.scores import Scores
from mse.running.blocks import HISTORY, Block, simulate_block
from mse.settings.yaml_files import to_yaml
from mse.simulation.loop import Run
from mse.simulation.study import Study

ROOT = Path(__file__).parents[1]
BLUEFIN = ROOT / "operating_models" / "pacific_bluefin"
ALBACORE = ROOT / "operating_models" / "albacore"
REMOVE = object()


def parse(text):
    return YAML(typ="safe", pure=True).load(textwrap.dedent(text))


SIMPLE = parse("""
    format: 1
    name: simple
    seed: 1
    replicates: 4
    operating_model:
      format: 1
      name: Example tuna
      stock:
        ages: {first: 0, last: 9, plus_group: true}
        natural_mortality: 0.4
        growth: {model: von_bertalanffy, l_inf: 128, k: 0.25, t0: -1.2, cv: 0.1}
        length_weight: {a: 1.34e-5, b: 3.1066}
        maturity: {model: logistic, by: length, at50: 86, at95: 97}
        recruitment: {model: beverton_holt, r0: 1e6, steepness: 0.75, sigma: 0.25, rho: 0.5}
      fleets:
        longline:
          selectivity: {model: logistic, by: age, at50: 2, at95: 3}
      history:
        years: {first: 1991, last: 2020}
        fishing_mortality: {longline: {1991: 0.0, 2000: 0.2, 2020: 0.3}}
    projection: {years: 9, interval: 3, data_lag: 1, max_f: 3.0}
    observation:
      indices:
        cpue: {fleet: longline, sigma: 0.2}
      age_composition: {longline: {sample_size: 200}}
    procedures:
      only: {rule: {model: constant_catch, catch: 1500}}
""")

STRUCTURED = {
    "stock.seasons": 2,
    "stock.spawning_time": 0.6,
    "stock.sexes": parse("""
        female_share: 0.45
        male: {natural_mortality: 0.3, growth: {model: von_bertalanffy, l_inf: 140, k: 0.2, t0: -1}}
    """),
    "stock.areas": parse("""
        west: {recruitment_share: 0.8, moves_to: {east: [0, .1, .2, .3, .3, .2, .1, .1, .1, .1]}}
        east: {recruitment_share: 0.2, moves_to: {west: 0.25}}
    """),
    "fleets.longline.areas": {"west": 0.4, "east": 1.0},
    "fleets.seine": parse("""
        selectivity: {model: dome, by: length, peak: 65, sd_left: 10, sd_right: 20, final: 0.1}
        seasons: [0.8, 0.2]
    """),
    "history.fishing_mortality.seine": {1991: 0.05, 2020: 0.15},
    "observation.age_composition.seine": {"sample_size": 100},
}
"""Changes that give SIMPLE sexes, seasons, areas and a second fleet."""

EXACT = {
    "observation.indices.cpue.sigma": 0,
    "observation.age_composition.longline.sample_size": "exact",
}
VPA = {"estimator": {"model": "vpa"}, "rule": {"model": "constant_f", "target": "F0.1"}}
BSP = {"estimator": {"model": "bsp"}, "rule": {"model": "constant_f", "target": "FMSY"}}
IDEAL = {"estimator": {"model": "perfect"}, "rule": {"model": "constant_f", "target": "FMSY"}}


def changed(base, *changes):
    """`base` with values set at dotted paths. Paths into a scenario's model may start inside it."""
    result = copy.deepcopy(base)
    for path, value in (item for change in changes for item in change.items()):
        keys = [int(key) if key.isdigit() else key for key in path.split(".")]
        inside = keys[0] in ("stock", "fleets", "history") and "operating_model" in result
        node = result["operating_model"] if inside else result
        for key in keys[:-1]:
            node = node.setdefault(key, {})
        if value is REMOVE:
            del node[keys[-1]]
        else:
            node[keys[-1]] = copy.deepcopy(value)
    return result


def write(folder, data, name="scenario.yaml"):
    file = Path(folder) / name
    text = textwrap.dedent(data) if isinstance(data, str) else to_yaml(data)
    file.write_text(text, encoding="utf-8")
    return file


def files_in(folder):
    """The contents of each file that is not hidden, by its name within the folder."""
    names = sorted(file.relative_to(folder).as_posix() for file in Path(folder).rglob("*"))
    shown = (name for name in names if "/." not in f"/{name}" and Path(folder, name).is_file())
    return {name: Path(folder, name).read_bytes() for name in shown}


def project(file, plugins=(), procedure="only"):
    """The finished projection of a scenario's first operating model, with its data and states."""
    study = Study.read(file, plugins=plugins)
    spin_up = study.grid_models[0].spin_up(np.arange(study.settings.replicates))
    run = Run(spin_up, study.procedures[procedure])
    run.project()
    return run


def in_memory(file, replicates=None, plugins=()):
    """The arrays that `mse.run` would store, with no folder, provenance or labels of the grid."""
    study = Study.read(file, replicates, plugins)
    rows, types = range(study.settings.replicates), study.row_types()
    blocks = [Block(0, rows, level, study.procedures, *types) for level in study.grid_models]
    parts = [simulate_block(block).parts for block in blocks]
    past = np.array([part[HISTORY] for part in parts])
    future = np.array([[part[name] for name in study.procedures] for part in parts])
    stored = {name: table[name] for table in (past, future) for name in table.dtype.names}
    return study.outline().assign({n: (study.variables[n].dimensions, stored[n]) for n in stored})


def main_statistics(results):
    """The columns of `mse.compare` that the terminal shows. The rest take most of its time."""
    return Scores.of(results, briefly=True).table()


def by_year(items, name):
    return np.stack([getattr(item, name) for item in items], axis=1)


def bluefin_scenario(folder, model=None, **more):
    """A short study of bluefin; by default every replicate has the one fitted history."""
    if model is None:
        fixed = {"history.assessment": str(BLUEFIN / "vpa.yaml"), "history.uncertainty": False}
        model = write(
            folder, changed(parse((BLUEFIN / "model.yaml").read_text()), fixed), "fixed.yaml"
        )
    settings = parse("""
        format: 1
        name: bluefin
        replicates: 3
        projection: {years: 6}
        procedures: {only: {rule: {model: constant_catch, catch: 5000}}}
    """)
    return write(folder, settings | {"operating_model": str(model)} | more)


FARM = parse("""
    sample_size: exact
    excess: 0.3
    months: 6
    mortality: 0.1
    growth: {model: linear, intercept: 0.15, slope: -0.00095}
    harvest_weight: {a: 1.39113e-5, b: 3.090258, factor: 1.12, added: 1}
""")
