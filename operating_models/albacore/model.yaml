# North Pacific albacore with the two sexes of Chen (2011). Its fishing history is assumed.
# An illustration, not advice; README.md gives the sources.
format: 1
name: North Pacific albacore
stock:
  ages: {first: 1, last: 17, plus_group: true}                  # published; the plus group is assumed
  length_weight: {a: 2.964e-5, b: 2.928}                        # published
  maturity: {model: list, by: age, at: [3, 4, 5], values: [0, 0.5, 1]}    # published
  sexes:                                                        # published, but for the cv
    female:
      growth: {model: von_bertalanffy, l_inf: 103.540, k: 0.340, t0: -0.531, cv: 0.055}
      natural_mortality: 0.32                                   # by Hoenig's method
    male:
      growth: {model: von_bertalanffy, l_inf: 113.997, k: 0.253, t0: -1.014, cv: 0.055}
      natural_mortality: 0.24
  recruitment: {model: beverton_holt, r0: 3e7, steepness: 0.9, sigma: 0.4, rho: 0.3}    # assumed
fleets:
  all:
    selectivity: {model: list, by: age, at: [1, 2], values: [0.2, 1]}     # published: his first
history:                                                        # assumed
  years: {first: 1971, last: 2010}
  fishing_mortality: {all: {1971: 0.05, 1990: 0.25, 2010: 0.3}}
