# What might have followed the 2004 assessment of Pacific bluefin. An illustration, not advice.
# Every setting here is assumed, and all data after 2004 are simulated.
format: 1
name: pacific_bluefin
seed: 1
replicates: 30
operating_model: ../operating_models/pacific_bluefin/model.yaml
projection: {years: 30, interval: 3, data_lag: 2}
observation:                      # the real indices continue by themselves
  catch: {sigma: 0.05}
  age_composition:
    juvenile: {sample_size: 200}
    adult: {sample_size: 200}
grid:                             # each level is conditioned afresh on the real data
  steepness: {parameter: stock.recruitment.steepness, values: [0.9, 0.95, 0.99], weights: [1, 2, 1]}
  M: {parameter: stock.natural_mortality, values: [0.25, 0.3, 0.35], weights: [1, 2, 1]}
procedures:
  no_fishing:
    rule: {model: constant_catch, catch: 0}
  current_catch:
    rule: {model: constant_catch, catch: current}
  vpa_f01:
    estimator: {model: vpa}
    rule: {model: constant_f, target: F0.1}
  vpa_f25:
    estimator: {model: vpa}
    rule: {model: constant_f, target: F25%}
  bsp_f01:
    estimator: {model: bsp}
    rule: {model: constant_f, target: F0.1}
  index_rule:                     # the model-free baseline: rebuild longline CPUE threefold
    rule:
      model: index_combined
      indices: [jp_coastal_longline]
      target_years: {first: 1994, last: 2003}
      multiplier: 3
    max_change: 0.25
performance:
  statistics:
    late_green: {model: p_green, years: {first: 2025, last: 2034}}
    risk_ever: {model: risk_ever, years: {first: 2015}}     # the stock starts below the limit
  objectives:
    late_green: {at_least: 0.6}
    risk: {at_most: 0.3}
tuning:                           # for 'mse tune'
  vpa_f25: {parameter: rule.multiplier, range: [0.5, 1.3], statistic: late_green, target: 0.6}
