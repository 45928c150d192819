# Can a minimum size take the place of a lower TAC? The stock is invented, and all values are assumed.
format: 1
name: tropical_tuna
seed: 1
replicates: 100
operating_model: ../operating_models/tropical_tuna/model.yaml
projection: {years: 24, interval: 3}
observation:
  catch: {sigma: 0.05}
  indices:
    longline: {fleet: longline, sigma: 0.2}
grid:
  seine_discards_die:
    parameter: fleets.purse_seine.discard_mortality
    values: [0.2, 0.9]
procedures:
  high_tac:
    rule: {model: constant_catch, catch: 64000}
  low_tac:
    rule: {model: constant_catch, catch: 56000}
  minimum_size:
    rule: {model: constant_catch, catch: 64000}
    minimum_size: 70
  both:
    rule: {model: constant_catch, catch: 56000}
    minimum_size: 70
performance:
  statistics:
    discarded: {model: discard_share}
