# A commission's whole process, as if the history had ended in 2002, so that the published data of
# 2003 and 2004 are left for the review. An illustration, not advice. Every setting here is assumed.
format: 1
name: pacific_bluefin_process
seed: 1
replicates: 30
operating_model:
  extends: ../operating_models/pacific_bluefin/model.yaml
  history: {assessment: ../operating_models/pacific_bluefin/vpa_2002.yaml}
projection: {years: 24, interval: 3, data_lag: 2}
observation:                      # the real indices continue by themselves
  catch: {sigma: 0.05}
  age_composition:
    juvenile: {sample_size: 200}
    adult: {sample_size: 200}
implementation: {bias: {uniform: [0, 0.2]}}               # the catch is up to a fifth over the TAC
grid:
  steepness: {parameter: stock.recruitment.steepness, values: [0.9, 0.99]}
  M: {parameter: stock.natural_mortality, values: [0.25, 0.35]}
trials_on: grid
robustness:
  poor_recruitment: {projection.shifts.recruitment: {multiplier: 0.5, first: 2006, last: 2012}}
  creep: {observation.indices.jp_coastal_longline.creep: 0.02}
procedures:
  catch_4000: {rule: {model: constant_catch, catch: 4000}}
  catch_8000: {rule: {model: constant_catch, catch: 8000}}
  vpa_f25:                        # with the multiplier that 'mse tune' finds
    estimator: {model: vpa}
    rule: {model: constant_f, target: F25%, multiplier: 0.645}
performance:
  statistics:
    late_green: {model: p_green, years: {first: 2017}}
    risk_ever: {model: risk_ever, years: {first: 2017}}     # the stock starts below the limit
  objectives:
    late_green: {at_least: 0.6}
tuning:
  vpa_f25: {parameter: rule.multiplier, range: [0.2, 1.2], statistic: late_green, target: 0.6}
