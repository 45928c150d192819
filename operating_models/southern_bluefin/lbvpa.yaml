# The length-based VPA of Kurota and Takahashi (2004). The catch is real, but the tuning series are
# SIMULATED, so the fit shows the method and says nothing of the real stock. See README.md.
format: 1
name: Southern bluefin LB-VPA, on simulated tuning series
stock:
  ages: {first: 0, last: 40, plus_group: false}       # published
  seasons: 2
  natural_mortality:              # assumed
    [0.45, 0.388, 0.325, 0.262, 0.2, 0.181, 0.162, 0.143, 0.123, 0.104, 0.085, 0.085, 0.085,
     0.085, 0.085, 0.085, 0.085, 0.085, 0.085, 0.085, 0.085, 0.085, 0.085, 0.085, 0.085, 0.085,
     0.085, 0.085, 0.085, 0.085, 0.085, 0.085, 0.085, 0.085, 0.085, 0.085, 0.085, 0.085, 0.085,
     0.085, 0.085]
  growth:
    model: list
    lengths:                      # published, on 1 January; ages 22-29 are interpolated
      [45, 49.4, 79.4, 97.2, 110.2, 121.2, 130.6, 138.4, 145.1, 150.7, 155.5, 159.5, 162.9, 165.8,
       168.2, 170.3, 172, 173.5, 174.7, 176.8, 178.7, 180.5, 180.9, 181.2, 181.6, 181.9, 182.3,
       182.6, 183, 183.3, 183.7, 183.7, 183.7, 183.7, 183.7, 183.7, 183.7, 183.7, 183.7, 183.7,
       183.7]
  length_weight: {a: 3.13086e-5, b: 2.9058}           # published
  maturity: {model: list, by: age, at: [9, 10], values: [0, 1]}     # published
data:
  catch_at_length: catch_at_length.csv      # published
  indices: simulated_cpue.csv               # simulated: put your own here
  age_samples: simulated_ages.csv           # simulated: put your own here
indices:                          # published: the length groups
  cm_60: {lengths: [60, 90], unit: numbers}
  cm_90: {lengths: [90, 110], unit: numbers}
  cm_110: {lengths: [110, 140], unit: numbers}
  cm_140: {lengths: [140, 160], unit: numbers}
  cm_160: {lengths: [160, 170], unit: numbers}
  cm_170: {lengths: [170, 180], unit: numbers}
  cm_180: {lengths: [180, 190], unit: numbers}
  cm_190: {lengths: [190], unit: numbers}
estimator:                        # published
  model: lbvpa
  growth_sd: 0.115                # this selects the paper's model
  growth_stops: 21
  weighting: mean
  age_weight: 10
  recruitment_sd: {1912: 0.2, 1952: 0.5, 1969: 5}
  mean_cpue:
    cm_60: 0.156
    cm_90: 1.323
    cm_110: 3.099
    cm_140: 2.453
    cm_160: 0.634
    cm_170: 0.253
    cm_180: 0.059
    cm_190: 0.023
sensitivity:                      # published: the runs of Table 3
  age_weight: {parameter: estimator.age_weight, values: [5, 7.5, 15, 20]}
  length_weights: {parameter: estimator.weighting, values: [equal, root]}
  age_at_maturity:
    parameter: stock.maturity.at
    values: [[7, 8], [11, 12], [14, 15], [19, 20]]
    labels: ["8", "12", "15", "20"]
  recruitment_sd_from_1952: {parameter: estimator.recruitment_sd.1952, values: [0.2, 1, 5]}
