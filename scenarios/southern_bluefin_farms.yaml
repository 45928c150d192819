# Do southern bluefin farms hide catch, or do their fish grow fast? And which remedy suits both answers?
# An illustration, not advice. The catch at length and the farm records are published, the other data
# are simulated, and the settings are assumed unless they say otherwise.
format: 1
name: southern_bluefin_farms
seed: 1
replicates: 100
operating_model:
  extends: ../operating_models/southern_bluefin/model.yaml
  history: {depletion: {uniform: [0.1, 0.15]}}      # a stock that has to be rebuilt
  fleets:
    surface:
      farm:                       # honest, with the growth that the procedures assume
        first_year: 2001
        sample_size: 100          # published, for one tow
        months: 4.8               # from the mean month of capture that `mse farm` finds
        mortality: 0.05
        harvest_sigma: 0.02
        growth: {model: linear, intercept: 0.1525453, slope: -0.0009502}    # as in farm.yaml
        harvest_weight: {a: 1.39113e-5, b: 3.090258, factor: 1.12, added: 1}
projection:
  years: 41
  interval: 3
  data_lag: 2
  fixed_tacs:                     # such that the surface fleet's 35% is its published catch
    {2004: 13920, 2005: 14900, 2006: 15150, 2007: 14940, 2008: 14890, 2009: 14360, 2010: 11230,
     2011: 11060, 2012: 12810, 2013: 12000, 2014: 14370}
observation:
  indices:
    juveniles: {ages: [2, 4], unit: numbers, time: 0.25, sigma: 0.3, years: {first: 1990}}
    longline: {fleet: longline, unit: numbers, time: 0.75, sigma: 0.2, years: {first: 1969}}
    spawners: {ages: [10, 40], time: 0.25, sigma: 0.2, years: {first: 1990}}
  age_composition:
    surface: {sample_size: exact} # the ages of the farm's own sample
    longline: {sample_size: 1000}
    spawning_ground: {sample_size: 1000}
implementation:
  allocation: {surface: 0.35, longline: 0.55, spawning_ground: 0.1}
grid:
  truth:                          # two explanations of the same harvests, both from `mse farm`
    cases:
      fast_growth: {fleets.surface.farm.growth.intercept: 0.216}
      hidden_catch: {fleets.surface.farm.excess: ../operating_models/southern_bluefin/farm_excess.csv}
procedures:
  no_remedy: &usual
    estimator: {model: vpa}
    rule: {model: constant_f, target: FMSY, multiplier: 0.826}    # tuned on fast_growth alone
    max_change: 0.2
  correction:
    <<: *usual
    farm_correction: {}
  payback:                        # the estimated excess is also taken off the next quota
    <<: *usual
    farm_correction: {payback: 1}
  stereo_video:
    <<: *usual
    stereo_video: {coverage: 1}
performance:
  years: {first: 2015}
  statistics:
    late_green: {model: p_green, years: {first: 2035}}
    late_ssb: {model: ssb_ratio, years: {first: 2035}}
    mean_hidden_catch: {}
    mean_catch_surface: {model: mean_catch, fleet: surface}
