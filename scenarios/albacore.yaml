# Is F25% safer than F0.1 when M is above 0.3, as Chen (2011) advises? The grid has his values of M
# and his two selectivities. Everything else here is assumed, and all data are simulated.
format: 1
name: albacore
seed: 1
replicates: 40
operating_model:
  extends: ../operating_models/albacore/model.yaml
  stock:                          # as in his tables, one M serves both sexes
    natural_mortality: 0.3
    sexes: {female: {natural_mortality: null}, male: {natural_mortality: null}}
projection: {years: 30, interval: 3, data_lag: 1}
observation:
  indices:
    cpue: {fleet: all, sigma: 0.2}
  age_composition: {all: {sample_size: 500}}
grid:
  m: {parameter: stock.natural_mortality, values: [0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55]}
  selectivity:
    parameter: fleets.all.selectivity
    labels: [first, second]
    values:
      - {model: list, by: age, at: [1, 2], values: [0.2, 1]}
      - {model: list, by: age, at: [1, 2, 3], values: [0.1, 0.6, 1]}
procedures:
  perfect_f01: {estimator: {model: perfect}, rule: &f01 {model: constant_f, target: F0.1}}
  perfect_f25: {estimator: {model: perfect}, rule: &f25 {model: constant_f, target: F25%}}
  # Each VPA assumes one M, which is right in two cells of the grid and wrong in the rest.
  m02_f01: {estimator: &vpa {model: vpa}, rule: *f01, assumed: {natural_mortality: 0.2}}
  m02_f25: {estimator: *vpa, rule: *f25, assumed: {natural_mortality: 0.2}}
  m03_f01: {estimator: *vpa, rule: *f01, assumed: {natural_mortality: 0.3}}
  m03_f25: {estimator: *vpa, rule: *f25, assumed: {natural_mortality: 0.3}}
  m04_f01: {estimator: *vpa, rule: *f01, assumed: {natural_mortality: 0.4}}
  m04_f25: {estimator: *vpa, rule: *f25, assumed: {natural_mortality: 0.4}}
  m05_f01: {estimator: *vpa, rule: *f01, assumed: {natural_mortality: 0.5}}
  m05_f25: {estimator: *vpa, rule: *f25, assumed: {natural_mortality: 0.5}}
