# What might have followed the 2003 catch of southern bluefin. An illustration, not advice.
# The past catch at length is published. CPUE and ages are simulated, and the settings are assumed.
format: 1
name: southern_bluefin
seed: 1
replicates: 20
operating_model: ../operating_models/southern_bluefin/model.yaml
projection: {years: 21, interval: 3, data_lag: 2}
observation:
  indices:                        # the paper's length groups, years and omissions
    cm_60: {lengths: [60, 90], <<: &cpue {unit: numbers, time: 0.75, sigma: 0.3, years: {first: 1969}},
            missing: [1995, 1996]}
    cm_90: {lengths: [90, 110], <<: *cpue, missing: [1995, 1996]}
    cm_110: {lengths: [110, 140], <<: *cpue, missing: [1995, 1996]}
    cm_140: {lengths: [140, 160], <<: *cpue}
    cm_160: {lengths: [160, 170], <<: *cpue}
    cm_170: {lengths: [170, 180], <<: *cpue}
    cm_180: {lengths: [180, 190], <<: *cpue}
    cm_190: {lengths: [190], <<: *cpue}
  length_composition:
    surface: {sample_size: 1000}
    longline: {sample_size: 1000}
    spawning_ground: {sample_size: 1000}
  age_composition:
    spawning_ground: {sample_size: 200, years: {first: 1995}}
implementation:
  allocation: {surface: 0.35, longline: 0.55, spawning_ground: 0.1}
grid:
  growth:                         # the procedures always assume the first
    parameter: stock.growth.lengths
    labels: [as_assumed, 5% shorter, 5% longer]
    values:
      - [45, 49.4, 79.4, 97.2, 110.2, 121.2, 130.6, 138.4, 145.1, 150.7, 155.5, 159.5, 162.9,
         165.8, 168.2, 170.3, 172, 173.5, 174.7, 176.8, 178.7, 180.5, 180.9, 181.2, 181.6, 181.9,
         182.3, 182.6, 183, 183.3, 183.7, 183.7, 183.7, 183.7, 183.7, 183.7, 183.7, 183.7, 183.7,
         183.7, 183.7]
      - [42.8, 46.9, 75.4, 92.3, 104.7, 115.1, 124.1, 131.5, 137.8, 143.2, 147.7, 151.5, 154.8,
         157.5, 159.8, 161.8, 163.4, 164.8, 166, 168, 169.8, 171.5, 171.9, 172.1, 172.5, 172.8,
         173.2, 173.5, 173.8, 174.1, 174.5, 174.5, 174.5, 174.5, 174.5, 174.5, 174.5, 174.5,
         174.5, 174.5, 174.5]
      - [47.2, 51.9, 83.4, 102.1, 115.7, 127.3, 137.1, 145.3, 152.4, 158.2, 163.3, 167.5, 171,
         174.1, 176.6, 178.8, 180.6, 182.2, 183.4, 185.6, 187.6, 189.5, 189.9, 190.3, 190.7, 191,
         191.4, 191.7, 192.2, 192.5, 192.9, 192.9, 192.9, 192.9, 192.9, 192.9, 192.9, 192.9,
         192.9, 192.9, 192.9]
procedures:
  lbvpa: &usual
    estimator: {model: lbvpa}
    rule: {model: constant_f, target: FMSY, multiplier: 0.8}
    max_change: 0.2
  sliced:
    <<: *usual
    estimator: {model: vpa, slicing: true}
