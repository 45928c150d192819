# Every value is assumed: invented to resemble bigeye, and taken from no assessment.
format: 1
name: Invented bigeye
stock:
  ages: {first: 0, last: 11, plus_group: true}
  natural_mortality: [0.8, 0.5, 0.35, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3]
  growth: {model: von_bertalanffy, l_inf: 190, k: 0.22, t0: -0.7, cv: 0.1}
  length_weight: {a: 2.4e-5, b: 2.98}
  maturity: {model: logistic, by: length, at50: 105, at95: 125}
  recruitment: {model: beverton_holt, r0: 3.0e7, steepness: 0.8, sigma: 0.35, rho: 0.3}
fleets:
  purse_seine:
    selectivity: {model: dome, by: length, peak: 55, sd_left: 12, sd_right: 20, final: 0.03}
  longline:
    selectivity: {model: logistic, by: length, at50: 110, at95: 135}
history:
  years: {first: 1981, last: 2025}
  fishing_mortality:
    purse_seine: {1981: 0.0, 1995: 0.08, 2010: 0.3, 2025: 0.34}
    longline: {1981: 0.02, 2000: 0.22, 2025: 0.2}
