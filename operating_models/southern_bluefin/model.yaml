# An illustration, not advice; README.md gives the sources.
# The year runs from 1 October, so the middles of its two seasons are 1 January and 1 July.
format: 1
name: Southern bluefin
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
    time: 0.25
    cv: 0.05                      # assumed
  length_weight: {a: 3.13086e-5, b: 2.9058}           # published
  maturity: {model: list, by: age, at: [9, 10], values: [0, 1]}     # published
  spawning_time: 0.25             # assumed
  recruitment: {model: beverton_holt, steepness: 0.7, sigma: 0.3, rho: 0.5}       # assumed
fleets:                           # assumed, for the future; the past takes the real lengths
  surface:
    seasons: [1, 0]
    selectivity: {model: dome, by: length, peak: 100, sd_left: 9, sd_right: 12}
  longline:
    seasons: [0, 1]
    selectivity: {model: dome, by: length, peak: 140, sd_left: 22, sd_right: 25, final: 0.3}
  spawning_ground:
    seasons: [1, 0]
    selectivity: {model: logistic, by: length, at50: 165, at95: 178}
history:
  years: {first: 1952, last: 2003}
  catch_at_length: catch_at_length.csv      # published
  depletion: {uniform: [0.22, 0.36]}        # assumed, about the published 0.29
