# Every value is assumed: invented to resemble yellowfin, and taken from no assessment.
format: 1
name: Invented yellowfin
stock:
  ages: {first: 0, last: 7, plus_group: true}
  natural_mortality: [1.1, 0.7, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5]
  growth: {model: von_bertalanffy, l_inf: 170, k: 0.4, t0: -0.3, cv: 0.1}
  length_weight: {a: 2.0e-5, b: 2.99}
  maturity: {model: logistic, by: length, at50: 105, at95: 120}
  recruitment: {model: beverton_holt, r0: 9.0e7, steepness: 0.8, sigma: 0.35, rho: 0.3}
fleets:
  purse_seine:
    selectivity: {model: dome, by: length, peak: 60, sd_left: 12, sd_right: 35, final: 0.4}
  longline:
    selectivity: {model: logistic, by: length, at50: 115, at95: 135}
history:
  years: {first: 1981, last: 2025}
  fishing_mortality:
    purse_seine: {1981: 0.0, 1995: 0.07, 2010: 0.26, 2025: 0.3}
    longline: {1981: 0.01, 2000: 0.11, 2025: 0.1}
