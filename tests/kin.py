"""A scenario with close kin and gene tags, and its simulated data as a user's tables."""

import numpy as np
import pandas as pd

KIN = {
    "juveniles": {"age": 1, "sample_size": 1500},
    "adults": {"fleet": "longline", "sample_size": 1000},
    "half_siblings": {"detected": 0.7, "max_gap": 6},
    "years": {"first": 2008},
}
TAGS = {"age": 2, "released": 5000, "scanned": 10000, "years": {"first": 2012}}
BOTH = {"observation.close_kin": KIN, "observation.gene_tagging": TAGS}
INTEGRATED = {
    "estimator": {"model": "integrated"},
    "rule": {"model": "constant_f", "target": "F40%"},
}


def real_tables(folder, data, last=2020):
    """Write the first replicate's data under `BOTH`, and give the keys that name the tables."""
    data = data.until(last).take(0)
    kin, tags, years = data.other_kinds["close_kin"], data.other_kinds["gene_tagging"], data.years
    year, back, age = cells = np.nonzero(kin.parent_comparisons)
    parents = {"cohort": years[year] - back, "juvenile_year": years[year] - back + 1}
    parents |= {"adult_year": years[year], "adult_age": age + back}
    parents |= {"comparisons": kin.parent_comparisons[cells], "pairs": kin.parent_pairs[cells]}
    year, back, gap = cells = np.nonzero(kin.sibling_comparisons)
    siblings = {"cohort": years[year] - back - gap - 1, "later_cohort": years[year] - back}
    siblings |= {"juvenile_year": years[year], "comparisons": kin.sibling_comparisons[cells]}
    siblings |= {"pairs": kin.sibling_pairs[cells], "detected": kin.detected[cells]}
    counts = {name: getattr(tags, name)[tags.seen] for name in ("released", "scanned", "matches")}
    tables = {"parent_offspring": parents, "half_siblings": siblings}
    tables["gene_tagging"] = {"year": years[tags.seen] - 1, "age": tags.age, **counts}
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False, float_format="%.10g")
    return {name: str(folder / f"{name}.csv") for name in tables}


def fishery_tables(folder, data, last=2020):
    """The same for its catch and its index."""
    data = data.until(last).take(0)
    columns = {"year": data.years, "fleet": "longline", "catch_t": data.catch}
    pd.DataFrame(columns).to_csv(folder / "catch.csv", index=False)
    columns = {"year": data.years, "fleet": "cpue", "value": data.indices["cpue"].values}
    pd.DataFrame(columns).to_csv(folder / "cpue.csv", index=False)
    return {"catch": str(folder / "catch.csv"), "indices": str(folder / "cpue.csv")}
