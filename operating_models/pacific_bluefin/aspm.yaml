# An ASPM of the data in Hsu (2007). An illustration, not advice; README.md gives the sources.
format: 1
name: Pacific bluefin ASPM
stock:                            # as in vpa.yaml
  ages: {first: 0, last: 10, plus_group: true}
  natural_mortality: 0.3
  weight: [1.0, 5.7, 15.5, 25.6, 42.2, 62.2, 84.9, 109.6, 135.7, 162.5, 218.0]
  maturity: [0, 0, 0, 0.2, 0.5, 1, 1, 1, 1, 1, 1]
  spawning_time: 0.5
  recruitment: {model: beverton_holt, steepness: 0.95}      # assumed
fleets:                           # assumed
  juvenile: {ages: [0, 2]}
  adult: {ages: [3, 10]}
data:                             # published
  catch_at_age: catch_at_age.csv
  indices: indices.csv
indices:                          # assumed, as in vpa.yaml
  jp_troll: {ages: [0, 0], unit: numbers}
  epo_purse_seine: {ages: [1, 2], unit: numbers}
  jp_purse_seine: {ages: [1, 3], unit: numbers}
  jp_offshore_longline: {ages: [4, 10], unit: numbers}
  jp_coastal_longline: {ages: [5, 10], unit: numbers}
  tw_longline: {ages: [8, 10], unit: numbers}
estimator:                        # assumed
  model: aspm
  selectivity: by_age
  periods: [1970, 1990]
  max_sample_size: 20             # low, since true selectivity varies from year to year
