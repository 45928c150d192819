# vpa.yaml without its last two years. An illustration, not advice; README.md gives the sources.
format: 1
name: Pacific bluefin VPA to 2002
stock:
  ages: {first: 0, last: 10, plus_group: true}
  natural_mortality: 0.3          # published: the value that Hsu's tables imply
  weight: [1.0, 5.7, 15.5, 25.6, 42.2, 62.2, 84.9, 109.6, 135.7, 162.5, 218.0]    # published
  maturity: [0, 0, 0, 0.2, 0.5, 1, 1, 1, 1, 1, 1]                                 # published
  spawning_time: 0.5              # published: Hsu counts spawners at mid-year
data:                             # published
  catch_at_age: catch_at_age.csv
  indices: indices.csv
  years: {last: 2002}
indices:                          # assumed, from the ages that each fleet catches
  jp_troll: {ages: [0, 0], unit: numbers}
  epo_purse_seine: {ages: [1, 2], unit: numbers}
  jp_purse_seine: {ages: [1, 3], unit: numbers}
  jp_offshore_longline: {ages: [4, 10], unit: numbers}
  jp_coastal_longline: {ages: [5, 10], unit: numbers}
  tw_longline: {ages: [8, 10], unit: numbers}
estimator:
  model: vpa
  plus_group_ratio: 1.0           # published
