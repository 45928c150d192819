# Every value is assumed: invented to resemble skipjack, and taken from no assessment.
format: 1
name: Invented skipjack
stock:
  ages: {first: 0, last: 5, plus_group: true}
  natural_mortality: [1.4, 0.8, 0.7, 0.7, 0.7, 0.7]
  growth: {model: von_bertalanffy, l_inf: 80, k: 0.55, t0: -0.4, cv: 0.1}
  length_weight: {a: 7.5e-6, b: 3.25}
  maturity: {model: logistic, by: length, at50: 43, at95: 50}
  recruitment: {model: beverton_holt, r0: 9.0e8, steepness: 0.85, sigma: 0.3, rho: 0.2}
fleets:                           # longlines take none
  purse_seine:
    selectivity: {model: logistic, by: length, at50: 45, at95: 55}
history:
  years: {first: 1981, last: 2025}
  fishing_mortality:
    purse_seine: {1981: 0.0, 1995: 0.1, 2010: 0.38, 2025: 0.43}
