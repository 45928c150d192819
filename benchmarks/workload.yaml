# The work of openMSE's Albacore, Generic_Fleet, Precise_Unbiased and Perfect_Imp objects.
# Every value is assumed and all data are simulated.
format: 1
name: workload
seed: 1
replicates: 250
operating_model:
  name: Generic albacore
  stock:
    ages: {first: 0, last: 15, plus_group: true}
    natural_mortality: {uniform: [0.35, 0.45]}
    growth:
      model: von_bertalanffy
      l_inf: {uniform: [121, 135]}
      k: {uniform: [0.16, 0.22]}
      t0: {uniform: [-1.86, -1.41]}
      cv: 0.1
    length_weight: {a: 1.34e-5, b: 3.1066}
    maturity: {model: logistic, by: length, at50: {uniform: [81, 91]}, at95: 97}
    recruitment:
      model: beverton_holt
      r0: 1e6
      steepness: {uniform: [0.65, 0.85]}
      sigma: {uniform: [0.15, 0.3]}
      rho: {uniform: [0.1, 0.9]}
    areas:
      inshore: {recruitment_share: 0.1, moves_to: {offshore: 0.15}}
      offshore: {recruitment_share: 0.9, moves_to: {inshore: 0.017}}
  fleets:
    longline:
      selectivity: {model: logistic, by: length, at50: 70, at95: 85}
  history:                        # this range of F leaves the stock at about 0.05-0.6 of SSB0
    years: {first: 1971, last: 2020}
    fishing_mortality:
      longline: {1971: 0.0, 1995: {uniform: [0.1, 0.6]}, 2020: {uniform: [0.08, 0.8]}}
projection: {years: 30, interval: 3, max_f: 0.8}
observation:
  catch: {sigma: {uniform: [0.1, 0.2]}}
  indices:
    cpue: {fleet: longline, sigma: {uniform: [0.1, 0.25]}}
  age_composition: {longline: {sample_size: {uniform: [50, 100]}}}
  length_composition: {longline: {sample_size: {uniform: [50, 100]}}}    # in 30 bins
procedures:                       # with the settings of the openMSE procedures beside them
  constant_catch: {rule: {model: constant_catch, catch: 300}}
  vpa: {estimator: {model: vpa, weighting: equal}, rule: {model: constant_f, target: F0.1}}
  bsp_observation_error:
    estimator:
      {model: bsp, method: observation_error, curve: schaefer, priors: {initial_depletion: {fixed: 1}}}
    rule: {model: constant_f, target: FMSY}
  bsp_map:
    estimator: {model: bsp, curve: schaefer, priors: {initial_depletion: {fixed: 1}}}
    rule: {model: constant_f, target: FMSY}
  aspm:
    estimator: {model: aspm, selectivity: logistic, initial_state: virgin, weighting: equal}
    rule: {model: constant_f, target: FMSY}
  integrated:                     # as RCM_assess, which fits the ages alone
    estimator: {model: integrated, selectivity: logistic, use_lengths: false,
                sample_weighting: given, initial_state: virgin}
    rule: {model: constant_f, target: FMSY}
  integrated_defaults:            # with the lengths too, and its own choice of curves and weights
    estimator: {model: integrated}
    rule: {model: constant_f, target: FMSY}
