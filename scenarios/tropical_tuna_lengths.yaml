# How well can this stock be managed from lengths and one index, and what does a wrong growth curve
# cost? The stock is invented, all values are assumed, and all data are simulated.
format: 1
name: tropical_tuna_lengths
seed: 1
replicates: 40
operating_model: ../operating_models/tropical_tuna/model.yaml
projection: {years: 24, interval: 3}
observation:
  catch: {sigma: 0.05}
  indices:
    longline: {fleet: longline, sigma: 0.2}
  length_composition:
    purse_seine: {sample_size: 200}
    longline: {sample_size: 200}
procedures:
  ideal:
    estimator: {model: perfect}
    rule: &rule {model: hockey_stick, target: FMSY, multiplier: 0.8}
  assessed:                       # it estimates both fleets' selectivity
    estimator: {model: integrated}
    rule: *rule
  too_short:                      # it takes every fish to be 5% shorter at its age than it is
    estimator: {model: integrated}
    rule: *rule
    assumed: {growth: {model: von_bertalanffy, l_inf: 157, k: 0.38, t0: -0.35, cv: 0.1}}
