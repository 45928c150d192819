# An ASPM with the settings of Nishida and Shono (2002). Its CPUE is SIMULATED, so the fit shows the
# method and says nothing of the real stock. README.md gives the sources.
format: 1
name: Indian Ocean yellowfin ASPM, on simulated CPUE
stock:
  ages: {first: 0, last: 5, plus_group: true}
  natural_mortality: [1.2, 0.8, 0.6, 0.6, 0.6, 0.6]       # published: the vector M2
  weight: [0.055, 3.36, 14.0, 33.3, 59.2, 89.3]           # published; age 0 is from its curves
  catch_weight: [0.91, 7.45, 22.7, 45.6, 73.8, 105.1]     # published, at mid-year
  fecundity: [0.91, 7.45, 22.7, 45.6, 73.8, 105.1]        # published
  maturity: [0, 0, 0.5, 1, 1, 1]                          # published
fleets:                           # from separable.yaml, under M2
  surface:
    selectivity:
      1950: [1, 0.403, 0.192, 0.223, 0.0178, 0]
      1984: [1, 0.886, 0.282, 0.26, 0.0552, 0]
      1993: [1, 0.647, 0.0619, 0.0767, 0.0366, 0.0002]
  gillnet:
    selectivity:
      1950: [0.128, 1, 0.673, 0.105, 0.0421, 0.0059]
      1984: [0.139, 1, 0.762, 0.141, 0.0766, 0.0141]
      1993: [0.0067, 0.884, 1, 0.798, 0.334, 0.0005]
  purse_seine:
    selectivity:
      1950: [0.266, 0.523, 0.258, 1, 0.512, 0.006]
      1984: [0.152, 0.406, 0.338, 1, 0.411, 0.0076]
      1993: [0.223, 0.631, 0.507, 1, 0.337, 0.0077]
  longline:
    selectivity:
      1950: [0.0118, 0.254, 0.436, 1, 0.426, 0.004]
      1984: [0.0011, 0.0646, 0.289, 1, 0.387, 0.0134]
      1993: [0.0003, 0.0345, 0.215, 1, 0.437, 0.0068]
data:
  catch: catch.csv                # published
  indices: simulated_cpue.csv     # simulated
  years: {first: 1967}
indices:
  simulated_a: {fleet: longline, unit: numbers}
  simulated_b: {fleet: longline, unit: numbers}
estimator:
  model: aspm
  steepness: 0.63                 # published as the paper's estimate; this CPUE cannot estimate it
  initial_state: scaled           # published, as are the two variances
  recruitment_variance: 0.2
  initial_variance: 0.4
  weighting: equal                # published
  bias_correction: 0              # the paper has no correction, no integration and no prior
  marginal: false
  priors: {ssb0: none}
