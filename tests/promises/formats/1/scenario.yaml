format: 1
name: format_1
seed: 1
replicates: 2
operating_model:
  format: 1
  name: Example tuna
  stock:
    ages: {first: 0, last: 9, plus_group: true}
    natural_mortality: 0.4
    growth: {model: von_bertalanffy, l_inf: 128, k: 0.25, t0: -1.2, cv: 0.1}
    length_weight: {a: 1.34e-05, b: 3.1066}
    maturity: {model: logistic, by: length, at50: 86, at95: 97}
    recruitment: {model: beverton_holt, r0: 1000000.0, steepness: 0.75, sigma: 0.25, rho: 0.5}
    seasons: 2
    spawning_time: 0.6
    sexes:
      female_share: 0.45
      male:
        natural_mortality: 0.3
        growth: {model: von_bertalanffy, l_inf: 140, k: 0.2, t0: -1}
    areas:
      west:
        recruitment_share: 0.8
        moves_to:
          east: [0, 0.1, 0.2, 0.3, 0.3, 0.2, 0.1, 0.1, 0.1, 0.1]
      east:
        recruitment_share: 0.2
        moves_to: {west: 0.25}
  fleets:
    longline:
      selectivity: {model: logistic, by: age, at50: 2, at95: 3}
      areas: {west: 0.4, east: 1.0}
      vessels:
        price: 5000
        classes:
          all: {count: 5}
    seine:
      selectivity: {model: dome, by: length, peak: 65, sd_left: 10, sd_right: 20, final: 0.1}
      seasons: [0.8, 0.2]
      farm:
        sample_size: exact
        excess: 0.3
        months: 6
        mortality: 0.1
        growth: {model: linear, intercept: 0.15, slope: -0.00095}
        harvest_weight: {a: 1.39113e-05, b: 3.090258, factor: 1.12, added: 1}
  history:
    years: {first: 2006, last: 2020}
    fishing_mortality:
      longline: {2006: 0.1, 2020: 0.3}
      seine: {2006: 0.1}
projection: {years: 4, interval: 3, data_lag: 1, max_f: 3.0}
observation:
  indices:
    cpue: {fleet: longline, sigma: 0.2}
  age_composition:
    longline: {sample_size: 200}
    seine: {sample_size: 100}
procedures:
  only:
    rule: {model: constant_catch, catch: 1500}
  ideal:
    estimator: {model: perfect}
    rule: {model: constant_f, target: FMSY}
grid:
  h:
    parameter: stock.recruitment.steepness
    values: [0.7, 0.9]
    weights: [1, 3]
robustness:
  failure:
    projection.shifts.recruitment: {multiplier: 0.5}
performance:
  objectives:
    p_green: {at_least: 0.6}
