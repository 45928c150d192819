# 432 operating models x 100 replicates x 5 procedures x 30 years. Every value is assumed.
format: 1
extends: workload.yaml
name: commission
replicates: 100
grid:
  steepness: {parameter: stock.recruitment.steepness, values: [0.65, 0.75, 0.85]}
  M: {parameter: stock.natural_mortality, values: [0.35, 0.4, 0.45]}
  variation: {parameter: stock.recruitment.sigma, values: [0.2, 0.3, 0.4]}
  size: {parameter: stock.growth.l_inf, values: [124, 132]}
  creep: {parameter: observation.indices.cpue.creep, values: [0, 0.01]}
  overcatch: {parameter: implementation.bias, values: [0, 0.1]}
  noise: {parameter: observation.indices.cpue.sigma, values: [0.15, 0.25]}
procedures:                       # with the workload's constant catch and VPA
  bsp_observation_error: null
  bsp_map: null
  aspm: null
  integrated: null
  integrated_defaults: null
  slope: {rule: {model: index_slope}, max_change: 0.15}
  level: {rule: {model: index_target, target_years: {first: 2000, last: 2010}}, max_change: 0.15}
  current: {rule: {model: constant_catch, catch: current}}
