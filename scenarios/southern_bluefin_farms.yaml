# What a catch hidden in farm growth would cost southern bluefin, and which remedy works.
# An illustration, not advice. The levels of excess are the lowest, mean and highest that Itoh and
# Takeda (2015) inferred: a hypothesis to test. The past catch at length is published, the other data
# are simulated, and the settings are assumed unless they say otherwise.
format: 1
name: southern_bluefin_farms
seed: 1
replicates: 40
operating_model:
  extends: ../operating_models/southern_bluefin/model.yaml
  fleets:
    surface:
      farm:
        first_year: 1999
        sample_size: 100          # published, for one tow
        months: 6
        mortality: 0.05
        harvest_sigma: 0.02
        growth: {model: linear, intercept: 0.1525453, slope: -0.0009502}    # as in farm.yaml
        harvest_weight: {a: 1.39113e-5, b: 3.090258, factor: 1.12, added: 1}
projection: {years: 30, interval: 3, data_lag: 2}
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
  excess: {parameter: fleets.surface.farm.excess, values: [0, 0.14, 0.355, 0.56]}
procedures:
  no_remedy: &usual
    estimator: {model: vpa}
    rule: {model: constant_f, target: F30%}
  correction:
    <<: *usual
    farm_correction: {}
  correction_wild_growth:         # the same, under a growth that is too slow
    <<: *usual
    farm_correction: {growth: {model: wild}}
  payback:                        # the estimated excess is also taken off the next quota
    <<: *usual
    farm_correction: {payback: 1}
  stereo_video:
    <<: *usual
    stereo_video: {first_year: 2007, coverage: 1}
  both:
    <<: *usual
    farm_correction: {}
    stereo_video: {first_year: 2007, coverage: 1}
