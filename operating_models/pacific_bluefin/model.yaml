# An illustration, not advice; README.md gives the sources.
format: 1
name: Pacific bluefin
stock:                            # the rest of the stock is that of vpa.yaml
  recruitment:                    # r0, sigma and rho come from the VPA's recruits
    model: beverton_holt
    steepness: 0.95               # assumed
fleets:                           # assumed: the catch is split by age, at the onset of maturity
  juvenile: {ages: [0, 2]}
  adult: {ages: [3, 10]}
history:
  assessment: vpa.yaml
  uncertainty: true               # each replicate refits the VPA to perturbed indices
  recent_years: 5                 # assumed: future selectivity is the mean of 2000-2004
