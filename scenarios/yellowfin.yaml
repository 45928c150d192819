# What might have followed the 2000 catch of Indian Ocean yellowfin. An illustration, not advice.
# The catches are published. The CPUE is simulated in every year, and the settings are assumed.
format: 1
name: yellowfin
seed: 1
replicates: 100
operating_model: ../operating_models/yellowfin/model.yaml
projection: {years: 30, interval: 3, data_lag: 2}
observation:
  catch: {sigma: 0.1}
  indices:                        # two longline series, as the paper had
    simulated_a: {fleet: longline, unit: numbers, sigma: 0.2, years: {first: 1960}}
    simulated_b: {fleet: longline, unit: numbers, sigma: 0.2, years: {first: 1967}}
grid:                             # both published vectors; procedures assume M2
  M:
    parameter: stock.natural_mortality
    values: [[0.8, 0.8, 0.4, 0.4, 0.4, 0.4], [1.2, 0.8, 0.6, 0.6, 0.6, 0.6]]
    labels: [M1, M2]
procedures:
  aspm_f01:
    estimator: {model: aspm}
    rule: {model: constant_f, target: F0.1}
    max_change: {up: 0.25}
  aspm_f25:
    estimator: {model: aspm}
    rule: {model: constant_f, target: F25%}
    max_change: {up: 0.25}
  bsp_f01:
    estimator: {model: bsp}
    rule: {model: constant_f, target: F0.1}
    max_change: {up: 0.25}
  index_rule:                     # hold CPUE at its level of the 1990s
    rule: {model: index_combined, target_years: {first: 1990, last: 1999}}
    max_change: {up: 0.25}
