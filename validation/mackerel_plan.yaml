# A plan for North-east Atlantic mackerel. It goes in the folder that `mse import` writes.
# The data are published. Every other value is assumed, so this is an illustration and not advice.
format: 1
name: mackerel_plan
replicates: 100
operating_model:
  stock:
    f_ages: [4, 8]
    recruitment: {model: hockey_stick, breakpoint: 0.2}
  fleets: {all: {}}
  history: {assessment: assessment.yaml}
projection: {years: 20, interval: 1, data_lag: 2}
observation:
  age_composition: {all: {sample_size: 1000}}
procedures:
  vpa: &plan
    estimator: {model: vpa}
    rule:
      model: hockey_stick
      target: {mean_f: [0.2, 0.26, 0.32]}
      relative_to: tonnes
      limit: 0
      trigger: [2000000, 2500000, 3000000]
    max_change: {up: 0.25, down: 0.2, lapse_below: {ssb: 2000000}}
  shortcut:
    <<: *plan
    estimator: {model: shortcut, sigma: 0.2, rho: 0.5}
performance:
  years: {first: 2021}
  limit: 1800000
  relative_to: tonnes
  objectives: {risk_worst_year: {at_most: 0.05}}
