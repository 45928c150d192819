# The separable VPA behind the selectivities of model.yaml. README.md gives the sources.
format: 1
name: Indian Ocean yellowfin separable VPA
stock:                            # published
  ages: {first: 0, last: 5, plus_group: true}
  natural_mortality: [1.2, 0.8, 0.6, 0.6, 0.6, 0.6]
  weight: [0.91, 7.45, 22.7, 45.6, 73.8, 105.1]
  maturity: [0, 0, 0.5, 1, 1, 1]
data:                             # published; the numbers are scaled to the tonnes
  catch: catch.csv
  catch_at_age: catch_at_age.csv
  years: {first: 1960}
estimator:
  model: separable_vpa
  reference_age: 3
  terminal_f: 0.23                # published as the F of 2000; assumed to be that at age 3
  terminal_selectivity: 0.4       # assumed: what the catch of the lightly fished 1960s implies
  periods: [1984, 1993]           # assumed: the rise of purse seining, and of small fish in it
