# Nine operating models, each fitted to South Pacific albacore's catch, index and lengths.
# reference_set.py puts the Pacific Community's tables beside it. A benchmark, not an assessment.
format: 1
name: albacore reference set
replicates: 100
operating_model:
  stock:                          # published
    ages: {first: 0, last: 11}
    natural_mortality: m_1.csv
    growth: {model: list, lengths: lengths_at_age.csv, cv: cv.csv, time: 0.5}
    weight: weight.csv
    maturity: maturity.csv
    recruitment: {model: beverton_holt, steepness: 0.8, sigma: 0.4}   # assumed
  fleets: {longline: {}, surface: {}}
  history:                        # published
    years: {first: 1954, last: 2022}
    catch: catch.csv
    indices: index.csv
    length_samples: lengths.csv
    fit: {sample_size: {longline: 20, surface: 10}}                   # assumed
projection: {years: 30, interval: 3}
observation: {indices: {index: {unit: ssb}}}
grid:                             # assumed
  m: {parameter: stock.natural_mortality, values: [m_0.8.csv, m_1.csv, m_1.2.csv]}
  h: {parameter: stock.recruitment.steepness, values: [0.65, 0.8, 0.95]}
procedures:
  current: {rule: {model: constant_catch, catch: current}}
  trend: {rule: {model: index_slope}, max_change: 0.2}
  assessed:
    estimator: {model: integrated}
    rule: {model: hockey_stick, target: FMSY, multiplier: 0.5}
    max_change: 0.2
