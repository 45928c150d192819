# The Bayesian production model of Hsu (2007). An illustration; README.md gives the sources.
format: 1
name: Pacific bluefin BSP
data:                             # published
  catch: catch.csv
  indices: indices.csv
  years: {last: 2005}
estimator:
  model: bsp
  method: mcmc
  curve: schaefer                 # published
  catch_error: 0.1                # published
  priors:                         # published, with the variances' misprint corrected
    k: {log_uniform: [33000, 500000]}
    r: {uniform: [0.01, 1]}
    initial_depletion: {fixed: 1}
    process_variance: {inverse_gamma: [3, 0.01]}
    observation_variance: {inverse_gamma: [3, 0.01]}
