# An invented stock. Every value is assumed; README.md says how each was chosen.
format: 1
name: Invented tropical tuna
stock:
  ages: {first: 0, last: 8}
  seasons: 4
  birth_seasons: [0.35, 0.25, 0.15, 0.25]
  natural_mortality: natural_mortality.csv      # by quarters of age
  growth: {model: von_bertalanffy, l_inf: 165, k: 0.38, t0: -0.35, cv: 0.1}
  length_weight: {a: 1.9e-5, b: 3.0}
  weigh_by_length: true
  maturity: {model: logistic, by: length, at50: 100, at95: 120}
  recruitment:
    {model: beverton_holt, r0: 4e7, steepness: 0.75, sigma: 0.3, rho: 0.3, season_sigma: 0.4, area_sigma: 0.3}
  areas:
    nursery:
      recruitment_share: 0.8
      moves_to: {offshore: [0.02, 0.12, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2]}
    offshore:
      recruitment_share: 0.2
      moves_to: {nursery: {seasons: [0.02, 0.02, 0.05, 0.25]}}    # they return to spawn
  f_ages: [1, 4]
fleets:
  purse_seine:
    selectivity: {model: dome, by: length, peak: 55, sd_left: 10, sd_right: 25, final: 0.25}
    retention: {model: logistic, by: length, at50: 36, at95: 42}
    discard_mortality: 0.9
    areas: {nursery: 1, offshore: 0.2}
    seasons: [0.3, 0.3, 0.15, 0.25]
  longline:
    selectivity: {model: logistic, by: length, at50: 105, at95: 130}
    discard_mortality: 0.3
    areas: {nursery: 0.3, offshore: 1}
history:
  years: {first: 1991, last: 2025}
  initial_f: {longline: 0.1}
  fishing_mortality:
    purse_seine: {1991: 0.0, 2005: 0.3, 2025: 0.45}
    longline: {1991: 0.1, 2005: 0.15, 2025: 0.12}
